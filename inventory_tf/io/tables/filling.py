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


def joined(items: Table, other: Table) -> Table:
    """The items with their blank cells, and costs and times of 0, filled from the other table's row for each."""
    if not other.require("item") or "item" not in items:
        return items
    keys = [key for key in ("item", "site") if key in items and key in other]
    ours = pd.MultiIndex.from_arrays([items.text(key) for key in keys])
    theirs = pd.MultiIndex.from_arrays([other.text(key) for key in keys])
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
        items = _filled(items, field, taken, cells[row], f"{other.source.name}: it gives the {field} of")
    return items


def with_defaults(items: Table, bom: Table | None, reader: TableReader) -> Table:
    """The items with the values of the option `default` where they lack one."""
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
        if not taken.any():
            items.findings.notice(f"--default {entry} is not used: every item has one.", topic=Topic.OPTIONS)
        items = _filled(items, field, taken, value, f"--default {entry} is used for")
    return items


def without_blank_lead_times(items: Table) -> Table:
    """For lead times that several tables could have given. The blanks are asked about once, and are 0 meanwhile."""
    is_blank = ~items.given("lead_time")
    if "lead_time" not in items or not is_blank.any():
        return items
    ids = items.text("item")[is_blank]
    text = "these items have no lead time, here or in the other tables. Enter theirs."
    items.ask("item", text, [by_default("lead_time")], ids.index[0], ids)
    return items.with_columns(lead_time=items.frame["lead_time"].mask(is_blank, 0))


def with_rolled_up_costs(items: Table, bom: Table | None) -> Table:
    """An item without a cost gets that of its components, or the one that it has at the site that supplies it."""
    lacking = _costless(items)
    if "unit_cost" not in items or not lacking.any():
        return items
    ids = items.text("item")
    unit_cost = pd.Series(items.numbers("unit_cost"), items.frame.index)
    cost = unit_cost.where(unit_cost > 0).groupby(ids).max()
    if bom is not None:
        lines = bom.frame[bom.frame["parent"].map(cost).isna() & (bom.frame["first"] == ALWAYS)]
        if "site" in lines:
            lines = lines[lines["site"] == lines.groupby("parent")["site"].transform("first")]
        for _ in range(limits.LAYERS):
            ready = ~lines["parent"].isin(lines.loc[lines["component"].isin(lines["parent"]), "parent"])
            if not ready.any():
                break
            amounts = lines["quantity"].fillna(1) * lines["component"].map(cost).astype(float)
            cost = cost.fillna(amounts[ready].groupby(lines.loc[ready, "parent"]).sum())
            lines = lines[~ready]
    found = ids.map(cost).to_numpy(float)
    taken = lacking & (found > 0) & (are_made(items, bom) | items.given("source_site"))
    return _filled(items, "unit_cost", taken, found, "A cost that is blank or 0 is rolled up, without labour, for")


def ask_about_free_items(items: Table, in_use: pd.Series) -> None:
    ids = items.text("item")
    free = _costless(items) & items.given("unit_cost") & ids.isin(in_use).to_numpy()
    if free.any():
        text = "these items cost 0, so any amount of them would be held."
        answers = [by_default("unit_cost")]
        items.ask("unit_cost", text, [*answers, answer("if they are", zero_cost="free")], ids.index[free][0], ids[free])


def _costless(items: Table) -> np.ndarray:
    return _lacks(items, "unit_cost") & ~items.given("holding_cost")


def _lacks(items: Table, field: str) -> np.ndarray:
    zero = field in _ZERO_IS_MISSING and field in items and (items.frame[field] == 0).to_numpy()
    return ~items.given(field) | zero


def _filled(items: Table, field: str, rows: np.ndarray, values: object, what: str) -> Table:
    """With the `values` in these rows of a column. The notice starts with `what`."""
    if not rows.any():
        return items
    cells = items.numbers(field, signed=True) if is_number(field) else items.text(field).to_numpy()
    items.findings.notice(f"{what} {counted(int(rows.sum()), 'item')} ({some(items.text('item')[rows].tolist())}).")
    return items.with_columns(**{field: np.where(rows, np.asarray(values), cells)})
