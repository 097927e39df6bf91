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
from .units import ask_about_currencies, in_whole_packs, with_costs_per_unit

_TIMES = ("lead_time", "purchase_time", "production_time")
_PARTS = ("purchase_time", "production_time", "receiving_time")
_OF_A_SUPPLIER = ("supplier", "purchase_time", "min_order")


def item_rows(table: Table, by_order: str | None) -> Table:
    """One row for each item and site."""
    if "item" not in table:
        return table
    blank = (table.text("item") == "").to_numpy()
    if blank.any() and "supplier" in table:  # further suppliers may follow on further rows
        others = [table.given(field) for field in table.frame if field not in _OF_A_SUPPLIER]
        follows = blank & ~np.any(others, axis=0) & (np.cumsum(~blank) > 0)
        table = table.carried_down(table.frame.columns.difference(_OF_A_SUPPLIER), follows)
    table = one_row_each(table, by_order, [key for key in ("item", "site") if key in table])
    table = with_costs_per_unit(table)
    ask_about_currencies(table)
    return table


def said_bought(items: Table) -> np.ndarray:
    kind = items.text("procurement")
    return kind.isin([one for one in kind.unique() if is_among(one, KNOWN["bought"])]).to_numpy()


def are_made(items: Table, bom: Table | None) -> np.ndarray:
    parents = pd.Index([] if bom is None else bom.text("parent").unique())
    return (parents.get_indexer(items.text("item")) >= 0) & ~items.given("source_site") & ~said_bought(items)


def without_bought_parents(items: Table, bom: Table, meaning: str | None) -> tuple[Table, Table]:
    """The items and the BOM. One that is said to be bought and has a BOM is subcontracted, or the BOM is an old one."""
    if "procurement" not in items:
        return items, bom
    ids = items.text("item")
    bought = said_bought(items) & ~items.given("source_site") & ~items.flags("subcontracted")
    bought = bought & ids.isin(bom.text("parent").unique()).to_numpy()
    if not bought.any():
        return items, bom
    if meaning == "subcontracted":
        return items.with_columns(subcontracted=bought | items.flags("subcontracted")), bom
    if meaning is None:
        answers = [
            answer("it comes complete", bought_with_bom="bought"),
            answer("you provide its parts", bought_with_bom="subcontracted"),
        ]
        items.ask("procurement", "these items are bought, and have a BOM.", answers, ids.index[bought][0], ids[bought])
    is_unused = bom.text("parent").isin(ids[bought]) & ~bom.text("parent").isin(ids[~bought])
    bom.findings.notice(f"{bom.source.name}: it is not used for {some(ids[bought].tolist())}, which are bought.")
    bom.leave_out(bom.frame.index[is_unused], "of bought items")
    return items.with_columns(has_no_recipe=bought), bom.rows(~is_unused)


def with_lead_times(items: Table, bom: Table | None, suppliers: Suppliers | None, reader: TableReader) -> Table:
    """The items with one `lead_time` each, and with what their suppliers' rows fill in."""
    if "item" not in items:
        return items
    items = _with_working_days(items, bom, None if suppliers is None else suppliers.table)
    if "purchase_unit" in items:
        packs = items.text("purchase_unit").mask(are_made(items, bom), "")
        items = in_whole_packs(items, packs, items.source.at(None, "purchase_unit"))
    if suppliers is None and not items.unused.shape[1] and not any(name in items for name in _PARTS):
        return items
    made = are_made(items, bom)
    if suppliers is not None:
        items = suppliers.filled_into(items, made)
    parts = [name for name in (*_TIMES, "receiving_time") if name in items]
    if any(name in items for name in _TIMES) and parts != ["lead_time"]:
        items = _with_one_lead_time(items, made, parts)
    chosen = {field for _, field, header in reader.matcher.choices("items") if header}
    if not _ask_about_missing_times(items, made) and "lead_time" not in chosen:
        _ask_about_rival_times(items, [items.source.headers[name] for name in parts if name in items.source.headers])
    return items


def _with_one_lead_time(items: Table, made: np.ndarray, parts: list[str]) -> Table:
    """A bought item takes its purchase time and a made one its production time, each plus the receiving time.

    Where that is blank or 0, it takes the general lead time, and failing that the time of the other kind.
    """
    general = items.numbers("lead_time")
    purchase = items.numbers("purchase_time")
    production = items.numbers("production_time")
    of_its_kind = np.where(made, production, purchase)
    of_other_kind = np.where(made, purchase, production)
    lead_time = np.where(of_its_kind > 0, of_its_kind, general)
    lead_time = np.where(np.isnan(lead_time), of_its_kind, lead_time)
    is_bought_in_no_time = (lead_time == 0) & ~made & (of_other_kind > 0)
    lead_time = np.where(np.isnan(lead_time) | is_bought_in_no_time, of_other_kind, lead_time)
    items = items.with_columns(lead_time=lead_time + np.nan_to_num(items.numbers("receiving_time")))

    headers = [items.source.headers.get(name, "another table") for name in parts]
    if len(parts) > 1:
        ending = ", with the receiving time added." if "receiving_time" in parts else "."
        text = f"lead times come from {some(headers, 4)}, by whether an item is bought or made{ending}"
        items.findings.notice(f"{items.source.name}: {text}")
    return replace(items, source=replace(items.source, headers={"lead_time": headers[0], **items.source.headers}))


def _with_working_days(items: Table, bom: Table | None, suppliers: Table | None) -> Table:
    """With `skips_closed_days` for the items whose whole lead time comes from columns in working days."""

    def is_workdays(table: Table | None, name: str) -> bool:
        return table is not None and name in table and time_unit(table.source.headers.get(name, "")) == "workday"

    units = items.text("lead_time_unit")
    in_workdays = units.isin([unit for unit in units.unique() if days_in(f"1 {unit}") == DAYS["workday"]])
    if in_workdays.any():
        items = items.with_columns(skips_closed_days=in_workdays.to_numpy() | items.flags("skips_closed_days"))
    if not any(is_workdays(table, name) for table in (items, suppliers) for name in _TIMES):
        return items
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
    return items.with_columns(skips_closed_days=marked | items.flags("skips_closed_days"))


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
    if used == ["lead_time"]:  # a column of that very name yields only to a total
        wholes = []
    rivals = list(dict.fromkeys([*totals, *further, *wholes]))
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
