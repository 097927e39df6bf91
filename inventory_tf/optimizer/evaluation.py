"""Judges the levels that a search found, on scenarios that it never saw."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..engines.model import BLOCK
from ..network.core import Network
from ..network.policy import with_gaps
from ..notices import as_notices
from ..simulation.causes import explain
from ..simulation.intervals import drift_warnings, interval_warnings
from ..simulation.replay import replay_beside
from ..simulation.simulator import Simulator
from .baselines.yardstick import SimpleRules
from .goals import mrp
from .outcome import OptimizationResult, against, compare, lot_notices, unmet_notices, unmet_targets
from .search.effort import default_effort, is_large
from .search.loop import Search
from .search.space import Space
from .settings import Found, Settings

EARLY_ENDS = ("time limit", "interrupted", "cluster lost")


def within_rules(network: Network, space: Space, settings: Settings, levels: np.ndarray) -> np.ndarray:
    """Rounded up to what the bounds, `--mrp` and `--integer` allow."""
    levels = (mrp.planned(network, space, levels > 0) if settings.mrp else space).clip(levels)
    return np.ceil(levels) if settings.integer else levels


def evaluate(
    simulator: Simulator,
    search: Search,
    space: Space,
    settings: Settings,
    found: Found,
    replications: int | None,
    rules: SimpleRules,
) -> OptimizationResult:
    """After an early end only the essentials are worked out."""
    network, seed, hurried = simulator.network, search.seed, found.stop_reason in EARLY_ENDS
    usual = search.validation if hurried else default_effort(simulator).evaluation
    scenarios = simulator.sample(replications or max(search.replications, usual), seed)

    def labelled(levels: np.ndarray) -> pd.Series:
        return with_gaps(network.items, levels, search.gap, network.orders_in_lots)

    result = simulator.simulate(labelled(found.levels), scenarios)
    comparisons, unmet = compare(simulator, result, scenarios), unmet_targets(network, result)
    replay, remarks = replay_beside(simulator, result, seed)
    causes = None
    if not hurried:
        if "simple rule" not in search.shared:
            count = BLOCK if is_large(simulator) else min(search.validation, 64)
            search.shared["simple rule"] = rules.best(
                simulator, seed, count, partial(within_rules, network, space, settings)
            )
        rule = search.shared["simple rule"]
        other = against(simulator, result, scenarios, rule.levels)
        comparisons["simple_rule"] = replace(other, rule=rule.name, safety_factor=rule.safety_factor)
        if settings.mrp:
            comparisons["without_mrp"] = against(simulator, result, scenarios, labelled(found.stages["without --mrp"]))
        remarks += drift_warnings(simulator, result, seed)
        causes = explain(simulator, result, seed)
        remarks += ["The network is too large to trace what holds products up."] * (causes.held_up_by is None)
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
        notices=as_notices([*unmet_notices(unmet), *found.notices, *remarks, *simulator.notices]),
        replay=replay,
        levels_by_period=simulator.levels_by_period(result.base_stock) if simulator.levels_move else None,
        causes=causes,
    )
