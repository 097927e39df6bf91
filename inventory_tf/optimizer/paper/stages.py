"""The paper's two-stage procedure (Section 5.2): an L1 penalty picks the locations, then SGD refits them."""

from typing import Any

import numpy as np

from ...network.core import Network
from ..search.driver import Search, SearchStep, Update
from ..search.problem import Problem
from ..search.space import Space
from ..search.updates import SearchState, extrapolate, limit_move, sgd, shrink, ssgd
from .recipe import Recipe

OPTIMIZERS = ("fista", "ssgd", "sgd")
LIMITED_STEPS = 500  # levels that may grow by 4% a step need so many, however large the network
_TREE_LIKE = 2  # links an item
_ONE_SIZE = 30  # a dear item's holding cost over a cheap one's


def start_of(network: Network, recipe: Recipe) -> np.ndarray:
    levels = np.asarray(network.textbook_levels(0)) if recipe.start is None else recipe.start + np.zeros(len(network))
    if recipe.start_with_demand is None:
        return levels
    return np.where(network.demand_mean > 0, recipe.start_with_demand, levels)


def sized_recipe(search: Search, problem: Problem, start: np.ndarray) -> Recipe:
    """With an L1 weight and a step size under which plain steps from `start` are safe, with no limit on a move."""
    space = problem.space

    def update(state: SearchState, step: SearchStep) -> SearchState:
        return state | {"square": state["square"] + step.gradient(start) ** 2 / 2}

    square = search.iterate(problem, "sizing the step", {"levels": start, "square": 0 * start}, 2, update)["square"]
    size = 0.2 / float(((np.sqrt(square) + space.floor) / space.unit).max())  # the boldest step is 0.2 units
    weight = 0.01 * float(np.quantile(space.unit, 0.01)) / size  # and the penalty's 0.01 of a small unit
    return Recipe(size, weight)


def default_recipe(network: Network, periods: int) -> Recipe | None:
    """The authors' settings for their trees, in this network's own scales. None where they took plain steps with no
    limit on a move: on a wide BOM, and where holding costs are of one size.

    Stock starts at nothing and grows only where it saves more than holding a dear item costs. The penalty of the
    first step equals the limit on a move.
    """
    mean = network.exploded_mean
    cheap, weight = np.quantile(periods * network.holding_cost, (0.25, 0.85)).tolist()
    if network.links > _TREE_LIKE * len(network) or weight <= _ONE_SIZE * cheap:
        return None
    limits: dict[str, Any] = {"move_limit": (0.1 * mean, 0.04), "second_move_limit": (0.04 * mean, 0.015)}
    size = 0.1 * float(np.median(mean[mean > 0])) / weight
    return Recipe(size, weight, decay=2, start=0, start_with_demand=network.demand_mean, second_step=0.026, **limits)


def first_stage(
    search: Search, problem: Problem, start: np.ndarray, steps: int, optimizer: str, recipe: Recipe
) -> np.ndarray:
    """Minimize cost + weight * sum of levels (Eq. 12). Plain SGD leaves the penalty out."""
    space = problem.space
    update = fista(space, recipe) if optimizer == "fista" else subgradient(space, recipe, optimizer == "ssgd")
    return search.iterate(problem, "stage 1", {"levels": start, "previous": start}, steps, update)["levels"]


def second_stage(search: Search, problem: Problem, levels: np.ndarray, steps: int, recipe: Recipe) -> np.ndarray:
    """Minimize the cost alone by SGD, at the items that the first stage left with stock."""
    space = problem.space.only_at(levels > 0)

    def update(state: SearchState, step: SearchStep) -> SearchState:
        size = recipe.step_size * recipe.second_step * 101 / (step.number + 101)
        before = state["levels"]
        after = limit_move(before, space.clip(sgd(before, step.gradient(before), size)), recipe.second_move_limit)
        return _with_stop(state, {"levels": after}, step.cost, recipe.tolerance * recipe.second_tolerance)

    return search.iterate(problem, "stage 2", {"levels": levels}, steps, update)["levels"]


def fista(space: Space, recipe: Recipe) -> Update:
    def update(state: SearchState, step: SearchStep) -> SearchState:
        size = recipe.step_size * 51 / ((step.number + 1) ** recipe.decay + 50)
        before = state["levels"]
        ahead = space.clip(extrapolate(before, state["previous"], step.number))
        wanted = space.clip(shrink(sgd(ahead, step.gradient(ahead), size), size * recipe.l1_weight))
        after = limit_move(before, wanted, recipe.move_limit)
        cost = step.cost_of(after) if recipe.tolerance else step.cost
        return _with_stop(state, {"levels": after, "previous": before}, cost, recipe.tolerance)

    return update


def subgradient(space: Space, recipe: Recipe, penalized: bool) -> Update:
    def update(state: SearchState, step: SearchStep) -> SearchState:
        size = recipe.step_size * 50 / (step.number**recipe.decay + 50)
        before = state["levels"]
        wanted = space.clip(ssgd(before, step.gradient(before), size, recipe.l1_weight * penalized))
        after = limit_move(before, wanted, recipe.move_limit)
        return _with_stop(state, {"levels": after, "previous": before}, step.cost, recipe.tolerance)

    return update


def _with_stop(before: SearchState, after: SearchState, cost: float, tolerance: float) -> SearchState:
    """Each cost comes from a batch of its own, so this fires on noise, after a widely varying number of steps."""
    earlier = float(before.get("cost", np.nan))
    return after | {"cost": np.array(cost), "done": np.array(abs(cost - earlier) < tolerance * earlier)}
