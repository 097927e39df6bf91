"""From dates, numbers, month names, or a year and a month side by side, to the number of each row's period."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...demand.series import period_numbers
from ...errors import InputError, counted
from ...notices import Remedy, answer, one_of
from ...options.reading import ReadOptions
from ...periods import DAYS
from ...table import Table
from ..columns.headers import says, spelling
from ..formats.dates import day_number, month_number, parse_dates

_NUMBERED = r"(?i)(?:p|t|d|w|wk|m|period|day|week|month)?[ _-]?(-?\d{1,6})(?:\.0)?"
_STRAYS = 0.02  # of the rows: no more than so many can be strays
_FAR = 180  # days, by which those lie at least from the others
_FEWEST_GAPS = 4  # between the other dates, to judge that by
_DENSER = 5  # times as many lines a day
_STRAGGLERS = 0.1  # of the rows


class PeriodColumn(NamedTuple):
    numbers: np.ndarray  # of each row's period; NaN outside `--history`
    unit: str | None  # of those, if the table has dates
    grain: str | None  # the same, dated or not, if they are longer than the plan's and must be spread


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
    header = table.source.headers.get("period", "")
    year = table.text("year").str.extract(r"(\d{4})")[0].fillna("")
    if says(header, "day"):
        unit: str | None = "day"
    elif named_months or says(header, "month"):
        unit = "month"
    else:
        unit = "week" if says(header, "week") else options.period

    if "year" in table and "month" in table and says(header, "day"):
        return year + "-" + _as_numbers(table.text("month")) + "-" + part
    if "year" in table and unit in ("week", "month"):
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


def _stop(table: Table, column: str, text: str, *periods: str) -> None:
    """Asks what a period is."""
    cells = table.text(column)
    raise InputError(table.source.question(column, text, one_of("period", *periods), cells.index[0], cells))


def is_time(header: str) -> bool:
    return (
        bool(re.fullmatch(_NUMBERED, header) or month_number(header))
        or not np.isnan([day_number(header, x) for x in (True, False)]).all()
    )


def with_whole_labels(table: Table, column: str, options: ReadOptions) -> Table:
    """The table in which each label of the `column` names one period by itself. 202503 becomes 2025-03 or 2025-W03."""
    if column == "period":
        table = table.with_columns(period=_whole_labels(table, options))
    text = table.text(column)
    if not text.str.fullmatch(r"(?:19|20)\d\d[0-5]\d").all():
        return table
    separator = "-W" if _weeks_or_months(table, column, options) == "week" else "-"
    return table.with_columns(**{column: text.str[:4] + separator + text.str[4:]})


def period_column(table: Table, column: str, options: ReadOptions, kind: str) -> PeriodColumn:
    """From a `column` of whole labels, which are numbers or dates."""
    if column == "period":
        is_numbered = table.text(column).str.fullmatch(_NUMBERED)
        if is_numbered.mean() > 0.5:
            table.refuse(column, ~is_numbered, lambda v: f"'{v}' is not a period. Number the periods 1, 2, 3.")
            return _numbered_periods(table, column, options)
    days = parse_dates(table, column, options.date_order, required=True)
    if np.isnan(days).all():
        return PeriodColumn(np.zeros(len(days)), None, None)
    days = np.where(np.isnan(days), np.nanmin(days), days).astype(int)
    counts = _in_history(table, column, days, options) if kind == "demand" else days > 0

    period = options.period or "day"
    grain = _grain_of(table.text(column)[counts], days[counts], kind)
    comes_on_those_days = options.period == "day" and kind != "forecast"
    is_spread = DAYS[grain] > DAYS[period] and not comes_on_those_days
    unit = grain if is_spread else period
    _notice_periods(table, days[counts], grain, unit, is_spread, kind)
    numbers = np.where(counts, period_numbers(days, unit), np.nan)
    return PeriodColumn(numbers, unit, grain if is_spread else None)


def _weeks_or_months(table: Table, column: str, options: ReadOptions) -> str:
    """Of labels such as 202503. Months start again after 12."""
    text = table.text(column)
    if (text.str[4:] > "12").any():
        return "week"
    if options.period not in ("week", "month") and text.str[:4].nunique() == 1:
        _stop(table, column, "these could be months or weeks.", "month", "week")
    return "week" if options.period == "week" and text.str[:4].nunique() == 1 else "month"


def _numbered_periods(table: Table, column: str, options: ReadOptions) -> PeriodColumn:
    text = table.text(column)
    numbers = pd.to_numeric(text.str.extract(_NUMBERED)[0], errors="coerce").ffill().fillna(0).to_numpy(float)
    grain = "month" if text.str.startswith("month ").all() else spelling(table.source.headers.get(column, ""))
    period = options.period or "day"
    if grain not in ("week", "month") or grain == period:
        return PeriodColumn(numbers, None, None)
    if DAYS[grain] < DAYS[period]:
        _stop(table, column, f"the history is by {grain}.", grain)
    table.findings.notice(f"{table.source.name}: {_spread_in_words(grain)}")
    return PeriodColumn(numbers, None, grain)


def _in_history(table: Table, column: str, days: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Which rows `--history` keeps. Without it, a few dates far from all others are asked about."""
    span = options.history_days or _span_without_strays(days)
    inside = (span[0] <= days) & (days <= span[1])
    if not inside.any():
        raise InputError(f"{table.source.at(None, column)}: no date lies within --history {options.history}. Widen it.")
    if inside.all():
        return inside
    if options.history is None:
        first = datetime.date.fromordinal(span[0])
        last = datetime.date.fromordinal(span[1])
        since = first if days.min() < span[0] else ""
        until = last if days.max() > span[1] else ""
        answers = [answer("to leave them out", history=f"{since}..{until}"), answer("to keep all", history="..")]
        text = (
            f"these dates are far from the others ({first} to {last}), and the time between would count as no demand."
        )
        table.ask_at_first(column, ~inside, text, answers)
    else:
        table.findings.notice(
            f"{table.source.name}: the dates that count leave out {counted(int((~inside).sum()), 'row')}.",
            remedy=Remedy("history"),
        )
    if table.frame.index.dtype.kind == "i":  # in a wide table, dates may be columns
        table.leave_out(table.frame.index[~inside], "outside --history")
    return inside


