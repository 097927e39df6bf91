"""Demand drawn from a history, which is only one sample of what can happen. See "History" in docs/demand.md."""

import numpy as np
from scipy import special

from .borrowing import borrowed

_MEMORIES_A_BLOCK, _FEWEST_BLOCKS = 6, 3  # so that few lead times straddle two blocks, and a history is no single path
_SURE, _MATTERS = 3, 0.05  # a band of lags counts from so many standard errors, and this sum of autocorrelations
_REGULAR, _FEWEST_GAPS = 0.15, 4  # the squared coefficient of variation of the gaps between orders; 1 is by chance
_TRUSTED = 30  # orders, at which an item's own sizes and the fitted ones weigh the same
_SKEWED = 6  # over the number of orders: the variance of the log of their variance. It is 2 if they are normal
_WHERE_STEADY = 0.25  # of that weight, for demand in every period: its shape is that of runs and seasons, not of orders
_VARIANTS = 32
_VARIANT_CELLS = 2**22
_MOST_ITEMS = 1000  # by which dependence is judged


def block_length(history: np.ndarray, lead_time: int, cycle: int) -> int:
    """Six times as long as periods depend on each other, which matters only within a lead time."""
    known = len(history)
    sample = history[:, np.argsort(-history.sum(axis=0), kind="stable")[:: 1 + history.shape[1] // _MOST_ITEMS]]
    rest = sample - np.array([sample[k::cycle].mean(axis=0) for k in range(cycle)])[np.arange(known) % cycle]
    rest = rest[:, rest.std(axis=0) > 1e-9 * sample.mean(axis=0)]
    if known < 2 * _FEWEST_BLOCKS or not rest.size:
        return 1
    power = abs(np.fft.rfft(rest, 2 * known, axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)[:known]
    correlation = covariance / covariance[0]
    memory = 0
    first = 1
    longest = min(max(2, lead_time), known // _FEWEST_BLOCKS)
    while first <= longest:
        # Shorter lags make a band's sum noisier, and taking out the mean makes it low.
        so_far = max(1, 1 + 2 * correlation[1:first].sum(axis=0).mean())
        band = (correlation[first : 2 * first] + so_far / known).sum(axis=0)
        for weights in (np.ones(len(band)), np.sqrt(covariance[0])):  # most items, or the large ones
            error = so_far * np.sqrt(first / known) * np.linalg.norm(weights) / weights.sum()
            memory = 2 * first if abs(np.average(band, weights=weights)) > max(_SURE * error, _MATTERS) else memory
        first *= 2
    return int(np.clip(_MEMORIES_A_BLOCK * min(memory, longest), 1, known // _FEWEST_BLOCKS))


class Resampler:
    """Items that are `doubted` get sizes beyond those seen. Blocks keep their place in a `cycle`, such as the week."""

    def __init__(self, history: np.ndarray, doubted: np.ndarray, length: int, cycle: int) -> None:
        self._known = len(history)
        self._length = length
        self._cycle = cycle
        self._doubts = bool(doubted.any())
        self._variants = _with_other_sizes(history, doubted)
        self._regular = {
            k: np.flatnonzero(history[:, k]) for k in np.flatnonzero(_order_regularly(history, cycle) & doubted)
        }

    def draw(self, rng: np.random.Generator, periods: int, count: int, first: int | None = None) -> np.ndarray:
        """[period, item, replication]. They start at the place in the cycle of the history's period `first`, or any."""
        variant = rng.integers(len(self._variants), size=(periods, count))
        demand = self._variants[variant, self._past_periods(rng, periods, count, first)].transpose(0, 2, 1)
        for column, orders in self._regular.items():  # blocks would join two orders more closely than they ever came
            gaps = np.diff(orders)
            lanes = np.arange(count)
            chosen = rng.integers(len(gaps), size=(2 + periods // gaps.min(), count))
            when = gaps[chosen].cumsum(axis=0) - 1 - rng.integers(gaps[chosen[0]])
            demand[:, column] = 0
            (row, lane) = np.nonzero(when < periods)
            sizes = self._variants[variant[when[row, lane], lane], orders[1 + chosen[row, lane]], column]
            demand[when[row, lane], column, lanes[lane]] = sizes
        return demand

    def _past_periods(self, rng: np.random.Generator, periods: int, count: int, first: int | None) -> np.ndarray:
        """[period, replication]: blocks of consecutive periods, which wrap round."""
        known = self._known
        length = self._length
        cycle = self._cycle
        lanes = np.arange(count)
        weeks = -(-known // cycle)
        opening = rng.integers(length * cycle, size=count)
        if first is not None:
            opening += first % cycle - opening % cycle
        time = np.arange(periods)[:, None] + opening
        block = (time // length, lanes)
        blocks = (int(time.max()) // length + 1, count)
        starts = rng.integers(weeks, size=blocks)
        if self._doubts:  # each scenario draws from a resample of the history, and so has a mean and spread of its own
            size = max(_FEWEST_BLOCKS, known // max(length, cycle))
            starts = rng.integers(weeks, size=(size, count))[rng.integers(size, size=blocks), lanes]
        past = (time % (length * cycle) + cycle * starts[block]) % (weeks * cycle)
        # The days that the last week lacks come from another.
        return past - (past >= known) * cycle * rng.integers(1, max(2, weeks), size=blocks)[block]


def whole_step(history: np.ndarray) -> np.ndarray:
    """What each item's demand has always been a whole multiple of; NaN if it has fractions."""
    whole = (history % 1 == 0).all(axis=0) & (history < 2**53).all(axis=0)
    return np.where(whole, np.gcd.reduce((history * whole).astype(np.int64)), np.nan)


def _order_regularly(history: np.ndarray, cycle: int) -> np.ndarray:
    """From the start of the history to its end, and less often than once a cycle."""
    regular = np.zeros(history.shape[1], dtype=bool)
    orders = (history > 0).sum(axis=0)
    for column in np.flatnonzero((orders > _FEWEST_GAPS) & (orders * max(2, cycle + 1) <= len(history))):
        first, *gaps, last = np.diff(np.flatnonzero(history[:, column]), prepend=-1, append=len(history))
        regular[column] = np.var(gaps) < _REGULAR * np.mean(gaps) ** 2 and max(first, last) <= 1.5 * max(gaps)
    return regular


def _with_other_sizes(history: np.ndarray, doubted: np.ndarray) -> np.ndarray:
    """[variant, period, item]. Each order keeps its period and its rank, and its size moves towards that of its rank
    in a gamma distribution whose mean is in doubt. So the largest order seen is not the largest that can come."""
    orders = (history > 0).sum(axis=0)
    step = whole_step(history)
    count = int(np.clip(_VARIANT_CELLS // history.size, 1, _VARIANTS)) if doubted.any() else 1
    mean = history.sum(axis=0) / orders
    with np.errstate(divide="ignore", invalid="ignore"):
        # A few small whole numbers may be equal by chance.
        squares = ((history - mean) ** 2 * (history > 0)).sum(axis=0) + 0.5 * ~np.isnan(step) * (mean < 5)
        variation = np.where(orders > 1, squares / (orders - 1) / mean**2, np.nan)
    variation = np.nan_to_num(borrowed(variation, _SKEWED / (orders + 1)))
    mean = borrowed(mean, variation / orders)
    variants = np.tile(history, (count, 1, 1))
    rng = np.random.default_rng(0)
    for column in np.flatnonzero(doubted & (variation > 1e-9) & (orders < 10 * _TRUSTED)):
        n = orders[column]
        shape = 1 / variation[column]
        rows = np.flatnonzero(history[:, column])
        rows = rows[np.lexsort((rng.random(n), history[rows, column]))]
        rank = (np.arange(n) + (rng.permuted(np.tile(np.arange(count)[:, None], n), axis=0) + 0.5) / count) / n
        fitted = mean[column] * _quantiles(rank, 2 * shape, 2 * (n * shape + 2))
        weight = _TRUSTED / (_TRUSTED + n) * min(1, _WHERE_STEADY + 2 * (1 - n / len(history)))
        sizes = history[rows, column] + weight * (fitted - history[rows, column])
        variants[:, rows, column] = (
            sizes if np.isnan(step[column]) else step[column] * np.maximum(1, np.round(sizes / step[column]))
        )
    return variants


def _quantiles(shares: np.ndarray, first: float, second: float) -> np.ndarray:
    """Of an F distribution, interpolated, as the exact ones are slow."""
    grid = np.linspace(-4, 4, 33)
    return np.interp(special.ndtri(shares), grid, special.fdtri(first, second, special.ndtr(grid)))
