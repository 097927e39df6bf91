"""From dates, numbers, month names, or a year and a month side by side, to the number of each row's period."""

import datetime
import re

import numpy as np
import pandas as pd

from ...demand.series import period_numbers
from ...errors import InputError, counted
from ...notices import answer, one_of
from ...options.reading import ReadOptions
from ...table import Table
from ..columns.headers import says, spelling
from ..formats.dates import day_number, month_number, parse_dates

_NUMBERED = r"(?i)(?:p|t|d|w|wk|m|period|day|week|month)?[ _-]?(-?\d{1,6})(?:\.0)?"
_STRAYS, _FAR, _FEWEST_GAPS = 0.02, 180, 4  # at most this share of the rows, and at least so many days away
_STRAGGLERS = 0.1  # of the rows


def months_in_a_row(months: list[int]) -> list[int]:
    """A month that is no later than the one before is in the next year.

    >>> months_in_a_row([11, 12, 1, 2])
    [11, 12, 13, 14]
    """
    return (np.array(months) + 12 * np.cumsum(np.diff(months, prepend=0) <= 0)).tolist()


def _whole_labels(table: Table, options: ReadOptions) -> pd.Series:
    """Labels that each name one period by themselves: "3" beside the year 2025 becomes "2025-3"."""
    text = table.text("period")
    named_months = all(map(month_number, text.unique()))
    if "year" not in table and "month" not in table:
        return _numbered_months(text) if named_months else text
    part = _as_numbers(text)
    if not part.str.fullmatch(r"\d{1,2}").all():  # the labels are whole as they are
        return text
    header, year = table.source.headers.get("period", ""), table.text("year").str.extract(r"(\d{4})")[0].fillna("")
    if says(header, "day"):
        unit: str | None = "day"
    elif named_months or says(header, "month"):
        unit = "month"
    else:
        unit = "week" if says(header, "week") else options.period

    if "year" in table and "month" in table and says(header, "day"):
        return year + "-" + _as_numbers(table.text("month")) + "-" + part
    if "year" in table and unit in ("week", "month"):
        _require_period(table, "period", unit, options)
        return year + ("-W" if unit == "week" else "-") + part
    if ((year + table.text("month")).groupby(part.to_numpy()).nunique() > 1).any():
        _stop(
            table, "period", "these periods start again each year or month. Give dates, or their unit.", "week", "month"
        )
    return text


def _as_numbers(labels: pd.Series) -> pd.Series:
    """ "March" and "M3" become "3"."""
    named = labels.map({label: str(month_number(label) or label) for label in labels.unique()})
    return named.str.replace(f"^{_NUMBERED.removeprefix('(?i)')}$", r"\1", regex=True, case=False)


def _numbered_months(names: pd.Series) -> pd.Series:
    """Month names without a year. In the order of their first rows, if that spans no more than a year."""
    order = list(dict.fromkeys(map(month_number, names.unique())))
    running = months_in_a_row(order)
    running = running if running[-1] - running[0] < 12 else order
    return names.map({name: f"month {running[order.index(month_number(name))]}" for name in names.unique()})


def _require_period(table: Table, column: str, unit: str, options: ReadOptions) -> None:
    if options.period != unit:
        _stop(table, column, f"the history is by {unit}.", unit)


def _stop(table: Table, column: str, text: str, *periods: str) -> None:
    """Asks what a period is."""
    cells = table.text(column)
    raise InputError(table.source.question(column, text, one_of("period", *periods), cells.index[0], cells))


def is_time(header: str) -> bool:
    return (
        bool(re.fullmatch(_NUMBERED, header) or month_number(header))
        or not np.isnan([day_number(header, x) for x in (True, False)]).all()
    )


