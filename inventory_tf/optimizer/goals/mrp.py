"""`--mrp`: each item is made to order (level 0), or planned to stock with a safety stock of 0 or more.

That forbids the levels between 0 and lead-time demand, where the best ones often lie. Several ways to choose a
side for each item are tried, and the levels refitted.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InputError, some
from ...network.core import Network
from ..search import schedule
from ..search.descent import anneal, move
from ..search.loop import Search, Step
from ..search.race import Best, refine
from ..search.schedule import Pace
from ..search.space import Space
from ..search.support import best_of
from ..search.updates import State

_PACE = Pace(0.1, (0.8, 0.95))
_PUSH = np.log(0.01), np.log(300)  # the first and last penalty, in holding costs


def least_to_stock(network: Network, space: Space) -> np.ndarray:
    least = np.ceil(network.lead_time_demand) if space.integer else network.lead_time_demand
    if (stuck := (space.low > 0) & (space.high < least)).any():
        raise InputError(
            f"min_stock and max_stock keep {some(network.items[stuck])} between 0 and lead-time demand, which --mrp "
            "forbids. Widen them, or drop --mrp."
        )
    return least


def planned(network: Network, space: Space, to_stock: np.ndarray) -> Space:
    """The space in which these items are planned to stock, where limits allow, and the others made to order."""
    least = least_to_stock(network, space)
    to_stock = (to_stock | (space.low > 0) | (least == 0)) & (space.high >= least)
    return replace(
        space, low=np.where(to_stock, np.maximum(space.low, least), 0), high=np.where(to_stock, space.high, 0)
    )


def restrict(
    search: Search, space: Space, free: np.ndarray, rules: list[np.ndarray], steps: int
) -> tuple[Space, np.ndarray, str]:
    """From the `free` optimum. The sides that simple `rules` choose compete too."""
    network = search.simulator.network
    least = least_to_stock(network, space)
    search.best = planned(network, space, free > 0).clip(free)
    pushed = _push_apart(search, space, free, least, round(0.3 * steps))
    sides = [(pushed > least / 2, pushed), (free > 0.8 * least, free), (free > 0.2 * least, free)]
    sides += [(levels > 0, levels) for levels in rules]
    trials = [(planned(network, space, to_stock | space.essential), levels) for to_stock, levels in sides]
    space, levels = best_of(search, trials, "choosing what to stock", round(0.4 * steps))
    levels, reason = refine(search, space, levels, round(0.2 * steps), schedule.STEADY)
    best = Best(search, levels)
    best.offer(anneal(search, space, "polishing", levels, round(0.1 * steps), schedule.POLISH))
    return space, best.levels, reason


def _push_apart(search: Search, space: Space, levels: np.ndarray, least: np.ndarray, steps: int) -> np.ndarray:
    """Descend under a rising penalty on x (least - x), so that the others adapt while each item picks a side."""
    holding = 1e5 * space.floor

    def update(state: State, step: Step) -> State:
        now, price = state["levels"], holding * np.exp(np.interp(step.progress, (0, 1), _PUSH))
        penalty = price * np.divide(least - 2 * now, least, out=np.zeros_like(now), where=now < least)
        return move(state, step, step.gradient(now) + penalty, space, _PACE, min(1, 0.05 + 3 * (1 - step.progress)))

    return search.descend("choosing what to stock", {"levels": levels}, steps, update)["levels"]
