"""`--integer`: whole units, chosen by what they cost rather than by which is nearer."""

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
    down, up = np.floor(levels), np.ceil(levels)

    def update(state: SearchState, step: SearchStep) -> SearchState:
        rng = np.random.default_rng([search.seed, step.number])
        probe = down + (up - down) * rng.random(len(levels))
        return state | {"slope": state["slope"] + step.gradient(probe)}

    slope = search.iterate("rounding", {"levels": levels, "slope": np.zeros(len(levels))}, steps, update)["slope"]
    best = search.cheapest([np.where(slope < 0, up, down), up, np.round(levels)])
    small = np.flatnonzero((levels > 0) & (levels < schedule.SMALL_LEVEL))
    for item in small if len(small) <= schedule.FEW_LEVELS and len(small) <= steps else ():
        unit = np.arange(len(levels)) == item
        best = search.cheapest([best, space.clip(best + unit), space.clip(best - unit)])
    return best
