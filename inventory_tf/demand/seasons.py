"""Factors by the day of the week or the time of the year, shared between items as far as each one's data are thin.

A phase is a period's place in the cycle. Arrays are [cycle, phase, item] unless a docstring says otherwise. The `base`
is demand without its season, and the `rest` is what that leaves to be explained.
"""

import warnings

import numpy as np

_LEANING = 40  # how strongly an item's coefficient leans on that of all: 1 / its variance among items
_DOUBT = 5  # and how strongly that of all leans on 0
_FEWEST_ITEMS = 5  # that can vouch for a peak that was seen once
_SURE = 4  # standard deviations, from which such a peak counts
_LEAST_PEAK = 0.2  # and its least height, as a share of the base
_LEAST_NOISE = 0.02  # of what was to be explained
_PHASES = 12  # the season of a single item is smoothed to about so many a cycle
_OVER_TIME = (0, 1)  # the axes of the cycles and the phases


def seasons(history: np.ndarray, cycle: int, window: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The factors [phase, item], and for each period of the history [period, item] those from the other cycles alone.

    A factor of 1.2 is demand a fifth above the mean. NaN in the history is unknown. What is left of demand without its
    trend, a mean over a cycle or `window`, is explained first by the season of all items, and then by the item's.
    Each counts only as far as it foretold the cycles that it was not taken from.
    """
    periods, size = history.shape
    known = ~np.isnan(history)

    def by_cycle(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, -periods % cycle), (0, 0))).reshape(-1, cycle, size)

    base = by_cycle(_trend(history, window or cycle) * known)
    rest = by_cycle(np.where(known, history, 0)) - base
    is_yearly = window is None
    if is_yearly:
        peaks = 1 + _seen_once(rest, base)
        if peaks.max() > 1:
            return _seasons_beside(peaks, history)

    factors = np.ones((cycle, size))
    from_other_cycles = np.ones_like(base)
    for is_shared in (True, False):
        weight = _ratio(base.sum(axis=_OVER_TIME), (rest**2).sum(axis=_OVER_TIME))  # 1 / the noise of a unit of demand
        if is_shared:
            pooled_rest = (rest @ weight)[..., None]
            pooled_base = (base @ weight)[..., None]
        else:
            pooled_rest = _over_near_phases(rest)
            pooled_base = _over_near_phases(base)
        all_rest = pooled_rest.sum(axis=0)
        all_base = pooled_base.sum(axis=0)
        foretold = _ratio(all_rest - pooled_rest, all_base - pooled_base)  # for each cycle, by the others
        if is_yearly:  # a year is seen so few times that an item would lean mostly on the others
            weight = _against_noise(rest, base, foretold)
        slope = _slopes(rest, base, foretold, weight)
        slope = slope.clip(-2, 2) if is_shared else slope.clip(0, 1)
        factors += slope * _ratio(all_rest, all_base)
        from_other_cycles += slope * foretold
        rest = rest - slope * foretold * base
    factors = factors.clip(0)
    return factors / factors.mean(axis=0), from_other_cycles.clip(0).reshape(-1, size)[:periods]


def _seasons_beside(peaks: np.ndarray, history: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `seasons`, where the factors [phase, 1] of some peaks are taken as given."""
    cycle = len(peaks)
    past_peaks = np.resize(peaks, (len(history), 1))
    factors, from_other_cycles = seasons(history / past_peaks, cycle, cycle)
    mean = (peaks * factors).mean(axis=0)
    return peaks * factors / mean, past_peaks * from_other_cycles / mean


def _over_near_phases(values: np.ndarray) -> np.ndarray:
    """A moving mean round the cycle: over 5 weeks of a year, or over a single day of a week."""
    from scipy import ndimage

    odd_width = max(1, values.shape[1] // _PHASES) | 1
    return ndimage.uniform_filter1d(values, odd_width, axis=1, mode="wrap")


def _regression(rest: np.ndarray, base: np.ndarray, foretold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By item: the numerator and denominator of the least-squares slope in rest = slope x foretold x base."""
    numerator = (foretold * rest).sum(axis=_OVER_TIME)
    denominator = (foretold * (foretold * base)).sum(axis=_OVER_TIME)
    return numerator, denominator


def _slopes(rest: np.ndarray, base: np.ndarray, foretold: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """By item: how much of the `foretold` season came true. Each leans on the slope of all items, and that on 0."""
    numerator, denominator = _regression(rest, base, foretold)
    evidence = weight * numerator
    information = weight * denominator
    from_all_items = _LEANING * evidence.sum() / (information.sum() + _DOUBT)
    return (evidence + from_all_items) / (information + _LEANING)


def _against_noise(rest: np.ndarray, base: np.ndarray, foretold: np.ndarray) -> np.ndarray:
    """By item: 1 / the noise of a unit of demand, without what the `foretold` season explains of the `rest`."""
    slope = _ratio(*_regression(rest, base, foretold))
    noise = ((rest - slope * foretold * base) ** 2).sum(axis=_OVER_TIME)
    least_noise = _LEAST_NOISE * (rest**2).sum(axis=_OVER_TIME)
    return _ratio(base.sum(axis=_OVER_TIME), np.maximum(noise, least_noise))


def _seen_once(rest: np.ndarray, base: np.ndarray) -> np.ndarray:
    """[phase, 1]: the peaks of phases that only one cycle has, which no other can vouch for, as shares of the base.

    They count if most items have them, and they are far beyond what the other phases differ by from cycle to cycle.
    """
    times_seen = (base > 0).any(axis=2).sum(axis=0)  # by phase
    peaks = np.zeros((base.shape[1], 1))
    if base.shape[2] < _FEWEST_ITEMS or not (times_seen == 1).any() or not (times_seen > 1).any():
        return peaks
    with warnings.catch_warnings(action="ignore"):  # of periods without any item
        of_median_item = np.nanmedian(rest / np.where(base > 0, base, np.nan), axis=2)  # [cycle, phase]
    noise = np.sqrt(np.nanmean(np.nanvar(of_median_item[:, times_seen > 1], axis=0, ddof=1)))
    off_peak = np.nanmedian(of_median_item)
    height = np.nansum(of_median_item, axis=0) - off_peak
    is_peak = (times_seen == 1) & (height > max(_SURE * noise, _LEAST_PEAK))
    peaks[is_peak, 0] = height[is_peak] / (1 + off_peak)
    return peaks


def _trend(history: np.ndarray, cycle: int) -> np.ndarray:
    """[period, item]: the mean of the cycle around each period. At the ends, it goes on as in the cycle before."""
    known = ~np.isnan(history)
    sums = running_totals(np.where(known, history, 0))
    counts = running_totals(known)
    means = _ratio(sums[cycle:] - sums[:-cycle], counts[cycle:] - counts[:-cycle])

    def onward(end: np.ndarray, inner: np.ndarray, periods: int) -> np.ndarray:
        """The line from `inner` to `end`, continued; but to no less than half, and no more than twice."""
        steps = np.arange(1, periods + 1, dtype=end.dtype)[:, None]
        return np.clip(end + steps * (end - inner) / cycle, end / 2, 2 * end)

    span = min(cycle, len(means) - 1)
    periods_before = (cycle - 1) // 2
    at_start = onward(means[0], means[span], periods_before)[::-1]
    at_end = onward(means[-1], means[-1 - span], cycle - 1 - periods_before)
    return np.vstack([at_start, means, at_end])


def running_totals(values: np.ndarray) -> np.ndarray:
    """The total before the first row, and after each.

    >>> running_totals(np.array([[1.0], [2.0]])).ravel().tolist()
    [0.0, 1.0, 3.0]
    """
    totals = np.zeros((len(values) + 1, *values.shape[1:]), np.result_type(values, np.float32))
    for t, row in enumerate(values):  # several times as fast as cumsum along this axis
        np.add(totals[t], row, out=totals[t + 1])
    return totals


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return top / np.where(bottom > 1e-12 * np.max(bottom), bottom, np.inf)
