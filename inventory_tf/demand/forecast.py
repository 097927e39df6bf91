"""Demand that has a forecast as its mean."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import Findings, Source, counted, some
from ..notices import Topic, answer
from ..periods import WEEK, weekly_cycle
from .forecaster import Forecaster
from .series import Series

_FEWEST_ERRORS = 4  # periods in both history and forecast from which a spread is measured
_SURE = 2  # standard errors, from which a bias is taken as real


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
    """Warm-up comes before the forecast, and the last levels look beyond it."""
    values = table.values
    length = len(table)
    year = round(periods_per_year)
    repeats = np.flatnonzero((values[1 : length // 2 + 1] == values[0]).all(axis=1)) + 1
    own = next((int(lag) for lag in repeats if np.array_equal(values[lag:], values[:-lag])), None)
    cycle = own or (year if 0 < year <= length else weekly_cycle(year) if length >= WEEK else 1)
    how = "period is taken to hold" if cycle == 1 else f"{cycle} periods are taken to repeat"
    findings.notice(
        f"The forecast has {counted(length, table.unit or 'period')} from {table.label(0)}. "
        f"Before and after it, its first and its last {how}.",
        topic=Topic.DEMAND,
    )
    return Forecast(table, cycle)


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
    """Like `table.values`: the table's std, else past errors, else the item's own spread, scaled to the forecast.

    The `stated_error` is a share of the forecast, for items that have none of those.
    """
    values = table.values
    items = table.items
    with np.errstate(divide="ignore", invalid="ignore"):
        level = values / np.where(mean[items] > 0, mean[items], values.mean(axis=0))
        own = std[items] * np.where(kind[items] == "negative_binomial", np.sqrt(level), level)
    sources = {
        "the square root of the forecast (Poisson)": np.where(kind[items] == "poisson", np.sqrt(values), np.nan),
        "the forecast's std": np.nan if table.std is None else table.std,
        "its errors in the periods that history has too": values * errors,
        "the item's own, in proportion to the forecast": own,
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


def past_errors(findings: Findings, ids: pd.Index, table: Series, history: Series | None) -> np.ndarray:
    """[(bias, spread, doubt), column], from the periods that history has too.

    The bias is demand over the forecast, and 1 unless that is beyond chance. The spread is that of the errors around
    it, over the forecast; NaN if too few are known. The doubt is the standard error of the bias.
    """
    found = np.tile([[1.0], [np.nan], [0.0]], len(table.items))
    if history is None or history.unit != table.unit:
        return found
    first = max(table.first, history.first)
    end = min(table.first + len(table), history.first + len(history))
    if end - first < _FEWEST_ERRORS:
        return found
    _, ours, theirs = np.intersect1d(table.items, history.items, return_indices=True)
    actual = history.usable[first - history.first : end - history.first, theirs]
    count = (~np.isnan(actual)).sum(axis=0)
    planned = table.values[first - table.first : end - table.first, ours] * ~np.isnan(actual)
    usable = (count >= _FEWEST_ERRORS) & planned.any(axis=0)
    ours = ours[usable]
    actual = np.nan_to_num(actual[:, usable])
    planned = planned[:, usable]
    count = count[usable]
    ratio = actual.sum(axis=0) / planned.sum(axis=0)
    doubt = np.sqrt(((actual - ratio * planned) ** 2).sum(axis=0) * count / (count - 1)) / planned.sum(axis=0)
    bias = np.where((abs(ratio - 1) > np.maximum(_SURE * doubt, 0.01)) & (ratio > 0), ratio, 1)
    found[:, ours] = (
        bias,
        np.sqrt(((actual - bias * planned) ** 2).sum(axis=0) / (planned**2).sum(axis=0)),
        doubt / bias,
    )
    for side, word in ((found[0] > 1, "low"), (found[0] < 1, "high")):
        if side.any():
            findings.warn(
                f"the forecast of {some(ids[table.items[side]])} has a bias: it ran "
                f"{abs(1 - 1 / np.median(found[0, side])):.0%} too {word} in the history. The plan takes that to go "
                "on, and allows for it. If the forecast has been corrected, leave out its past periods.",
                Topic.FORECAST_BIAS,
                about=f"{some(ids[table.items[side]])} {word}",
            )
    return found
