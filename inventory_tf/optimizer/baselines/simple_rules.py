"""The best simple rule, as a good planner would set it.

Its parts have textbook or guaranteed-service levels at their best common safety factor, and each product has its own
level to suit. It runs under the plan's own rules.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...network.core import Network
from ...network.cycles import Cycles
from ...network.plan import Plan
from ...network.textbook import economic_cycles
from ...notices import Notice, Topic
from ...options.commands import Settings
from ...simulation.sampler import REPORTING
from ...simulation.simulator import backend_of
from ..goals import budget, mrp
from ..goals.products import Products, Score, Seen
from ..goals.rounding import in_steps
from ..search import schedule
from ..search.driver import Search
from ..search.effort import default_effort
from ..search.outcome import Baseline, Found
from ..search.problem import Problem
from ..search.roots import downhill
from ..search.space import Space
from ..search.support import by_formula
from . import guaranteed_service

TEXTBOOK = "textbook"
GUARANTEED = "guaranteed service"
_NEAR = 1.02  # times the cost of the plan
_GS_WORK = 4e9  # beyond this the guaranteed-service model takes longer than it is worth
_FIRST_FACTOR = 1.6


class SimpleRule(NamedTuple):
    score: Score
    name: str
    safety_factor: float
    levels: np.ndarray  # as a problem has them with the next three
    cycles: Cycles | None
    origin: np.ndarray | None
    space: Space

    def of(self, problem: Problem) -> Problem:
        """That with the rule's lots and order rule."""
        return replace(problem, cycles=self.cycles, origin=self.origin, space=self.space)

    def as_baseline(self, problem: Problem) -> Baseline:
        problem = self.of(problem)
        plan = Plan.on(problem.network, problem.in_full(self.levels), problem.gap)
        return Baseline(self.name, self.safety_factor, plan)


class SimpleRules:
    """`in_a_hurry` leaves out a guaranteed-service model that would take more than a moment."""

    def __init__(self, network: Network, in_a_hurry: bool = False) -> None:
        self._network = network
        self._most_work = _GS_WORK / 100 if in_a_hurry else _GS_WORK

    @cached_property
    def periods(self) -> dict[str, np.ndarray]:
        """That each item covers under each rule. They do not depend on the safety factor."""
        periods = {TEXTBOOK: self._network.cover_time}
        if guaranteed_service.work(self._network) < self._most_work:
            periods[GUARANTEED] = guaranteed_service.solve(self._network, 1, effort=1e8).net_lead_time
        return periods

    def levels(self, problem: Problem, name: str, safety_factor: float) -> np.ndarray:
        lead_time_std = self._network.lead_time_std if name == TEXTBOOK else 0
        return by_formula(problem, self.periods[name], safety_factor, lead_time_std)

    def best(self, problem: Problem, products: Products) -> SimpleRule:
        """The `problem` is one of full levels, before any lots have taken room from it."""
        rule = min((self._tuned(problem, products, name) for name in self.periods), key=lambda rule: rule.score)
        problem = rule.of(problem)
        levels = products.solve(problem, rule.levels, priced=True, near=True)
        if not self._network.links:  # there are no parts, so the factor is the products' own
            at_one = self.levels(problem, rule.name, 1).sum()
            at_two = self.levels(problem, rule.name, 2).sum()
            factor = 1 + (levels.sum() - at_one) / (at_two - at_one) if at_two > at_one else 0
            rule = rule._replace(safety_factor=float(factor))
        return rule._replace(levels=levels)

    def _tuned(self, problem: Problem, products: Products, name: str) -> SimpleRule:
        network = self._network
        problem = replace(problem, cycles=economic_cycles(network), origin=None).under_its_lots()
        if problem.simulator.mrp:
            problem = mrp.netted(problem, self.periods[name] == 0)
        tried: list[SimpleRule] = []

        def best_so_far() -> SimpleRule:
            return min(tried, key=lambda rule: rule.score)

        def attempt(factor: float) -> Score:
            levels = in_steps(problem, self.levels(problem, name, factor))
            if tried:
                levels = np.where(products.are_products, best_so_far().levels, levels)
            score, levels = products.roughly(problem, levels)
            tried.append(SimpleRule(score, name, float(factor), levels, problem.cycles, problem.origin, problem.space))
            return score

        downhill(schedule.FACTORS if network.links else [_FIRST_FACTOR], _FIRST_FACTOR, attempt)
        return best_so_far()


