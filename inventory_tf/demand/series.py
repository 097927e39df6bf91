"""History and forecasts as matrices of periods by items."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .. import limits
from ..errors import counted, some
from ..notices import Remedy
from ..periods import WEEK
from ..table import Table

EPOCH = datetime.date(1970, 1, 1).toordinal()


@dataclass(frozen=True, eq=False)
class Series:
    values: np.ndarray  # [period, column]; NaN before an item's launch and after its end
    items: np.ndarray  # the position of each column among the network's items
    first: int = 0  # the number of the first period; for dates, as `period_numbers` counts
    unit: str | None = None  # "day", "week" or "month", if the table had dates
    std: np.ndarray | None = None  # like `values`, where a forecast gives one
    common_error: np.ndarray | None = None  # by column: the part of a forecast's relative error that lasts
    sold_out: np.ndarray | None = None  # like `values`: where a history shows sales, and not all the demand
    grain: str | None = None  # "week" or "month", if it was given by longer periods than the plan's

    def __len__(self) -> int:
        return len(self.values)

    def head(self, periods: int) -> Series:
        sold_out = None if self.sold_out is None else self.sold_out[:periods]
        return replace(self, values=self.values[:periods], sold_out=sold_out)

    def shared_periods(self, other: Series) -> range:
        """The numbers of the periods that both have."""
        return range(max(self.first, other.first), min(self.first + len(self), other.first + len(other)))

    def rows_of(self, periods: range) -> slice:
        """The rows of the periods with these numbers."""
        return slice(periods.start - self.first, periods.stop - self.first)

    @property
    def usable(self) -> np.ndarray:
        """The values, with NaN where stock ran out; but not for an item that would be left without any demand."""
        if self.sold_out is None:
            return self.values
        has_other_demand = ((self.values > 0) & ~self.sold_out).any(axis=0)
        return np.where(self.sold_out & has_other_demand, np.nan, self.values)

    def dates(self, start: int, count: int) -> pd.DatetimeIndex | None:
        """The first days of `count` periods, from the one at index `start` on. None if the table had no dates."""
        if self.unit is None:
            return None
        days = first_days(self.first + start + np.arange(count), self.unit)
        return pd.DatetimeIndex((days - EPOCH).astype("datetime64[D]"))

    def label(self, index: int) -> str:
        dates = self.dates(index, 1)
        return f"period {self.first + index}" if dates is None else str(dates[0].date())


def period_numbers(days: np.ndarray, unit: str) -> np.ndarray:
    """The number of the period that each day is in. Days are ordinals, and weeks start on Monday, as day 1 does.

    >>> period_numbers(np.array([1, 7, 8]), "week").tolist()
    [0, 0, 1]
    """
    if unit == "month":
        return (days - EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(int)
    return (days - 1) // WEEK if unit == "week" else days


def first_days(periods: np.ndarray, unit: str) -> np.ndarray:
    """The ordinal of the day with which each numbered period starts.

    >>> first_days(np.array([0, 1]), "week").tolist()
    [1, 8]
    """
    if unit == "month":
        return periods.astype("datetime64[M]").astype("datetime64[D]").astype(int) + EPOCH
    return WEEK * periods + 1 if unit == "week" else periods


def history_series(table: Table, items: pd.Index) -> Series | None:
    """Sums a (period, item, quantity) table. None if it is unusable, which is then among the problems."""
    findings = table.findings
    name = table.source.name
    found = _sums(table, items, strict=False)
    if found is None:
        return None
    series, quantity = found
    known = ~np.isnan(series.values)
    blank = int(np.isnan(quantity).sum())
    if blank and not table.blanks_are_missing:
        findings.notice(
            f"{name}: {counted(blank, 'row')} without a quantity counted as zero.", remedy=Remedy("blank_demand")
        )
    empty = int((~known.any(axis=1)).sum())
    if empty:
        findings.notice(
            f"{name}: {empty:,} of {len(series):,} {series.unit or 'period'}s have no row and count as zero demand."
        )
    if table.is_movements:
        return replace(series, values=_without_reversals(series.values))
    returns = int((quantity < 0).sum())
    if returns:
        findings.notice(
            f"{name}: {counted(returns, 'return')} (negative quantity) netted against the same item and "
            "period; a period that ends below zero counts as zero."
        )
    values = np.maximum(np.nan_to_num(series.values), 0)
    if table.blanks_are_missing:
        values[~in_life(known) & known.any(axis=0)] = np.nan
        _notice_lives(table, items[series.items], values, known)
    return replace(series, values=values)


def _without_reversals(movements: np.ndarray) -> np.ndarray:
    """Each negative movement takes back the latest demand before it, so that the running total never falls.

    >>> _without_reversals(np.array([5, 3, -4, 2])).tolist()
    [4, 0, 0, 2]
    """
    totals = np.nancumsum(movements, axis=0)
    least_from_here = np.minimum.accumulate(totals[::-1])[::-1]
    return np.diff(least_from_here.clip(0), axis=0, prepend=0)


def with_stockouts(history: Series | None, table: Table, items: pd.Index) -> Series | None:
    """The history with `sold_out`, from a table whose quantity is 1 where an item was in stock and 0 where not."""
    name = table.source.name
    was_out = 1 - table.numbers("quantity").clip(0, 1)
    if history is None:
        table.findings.problem(f"{name}: it says when a history had stock, and there is none. Pass --demand too.")
        return None
    found = _sums(replace(table, frame=table.frame.assign(quantity=was_out)), items, strict=False)
    if found is None:
        return history
    stockouts, _ = found
    periods = history.shared_periods(stockouts)
    if stockouts.unit != history.unit or not periods:
        table.findings.problem(f"{name}: none of its periods is in the history. Name them alike.")
        return history
    _, in_history, in_table = np.intersect1d(history.items, stockouts.items, return_indices=True)
    sold_out = np.zeros(history.values.shape, dtype=bool)
    sold_out[history.rows_of(periods), in_history] = stockouts.values[stockouts.rows_of(periods), in_table] > 0
    table.findings.notice(f"{name}: {sold_out.mean():.1%} of the history had no stock, and is not learnt from.")
    return replace(history, sold_out=sold_out)


def _notice_lives(table: Table, ids: pd.Index, values: np.ndarray, known: np.ndarray) -> None:
    notice = table.findings.notice
    name = table.source.name
    new = np.isnan(values[0])
    if new.any():
        notice(
            f"{name}: blank cells before the first figure of {some(ids[new])} are left out.",
            remedy=Remedy("blank_demand"),
        )
    ended = np.isnan(values[-1])
    if ended.any():
        table.findings.warn(
            f"{name}: blank cells after the last figure of {some(ids[ended])} are left out, "
            "so stock is still planned. Remove the rows of items that have ended.",
            remedy=Remedy("blank_demand"),
        )
    zeros = int((~known & ~np.isnan(values)).sum())
    if zeros:
        notice(f"{name}: {counted(zeros, 'other blank cell')} counted as zero.")


def forecast_series(table: Table, items: pd.Index) -> Series | None:
    """Unlike history, a forecast may name no unknown item and have no gap."""
    findings = table.findings
    name = table.source.name
    found = _sums(table, items, strict=True)
    if found is None:
        return None
    series, _ = found
    known = ~np.isnan(series.values)
    gaps = ~known & (in_life(known) | ~known.any(axis=1, keepdims=True))
    for column in np.flatnonzero(gaps.any(axis=0)):
        findings.problem(
            f"{name}: the forecast of '{items[series.items[column]]}' has a gap at "
            f"{series.label(int(gaps[:, column].argmax()))}. Give every period a quantity, 0 if there is no demand."
        )
    short = ~known.all(axis=0)
    if short.any():
        findings.notice(f"{name}: the forecast of {some(items[series.items[short]])} is 0 before and after its rows.")
    return replace(series, values=np.nan_to_num(series.values))


def in_life(known: np.ndarray) -> np.ndarray:
    """From each column's first entry to its last."""
    return np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]


