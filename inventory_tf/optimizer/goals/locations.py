"""`--max-locations`: let a rising price on stocking an item empty the least useful ones, then refit.

Cutting to the K largest levels would be ruinous, because the remaining stock is then in the wrong places.
"""

from dataclasses import replace

import numpy as np

from ..baselines import guaranteed_service
from ..search import schedule
from ..search.descent import descend
from ..search.driver import Search, SearchStep, Stop
from ..search.pruning import LocationPrice
from ..search.space import Space
from ..search.starts import refine
from ..search.support import best_of, covering
from ..search.updates import SearchState


class CountDown(LocationPrice):
    """Its price rises as fast as it takes to steer the number of locations down to the limit."""

    def __init__(self, space: Space, levels: np.ndarray, steps: int) -> None:
        stakes = np.log((1e5 * space.floor * space.unit)[levels > 0])  # the cost of holding one unit of each
        super().__init__(space, np.exp(np.quantile(stakes, 0.05) - 4))
        self._agility, self._count = min(0.5, (10 + np.ptp(stakes)) / max(1, 0.3 * steps)), int((levels > 0).sum())
        self.worth = levels / space.unit  # a running mean, by which those that closed last are known

    def opening(self, levels: np.ndarray) -> SearchState:
        return super().opening(levels) | {"worth": self.worth}

    def step(self, state: SearchState, step: SearchStep, share: float) -> SearchState:
        way = min(1, step.progress / schedule.COUNT_DOWN)
        goal = self._count * ((self.space.max_locations + 0.5) / self._count) ** way
        surplus = np.log(((state["levels"] > self.negligible).sum() + 0.5) / goal)
        return {
            "price": state["price"] * np.exp(self._agility * np.clip(surplus / 0.05, -0.3, 1)),
            "worth": 0.9 * state["worth"] + 0.1 * state["levels"] / self.space.unit,
        }

    def adopt(self, state: SearchState) -> None:
        self.worth = state["worth"]

    def hold(self, state: SearchState) -> bool:
        return False  # the cost rises on the way, which is no reason to slow down


def thin_out(search: Search, space: Space, levels: np.ndarray, steps: int) -> tuple[Space, np.ndarray, Stop]:
    """The space of `space.max_locations` chosen items, levels in it, and why their refit stopped."""
    network, before, trials = search.simulator.network, search.steps_done, []
    search.best, has_target = space.project(levels), ~np.isnan(network.fill_rate_target)
    # Which items survive is partly chance, so with steps enough they are closed in two ways.
    paces = schedule.CLOSING[: 1 + (steps >= schedule.STEPS_TO_CLOSE_TWICE)]
    count, opening = round(schedule.CLOSING_SHARE * steps / len(paces)), levels
    for pace in paces:
        closing = CountDown(space, opening, count)
        levels = descend(search, space, "closing locations", opening, count, pace, closing).levels
        # Places left over go to items with targets, and then to those that were the last to close.
        worth = np.where(levels > closing.negligible, 2 + closing.worth, has_target + np.tanh(closing.worth))
        trials.append((only_best(space, worth), levels))
    sold = network.demand_mean > 0
    if steps >= schedule.STEPS_TO_SWAP:  # products can always serve their customers alone, so they get another chance
        stake = np.argsort(np.argsort(search.prices * network.demand_mean))
        trials.append((only_best(space, np.where(sold, worth.max() + 1 + stake, worth)), levels))
    if (guaranteed := guaranteed_service.within_limit(network, space.max_locations, search.cycles)) is not None:
        trials.append(
            (only_best(space, np.where(guaranteed > 0, worth.max() + 1, worth)), search.as_searched(guaranteed))
        )
    trial_steps = round(schedule.SWAPPING_SHARE * steps)
    space, levels = best_of(search, trials, "swapping locations", trial_steps)
    return space, *refine(search, space, levels, steps - (search.steps_done - before), schedule.STEADY)


def only_best(space: Space, worth: np.ndarray) -> Space:
    return space.only_at(space.keep_best(1.0 * (space.high > 0), worth) > 0)


def reopen(
    search: Search, space: Space, levels: np.ndarray, wanted: np.ndarray, steps: int
) -> tuple[Space, np.ndarray]:
    """Give the `wanted` items a place, and close others for them if need be. `space` still allows all items."""
    space = replace(space, essential=space.essential | wanted)
    levels = np.where(wanted, space.clip(np.maximum(covering(search, (levels > 0) | wanted), 0.1 * space.unit)), levels)
    if not space.allows(levels):
        return thin_out(search, space, levels, steps)[:2]
    space = only_best(space, (levels > 0) + 0.5 * ~np.isnan(search.simulator.network.fill_rate_target))
    return best_of(search, [(space, levels)], "swapping locations", steps // 2)
