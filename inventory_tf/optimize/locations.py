"""`--max-locations`: let a rising price on stocking an item empty the least useful ones, then refit.

Cutting to the K largest levels would be ruinous, because the remaining stock is then in the wrong places. Under
the penalty `price * log(level + crumb)`, a reweighted L1 norm, stock moves while locations close.
"""

from __future__ import annotations

import numpy as np

from .auto import refine
from .descent import STEADY, Pace, move
from .search import Search, Step
from .space import Space
from .updates import State

_CRUMB = 0.05  # in units of `Space.unit`; a level below it is on its way out
_CLOSING = 0.75  # share of the steps over which the count is steered down to the limit
_PACE = Pace(0.15, (0.8, 0.95))


def thin_out(search: Search, space: Space, levels: np.ndarray, steps: int) -> tuple[np.ndarray, str]:
    """Levels at no more than `space.max_locations` items, and why the refit stopped."""
    opening = int((levels > 0).sum())
    if opening <= space.max_locations:
        return levels, "within the location limit as it was"
    search.best, crumb, closing_steps = space.project(levels), _CRUMB * space.unit, round(0.6 * steps)
    stakes = np.log((1e5 * space.floor * space.unit)[levels > 0])  # the cost of holding one unit of each
    agility = min(0.5, (10 + np.ptp(stakes)) / max(1, 0.3 * closing_steps))

    def update(state: State, step: Step) -> State:
        penalty = np.where(space.essential, 0, np.exp(state["price"]) / (state["levels"] + crumb))
        gradient = step.gradient(state["levels"])
        state = move(state, step, gradient + penalty, space, _PACE, min(1, 0.05 + 3 * (1 - step.progress)))
        goal = opening * ((space.max_locations + 0.5) / opening) ** min(1, step.progress / _CLOSING)
        surplus = np.log(((state["levels"] > crumb).sum() + 0.5) / goal)
        return state | {
            "price": state["price"] + agility * np.clip(surplus / 0.05, -0.3, 1),
            "worth": 0.9 * state["worth"] + 0.1 * state["levels"] / space.unit,
        }

    start = {"levels": levels, "price": np.array(np.quantile(stakes, 0.05) - 4), "worth": levels / space.unit}
    end = search.descend("closing locations", start, closing_steps, update)
    # Places left over go to the items that were the last to close.
    kept = space.keep_best(np.maximum(end["levels"], 1e-9 * space.unit * (space.high > 0)), end["worth"])
    space = space.only_at(kept > 0)
    return refine(search, space, space.clip(end["levels"]), steps - closing_steps, STEADY)
