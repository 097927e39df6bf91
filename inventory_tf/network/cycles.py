"""What lots and review periods do to each item's position and to the demand on its components.

These are estimates from means and variances. They give the point of its cycle at which an item opens, the textbook
levels and the first guess of a gap. Costs always come from simulating the order rule itself.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import sparse

from .columns import ROUNDING
from .graph import split_layers
from .multiples import round_up

_EXACT = 1e-9  # a remainder below this share of the larger number is rounding
_FINEST = 1e-6  # a divisor below this share is too fine to matter
ChooseGap = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from a layer's items and their withdrawals


@dataclass(frozen=True, eq=False)
class Cycles:
    """How each item's inventory position moves between two orders. Arrays are by item, in the item's unit.

    After a review, the position lies above the level by `gap - k x withdrawal`, plus an even share of `width`. An item
    with a gap of 20 that is taken in tens lies 20, 10 or 0 above it. One in packs of 50 lies 0 to 50 above it.
    """

    gap: np.ndarray
    withdrawal: np.ndarray  # a typical withdrawal between two reviews
    lot: np.ndarray  # a typical order
    count: np.ndarray  # of the values of k; 0 where the minimum or the multiple decides, not the gap
    width: np.ndarray
    origin: np.ndarray  # positions above the level differ from this by multiples of `step`
    step: np.ndarray  # NaN: any amount
    bunching: np.ndarray  # the variance that the parents' lots add to the demand of one period, in units squared
    most_bunching: np.ndarray  # and to that of a long time

    def opening(self, items: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """The position above the level at a random point of the cycle; `uniform` is [item, replication].

        It is one that the item could really have: a part that is only taken in fifties opens with a multiple of 50.
        """
        count = self.count[items, None]
        origin = self.origin[items, None]
        step = self.step[items, None]
        withdrawals, share = np.divmod(uniform * np.maximum(count, 1), 1)
        left_of_gap = self.gap[items, None] - withdrawals * self.withdrawal[items, None]
        excess = np.where(count > 0, left_of_gap, 0) + share * self.width[items, None]
        in_steps = origin + np.floor((excess - origin) / step + ROUNDING) * step
        in_steps = np.where(in_steps < -ROUNDING * step, in_steps + step, in_steps)
        return np.where(np.isnan(step), excess, in_steps)

    @cached_property
    def mean_excess(self) -> np.ndarray:
        """How far the position lies above the level on average: about half a lot."""
        by_gap = np.where(self.count > 0, self.gap - (self.count - 1) * self.withdrawal / 2, 0)
        return by_gap + np.maximum(0, self.width - np.nan_to_num(self.step)) / 2

    @cached_property
    def excess_variance(self) -> np.ndarray:
        """The variance of that distance. It is spread evenly, so n values that are w apart give (n^2 - 1) w^2 / 12."""
        by_width = np.maximum(0, self.width**2 - np.nan_to_num(self.step) ** 2)
        return (np.maximum(0, self.count**2 - 1) * self.withdrawal**2 + by_width) / 12

    def added_variance(self, periods: np.ndarray) -> np.ndarray:
        """What the parents' lots add to the variance of demand over so many periods."""
        return np.minimum(periods * self.bunching, self.most_bunching)


