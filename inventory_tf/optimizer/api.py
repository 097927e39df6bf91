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

from ..errors import ClusterLost, InputError, require_between, require_whole
from ..network.core import Network
from ..network.textbook import economic_cycles
from ..notices import warning
from ..simulation.simulator import Simulator, backend_of
from .baselines.yardstick import SimpleRules
from .evaluation import evaluate, within_rules
from .goals import mrp
from .methods import RUN
from .outcome import OptimizationResult
from .search import checkpoint as checkpoints
from .search.effort import REPLICATIONS, default_effort, default_replications, training_ground
from .search.loop import OutOfTime, Progress, Search, Shared
from .search.space import Space
from .settings import Found, Settings

_SHORT_TIME = 300  # seconds


@dataclass(frozen=True)
class Run:
    """How a search is carried out."""

    seed: int = 0
    replications: int | None = None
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

    def replications_a_step(self, simulator: Simulator, settings: Settings) -> int:
        return default_replications(simulator, settings) if self.replications is None else self.replications


def optimize(
    network: Network,
    *,
    method: str = "auto",
    max_locations: int | None = None,
    fill_rate: float | None = None,
    integer: bool = False,
    seed: int = 0,
    replications: int | None = None,
    time_limit: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> OptimizationResult:
    """Find base-stock levels of low expected cost. Ctrl-C ends the search and returns the best so far.

    `replications` are drawn for each step: 16, or 8 on a large network. `time_limit` is in seconds. Further options:
    `mrp`; `steps` and `evaluation_replications`, which default by the network's size; `l1_weight`, `step_size`,
    `optimizer` and `recipe` for method "paper"; `safety_factor` for "gs"; and any argument of `Simulator`.

    >>> import inventory_tf as itf
    >>> result = itf.optimize(itf.read_network("example:kodak"), max_locations=3, steps=50)
    >>> result.locations <= 3, result.comparisons["textbook"].saving > 0
    (True, True)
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
    return Simulator(network, **options)


def solve(simulator: Simulator, settings: Settings, run: Run, shared: Shared | None = None) -> OptimizationResult:
    """Runs on one simulator that differ only in their limit on locations may have a `shared` store."""
    deadline, shared = time.monotonic() + (run.time_limit or math.inf), {} if shared is None else shared
    replications = run.replications_a_step(simulator, settings)
    simulator.sample(replications, run.seed)  # checks both
    space = Space.of(simulator.network, simulator.periods, settings.max_locations, settings.integer)
    if settings.mrp:
        mrp.least_to_stock(simulator.network, space)  # refuses now what cannot be planned
    journal, save, notices = _open_journal(simulator, settings, run)
    in_a_hurry = (run.time_limit or math.inf) < _SHORT_TIME and not journal.finished
    rules = shared.setdefault("rules", SimpleRules(simulator.network, in_a_hurry))
    with training_ground(simulator, settings) as (trainer, steps, remarks):
        if settings.method != "gs":
            backend_of(trainer).require_fit("gradient", replications)
        backend_of(trainer).deadline = backend_of(simulator).deadline = deadline
        validation = default_effort(trainer).validation
        search = Search(trainer, run.seed, replications, validation, journal, save, deadline, run.progress)
        search.cycles, search.shared = economic_cycles(trainer.network, settings.integer), shared
        search.cost_scale = simulator.periods / trainer.periods
        found = _search(search, space, settings, steps, rules)
    found.notices = [*notices, *found.notices, *remarks]
    if search.save_failure:
        found.notices.append(warning(f"the last checkpoint was not saved. {search.save_failure}"))
    backend_of(simulator).leave_cluster_if_idle()
    try:
        search.announce("evaluating")
        return evaluate(simulator, search, space, settings, found, run.evaluation_replications, rules)
    except (KeyboardInterrupt, ClusterLost) as stop:
        _note_early_end(found, stop, simulator)
        return evaluate(simulator, search, space, settings, found, replications, rules)


def _search(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    try:
        found = RUN[settings.method](search, space, settings, steps, rules)
    except (KeyboardInterrupt, OutOfTime, ClusterLost) as stop:
        search.save(now=True)
        _note_early_end(found := Found(np.zeros(0), ""), stop, search.simulator)
        found.levels = _best_so_far(search, space.under(search.simulator.network, search.cycles), settings)
    else:
        search.save(now=True)
    return found


def _note_early_end(found: Found, stop: BaseException, simulator: Simulator) -> None:
    found.stop_reason = "time limit" if isinstance(stop, OutOfTime) else "interrupted"
    if isinstance(stop, ClusterLost):
        found.stop_reason = "cluster lost"
        found.notices.append(warning(f"{stop} These are the best levels so far; add --resume to go on."))
    backend_of(simulator).leave_cluster_if_idle()


def _open_journal(simulator: Simulator, settings: Settings, run: Run) -> tuple[checkpoints.Journal, Any, list[str]]:
    """The journal to go on with, the function that saves it, and what to tell the user."""
    if run.checkpoint is None:
        return checkpoints.Journal(), None, []
    inputs = asdict(settings) | {"seed": run.seed, "replications": run.replications or REPLICATIONS}
    inputs |= {name: getattr(simulator, name) for name in ("periods", "warmup", "dtype")}
    rules = vars(simulator.rules) if simulator.rules else {}
    inputs["rules"] = {name: getattr(rule, "__name__", "") for name, rule in rules.items() if rule}
    inputs |= {
        "smoothing": simulator.network.smoothing,
        "moving": simulator.levels_move,
        "blocks": simulator.block_length,
    }
    inputs["network"] = checkpoints.fingerprint(simulator.network)
    inputs = json.loads(json.dumps(inputs, default=lambda number: number.item()))
    save = partial(checkpoints.save, run.checkpoint, inputs)
    if run.resume and run.checkpoint.exists():
        journal, notice = checkpoints.load(run.checkpoint, inputs)
        return journal, save, [notice]
    return checkpoints.Journal(), save, ["There was no checkpoint, so the run started afresh."] * run.resume


def _best_so_far(search: Search, space: Space, settings: Settings) -> np.ndarray:
    network = search.simulator.network
    found = [levels for levels in (search.best, *search.contenders, search.latest) if levels is not None]
    candidates = [space.project(x) for x in found or [*search.journal.inherited, network.textbook_levels().to_numpy()]]
    candidates = [within_rules(network, space, settings, levels) for levels in candidates]
    return min(candidates, key=lambda levels: search.costs(levels).mean()) if len(candidates) > 1 else candidates[0]
