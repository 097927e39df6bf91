"""The forecaster: seasons, a smoothed level, and a spread fitted to its own past errors. See docs/demand.md."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..periods import WEEK, weekly_cycle
from .borrowing import borrowed
from .seasons import running_totals, seasons

_SMOOTHINGS = np.array([0.8, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.005])
_USUAL = 0.5  # where the past cannot tell them apart
_YEARS_FOR_A_SEASON = 1.5  # so that some of it can be tried on another year
_HELPS = 0.02  # the share of the squared error that a season must save
_ALL_ITEMS = 4  # the weight of all items' errors in a choice for one, beside its own
_LEAST_SHARE = 0.1  # of its mean: an item that has gone quiet may come back
_DOUBT = 3  # degrees of freedom that fitting takes from the errors
_BY_ALL_ERRORS = 0.25
_MOST_GROWTH = 20  # of the variance, from the rest of the year to its peaks
_SETTLING = 4  # periods after a launch whose errors do not count
_MOST_CELLS = 500_000  # with more, all items share the smoothing that suits a sample, and float32 will do


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Arrays end in the items. In period t from the history's start, demand has the mean level x season[t % cycle]."""

    season: np.ndarray
    has_year: np.ndarray  # which items have a yearly season
    too_short: bool  # for any to have one
    smoothing: np.ndarray
    state: np.ndarray  # after the history: discounted sums of demand, and of the season's factors
    floor: np.ndarray
    launch: np.ndarray  # the first period that counts
    # Errors. One period's variance is `variance` x its mean ** `power`, and the rest is common to a scenario's periods.
    power: float
    variance: np.ndarray  # [period of the season or 1, item]: the height of a peak is in more doubt than the rest
    common: np.ndarray  # a coefficient of variation
    shared: np.ndarray  # the share of its square that all items have in common
    ahead: int  # the periods over which errors were measured
    error: float  # mean absolute, over demand
    moving_average_error: float
    by_item: np.ndarray  # [error and bias, and the same of a naive forecast; item], over demand

    @property
    def level(self) -> np.ndarray:
        return np.maximum(self.state[0] / np.maximum(self.state[1], 1e-9), self.floor)

    def rolling(self, demand: np.ndarray, first: int | None) -> np.ndarray:
        """The level before these periods and after each. They go on from the latest level, and from period `first` of
        the season; or with None they are the history from its start, whose first periods tell the level before them."""
        factors = self.season[((first or 0) + np.arange(len(demand))) % len(self.season)]
        if first is not None:
            return np.maximum(_smoothed(demand, factors, self.smoothing, self.state)[0], self.floor)
        launched = np.arange(len(demand))[:, None] >= self.launch
        levels = _smoothed(np.where(launched, demand, np.nan), factors, self.smoothing)[0]
        levels[0] = levels[min(_SETTLING, len(demand))]
        return np.maximum(levels, self.floor)


