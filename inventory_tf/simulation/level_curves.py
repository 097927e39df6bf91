"""A product's service and stock at every level, from one run.

With backlog, the orders of an item that no parent uses do not depend on its level. So a level that is higher by d
lowers its shortage, which is backlog less stock on hand, by d in every period, and changes nothing else.
"""

import numpy as np

from ..engines.model import Model

BINS = 128
_PLACES = np.linspace(-1, 1, BINS + 1)[1:-1]
_EDGES = _PLACES / (1 - abs(_PLACES))  # between the bins, in units of each item's scale
# What a bin holds: how often the shortage at the end of a period was in it, and their sum; and the same before demand.
_TIMES, _TOTAL, _TIMES_BEFORE, _TOTAL_BEFORE = range(4)


def histograms(model: Model, net_stock: np.ndarray, demand: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Of a batch's counted periods, as `engines.numba.tally` fills them. Those of several batches add up."""
    from ..engines.numba.tally import tally
    from ..runtime.kernel_cache import keep

    keep(tally)
    sums = np.zeros((len(scale), BINS, 4))
    counted = slice(model.warmup, None)
    stock = np.ascontiguousarray(net_stock[counted], model.dtype)
    demand = np.ascontiguousarray(demand, float)
    tally(stock, demand, model.seen_in[counted], scale, sums)
    return sums


class LevelCurves:
    """`backlog`, `on_hand` and `missed` are [item with demand, shift], for the levels that were run plus `shifts`.

    The first two are means a period, in the item's unit. The last is a share of the demand that fell due.
    """

    def __init__(self, sums: np.ndarray, scale: np.ndarray) -> None:
        periods = sums[..., _TIMES].sum(axis=1)
        means = sums / periods[:, None, None]
        self._means = means
        self.shifts = scale[:, None] * _EDGES
        above = np.cumsum(means[:, ::-1], axis=1)[:, -2::-1]  # of the bins above each shift
        self._times_short = above[..., _TIMES]

        # With a level that is higher by d, the backlog is E[max(0, shortage - d)].
        self.backlog = above[..., _TOTAL] - self.shifts * above[..., _TIMES]
        backlog_before = above[..., _TOTAL_BEFORE] - self.shifts * above[..., _TIMES_BEFORE]
        mean_shortage = means[..., _TOTAL].sum(axis=1)[:, None]
        self.on_hand = self.backlog + self.shifts - mean_shortage
        missed = self.backlog - backlog_before
        due = (means[..., _TOTAL] - means[..., _TOTAL_BEFORE]).sum(axis=1)[:, None]
        self.missed = np.divide(missed, due, out=np.zeros_like(missed), where=due > 0).clip(0, 1)

    def at(self, curve: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """One of the curves at each item's shift, by linear interpolation."""
        right = _first_after(self.shifts < shift[:, None])
        left_shift, right_shift = _either_side(self.shifts, right)
        left_value, right_value = _either_side(curve, right)
        share = (shift - left_shift) / (right_shift - left_shift)
        return left_value + share * (right_value - left_value)

    def shift_to_miss(self, allowed: np.ndarray) -> np.ndarray:
        """The least shift under which each item misses no more than this share of its demand."""
        right = _first_after(self.missed > allowed[:, None])
        left_shift, right_shift = _either_side(self.shifts, right)
        left_missed, right_missed = _either_side(self.missed, right)
        too_much = left_missed - allowed
        fall = left_missed - right_missed
        share = np.divide(too_much, fall, out=(too_much > 0).astype(float), where=fall > 0).clip(0, 1)
        return left_shift + share * (right_shift - left_shift)

    def cheapest_shift(self, holding_cost: np.ndarray, stockout_cost: np.ndarray) -> np.ndarray:
        """The newsvendor's shift: the item is then short in the share holding / (holding + stockout) of the periods.

        It is the mean of the bin that holds that quantile, and so exact where demand is in whole units.
        """
        rare_enough = holding_cost / np.maximum(holding_cost + stockout_cost, np.finfo(float).tiny)
        bins = (self._times_short > rare_enough[:, None] + 1e-12).sum(axis=1)
        chosen = self._means[np.arange(len(bins)), bins]
        times = chosen[:, _TIMES]
        return np.divide(chosen[:, _TOTAL], times, out=self.shifts[:, 0].copy(), where=times > 0)

    def before_demand(self) -> tuple[np.ndarray, np.ndarray]:
        """[item, bin]: the shortage that a period's demand meets, and how often."""
        times = self._means[..., _TIMES_BEFORE]
        total = self._means[..., _TOTAL_BEFORE]
        return np.divide(total, times, out=np.zeros_like(total), where=times > 0), times


def _first_after(marked: np.ndarray) -> np.ndarray:
    """By item: the shift that follows the marked ones, which come first. It always has a neighbour to its left."""
    return marked.sum(axis=1).clip(1, len(_EDGES) - 1)


def _either_side(curve: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    items = np.arange(len(right))
    return curve[items, right - 1], curve[items, right]
