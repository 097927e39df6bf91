"""The forecaster: seasons, a smoothed level, and a spread fitted to its past errors. See docs/forecasting.md."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..periods import WEEK, weekly_cycle
from .forecast_errors import PastForecasts, departures, item_scores, scores, spread_of
from .seasons import seasons
from .smoothing import ALL_ITEMS, SETTLING, best_smoothing, level_of, log_losses, smoothed

_YEARS_FOR_A_SEASON = 1.5  # so that some of it can be tried on another year
_WEEKS_FOR_WEEKDAYS = 4
_HELPS = 0.02  # the share of the squared error that a season must save
_LEAST_SHARE = 0.1  # of its mean: an item that has gone quiet may come back
_MISSED_ORDERS = 5  # that a wait would have held, from which it is taken for the time before a launch
_MOST_CELLS = 500_000  # with more, all items share the smoothing that suits a sample, and float32 will do


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Arrays end in the items. In period t from the history's start, demand has the mean level x season[t % cycle]."""

    season: np.ndarray
    has_year: np.ndarray  # which items have a yearly season
    too_short: bool  # for any to have one
    smoothing: np.ndarray
    state: np.ndarray  # after the history: discounted sums of demand, and of the season's factors
    floor: np.ndarray  # the lowest level
    launch: np.ndarray  # the first period that counts
    # These four are those of a `Spread`.
    power: float
    variance: np.ndarray
    common: np.ndarray
    shared: np.ndarray
    ahead: int  # the periods over which errors were measured
    error: float  # mean absolute, over demand
    moving_average_error: float
    by_item: np.ndarray  # see `item_scores`

    @property
    def level(self) -> np.ndarray:
        """The latest mean demand a period, without its season."""
        return np.maximum(level_of(*self.state), self.floor)

    def rolling(self, demand: np.ndarray, first: int | None) -> np.ndarray:
        """The level before these periods of `demand`, and after each.

        They go on from the latest level, and from period `first` of the season. With None they are the history from
        its start, whose first periods tell the level before them.
        """
        phases = ((first or 0) + np.arange(len(demand))) % len(self.season)
        factors = self.season[phases]
        if first is not None:
            levels, _ = smoothed(demand, factors, self.smoothing, self.state)
        else:
            is_launched = np.arange(len(demand))[:, None] >= self.launch
            levels, _ = smoothed(np.where(is_launched, demand, np.nan), factors, self.smoothing)
            levels[0] = levels[min(SETTLING, len(demand))]
        return np.maximum(levels, self.floor)


class _Pattern(NamedTuple):
    """A season, and the smoothing that suits it."""

    season: np.ndarray  # [phase, item]
    past_factors: np.ndarray  # [period of the history, item], each from the other cycles alone
    smoothing: np.ndarray
    has_year: np.ndarray
    peaks: np.ndarray | None = None  # the `departures` of the yearly season


