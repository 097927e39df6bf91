"""After the search: work out the best simple rule, and never hand in a plan that a rival beats."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...network.policy import with_gaps
from ...simulation.scenarios import REPORTING
from ..goals.products import Products
from ..search import schedule
from ..search.effort import default_effort
from ..search.loop import Search
from ..search.space import Space
from ..settings import Found, Settings
from .yardstick import SimpleRules

_NEAR = 1.02  # times the cost of the plan


def meet_rivals(
    search: Search, space: Space, settings: Settings, steps: float, rules: SimpleRules, found: Found
) -> None:
    """Adds the rule to what was `found`, and changes that if the rule or today's levels are cheaper."""
    network, search.deadline = search.simulator.network, math.inf
    search.announce("trying simple rules")
    products = Products.for_steps(search, int(steps * schedule.PHASES.get("meet targets", 0) + 1e-9))
    with search.under(search.cycles, None):
        ours = products.see(found.levels, search.common)
    if "simple rule" not in search.shared:
        # Fitting the rule to the reported scenarios flatters it, and takes few. One that may become the plan gets all.
        reported = search.backend.scenarios(default_effort(search.simulator).evaluation, search.seed, REPORTING)
        rule = rules.best(search, replace(space, max_locations=len(network)), quick := products.sooner(reported))
        with search.under(rule.cycles, rule.origin):
            limited = space.max_locations < len(network) or found.budget is not None
            if quick is not products and (limited or products.see(rule.levels, search.common).cost < _NEAR * ours.cost):
                rule = rule._replace(levels=products.solve(rule.space, rule.levels, priced=True))
        search.shared["simple rule"] = rule
    rule = search.shared["simple rule"]
    with search.under(rule.cycles, rule.origin):
        levels = search.in_full(rule.levels)
        found.rule = rule.name, rule.safety_factor, with_gaps(network.items, levels, search.gap, network.orders_in_lots)
        theirs = products.see(rule.levels, search.common)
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
            found.rule = *found.rule[:2], with_gaps(network.items, found.levels, search.gap, network.orders_in_lots)
            return
    today = search.as_searched(network.base_stock)
    if _could_be_the_plan(search, space, today):
        theirs = products.see(today, search.common)
        if theirs.cost < ours.cost and not (theirs.missed > allowed).any():
            found.levels = search.in_full(today)
            found.notices.append("The search found nothing cheaper than today's levels, so the plan keeps them.")


def _could_be_the_plan(search: Search, space: Space, levels: np.ndarray) -> bool:
    if np.isnan(levels).any() or not space.allows(levels):
        return False
    full, space = search.in_full(levels), space.under(search.simulator.network, search.cycles)
    return np.array_equal(space.clip(np.round(full) if space.integer else full), full)
