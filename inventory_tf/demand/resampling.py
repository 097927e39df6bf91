"""Demand drawn from a history, which is only one sample of what can happen. See "History" in docs/demand.md.

A history is [period, item]. An order is the demand of a period that had any.
"""

import numpy as np
from scipy import special

from .borrowing import borrowed

_MEMORIES_A_BLOCK = 6  # so that few lead times straddle two blocks
_FEWEST_BLOCKS = 3  # so that a history is no single path
_SURE = 3  # standard errors, from which a band of lags counts
_MATTERS = 0.05  # the least sum of autocorrelations in such a band
_REGULAR = 0.15  # the squared coefficient of variation of the gaps between orders; 1 is by chance
_FEWEST_GAPS = 4
_TRUSTED = 30  # orders, at which the sizes that were seen and the fitted ones weigh the same
_SKEWED = 6  # over the number of orders: the variance of the log of their variance. It is 2 if they are normal
_WHERE_STEADY = 0.25  # of that weight, for demand in every period: its shape is that of runs and seasons, not of orders
_VARIANTS = 32  # of the history, each with other sizes
_VARIANT_CELLS = 2**22  # in all of them together
_MOST_ITEMS = 1000  # by which dependence is judged


def block_length(history: np.ndarray, lead_time: int, cycle: int) -> int:
    """The periods that are drawn in one piece: six times as long as periods depend on each other.

    That memory matters only within a lead time. It is found by testing the lags 1, 2-3, 4-7 and so on as bands.
    """
    periods = len(history)
    residuals = _residuals(history, cycle)
    if periods < 2 * _FEWEST_BLOCKS or not residuals.size:
        return 1
    power_spectrum = abs(np.fft.rfft(residuals, 2 * periods, axis=0)) ** 2
    covariance = np.fft.irfft(power_spectrum, axis=0)[:periods]  # [lag, item]
    correlation = covariance / covariance[0]
    by_count = np.ones(correlation.shape[1])
    by_size = np.sqrt(covariance[0])

    memory = 0
    first_lag = 1
    longest = min(max(2, lead_time), periods // _FEWEST_BLOCKS)
    while first_lag <= longest:
        # Shorter lags make a band's sum noisier, and taking out the mean makes it low.
        inflation = max(1, 1 + 2 * correlation[1:first_lag].sum(axis=0).mean())
        band = (correlation[first_lag : 2 * first_lag] + inflation / periods).sum(axis=0)
        for weights in (by_count, by_size):  # it counts if most items have it, or the large ones
            standard_error = inflation * np.sqrt(first_lag / periods) * np.linalg.norm(weights) / weights.sum()
            if abs(np.average(band, weights=weights)) > max(_SURE * standard_error, _MATTERS):
                memory = 2 * first_lag
        first_lag *= 2
    return int(np.clip(_MEMORIES_A_BLOCK * min(memory, longest), 1, periods // _FEWEST_BLOCKS))


def _residuals(history: np.ndarray, cycle: int) -> np.ndarray:
    """Demand less the mean of its weekday, for a sample of large and small items whose demand varies."""
    largest_first = np.argsort(-history.sum(axis=0), kind="stable")
    sample = history[:, largest_first[:: 1 + history.shape[1] // _MOST_ITEMS]]
    mean_by_phase = np.array([sample[phase::cycle].mean(axis=0) for phase in range(cycle)])
    residuals = sample - mean_by_phase[np.arange(len(history)) % cycle]
    return residuals[:, residuals.std(axis=0) > 1e-9 * sample.mean(axis=0)]


class Resampler:
    """Draws blocks of `length` consecutive periods, the same ones for all items.

    Blocks keep their place in a `cycle`, such as the week. Items that are `doubted` get sizes beyond those seen.
    """

    def __init__(self, history: np.ndarray, doubted: np.ndarray, length: int, cycle: int) -> None:
        self._known = len(history)
        self._length = length
        self._cycle = cycle
        self._doubts = bool(doubted.any())
        self._variants = _with_other_sizes(history, doubted)
        regular = np.flatnonzero(_order_regularly(history, cycle) & doubted).tolist()
        self._regular_orders = {column: np.flatnonzero(history[:, column]) for column in regular}

    def draw(self, rng: np.random.Generator, periods: int, count: int, first: int | None = None) -> np.ndarray:
        """[period, item, replication]. They start at the place in the cycle of the history's period `first`, or any."""
        variant = rng.integers(len(self._variants), size=(periods, count))
        past = self._past_periods(rng, periods, count, first)
        demand = self._variants[variant, past].transpose(0, 2, 1)
        for column in self._regular_orders:
            demand[:, column] = self._at_regular_gaps(rng, column, variant)
        return demand

    def _at_regular_gaps(self, rng: np.random.Generator, column: int, variant: np.ndarray) -> np.ndarray:
        """[period, replication]: past orders, each after the gap that came before it.

        Blocks would join two orders of a regular customer more closely than they ever came.
        """
        periods, count = variant.shape
        orders = self._regular_orders[column]  # their past periods
        gaps = np.diff(orders)
        chosen = rng.integers(len(gaps), size=(2 + periods // gaps.min(), count))
        already_waited = rng.integers(gaps[chosen[0]])
        when = gaps[chosen].cumsum(axis=0) - 1 - already_waited
        order, replication = np.nonzero(when < periods)
        period = when[order, replication]
        past = orders[1 + chosen[order, replication]]
        demand = np.zeros((periods, count))
        demand[period, replication] = self._variants[variant[period, replication], past, column]
        return demand

    def _past_periods(self, rng: np.random.Generator, periods: int, count: int, first: int | None) -> np.ndarray:
        """[period, replication]: the period of the history that each takes. Blocks wrap round its end."""
        length = self._length
        cycle = self._cycle
        weeks = -(-self._known // cycle)  # rounded up
        replications = np.arange(count)
        opening = rng.integers(length * cycle, size=count)  # so that blocks end at other times in each replication
        if first is not None:
            opening += first % cycle - opening % cycle
        time = np.arange(periods)[:, None] + opening
        block = time // length
        shape = (int(time.max()) // length + 1, count)  # [block, replication]

        first_week = rng.integers(weeks, size=shape)
        if self._doubts:  # each scenario draws from a resample of the history, so its mean and spread differ
            size = max(_FEWEST_BLOCKS, self._known // max(length, cycle))
            resample = rng.integers(weeks, size=(size, count))
            first_week = resample[rng.integers(size, size=shape), replications]
        past = (time % (length * cycle) + cycle * first_week[block, replications]) % (weeks * cycle)

        # The days that the last week lacks come from another.
        weeks_back = rng.integers(1, max(2, weeks), size=shape)[block, replications]
        return np.where(past < self._known, past, past - cycle * weeks_back)


def whole_step(history: np.ndarray) -> np.ndarray:
    """What each item's demand has always been a whole multiple of; NaN if it has fractions.

    >>> whole_step(np.array([[24, 1.5], [0, 3], [36, 3]])).tolist()
    [12.0, nan]
    """
    is_whole = (history % 1 == 0).all(axis=0) & (history < 2**53).all(axis=0)
    divisor = np.gcd.reduce((history * is_whole).astype(np.int64))
    return np.where(is_whole, divisor, np.nan)


def _order_regularly(history: np.ndarray, cycle: int) -> np.ndarray:
    """By item: whether orders came at even gaps, through the whole history, and less often than once a cycle."""
    is_regular = np.zeros(history.shape[1], dtype=bool)
    orders = (history > 0).sum(axis=0)
    is_candidate = (orders > _FEWEST_GAPS) & (orders * max(2, cycle + 1) <= len(history))
    for column in np.flatnonzero(is_candidate):
        before, *gaps, after = np.diff(np.flatnonzero(history[:, column]), prepend=-1, append=len(history))
        is_even = np.var(gaps) < _REGULAR * np.mean(gaps) ** 2
        is_regular[column] = is_even and max(before, after) <= 1.5 * max(gaps)
    return is_regular


def _with_other_sizes(history: np.ndarray, doubted: np.ndarray) -> np.ndarray:
    """[variant, period, item]: the history with other sizes, so that the largest order seen is not the largest to come.

    Each order keeps its period and its rank. Its size moves towards that of its rank in a gamma distribution whose mean
    is in doubt, which is an F distribution. The fewer orders an item has, the further they move.
    """
    orders = (history > 0).sum(axis=0)
    step = whole_step(history)
    mean, variation = _order_sizes(history, orders, step)
    count = int(np.clip(_VARIANT_CELLS // history.size, 1, _VARIANTS)) if doubted.any() else 1
    variants = np.tile(history, (count, 1, 1))
    rng = np.random.default_rng(0)
    for column in np.flatnonzero(doubted & (variation > 1e-9) & (orders < 10 * _TRUSTED)):
        seen = orders[column]
        rows = np.flatnonzero(history[:, column])
        rows = rows[np.lexsort((rng.random(seen), history[rows, column]))]  # by size, with ties at random
        sizes = history[rows, column]

        # The k-th smallest order stands for the k-th slice of the distribution. Its variants spread over that slice.
        place_in_slice = rng.permuted(np.tile(np.arange(count)[:, None], seen), axis=0)  # [variant, order]
        share_below = (np.arange(seen) + (place_in_slice + 0.5) / count) / seen
        shape = 1 / variation[column]
        fitted = mean[column] * _quantiles(share_below, 2 * shape, 2 * (seen * shape + 2))

        share_without_demand = 1 - seen / len(history)
        weight = _TRUSTED / (_TRUSTED + seen) * min(1, _WHERE_STEADY + 2 * share_without_demand)
        moved = sizes + weight * (fitted - sizes)
        if not np.isnan(step[column]):
            moved = step[column] * np.maximum(1, np.round(moved / step[column]))
        variants[:, rows, column] = moved
    return variants


def _order_sizes(history: np.ndarray, orders: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By item: the mean size of an order, and its squared coefficient of variation. Both lean on the other items."""
    mean = history.sum(axis=0) / orders
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = ((history - mean) ** 2 * (history > 0)).sum(axis=0)
        may_be_equal_by_chance = ~np.isnan(step) & (mean < 5)  # as a few small whole numbers can be
        squares = squares + 0.5 * may_be_equal_by_chance
        variation = np.where(orders > 1, squares / (orders - 1) / mean**2, np.nan)
    variation = np.nan_to_num(borrowed(variation, _SKEWED / (orders + 1)))
    return borrowed(mean, variation / orders), variation


def _quantiles(shares: np.ndarray, first: float, second: float) -> np.ndarray:
    """Of an F distribution with these two degrees of freedom. They are interpolated, as the exact ones are slow."""
    grid = np.linspace(-4, 4, 33)
    return np.interp(special.ndtri(shares), grid, special.fdtri(first, second, special.ndtr(grid)))