@dataclass(frozen=True, eq=False)
class Lots:
    """The fixed part of the order rule, and the demand that it meets."""

    bom: sparse.csr_array
    layer: np.ndarray
    mean: np.ndarray  # of exploded demand a period
    std: np.ndarray
    demand_step: np.ndarray  # outside demand comes in multiples of this: 0 if there is none, NaN for any amount
    min_order: np.ndarray
    multiple: np.ndarray
    review_period: np.ndarray

    def cycles(self, gap: np.ndarray | ChooseGap) -> Cycles:
        """The cycles under these gaps. Parents come first, since an item's lots are its components' withdrawals."""
        cycles = Cycles(*np.zeros((len(fields(Cycles)), len(self.layer))))
        # What each item's orders pass on to its components:
        order_step = np.zeros(len(self.layer))
        order_bunching = np.zeros(len(self.layer))
        most_order_bunching = np.zeros(len(self.layer))
        for rows, quantities in self._blocks:
            mean = self.mean[rows]
            squares = quantities.power(2)
            cycles.bunching[rows] = squares @ order_bunching
            cycles.most_bunching[rows] = squares @ most_order_bunching

            # A unit finds itself in a withdrawal W of the size E[W^2] / E[W] = mean + variance / mean.
            per_mean = np.divide(1, mean, out=np.zeros(len(rows)), where=mean > 0)
            without_lots = mean + self.std[rows] ** 2 * per_mean
            withdrawal = without_lots + cycles.bunching[rows] * per_mean + (self.review_period[rows] - 1) * mean
            withdrawal = np.where(mean > 0, withdrawal, 1)
            cycles.withdrawal[rows] = withdrawal
            cycles.gap[rows] = gap(rows, withdrawal) if callable(gap) else gap[rows]

            withdrawal_step = common_step_of_rows(quantities, order_step, self.demand_step[rows])
            order_step[rows] = self._fill(cycles, rows, withdrawal_step)
            order_bunching[rows] = mean * np.maximum(0, cycles.lot[rows] - without_lots)
            # Over a long time, orders differ from demand by two positions, each with a variance of swing^2 / 12.
            swing = np.maximum(cycles.lot[rows], cycles.width[rows]) * (mean > 0)
            forms_lots = (cycles.width[rows] > 0) | (cycles.count[rows] > 1) | (self.review_period[rows] > 1)
            most_order_bunching[rows] = cycles.most_bunching[rows] + forms_lots * swing**2 / 6
        return cycles

    def _fill(self, cycles: Cycles, rows: np.ndarray, withdrawal_step: np.ndarray) -> np.ndarray:
        """Complete these rows of the `cycles`. Returns what the orders of each are a multiple of."""
        gap = cycles.gap[rows]
        withdrawal = cycles.withdrawal[rows]
        multiple = self.multiple[rows]
        has_multiple = multiple > 0
        least_order = np.maximum(round_up(self.min_order[rows], multiple), multiple)
        is_used = self.mean[rows] > 0  # an item that is never ordered has no cycle

        # The size of an order is set by the gap, or by the least order, or else by the withdrawal alone.
        by_gap = is_used & (gap > 0) & (gap + withdrawal / 2 >= self.min_order[rows])
        by_least_order = is_used & ~by_gap & (least_order >= withdrawal * (1 - ROUNDING))
        count = by_gap * (np.floor(gap / withdrawal + ROUNDING) + 1)
        step = common_step(withdrawal_step, np.where(has_multiple, multiple, least_order * ~by_gap))
        before_minimum = np.where(by_gap, count * withdrawal + multiple / 2, withdrawal)

        cycles.count[rows] = count
        cycles.width[rows] = np.where(by_least_order, least_order, multiple * is_used)
        cycles.origin[rows] = gap * (by_gap & ~has_multiple)
        cycles.step[rows] = np.where(step > 0, step, np.nan)
        cycles.lot[rows] = np.maximum(least_order, before_minimum)
        has_equal_orders = np.isclose(withdrawal_step, withdrawal) & by_gap  # as its withdrawals are equal
        cases = [by_least_order, has_multiple, has_equal_orders]
        return np.select(cases, [least_order, multiple, count * withdrawal], step) * is_used

    @cached_property
    def _blocks(self) -> list[tuple[np.ndarray, sparse.csr_array]]:
        """The items of each layer, and their rows of the BOM."""
        return [(rows, self.bom[rows]) for rows in split_layers(self.layer)]


def gap_for_lot(lot: np.ndarray, withdrawal: np.ndarray, least: np.ndarray, multiple: np.ndarray) -> np.ndarray:
    """The gap under which orders come nearest to `lot`; 0 if the minimum, one multiple or one withdrawal do.

    An order covers a whole number n of withdrawals, and n beats n + 1 up to a lot of sqrt(n (n + 1)) of them.
    The gap is n - 1 withdrawals, and a third of one to allow for their spread. All are in the item's unit.

    >>> gap_for_lot(np.array([120.0]), withdrawal=np.array([30.0]), least=np.zeros(1), multiple=np.zeros(1)).tolist()
    [100.0]
    """
    unit = np.maximum(withdrawal, multiple)
    count = np.floor(0.5 + np.sqrt(0.25 + (lot / unit) ** 2))
    gap = (count - 1) * unit + np.maximum(0, withdrawal - multiple) / 3
    return np.where((count > 1) & (count * unit > least), gap, 0)


def common_step(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The largest amount of which both are multiples, by Euclid's algorithm. NaN stands for any amount.

    >>> common_step(np.array([0.3, 10, 4]), np.array([0.5, 0, np.nan])).round(9).tolist()
    [0.1, 10.0, nan]
    """
    large = np.maximum(first, second)
    small = np.minimum(first, second)
    size = large.copy()
    is_alone = small == 0
    unfinished = np.flatnonzero(small > _EXACT * size)
    while unfinished.size:
        rest = large[unfinished] % small[unfinished]
        large[unfinished] = small[unfinished]
        small[unfinished] = np.minimum(rest, small[unfinished] - rest)
        unfinished = np.flatnonzero(small > _EXACT * size)
    return np.where(is_alone | (large > _FINEST * size), large, np.nan)


def common_step_of_rows(matrix: sparse.csr_array, per_column: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each row, the common step of `start` and of each entry times its column's value."""
    step = start.copy()
    amounts = matrix.data * per_column[matrix.indices]
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    step[rows[np.isnan(amounts)]] = np.nan
    while len(rows):  # each round takes one amount of each row, and drops those that the new step divides
        first = np.diff(rows, prepend=-1) > 0
        step[rows[first]] = common_step(step[rows[first]], amounts[first])
        with np.errstate(divide="ignore", invalid="ignore"):
            times = amounts / step[rows]
            left = ~first & (np.isinf(times) | (abs(times - times.round()) > _FINEST))
        rows = rows[left]
        amounts = amounts[left]
    return step
