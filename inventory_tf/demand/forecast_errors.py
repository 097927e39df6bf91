"""How wrong the forecaster was on the history, and so how far demand will spread around its forecast."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .borrowing import borrowed
from .seasons import running_totals
from .smoothing import dot, windows

_DOUBT = 3  # degrees of freedom that fitting takes from the errors
_BY_ALL_ERRORS = 0.25  # the weight of all errors, beside those where demand was above the forecast
_MOST_GROWTH = 20  # of the variance, from the rest of the year to its peaks
_MOST_COMMON = 0.9  # of the variance over a lead time: the part that may be common to its periods
_MOVING_AVERAGES = (3, 7, 12, 28, 91)  # periods; the forecast is compared with the best of them


class PastForecasts(NamedTuple):
    """What the forecaster would have said on each day of the history. Arrays are [period, item]."""

    history: np.ndarray  # NaN where demand is unknown
    factors: np.ndarray  # of the season, each from the other cycles alone
    levels: np.ndarray  # before the first period, and after each

    def over(self, periods: int, settling: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From each period on: the demand in so many periods, its forecast, and whether the two count."""
        actual, weight = windows(self.history, self.factors, periods, settling)
        return actual, self.levels[:-periods] * weight, weight > 0


class Spread(NamedTuple):
    """Demand in one period has the variance `variance` x its mean ** `power`, beside an error that lasts."""

    power: float
    variance: np.ndarray  # [period of the season or 1, item]: the height of a peak is in more doubt than the rest
    common: np.ndarray  # the error that all periods of a scenario have in common, as a coefficient of variation
    shared: np.ndarray  # the share of its square that all items have in common


