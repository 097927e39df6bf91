"""A budget: one number scales the odds of service until the stock is worth just what may be spent."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...engines.model import RECORDED
from ...errors import InputError, counted
from ...network.core import Network
from ...network.plan import Plan
from ...network.textbook import mean_requirement
from ...notices import Notice, Remedy, Topic, warning
from ...simulation.policies import Job
from ...simulation.results import SimulationResult
from ...simulation.scenarios import Scenarios
from ...simulation.simulator import Simulator
from ..search import schedule
from ..search.driver import Search
from ..search.problem import Problem
from ..search.roots import Roots
from ..search.space import Space
from ..search.updates import SearchState
from .targets import priced

_FIRST_CUT = 0.05  # in spreads of demand
_FIRST_SLOPE = -0.15  # of the logarithm of the budget over the stock, by that of the odds

Refit = Callable[[Problem, np.ndarray], tuple[Problem, np.ndarray]]  # adapts levels to the targets and prices


def require_values(network: Network) -> None:
    if np.isnan(network.unit_cost).all():
        raise InputError("--budget limits the value of the stock, and no item has a unit_cost. Add that column.")


def fit(
    search: Search, problem: Problem, levels: np.ndarray, budget: float, refit: Refit
) -> tuple[Problem, np.ndarray]:
    """Secant steps on the shift of the odds, until the mean stock on hand is worth the `budget`."""
    given = problem.network.fill_rate_target
    highest_shift = 0.0
    if problem.has_targets:
        highest_shift = max(0, _log_odds(schedule.HIGHEST_RATE) - _log_odds(np.nanmin(given)))
    roots = Roots(
        np.array([problem.odds_shift], float), np.array([_FIRST_SLOPE]), -schedule.BUDGET_RANGE, highest_shift
    )
    for _ in range(schedule.BUDGET_ROUNDS):
        shift = float(roots.x[0])
        problem, levels = refit(_shifted(problem, shift), levels)
        room = np.log(budget / max(_stock_value(search, problem, levels), 1e-9 * budget))
        roots.step(np.array([room]))
        roots.x = roots.x.clip(shift - schedule.BUDGET_MOVE, shift + schedule.BUDGET_MOVE)
        if abs(room) < schedule.BUDGET_CLOSE or roots.x[0] == shift:
            break
    return problem, levels


def _stock_value(search: Search, problem: Problem, levels: np.ndarray) -> float:
    """Of the mean stock on hand, in money."""
    scenarios = search.samples.common

    def measure() -> SearchState:
        return {"totals": search.samples.run(problem, Job("simulate", levels, rows=1), scenarios).totals}

    totals = search.remember("valuing", measure)["totals"]
    on_hand = totals[RECORDED.index("on_hand")] / (problem.simulator.periods * scenarios.replications)
    return float(np.nansum(on_hand * problem.network.unit_cost))


def _shifted(problem: Problem, shift: float) -> Problem:
    """Above 0, all targets rise to a common rate. Below, they fall to one, and so do the stockout prices.

    A target of 90% has odds of 9. A shift of log(2) makes that 18, or 94.7%.
    """
    targets = problem.network.fill_rate_target
    if problem.has_targets:
        odds = np.exp(shift + _log_odds(np.nanmin(targets) if shift > 0 else np.nanmax(targets)))
        common_rate = odds / (1 + odds)
        targets = np.maximum(targets, common_rate) if shift > 0 else np.minimum(targets, common_rate)
    return priced(replace(problem, targets=targets, odds_shift=shift))


def _log_odds(rate: float) -> float:
    return float(np.log(rate / (1 - rate)))


def trimmed(simulator: Simulator, scenarios: Scenarios, space: Space, plan: Plan, budget: float) -> Plan:
    """With the products' levels lowered until these scenarios keep to the budget, or as far as they go."""
    network = simulator.network
    start = plan.levels_in(network)
    without_safety_stock = mean_requirement(network) * simulator.mrp
    lowest = np.minimum(start, np.maximum(space.low, without_safety_stock))
    is_sold = network.demand_mean > 0
    turn = np.random.default_rng(0).random(len(network))  # whole units go one product after another

    def lowered(spreads: float) -> Plan:
        cut = spreads * space.spread
        cut = np.where(space.whole, np.floor(cut + turn), cut)
        return plan.with_levels(np.where(is_sold, np.maximum(lowest, start - cut), start))

    def is_too_much(spreads: float) -> bool:
        return simulator.simulate(lowered(spreads), scenarios).inventory_value > budget

    if not is_too_much(0):
        return plan
    too_little = 0.0
    enough = _FIRST_CUT
    while is_too_much(enough):
        if (lowered(enough).levels[is_sold] == lowest[is_sold]).all():
            return lowered(enough)
        too_little = enough
        enough *= 4
    while enough - too_little > max(_FIRST_CUT / 8, enough / 100):
        middle = (too_little + enough) / 2
        if is_too_much(middle):
            too_little = middle
        else:
            enough = middle
    return lowered(enough)


def notices(result: SimulationResult, budget: float | None, hurried: bool) -> list[Notice]:
    """Raises InputError if a whole search could not keep to the budget."""
    if budget is None:
        return []
    value = result.inventory_value
    if value > budget:
        text = f"the least stock that was found is worth {value:,.6g}, over the budget of {budget:,.6g}."
        if hurried:
            return [warning(text, Topic.BUDGET, Remedy("budget"))]
        raise InputError(f"Lots, minimums and parts that wait hold stock at any level: {text} Raise the budget.")
    found = [Notice(f"The stock is worth {value / budget:.1%} of the budget.", Topic.BUDGET)]
    unvalued = int(np.isnan(result.network.unit_cost).sum())
    if unvalued:
        found.append(warning(f"the budget leaves out {counted(unvalued, 'item')} without a unit_cost.", Topic.BUDGET))
    return found
