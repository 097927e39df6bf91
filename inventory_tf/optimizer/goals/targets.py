"""Fill-rate targets: find the stockout prices at which the cheapest levels just meet them.

The prices are the constraints' multipliers. They need only what every engine gives: the gradient under
other stockout costs, and the demand missed. `products.py` then makes the fit exact.
"""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ...network.core import Network
from ...network.plan import Plan
from ...simulation.policies import Job
from ...simulation.runner import Batch
from ...simulation.sampler import VALIDATION
from ...simulation.scenarios import Scenarios
from ...simulation.simulator import Simulator, backend_of, job_for, variant_of
from ..search import schedule
from ..search.backlog import with_backlog
from ..search.descent import Multipliers, descend
from ..search.driver import Search, SearchStep
from ..search.effort import default_effort
from ..search.problem import Problem
from ..search.schedule import Stepping
from ..search.updates import SearchState

_PRICING_SCENARIOS = 8, 32  # on the floor, for the prices that a plan implies: at least and at most
_PRICING_CELLS = 160_000  # items times those scenarios
_LARGEST_IMPLIED_MARKUP = 3
_EXCESS_RANGE = -1, 3  # one step's scenarios may hold a rare run of misses, which must not throw a price
_OF_LATE = 0.05  # the weight of a step in the mean excess


