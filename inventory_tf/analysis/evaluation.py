"""All that is reported of a simulated plan, for `simulate` and `optimize` alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..errors import counted, some
from ..network import graph, shelf_life
from ..network.core import Network
from ..network.patterns import is_lumpy
from ..network.plan import Plan
from ..notices import as_notices, warning
from ..simulation.results import SimulationResult
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator
from .causes import Causes
from .comparisons import Comparison, compare, unmet_targets
from .intervals import drift_warnings, interval_warnings
from .replay import Replay, replay_beside

_NEVER = 0.1  # a fill rate
_FEWEST_MISSES = 5  # scenarios with a late order, from which a standard error means something


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    cost: float
    cost_stderr: float
    locations: int
    engine: str
    base_stock: pd.Series = field(repr=False)
    simulation: SimulationResult = field(repr=False)
    # By "simple_rule", "textbook", "today", "earlier_plan" and "without_mrp".
    comparisons: Mapping[str, Comparison] = field(repr=False)
    unmet_targets: pd.Index = field(repr=False)
    notices: tuple[str, ...] = field(repr=False)
    replay: Replay | None = field(repr=False)  # of the history, if there is one
    levels_by_period: pd.DataFrame | None = field(repr=False)  # [period, item], if levels move
    by_month: Comparison | None = field(default=None, repr=False)  # with the plan's safety stocks by month
    causes: Causes | None = field(default=None, repr=False)
    gradient: pd.Series | None = field(default=None, repr=False)
    change_from_plan: pd.Series | None = field(default=None, repr=False)

    @property
    def plan(self) -> Plan:
        return self.simulation.plan

    def to_frame(self) -> pd.DataFrame:
        """By item: the simulation's figures, and all columns of base_stock.csv."""
        return self.simulation.to_frame(True, **self.extra_columns())

    def extra_columns(self) -> dict[str, pd.Series | None]:
        columns = {"change_from_plan": self.change_from_plan}
        if self.replay is not None:
            columns["replay_fill_rate"] = self.replay.simulation.fill_rate
        if self.causes is not None:
            columns["lead_time_saving"] = self.causes.lead_time_saving
            if (table := self.causes.held_up_by) is not None:
                columns["held_up_by"] = table.drop_duplicates("product").set_index("product")["part"].astype("str")
        return columns | {"gradient": self.gradient}


def evaluate(
    simulator: Simulator,
    result: SimulationResult,
    scenarios: Scenarios,
    hurried: bool = False,
    search_limits: Sequence[str] = (),
) -> Evaluation:
    """Of a `result` on these scenarios. If `hurried`, only the essentials are worked out.

    `search_limits` are the flags that held back the search for these levels.
    """
    network = simulator.network
    is_drawn = scenarios._path is None
    unmet = unmet_targets(network, result)
    notices = _service_warnings(network, unmet, result, search_limits)
    notices += shelf_life.of_a_plan(network, result.on_hand.to_numpy())
    replay = by_period = None
    if is_drawn:
        replay, about_replay = replay_beside(simulator, result, scenarios.seed)
        notices += about_replay
    if not hurried:
        notices += drift_warnings(simulator, result, scenarios.seed)
    if simulator.levels_move:
        by_period = simulator.levels_by_period(result.plan, None if is_drawn else scenarios)
    return Evaluation(
        cost=result.cost,
        cost_stderr=result.cost_stderr,
        locations=result.locations,
        engine=simulator.engine,
        base_stock=result.base_stock,
        simulation=result,
        comparisons=compare(simulator, result, scenarios),
        unmet_targets=unmet,
        notices=as_notices([*notices, *interval_warnings(network, result), *simulator.notices]),
        replay=replay,
        levels_by_period=by_period,
    )


def _service_warnings(
    network: Network, unmet: pd.Index, result: SimulationResult, search_limits: Sequence[str]
) -> list[str]:
    """They name only the limits that are in use."""
    goal = result.plan.goal
    in_use = {
        "--budget": goal is not None and goal.budget is not None,
        "max_stock": np.isfinite(network.max_stock).any(),
        "capacity": network.is_limited.any(),
        "initial inventory": not np.isnan(network.initial_inventory).all(),
    }
    if len(unmet) and network.is_pinned.any():
        feeds = graph.explode(network.bom, network.layer, 1.0 * network.items.isin(unmet)) > 0
        in_use[f"the pinned stock of {some(network.items[feeds & network.is_pinned])}"] = network.is_pinned[feeds].any()
    limits = [name for name, is_used in in_use.items() if is_used] + list(search_limits)
    remedy = f"Look at {', '.join(limits)}." if limits else "More stock of each, or of its parts, would meet it."
    notices: list[str] = []
    if len(unmet):
        text = f"the fill-rate target of {counted(len(unmet), 'item')} is not met: {some(unmet, 10)}."
        notices.append(warning(f"{text} {remedy}"))
    never = network.items[(result.fill_rate.to_numpy() < _NEVER) & (network.demand_mean > 0)].difference(unmet)
    allowed, too_few = 1 - network.fill_rate_target, is_lumpy(network) & (result.times_short < _FEWEST_MISSES)
    if (unsure := (result.fill_rate_stderr.to_numpy() > allowed / 2) | (too_few & (allowed > 0))).any():
        notices.append(
            warning(
                f"the scenarios hold too few orders of {some(network.items[unsure], 10)} to tell whether the target is "
                "met. Raise --evaluation-replications, or for simulate --replications."
            )
        )
    if len(never) and limits[:1] == ["--budget"]:
        notices.append(warning(f"{some(never, 10)} are hardly ever served on time. {remedy}"))
    return notices
