"""The best simple rule, as a good planner would set it: textbook or guaranteed-service levels for the parts, at
their best common safety factor, and each product's own level to suit. It runs under the plan's own rules."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...network.core import Network
from ...network.cycles import Cycles
from ...network.plan import Plan
from ...network.textbook import economic_cycles
from ...options.commands import Settings
from ...simulation.scenarios import REPORTING
from ..goals import mrp
from ..goals.products import Products, Score
from ..goals.rounding import in_steps
from ..search import schedule
from ..search.driver import Found, Search
from ..search.effort import default_effort
from ..search.roots import downhill
from ..search.space import Space
from ..search.support import by_formula
from . import guaranteed_service

TRYING = "trying simple rules"
_NEAR = 1.02  # times the cost of the plan
TEXTBOOK, GUARANTEED = "textbook", "guaranteed service"
_GS_WORK = 4e9  # beyond this the guaranteed-service model takes longer than it is worth
_FIRST_FACTOR = 1.6


class SimpleRule(NamedTuple):
    score: Score
    name: str
    safety_factor: float
    levels: np.ndarray  # as a search has them under the next three
    cycles: Cycles | None
    origin: np.ndarray | None
    space: Space


class SimpleRules:
    """`in_a_hurry` leaves out a guaranteed-service model that would take more than a moment."""

    def __init__(self, network: Network, in_a_hurry: bool = False) -> None:
        self._network, self._most_work = network, _GS_WORK / (100 if in_a_hurry else 1)

    @cached_property
    def periods(self) -> dict[str, np.ndarray]:
        """That each item covers under each rule. They do not depend on the safety factor."""
        periods = {TEXTBOOK: self._network.cover_time}
        if guaranteed_service.work(self._network) < self._most_work:
            periods[GUARANTEED] = guaranteed_service.solve(self._network, 1, effort=1e8).net_lead_time
        return periods

    def levels(self, search: Search, name: str, safety_factor: float) -> np.ndarray:
        lead_time_std = self._network.lead_time_std if name == TEXTBOOK else 0
        return by_formula(search, self.periods[name], safety_factor, lead_time_std)

    def best(self, search: Search, space: Space, products: Products) -> SimpleRule:
        rules = [self._tuned(search, space, products, name) for name in self.periods]
        rule = min(rules, key=lambda rule: rule.score)
        with search.under(rule.cycles, rule.origin):
            levels = products.solve(rule.space, rule.levels, priced=True, near=True)
            if not self._network.links:  # there are no parts, so the factor is the products' own
                one, two = (self.levels(search, rule.name, factor).sum() for factor in (1, 2))
                rule = rule._replace(safety_factor=float(1 + (levels.sum() - one) / (two - one)) if two > one else 0)
        return rule._replace(levels=levels)

    def _tuned(self, search: Search, space: Space, products: Products, name: str) -> SimpleRule:
        network, tried = self._network, list[SimpleRule]()
        cycles, origin = economic_cycles(network), None
        space = space.under(network, cycles)
        if search.simulator.mrp:
            origin, space = mrp.netted(network, space, self.periods[name] == 0)

        def attempt(factor: float) -> Score:
            levels = in_steps(search, space, self.levels(search, name, factor))
            if tried:
                levels = np.where(products.are_products, min(tried, key=lambda rule: rule.score).levels, levels)
            score, levels = products.roughly(space, levels)
            tried.append(SimpleRule(score, name, float(factor), levels, cycles, origin, space))
            return score

        with search.under(cycles, origin):
            downhill(schedule.FACTORS if network.links else [_FIRST_FACTOR], _FIRST_FACTOR, attempt)
        return min(tried, key=lambda rule: rule.score)


def meet_baselines(
    search: Search, space: Space, settings: Settings, steps: float, rules: SimpleRules, found: Found
) -> None:
    """Adds the rule to what was `found`, and changes that if the rule or today's levels are cheaper."""
    network = search.simulator.network
    search.announce(TRYING)
    steps = int(steps * schedule.PHASES.get("meet targets", 0) + 1e-9)
    products = Products.for_steps(search, steps, is_last=found.budget is None)
    search.deadline = math.inf
    with search.under(search.cycles, None):
        ours = products.see(found.levels, search.judging)
    if "simple rule" not in search.shared:
        # Fitting the rule to the reported scenarios flatters it, and takes few. One that may become the plan gets all.
        reported = search.backend.scenarios(default_effort(search.simulator).evaluation, search.seed, REPORTING)
        quick = products.sooner(reported)
        rule = rules.best(search, replace(space, max_locations=len(network)), quick)
        with search.under(rule.cycles, rule.origin):
            limited = space.max_locations < len(network) or found.budget is not None
            if quick is not products and (
                limited or products.see(rule.levels, search.judging).cost < _NEAR * ours.cost
            ):
                rule = rule._replace(levels=products.solve(rule.space, rule.levels, priced=True))
        search.shared["simple rule"] = rule
    rule = search.shared["simple rule"]
    with search.under(rule.cycles, rule.origin):
        levels = search.in_full(rule.levels)
        found.rule = rule.name, rule.safety_factor, Plan.on(network, levels, search.gap)
        theirs = products.see(rule.levels, search.judging)
    if settings.method != "auto":
        return
    allowed = 1 - search.targets
    may_miss = np.fmax(allowed, ours.missed) + 3 * theirs.error
    if (
        theirs.cost < ours.cost
        and space.allows(rule.levels)
        and not (theirs.missed > may_miss)[~np.isnan(allowed)].any()
    ):
        found.levels, search.cycles, search.origin, ours = levels, rule.cycles, rule.origin, theirs
        found.notices.append("The search found nothing cheaper than the best simple rule, so the plan is that rule.")
        if found.budget is not None:  # it may have money to spare
            found.levels = search.in_full(
                found.budget.fit(rule.levels, partial(products.solve, rule.space, priced=True))
            )
            found.rule = *found.rule[:2], Plan.on(network, found.levels, search.gap)
            return
    today = search.as_searched(network.base_stock)
    if _could_be_the_plan(search, space, today):
        theirs = products.see(today, search.judging)
        if theirs.cost < ours.cost and not (theirs.missed > allowed).any():
            found.levels = search.in_full(today)
            found.notices.append("The search found nothing cheaper than today's levels, so the plan keeps them.")


def _could_be_the_plan(search: Search, space: Space, levels: np.ndarray) -> bool:
    if np.isnan(levels).any() or not space.allows(levels):
        return False
    full, space = search.in_full(levels), space.under(search.simulator.network, search.cycles)
    return np.array_equal(space.clip(space.rounded(full)), full)