def period_column(table: Table, column: str, options: ReadOptions, kind: str) -> tuple[np.ndarray, str | None]:
    """The number of each row's period, NaN outside `--history`; and what a period is if the table has dates."""
    if column == "period":
        table.frame[column] = _whole_labels(table, options)
    text = table.text(column)
    if text.str.fullmatch(r"(?:19|20)\d\d[0-5]\d").all():
        if options.period not in ("week", "month"):
            _stop(table, column, "these could be months or weeks.", "month", "week")
        table.frame[column] = text.str[:4] + ("-W" if options.period == "week" else "-") + text.str[4:]
    elif column == "period" and (numbered := text.str.fullmatch(_NUMBERED)).mean() > 0.5:
        table.refuse(column, ~numbered, lambda v: f"'{v}' is not a period. Number the periods 1, 2, 3.")
        unit = "month" if text.str.startswith("month ").all() else spelling(table.source.headers.get(column, ""))
        if unit in ("week", "month"):
            _require_period(table, column, unit, options)
        return pd.to_numeric(text.str.extract(_NUMBERED)[0], errors="coerce").ffill().fillna(0).to_numpy(float), None
    days = parse_dates(table, column, options.date_order, required=True)
    if np.isnan(days).all():
        return np.zeros(len(days)), None
    days = np.where(np.isnan(days), np.nanmin(days), days).astype(int)
    counts, numbers = (
        _in_history(table, column, days, options) if kind == "demand" else days > 0,
        np.full(len(days), np.nan),
    )
    numbers[counts] = _bucket(table, days[counts], options.period, column, kind)
    return numbers, options.period or "day"


def _in_history(table: Table, column: str, days: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Which rows `--history` keeps. Without it, a few dates far from all others are asked about."""
    span = options.history_days or _span_without_strays(days)
    inside = (span[0] <= days) & (days <= span[1])
    if not inside.any():
        raise InputError(f"{table.source.at(None, column)}: no date lies within --history {options.history}. Widen it.")
    if inside.all():
        return inside
    if options.history is None:
        first, last = (datetime.date.fromordinal(day) for day in span)
        dates = (f"{first}" if days.min() < span[0] else "") + ".." + (f"{last}" if days.max() > span[1] else "")
        answers = [answer("to leave them out", history=dates), answer("to keep all", history="..")]
        text = (
            f"these dates are far from the others ({first} to {last}), and the time between would count as no demand."
        )
        table.ask_at_first(column, ~inside, text, answers)
    else:
        table.findings.notice(f"{table.source.name}: --history leaves out {counted(int((~inside).sum()), 'row')}.")
    if table.frame.index.dtype.kind == "i":  # in a wide table, dates may be columns
        table.leave_out(table.frame.index[~inside], "outside --history")
    return inside


def _span_without_strays(days: np.ndarray) -> tuple[int, int]:
    """Without a few dates that are very far off; or else without a few early ones that would add half its length."""
    distinct, counts = np.unique(days, return_counts=True)
    gaps, before = np.diff(distinct), np.cumsum(counts)[:-1]
    few = max(1, _STRAYS * len(days))
    early, late = before <= few, len(days) - before <= few
    first, last = int(distinct[0]), int(distinct[-1])
    if len(usual := gaps[~early & ~late]) >= _FEWEST_GAPS:
        far = gaps > max(_FAR, usual.sum() / 4, 10 * usual.max())
        first = int(max(distinct[1:][far & early], default=first))
        last = int(min(distinct[:-1][far & late], default=last))
    early = before <= _STRAGGLERS * len(days)
    if len(usual := gaps[~early & (distinct[1:] <= last)]) >= _FEWEST_GAPS:
        start = int(max(distinct[1:][early & (gaps > 10 * usual.max())], default=first))
        first = start if start - first > (last - start) / 2 else first
    return first, last


def _bucket(table: Table, days: np.ndarray, period: str | None, column: str, kind: str) -> np.ndarray:
    def month(day: np.ndarray) -> np.ndarray:
        return period_numbers(day, "month")

    distinct, grain = np.unique(days), "day"
    if len(distinct) > 2 and any((month(distinct) != month(distinct + step)).all() for step in (-1, 1)):
        grain = "month"
    elif len(distinct) > 2 and not (np.diff(distinct) % 7).any():
        grain = "week"
    if kind == "forecast" and grain not in ("day", period) and period != "month":
        text = f"the forecast is by {grain}, and a period is a {period or 'day'}. Give every period, or change that."
        _stop(table, column, text, grain)
    if grain != "day" and period is None:
        text = f"the dates are whole {grain}s apart. A period is a day only if demand really comes on those days alone."
        _stop(table, column, text, grain, "day")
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
