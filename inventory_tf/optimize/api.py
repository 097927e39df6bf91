"""`optimize`: set up a search, run a method, and evaluate its answer on fresh scenarios."""

from __future__ import annotations

import json
import math
import os
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, require_between, require_whole
from ..intervals import interval_warnings
from ..network import Network
from ..network.cycles import Cycles
from ..network.policy import gaps_of, with_gaps
from ..network.textbook import economic_cycles
from ..replay import replay_beside
from ..simulator import Simulator, backend_of
from . import checkpoint as checkpoints
from .effort import default_effort
from .methods import RUN
from .outcome import OptimizationResult, compare, lot_notices, unmet_notices, unmet_targets
from .search import OutOfTime, Progress, Search
from .settings import Found, Settings
from .space import Space

LONG_JOB = math.inf  # replications: an optimization is always long enough for the fastest engine


@dataclass(frozen=True)
class Run:
    """How a search is carried out."""

    seed: int = 0
    replications: int = 16
    evaluation_replications: int | None = None
    time_limit: float | None = None
    checkpoint: Path | None = None
    resume: bool = False
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        require_between("--time-limit", self.time_limit, 0)
        if self.evaluation_replications is not None:
            require_whole("--evaluation-replications", self.evaluation_replications, 1)
        if self.resume and self.checkpoint is None:
            raise InputError("resume needs a checkpoint. Pass checkpoint=PATH.")


