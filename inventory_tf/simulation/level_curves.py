"""A product's service and stock at every level, from one run.

With backlog, the orders of an item that no parent uses do not depend on its level. So a level that is higher by d
lowers its shortage, which is backlog less stock on hand, by d in every period, and changes nothing else.
"""

import numpy as np

from ..engines.model import Model

BINS = 128
_PLACES = np.linspace(-1, 1, BINS + 1)[1:-1]
_EDGES = _PLACES / (1 - abs(_PLACES))  # between the bins, in units of each item's scale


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
    """Arrays are [item with demand, shift], for the levels that were run plus `shifts`. They are means a period."""

    def __init__(self, sums: np.ndarray, scale: np.ndarray) -> None:
        self._means = means = sums / sums[..., 0].sum(axis=1)[:, None, None]
        self.shifts = scale[:, None] * _EDGES
        above = np.cumsum(means[:, ::-1], axis=1)[:, -2::-1]
        self._times_short = above[..., 0]
        self.backlog = above[..., 1] - self.shifts * above[..., 0]
        self.on_hand = self.backlog + self.shifts - means[..., 1].sum(axis=1)[:, None]
        missed = self.backlog - (above[..., 3] - self.shifts * above[..., 2])
        due = (means[..., 1] - means[..., 3]).sum(axis=1)[:, None]
        self.missed = np.divide(missed, due, out=np.zeros_like(missed), where=due > 0).clip(0, 1)  # of demand due

    def at(self, curve: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """One of the curves at each item's shift."""
        rows = np.arange(len(shift))
        right = (self.shifts < shift[:, None]).sum(axis=1).clip(1, len(_EDGES) - 1)
        share = (shift - self.shifts[rows, right - 1]) / (self.shifts[rows, right] - self.shifts[rows, right - 1])
        return curve[rows, right - 1] + share * (curve[rows, right] - curve[rows, right - 1])

    def shift_to_miss(self, allowed: np.ndarray) -> np.ndarray:
        """The least shift under which each item misses no more than this share of its demand."""
        rows = np.arange(len(allowed))
        right = (self.missed > allowed[:, None]).sum(axis=1).clip(1, len(_EDGES) - 1)
        over = self.missed[rows, right - 1] - allowed
        fall = self.missed[rows, right - 1] - self.missed[rows, right]
        share = np.divide(over, fall, out=1.0 * (over > 0), where=fall > 0).clip(0, 1)
        return self.shifts[rows, right - 1] + share * (self.shifts[rows, right] - self.shifts[rows, right - 1])

    def cheapest_shift(self, holding_cost: np.ndarray, stockout_cost: np.ndarray) -> np.ndarray:
        """The newsvendor's quantile of the shortage, as the mean of its bin: exact where demand is in whole units."""
        rare_enough = holding_cost / np.maximum(holding_cost + stockout_cost, np.finfo(float).tiny)
        bins = (self._times_short > rare_enough[:, None] + 1e-12).sum(axis=1)
        count, total = self._means[np.arange(len(bins)), bins, :2].T
        return np.divide(total, count, out=self.shifts[:, 0].copy(), where=count > 0)

    def before_demand(self) -> tuple[np.ndarray, np.ndarray]:
        """[item, bin]: the shortage that a period's demand meets, and how often."""
        often = self._means[..., 2]
        total = self._means[..., 3]
        return np.divide(total, often, out=np.zeros_like(total), where=often > 0), often
