"""From an item master to the network's columns: lead times from their parts or from suppliers, and unit costs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import counted, some
from ...network.table import Table
from ...notices import answer
from ..columns.advice import ask, holds_numbers
from ..columns.headers import SUPPLIED, is_among, says
from ..columns.knowledge import KNOWN, WORDS
from .alternatives import one_row_each

_TIMES = ("lead_time", "purchase_time", "production_time")
_PARTS = ("purchase_time", "production_time", "receiving_time")
_OF_A_SUPPLIER = ("supplier", "purchase_time", "min_order")


def item_rows(table: Table, by_order: str | None) -> Table:
    """One row for each item and site."""
    if "item" not in table:
        return table
    blank = (table.text("item") == "").to_numpy()
    if blank.any() and "supplier" in table:  # further suppliers may follow on rows of their own
        others = [table.given(field) for field in table.frame if field not in _OF_A_SUPPLIER]
        follows = blank & ~np.any(others, axis=0) & (np.cumsum(~blank) > 0)
        above = np.maximum.accumulate(np.where(follows, 0, np.arange(len(table))))
        for field in table.frame.columns.difference(_OF_A_SUPPLIER):
            table.frame[field] = table.frame[field].iloc[above].set_axis(table.frame.index)
    table = one_row_each(table, by_order, [key for key in ("item", "site") if key in table])
    if "price_unit" in table and "unit_cost" in table and ((per := table.numbers("price_unit")) > 1).any():
        table.frame["unit_cost"] = table.numbers("unit_cost") / np.where(per > 0, per, 1)
        table.findings.notice(f"{table.source.at(None, 'unit_cost')}: divided by the price unit.")
    if len(currencies := table.text("currency")[table.given("currency")].str.upper().unique()) > 1:
        one_already = answer("if they are in one", ignore=table.source.headers["currency"])
        table.ask("currency", "costs are in several currencies. Convert them to one.", [one_already], cells=currencies)
    return table


def lacks_lead_times(items: Table) -> bool:
    times = [pd.to_numeric(items.frame[name], errors="coerce") > 0 for name in _TIMES if name in items]
    return not np.any(times, axis=0).all()


def with_lead_times(items: Table, bom: Table | None, suppliers: Table | None, by_order: str | None) -> Table:
    """A bought item takes its purchase time and a made one its production time, each plus the receiving time."""
    if "item" not in items or (
        suppliers is None and not items.unused.shape[1] and not any(name in items for name in _PARTS)
    ):
        return items
    parents = pd.Index([] if bom is None else bom.text("parent").unique())
    said_bought = items.text("procurement").map(
        {x: is_among(x, KNOWN["bought"]) for x in items.text("procurement").unique()}
    )
    made = (parents.get_indexer(items.text("item")) >= 0) & ~items.given("source_site") & ~said_bought.to_numpy(bool)
    if suppliers is not None:
        _from_suppliers(items, suppliers, made, by_order)
    parts = [name for name in (*_TIMES, "receiving_time") if name in items]
    if any(name in items for name in _TIMES) and parts != ["lead_time"]:
        general, purchase, production = (items.numbers(name) for name in _TIMES)
        own, other = np.where(made, production, purchase), np.where(made, purchase, production)
        lead = np.where(own > 0, own, general)
        lead = np.where(np.isnan(lead), own, lead)
        lead = np.where(np.isnan(lead) | ((lead == 0) & ~made & (other > 0)), other, lead)
        items.frame["lead_time"] = lead + np.nan_to_num(items.numbers("receiving_time"))
        headers = [items.source.headers.get(name, "the supplier table") for name in parts]
        items = replace(items, source=replace(items.source, headers={"lead_time": headers[0], **items.source.headers}))
        if len(parts) > 1:
            items.findings.notice(
                f"{items.source.name}: lead times come from {some(headers, 4)}, by whether an item is bought or made"
                + (", with the receiving time added." if "receiving_time" in parts else ".")
            )
    _ask_about_other_times(items, made)
    return items


def _ask_about_other_times(items: Table, made: np.ndarray) -> None:
    if "lead_time" not in items:
        return
    none = ~(pd.to_numeric(items.frame["lead_time"], errors="coerce") > 0).to_numpy()
    for field, group in (("purchase_time", ~made), ("production_time", made)):
        for header, cells in items.unused.items():
            if (
                field not in items
                and says(str(header), WORDS["another_lead_time"])
                and holds_numbers(cells[none & group])
            ):
                ask(items, field, str(header), f"{some(items.text('item')[none & group].tolist())} have lead time 0")
                break


def _from_suppliers(items: Table, suppliers: Table, made: np.ndarray, by_order: str | None) -> None:
    """Fills blank and zero cells of bought items. The table is by item, or by the supplier that the items name."""
    keys = [key for key in ("item", "site", "supplier") if key in suppliers and key in items]
    if not suppliers.require("lead_time", *([] if "supplier" in keys else ["item"])):
        return
    if "item" in keys and "supplier" in keys:  # an item that names its supplier has chosen
        named = pd.Series(items.text("supplier").to_numpy(), items.text("item")).groupby(level=0).first()
        wanted = suppliers.text("item").map(named).fillna("")
        suppliers, keys = suppliers.rows((wanted == "") | (wanted == suppliers.text("supplier"))), keys[:-1]
    keys = keys if "item" in keys else ["supplier"]
    ours, theirs = (pd.MultiIndex.from_arrays([table.text(key) for key in keys]) for table in (items, suppliers))
    suppliers = one_row_each(suppliers.rows(theirs.isin(ours[~made])), by_order, keys)
    theirs = pd.MultiIndex.from_arrays([suppliers.text(key) for key in keys])
    suppliers.refuse(keys[0], theirs.duplicated(), lambda v: f"'{v}' is listed again. Choose with --prefer first.")
    for field in ("lead_time", *SUPPLIED):
        if field in suppliers:
            offered = pd.Series(suppliers.numbers(field), theirs)[~theirs.duplicated()].reindex(ours).to_numpy()
            target = "purchase_time" if field == "lead_time" else field
            known = np.fmax(items.numbers(target), items.numbers(field)) > 0
            if (taken := ~made & ~known & ~np.isnan(offered)).any():
                items.frame[target] = np.where(taken, offered, items.numbers(target))
                items.findings.notice(
                    f"{suppliers.source.name}: it gives the {field} of {counted(int(taken.sum()), 'item')}."
                )
