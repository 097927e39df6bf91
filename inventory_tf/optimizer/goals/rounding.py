"""Whole units, chosen by what they cost rather than by which is nearer; and no stock that can never be used."""

import numpy as np

from ..search import schedule
from ..search.driver import Search, SearchStep
from ..search.space import Space
from ..search.updates import SearchState


def whole_units(search: Search, space: Space, levels: np.ndarray, steps: int) -> np.ndarray:
    """A slow mover at 0.3 may need its one unit, and a costly item at 7.6 may be better off with 7.

    One more unit costs the mean of the gradient over that unit, so each level is moved at random between its
    two neighbours, and goes up where the mean is negative.
    """
    down = np.where(space.whole, np.floor(levels), levels)
    up = np.where(space.whole, np.ceil(levels), levels)

    def update(state: SearchState, step: SearchStep) -> SearchState:
        rng = np.random.default_rng([search.seed, step.number])
        probe = down + (up - down) * rng.random(len(levels))
        return state | {"slope": state["slope"] + step.gradient(probe)}

    slope = search.iterate("rounding", {"levels": levels, "slope": np.zeros(len(levels))}, steps, update)["slope"]
    best = search.cheapest([np.where(slope < 0, up, down), up, space.rounded(levels)])
    small = np.flatnonzero(space.whole & (levels > 0) & (levels < schedule.SMALL_LEVEL))
    for item in small if len(small) <= schedule.FEW_LEVELS and len(small) <= steps else ():
        unit = np.arange(len(levels)) == item
        best = search.cheapest([best, space.clip(best + unit), space.clip(best - unit)])
    return best


def in_steps(search: Search, space: Space, levels: np.ndarray) -> np.ndarray:
    """On the floor, the nearest levels that leave nothing useless: a part that is only taken in fifties gains
    nothing from 49 more."""
    network = search.simulator.network
    if search.cycles is None or not search.simulator.on_floor:
        return space.clip(space.rounded_up(levels))
    has_other_needs = (network.demand_mean > 0) | (network.bom @ (1.0 * (network.whole_lots == 0)) > 0)
    step = np.where(has_other_needs, np.nan, search.cycles.step)
    levels = np.where(np.isnan(step), space.rounded(levels), np.round(levels / step) * step)
    return space.clip(space.rounded_up(levels))
