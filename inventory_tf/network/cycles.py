"""What lots and review periods do to each item's position and to the demand on its components.

These are estimates from means and variances. They give the point of its cycle at which an item opens, the textbook
levels and the first guess of a gap. Costs always come from simulating the order rule itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .columns import ROUNDING
from .graph import split_layers
from .multiples import round_up

_EXACT = 1e-9  # a remainder below this share of the larger number is rounding
_FINEST = 1e-6  # a divisor below this share is no lattice worth keeping to
ChooseGap = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from a layer's items and their withdrawals


@dataclass(frozen=True, eq=False)
class Cycles:
    """By item. After a review, the position lies above the level by `gap - k * withdrawal` plus a share of `width`."""

    gap: np.ndarray
    withdrawal: np.ndarray  # a typical withdrawal between two reviews
    lot: np.ndarray  # a typical order
    count: np.ndarray  # of the values of k; 0 where the minimum or the multiple decides, not the gap
    width: np.ndarray
    origin: np.ndarray  # positions above the level differ from this by multiples of `step`
    step: np.ndarray  # NaN: any amount
    bunching: np.ndarray  # the variance that the parents' lots add to the demand of one period
    most_bunching: np.ndarray  # and to that of a long time

    def opening(self, items: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """The position above the level at a random point of the cycle; `uniform` is [item, replication]."""
        gap, withdrawal, count, width, origin, step = (
            values[items, None]
            for values in (self.gap, self.withdrawal, self.count, self.width, self.origin, self.step)
        )
        used, share = np.divmod(uniform * np.maximum(count, 1), 1)
        excess = np.where(count > 0, gap - used * withdrawal, 0) + share * width
        on_lattice = origin + np.floor((excess - origin) / step + ROUNDING) * step
        return np.where(np.isnan(step), excess, np.where(on_lattice < -ROUNDING * step, on_lattice + step, on_lattice))

    @cached_property
    def mean_excess(self) -> np.ndarray:
        by_gap = np.where(self.count > 0, self.gap - (self.count - 1) * self.withdrawal / 2, 0)
        return by_gap + np.maximum(0, self.width - np.nan_to_num(self.step)) / 2

    @cached_property
    def excess_variance(self) -> np.ndarray:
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
        """Parents before components, since an item's lots are its components' withdrawals."""
        found = Cycles(*np.zeros((9, len(self.layer))))
        order_step, order_bunching, order_most = np.zeros((3, len(self.layer)))
        for rows, block in self._blocks:
            mean = self.mean[rows]
            squares = block.power(2)
            per_mean = np.divide(1, mean, out=np.zeros(len(rows)), where=mean > 0)
            smooth = mean + self.std[rows] ** 2 * per_mean  # E[W^2] / E[W] of a period's withdrawal W
            found.bunching[rows] = squares @ order_bunching
            found.most_bunching[rows] = squares @ order_most
            withdrawal = smooth + found.bunching[rows] * per_mean + (self.review_period[rows] - 1) * mean
            found.withdrawal[rows] = withdrawal = np.where(mean > 0, withdrawal, 1)
            found.gap[rows] = gap(rows, withdrawal) if callable(gap) else gap[rows]
            order_step[rows] = self._fill(found, rows, common_step_of_rows(block, order_step, self.demand_step[rows]))
            order_bunching[rows] = mean * np.maximum(0, found.lot[rows] - smooth)
            swing = np.maximum(found.lot[rows], found.width[rows]) * (mean > 0)
            own = (found.width[rows] > 0) | (found.count[rows] > 1) | (self.review_period[rows] > 1)
            order_most[rows] = found.most_bunching[rows] + own * swing**2 / 6
        return found

    def _fill(self, found: Cycles, rows: np.ndarray, taken: np.ndarray) -> np.ndarray:
        """Complete these rows, whose withdrawals are multiples of `taken`. Returns the step of their orders."""
        gap = found.gap[rows]
        withdrawal = found.withdrawal[rows]
        multiple = self.multiple[rows]
        packed = multiple > 0
        least = np.maximum(round_up(self.min_order[rows], multiple), multiple)
        is_used = self.mean[rows] > 0  # an item that is never ordered has no cycle
        by_gap = is_used & (gap > 0) & (gap + withdrawal / 2 >= self.min_order[rows])
        by_least = is_used & ~by_gap & (least >= withdrawal * (1 - ROUNDING))
        count = by_gap * (np.floor(gap / withdrawal + ROUNDING) + 1)
        step = common_step(taken, np.where(packed, multiple, least * ~by_gap))
        found.count[rows] = count
        found.width[rows] = np.where(by_least, least, multiple * is_used)
        found.origin[rows] = gap * (by_gap & ~packed)
        found.step[rows] = np.where(step > 0, step, np.nan)
        found.lot[rows] = np.maximum(least, np.where(by_gap, count * withdrawal + multiple / 2, withdrawal))
        regular = np.isclose(taken, withdrawal) & by_gap  # equal withdrawals make equal orders
        return np.select([by_least, packed, regular], [least, multiple, count * withdrawal], step) * is_used

    @cached_property
    def _blocks(self) -> list[tuple[np.ndarray, sparse.csr_array]]:
        return [(rows, self.bom[rows]) for rows in split_layers(self.layer)]


def gap_for_lot(lot: np.ndarray, withdrawal: np.ndarray, least: np.ndarray, multiple: np.ndarray) -> np.ndarray:
    """The gap under which orders come nearest to `lot`; 0 if the minimum, one multiple or one withdrawal do.

    An order covers a whole number n of withdrawals, and n beats n + 1 up to a lot of sqrt(n (n + 1)) of them.
    The gap is n - 1 withdrawals, and a third of one to allow for their spread.
    """
    unit = np.maximum(withdrawal, multiple)
    count = np.floor(0.5 + np.sqrt(0.25 + (lot / unit) ** 2))
    gap = (count - 1) * unit + np.maximum(0, withdrawal - multiple) / 3
    return np.where((count > 1) & (count * unit > least), gap, 0)


def common_step(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Euclid's algorithm.

    >>> common_step(np.array([0.3, 10, 4]), np.array([0.5, 0, np.nan])).round(9).tolist()
    [0.1, 10.0, nan]
    """
    large = np.maximum(first, second)
    small = np.minimum(first, second)
    size = large.copy()
    alone = small == 0
    while (going := np.flatnonzero(small > _EXACT * size)).size:
        rest = large[going] % small[going]
        large[going] = small[going]
        small[going] = np.minimum(rest, small[going] - rest)
    return np.where(alone | (large > _FINEST * size), large, np.nan)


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
