"""The best simple rule: textbook or guaranteed-service levels, each at its best safety factor."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...network.core import Network
from ...network.cycles import Cycles
from ...network.policy import with_gaps
from ...network.textbook import covering_levels, economic_cycles
from ...simulation.results import SimulationResult
from ...simulation.running.runner import Job
from ...simulation.scenarios import VALIDATION
from ...simulation.simulator import Simulator, backend_of
from . import guaranteed_service

TEXTBOOK, GUARANTEED = "textbook", "guaranteed service"
_GS_WORK = 4e9  # beyond this the guaranteed-service model takes longer than it is worth
_MOST_SAFETY = 40
_TRIALS = 8  # safety factors for each rule
Attempt = Callable[[float], tuple[int, float]]


class Rule(NamedTuple):
    name: str
    safety_factor: float
    levels: pd.Series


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

    def levels(self, name: str, safety_factor: float, cycles: Cycles | None) -> np.ndarray:
        lead_time_std = self._network.lead_time_std if name == TEXTBOOK else 0
        return covering_levels(self._network, self.periods[name], safety_factor, cycles, lead_time_std)

    def best(
        self, simulator: Simulator, seed: int, replications: int, allowed: Callable[[np.ndarray], np.ndarray]
    ) -> Rule:
        """The cheapest, or with targets the cheapest that just meets them. `allowed` applies the plan's own limits."""
        network, cycles = self._network, economic_cycles(self._network)
        scenarios = backend_of(simulator).scenarios(replications, seed, VALIDATION)
        has_targets = not np.isnan(network.fill_rate_target).all()
        trials: list[tuple[int, float, Rule]] = []

        def attempt(name: str, spread: float) -> tuple[int, float]:
            """The targets that are missed, and the cost that counts."""
            factor = float(np.expm1(spread))  # searched on this scale, as large factors differ little
            levels, gap = allowed(self.levels(name, factor, cycles)), cycles.gap if cycles else None
            rule = Rule(name, factor, with_gaps(network.items, levels, gap, network.orders_in_lots))
            if has_targets:
                result = simulator.simulate(rule.levels, scenarios)
                outcome = _misses(network, result), result.cost - result.stockout_cost.sum()
            else:
                outcome = 0, backend_of(simulator).run(Job("simulate", levels, gap=gap), scenarios).cost.mean()
            trials.append((*outcome, rule))
            return outcome

        for name in self.periods:
            (_least_that_meets if has_targets else _cheapest)(partial(attempt, name))
        return min(trials, key=lambda trial: trial[:2])[2]


def _misses(network: Network, result: SimulationResult) -> int:
    """Targets missed by more than the noise."""
    return int((result.fill_rate + 2 * result.fill_rate_stderr.fillna(0) < network.fill_rate_target).sum())


def _cheapest(attempt: Attempt) -> None:
    from scipy import optimize

    bounds, options = (0, np.log1p(_MOST_SAFETY)), {"maxiter": _TRIALS, "xatol": 0.02}
    optimize.minimize_scalar(lambda x: np.log(attempt(x)[1] + 1e-300), bounds=bounds, method="bounded", options=options)


def _least_that_meets(attempt: Attempt) -> None:
    low, high = 0.0, np.log1p(_MOST_SAFETY)
    for _ in range(_TRIALS):
        middle = (low + high) / 2
        low, high = (middle, high) if attempt(middle)[0] else (low, middle)
