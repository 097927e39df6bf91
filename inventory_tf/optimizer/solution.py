"""Judges the levels that a search found, on scenarios that it never saw."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..analysis.by_month import safety_by_month
from ..analysis.causes import explain
from ..analysis.comparisons import against, first_of
from ..analysis.evaluation import Evaluation, evaluate
from ..errors import InputError, counted, some
from ..io.erp.systems import SYSTEMS
from ..network.plan import Goal, Plan
from ..notices import as_notices, warning
from ..options.commands import RunOptions, Settings
from ..simulation.results import SimulationResult
from ..simulation.simulator import Simulator, variant_of
from .goals import budget, mrp
from .goals.targets import implied_prices
from .search.driver import Found, Search, Stop
from .search.effort import default_effort, default_steps, telling_periods
from .search.space import Space

EXPLAINING = "comparing and explaining"
_MOST_EXPLAINED = 20_000  # items, by default
_LEAD_TIME_EFFORT = 0.12  # replications for the lead-time savings, over those of the descent
_FLOOR_LEAD_TIME_EFFORT = 2  # and on the floor at most, over those of the report


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Evaluation):
    """All figures but those of `history` come from scenarios that the search never saw."""

    stop_reason: Stop
    history: pd.DataFrame = field(repr=False)  # phase, cost and locations at each step
    stages: Mapping[str, pd.Series] = field(repr=False)  # other levels, such as "simple rule" or the paper's "stage 1"
    erp: str | None = None
    warehouse: str | None = None

    def to_erp(self) -> pd.DataFrame:
        """The content of erp.csv, for a plan that was made with `erp`."""
        if self.erp is None:
            raise InputError("The plan was made for no ERP system. Optimize with erp='sap' or the like.")
        return SYSTEMS[self.erp].table(self.simulation.network, self.plan, self.warehouse)


def solution_of(
    simulator: Simulator, search: Search, space: Space, settings: Settings, found: Found, run: RunOptions
) -> Solution:
    network = simulator.network
    hurried = found.stop_reason.is_early
    usual = search.validation if hurried or found.is_adjusted else default_effort(simulator).evaluation
    scenarios = simulator.sample(run.evaluation_replications or max(search.replications, usual), search.seed)

    def within_budget(plan: Plan) -> Plan:
        if settings.budget is None:
            return plan
        return budget.trimmed(simulator, scenarios, space, plan, settings.budget)

    stages = {name: Plan.on(network, levels, search.gap) for name, levels in found.stages.items()}
    plan = within_budget(Plan.on(network, found.levels, search.gap))
    result = simulator.simulate(_with_goal(plan, simulator, settings.budget, hurried), scenarios)
    notices = [*found.notices, *budget.notices(result, settings.budget, hurried)]
    notices += mrp.limit_notices(network, result.base_stock.to_numpy()) + _lot_notices(result, settings)
    evaluation = evaluate(simulator, result, scenarios, hurried, _limits(settings, found))

    comparisons = dict(evaluation.comparisons)
    if "earlier plan" in stages:
        comparisons["earlier_plan"] = against(result, simulator.simulate(stages["earlier plan"], scenarios))
    if not hurried:
        search.announce(EXPLAINING)
    if not hurried and found.rule is not None:
        name, factor, levels = found.rule
        # With targets the rule gives the plan's service, whatever that costs.
        levels = within_budget(levels) if np.isnan(network.fill_rate_target).all() else levels
        stages["simple rule"] = levels
        other = against(result, simulator.simulate(levels, first_of(scenarios)))
        comparisons["simple_rule"] = replace(other, rule=name, safety_factor=factor)
        if simulator.mrp and settings.budget is None and "without --mrp" in stages:
            with variant_of(simulator, mrp=False) as free:
                comparisons["without_mrp"] = against(
                    result, free.simulate(stages["without --mrp"], first_of(scenarios))
                )

    if not hurried and settings.erp is None:
        table, by_month = safety_by_month(simulator, result, scenarios)
        plan = replace(result.plan, by_month=table)
        result = replace(result, plan=plan)
        evaluation = replace(evaluation, simulation=result, by_month=by_month)

    causes = None
    is_explained = len(network) <= _MOST_EXPLAINED if run.explain is None else run.explain
    if run.explain is None and not is_explained:
        notices.append("What holds products up, and what shorter lead times would save, takes long here (--explain).")
    if not hurried and is_explained:
        effort = (
            _LEAD_TIME_EFFORT * default_steps(simulator, Settings()) * search.replications * (not found.is_adjusted)
        )
        if simulator.on_floor:  # each rerun nets its scenarios anew
            effort = min(effort, _FLOOR_LEAD_TIME_EFFORT * scenarios.replications)
        if search.backend.sampler.own is not None:  # they say nothing of other lead times
            effort = 0
        few = simulator.sample(search.validation, search.seed)
        causes = explain(simulator, result, few, search.prices, effort, telling_periods(simulator))
        if causes.held_up_by is None:
            notices.append(
                "The network is too large to trace what holds products up, or what a shorter lead time would save."
            )
    evaluation = replace(
        evaluation,
        comparisons=comparisons,
        causes=causes,
        notices=as_notices([*evaluation.notices, *notices]),
        change_from_plan=None if found.change is None else pd.Series(found.change, network.items),
    )
    history = pd.DataFrame(search.log.history, columns=["phase", "cost", "locations"]).rename_axis("step")
    return Solution(
        **vars(evaluation),
        stop_reason=found.stop_reason,
        history=history,
        stages={name: stage.base_stock for name, stage in stages.items()},
        erp=settings.erp,
        warehouse=settings.warehouse,
    )


def _limits(settings: Settings, found: Found) -> list[str]:
    in_use = {
        f"--method {settings.method}": settings.method != "auto",
        "--max-locations": settings.max_locations is not None,
        "--steps": settings.steps is not None and found.stop_reason is Stop.STEPS,
        "--time-limit": found.stop_reason is Stop.TIME,
    }
    return [flag for flag, is_used in in_use.items() if is_used]


def _with_goal(plan: Plan, simulator: Simulator, most: float | None, hurried: bool) -> Plan:
    """A hurried plan leaves its prices to be worked out when they are needed."""
    network = simulator.network
    if most is None and np.isnan(network.fill_rate_target).all():
        return plan
    prices = np.full(len(network), np.nan) if hurried else implied_prices(simulator, plan, most is not None)
    targets = pd.Series(network.fill_rate_target, network.items)
    return replace(plan, goal=Goal(targets, pd.Series(prices, network.items), most))


def _lot_notices(result: SimulationResult, settings: Settings) -> list[str]:
    network = result.network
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
