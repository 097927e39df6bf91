"""What an optimization returns, and how levels are compared with the yardsticks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..errors import counted, some
from ..network.core import Network
from ..notices import warning
from ..simulation.causes import Causes
from ..simulation.replay import Replay
from ..simulation.results import SimulationResult, half_width
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator
from .settings import Settings

_TARGET_SLACK = 0.005  # a target is met if the fill rate is within this, or within the sampling error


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
    safety_factor: float | None = None

    @property
    def share(self) -> float:
        return self.saving / self.cost if self.cost else float("nan")


@dataclass(frozen=True, eq=False)
class OptimizationResult:
    """All figures but those of `history` come from scenarios that the search never saw."""

    cost: float
    cost_stderr: float
    locations: int
    stop_reason: str
    engine: str
    base_stock: pd.Series = field(repr=False)
    history: pd.DataFrame = field(repr=False)  # phase, cost and locations at each step
    simulation: SimulationResult = field(repr=False)
    comparisons: Mapping[str, Comparison] = field(repr=False)  # "simple_rule", "textbook", "today", "without_mrp"
    unmet_targets: pd.Index = field(repr=False)
    stages: Mapping[str, pd.Series] = field(repr=False)  # "stage 1" of the paper's method
    notices: tuple[str, ...] = field(repr=False)
    replay: Replay | None = field(default=None, repr=False)  # of the history, if there is one
    levels_by_period: pd.DataFrame | None = field(default=None, repr=False)  # [period, item], if levels move
    causes: Causes | None = field(default=None, repr=False)

    def to_frame(self) -> pd.DataFrame:
        """By item: the simulation's figures, and all columns of base_stock.csv."""
        return self.simulation.to_frame(
            True, mrp="without --mrp" in self.stages, replay=self.replay, causes=self.causes
        )


def compare(simulator: Simulator, result: SimulationResult, scenarios: Scenarios) -> dict[str, Comparison]:
    comparisons = {"textbook": against(simulator, result, scenarios, simulator.network.textbook_levels())}
    if (today := simulator.network.todays_levels()) is not None:
        comparisons["today"] = against(simulator, result, scenarios, today, constant=True)
    return comparisons


def against(
    simulator: Simulator, result: SimulationResult, scenarios: Scenarios, levels: pd.Series, constant: bool = False
) -> Comparison:
    other = simulator.simulate(levels, scenarios, constant=constant)
    saving, width = other.cost - result.cost, half_width(other.costs - result.costs)
    service = float(other.holding_cost.sum()), other.overall_fill_rate, len(unmet_targets(simulator.network, other))
    return Comparison(other.cost, other.locations, saving, saving - width, saving + width, *service)


def unmet_targets(network: Network, result: SimulationResult) -> pd.Index:
    slack = np.fmax(_TARGET_SLACK, 3 * result.fill_rate_stderr.to_numpy())
    return network.items[result.fill_rate.to_numpy() < network.fill_rate_target - slack]


def unmet_notices(unmet: pd.Index) -> list[str]:
    message = warning(
        f"the fill-rate target of {counted(len(unmet), 'item')} is not met: {some(unmet, 10)}. "
        "Look at max_stock, capacity, initial inventory, --max-locations and --time-limit."
    )
    return [message] if len(unmet) else []


def lot_notices(network: Network, result: SimulationResult, settings: Settings) -> list[str]:
    notices = []
    if chosen := int(network.gap_is_open.sum()):
        how = "by trials around the EOQ formula" if settings.method == "auto" else "by the EOQ formula"
        notices.append(f"The min_max_gap of {counted(chosen, 'item')} with an order cost was chosen {how}.")
    if settings.max_locations is not None and result.min_max_gap is not None:
        in_lots = (network.min_order > 0) | (network.order_multiple > 0) | (result.min_max_gap > 0)
        if left := int((in_lots & (result.base_stock == 0)).sum()):
            notices.append(
                f"{counted(left, 'item')} with level 0 hold what is left of a lot, and do not count as locations."
            )
    return notices
