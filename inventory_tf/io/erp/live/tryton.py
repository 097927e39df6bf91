"""The connection to Tryton, and what is written there."""

from collections.abc import Collection, Iterator
from functools import cached_property, partial
from typing import Any

import pandas as pd

from ....errors import InputError, counted, figure, some
from ....notices import Topic, warning
from ...formats.text import unprotect
from ..tryton import WHY_NO_MADE_ITEMS
from . import tryton_tables
from .connection import MARK, Tell, Write
from .http import Server
from .tryton_drafts import PURCHASE, PURPOSE, WORK, Drafting, DraftOrder, content_fields, fingerprint
from .tryton_records import Record, Records

_POINT = "stock.order_point"
_AS_PLANNED = "as planned"
_OPEN = {
    PURCHASE: ["OR", ("state", "in", ["draft", "quotation", "confirmed"]), ("lines.moves.state", "=", "draft")],
    WORK: ("state", "in", ["draft", "waiting", "assigned", "running"]),
}


class TrytonConnection:
    def __init__(self, server: Server, company: str | None) -> None:
        self._erp = Records(server, company)
        self.notices = self._erp.notices

    def tables(self, progress: Tell) -> dict[str, pd.DataFrame]:
        self._erp.progress = progress
        return tryton_tables.tables(self._erp)

    def order_points(self, levels: pd.DataFrame) -> list[Write]:
        """An order point has no field for a mark, so it gets a note."""
        changes: list[Write] = []
        made = []
        for line, product, site in self._located(levels):
            old = self._erp.order_points.get((product["id"], site["id"]))
            name = f"the order point of {product['code']} at {site['code']}"
            if product["bom"] or not product["purchasable"]:
                made.append(product["code"])
            elif old and old["type"] != "purchase":
                self.notices.append(warning(f"{name} is not for purchases, and stays as it is.", Topic.ERP))
            elif line.has_demand:
                changes += self._order_point(line, product, site, name)
            elif old:
                self.notices.append(f"No demand was found for {name}, so it stays as it is.")
        if made:
            self.notices.append(f"{counted(len(made), 'item')} ({some(made)}) are not bought. {WHY_NO_MADE_ITEMS}")
        return changes

    def _order_point(self, line: Any, product: Record, site: Record, name: str) -> Iterator[Write]:
        erp = self._erp
        old = erp.order_points.get((product["id"], site["id"]))
        least = erp.rounded_up(line.reorder_point, product["default_uom"])
        most = erp.rounded_up(line.order_up_to, product["default_uom"])
        values: Record = {"min_quantity": least, "target_quantity": most}
        text = f"{figure(least)} up to {figure(most)}"
        if old is None:
            values |= {"product": product["id"], "location": site["id"], "company": erp.company, "type": "purchase"}
            yield Write(f"Add {name}: {text}", partial(self._add_point, values))
        elif (old["min_quantity"], old["target_quantity"]) != (least, most):
            was = f"was {figure(old['min_quantity'])} up to {figure(old['target_quantity'])}"
            yield Write(f"Change {name}: {text}; {was}", partial(self._change_point, values, old["id"], was))
        elif f"{_POINT},{old['id']}" not in self._last_notes:
            yield Write(f"Mark {name}", partial(self._note, old["id"], _AS_PLANNED))

    @cached_property
    def _last_notes(self) -> dict[str, str]:
        """Ours, by their order point."""
        ours = ("resource", "like", f"{_POINT},%"), ("message", "like", f"{MARK}%")
        return {one["resource"]: one["message"] for one in self._erp.search("ir.note", "resource message", *ours)}

    def drafts(self, orders: pd.DataFrame, reference: str, known: Collection[str]) -> list[Write]:
        drafting = Drafting(self._erp)
        for line, product, site in self._located(orders[orders["quantity"] > 0]):
            if line.kind == "buy":
                drafting.buy(line, product, site)
            elif line.kind == "make" and product["bom"]:
                drafting.make(line, product, site)
            else:
                self.notices.append(
                    warning(
                        f"the order of {product['code']} is no purchase or production. Enter it yourself.", Topic.ERP
                    )
                )
        changes: list[Write] = []
        for model in (PURCHASE, WORK):
            wanted = [draft for draft in drafting.drafts if draft.model == model]
            changes += self._changes(model, wanted, self._pushed_as(model, reference, known), reference)
        return changes

    def _pushed_as(self, model: str, reference: str, known: Collection[str]) -> list[Record]:
        """The records with that reference. Any other that was pushed, and is still open, must be `known`."""
        is_open = [("reference", "like", f"{MARK}%"), _OPEN[model]]
        either = ["OR", is_open, ("reference", "like", f"{reference}%")]
        fields = f"reference state number rec_name {content_fields(model)}"
        ours = []
        for one in self._erp.search(model, fields, ("company", "=", self._erp.company), either):
            name = tryton_tables.order_name(model, one)
            if one["reference"].startswith(reference):
                ours.append(one)
            elif name not in known and tryton_tables.draft_name(model, one) not in known:
                raise InputError(
                    f"These orders do not know of {name}, which was pushed since. Pull, and work them out again."
                )
        return ours

    def _changes(self, model: str, wanted: list[DraftOrder], present: list[Record], reference: str) -> Iterator[Write]:
        """A draft's reference ends in the fingerprint of what was written, which shows whether it has been touched."""
        erp = self._erp
        missing = list(wanted)
        taken_over = set()
        for old in present:
            written = old["reference"].removeprefix(reference).strip()
            is_untouched = old["state"] == "draft" and written == fingerprint(model, old)
            same = [draft for draft in missing if fingerprint(model, draft.values) == written]
            if same:
                missing.remove(same[0])
            elif is_untouched:
                name = tryton_tables.draft_name(model, old)
                yield Write(f"Remove {name}", partial(erp.write, "DELETE", model, None, old["id"]))
            else:
                taken_over.add(tuple(old[name] for name in PURPOSE[model]))
            if not is_untouched and (old["state"] == "draft" or not same):
                how = "has been changed" if old["state"] == "draft" else f"is {old['state']}"
                self.notices.append(
                    warning(f"{tryton_tables.order_name(model, old)} {how}, and stays as it is.", Topic.ERP)
                )
        for draft in missing:
            if tuple(draft.values[name] for name in PURPOSE[model]) not in taken_over:
                marks = {"reference": f"{reference} {fingerprint(model, draft.values)}", "company": erp.company}
                yield Write(f"Add a draft {draft.text}", partial(erp.write, "POST", model, draft.to_create | marks))

    def _located(self, table: pd.DataFrame) -> Iterator[tuple[Any, Record, Record]]:
        """Each row with its product and warehouse. A code that looks like a formula was pulled with an apostrophe."""
        products = {one["code"]: one for one in self._erp.products.values()}
        sites = {one["code"]: one for one in self._erp.warehouses.values()}
        if len(sites) == 1:
            sites[""] = next(iter(sites.values()))
        for name, known in (("item", products), ("site", sites)):
            table = table.assign(**{name: table[name].where(table[name].isin(known), unprotect(table[name]))})
            unknown = table[name][~table[name].isin(known)].unique()
            if len(unknown):
                raise InputError(
                    f"Tryton has no {name} {some(unknown)}, so nothing was written. Pull, and plan from those tables."
                )
        return ((line, products[line.item], sites[line.site]) for line in table.itertuples())

    def _add_point(self, values: Record) -> None:
        self._note(self._erp.write("POST", _POINT, values)["id"], _AS_PLANNED)

    def _change_point(self, values: Record, point: int, old_values: str) -> None:
        """The note comes first, so that no failure loses the old values."""
        if self._last_notes.get(f"{_POINT},{point}") != f"{MARK}: {old_values}":
            self._note(point, old_values)
        self._erp.write("PUT", _POINT, values, point)

    def _note(self, point: int, remark: str) -> None:
        self._erp.write("POST", "ir.note", {"resource": f"{_POINT},{point}", "message": f"{MARK}: {remark}"})