def spread_of(past: PastForecasts, level: np.ndarray, ahead: int, peaks: np.ndarray | None) -> Spread:
    """The spread at today's `level`, from the errors over one period and over `ahead`.

    Over h periods the variance is h x that of a single period, plus h^2 x the common part. So variances of 5 over one
    period and 32 over four give 4 for a single period and 1 in common.

    `peaks` are the `departures` of a yearly season. What they add to the errors is kept out of the rest of the year.
    """
    settling = ahead // 2  # a level from far fewer periods than it is to foretell errs much more than today's
    actual, expected, counts = past.over(ahead, settling)
    errors = actual - expected
    power = _power(past.history, _squared_errors(errors, expected), expected.sum(axis=0), counts.sum(axis=0))
    correlation = _correlation(errors)
    growth = 0.0 if peaks is None else _growth(errors, expected**power, _heights(peaks, ahead, len(errors)))
    orders = (past.history > 0).sum(axis=0)

    def variance_over(periods: int, actual: np.ndarray, expected: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """By item: at today's level, and off the peaks."""
        errors = actual - expected
        if peaks is not None:
            errors /= np.sqrt(1 + growth * _heights(peaks, periods, len(errors)))
        squares = _squared_errors(errors, expected)
        with np.errstate(divide="ignore", invalid="ignore"):
            surprise = np.fmax(1, actual.sum(axis=0) / expected.sum(axis=0))  # the level has caught up with that by now
            scale = squares / (surprise**power * (expected**power).sum(axis=0))
            scale = borrowed(scale, 3 / (orders + 1))
        # A variance from few errors is in doubt, and the forecaster was chosen on them.
        scale *= 1 + _DOUBT * periods / np.maximum(counts.sum(axis=0), _DOUBT * periods)
        return np.nan_to_num(scale, nan=1) * (periods * level) ** power

    long = variance_over(ahead, actual, expected, counts)
    short = variance_over(1, *past.over(1, settling))
    common = np.clip((long / ahead - short) / (ahead - 1), 0, _MOST_COMMON * long / ahead**2)
    single = long / ahead - ahead * common
    shared = np.clip(correlation * long / (ahead**2 * common + 1e-9 * long + 1e-300), 0, 1)
    if peaks is not None:
        peaks_around = np.roll(_mean_ahead(peaks, ahead), ahead // 2, axis=0)
        single = single + growth * long / ahead * peaks * peaks_around
    return Spread(power, np.atleast_2d(single / level**power), np.sqrt(common) / level, shared)


def departures(season: np.ndarray) -> np.ndarray:
    """From 0 to 1: how far each period of the season lies from the median one.

    >>> departures(np.array([0.5, 1, 1, 1, 4])).tolist()
    [0.5, 0.0, 0.0, 0.0, 0.75]
    """
    median = np.median(season, axis=0)
    return abs(season - median) / np.maximum(np.maximum(season, median), 1e-9)


def _mean_ahead(cycle: np.ndarray, periods: int) -> np.ndarray:
    """The mean of so many periods from each on, round the cycle."""
    totals = running_totals(cycle[np.arange(len(cycle) + periods - 1) % len(cycle)])
    return (totals[periods:] - totals[:-periods]) / periods


def _heights(peaks: np.ndarray, periods: int, count: int) -> np.ndarray:
    """For the first `count` windows of so many periods: the square of their mean departure."""
    return _mean_ahead(peaks, periods)[np.arange(count) % len(peaks)] ** 2


def _growth(errors: np.ndarray, off_peak: np.ndarray, height: np.ndarray) -> float:
    """The g, of 0 or more, for which squared errors are in proportion to `off_peak` x (1 + g x `height`).

    It compares the periods above each item's mean height with those below, for all items together.
    """
    squares = errors**2
    share = squares / (squares.sum(axis=0) + 1e-30)
    weight = off_peak / (off_peak.sum(axis=0) + 1e-30) * squares.any(axis=0)
    is_high = height > height.mean(axis=0)
    if not weight[is_high].any() or not share[~is_high].any():
        return 0

    def per_weight(values: np.ndarray, where: np.ndarray) -> float:
        return values[where].sum() / weight[where].sum()

    high_error = per_weight(share, is_high)
    low_error = per_weight(share, ~is_high)
    high_height = per_weight(weight * height, is_high)
    low_height = per_weight(weight * height, ~is_high)
    # This solves high_error / low_error = (1 + g x high_height) / (1 + g x low_height).
    denominator = max(low_error * high_height - high_error * low_height, high_error * high_height / _MOST_GROWTH)
    return float(max(0, high_error - low_error) / denominator)


def _squared_errors(errors: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """By item: their sum as stock feels it, which is mostly by the demand above the forecast.

    In a gamma distribution that demand makes up half of the squares, and more where it is skewed.
    """
    total = dot(errors, errors)
    above = dot(errors, errors.clip(0))
    size = dot(expected, expected)
    shape = np.clip(size / (total + 1e-6 * size + 1e-300), 1e-3, None)
    share_above = special.gammaincc(shape, shape) + np.exp(shape * np.log(shape) - shape - special.gammaln(shape + 1))
    return _BY_ALL_ERRORS * total + (1 - _BY_ALL_ERRORS) * above / share_above


def _power(history: np.ndarray, squares: np.ndarray, expected: np.ndarray, count: np.ndarray) -> float:
    """Of the mean, with which the variance grows from item to item: 1 for single orders, 2 for swings in proportion."""
    is_usable = (squares > 0) & (expected > 0)
    log_mean = np.log(expected[is_usable] / count[is_usable])
    log_variance = np.log(squares[is_usable] / count[is_usable])
    has_too_few_sizes = is_usable.sum() < 10 or log_mean.std() < 0.5
    if has_too_few_sizes:
        return float(2 - (history == 0).mean())
    slope, _ = np.polyfit(log_mean, log_variance, 1)
    return float(np.clip(slope, 1, 2))


def _correlation(errors: np.ndarray) -> float:
    """The mean correlation between the errors of two items."""
    errors = errors[:, errors.any(axis=0)]
    size = errors.shape[1]
    if size < 2:
        return 0
    total = (errors / np.linalg.norm(errors, axis=0)).sum(axis=1)
    return float((total @ total - size) / (size * (size - 1)))


def item_scores(past: PastForecasts, ahead: int) -> np.ndarray:
    """[error and bias, and the same of a naive forecast; item], as shares of demand.

    The naive forecast is that the next `ahead` periods repeat the last. A bias above 0 is a forecast too high.
    """
    actual, expected, counts = past.over(ahead)
    both_count = counts[ahead:] & counts[:-ahead]
    total = (actual[ahead:] * both_count).sum(axis=0, dtype=float)
    sums = []
    for forecast in (expected[ahead:], actual[:-ahead]):
        errors = (forecast - actual[ahead:]) * both_count
        sums.append(abs(errors).sum(axis=0, dtype=float))
        sums.append(errors.sum(axis=0, dtype=float))
    return np.array(sums) / np.where(total > 0, total, np.nan)


def scores(past: PastForecasts, ahead: int) -> tuple[float, float]:
    """The forecast's absolute error as a share of all demand, and that of the best of several moving averages."""
    actual, expected, _ = past.over(ahead)
    _, known_periods = windows(past.history, np.ones_like(past.history), ahead)
    time = np.arange(len(actual))
    sums = running_totals(np.nan_to_num(past.history))
    counts = running_totals(~np.isnan(past.history))

    def moving_average(length: int) -> np.ndarray:
        start = np.maximum(0, time - length)
        return (sums[time] - sums[start]) / np.maximum(1, counts[time] - counts[start]) * known_periods

    def score(forecast: np.ndarray) -> float:
        return float(abs(actual - forecast).sum() / actual.sum()) if actual.any() else np.nan

    return score(expected), min(score(moving_average(length)) for length in _MOVING_AVERAGES)