def _sums(table: Table, items: pd.Index, strict: bool) -> tuple[Series, np.ndarray] | None:
    """The series, NaN where there is no quantity, and the quantities that went into it."""
    findings = table.findings
    name = table.source.name
    if not table.require("period", "item", "quantity"):
        return None
    period = table.numbers("period", required=True, signed=True)
    table.refuse("period", period % 1 > 0, lambda v: f"{v} is not a whole period. Number the periods 1, 2, 3.")
    quantity = table.numbers("quantity", signed=not strict)
    position = _positions(table, items, strict)
    usable = (position >= 0) & np.isfinite(period)
    if not usable.any():
        return None
    first = np.nanmin(period)
    span = np.nanmax(period) - np.nanmin(period) + 1
    columns, column = np.unique(position[usable], return_inverse=True)
    if span > limits.HORIZON or span * len(columns) > limits.HISTORY_CELLS or abs(first) > 2**53:
        findings.problem(
            f"{name}: it spans {span:,.0f} periods, beyond the limit. "
            "Look for a mistyped date or period, or use a longer --period."
        )
        return None
    cell = (period[usable] - first).astype(int) * len(columns) + column
    shape = (int(span), len(columns))

    def total(values: np.ndarray) -> np.ndarray:
        """[period, column], and NaN where no row gives a value."""
        is_given = ~np.isnan(values)
        sums = np.bincount(cell[is_given], values[is_given], shape[0] * shape[1])
        counts = np.bincount(cell[is_given], minlength=len(sums))
        return np.where(counts > 0, sums, np.nan).reshape(shape)

    std = np.sqrt(total(table.numbers("std")[usable] ** 2)) if "std" in table else None
    common = None
    if "common_error" in table:
        common = pd.Series(table.numbers("common_error")[usable]).groupby(column).mean().fillna(0).to_numpy()
    series = Series(total(quantity[usable]), columns, int(first), table.period_unit, std, common, grain=table.grain)
    return series, quantity[usable]


