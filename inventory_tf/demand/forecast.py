"""Demand that has a forecast as its mean."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import Findings, Source, counted, some
from ..notices import Topic, answer
from ..periods import WEEK, weekly_cycle
from .forecaster import Forecaster
from .series import Series

_FEWEST_ERRORS = 4  # periods in both history and forecast from which a spread is measured
_SURE = 2  # standard errors, from which a bias is taken as real
_LEAST_BIAS = 0.01  # of the forecast


@dataclass(frozen=True, eq=False)
class Forecast:
    table: Series  # with a std for every cell
    cycle: int  # it goes on, both ways, by repeating this many of its periods
    start: int = 0  # the index of the first counted period
    bias: np.ndarray | float = 1  # by column: mean demand over the forecast
    model: Forecaster | None = None  # if it was made from the history

    @property
    def std(self) -> np.ndarray:
        return np.asarray(self.table.std)

    def rows(self, first: int, count: int) -> np.ndarray:
        """The table's row for each of `count` periods; period 0 is the first counted one."""
        index = self.start + first + np.arange(count)
        length = len(self.table)
        later = length - self.cycle + (index - length) % self.cycle
        return np.where(index < 0, index % self.cycle, np.where(index < length, index, later))


def continued(findings: Findings, table: Series, periods_per_year: float) -> Forecast:
    """The forecast, going on both ways: the warm-up comes before it, and the last levels look beyond it."""
    cycle = _cycle_of(table.values, round(periods_per_year))
    how = "period is taken to hold" if cycle == 1 else f"{cycle} periods are taken to repeat"
    findings.notice(
        f"The forecast has {counted(len(table), table.unit or 'period')} from {table.label(0)}. "
        f"Before and after it, its first and its last {how}.",
        topic=Topic.DEMAND,
    )
    return Forecast(table, cycle)


def _cycle_of(values: np.ndarray, year: int) -> int:
    """The periods after which a forecast repeats exactly; or else a year, a week or 1, the longest that it holds.

    >>> _cycle_of(np.array([[1], [2], [1], [2]]), year=12), _cycle_of(np.arange(15)[:, None], year=12)
    (2, 12)
    """
    length = len(values)
    is_like_first = (values[1 : length // 2 + 1] == values[0]).all(axis=1)
    for lag in np.flatnonzero(is_like_first) + 1:
        if np.array_equal(values[lag:], values[:-lag]):
            return int(lag)
    if 0 < year <= length:
        return year
    return weekly_cycle(year) if length >= WEEK else 1


def spreads(
    findings: Findings,
    ids: pd.Index,
    table: Series,
    mean: np.ndarray,
    std: np.ndarray,
    kind: np.ndarray,
    errors: np.ndarray,
    stated_error: float | None,
) -> np.ndarray:
    """The standard deviation of demand around the forecast, like `table.values` and in the same unit.

    It is the table's std, or else comes from past `errors`, or else is the item's `std`, scaled to the forecast. The
    `stated_error` is for items that have none of those. Both kinds of error are shares of the forecast.
    """
    values = table.values
    items = table.items
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = values / np.where(mean[items] > 0, mean[items], values.mean(axis=0))
        scaled_std = std[items] * np.where(kind[items] == "negative_binomial", np.sqrt(growth), growth)
    sources = {
        "the square root of the forecast (Poisson)": np.where(kind[items] == "poisson", np.sqrt(values), np.nan),
        "the forecast's std": np.nan if table.std is None else table.std,
        "its errors in the periods that history has too": values * errors,
        "the item's own, in proportion to the forecast": scaled_std,
        "the stated share of the forecast": values * (np.nan if stated_error is None else stated_error),
    }
    spread = np.where(values == 0, 0, np.nan)
    for meaning, source in sources.items():
        used = np.isnan(spread) & ~np.isnan(source)
        if used.any():
            spread = np.where(used, source, spread)
            findings.notice(f"The spread of {counted(int(used.any(axis=0).sum()), 'forecast item')} is {meaning}.")
    certain = np.isnan(spread).any(axis=0)
    if certain.any():
        text = (
            f"nothing says how wrong it can be for {some(ids[items[certain]])}, and that sets the safety stock. "
            "Add a std column to it, a demand_std to the items, or history."
        )
        answers = [
            answer("a period's usual error over its forecast, such as 0.3", "SHARE", forecast_error="SHARE"),
            answer("if these are firm orders", forecast_error="0"),
        ]
        findings.problem(Source("The forecast", kind="forecast").question(None, text, answers))
    return np.nan_to_num(spread)


class PastErrors(NamedTuple):
    """How a forecast did in the periods that the history has too. Each is by its column, as a share of it."""

    bias: np.ndarray  # demand over the forecast; 1 unless that is beyond chance
    spread: np.ndarray  # of the errors around that; NaN if too few are known
    doubt: np.ndarray  # the standard error of the bias


def past_errors(findings: Findings, ids: pd.Index, table: Series, history: Series | None) -> PastErrors:
    """A forecast of 100 a period that met demand of 110, 130, 110 and 130 has a bias of 1.2 and a spread of 0.1."""
    size = len(table.items)
    errors = PastErrors(bias=np.ones(size), spread=np.full(size, np.nan), doubt=np.zeros(size))
    if history is None or history.unit != table.unit:
        return errors
    periods = table.shared_periods(history)
    if len(periods) < _FEWEST_ERRORS:
        return errors

    _, columns, in_history = np.intersect1d(table.items, history.items, return_indices=True)
    actual = history.usable[history.rows_of(periods), in_history]
    count = (~np.isnan(actual)).sum(axis=0)
    expected = table.values[table.rows_of(periods), columns] * ~np.isnan(actual)
    is_usable = (count >= _FEWEST_ERRORS) & expected.any(axis=0)
    columns = columns[is_usable]
    actual = np.nan_to_num(actual[:, is_usable])
    expected = expected[:, is_usable]
    count = count[is_usable]

    ratio = actual.sum(axis=0) / expected.sum(axis=0)
    squares = ((actual - ratio * expected) ** 2).sum(axis=0)
    standard_error = np.sqrt(squares * count / (count - 1)) / expected.sum(axis=0)
    is_biased = (abs(ratio - 1) > np.maximum(_SURE * standard_error, _LEAST_BIAS)) & (ratio > 0)
    bias = np.where(is_biased, ratio, 1)
    errors.bias[columns] = bias
    errors.spread[columns] = np.sqrt(((actual - bias * expected) ** 2).sum(axis=0) / (expected**2).sum(axis=0))
    errors.doubt[columns] = standard_error / bias
    _warn_of_bias(findings, ids[table.items], errors.bias)
    return errors


def _warn_of_bias(findings: Findings, ids: pd.Index, bias: np.ndarray) -> None:
    for word, is_so in {"low": bias > 1, "high": bias < 1}.items():
        if is_so.any():
            share_of_demand = abs(1 - 1 / np.median(bias[is_so]))
            findings.warn(
                f"the forecast of {some(ids[is_so])} has a bias: it ran {share_of_demand:.0%} too {word} in the "
                "history. The plan takes that to go on, and allows for it. If the forecast has been corrected, leave "
                "out its past periods.",
                Topic.FORECAST_BIAS,
                about=f"{some(ids[is_so])} {word}",
            )
