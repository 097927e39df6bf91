"""A limit on locations: let a rising price on stocking an item empty the least useful ones, then refit.

Cutting to the K largest levels would be ruinous, because the remaining stock is then in the wrong places.
"""

from dataclasses import replace

import numpy as np

from ..baselines import guaranteed_service
from ..search import schedule
from ..search.descent import Descent, descend
from ..search.driver import Search, SearchStep
from ..search.problem import Problem
from ..search.pruning import LocationPrice
from ..search.space import Space
from ..search.starts import refine
from ..search.support import best_of, covering
from ..search.updates import SearchState

_SWAPPING = "swapping locations"
_BELOW_THE_STAKES = 4  # the logarithm of the factor by which the first price is below what the cheap items cost
_FULL_SURPLUS = 0.05  # with so many more locations than planned by now, the price rises at its full rate
_FASTEST_FALL = 0.3  # of that rate


class CountDown(LocationPrice):
    """Its price rises as fast as it takes to steer the number of locations down to the limit.

    Its state has each item's `worth`, a running mean of its level, by which those that closed last are known.
    """

    def __init__(self, space: Space, levels: np.ndarray, steps: int) -> None:
        stakes = np.log((1e5 * space.floor * space.unit)[levels > 0])  # the cost of holding one unit of each
        super().__init__(space, np.exp(np.quantile(stakes, 0.05) - _BELOW_THE_STAKES))
        self._rate = min(0.5, (10 + np.ptp(stakes)) / max(1, 0.3 * steps))  # it can pass all stakes in 30% of the steps
        self._first_count = int((levels > 0).sum())
        self._first_worth = levels / space.unit

    def opening(self) -> SearchState:
        return super().opening() | {"worth": self._first_worth}

    def step(self, state: SearchState, step: SearchStep, share: float) -> SearchState:
        way = min(1, step.progress / schedule.COUNT_DOWN)
        planned_count = self._first_count * ((self.space.max_locations + 0.5) / self._first_count) ** way
        count = (state["levels"] > self.negligible).sum() + 0.5
        surplus = np.log(count / planned_count)
        return {
            "price": state["price"] * np.exp(self._rate * np.clip(surplus / _FULL_SURPLUS, -_FASTEST_FALL, 1)),
            "worth": 0.9 * state["worth"] + 0.1 * state["levels"] / self.space.unit,
        }

    def hold(self, state: SearchState) -> bool:
        return False  # the cost rises on the way, which is no reason to slow down


def thin_out(search: Search, problem: Problem, levels: np.ndarray, steps: int) -> Descent:
    """Its problem allows stock only at as many items as the limit does."""
    network = problem.network
    space = problem.space
    end = search.steps_done + steps
    search.fall_back_on(problem, space.project(levels))
    has_target = ~np.isnan(network.fill_rate_target)

    # Which items survive is partly chance, so with steps enough they are closed in two ways.
    steppings = schedule.CLOSING if steps >= schedule.STEPS_TO_CLOSE_TWICE else schedule.CLOSING[:1]
    count = round(schedule.CLOSING_SHARE * steps / len(steppings))
    trials = []
    for stepping in steppings:
        closing = CountDown(space, levels, count)
        closed = descend(search, problem, "closing locations", levels, count, stepping, closing)
        # Places left over go to items with targets, and then to those that were the last to close.
        of_late = closed.state["worth"]
        worth = np.where(closed.levels > closing.negligible, 2 + of_late, has_target + np.tanh(of_late))
        trials.append((only_best(space, worth), closed.levels))

    first_of_all = worth.max() + 1
    if steps >= schedule.STEPS_TO_SWAP:  # products can always serve their customers alone, so they get another chance
        rank = np.argsort(np.argsort(problem.prices * network.demand_mean))
        products_first = np.where(network.demand_mean > 0, first_of_all + rank, worth)
        trials.append((only_best(space, products_first), closed.levels))
    guaranteed = guaranteed_service.within_limit(network, space.max_locations, problem.cycles)
    if guaranteed is not None:
        those_first = np.where(guaranteed > 0, first_of_all, worth)
        trials.append((only_best(space, those_first), problem.as_searched(guaranteed)))

    problem, levels = best_of(search, problem, trials, _SWAPPING, round(schedule.SWAPPING_SHARE * steps))
    return refine(search, problem, levels, end - search.steps_done, schedule.STEADY)


def only_best(space: Space, worth: np.ndarray) -> Space:
    """With stock allowed only at the items of most `worth`."""
    return space.only_at(space.keep_best(1.0 * (space.high > 0), worth) > 0)


def reopen(
    search: Search, problem: Problem, levels: np.ndarray, wanted: np.ndarray, steps: int
) -> tuple[Problem, np.ndarray]:
    """Give the `wanted` items a place, and close others for them if need be. The `problem` still allows all items."""
    space = replace(problem.space, essential=problem.space.essential | wanted)
    problem = problem.within(space)
    opening = np.maximum(covering(problem, (levels > 0) | wanted), 0.1 * space.unit)
    levels = np.where(wanted, space.clip(opening), levels)
    if not space.allows(levels):
        closed = thin_out(search, problem, levels, steps)
        return closed.problem, closed.levels
    has_target = ~np.isnan(problem.network.fill_rate_target)
    chosen = only_best(space, (levels > 0) + 0.5 * has_target)
    return best_of(search, problem, [(chosen, levels)], _SWAPPING, steps // 2)
