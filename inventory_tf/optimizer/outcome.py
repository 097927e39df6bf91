"""What an optimization returns, and how levels are compared with the yardsticks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..errors import InputError, counted, some
from ..io.erp.systems import SYSTEMS
from ..network.core import Network
from ..network.textbook import covering_levels
from ..notices import warning
from ..simulation.causes import Causes
from ..simulation.replay import Replay
from ..simulation.results import SimulationResult, half_width
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, simulate_today, variant_of
from ..simulation.whole_lots import in_whole_lots
from .search.schedule import SAFETY_FACTOR
from .settings import Settings

_TARGET_SLACK = 0.002  # a target is met if the fill rate is within this, or within the sampling error
_MUCH_DEARER, _MUCH_LATER = 0.05, 0.01  # of the cost, and in the fill rate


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
    in_whole_lots: Comparison | None = field(
        default=None, repr=False
    )  # the same levels, if they let lots start in part
    erp: str | None = None
    change_from_plan: pd.Series | None = field(default=None, repr=False)

    def to_frame(self) -> pd.DataFrame:
        """By item: the simulation's figures, and all columns of base_stock.csv."""
        return self.simulation.to_frame(
            True, replay=self.replay, causes=self.causes, change_from_plan=self.change_from_plan
        )

    def to_erp(self) -> pd.DataFrame:
        """The content of erp.csv, for a plan that was made with `erp`."""
        if self.erp is None:
            raise InputError("The plan was made for no ERP system. Optimize with erp='sap' or the like.")
        return SYSTEMS[self.erp].table(self.simulation.network, self.base_stock)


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
    saving, width = other.cost - result.cost, half_width(other.costs - result.costs)
    service = float(other.holding_cost.sum()), other.overall_fill_rate, len(unmet_targets(result.network, other))
    figures = other.cost, other.locations, saving, saving - width, saving + width, *service
    return Comparison(*figures, inventory_value=other.inventory_value)


def beside_whole_lots(
    simulator: Simulator, result: SimulationResult, scenarios: Scenarios
) -> tuple[Comparison | None, list[str]]:
    """What levels that let lots start in part would do on a shop floor that does not."""
    network = in_whole_lots(simulator.network)
    if np.array_equal(network.starts_whole_lots, simulator.network.starts_whole_lots):
        return None, []
    try:
        with variant_of(simulator, network=network, engine="auto") as whole:
            other = against(result, whole.simulate(result.base_stock, scenarios))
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


def unmet_notices(unmet: pd.Index, on_a_budget: bool = False) -> list[str]:
    limits = "--budget" if on_a_budget else "max_stock, capacity, initial inventory, --max-locations and --time-limit"
    message = warning(
        f"the fill-rate target of {counted(len(unmet), 'item')} is not met: {some(unmet, 10)}. Look at {limits}."
    )
    return [message] if len(unmet) else []


def lot_notices(network: Network, result: SimulationResult, settings: Settings) -> list[str]:
    notices = []
    if chosen := int(network.gap_is_open.sum()):
        how = "by trials around the EOQ formula" if settings.method == "auto" else "by the EOQ formula"
        notices.append(f"The min_max_gap of {counted(chosen, 'item')} with an order cost was chosen {how}.")
    if (bursts := np.maximum(network.min_order, network.order_multiple) > network.max_stock).any():
        notices.append(
            warning(f"max_stock limits the level, not the stock: one lot of {some(network.items[bursts])} is larger.")
        )
    if settings.max_locations is not None and result.min_max_gap is not None:
        in_lots = (network.min_order > 0) | (network.order_multiple > 0) | (result.min_max_gap > 0)
        if left := int((in_lots & (result.base_stock == 0)).sum()):
            notices.append(
                f"{counted(left, 'item')} with level 0 hold what is left of a lot, and do not count as locations."
            )
    return notices
