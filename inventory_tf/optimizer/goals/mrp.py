"""Under netting the search moves safety stocks. What is left to choose is which items are made to order."""

from dataclasses import replace

import numpy as np

from ...errors import InputError, counted, some
from ...network.core import Network
from ...network.textbook import mean_requirement
from ...notices import Notice, Topic, warning
from ...simulation.netting import to_order
from ..search import schedule
from ..search.descent import descend
from ..search.driver import Search
from ..search.problem import Problem
from ..search.space import Space

_CHOOSING = "choosing what to stock"


def require_room(network: Network, space: Space) -> None:
    is_stuck = (space.low > 0) & (space.high < mean_requirement(network))
    if is_stuck.any():
        raise InputError(
            f"min_stock and max_stock, or a pin, keep {some(network.items[is_stuck])} between 0 and lead-time demand, "
            "which --mrp forbids. Widen them, or pass --no-mrp."
        )


def netted(problem: Problem, wanted: np.ndarray | bool = False) -> Problem:
    """A problem of safety stocks, from one of full levels. The `wanted` items are made to order where they can be."""
    space = problem.space
    requirement = mean_requirement(problem.network)
    may_wait = (wanted | (space.high < requirement)) & (space.low == 0) & space.may_wait
    is_to_order = to_order(problem.network, may_wait) & (requirement > 0)
    origin = requirement * ~is_to_order
    return replace(problem, origin=origin, space=space.above(origin, is_to_order))


def choose_to_order(search: Search, problem: Problem, free: np.ndarray, steps: int) -> tuple[Problem, np.ndarray]:
    """Tries what the levels of a plan without netting suggest: none to order, those without stock, or with little."""
    options: dict[bytes, Problem] = {}
    for wanted in (False, free == 0, free <= mean_requirement(problem.network) / 2):
        option = netted(problem, wanted)
        options[np.asarray(option.origin).tobytes()] = option
    trials = []
    costs = []
    for option in options.values():
        levels = option.space.clip(option.as_searched(free))
        if len(options) > 1:
            levels = descend(search, option, _CHOOSING, levels, steps // len(options), schedule.STEADY).levels
        trials.append((option, levels))
        costs.append(search.compare(option, [levels])[0])
    return trials[int(np.argmin(costs))]


def try_to_order(
    search: Search, problem: Problem, of_levels: Space, levels: np.ndarray, steps: int
) -> tuple[Problem, np.ndarray]:
    """A product that wants no safety stock may want no planning ahead either.

    The `problem` is one of safety stocks already, and `of_levels` is its space of full levels.
    """
    has_no_need = (levels == 0) & np.isnan(problem.network.fill_rate_target)
    option = netted(problem.within(of_levels), has_no_need)
    if np.array_equal(np.asarray(option.origin), np.asarray(problem.origin)):
        return problem, levels
    planned_ahead = search.compare(problem, [levels])[0]
    trial = descend(search, option, _CHOOSING, levels, steps, schedule.STEADY).levels
    if search.compare(option, [trial])[0] >= planned_ahead:
        return problem, levels
    return option, trial


def limit_notices(network: Network, levels: np.ndarray) -> list[Notice]:
    is_over = levels > network.max_stock * (1 + 1e-9)
    if not is_over.any():
        return []
    text = f"under netting, {counted(int(is_over.sum()), 'item')} cannot keep to max_stock even with no safety stock: "
    text += f"{some(network.items[is_over])}. An MRP run plans them ahead for their parents."
    return [warning(text, Topic.STOCK_LIMITS)]
