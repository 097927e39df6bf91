"""Closes the locations that save nothing."""

import numpy as np

from . import schedule
from .driver import Search, SearchStep
from .space import Space
from .updates import SearchState


def prune(search: Search, space: Space, levels: np.ndarray) -> np.ndarray:
    """Close as many of the smallest levels as cost next to nothing to lose, their number found by halving."""
    size = levels / space.unit
    small = np.flatnonzero((levels > 0) & (size < schedule.SMALL) & (space.low == 0))
    if not len(small) or search.simulator.on_floor:  # there, rounding to whole steps does as well
        return levels
    small, most = (
        small[np.argsort(size[small], kind="stable")],
        search.compare([levels])[0] * (1 + schedule.NOTHING),
    )
    best, low, high, count = levels, 0, len(small), len(small)
    for _ in range(schedule.PRUNING_TRIALS):
        trial = levels.copy()
        trial[small[:count]] = 0
        if search.compare([trial])[0] <= most:
            best, low = trial, count
        else:
            high = count - 1
        if low >= high:
            break
        count = (low + high + 1) // 2
    return best


class LocationPrice:
    """A multiplier of `log(level + negligible)`, a reweighted L1 norm: stock moves while locations close."""

    def __init__(self, space: Space, price: float) -> None:
        self.space, self.price, self.negligible = space, price, schedule.NEGLIGIBLE * space.unit

    def opening(self, levels: np.ndarray) -> SearchState:
        return {"price": np.array(self.price)}

    def penalty(self, state: SearchState) -> np.ndarray:
        return np.where(self.space.essential, 0, state["price"] / (state["levels"] + self.negligible))

    def step(self, state: SearchState, step: SearchStep, share: float) -> SearchState:
        return {}

    def adopt(self, state: SearchState) -> None:
        self.price = float(state["price"])

    def hold(self, state: SearchState) -> bool:
        return True