def fit(history: np.ndarray, year: int, lead_time: int) -> Forecaster:
    """The forecaster that would have done best over `lead_time` periods. A year has `year` periods.

    `history` is [period, item], and NaN where demand is unknown.

    >>> fit(np.full((20, 1), 10.0), year=52, lead_time=4).level.round().tolist()
    [10.0]
    """
    sample = slice(None, None, 1 + history.size // _MOST_CELLS)  # of the items
    history = from_launch(np.ascontiguousarray(history, float if sample.step == 1 else np.float32))
    ahead = int(np.clip(lead_time, 2, max(2, len(history) // 4)))
    too_short = len(history) < _YEARS_FOR_A_SEASON * year
    pattern = _by_weekday(history, year, ahead, sample)
    if not too_short and year >= 4:
        pattern = _with_year(pattern, history, year, ahead, sample)

    _, state = smoothed(history, itertools.cycle(pattern.season), pattern.smoothing)
    floor = _LEAST_SHARE * np.nanmean(history, axis=0, dtype=float)
    level = np.maximum(level_of(*state), floor)
    past_levels, _ = smoothed(history, pattern.past_factors, pattern.smoothing)
    past = PastForecasts(history, pattern.past_factors, np.maximum(past_levels, floor.astype(history.dtype)))
    spread = spread_of(past, level, ahead, pattern.peaks)
    error, moving_average_error = scores(PastForecasts(*(values[:, sample] for values in past)), ahead)
    return Forecaster(
        season=pattern.season,
        has_year=pattern.has_year,
        too_short=too_short,
        smoothing=pattern.smoothing,
        state=state,
        floor=floor,
        launch=np.isnan(history).argmin(axis=0),
        power=spread.power,
        variance=spread.variance,
        common=spread.common,
        shared=spread.shared,
        ahead=ahead,
        error=error,
        moving_average_error=moving_average_error,
        by_item=item_scores(past, ahead),
    )


def _by_weekday(history: np.ndarray, year: int, ahead: int, sample: slice) -> _Pattern:
    """The pattern of the weekdays, if periods are days; otherwise a season of ones."""
    size = history.shape[1]
    window = _WEEKS_FOR_WEEKDAYS * WEEK
    if weekly_cycle(year) > 1 and len(history) >= window:
        season, past_factors = seasons(history, WEEK, window)
    else:
        season = np.ones((1, size))
        past_factors = np.ones_like(history)
    smoothing = best_smoothing(history, past_factors, ahead, sample)
    return _Pattern(season, past_factors, smoothing, has_year=np.zeros(size, dtype=bool))


def _with_year(weekly: _Pattern, history: np.ndarray, year: int, ahead: int, sample: slice) -> _Pattern:
    """The `weekly` pattern times a yearly season, for the items whose past errors that would have cut."""
    days = weekly_cycle(year)
    by_week, past_by_week = seasons(_by_week(history, weekly.past_factors, days), year // days)
    yearly = by_week.repeat(days, axis=0)
    past_factors = weekly.past_factors * past_by_week.repeat(days, axis=0)[: len(history)]
    smoothing = best_smoothing(history, past_factors, ahead, sample)

    loss_without = log_losses(history, weekly.past_factors, [weekly.smoothing], ahead)[0]
    loss_with = log_losses(history, past_factors, [smoothing], ahead)[0]
    gain = loss_without - loss_with
    has_year = (gain + ALL_ITEMS * gain.mean()) / (1 + ALL_ITEMS) > _HELPS
    if not has_year.any():
        return weekly
    return _Pattern(
        season=np.where(has_year, yearly, 1) * np.resize(weekly.season, yearly.shape),
        past_factors=np.where(has_year, past_factors, weekly.past_factors),
        smoothing=np.where(has_year, smoothing, weekly.smoothing),
        has_year=has_year,
        peaks=has_year * departures(yearly).astype(history.dtype),
    )


def from_launch(history: np.ndarray) -> np.ndarray:
    """The history with NaN before an item's first demand, if so long a wait for it would be a rare chance."""
    is_sold = history > 0
    first_sale = is_sold.argmax(axis=0)
    orders_a_period = (is_sold.sum(axis=0) - 1) / (len(history) - first_sale)
    is_waiting = (np.arange(len(history))[:, None] < first_sale) & ~np.isnan(history)
    was_launched_then = is_waiting.sum(axis=0) * orders_a_period > _MISSED_ORDERS
    return np.where(is_waiting & was_launched_then, np.nan, history)


def _by_week(history: np.ndarray, weekday_factors: np.ndarray, days: int) -> np.ndarray:
    """Each week's demand for a mean day. NaN for a week of which no more than a day is known."""
    if days == 1:
        return history
    starts = np.arange(0, len(history), days)
    demand = np.add.reduceat(np.nan_to_num(history), starts)
    known_days = np.add.reduceat(weekday_factors * ~np.isnan(history), starts)
    return demand / np.where(known_days > 1, known_days, np.nan)
