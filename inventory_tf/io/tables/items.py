"""From an item master to the network's columns: what is bought, and lead times from their parts or from suppliers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import some
from ...notices import answer
from ...periods import DAYS
from ...table import Table
from ..columns.advice import ask, holds_numbers, likeliest, sounds_like
from ..columns.headers import KNOWN, WORDS, is_among, says, time_unit
from ..formats.durations import days_in
from ..formats.numbers import numbers_in
from .alternatives import one_row_each
from .reading import TableReader
from .suppliers import Suppliers
from .units import ask_about_currencies, in_whole_packs, per_unit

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
        table.carry_down(table.frame.columns.difference(_OF_A_SUPPLIER), follows)
    table = one_row_each(table, by_order, [key for key in ("item", "site") if key in table])
    per_unit(table)
    ask_about_currencies(table)
    return table


def said_bought(items: Table) -> np.ndarray:
    kind = items.text("procurement")
    return kind.isin([one for one in kind.unique() if is_among(one, KNOWN["bought"])]).to_numpy()


def are_made(items: Table, bom: Table | None) -> np.ndarray:
    parents = pd.Index([] if bom is None else bom.text("parent").unique())
    return (parents.get_indexer(items.text("item")) >= 0) & ~items.given("source_site") & ~said_bought(items)


def without_bought_parents(items: Table, bom: Table, meaning: str | None) -> Table:
    """An item that is said to be bought and has a BOM may be subcontracted, or the BOM may be an old one."""
    if "procurement" not in items:
        return bom
    ids = items.text("item")
    bought = said_bought(items) & ~items.given("source_site") & ~items.flags("subcontracted")
    bought = bought & ids.isin(bom.text("parent").unique()).to_numpy()
    if not bought.any():
        return bom
    if meaning == "subcontracted":
        items.frame["subcontracted"] = bought | items.flags("subcontracted")
        return bom
    if meaning is None:
        answers = [
            answer("it comes complete", bought_with_bom="bought"),
            answer("you provide its parts", bought_with_bom="subcontracted"),
        ]
        items.ask("procurement", "these items are bought, and have a BOM.", answers, ids.index[bought][0], ids[bought])
    items.frame["has_no_recipe"] = bought
    idle = bom.text("parent").isin(ids[bought]) & ~bom.text("parent").isin(ids[~bought])
    bom.findings.notice(f"{bom.source.name}: it is not used for {some(ids[bought].tolist())}, which are bought.")
    bom.leave_out(bom.frame.index[idle], "of bought items")
    return bom.rows(~idle)


def with_lead_times(items: Table, bom: Table | None, suppliers: Suppliers | None, reader: TableReader) -> Table:
    """A bought item takes its purchase time and a made one its production time, each plus the receiving time."""
    if "item" not in items:
        return items
    _mark_working_days(items, bom, None if suppliers is None else suppliers.table)
    if "purchase_unit" in items:
        packs = items.text("purchase_unit").mask(are_made(items, bom), "")
        in_whole_packs(items, packs, items.source.at(None, "purchase_unit"))
    if suppliers is None and not items.unused.shape[1] and not any(x in items for x in _PARTS):
        return items
    made = are_made(items, bom)
    if suppliers is not None:
        suppliers.fill_blanks(made)
    parts = [name for name in (*_TIMES, "receiving_time") if name in items]
    if any(name in items for name in _TIMES) and parts != ["lead_time"]:
        general, purchase, production = (items.numbers(name) for name in _TIMES)
        own = np.where(made, production, purchase)
        other = np.where(made, purchase, production)
        lead = np.where(own > 0, own, general)
        lead = np.where(np.isnan(lead), own, lead)
        lead = np.where(np.isnan(lead) | ((lead == 0) & ~made & (other > 0)), other, lead)
        items.frame["lead_time"] = lead + np.nan_to_num(items.numbers("receiving_time"))
        headers = [items.source.headers.get(name, "another table") for name in parts]
        items = replace(items, source=replace(items.source, headers={"lead_time": headers[0], **items.source.headers}))
        if len(parts) > 1:
            items.findings.notice(
                f"{items.source.name}: lead times come from {some(headers, 4)}, by whether an item is bought or made"
                + (", with the receiving time added." if "receiving_time" in parts else ".")
            )
    chosen = {field for _, field, header in reader.matcher.choices("items") if header}
    if not _ask_about_missing_times(items, made) and "lead_time" not in chosen:
        _ask_about_rival_times(items, [items.source.headers[name] for name in parts if name in items.source.headers])
    return items


def _mark_working_days(items: Table, bom: Table | None, suppliers: Table | None) -> None:
    """For the items whose whole lead time comes from columns in working days."""

    def is_workdays(table: Table | None, name: str) -> bool:
        return table is not None and name in table and time_unit(table.source.headers.get(name, "")) == "workday"

    units = items.text("lead_time_unit")
    in_workdays = units.isin([unit for unit in units.unique() if days_in(f"1 {unit}") == DAYS["workday"]])
    if in_workdays.any():
        items.frame["skips_closed_days"] = in_workdays.to_numpy() | items.flags("skips_closed_days")
    if not any(is_workdays(table, name) for table in (items, suppliers) for name in _TIMES):
        return
    given = {
        name: (pd.to_numeric(items.frame.get(name, np.nan), errors="coerce") > 0) for name in ("lead_time", *_PARTS)
    }
    made = are_made(items, bom)
    sources = {
        "production_time": made & given["production_time"],
        "purchase_time": ~made & given["purchase_time"],
        "lead_time": np.full(len(items), True) & given["lead_time"],
    }
    marked = np.select(
        list(sources.values()), [is_workdays(items, x) for x in sources], is_workdays(suppliers, "lead_time")
    )
    marked &= is_workdays(items, "receiving_time") | ~np.asarray(given["receiving_time"])
    items.frame["skips_closed_days"] = marked | items.flags("skips_closed_days")


def _ask_about_missing_times(items: Table, made: np.ndarray) -> bool:
    """Where an unused column has a time for items that have none. Returns whether there is one."""
    if "lead_time" not in items:
        return False
    none = ~(pd.to_numeric(items.frame["lead_time"], errors="coerce") > 0).to_numpy()
    asked = False
    for field, group in (("purchase_time", ~made), ("production_time", made)):
        for header, cells in items.unused.items():
            if (
                field not in items
                and says(str(header), WORDS["another_lead_time"])
                and holds_numbers(cells[none & group])
            ):
                ask(items, field, str(header), f"{some(items.text('item')[none & group].tolist())} have lead time 0")
                asked = True
                break
    return asked


def _ask_about_rival_times(items: Table, used: list[str]) -> None:
    """Unused columns that look like the whole lead time, or a further part of it."""

    def sounding(words: str) -> list[str]:
        headers = [header for header in items.unused if sounds_like(header, "lead_time", WORDS[words])]
        return [h for h in headers if holds_numbers(items.unused[h]) and not _equal(items, "lead_time", h)]

    if "lead_time" not in items:
        return
    further = sounding("a_further_time")
    wholes = sounding("a_lead_time")
    totals = [header for header in wholes if says(header, WORDS["a_total"])]
    rivals = list(dict.fromkeys([*totals, *further, *wholes * (used != ["lead_time"])]))
    if not rivals:
        return
    header = rivals[0]
    others = rivals[1:]
    whole = answer("it is the whole", column=f"items.lead_time={header}", ignore=[*others, *dict.fromkeys(used)])
    added = answer("it comes on top", column=f"items.receiving_time={header}")
    is_part = header not in totals and (header in further or says(header, "receipt|receiving|inspection|quarantine"))
    answers = [added if is_part and "receiving_time" not in items else whole, answer(ignore=rivals)]
    text = f"it is not used, and looks like another lead time than {some(list(dict.fromkeys(used)))}."
    items.ask(header, text, answers, cells=items.unused[header])


def _equal(items: Table, ours: str, header: str) -> bool:
    theirs = numbers_in(items.unused[header])
    return bool(((theirs == pd.to_numeric(items.frame[ours], errors="coerce")) | ~(theirs > 0)).all())


def ask_about_rival_costs(items: Table) -> None:
    """Where the cost was taken from what may be a selling price, and a likelier column is not used."""
    used = items.source.headers.get("unit_cost", "")
    header = likeliest("unit_cost", items.unused, pd.Index([])) if says(used, WORDS["a_selling_price"]) else None
    if header is not None and not _equal(items, "unit_cost", header):
        ask(items, "unit_cost", header, f"'{used}' is, which may be a selling price")
