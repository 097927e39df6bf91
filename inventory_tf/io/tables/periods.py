"""From dates, numbers, month names, or a year and a month side by side, to the number of each row's period."""

from __future__ import annotations

import datetime
import re

import numpy as np
import pandas as pd

from ...demand.series import period_numbers
from ...errors import InputError
from ...network.table import Table
from ..columns.headers import says, spelling
from ..formats.dates import day_number, month_number, parse_dates
from ..options import ReadOptions

_NUMBERED = r"(?i)(?:p|t|d|w|wk|m|period|day|week|month)?[ _-]?(-?\d{1,6})(?:\.0)?"


def months_in_a_row(months: list[int]) -> list[int]:
    """A month that is no later than the one before is in the next year.

    >>> months_in_a_row([11, 12, 1, 2])
    [11, 12, 13, 14]
    """
    return (np.array(months) + 12 * np.cumsum(np.diff(months, prepend=0) <= 0)).tolist()


def _whole_labels(table: Table, options: ReadOptions, place: str) -> pd.Series:
    """The period column, joined with a year or month beside it. Month names without a year are numbered."""
    text = table.text("period")

    def numbers(labels: pd.Series) -> pd.Series:
        named = labels.map({label: str(month_number(label) or label) for label in labels.unique()})
        return named.str.replace(f"^{_NUMBERED.removeprefix('(?i)')}$", r"\1", regex=True, case=False)

    named_months = all(map(month_number, text.unique()))
    if "year" not in table and "month" not in table:
        if not named_months:
            return text
        order = list(dict.fromkeys(map(month_number, text.unique())))
        running = months_in_a_row(order)
        running = running if running[-1] - running[0] < 12 else order
        return text.map({label: f"month {running[order.index(month_number(label))]}" for label in text.unique()})
    part, header = numbers(text), table.source.headers.get("period", "")
    if not part.str.fullmatch(r"\d{1,2}").all():  # the labels are whole as they are
        return text
    year = table.text("year").str.extract(r"(\d{4})")[0].fillna("")
    if says(header, "day") and "month" in table and "year" in table:
        return year + "-" + numbers(table.text("month")) + "-" + part
    unit = "month" if named_months or says(header, "month") else "week" if says(header, "week") else options.period
    if "year" not in table or unit not in ("week", "month") or says(header, "day"):
        if ((year + table.text("month")).groupby(part.to_numpy()).nunique() > 1).any():
            raise InputError(
                f"{place}: these periods start again each year or month. Give dates, or pass --period week or month."
            )
        return text
    if options.period != unit:
        raise InputError(f"{place}: the history is by {unit}. Pass --period {unit}.")
    return year + ("-W" if unit == "week" else "-") + part


def is_time(header: str) -> bool:
    return (
        bool(re.fullmatch(_NUMBERED, header) or month_number(header))
        or not np.isnan([day_number(header, x) for x in (True, False)]).all()
    )


def period_column(table: Table, column: str, options: ReadOptions, kind: str) -> tuple[np.ndarray, str | None]:
    """The number of each row's period, and what a period is if the table has dates."""
    place = table.source.at(table.frame.index[0], column)
    if column == "period":
        table.frame[column] = _whole_labels(table, options, place)
    text = table.text(column)
    if text.str.fullmatch(r"(?:19|20)\d\d[0-5]\d").all():
        if options.period not in ("week", "month"):
            raise InputError(f"{place}: '{text.iloc[0]}' could be a month or a week. Pass --period month or week.")
        table.frame[column] = text.str[:4] + ("-W" if options.period == "week" else "-") + text.str[4:]
    elif column == "period" and (numbered := text.str.fullmatch(_NUMBERED)).mean() > 0.5:
        table.refuse(column, ~numbered, lambda v: f"'{v}' is not a period. Number the periods 1, 2, 3.")
        unit = "month" if text.str.startswith("month ").all() else spelling(table.source.headers.get(column, ""))
        if unit in ("week", "month") and options.period != unit:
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
