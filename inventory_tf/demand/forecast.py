"""Demand that has a forecast as its mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import Findings, counted, some
from .series import Series

_FEWEST_ERRORS = 4  # periods in both history and forecast from which a spread is measured


@dataclass(frozen=True, eq=False)
class Forecast:
    table: Series  # with a std for every cell
    cycle: int  # it goes on, both ways, by repeating this many of its periods
    start: int = 0  # the index of the first counted period

    @property
    def std(self) -> np.ndarray:
        return np.asarray(self.table.std)

    def rows(self, first: int, count: int) -> np.ndarray:
        """The table's row for each of `count` periods; period 0 is the first counted one."""
        index, length = self.start + first + np.arange(count), len(self.table)
        later = length - self.cycle + (index - length) % self.cycle
        return np.where(index < 0, index % self.cycle, np.where(index < length, index, later))


def continued(findings: Findings, table: Series, periods_per_year: float) -> Forecast:
    """Warm-up comes before the forecast, and the last levels look beyond it."""
    values, length, year = table.values, len(table), round(periods_per_year)
    repeats = np.flatnonzero((values[1 : length // 2 + 1] == values[0]).all(axis=1)) + 1
    own = next((int(lag) for lag in repeats if np.array_equal(values[lag:], values[:-lag])), None)
    cycle = own or (year if 0 < year <= length else 7 if year == 365 and length >= 7 else 1)
    how = "period is taken to hold" if cycle == 1 else f"{cycle} periods are taken to repeat"
    findings.notice(
        f"The forecast has {counted(length, 'period')} from {table.label(0)}. "
        f"Before and after it, its first and its last {how}."
    )
    return Forecast(table, cycle)


def spreads(
    findings: Findings,
    ids: pd.Index,
    table: Series,
    history: Series | None,
    mean: np.ndarray,
    std: np.ndarray,
    kind: np.ndarray,
) -> np.ndarray:
    """Like `table.values`: the table's std, else past errors, else the item's own spread, scaled to the forecast."""
    values, items = table.values, table.items
    with np.errstate(divide="ignore", invalid="ignore"):
        level = values / np.where(mean[items] > 0, mean[items], values.mean(axis=0))
        own = std[items] * np.where(kind[items] == "negative_binomial", np.sqrt(level), level)
    sources = {
        "the square root of the forecast (Poisson)": np.where(kind[items] == "poisson", np.sqrt(values), np.nan),
        "the forecast's std": np.nan if table.std is None else table.std,
        "its errors in the periods that history has too": values * _relative_errors(table, history),
        "the item's own, in proportion to the forecast": own,
    }
    spread = np.where(values == 0, 0, np.nan)
    for meaning, source in sources.items():
        if (used := np.isnan(spread) & ~np.isnan(source)).any():
            spread = np.where(used, source, spread)
            findings.notice(f"The spread of {counted(int(used.any(axis=0).sum()), 'forecast item')} is {meaning}.")
    if (certain := np.isnan(spread).any(axis=0)).any():
        findings.warn(
            f"nothing says how wrong the forecast of {some(ids[items[certain]])} can be, so it is taken as "
            "certain. Add a std column to it, a demand_std to the items, or history."
        )
    return np.nan_to_num(spread)


def _relative_errors(table: Series, history: Series | None) -> np.ndarray:
    """By column of the forecast: the root mean square error over that of the forecast; NaN if too few are known."""
    errors = np.full(len(table.items), np.nan)
    if history is None or history.unit != table.unit:
        return errors
    first, end = max(table.first, history.first), min(table.first + len(table), history.first + len(history))
    if end - first >= _FEWEST_ERRORS:
        _, ours, theirs = np.intersect1d(table.items, history.items, return_indices=True)
        planned = table.values[first - table.first : end - table.first, ours]
        actual = history.values[first - history.first : end - history.first, theirs]
        known = ~np.isnan(actual)
        size = (planned**2 * known).sum(axis=0)
        usable = (known.sum(axis=0) >= _FEWEST_ERRORS) & (size > 0)
        errors[ours] = np.sqrt(np.nansum((actual - planned) ** 2, axis=0) / np.where(usable, size, np.nan))
    return errors