def meet_baselines(
    search: Search, space: Space, settings: Settings, steps: float, rules: SimpleRules, found: Found
) -> Found:
    """With the best simple rule beside what was `found`; or in its place, if that or today's levels are cheaper.

    `space` is that of full levels.
    """
    problem = search.on_model(found.problem, mrp=True, exact=True)
    found = replace(found, problem=problem)
    search.announce("trying simple rules")
    steps = int(steps * schedule.PHASES.get("meet targets", 0) + 1e-9)
    products = Products(search, problem, steps, is_last=settings.budget is None)
    search.stop_the_clock()

    ours = products.see(replace(problem, origin=None), found.levels, search.samples.judging)
    if "simple rule" not in search.shared:
        search.shared["simple rule"] = _best_rule(search, problem.within(space), settings, rules, products, ours)
    rule = search.shared["simple rule"]
    found = replace(found, baseline=rule.as_baseline(problem))
    if settings.method != "auto":
        return found

    theirs = products.see(rule.of(problem), rule.levels, search.samples.judging)
    allowed = 1 - problem.targets
    may_miss = np.fmax(allowed, ours.missed) + 3 * theirs.error
    serves_as_well = not (theirs.missed > may_miss)[~np.isnan(allowed)].any()
    if theirs.cost < ours.cost and space.allows(rule.levels) and serves_as_well:
        found = _with_the_rule(search, found, rule, products, settings.budget)
        ours = theirs
        if settings.budget is not None:
            return found
    return _or_todays_levels(search, found, space, products, ours)


def _best_rule(
    search: Search, problem: Problem, settings: Settings, rules: SimpleRules, products: Products, ours: Seen
) -> SimpleRule:
    """Fitting its products to the reported scenarios flatters it, and takes few. One that may win gets all."""
    count = len(problem.network)
    evaluation = default_effort(problem.simulator).evaluation
    quick = products.sooner(
        problem, backend_of(problem.simulator).scenarios(evaluation, search.samples.seed, REPORTING)
    )
    rule = rules.best(problem.within(replace(problem.space, max_locations=count)), quick)
    if quick is products:
        return rule
    is_limited = problem.space.max_locations < count or settings.budget is not None
    if is_limited or products.see(rule.of(problem), rule.levels, search.samples.judging).cost < _NEAR * ours.cost:
        return rule._replace(levels=products.solve(rule.of(problem), rule.levels, priced=True))
    return rule


def _with_the_rule(search: Search, found: Found, rule: SimpleRule, products: Products, most: float | None) -> Found:
    """As the plan. Under a budget, it may have money to spare."""
    problem = rule.of(found.problem)
    if most is not None:

        def refit(aimed: Problem, levels: np.ndarray) -> tuple[Problem, np.ndarray]:
            return aimed, products.solve(aimed, levels, priced=True)

        problem, levels = budget.fit(search, problem, rule.levels, most, refit)
        rule = rule._replace(levels=levels)
    found = replace(found, problem=problem, levels=problem.in_full(rule.levels), baseline=rule.as_baseline(problem))
    text = "The search found nothing cheaper than the best simple rule, so the plan is that rule."
    return found.telling(Notice(text, Topic.SEARCH))


def _or_todays_levels(search: Search, found: Found, space: Space, products: Products, ours: Seen) -> Found:
    problem = found.problem
    today = problem.as_searched(problem.network.base_stock)
    if np.isnan(today).any() or not space.allows(today):
        return found
    in_full = problem.in_full(today)
    space = space.under(problem.network, problem.cycles)
    if not np.array_equal(space.clip(space.rounded(in_full)), in_full):
        return found
    theirs = products.see(problem, today, search.samples.judging)
    if not theirs.cost < ours.cost or (theirs.missed > 1 - problem.targets).any():
        return found
    text = "The search found nothing cheaper than today's levels, so the plan keeps them."
    return replace(found, levels=in_full).telling(Notice(text, Topic.SEARCH))
