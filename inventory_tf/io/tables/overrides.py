"""The table of what the planner knows better than the exports: its rows, and their values. See docs/demand.md."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...demand.dated import NEVER
from ...errors import Reported, counted, some
from ...network.columns import Column
from ...network.dated import ALWAYS
from ...table import Table
from ..columns.headers import DECLARED, is_number, recognize, spelling
from ..formats.dates import parse_dates
from ..formats.grid import Grid
from ..formats.text import unprotect
from .reading import TableReader

IN_FORCE = "in force"
TO_COME = "to come"
EXPIRED = "expired"
SET_ASIDE = "set aside"
KEYS = ("item", "site", "supplier", "item_class")
DEMAND = ("demand", "demand_factor")
DELAY = "delay"
_FIXED = ("item", "site", "price_unit", "lead_time_unit", "currency")
_FURTHER_FIELDS = {spelling(name): name for name in (*DEMAND, DELAY)}
_FURTHER_FIELDS |= {spelling("fill rate"): "fill_rate_target", spelling("reorder_point"): "base_stock"}
_TARGET_WORDS = {"item": "", "site": "at ", "supplier": "supplier ", "item_class": "class "}
_LISTED = 5  # in a notice


def read_overrides(reader: TableReader, path: Path) -> Table:
    """Its frame has the `KEYS`, our `field`, the value as `text` and as `number`, the `first` and `last` day as
    ordinals, the `note`, and each row's `state`. A row that is refused is not in it."""
    grid, columns = reader.grid(path, "overrides")
    table = reader.table(grid, columns)
    grid.row_report.use(table.frame.index)
    if len(table) and not table.require("field", "value"):
        raise Reported
    first = parse_dates(table, "from", reader.options.date_order)
    last = parse_dates(table, "until", reader.options.date_order)
    table.refuse("until", last < first, lambda day: f"{day} is before 'from'. Correct the dates.")
    today = reader.options.as_of_day.toordinal()

    rows = pd.DataFrame({name: unprotect(table.text(name), False) for name in (*KEYS, "field", "note")})
    rows["text"] = unprotect(table.text("value"), False)
    rows["first"] = np.nan_to_num(first, nan=ALWAYS).astype(int)
    rows["last"] = np.nan_to_num(last, nan=NEVER).clip(1, NEVER).astype(int)
    rows["state"] = np.select([last < today, first > today], [EXPIRED, TO_COME], IN_FORCE)
    typed = rows["field"]
    rows["field"] = typed.map({text: _field(text) for text in typed.unique()}).astype("str")

    examples = "safety_stock, base_stock, demand, demand_factor, delay, lead_time or another item column"
    is_unnamed = (rows[["item", "supplier", "item_class"]] == "").all(axis=1)
    faults = {
        "item": (is_unnamed, "it names no item, supplier or class. Fill in one."),
        "field": (rows["field"] == "", f"'{{}}' cannot be overridden. Use {examples}."),
        "value": (rows["text"] == "", "the cell is blank. Enter a value, or remove the row."),
    }
    for column, (is_faulty, text) in faults.items():
        table.refuse(column, is_faulty, text.format, typed)
    is_usable = ~np.any([is_faulty for is_faulty, _ in faults.values()], axis=0)
    table = replace(table, frame=rows).rows(is_usable)
    return table.with_columns(number=_numbers(reader, table, grid.delimiter))


def _field(text: str) -> str:
    """Blank if it is none that can be overridden."""
    field = _FURTHER_FIELDS.get(spelling(text)) or recognize("items", text)
    return "" if field is None or field in _FIXED else field


def _numbers(reader: TableReader, table: Table, delimiter: str) -> pd.Series:
    """As cells of the items would be read, so that 10 weeks or 99% will do. A delay is in days unless it says."""
    rows = table.frame
    text = rows["text"]
    is_change = text.str.match("[+-]") & text.str.endswith("%")
    is_factor = rows["field"] == "demand_factor"
    fields = [field for field in rows["field"].unique() if field in (*DEMAND, DELAY) or is_number(field)]
    is_relative = (
        rows["field"].isin(fields) & ~is_factor & (rows["field"] != DELAY) & (is_change | text.str.match(r"\+"))
    )
    table.refuse("value", is_relative, lambda v: f"'{v}' is a change. Enter the new value itself.", text)

    text = text.mask((rows["field"] == DELAY) & text.str.fullmatch(r"\+?\d+"), text + " days")
    header = table.source.headers.get("value", "value")
    names = {field: "supplier_delay" if field == DELAY else field for field in fields}
    cells = pd.DataFrame({k: text.where(rows["field"] == field, "") for k, field in enumerate(fields)}, rows.index)
    parsed = reader.parsed(Grid(table.source.name, [header] * len(fields), cells, delimiter), *names.values())

    numbers = pd.Series(np.nan, rows.index)
    for field, name in names.items():
        has_field = (rows["field"] == field).to_numpy()
        values = parsed.rows(has_field)
        message = "'{}' is no value. Enter a number, or remove the row."
        values.refuse(name, ~values.given(name), message.format, text[has_field])
        if field == "demand_factor":  # +20% is 1.2
            values = values.with_columns(demand_factor=values.numbers(name, signed=True) + is_change[has_field])
        numbers[has_field] = DECLARED.get(name, Column(name)).read(values)
    return numbers


def targets(rows: pd.DataFrame) -> pd.Series:
    """What each row is for, in words."""
    words = [(prefix + rows[key] + " ").where(rows[key] != "", "") for key, prefix in _TARGET_WORDS.items()]
    return sum(words[1:], words[0]).str.strip()


def tell_of(table: Table) -> None:
    rows = table.frame
    said = rows["field"] + " of " + targets(rows) + " = " + rows["text"]
    for state in (IN_FORCE, TO_COME, EXPIRED, SET_ASIDE):
        found = said[rows["state"] == state].tolist()
        if found and state == SET_ASIDE:
            place = table.source.at(rows.index[rows["state"] == state][0])
            table.findings.warn(
                f"{place}: {counted(len(found), 'override')} set aside, "
                f"as no item matches: {some(found, _LISTED)}. Correct or remove such rows."
            )
        elif found:
            table.findings.notice(f"{counted(len(found), 'override')} {state}: {some(found, _LISTED)}.")


def listed(table: Table) -> tuple[dict[str, object], ...]:
    """`Provenance.overrides`"""
    rows = table.frame
    days = {day: str(datetime.date.fromordinal(day)) for day in {*rows["first"], *rows["last"]} - {ALWAYS, NEVER}}
    columns = [rows.index, targets(rows), zip(*(rows[key].tolist() for key in KEYS), strict=True)]
    columns += [rows[name].tolist() for name in ("field", "text", "number", "first", "last", "note", "state")]
    return tuple(
        {
            "row": row,
            "for": target,
            "keys": {key: value for key, value in zip(KEYS, keys, strict=True) if value},
            "field": field,
            "value": text,
            "number": number,
            "from": days.get(first, ""),
            "until": days.get(last, ""),
            "note": note,
            "state": state,
        }
        for row, target, keys, field, text, number, first, last, note, state in zip(*columns, strict=True)
    )
