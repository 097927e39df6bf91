"""Factors by the day of the week or the time of the year, shared between items as far as their own data are thin."""

import warnings

import numpy as np

_LEANING = 40  # how strongly an item's coefficient leans on that of all: 1 / its variance among items
_DOUBT = 5  # and how strongly that of all leans on 0
_FEWEST_ITEMS, _SURE, _LEAST_PEAK = 5, 4, 0.2  # for a peak that was seen once: standard deviations, and its height
_LEAST_NOISE = 0.02  # of what was to be explained
_PHASES = 12  # an item's own season is smoothed to about so many a cycle


def seasons(history: np.ndarray, cycle: int, window: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The factors [phase, item], and for each period of the history [period, item] those from the other cycles alone.

    NaN in the history is unknown. What is left of demand without its trend, a mean over a cycle or `window`, is
    explained first by the season of all items, and then by the item's own.
    Each counts only as far as it foretold the cycles that it was not taken from.
    """
    periods, size = history.shape
    known = ~np.isnan(history)

    def by_cycle(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, -periods % cycle), (0, 0))).reshape(-1, cycle, size)

    base = by_cycle(_trend(history, window or cycle) * known)
    rest = by_cycle(np.where(known, history, 0)) - base
    if window is None and (peaks := 1 + _seen_once(rest, base)).max() > 1:
        past = np.resize(peaks, (periods, 1))
        factors, crossed = seasons(history / past, cycle, cycle)
        mean = (peaks * factors).mean(axis=0)
        return peaks * factors / mean, past * crossed / mean
    factors = np.ones((cycle, size))
    crossed = np.ones_like(base)
    for shared in (True, False):
        weight = _ratio(base.sum(axis=(0, 1)), (rest**2).sum(axis=(0, 1)))  # 1 / the noise of a unit of demand
        if shared:
            top = (rest @ weight)[..., None]
            bottom = (base @ weight)[..., None]
        else:
            from scipy import ndimage

            width = max(1, cycle // _PHASES) | 1
            top, bottom = (ndimage.uniform_filter1d(part, width, axis=1, mode="wrap") for part in (rest, base))
        others = _ratio(top.sum(axis=0) - top, bottom.sum(axis=0) - bottom)
        if window is None:  # a year is seen so few times that an item would lean mostly on the others
            weight = _against_noise(rest, base, others)
        fit, size_of_it = (weight * (others * part).sum(axis=(0, 1)) for part in (rest, others * base))
        slope = (fit + _LEANING * fit.sum() / (size_of_it.sum() + _DOUBT)) / (size_of_it + _LEANING)
        slope = slope.clip(-2, 2) if shared else slope.clip(0, 1)
        factors += slope * _ratio(top.sum(axis=0), bottom.sum(axis=0))
        crossed += slope * others
        rest = rest - slope * others * base
    factors = factors.clip(0)
    return factors / factors.mean(axis=0), crossed.clip(0).reshape(-1, size)[:periods]


def _against_noise(rest: np.ndarray, base: np.ndarray, others: np.ndarray) -> np.ndarray:
    """By item: 1 / the noise of a unit of demand, without what the season of the `others` explains of the `rest`."""
    fit, size = ((others * part).sum(axis=(0, 1)) for part in (rest, others * base))
    noise = ((rest - _ratio(fit, size) * others * base) ** 2).sum(axis=(0, 1))
    return _ratio(base.sum(axis=(0, 1)), np.maximum(noise, _LEAST_NOISE * (rest**2).sum(axis=(0, 1))))


def _seen_once(rest: np.ndarray, base: np.ndarray) -> np.ndarray:
    """[phase, 1]: the peaks of phases that only one cycle has, which no other can vouch for. They count if most of
    the items have them, and they are far beyond what the other phases differ by from cycle to cycle."""
    times = (base > 0).any(axis=2).sum(axis=0)
    lone = np.zeros((base.shape[1], 1))
    if base.shape[2] < _FEWEST_ITEMS or not (times == 1).any() or not (times > 1).any():
        return lone
    with warnings.catch_warnings(action="ignore"):  # of periods without any item
        usual = np.nanmedian(rest / np.where(base > 0, base, np.nan), axis=2)  # [cycle, phase]
    twice = usual[:, times > 1]
    noise = np.sqrt(np.nanmean(np.nanvar(twice, axis=0, ddof=1)))
    above = np.nansum(usual, axis=0) - np.nanmedian(usual)
    is_peak = (times == 1) & (above > max(_SURE * noise, _LEAST_PEAK))
    lone[is_peak, 0] = above[is_peak] / (1 + np.nanmedian(usual))
    return lone


def _trend(history: np.ndarray, cycle: int) -> np.ndarray:
    """The mean of the cycle around each period. At the ends, it goes on in the line of the cycle before."""
    known = ~np.isnan(history)
    sums, counts = (running_totals(part) for part in (np.where(known, history, 0), known))
    means = _ratio(sums[cycle:] - sums[:-cycle], counts[cycle:] - counts[:-cycle])
    span = min(cycle, len(means) - 1)
    before = (cycle - 1) // 2

    def onward(end: np.ndarray, inner: np.ndarray, periods: int) -> np.ndarray:
        return np.clip(
            end + np.arange(1, periods + 1, dtype=end.dtype)[:, None] * (end - inner) / cycle, end / 2, 2 * end
        )

    return np.vstack(
        [onward(means[0], means[span], before)[::-1], means, onward(means[-1], means[-1 - span], cycle - 1 - before)]
    )


def running_totals(values: np.ndarray) -> np.ndarray:
    """Before the first row, and after each."""
    totals = np.zeros((len(values) + 1, *values.shape[1:]), np.result_type(values, np.float32))
    for t, row in enumerate(values):  # several times as fast as cumsum along this axis
        np.add(totals[t], row, out=totals[t + 1])
    return totals


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return top / np.where(bottom > 1e-12 * np.max(bottom), bottom, np.inf)
