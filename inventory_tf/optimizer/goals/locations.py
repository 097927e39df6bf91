"""`--max-locations`: let a rising price on stocking an item empty the least useful ones, then refit.

Cutting to the K largest levels would be ruinous, because the remaining stock is then in the wrong places.
"""

from dataclasses import replace

import numpy as np

from ..baselines import guaranteed_service
from ..search import schedule
from ..search.descent import move
from ..search.loop import Search, SearchStep
from ..search.pruning import closing_penalty
from ..search.race import refine
from ..search.space import Space
from ..search.support import best_of, covering
from ..search.updates import SearchState


def thin_out(search: Search, space: Space, levels: np.ndarray, steps: int) -> tuple[Space, np.ndarray, str]:
    """The space of `space.max_locations` chosen items, levels in it, and why their refit stopped."""
    opening, network = int((levels > 0).sum()), search.simulator.network
    search.best, negligible, closing_steps = (
        space.project(levels),
        schedule.NEGLIGIBLE * space.unit,
        round(schedule.CLOSING_SHARE * steps),
    )
    stakes = np.log((1e5 * space.floor * space.unit)[levels > 0])  # the cost of holding one unit of each
    agility = min(0.5, (10 + np.ptp(stakes)) / max(1, 0.3 * closing_steps))

    def update(state: SearchState, step: SearchStep) -> SearchState:
        penalty = closing_penalty(space, state["levels"], np.exp(state["price"]))
        gradient = step.gradient(state["levels"])
        state = move(state, step, gradient + penalty, space, schedule.CLOSING, min(1, 0.05 + 3 * (1 - step.progress)))
        goal = opening * ((space.max_locations + 0.5) / opening) ** min(1, step.progress / schedule.COUNT_DOWN)
        surplus = np.log(((state["levels"] > negligible).sum() + 0.5) / goal)
        return state | {
            "price": state["price"] + agility * np.clip(surplus / 0.05, -0.3, 1),
            "worth": 0.9 * state["worth"] + 0.1 * state["levels"] / space.unit,
        }

    start = {"levels": levels, "price": np.array(np.quantile(stakes, 0.05) - 4), "worth": levels / space.unit}
    end = search.descend("closing locations", start, closing_steps, update)

    # Places left over go to items with targets, and then to those that were the last to close.
    survives, has_target = end["levels"] > negligible, ~np.isnan(network.fill_rate_target)
    worth = np.where(survives, 2 + end["worth"], has_target + np.tanh(end["worth"]))
    trials = [(only_best(space, worth), end["levels"])]
    sold = network.demand_mean > 0
    if steps >= schedule.STEPS_TO_SWAP:  # products can always serve their customers alone, so they get another chance
        prices = network.stockout_cost if search.stockout_cost is None else search.stockout_cost
        stake = np.argsort(np.argsort(prices * network.demand_mean))
        trials.append((only_best(space, np.where(sold, worth.max() + 1 + stake, worth)), end["levels"]))
    if (guaranteed := guaranteed_service.within_limit(network, space.max_locations, search.cycles)) is not None:
        trials.append(
            (only_best(space, np.where(guaranteed > 0, worth.max() + 1, worth)), search.as_searched(guaranteed))
        )
    trial_steps = round(schedule.SWAPPING_SHARE * steps)
    space, levels = best_of(search, trials, "swapping locations", trial_steps)
    return space, *refine(search, space, levels, steps - closing_steps - trial_steps, schedule.STEADY)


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
