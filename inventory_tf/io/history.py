"""From order lines or a wide table to (period, item, quantity) rows."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, Source
from ..network.series import in_life, period_numbers
from ..network.table import Table, as_text
from .dates import day_number, parse_dates
from .grid import Grid
from .headers import spelling
from .options import ReadOptions
from .tables import TableReader

_NUMBERED = r"(?i)(?:p|t|d|w|wk|m|period|day|week|month)?[ _-]?(-?\d{1,6})(?:\.0)?"
_FEWEST_FOR_A_LAUNCH = 6  # periods; in fewer, blanks may all lie at the ends by chance


def read_history(reader: TableReader, path: Path, kind: str = "demand") -> Table:
    """`kind` is "demand" or "forecast"."""
    grid, columns = reader.grid(path, kind)
    if "date" in columns:
        columns.pop("period", None)  # a week or month column beside the date adds nothing
    time = "date" if "date" in columns else "period"
    if "item" in columns and time not in columns:
        table = _stack(reader, grid, columns["item"], "item", "period")
    elif time in columns and "item" not in columns and "quantity" not in columns:
        table = _stack(reader, grid, columns[time], time, "item")
    else:
        table = reader.table(grid, columns)
    if not len(table):
        raise InputError(f"{grid.name}: it has no demand rows. Fill it in, or leave it out.")
    if time not in table:
        return table
    table.frame["period"], unit = _periods(table, time, reader.options, kind)
    return replace(table, period_unit=unit)


def _stack(reader: TableReader, grid: Grid, key: int, down: str, across: str) -> Table:
    """A wide table: column `key` holds `down`, and the other headers hold `across`."""
    wide = [
        k
        for k, header in enumerate(grid.headers)
        if k != key
        and header
        and spelling(header) not in ("total", "grandtotal")
        and (across == "item" or _is_time(header))
    ]
    if not wide:
        return reader.table(grid, {down: key})
    if unused := [header for k, header in enumerate(grid.headers) if header and k != key and k not in wide]:
        reader.findings.notice(f"{grid.name}: columns not used: {', '.join(map(repr, unused))}.")
    labels = np.repeat([grid.headers[k] for k in wide], len(grid.cells))
    # Each row is named by its cell, so that a message points into the wide table.
    places = [f"{row}, under '{grid.headers[k]}'" for k in wide for row in grid.cells.index]
    quantities = pd.concat([grid.cells[k] for k in wide]).to_numpy(object)
    cells = pd.DataFrame({0: np.tile(as_text(grid.cells[key]), len(wide)), 1: labels, 2: quantities}, index=places)
    long = replace(grid, headers=[grid.headers[key], f"{across}s across", "cells"], cells=cells)
    table = reader.table(long, {down: 0, across: 1, "quantity": 2})
    blank = ~table.given("quantity").reshape(len(wide), -1)
    missing = _blanks_are_missing(table, blank.T if across == "item" else blank, reader.options.blank_demand)
    return replace(table, source=Source(grid.name, {down: grid.headers[key]}), blanks_are_missing=missing)


def _blanks_are_missing(table: Table, blank: np.ndarray, chosen: str | None) -> bool:
    """`blank` is [period, item]. A pivot table writes no zeros, and has blanks between its figures too."""
    if chosen is not None or not blank.any():
        return chosen == "missing"
    if (len(blank) < _FEWEST_FOR_A_LAUNCH or (blank & in_life(~blank)).any()) and not (
        table.frame["quantity"] == 0
    ).any():
        table.findings.notice(f"{table.source.name}: it has no zeros, so blank cells stand for them (--blank-demand).")
        return False
    return True


def _is_time(header: str) -> bool:
    return bool(re.fullmatch(_NUMBERED, header)) or not np.isnan([day_number(header, x) for x in (True, False)]).all()


def _periods(table: Table, column: str, options: ReadOptions, kind: str) -> tuple[np.ndarray, str | None]:
    text, place = table.text(column), table.source.at(table.frame.index[0], column)
    if text.str.fullmatch(r"(?:19|20)\d\d[0-5]\d").all():
        if options.period not in ("week", "month"):
            raise InputError(f"{place}: '{text.iloc[0]}' could be a month or a week. Pass --period month or week.")
        table.frame[column] = text.str[:4] + ("-W" if options.period == "week" else "-") + text.str[4:]
    elif column == "period" and (numbered := text.str.fullmatch(_NUMBERED)).mean() > 0.5:
        table.refuse(column, ~numbered, lambda v: f"'{v}' is not a period. Number the periods 1, 2, 3.")
        if (unit := spelling(table.source.headers.get(column, ""))) in (
            "week",
            "month",
        ) and options.period != unit:
            raise InputError(f"{place}: the history is by {unit}. Pass --period {unit}.")
        return pd.to_numeric(text.str.extract(_NUMBERED)[0], errors="coerce").ffill().fillna(0).to_numpy(float), None
    days = parse_dates(table, column, options.date_order, required=True)
    if np.isnan(days).all():
        return np.zeros(len(days)), None
    days = np.where(np.isnan(days), np.nanmin(days), days).astype(int)
    return _bucket(table, days, options.period, place, kind), options.period or "day"


def _bucket(table: Table, days: np.ndarray, period: str | None, place: str, kind: str) -> np.ndarray:
    def month(day: np.ndarray) -> np.ndarray:
        return period_numbers(day, "month")

    distinct, grain = np.unique(days), "day"
    if len(distinct) > 2 and any((month(distinct) != month(distinct + step)).all() for step in (-1, 1)):
        grain = "month"
    elif len(distinct) > 2 and not (np.diff(distinct) % 7).any():
        grain = "week"
    if kind == "forecast" and grain not in ("day", period) and period != "month":
        raise InputError(
            f"{place}: the forecast is by {grain}, and a period is a {period or 'day'}. "
            f"Pass --period {grain}, or give a forecast for every period."
        )
    if grain != "day" and period is None:
        raise InputError(
            f"{place}: the dates are whole {grain}s apart, and the default period is a day. "
            f"Pass --period {grain}, or --period day if demand really comes on those days only."
        )
    period = period or "day"
    first, last = (datetime.date.fromordinal(day) for day in distinct[[0, -1]])
    note = f"{table.source.name}: {kind} from {first} to {last} is added up by {period} (--period)"
    edges = period_numbers(np.array([distinct[0] - 1, distinct[0], distinct[-1], distinct[-1] + 1]), period)
    partial = grain != period and (edges[0] == edges[1] or edges[2] == edges[3])
    table.findings.notice(
        note
        + ("; weeks start on Monday" if period == "week" else "")
        + (f"; the first or last {period} may be incomplete, and counts as a whole one." if partial else ".")
    )
    return period_numbers(days, period).astype(float)
