"""`--budget`: one number scales the odds of service until the stock is worth just what may be spent."""

from collections.abc import Callable

import numpy as np

from ...engines.model import RECORDED
from ...errors import InputError, counted
from ...network.core import Network
from ...network.plan import Plan
from ...network.textbook import usual_requirement
from ...notices import warning
from ...simulation.policies import Job
from ...simulation.results import SimulationResult
from ...simulation.scenarios import Scenarios
from ...simulation.simulator import Simulator
from ..search import schedule
from ..search.driver import Search
from ..search.roots import Roots
from ..search.space import Space
from .targets import Targets

_FIRST_CUT = 0.05  # in spreads of demand


def require_values(network: Network) -> None:
    if np.isnan(network.unit_cost).all():
        raise InputError("--budget limits the value of the stock, and no item has a unit_cost. Add that column.")


class Budget:
    def __init__(self, search: Search, targets: Targets, most: float) -> None:
        self._search, self._targets, self._most = search, targets, most
        self._given = search.simulator.network.fill_rate_target
        self._shift = 0.0  # the logarithm of the factor

    def fit(self, levels: np.ndarray, refit: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """`refit` adapts the levels to the search's targets and prices."""
        most = 0.0
        if not np.isnan(self._given).all():
            most = max(0, _log_odds(schedule.HIGHEST_RATE) - _log_odds(np.nanmin(self._given)))
        roots = Roots(np.array([self._shift]), np.array([-0.15]), -schedule.BUDGET_RANGE, most)
        for _ in range(schedule.BUDGET_ROUNDS):
            self._aim(float(roots.x[0]))
            levels = refit(levels)
            room = np.log(self._most / max(self._value(levels), 1e-9 * self._most))
            roots.step(np.array([room]))
            roots.x = roots.x.clip(self._shift - schedule.BUDGET_MOVE, self._shift + schedule.BUDGET_MOVE)
            if abs(room) < schedule.BUDGET_CLOSE or roots.x[0] == self._shift:
                break
        return levels

    def _value(self, levels: np.ndarray) -> float:
        search = self._search
        job, simulator = Job("simulate", levels, rows=1), search.simulator
        totals = search.remember("valuing", lambda: {"totals": search.run(job, search.common).totals})["totals"]
        on_hand = totals[RECORDED.index("on_hand")] / (simulator.periods * search.common.replications)
        return float(np.nansum(on_hand * simulator.network.unit_cost))

    def _aim(self, shift: float) -> None:
        """Above 0, all targets rise to a common rate. Below, they fall to one, and so do the stockout prices."""
        self._shift, targets = shift, self._given
        if not np.isnan(targets).all():
            odds = np.exp(shift + _log_odds(np.nanmin(targets) if shift > 0 else np.nanmax(targets)))
            targets = (np.maximum if shift > 0 else np.minimum)(targets, odds / (1 + odds))
        self._targets.aim_at(targets, np.exp(min(shift, 0)))


def _log_odds(rate: float) -> float:
    return float(np.log(rate / (1 - rate)))


def trimmed(simulator: Simulator, scenarios: Scenarios, space: Space, plan: Plan, most: float) -> Plan:
    """With the products' levels lowered until these scenarios keep to the budget, or as far as they go."""
    network = simulator.network
    start = plan.levels_in(network)
    usual = usual_requirement(network) * simulator.mrp
    floor, sold = np.minimum(start, np.maximum(space.low, usual)), network.demand_mean > 0
    turn = np.random.default_rng(0).random(len(network))  # whole units go one product after another

    def lowered(by: float) -> Plan:
        cut = by * space.spread
        cut = np.where(space.whole, np.floor(cut + turn), cut)
        return plan.with_levels(np.where(sold, np.maximum(floor, start - cut), start))

    def too_much(by: float) -> bool:
        return simulator.simulate(lowered(by), scenarios).inventory_value > most

    if not too_much(0):
        return plan
    low, high = 0.0, _FIRST_CUT
    while too_much(high):
        if (lowered(high).levels[sold] == floor[sold]).all():
            return lowered(high)
        low, high = high, 4 * high
    while high - low > max(_FIRST_CUT / 8, high / 100):
        middle = (low + high) / 2
        low, high = (middle, high) if too_much(middle) else (low, middle)
    return lowered(high)


def notices(result: SimulationResult, most: float | None, hurried: bool) -> list[str]:
    """Raises InputError if a whole search could not keep to the budget."""
    if most is None:
        return []
    if result.inventory_value > most:
        text = (
            f"the least stock that was found is worth {result.inventory_value:,.6g}, over the --budget of {most:,.6g}."
        )
        if hurried:
            return [warning(text)]
        raise InputError(f"Lots, minimums and parts that wait hold stock at any level: {text} Raise the budget.")
    unvalued = int(np.isnan(result.network.unit_cost).sum())
    return [
        f"The stock is worth {result.inventory_value / most:.1%} of the --budget.",
        *[warning(f"the --budget leaves out {counted(unvalued, 'item')} without a unit_cost.")] * bool(unvalued),
    ]
