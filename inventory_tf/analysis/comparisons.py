"""A plan beside other levels on the same scenarios, and beside its targets."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..network.core import Network
from ..network.textbook import SAFETY_FACTOR, covering_levels
from ..simulation.results import SimulationResult, half_width
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, simulate_today

_TARGET_SLACK = 0.002  # a target is met if the fill rate is within this, or within the sampling error
_FOR_A_REMARK = 64  # scenarios at least; else a quarter


@dataclass(frozen=True)
class Comparison:
    """Other levels on the same scenarios. `low` and `high` bound the saving with 95% confidence."""

    cost: float
    locations: int
    saving: float
    low: float
    high: float
    holding_cost: float
    fill_rate: float
    unmet_targets: int = 0
    rule: str | None = None  # of the best simple rule: "textbook" or "guaranteed service"
    safety_factor: float | None = None  # of its parts
    inventory_value: float = float("nan")

    @property
    def share(self) -> float:
        return self.saving / self.cost if self.cost else float("nan")


def compare(simulator: Simulator, result: SimulationResult, scenarios: Scenarios) -> dict[str, Comparison]:
    network = simulator.network
    textbook = network.textbook_plan()
    if simulator.mrp:  # netting provides for the lots itself
        levels = covering_levels(network, network.cover_time, SAFETY_FACTOR, None, network.lead_time_std)
        textbook = textbook.with_levels(levels)
    if simulator.on_floor:  # other lots or another order rule mean netting all of them again
        scenarios = first_of(scenarios)
    comparisons = {"textbook": against(result, simulator.simulate(textbook, scenarios))}
    today = simulate_today(simulator, scenarios)
    if today is not None:
        comparisons["today"] = against(result, today)
    return comparisons


def against(result: SimulationResult, other: SimulationResult) -> Comparison:
    """`other` may have only the first of the scenarios; its cost is then the result's plus the difference there."""
    ours = result.costs[: len(other.costs)]
    cost = other.cost + (result.cost - float(ours.mean()))
    saving = cost - result.cost
    width = half_width(other.costs - ours)
    return Comparison(
        cost=cost,
        locations=other.locations,
        saving=saving,
        low=saving - width,
        high=saving + width,
        holding_cost=float(other.holding_cost.sum()),
        fill_rate=other.overall_fill_rate,
        unmet_targets=len(unmet_targets(result.network, other)),
        inventory_value=other.inventory_value,
    )


def first_of(scenarios: Scenarios) -> Scenarios:
    """For a comparison, whose paired differences need fewer than the plan's own figures."""
    count = max(_FOR_A_REMARK, scenarios.replications // 64 * 16)
    return scenarios if count >= scenarios.replications else replace(scenarios, replications=count)


def unmet_targets(network: Network, result: SimulationResult) -> pd.Index:
    slack = np.fmax(_TARGET_SLACK, 3 * result.fill_rate_stderr.to_numpy())
    return network.items[result.fill_rate.to_numpy() < network.fill_rate_target - slack]