def _positions(table: Table, items: pd.Index, strict: bool) -> np.ndarray:
    """The position of each row's item, or -1. An unknown item is refused if `strict`, and else left out."""
    findings = table.findings
    name = table.source.name
    ids = table.ids("item")
    position = items.get_indexer(ids)
    is_unknown = (position < 0) & (ids != "")
    if strict:
        message = "unknown item '{}'. Add it to the items, or remove it from the forecast."
        table.refuse("item", is_unknown & ~ids.duplicated(), message.format, ids)
    elif is_unknown.any():
        unknown = ids[is_unknown].unique()
        refuse_near_misses(table, pd.Index(unknown), items)
        if (position < 0).all():
            findings.problem(f"{name}: none of its items ({some(unknown)}) is in the items. Correct the ids.")
        findings.notice(f"{name}: left out {counted(len(unknown), 'item')} not in the items ({some(unknown)}).")
        if table.source.headers.get("item"):  # otherwise the items are columns
            table.leave_out(table.frame.index[is_unknown], "of unknown items")
    return position


def refuse_near_misses(table: Table, unknown: pd.Index, items: pd.Index) -> None:
    """An id that lost its leading zeros, or its letter case, is no other item: dropping it would lose demand."""

    def loosely(ids: pd.Index) -> pd.Index:
        return ids.str.normalize("NFKC").str.lower().str.strip(". ").str.lstrip("0")

    meant = dict(zip(loosely(items), items, strict=True))
    near = {typed: meant[key] for typed, key in zip(unknown, loosely(unknown), strict=True) if key in meant}
    ids = table.text("item")
    first = ids.isin(list(near)) & ~ids.duplicated()
    table.refuse("item", first, lambda v: f"'{v}' is unknown, but '{near[v]}' is an item. Spell them alike.", ids)