def fit(history: np.ndarray, year: int, lead_time: int) -> Forecaster:
    """`history` is [period, item], and NaN where demand is unknown."""
    sample = slice(None, None, 1 + history.size // _MOST_CELLS)
    history = np.ascontiguousarray(history, float if sample.step == 1 else np.float32)
    history, ahead = from_launch(history), int(np.clip(lead_time, 2, max(2, len(history) // 4)))
    season = np.ones((1, history.shape[1]))
    past = np.ones_like(history)
    days = weekly_cycle(year)
    if days > 1 and len(history) >= 4 * WEEK:
        season, past = seasons(history, WEEK, 4 * WEEK)
    smoothing = _best_smoothing(history, past, ahead, sample)
    has_year = np.zeros(history.shape[1], dtype=bool)
    too_short = len(history) < _YEARS_FOR_A_SEASON * year
    peaks = None
    if not too_short and year >= 4:
        yearly, crossed = (part.repeat(days, axis=0) for part in seasons(_by_week(history, past, days), year // days))
        crossed = past * crossed[: len(history)]
        other = _best_smoothing(history, crossed, ahead, sample)
        gain = _log_losses(history, past, [smoothing], ahead)[0] - _log_losses(history, crossed, [other], ahead)[0]
        has_year = (gain + _ALL_ITEMS * gain.mean()) / (1 + _ALL_ITEMS) > _HELPS
        if has_year.any():
            season = np.where(has_year, yearly, 1) * np.resize(season, yearly.shape)
            past = np.where(has_year, crossed, past)
            smoothing = np.where(has_year, other, smoothing)
            peaks = has_year * _departures(yearly).astype(history.dtype)
    state = _smoothed(history, itertools.cycle(season), smoothing)[1]
    floor = _LEAST_SHARE * np.nanmean(history, axis=0, dtype=float)
    level = np.maximum(state[0] / np.maximum(state[1], 1e-9), floor)
    levels = np.maximum(_smoothed(history, past, smoothing)[0], floor.astype(history.dtype))
    errors = _spread(history, past, levels, level, ahead, peaks)
    scores = _scores(history[:, sample], past[:, sample], levels[:, sample], ahead)
    by_item = _item_scores(history, past, levels, ahead)
    return Forecaster(
        season,
        has_year,
        too_short,
        smoothing,
        state,
        floor,
        np.isnan(history).argmin(axis=0),
        *errors,
        ahead,
        *scores,
        by_item,
    )


def from_launch(history: np.ndarray) -> np.ndarray:
    """With NaN before an item's first demand, if so long a wait for it would be a rare chance."""
    sold = history > 0
    first = sold.argmax(axis=0)
    orders = sold.sum(axis=0)
    wait = (np.arange(len(history))[:, None] < first) & ~np.isnan(history)
    rate = (orders - 1) / (len(history) - first)
    return np.where(wait & (wait.sum(axis=0) * rate > 5), np.nan, history)


def _by_week(history: np.ndarray, weekdays: np.ndarray, days: int) -> np.ndarray:
    if days == 1:
        return history
    starts = np.arange(0, len(history), days)
    demand, weight = (np.add.reduceat(part, starts) for part in (np.nan_to_num(history), weekdays * ~np.isnan(history)))
    return demand / np.where(weight > 1, weight, np.nan)


def _smoothed(
    demand: np.ndarray, factors: Iterable[np.ndarray], smoothing: np.ndarray, state: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Exponential smoothing as a ratio of two discounted sums, which needs no starting value and skips what is
    unknown. Returns the level before the first period and after each, and the last sums."""
    top, bottom = np.zeros((2, demand.shape[1]), demand.dtype) if state is None else state
    smoothing = smoothing.astype(demand.dtype)
    least = demand.dtype.type(0.1)
    levels = np.empty((len(demand) + 1, demand.shape[1]), demand.dtype)
    levels[0] = top / np.maximum(bottom, 1e-9)
    for t, (seen, factor) in enumerate(zip(demand, factors, strict=False)):
        known = seen == seen
        factor = np.maximum(factor, least * (seen > 0), dtype=demand.dtype) * known
        kept = 1 - smoothing * np.minimum(factor, 1)  # a period in which little is expected says little
        top = kept * top + np.where(known, seen, 0)
        bottom = kept * bottom + factor
        levels[t + 1] = top / np.maximum(bottom, 1e-9)
    return levels, np.array([top, bottom], float)


def _windows(history: np.ndarray, factors: np.ndarray, ahead: int, settling: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """For each period: demand in the known ones of the next `ahead`, and their factors. Just after a launch, and
    for `settling` periods, 0."""
    known = ~np.isnan(history)
    first = known.argmax(axis=0) + np.minimum(max(_SETTLING, settling), known.sum(axis=0) // 2)
    settled = np.arange(len(history) - ahead + 1)[:, None] >= first

    def sums(values: np.ndarray) -> np.ndarray:
        totals = None if ahead == 1 else running_totals(values)
        return (values if totals is None else totals[ahead:] - totals[:-ahead]) * settled

    return sums(np.where(known, history, 0)), sums(factors * known)


def _log_losses(history: np.ndarray, factors: np.ndarray, smoothings: Iterable[np.ndarray], ahead: int) -> np.ndarray:
    """[smoothing, item]"""
    actual, weight = _windows(history, factors, ahead)
    errors = (actual - _smoothed(history, factors, one)[0][:-ahead] * weight for one in smoothings)
    return np.log(np.array([_dot(one, one) for one in errors]) + 1e-12 * _dot(actual, actual) + 1e-300)


def _best_smoothing(history: np.ndarray, factors: np.ndarray, ahead: int, sample: slice) -> np.ndarray:
    """By each item's own errors and those of all items."""
    losses = _log_losses(history[:, sample].copy(), factors[:, sample].copy(), _SMOOTHINGS, ahead)
    losses += 1e-6 * abs(_SMOOTHINGS - _USUAL)[:, None]
    of_all = losses.mean(axis=1, keepdims=True)
    best = _SMOOTHINGS[(_ALL_ITEMS * of_all + losses if sample.step == 1 else of_all).argmin(axis=0)]
    return np.broadcast_to(best, history.shape[1])


def _spread(
    history: np.ndarray,
    factors: np.ndarray,
    levels: np.ndarray,
    level: np.ndarray,
    ahead: int,
    peaks: np.ndarray | None,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """`Forecaster.power`, `variance`, `common` and `shared`, from the errors over one period and over `ahead`.

    `peaks` are the `_departures` of a yearly season. What they add to the errors is kept out of the rest of the year.
    """
    orders = (history > 0).sum(axis=0)
    at_level = []
    power = 0.0
    growth = 0.0
    for periods in (ahead, 1):
        # A level from far fewer periods than it is to foretell errs much more than today's.
        actual, weight = _windows(history, factors, periods, settling=ahead // 2)
        expected = levels[:-periods] * weight
        errors = actual - expected
        if periods == ahead:
            power = _power(history, _squared_errors(errors, expected), expected.sum(axis=0), (weight > 0).sum(axis=0))
            together = _correlation(errors)
        if peaks is not None:
            height = _mean_ahead(peaks, periods)[np.arange(len(errors)) % len(peaks)] ** 2
            growth = _growth(errors, expected**power, height) if periods == ahead else growth
            errors /= np.sqrt(1 + growth * height)
        squares = _squared_errors(errors, expected)
        with np.errstate(divide="ignore", invalid="ignore"):
            surprise = np.fmax(1, actual.sum(axis=0) / expected.sum(axis=0))  # the level has caught up with that by now
            scale = borrowed(squares / (surprise**power * (expected**power).sum(axis=0)), 3 / (orders + 1))
        # A variance from few errors is in doubt, and the forecaster was chosen on them.
        scale *= 1 + _DOUBT * periods / np.maximum((weight > 0).sum(axis=0), _DOUBT * periods)
        at_level.append(np.nan_to_num(scale, nan=1) * (periods * level) ** power)
    # Over h periods the variance is h x one period's own, plus h^2 x the common part.
    long, short = at_level
    common = np.clip((long / ahead - short) / (ahead - 1), 0, 0.9 * long / ahead**2)
    own = long / ahead - ahead * common
    shared = np.clip(together * long / (ahead**2 * common + 1e-9 * long + 1e-300), 0, 1)
    if peaks is not None:
        own = own + growth * long / ahead * peaks * np.roll(_mean_ahead(peaks, ahead), ahead // 2, axis=0)
    return power, np.atleast_2d(own / level**power), np.sqrt(common) / level, shared


def _departures(season: np.ndarray) -> np.ndarray:
    """From 0 to 1: how far each period of the season lies from the usual one."""
    usual = np.median(season, axis=0)
    return abs(season - usual) / np.maximum(np.maximum(season, usual), 1e-9)


def _mean_ahead(cycle: np.ndarray, periods: int) -> np.ndarray:
    """Of so many periods from each on, round the cycle."""
    totals = running_totals(cycle[np.arange(len(cycle) + periods - 1) % len(cycle)])
    return (totals[periods:] - totals[:-periods]) / periods


def _growth(errors: np.ndarray, usual: np.ndarray, height: np.ndarray) -> float:
    """The g, of 0 or more, for which squared errors are in proportion to `usual` x (1 + g x `height`).

    It compares the periods above each item's mean height with those below, for all items together.
    """
    squares = errors**2
    share = squares / (squares.sum(axis=0) + 1e-30)
    weight = usual / (usual.sum(axis=0) + 1e-30) * squares.any(axis=0)
    is_high = height > height.mean(axis=0)
    if not weight[is_high].any() or not share[~is_high].any():
        return 0
    high, low = (share[part].sum() / weight[part].sum() for part in (is_high, ~is_high))
    above, below = ((weight * height)[part].sum() / weight[part].sum() for part in (is_high, ~is_high))
    return float(max(0, high - low) / max(low * above - high * below, high * above / _MOST_GROWTH))


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Over the periods."""
    return np.einsum("ti,ti->i", first, second).astype(float)


def _squared_errors(errors: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Their sum, as stock feels it: mostly by the demand above the forecast. In a gamma distribution that makes up
    half of the squares, and more where it is skewed."""
    total = _dot(errors, errors)
    above = _dot(errors, errors.clip(0))
    size = _dot(expected, expected)
    shape = np.clip(size / (total + 1e-6 * size + 1e-300), 1e-3, None)
    share = special.gammaincc(shape, shape) + np.exp(shape * np.log(shape) - shape - special.gammaln(shape + 1))
    return _BY_ALL_ERRORS * total + (1 - _BY_ALL_ERRORS) * above / share


def _power(history: np.ndarray, squares: np.ndarray, expected: np.ndarray, count: np.ndarray) -> float:
    """Of the mean, with which the variance grows from item to item: 1 for single orders, 2 for swings in proportion."""
    usable = (squares > 0) & (expected > 0)
    x, y = (np.log(part[usable] / count[usable]) for part in (expected, squares))
    if usable.sum() < 10 or x.std() < 0.5:
        return float(2 - (history == 0).mean())
    return float(np.clip(np.polyfit(x, y, 1)[0], 1, 2))


def _correlation(errors: np.ndarray) -> float:
    """The mean between two items."""
    errors = errors[:, errors.any(axis=0)]
    size = errors.shape[1]
    if size < 2:
        return 0
    total = (errors / np.linalg.norm(errors, axis=0)).sum(axis=1)
    return float((total @ total - size) / (size * (size - 1)))


def _item_scores(history: np.ndarray, factors: np.ndarray, levels: np.ndarray, ahead: int) -> np.ndarray:
    """The naive forecast is that the next `ahead` periods repeat the last. A bias above 0 is a forecast too high."""
    actual, weight = _windows(history, factors, ahead)
    counts = (weight[ahead:] > 0) & (weight[:-ahead] > 0)
    total = (actual[ahead:] * counts).sum(axis=0, dtype=float)
    errors = [
        (expected - actual[ahead:]) * counts for expected in ((levels[:-ahead] * weight)[ahead:], actual[:-ahead])
    ]
    sums = [part.sum(axis=0, dtype=float) for error in errors for part in (abs(error), error)]
    return np.array(sums) / np.where(total > 0, total, np.nan)


def _scores(history: np.ndarray, factors: np.ndarray, levels: np.ndarray, ahead: int) -> tuple[float, float]:
    """The forecast's absolute error over all demand, and that of the best of several moving averages."""
    actual, weight = _windows(history, factors, ahead)
    periods = _windows(history, np.ones_like(history), ahead)[1]
    time = np.arange(len(actual))
    sums = running_totals(np.nan_to_num(history))
    counts = running_totals(~np.isnan(history))

    def moving_average(length: int) -> np.ndarray:
        start = np.maximum(0, time - length)
        return (sums[time] - sums[start]) / np.maximum(1, counts[time] - counts[start]) * periods

    def score(expected: np.ndarray) -> float:
        return float(abs(actual - expected).sum() / actual.sum()) if actual.any() else np.nan

    return score(levels[:-ahead] * weight), min(score(moving_average(length)) for length in (3, 7, 12, 28, 91))
