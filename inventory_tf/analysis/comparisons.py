"""A plan beside other levels on the same scenarios, and beside its targets."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..network.core import Network
from ..network.textbook import SAFETY_FACTOR, covering_levels
from ..notices import warning
from ..simulation.results import SimulationResult, half_width
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, simulate_today, variant_of
from ..simulation.whole_lots import in_whole_lots

_TARGET_SLACK = 0.002  # a target is met if the fill rate is within this, or within the sampling error
_FOR_A_REMARK = 64  # scenarios at least; else a quarter
_MUCH_DEARER = 0.05  # of the cost
_MUCH_LATER = 0.01  # in the fill rate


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
    textbook = network.textbook_levels()
    if simulator.mrp:  # netting provides for the lots itself
        textbook[:] = covering_levels(network, network.cover_time, SAFETY_FACTOR, None, network.lead_time_std)
    comparisons = {"textbook": against(result, simulator.simulate(textbook, scenarios))}
    if (today := simulate_today(simulator, scenarios)) is not None:
        comparisons["today"] = against(result, today)
    return comparisons


def against(result: SimulationResult, other: SimulationResult) -> Comparison:
    """`other` may have only the first of the scenarios; its cost is then the result's plus the difference there."""
    ours = result.costs[: len(other.costs)]
    cost = other.cost + (result.cost - float(ours.mean()))
    saving, width = cost - result.cost, half_width(other.costs - ours)
    service = float(other.holding_cost.sum()), other.overall_fill_rate, len(unmet_targets(result.network, other))
    figures = cost, other.locations, saving, saving - width, saving + width, *service
    return Comparison(*figures, inventory_value=other.inventory_value)


def first_of(scenarios: Scenarios) -> Scenarios:
    """For a comparison, whose paired differences need fewer than the plan's own figures."""
    count = max(_FOR_A_REMARK, scenarios.replications // 64 * 16)
    return scenarios if count >= scenarios.replications else replace(scenarios, replications=count)


def beside_whole_lots(
    simulator: Simulator, result: SimulationResult, scenarios: Scenarios
) -> tuple[Comparison | None, list[str]]:
    """What levels that let lots start in part would do on a shop floor that does not."""
    network = in_whole_lots(simulator.network)
    if np.array_equal(network.starts_whole_lots, simulator.network.starts_whole_lots):
        return None, []
    try:
        with variant_of(simulator, network=network, engine="auto") as whole:
            other = against(result, whole.simulate(result.plan, first_of(scenarios)))
    except InputError as error:
        return None, [warning(f"the plan lets lots start in part, and could not be tried in whole ones. {error}")]
    if other.cost <= (1 + _MUCH_DEARER) * result.cost and other.fill_rate >= result.overall_fill_rate - _MUCH_LATER:
        return other, []
    text = (
        f"the plan lets lots start in part. In whole lots it costs {other.cost:,.6g} for {result.cost:,.6g}, with a "
        f"fill rate of {other.fill_rate:.1%} for {result.overall_fill_rate:.1%}. "
        "If batches are not split, add --whole-lots."
    )
    return other, [warning(text)]


def unmet_targets(network: Network, result: SimulationResult) -> pd.Index:
    slack = np.fmax(_TARGET_SLACK, 3 * result.fill_rate_stderr.to_numpy())
    return network.items[result.fill_rate.to_numpy() < network.fill_rate_target - slack]
