"""The best simple rule, as a good planner would set it: textbook or guaranteed-service levels for the parts, at
their best common safety factor, and each product's own level to suit. It runs under the plan's own rules."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...network.core import Network
from ...network.cycles import Cycles
from ...network.textbook import economic_cycles
from ..goals import mrp
from ..goals.products import Products, Score
from ..goals.whole_lots import usable
from ..search import schedule
from ..search.loop import Search
from ..search.roots import downhill
from ..search.space import Space
from ..search.support import by_formula
from . import guaranteed_service

TEXTBOOK, GUARANTEED = "textbook", "guaranteed service"
_GS_WORK = 4e9  # beyond this the guaranteed-service model takes longer than it is worth
_FIRST_FACTOR = 1.6


class Rule(NamedTuple):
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
            periods[GUARANTEED] = guaranteed_service.solve(self._network, 1, effort=3e8).net_lead_time
        return periods

    def levels(self, search: Search, name: str, safety_factor: float) -> np.ndarray:
        lead_time_std = self._network.lead_time_std if name == TEXTBOOK else 0
        return by_formula(search, self.periods[name], safety_factor, lead_time_std)

    def best(self, search: Search, space: Space, products: Products) -> Rule:
        rules = [self._tuned(search, space, products, name) for name in self.periods]
        rule = min(rules, key=lambda rule: rule.score)
        with search.under(rule.cycles, rule.origin):
            levels = products.solve(rule.space, rule.levels, priced=True)
            if not self._network.links:  # there are no parts, so the factor is the products' own
                one, two = (self.levels(search, rule.name, factor).sum() for factor in (1, 2))
                rule = rule._replace(safety_factor=float(1 + (levels.sum() - one) / (two - one)) if two > one else 0)
        return rule._replace(levels=levels)

    def _tuned(self, search: Search, space: Space, products: Products, name: str) -> Rule:
        network, tried = self._network, list[Rule]()
        cycles, origin = economic_cycles(network, space.integer), None
        space = space.under(network, cycles)
        if search.simulator.mrp:
            origin, space = mrp.netted(network, space, self.periods[name] == 0)

        def attempt(factor: float) -> Score:
            levels = usable(search, space, self.levels(search, name, factor))
            if tried:
                levels = np.where(products.are_products, min(tried, key=lambda rule: rule.score).levels, levels)
            score, levels = products.roughly(space, levels)
            tried.append(Rule(score, name, float(factor), levels, cycles, origin, space))
            return score

        with search.under(cycles, origin):
            downhill(schedule.FACTORS if network.links else [_FIRST_FACTOR], _FIRST_FACTOR, attempt)
        return min(tried, key=lambda rule: rule.score)