def _targeted(network: Network, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items with a target: their places among those with demand, and among all."""
    columns = np.flatnonzero(~np.isnan(targets[network.demand_items]))
    return columns, network.demand_items[columns]


def stockout_prices(
    network: Network, targets: np.ndarray, markup: np.ndarray | float = 0, others: float = 1
) -> np.ndarray:
    """By item, in money for a unit that is short a period. Items without a target keep theirs, times `others`.

    A lone item has the service level p / (p + h). So for a target t, the first price is p = h t / (1 - t): with a
    holding cost of 1 and a target of 95%, it is 19. The price is that times exp(`markup`).
    """
    holding = network.holding_cost
    cheapest = holding[holding > 0].min() if holding.any() else 1.0
    first_prices = np.maximum(holding, cheapest) * targets / (1 - targets)
    prices = np.where(np.isnan(targets), others * network.stockout_cost, first_prices)
    prices[_targeted(network, targets)[1]] *= np.exp(markup)
    return prices


def priced(problem: Problem, markup: np.ndarray | None = None) -> Problem:
    """With the stockout prices that suit its targets and its budget, at this markup or else at its own."""
    markup = _markup_of(problem) if markup is None else markup
    others = np.exp(min(problem.odds_shift, 0))
    prices = stockout_prices(problem.network, problem.targets, markup, others)
    return replace(problem, stockout_cost=prices, markup=markup)


def at_first_prices(problem: Problem) -> Problem:
    return priced(replace(problem, markup=None)) if problem.has_targets else problem


def forget_prices(problem: Problem, is_forgotten: np.ndarray) -> Problem:
    """For items whose price rose in vain."""
    items = _targeted(problem.network, problem.targets)[1]
    return priced(problem, np.where(is_forgotten[items], 0, _markup_of(problem)))


def _markup_of(problem: Problem) -> np.ndarray:
    if problem.markup is None:
        return np.zeros(len(_targeted(problem.network, problem.targets)[1]))
    return problem.markup


class TargetPrices:
    """The targets' `Multipliers`. An item that needs a place among the locations, and has none, keeps its price."""

    def __init__(self, problem: Problem) -> None:
        space = problem.space
        self._columns, items = _targeted(problem.network, problem.targets)
        self._allowed = 1 - problem.targets[items]  # the share of its demand that each may miss
        self._is_hopeless = (space.essential & (space.high == 0))[items]
        self._markup = _markup_of(problem)
        self._travel = schedule.PRICE_TRAVEL_ON_FLOOR if problem.simulator.on_floor else schedule.PRICE_TRAVEL

    def opening(self) -> SearchState:
        return {"markup": self._markup}

    def in_force(self, problem: Problem, state: SearchState) -> Problem:
        return priced(problem, state["markup"])

    def penalty(self, state: SearchState) -> float:
        return 0

    def step(self, state: SearchState, step: SearchStep, share: float) -> SearchState:
        """Each price rises if its item misses too much, and falls if too little."""
        missed, due = step.service[:, self._columns]
        mean_due = state.get("due", due)  # a step's own would bias the ratio
        mean_due = mean_due + (due - mean_due) / (step.number + 1)
        excess = np.divide(missed, self._allowed * mean_due, out=np.ones_like(missed), where=mean_due > 0) - 1
        excess = np.where(self._is_hopeless, 0, np.clip(excess, *_EXCESS_RANGE))

        rate = min(schedule.PRICE_RATE, self._travel / step.steps)
        highest = np.log(schedule.PRICE_RANGE)
        markup = np.clip(state["markup"] + rate * share * excess, -highest, highest)
        of_late = (1 - _OF_LATE) * state.get("excess", 0) + _OF_LATE * np.mean(excess * (markup < highest))
        return {"markup": markup, "due": mean_due, "excess": np.array(of_late)}

    def hold(self, state: SearchState) -> bool:
        return bool(state["excess"] < schedule.EXCESS)


def constraints_of(problem: Problem) -> tuple[Multipliers, ...]:
    """For `descend`."""
    return (TargetPrices(problem),) if len(_targeted(problem.network, problem.targets)[1]) else ()


def reprice(
    search: Search, problem: Problem, levels: np.ndarray, steps: int, stepping: Stepping = schedule.PRICING
) -> tuple[Problem, np.ndarray]:
    """A descent in which the prices move too."""
    end = descend(search, problem, "pricing the targets", levels, steps, stepping, *constraints_of(problem))
    search.fall_back_on(end.problem, end.levels)
    return end.problem, end.levels


def missing(search: Search, problem: Problem, levels: np.ndarray) -> np.ndarray:
    """By item: whether it misses more than it may, or nearly so."""

    def measure() -> SearchState:
        batch = search.samples.run(problem, Job("simulate", levels, rows=1), search.samples.common)
        return {"service": batch.service.mean(axis=-1)}

    columns, items = _targeted(problem.network, problem.targets)
    missed, due = search.remember("service", measure)["service"][:, columns]
    is_missing = np.zeros(len(levels), dtype=bool)
    is_missing[items] = missed > (1 - problem.targets[items]) * due * schedule.NEARLY
    return is_missing


def priced_as_at(search: Search, problem: Problem, levels: np.ndarray) -> Problem:
    """At the prices under which products with these levels would be at their best."""
    problem = at_first_prices(problem)
    if not constraints_of(problem):
        return problem

    def measure() -> SearchState:
        job = Job("gradient", levels, problem.stockout_cost, rows=1)
        batch = search.samples.run(problem, job, search.samples.common)
        return {"markup": _implied_markup(problem.simulator, problem.targets, batch)}

    return priced(problem, search.remember("pricing", measure)["markup"])


def _implied_markup(simulator: Simulator, targets: np.ndarray, batch: Batch) -> np.ndarray:
    """From a `batch` with the gradient at the first prices p.

    One more unit is held in some periods, and saves a stockout in a share s of them. So the gradient is
    h - s (h + p) a period, which gives s. It is 0 at the price h (1 - s) / s.
    """
    network = simulator.network
    columns, items = _targeted(network, targets)
    first_prices = stockout_prices(network, targets)[items]
    holding = network.holding_cost[items]
    slope = (batch.gradient / len(batch.cost))[items] / simulator.periods
    missed, due = batch.service.mean(axis=-1)[:, columns]
    with np.errstate(divide="ignore", invalid="ignore"):
        times_short = (holding - slope) / (holding + first_prices)
        times_short *= (1 - targets[items]) * due / missed  # as it would be just at the target
        markup = np.log(holding * (1 - times_short) / times_short / first_prices)
    is_product = np.diff(network.bom.indptr)[items] == 0
    markup = np.where(np.isfinite(markup) & is_product, markup, 0)
    return markup.clip(-_LARGEST_IMPLIED_MARKUP, _LARGEST_IMPLIED_MARKUP)


def implied_prices(simulator: Simulator, plan: Plan, on_a_budget: bool) -> np.ndarray:
    """The stockout costs under which a plan is at its best: for items with a target, and on a budget for all products.

    NaN for the others. The scenarios are always the same, so a plan has one set of prices.
    """
    as_planned, job = job_for(simulator, plan)
    network = with_backlog(as_planned.network) if as_planned.on_floor else as_planned.network
    is_steady = network is as_planned.network and np.isnan(network.initial_inventory).all()
    network = replace(network, initial_inventory=np.full(len(network), np.nan))
    with nullcontext(as_planned) if is_steady else variant_of(as_planned, network=network) as steady:
        backend = backend_of(steady)
        scenarios = _pricing_scenarios(steady)
        targets = network.fill_rate_target
        if on_a_budget:  # what it gives is what it can afford
            missed, due = backend.run(replace(job, rows=1), scenarios).service.mean(axis=-1)
            targets = np.full(len(network), np.nan)
            targets[network.demand_items] = np.clip(1 - missed / np.maximum(due, 1e-12), 0.01, schedule.HIGHEST_RATE)
        job = replace(job, kind="gradient", stockout_cost=stockout_prices(network, targets), rows=1)
        markup = _implied_markup(steady, targets, backend.run(job, scenarios))
    return np.where(np.isnan(targets), np.nan, stockout_prices(network, targets, markup))


def _pricing_scenarios(simulator: Simulator) -> Scenarios:
    if simulator.on_floor:  # a report has netted these already
        return simulator.sample(int(np.clip(_PRICING_CELLS // len(simulator.network), *_PRICING_SCENARIOS)), seed=0)
    count = max(16, default_effort(simulator).validation // 32 * 16)
    return backend_of(simulator).scenarios(count, 0, VALIDATION)