def optimize(
    network: Network,
    *,
    method: str = "auto",
    max_locations: int | None = None,
    fill_rate: float | None = None,
    integer: bool = False,
    seed: int = 0,
    replications: int = 16,
    time_limit: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> OptimizationResult:
    """Find base-stock levels of low expected cost. Ctrl-C ends the search and returns the best so far.

    `replications` are drawn for each step. `time_limit` is in seconds. Further options:
    `steps` and `evaluation_replications`, which default by the network's size; `l1_weight`, `step_size` and
    `optimizer` for method "paper"; `safety_factor` for "gs"; and any argument of `Simulator`.
    """
    options |= {"method": method, "max_locations": max_locations, "fill_rate": fill_rate, "integer": integer}
    options |= {"seed": seed, "replications": replications, "time_limit": time_limit, "progress": progress}
    simulator, settings, run = prepare(network, checkpoint=checkpoint, resume=resume, **options)
    with simulator:
        return solve(simulator, settings, run)


def prepare(network: Network, fill_rate: float | None = None, **options: Any) -> tuple[Simulator, Settings, Run]:
    """Sorts the options of `optimize`."""
    if options.get("checkpoint") is not None:
        options["checkpoint"] = Path(options["checkpoint"])

    def take(group: Any) -> Any:
        return group(**{name: options.pop(name) for name in list(options) if name in group.__dataclass_fields__})

    settings, run = take(Settings), take(Run)
    return simulator_for(network, fill_rate, options | {"integer": settings.integer}), settings, run


def simulator_for(network: Network, fill_rate: float | None, options: dict[str, Any]) -> Simulator:
    """`fill_rate` goes to each item that has demand and no target of its own."""
    require_between("fill_rate", fill_rate, 0, 1)
    if fill_rate is not None:
        unset = np.isnan(network.fill_rate_target) & (network.demand_mean > 0)
        network = replace(network, fill_rate_target=np.where(unset, fill_rate, network.fill_rate_target))
    options.setdefault("expected_replications", LONG_JOB)
    return Simulator(network, **options)


def solve(simulator: Simulator, settings: Settings, run: Run, warm: pd.Series | None = None) -> OptimizationResult:
    deadline = time.monotonic() + (run.time_limit or math.inf)
    network, effort = simulator.network, default_effort(simulator)
    simulator.sample(run.replications, run.seed)  # checks both
    if settings.method != "gs":
        backend_of(simulator).require_fit("gradient", run.replications)
    space = Space.of(network, simulator.periods, settings.max_locations, settings.integer)
    journal, save, notices = _open_journal(simulator, settings, run)
    search = Search(simulator, run.seed, run.replications, effort.validation, journal, save, deadline, run.progress)
    search.cycles = _first_cycles(network, settings.integer, warm)
    try:
        found = RUN[settings.method](
            search, space, settings, settings.steps or effort.steps, None if warm is None else warm.to_numpy()
        )
    except (KeyboardInterrupt, OutOfTime) as stop:
        search.save(now=True)
        reason = "time limit" if isinstance(stop, OutOfTime) else "interrupted"
        found = Found(_best_so_far(search, space.under(network, search.cycles), settings.integer), reason)
    else:
        search.save(now=True)

    def labelled(levels: np.ndarray) -> pd.Series:
        return with_gaps(network.items, levels, search.gap, network.orders_in_lots)

    search.announce("evaluating")
    hurried = found.stop_reason in ("time limit", "interrupted")
    count = run.evaluation_replications or max(run.replications, search.validation if hurried else effort.evaluation)
    scenarios = simulator.sample(count, run.seed)
    result = simulator.simulate(labelled(found.levels), scenarios)
    unmet = unmet_targets(network, result)
    replay, remarks = replay_beside(simulator, result, run.seed)
    remarks += [*interval_warnings(network, result), *lot_notices(network, result, settings)]
    history = pd.DataFrame(journal.history, columns=["phase", "cost", "locations"]).rename_axis("step")
    return OptimizationResult(
        cost=result.cost,
        cost_stderr=result.cost_stderr,
        locations=result.locations,
        stop_reason=found.stop_reason,
        engine=simulator.engine,
        base_stock=result.base_stock,
        history=history,
        simulation=result,
        comparisons=compare(simulator, result, scenarios),
        unmet_targets=unmet,
        stages={name: labelled(levels) for name, levels in found.stages.items()},
        notices=(*unmet_notices(unmet), *notices, *found.notices, *remarks, *simulator.notices),
        replay=replay,
        levels_by_period=simulator.levels_by_period(result.base_stock) if simulator.levels_move else None,
    )


def _first_cycles(network: Network, integer: bool, warm: pd.Series | None) -> Cycles | None:
    if warm is None or network.lots is None:
        return economic_cycles(network, integer)
    return network.lots.cycles(gaps_of(warm, network))


def _open_journal(simulator: Simulator, settings: Settings, run: Run) -> tuple[checkpoints.Journal, Any, list[str]]:
    """The journal to go on with, the function that saves it, and what to tell the user."""
    if run.checkpoint is None:
        return checkpoints.Journal(), None, []
    inputs = asdict(settings) | {"seed": run.seed, "replications": run.replications}
    inputs |= {name: getattr(simulator, name) for name in ("periods", "warmup", "dtype")}
    rules = vars(simulator.rules) if simulator.rules else {}
    inputs["rules"] = {name: getattr(rule, "__name__", "") for name, rule in rules.items() if rule}
    # None where they do not apply, as in checkpoints from before they existed.
    inputs["smoothing"], inputs["levels_move"] = simulator.network.smoothing, simulator.levels_move or None
    inputs["block_length"] = simulator.block_length if simulator.network.demand_history.size else None
    inputs["network"] = checkpoints.fingerprint(simulator.network)
    inputs = json.loads(json.dumps(inputs, default=lambda number: number.item()))
    save = partial(checkpoints.save, run.checkpoint, inputs)
    if run.resume and run.checkpoint.exists():
        journal = checkpoints.load(run.checkpoint, inputs)
        return journal, save, [f"Resumed from the checkpoint after {len(journal.history):,} steps."]
    return checkpoints.Journal(), save, ["There was no checkpoint, so the run started afresh."] * run.resume


def _best_so_far(search: Search, space: Space, integer: bool) -> np.ndarray:
    candidates = [levels for levels in (search.best, *search.contenders, search.latest) if levels is not None]
    candidates = [
        space.project(levels) for levels in candidates or [search.simulator.network.textbook_levels().to_numpy()]
    ]
    candidates = [np.ceil(levels) for levels in candidates] if integer else candidates
    return min(candidates, key=lambda levels: search.costs(levels).mean()) if len(candidates) > 1 else candidates[0]
