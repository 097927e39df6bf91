"""The connection to Tryton, and what is written there."""

import datetime
from collections.abc import Collection, Iterator
from functools import cached_property, partial
from typing import Any

import pandas as pd

from ....errors import InputError, counted, figure, some
from ....notices import warning
from ...formats.text import unprotect
from ..tryton import WHY_NO_MADE_ITEMS
from . import tryton_tables
from .connection import MARK, Tell, Write
from .http import Server
from .tryton_records import Record, Records, decimal

_POINT, _PURCHASE, _WORK = "stock.order_point", "purchase.purchase", "production"
# What tells whether a draft is the one that is wanted.
_SAME = {_PURCHASE: ("party", "warehouse"), _WORK: ("product", "warehouse")}
_CONTENT = {_PURCHASE: "lines.product lines.quantity lines.delivery_date_store", _WORK: "quantity planned_date"}


class TrytonConnection:
    def __init__(self, server: Server, company: str | None) -> None:
        self._erp = Records(server, company)
        self.notices = self._erp.notices

    def tables(self, progress: Tell) -> dict[str, pd.DataFrame]:
        self._erp.progress = progress
        return tryton_tables.tables(self._erp)

    def order_points(self, levels: pd.DataFrame) -> list[Write]:
        """An order point has no field for a mark, so it gets a note."""
        erp, changes, made = self._erp, [], []
        found = erp.search(_POINT, "product location type min_quantity target_quantity", ("company", "=", erp.company))
        present = {(one["product"], one["location"]): one for one in found}
        notes = erp.search("ir.note", "resource", ("resource", "like", f"{_POINT},%"), ("message", "like", f"{MARK}%"))
        marked = {one["resource"] for one in notes}
        for line, product, site in self._located(levels):
            old = present.get((product["id"], site["id"]))
            name = f"the order point of {product['code']} at {site['code']}"
            if product["bom"] or not product["purchasable"]:
                made.append(product["code"])
                continue
            if old and old["type"] != "purchase":
                self.notices.append(warning(f"{name} is not for purchases, and stays as it is."))
                continue
            least, most = (erp.rounded_up(x, product["default_uom"]) for x in (line.reorder_point, line.order_up_to))
            values: Record = {"min_quantity": least, "target_quantity": most}
            text = f"{figure(least)} up to {figure(most)}"
            if old is None:
                values |= {"product": product["id"], "location": site["id"], "company": erp.company, "type": "purchase"}
                changes.append(Write(f"Add {name}: {text}", partial(self._write_point, values, None, "added")))
            elif (old["min_quantity"], old["target_quantity"]) != (least, most):
                was = f"was {figure(old['min_quantity'])} up to {figure(old['target_quantity'])}"
                changes.append(
                    Write(f"Change {name}: {text}; {was}", partial(self._write_point, values, old["id"], was))
                )
            elif f"{_POINT},{old['id']}" not in marked:
                changes.append(Write(f"Mark {name}", partial(self._note, old["id"], "as planned")))
        if made:
            self.notices.append(f"{counted(len(made), 'item')} ({some(made)}) are not bought. {WHY_NO_MADE_ITEMS}")
        return changes

    def drafts(self, orders: pd.DataFrame, reference: str, known: Collection[str]) -> list[Write]:
        wanted: dict[str, dict[Any, tuple[str, Record]]] = {_PURCHASE: {}, _WORK: {}}
        for line, product, site in self._located(orders[orders["quantity"] > 0]):
            if line.kind == "buy":
                self._add_line(wanted[_PURCHASE], line, product, site)
            elif line.kind == "make" and product["bom"]:
                wanted[_WORK][product["id"], site["id"]] = self._production(line, product, site)
            else:
                self.notices.append(
                    warning(f"the order of {product['code']} is no purchase or production. Enter it yourself.")
                )
        return [change for model in wanted for change in self._changes(model, wanted[model], reference, known)]

    def _changes(self, model: str, wanted: dict[Any, Any], reference: str, known: Collection[str]) -> Iterator[Write]:
        erp, fields = self._erp, f"reference state rec_name {' '.join(_SAME[model])} {_CONTENT[model]}"
        unconfirmed = [("reference", "like", f"{MARK}%"), ("state", "in", ["draft", "quotation"])]
        present = {}
        for one in erp.search(
            model, fields, ("company", "=", erp.company), ["OR", unconfirmed, ("reference", "=", reference)]
        ):
            if one["reference"] == reference:
                present[tuple(one[name] for name in _SAME[model])] = one
            elif (name := tryton_tables.draft_name(model, one)) not in known:
                raise InputError(
                    f"These orders do not know of {name}, which was pushed since. Pull, and work them out again."
                )
        for key in {**present, **wanted}:
            old, (text, values) = present.get(key), wanted.get(key, ("", None))
            if old and values and _content(old) == _content(values):
                continue
            if old and old["state"] != "draft":
                self.notices.append(
                    warning(f"{model} {old['rec_name']} differs, but is {old['state']}, and stays as it is.")
                )
                continue
            if old:
                yield Write(
                    f"Remove {tryton_tables.draft_name(model, old)}",
                    partial(erp.write, "DELETE", model, None, old["id"]),
                )
            if values:
                marked = values | {"reference": reference, "company": erp.company}
                yield Write(f"Add a draft {text}", partial(erp.write, "POST", model, marked))

    def _add_line(self, purchases: dict[Any, tuple[str, Record]], line: Any, product: Record, site: Record) -> None:
        erp, unit = self._erp, product["purchase_uom"] or product["default_uom"]
        offers = [one for one in erp.suppliers[product["id"]] if line.supplier in ("", one["party"]["name"])]
        if not offers or not (address := self._addresses.get(offers[0]["party"]["id"])):
            raise InputError(
                f"In Tryton, {product['code']} has no supplier {line.supplier!r} with an address. Add one."
            )
        party = offers[0]["party"]
        quantity = erp.rounded_up(erp.converted(line.quantity, product["default_uom"], unit), unit)
        # The last break that the quantity reaches counts; without a price in our currency, the cost does.
        prices = [one["unit_price"] for one in offers[0]["prices"] if one["quantity"] <= quantity]
        price = erp.converted(product["cost_price"] or 0, unit, product["default_uom"])
        if prices and offers[0]["currency"] == erp.currency:
            price = prices[-1]
        head = {"party": party["id"], "warehouse": site["id"], "invoice_address": address, "currency": erp.currency}
        opening = (
            f"purchase from {party['name']} for {site['code']}:",
            head | {"purchase_date": _day(line.start), "lines": [("create", [])]},
        )
        text, values = purchases.get((party["id"], site["id"]), opening)
        values["lines"][0][1].append(
            {"product": product["id"], "product_supplier": offers[0]["id"], "quantity": quantity, "unit": unit}
            | {"unit_price": decimal(price), "delivery_date_edit": True, "delivery_date_store": _day(line.due)}
        )
        text += f" {figure(quantity)} {erp.units[unit]['symbol']} of {product['code']};"
        purchases[party["id"], site["id"]] = text, values

    def _production(self, line: Any, product: Record, site: Record) -> tuple[str, Record]:
        """With its moves, which only Tryton's own client would add."""
        erp, floor = self._erp, site["production_location"]
        quantity = erp.rounded_up(line.quantity, product["default_uom"])
        places = {
            "inputs": {
                "from_location": site["production_picking_location"] or site["storage_location"],
                "to_location": floor,
            },
            "outputs": {
                "from_location": floor,
                "to_location": site["production_output_location"] or site["storage_location"],
            }
            | {"unit_price": decimal(0), "currency": erp.currency},
        }
        values: Record = {
            "product": product["id"],
            "bom": product["bom"],
            "quantity": quantity,
            "unit": product["default_uom"],
        }
        values |= {
            "warehouse": site["id"],
            "location": floor,
            "planned_start_date": _day(line.start),
            "planned_date": _day(line.due),
        }
        for side, where in places.items():
            moves = [
                {"product": part, "quantity": erp.rounded_up(amount, unit), "unit": unit, "company": erp.company}
                | where
                for part, amount, unit in erp.lines(product["bom"], side, quantity / erp.batch(product))
            ]
            values[side] = [("create", moves)]
        return f"production of {figure(quantity)} {product['code']} at {site['code']}, due {_day(line.due)}", values

    @cached_property
    def _addresses(self) -> dict[int, int]:
        """By party: the first for invoices, or else the first."""
        parties = sorted({one["party"]["id"] for offers in self._erp.suppliers.values() for one in offers})
        found = self._erp.search("party.address", "party invoice", ("party", "in", parties))
        return {one["party"]: one["id"] for one in reversed(sorted(found, key=lambda one: not one["invoice"]))}

    def _located(self, table: pd.DataFrame) -> Iterator[tuple[Any, Record, Record]]:
        """Each row with its product and warehouse. A code that looks like a formula was pulled with an apostrophe."""
        products = {one["code"]: one for one in self._erp.products.values()}
        sites = {one["code"]: one for one in self._erp.warehouses.values()}
        if len(sites) == 1:
            sites[""] = next(iter(sites.values()))
        for name, known in (("item", products), ("site", sites)):
            table = table.assign(**{name: table[name].where(table[name].isin(known), unprotect(table[name]))})
            if len(unknown := table[name][~table[name].isin(known)].unique()):
                raise InputError(
                    f"Tryton has no {name} {some(unknown)}, so nothing was written. Pull, and plan from those tables."
                )
        return ((line, products[line.item], sites[line.site]) for line in table.itertuples())

    def _write_point(self, values: Record, point: int | None, remark: str) -> None:
        self._note(self._erp.write("POST" if point is None else "PUT", _POINT, values, point)["id"], remark)

    def _note(self, point: int, remark: str) -> None:
        self._erp.write("POST", "ir.note", {"resource": f"{_POINT},{point}", "message": f"{MARK}: {remark}"})


def _day(text: str) -> datetime.date:
    return datetime.date.fromisoformat(text)


def _content(draft: Record) -> Any:
    """Of a record that was read, or of the values that would create one."""
    if "lines" not in draft:
        return draft["quantity"], draft["planned_date"]
    lines = draft["lines"][0][1] if draft["lines"] and isinstance(draft["lines"][0], tuple) else draft["lines"]
    return sorted(repr((line["product"], float(line["quantity"] or 0), line["delivery_date_store"])) for line in lines)
