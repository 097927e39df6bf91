"""Closes the locations that save nothing."""

import numpy as np

from . import schedule
from .driver import Search, SearchStep
from .problem import Problem
from .space import Space
from .updates import SearchState


def prune(search: Search, problem: Problem, levels: np.ndarray) -> np.ndarray:
    """Close as many of the smallest levels as cost next to nothing to lose. Their number is found by halving."""
    space = problem.space
    size = levels / space.unit
    small = np.flatnonzero((levels > 0) & (size < schedule.SMALL) & (space.low == 0))
    if not len(small) or problem.simulator.on_floor:  # there, rounding to whole steps does as well
        return levels
    small = small[np.argsort(size[small], kind="stable")]
    highest_cost = search.compare(problem, [levels])[0] * (1 + schedule.NOTHING)

    best = levels
    can_close = 0
    at_most = len(small)
    count = at_most
    for _ in range(schedule.PRUNING_TRIALS):
        trial = levels.copy()
        trial[small[:count]] = 0
        if search.compare(problem, [trial])[0] <= highest_cost:
            best = trial
            can_close = count
        else:
            at_most = count - 1
        if can_close >= at_most:
            break
        count = (can_close + at_most + 1) // 2
    return best


class LocationPrice:
    """A multiplier of `log(level + negligible)`, a reweighted L1 norm: stock moves while locations close.

    The `price` is in money. Its pull on a level is price / (level + negligible), so it is strongest on the smallest.
    """

    def __init__(self, space: Space, price: float) -> None:
        self.space = space
        self.negligible = schedule.NEGLIGIBLE * space.unit
        self._price = price

    def opening(self) -> SearchState:
        return {"price": np.array(self._price)}

    def in_force(self, problem: Problem, state: SearchState) -> Problem:
        return problem

    def penalty(self, state: SearchState) -> np.ndarray:
        return np.where(self.space.essential, 0, state["price"] / (state["levels"] + self.negligible))

    def step(self, state: SearchState, step: SearchStep, share: float) -> SearchState:
        return {}

    def hold(self, state: SearchState) -> bool:
        return True
