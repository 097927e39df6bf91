"""What the items lack: from a joined table, from the BOM, or from `--default`. Each use is counted in a notice."""

import numpy as np
import pandas as pd

from ... import limits
from ...errors import InputError, counted, some
from ...network.columns import ITEM_COLUMNS
from ...network.dated import ALWAYS
from ...notices import Topic, answer
from ...table import Table, by_default
from ..columns.headers import is_number
from ..formats.grid import Grid
from .items import are_made
from .reading import TableReader

_ZERO_IS_MISSING = ("unit_cost", "lead_time", "purchase_time", "production_time")


def join(items: Table, other: Table) -> None:
    """Fills blank cells of the items, and costs and times of 0, from the other table's row for the item."""
    if not other.require("item") or "item" not in items:
        return
    keys = [key for key in ("item", "site") if key in items and key in other]
    ours, theirs = (pd.MultiIndex.from_arrays([table.text(key) for key in keys]) for table in (items, other))
    other.refuse(
        "item", theirs.duplicated(), lambda v: f"'{v}' is listed again. Choose with --where or --prefer first."
    )
    other = other.rows(~theirs.duplicated())
    theirs = theirs.unique()
    row = theirs.get_indexer(ours)
    unknown = other.text("item")[~theirs.isin(ours)]
    if len(unknown):
        if len(unknown) == len(other):
            other.findings.problem(f"{other.source.name}: none of its items is in the items. Correct the ids.")
        other.findings.notice(f"{other.source.name}: left out unknown items: {some(unknown.tolist())}.")
        other.leave_out(unknown.index, "of unknown items")
    for field in other.frame.columns.difference([*keys, "price_unit"]) if len(other) else ():
        cells = other.numbers(field, signed=True) if is_number(field) else other.text(field).to_numpy()
        taken = (row >= 0) & other.given(field)[row] & _lacks(items, field)
        _fill(items, field, taken, cells[row], f"{other.source.name}: it gives the {field} of")


def with_defaults(items: Table, bom: Table | None, reader: TableReader) -> None:
    for entry in reader.options.default:
        field, _, text = (part.strip() for part in entry.partition("="))
        if field not in ITEM_COLUMNS.keys() - {"item", "site", "receiving_time"} or not text:
            raise InputError(
                f"--default is '{entry}'. Write COLUMN=VALUE with a column of the items, such as lead_time=14."
            )
        cell = reader.parsed(Grid(f"--default {entry}", [field], pd.DataFrame({0: [text]}, [1], dtype="str")), field)
        value = ITEM_COLUMNS[field].read(cell)[0] if is_number(field) else text
        taken = _lacks(items, field)
        if field == "lead_time":  # an assembly may well take no time
            taken &= ~(are_made(items, bom) & items.given(field))
        if not _fill(items, field, taken, value, f"--default {entry} is used for"):
            items.findings.notice(f"--default {entry} is not used: every item has one.", topic=Topic.OPTIONS)


def ask_about_blank_lead_times(items: Table, has_other_tables: bool) -> None:
    """Where no one column should have had them."""
    if has_other_tables and "lead_time" in items and (blank := ~items.given("lead_time")).any():
        ids = items.text("item")[blank]
        text = "these items have no lead time, here or in the other tables. Enter theirs."
        items.ask("item", text, [by_default("lead_time")], ids.index[0], ids)
        items.frame["lead_time"] = items.frame["lead_time"].mask(blank, 0)


def roll_up_costs(items: Table, bom: Table | None) -> None:
    """An item without a cost gets that of its components, or its own at the site that supplies it."""
    if "unit_cost" not in items or not (lacking := _costless(items)).any():
        return
    ids = items.text("item")
    unit_cost = pd.Series(items.numbers("unit_cost"), items.frame.index)
    cost = unit_cost.where(unit_cost > 0).groupby(ids).max()
    if bom is not None:
        lines = bom.frame[bom.frame["parent"].map(cost).isna() & (bom.frame["first"] == ALWAYS)]
        if "site" in lines:
            lines = lines[lines["site"] == lines.groupby("parent")["site"].transform("first")]
        for _ in range(limits.LAYERS):
            ready = ~lines["parent"].isin(lines.loc[lines["component"].isin(lines["parent"]), "parent"])
            if not (ready).any():
                break
            amounts = lines["quantity"].fillna(1) * lines["component"].map(cost).astype(float)
            cost = cost.fillna(amounts[ready].groupby(lines.loc[ready, "parent"]).sum())
            lines = lines[~ready]
    found = ids.map(cost).to_numpy(float)
    taken = lacking & (found > 0) & (are_made(items, bom) | items.given("source_site"))
    _fill(items, "unit_cost", taken, found, "A cost that is blank or 0 is rolled up, without labour, for")


def ask_about_free_items(items: Table, in_use: pd.Series) -> None:
    ids = items.text("item")
    if (
        "unit_cost" in items
        and (free := _costless(items) & items.given("unit_cost") & ids.isin(in_use).to_numpy()).any()
    ):
        text = "these items cost 0, so any amount of them would be held."
        answers = [by_default("unit_cost")]
        items.ask("unit_cost", text, [*answers, answer("if they are", zero_cost="free")], ids.index[free][0], ids[free])


def _costless(items: Table) -> np.ndarray:
    return _lacks(items, "unit_cost") & ~items.given("holding_cost")


def _lacks(items: Table, field: str) -> np.ndarray:
    zero = field in _ZERO_IS_MISSING and field in items and (items.frame[field] == 0).to_numpy()
    return ~items.given(field) | zero


def _fill(items: Table, field: str, rows: np.ndarray, values: object, what: str) -> bool:
    if rows.any():
        own = items.numbers(field, signed=True) if is_number(field) else items.text(field).to_numpy()
        items.frame[field] = np.where(rows, np.asarray(values), own)
        items.findings.notice(f"{what} {counted(int(rows.sum()), 'item')} ({some(items.text('item')[rows].tolist())}).")
    return bool(rows.any())
