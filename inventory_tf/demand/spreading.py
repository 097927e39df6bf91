"""A history or forecast by week or month, spread over its working days.

An even spread would hide most of the risk: five days would vary by 5/30 of a month's standard deviation, where
independent days vary by the root of 5/30. So a history's totals are split at random, as independent days would have
split them. Every total stays as it was.
"""

import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .series import Series, first_days, period_numbers

_STEADY = 1e9  # the largest shape of a total: beyond it, the split is even anyway


class Periods(NamedTuple):
    """What a plan's periods are."""

    unit: str = "day"
    working_days: tuple[int, ...] = tuple(range(7))  # from Monday as 0


class _Days(NamedTuple):
    """Each is by day, over all periods of a series."""

    ordinal: np.ndarray
    row: np.ndarray  # of the series
    is_working: np.ndarray


def _days_of(series: Series, periods: Periods) -> _Days:
    assert series.grain is not None
    starts = first_days(series.first + np.arange(len(series) + 1), series.grain)
    ordinal = np.arange(starts[0], starts[-1])
    row = np.repeat(np.arange(len(series)), np.diff(starts))
    return _Days(ordinal, row, np.isin((ordinal - 1) % 7, periods.working_days))


def _by_period(series: Series, days: _Days, periods: Periods, **by_day: np.ndarray | None) -> Series:
    """The series with these fields added up by the plan's period. Variances are given for `std`."""
    numbers = period_numbers(days.ordinal, periods.unit)
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))
    sums = {name: np.add.reduceat(values, starts) for name, values in by_day.items() if values is not None}
    return replace(
        series,
        values=sums["values"],
        first=int(numbers[0]),
        unit=None if series.unit is None else periods.unit,
        std=np.sqrt(sums["std"]) if "std" in sums else None,
        sold_out=sums["sold_out"] > 0 if "sold_out" in sums else None,
    )


def spread_forecast(series: Series, periods: Periods) -> Series:
    """Evenly. Each of n working days gets 1/n of the period's quantity, and 1/n of its variance."""
    if series.grain is None:
        return series
    days = _days_of(series, periods)
    share = (days.is_working / np.bincount(days.row, days.is_working)[days.row])[:, None]
    variance = None if series.std is None else series.std[days.row] ** 2 * share
    return _by_period(series, days, periods, values=series.values[days.row] * share, std=variance)


def spread_history(series: Series, periods: Periods, ids: pd.Index) -> Series:
    """At random, from a seed that only the item's id decides. Whole totals are split into whole numbers."""
    if series.grain is None:
        return series
    days = _days_of(series, periods)
    starts = np.flatnonzero(np.diff(days.row, prepend=-1))
    working_days = np.bincount(days.row, days.is_working)[days.row]
    values = np.empty((len(series.items), len(days.row)))
    for column, item in enumerate(ids[series.items]):
        totals = series.values[:, column]
        generator = np.random.default_rng(zlib.crc32(item.encode(errors="replace")))
        weights = (generator.standard_gamma(_shape(totals) / working_days) + 1e-300) * days.is_working
        shares = weights / np.add.reduceat(weights, starts)[days.row]
        values[column] = _split(totals, shares, days.row)
    sold_out = None if series.sold_out is None else series.sold_out[days.row].astype(int)
    return _by_period(series, days, periods, values=values.T, sold_out=sold_out)


def _shape(totals: np.ndarray) -> float:
    """Mean squared over variance. Only what changes from one period to the next counts, and not a trend or season.

    If n independent gamma days add up to a total of shape k, their shares of it are Dirichlet with k/n each.
    """
    known = totals[~np.isnan(totals)]
    if len(known) < 2:
        return 1.0
    variance = min(known.var(ddof=1), np.mean(np.diff(known) ** 2) / 2)
    return float(np.clip(known.mean() ** 2 / max(variance, 1e-300), 0.01, _STEADY))


def _split(totals: np.ndarray, shares: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Each day's share of the total of its `row`. Rounding the running sum keeps whole totals whole and exact.

    >>> _split(np.array([10.0]), np.array([0.33, 0.33, 0.34]), np.zeros(3, int)).tolist()
    [3.0, 4.0, 3.0]
    """
    values = totals[row] * shares
    has_fractions = (np.nan_to_num(totals) % 1).any()
    if has_fractions:
        return values
    whole = np.diff(np.nancumsum(values).round(), prepend=0)
    return np.where(np.isnan(values), np.nan, whole)
