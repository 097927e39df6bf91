"""All that is reported of a simulated plan, for `simulate` and `optimize` alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..errors import counted, some
from ..network import graph, shelf_life
from ..network.core import Network
from ..network.patterns import is_sporadic
from ..network.plan import Plan
from ..notices import Notice, Remedy, Topic, as_notices, warning
from ..simulation.results import SimulationResult
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator
from .causes import Causes
from .comparisons import Comparison, compare, unmet_targets
from .intervals import MORE_SCENARIOS, drift_warnings, interval_warnings
from .replay import Replay, replay_beside

_NEVER = 0.1  # a fill rate
_FEWEST_MISSES = 5  # scenarios with a late order, from which a standard error means something
_HISTORIES = 5  # times the history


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
    notices: tuple[Notice, ...] = field(repr=False)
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
            table = self.causes.held_up_by
            if table is not None:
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

    `search_limits` are the options that held back the search for these levels.
    """
    network = simulator.network
    is_drawn = scenarios._path is None
    unmet = unmet_targets(network, result)
    notices = _service_warnings(network, unmet, result, search_limits)
    notices += shelf_life.of_a_plan(network, result.on_hand.to_numpy())
    replay = None
    by_period = None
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
) -> list[Notice]:
    """They name only the limits that are in use."""
    goal = result.plan.goal
    is_on_a_budget = goal is not None and goal.budget is not None
    options = ["budget", *search_limits] if is_on_a_budget else list(search_limits)
    limits = _limits_in_the_data(network, unmet)
    advice = f" Look at {', '.join(limits)}." if limits else ""
    remedy = Remedy(", ".join(options), "What was asked of the search may hold it back") if options else None
    if not limits and not options:
        advice = " More stock of each, or of its parts, would meet it."

    notices = []
    if len(unmet):
        text = f"the fill-rate target of {counted(len(unmet), 'item')} is not met: {some(unmet, 10)}."
        notices.append(warning(text + advice, Topic.TARGETS, remedy))
    notices += _precision_notices(network, result)
    is_hardly_served = (result.fill_rate.to_numpy() < _NEVER) & (network.demand_mean > 0)
    hardly_served = network.items[is_hardly_served].difference(unmet)
    if len(hardly_served) and is_on_a_budget:
        text = f"{some(hardly_served, 10)} are hardly ever served on time."
        notices.append(warning(text + advice, Topic.BUDGET, remedy))
    return notices


def _limits_in_the_data(network: Network, unmet: pd.Index) -> list[str]:
    """Those that may keep the `unmet` items from their targets, in words."""
    in_use = {
        "max_stock": np.isfinite(network.max_stock).any(),
        "capacity": network.is_limited.any(),
        "initial inventory": not np.isnan(network.initial_inventory).all(),
    }
    if len(unmet) and network.is_pinned.any():
        feeds = graph.explode(network.bom, network.layer, 1.0 * network.items.isin(unmet)) > 0
        in_use[f"the pinned stock of {some(network.items[feeds & network.is_pinned])}"] = network.is_pinned[feeds].any()
    return [name for name, is_used in in_use.items() if is_used]


def _precision_notices(network: Network, result: SimulationResult) -> list[Notice]:
    """For the products whose fill rate is too uncertain to tell whether they meet their target.

    That is no warning where the scenarios are many times as long as the history, whose own doubt is then far larger.
    """
    allowed = 1 - network.fill_rate_target
    is_seldom_short = is_sporadic(network) & (result.times_short < _FEWEST_MISSES)
    is_unsure = (result.fill_rate_stderr.to_numpy() > allowed / 2) | (is_seldom_short & (allowed > 0))
    if not is_unsure.any():
        return []
    names = some(network.items[is_unsure], 10)
    text = f"scenarios hold too few orders of {names} to tell whether the target is met."
    if network.history is not None and len(result.costs) * result.periods >= _HISTORIES * len(network.history):
        return [Notice(f"The {text}", Topic.PRECISION, MORE_SCENARIOS)]
    return [warning(f"the {text}", Topic.PRECISION, MORE_SCENARIOS)]
