"""Judges the levels that a search found, on scenarios that it never saw."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..network.policy import with_gaps
from ..notices import as_notices
from ..simulation.causes import explain
from ..simulation.intervals import drift_warnings, interval_warnings
from ..simulation.replay import replay_beside
from ..simulation.simulator import Simulator, variant_of
from .goals import budget, mrp
from .outcome import OptimizationResult, against, beside_whole_lots, compare, lot_notices, unmet_notices, unmet_targets
from .search.effort import default_effort
from .search.loop import Search
from .search.space import Space
from .settings import Found, Settings

EARLY_ENDS = ("time limit", "interrupted", "cluster lost")


def evaluate(
    simulator: Simulator,
    search: Search,
    space: Space,
    settings: Settings,
    found: Found,
    replications: int | None,
) -> OptimizationResult:
    """After an early end only the essentials are worked out."""
    network, seed, hurried = simulator.network, search.seed, found.stop_reason in EARLY_ENDS
    usual = search.validation if hurried or found.is_adjusted else default_effort(simulator).evaluation
    scenarios = simulator.sample(replications or max(search.replications, usual), seed)

    def labelled(levels: np.ndarray) -> pd.Series:
        return with_gaps(network.items, levels, search.gap, network.orders_in_lots)

    def within_budget(levels: pd.Series) -> pd.Series:
        if settings.budget is None:
            return levels
        return budget.trimmed(simulator, scenarios, space, levels, settings.budget)

    result = simulator.simulate(within_budget(labelled(found.levels)), scenarios)
    remarks = budget.notices(result, settings.budget, hurried) + mrp.limit_notices(
        network, result.base_stock.to_numpy()
    )
    comparisons, unmet = compare(simulator, result, scenarios), unmet_targets(network, result)
    replay, about_replay = replay_beside(simulator, result, seed)
    remarks += about_replay
    causes = whole = None
    if "earlier plan" in found.stages:
        comparisons["earlier_plan"] = against(
            result, simulator.simulate(labelled(found.stages["earlier plan"]), scenarios)
        )
    if not hurried and found.rule is not None:
        name, factor, levels = found.rule
        # With targets the rule gives the plan's service, whatever that costs.
        levels = within_budget(levels) if np.isnan(network.fill_rate_target).all() else levels
        other = against(result, simulator.simulate(levels, scenarios))
        comparisons["simple_rule"] = replace(other, rule=name, safety_factor=factor)
        if simulator.mrp and settings.budget is None:
            with variant_of(simulator, mrp=False) as free:
                other = against(result, free.simulate(labelled(found.stages["without --mrp"]), scenarios))
            comparisons["without_mrp"] = other
    if not hurried:
        whole, about_lots = beside_whole_lots(simulator, result, scenarios)
        remarks += about_lots + drift_warnings(simulator, result, seed)
        prices = network.stockout_cost if search.stockout_cost is None else search.stockout_cost
        causes = explain(simulator, result, simulator.sample(search.validation, seed), prices, found.is_adjusted)
        remarks += [
            "The network is too large to trace what holds products up, or what a shorter lead time would save."
        ] * (causes.held_up_by is None)
    remarks += [*interval_warnings(network, result), *lot_notices(network, result, settings)]
    return OptimizationResult(
        cost=result.cost,
        cost_stderr=result.cost_stderr,
        locations=result.locations,
        stop_reason=found.stop_reason,
        engine=simulator.engine,
        base_stock=result.base_stock,
        history=pd.DataFrame(search.journal.history, columns=["phase", "cost", "locations"]).rename_axis("step"),
        simulation=result,
        comparisons=comparisons,
        unmet_targets=unmet,
        stages={name: labelled(levels) for name, levels in found.stages.items()},
        notices=as_notices(
            [*unmet_notices(unmet, settings.budget is not None), *found.notices, *remarks, *simulator.notices]
        ),
        replay=replay,
        levels_by_period=simulator.levels_by_period(result.base_stock) if simulator.levels_move else None,
        causes=causes,
        in_whole_lots=whole,
        erp=settings.erp,
        change_from_plan=None if found.change is None else pd.Series(found.change, network.items),
    )
