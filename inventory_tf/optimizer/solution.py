"""Judges the levels that a search found, on scenarios that it never saw."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..analysis.by_month import safety_by_month
from ..analysis.causes import Causes, explain
from ..analysis.comparisons import against, first_of
from ..analysis.evaluation import Evaluation, evaluate
from ..errors import InputError, counted, some
from ..io.erp.systems import SYSTEMS
from ..network.plan import Goal, Plan
from ..notices import Notice, Remedy, Topic, as_notices, warning
from ..options.commands import RunOptions, Settings
from ..simulation.results import SimulationResult
from ..simulation.simulator import Simulator, backend_of, variant_of
from .goals import budget, mrp
from .goals.targets import implied_prices
from .search.driver import Search
from .search.effort import default_effort, default_steps, telling_periods
from .search.outcome import Found, Stop
from .search.space import Space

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
    """After an early end, only the essentials are worked out."""
    network = simulator.network
    samples = search.samples
    hurried = found.stop_reason.is_early
    count = samples.validation if hurried or found.is_adjusted else default_effort(simulator).evaluation
    scenarios = simulator.sample(run.evaluation_replications or max(samples.replications, count), samples.seed)

    def within_budget(plan: Plan) -> Plan:
        if settings.budget is None:
            return plan
        return budget.trimmed(simulator, scenarios, space, plan, settings.budget)

    stages = {name: Plan.on(network, levels, found.problem.gap) for name, levels in found.stages.items()}
    plan = within_budget(Plan.on(network, found.levels, found.problem.gap))
    result = simulator.simulate(_with_goal(plan, simulator, settings.budget, hurried), scenarios)
    notices = [
        *found.notices,
        *budget.notices(result, settings.budget, hurried),
        *mrp.limit_notices(network, result.base_stock.to_numpy()),
        *_lot_notices(result, settings),
    ]
    evaluation = evaluate(simulator, result, scenarios, hurried, _limits(settings, found))

    comparisons = dict(evaluation.comparisons)
    if "earlier plan" in stages:
        comparisons["earlier_plan"] = against(result, simulator.simulate(stages["earlier plan"], scenarios))
    if not hurried:
        search.announce("comparing and explaining")
        if found.baseline is not None:
            # With targets the rule gives the plan's service, whatever that costs.
            rule = found.baseline
            stages["simple rule"] = rule.plan if found.problem.has_targets else within_budget(rule.plan)
            other = against(result, simulator.simulate(stages["simple rule"], first_of(scenarios)))
            comparisons["simple_rule"] = replace(other, rule=rule.name, safety_factor=rule.safety_factor)
        if found.baseline is not None and settings.budget is None and "without --mrp" in stages:
            with variant_of(simulator, mrp=False) as free:
                without = free.simulate(stages["without --mrp"], first_of(scenarios))
            comparisons["without_mrp"] = against(result, without)
        if settings.erp is None:
            table, by_month = safety_by_month(simulator, result, scenarios)
            result = replace(result, plan=replace(result.plan, by_month=table))
            evaluation = replace(evaluation, simulation=result, by_month=by_month)
        causes, about_causes = _causes(simulator, search, found, result, run.explain)
        evaluation = replace(evaluation, causes=causes)
        notices += about_causes

    evaluation = replace(
        evaluation,
        comparisons=comparisons,
        notices=as_notices([*evaluation.notices, *notices]),
        change_from_plan=None if found.change is None else pd.Series(found.change, network.items),
    )
    return Solution(
        **vars(evaluation),
        stop_reason=found.stop_reason,
        history=pd.DataFrame(search.log.history, columns=["phase", "cost", "locations"]).rename_axis("step"),
        stages={name: stage.base_stock for name, stage in stages.items()},
        erp=settings.erp,
        warehouse=settings.warehouse,
    )


def _causes(
    simulator: Simulator, search: Search, found: Found, result: SimulationResult, is_asked: bool | None
) -> tuple[Causes | None, list[Notice]]:
    """What holds products up, and what a change would save. It gets a share of the search's own effort."""
    if is_asked is False:
        return None, []
    if is_asked is None and len(simulator.network) > _MOST_EXPLAINED:
        text = "What holds products up, and what a shorter lead time would save, is left out on so many items."
        return None, [Notice(text, Topic.METHOD, Remedy("explain", "Ask for it"))]

    samples = search.samples
    effort = _LEAD_TIME_EFFORT * default_steps(simulator, Settings()) * samples.replications
    if simulator.on_floor:  # each rerun nets its scenarios anew
        effort = min(effort, _FLOOR_LEAD_TIME_EFFORT * len(result.costs))
    if found.is_adjusted or backend_of(simulator).sampler.given is not None:  # a user's say nothing of other lead times
        effort = 0
    few = simulator.sample(samples.validation, samples.seed)
    causes = explain(simulator, result, few, found.problem.prices, effort, telling_periods(simulator))
    if causes.held_up_by is None:
        text = "The network is too large to trace what holds products up, or what a shorter lead time would save."
        return causes, [Notice(text, Topic.METHOD)]
    return causes, []


def _limits(settings: Settings, found: Found) -> list[str]:
    """The options that held the search back."""
    in_use = {
        f"method {settings.method}": settings.method != "auto",
        "max_locations": settings.max_locations is not None,
        "steps": settings.steps is not None and found.stop_reason is Stop.STEPS,
        "time_limit": found.stop_reason is Stop.TIME,
    }
    return [option for option, is_used in in_use.items() if is_used]


def _with_goal(plan: Plan, simulator: Simulator, most: float | None, hurried: bool) -> Plan:
    """A hurried plan leaves its prices to be worked out when they are needed."""
    network = simulator.network
    if most is None and np.isnan(network.fill_rate_target).all():
        return plan
    prices = np.full(len(network), np.nan) if hurried else implied_prices(simulator, plan, most is not None)
    targets = pd.Series(network.fill_rate_target, network.items)
    return replace(plan, goal=Goal(targets, pd.Series(prices, network.items), most))


def _lot_notices(result: SimulationResult, settings: Settings) -> list[Notice]:
    network = result.network
    notices = []
    chosen = int(network.gap_is_open.sum())
    if chosen:
        how = "by trials around the EOQ formula" if settings.method == "auto" else "by the EOQ formula"
        text = f"The min_max_gap of {counted(chosen, 'item')} with an order cost was chosen {how}."
        notices.append(Notice(text, Topic.LOTS))
    smallest_lot = np.maximum(network.min_order, network.order_multiple)
    is_too_large = smallest_lot > network.max_stock
    if is_too_large.any():
        text = f"max_stock limits the level, not the stock: one lot of {some(network.items[is_too_large])} is larger."
        notices.append(warning(text, Topic.STOCK_LIMITS))
    if settings.max_locations is not None and result.min_max_gap is not None:
        in_lots = (smallest_lot > 0) | (result.min_max_gap > 0)
        unstocked = int((in_lots & (result.base_stock == 0)).sum())
        if unstocked:
            text = (
                f"{counted(unstocked, 'item')} with level 0 hold what is left of a lot, and do not count as locations."
            )
            notices.append(Notice(text, Topic.LOTS))
    return notices
