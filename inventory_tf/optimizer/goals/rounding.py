"""Whole units, chosen by what they cost rather than by which is nearer; and no stock that can never be used."""

import numpy as np

from ..search import schedule
from ..search.driver import Search, SearchStep
from ..search.problem import Problem
from ..search.updates import SearchState


def whole_units(search: Search, problem: Problem, levels: np.ndarray, steps: int) -> np.ndarray:
    """A slow mover at 0.3 may need its one unit, and a costly item at 7.6 may be better off with 7.

    One more unit costs the mean of the gradient over that unit, so each level is moved at random between its
    two neighbours, and goes up where the mean is negative.
    """
    space = problem.space
    down = np.where(space.whole, np.floor(levels), levels)
    up = np.where(space.whole, np.ceil(levels), levels)

    def update(state: SearchState, step: SearchStep) -> SearchState:
        rng = np.random.default_rng([search.samples.seed, step.number])
        probe = down + (up - down) * rng.random(len(levels))
        return state | {"slope": state["slope"] + step.gradient(probe)}

    start = {"levels": levels, "slope": np.zeros(len(levels))}
    slope = search.iterate(problem, "rounding", start, steps, update)["slope"]
    best = search.cheapest(problem, [np.where(slope < 0, up, down), up, space.rounded(levels)])

    small = np.flatnonzero(space.whole & (levels > 0) & (levels < schedule.SMALL_LEVEL))
    if len(small) <= min(schedule.FEW_LEVELS, steps):
        for item in small:
            one_unit = np.arange(len(levels)) == item
            best = search.cheapest(problem, [best, space.clip(best + one_unit), space.clip(best - one_unit)])
    return best


def in_steps(problem: Problem, levels: np.ndarray) -> np.ndarray:
    """On the floor, the nearest levels that leave nothing useless.

    A part that is only taken in fifties gains nothing from 49 more, so 130 becomes 150.
    """
    network = problem.network
    space = problem.space
    if problem.cycles is not None and problem.simulator.on_floor:
        feeds_split_orders = network.bom @ (1.0 * (network.whole_lots == 0)) > 0
        step = np.where((network.demand_mean > 0) | feeds_split_orders, np.nan, problem.cycles.step)
        levels = np.where(np.isnan(step), space.rounded(levels), np.round(levels / step) * step)
    return space.clip(space.rounded_up(levels))