def _span_without_strays(days: np.ndarray) -> tuple[int, int]:
    """Without a few dates that are very far off; or else without a few early ones that would add half its length."""
    distinct, counts = np.unique(days, return_counts=True)
    gaps = np.diff(distinct)
    before = np.cumsum(counts)[:-1]
    few = max(1, _STRAYS * len(days))
    early = before <= few
    late = len(days) - before <= few
    first = int(distinct[0])
    last = int(distinct[-1])
    inner = gaps[~early & ~late]
    if len(inner) >= _FEWEST_GAPS:
        far = gaps > max(_FAR, inner.sum() / 4, 10 * inner.max())
        first = int(max(distinct[1:][far & early], default=first))
        last = int(min(distinct[:-1][far & late], default=last))
    return _after_stragglers(days[(first <= days) & (days <= last)]), last


def _after_stragglers(days: np.ndarray) -> int:
    """The first day, or the one on which the lines become many times as frequent, as after a backlog of old orders."""
    distinct, counts = np.unique(days, return_counts=True)
    lines_before = np.cumsum(counts) - counts
    days_before = distinct - distinct[0]
    lacking = days_before / max(1, days_before[-1]) - lines_before / len(days)
    start = np.argmax(np.where(lines_before <= _STRAGGLERS * len(days), lacking, 0))
    days_after = days_before[-1] - days_before[start] + 1
    expected_before = days_before[start] * (len(days) - lines_before[start]) / days_after
    are_sparse = expected_before > _DENSER * (lines_before[start] + 1)
    is_long = days_before[start] > days_after / 2 and len(distinct) - start > _FEWEST_GAPS
    return int(distinct[start if are_sparse and is_long else 0])


def _grain_of(labels: pd.Series, days: np.ndarray, kind: str) -> str:
    """What the rows are totals of: by the form of their labels, or by how far apart their dates are."""
    labels = pd.Series(labels.unique(), dtype="str")
    if labels.str.fullmatch(r"(?i)\d{4}[- ]?w\d\d?").all():
        return "week"
    if labels.str.fullmatch(r"\d{4}[-/.]\d\d?|\d\d?[-/.]\d{4}|[^\W\d]{3,}\W+\d{4}").all():
        return "month"
    distinct = np.unique(days)
    if len(distinct) < (2 if kind == "forecast" else 3):
        return "day"
    month = period_numbers(distinct, "month")
    are_first_days = (month != period_numbers(distinct - 1, "month")).all()
    are_last_days = (month != period_numbers(distinct + 1, "month")).all()
    if are_first_days or are_last_days:
        return "month"
    gaps = np.diff(distinct)
    if not (gaps % 7).any():
        return "week"
    are_a_month_apart = (np.diff(month) == 1).all() and (abs(gaps - 30) <= 2).all()
    return "month" if len(distinct) > 2 and are_a_month_apart else "day"


def _spread_in_words(grain: str) -> str:
    return f"each {grain} is spread over its working days. A lead time without a unit is not in {grain}s (--period)."


def _notice_periods(table: Table, days: np.ndarray, grain: str, unit: str, is_spread: bool, kind: str) -> None:
    first = int(days.min())
    last = int(days.max())
    span = f"{table.source.name}: {kind} from {datetime.date.fromordinal(first)} to {datetime.date.fromordinal(last)}"
    if is_spread:
        table.findings.notice(f"{span}; {_spread_in_words(grain)}")
        return
    edges = period_numbers(np.array([first - 1, first, last, last + 1]), unit)
    is_partial = grain != unit and (edges[0] == edges[1] or edges[2] == edges[3])
    table.findings.notice(
        f"{span} is added up by {unit}"
        + ("; weeks start on Monday" if unit == "week" else "")
        + (f"; the first or last {unit} may be incomplete, and counts as a whole one." if is_partial else "."),
        remedy=Remedy("period"),
    )
