"""`optimize`: set up a search, run a method, and evaluate its answer on fresh scenarios."""

from __future__ import annotations

import hashlib
import json
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ClusterLost, InputError, require_between, require_whole
from ..io.erp.systems import SYSTEMS
from ..network.core import Network
from ..network.textbook import economic_cycles
from ..notices import warning
from ..simulation.simulator import Simulator, backend_of, variant_of
from .baselines.rivals import meet_rivals
from .baselines.yardstick import SimpleRules
from .earlier import Earlier, run_from
from .evaluation import EARLY_ENDS, evaluate
from .goals import mrp
from .goals.budget import require_values
from .methods import RUN
from .outcome import OptimizationResult
from .phases import choose_gaps
from .search import checkpoint as checkpoints
from .search.effort import REPLICATIONS, default_effort, default_replications, training_ground
from .search.loop import OutOfTime, Progress, Search, Shared
from .search.space import Space
from .settings import Found, Settings
from .training import require_trainable, run_training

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
    from_plan: Any = None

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
    `mrp`, `budget`, `erp` and `from_plan`; `steps` and `evaluation_replications`, which default by the network's size;
    `l1_weight`, `step_size`, `optimizer` and `recipe` for method "paper"; `safety_factor` for "gs"; and any argument
    of `Simulator`, such as `whole_lots`.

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
    return (
        simulator_for(network, fill_rate, options | {"integer": settings.integer, "mrp": settings.netted}),
        settings,
        run,
    )


def simulator_for(network: Network, fill_rate: float | None, options: dict[str, Any]) -> Simulator:
    """`fill_rate` goes to each item that has demand and no target of its own."""
    require_between("fill_rate", fill_rate, 0, 1)
    if fill_rate is not None:
        unset = np.isnan(network.fill_rate_target) & (network.demand_mean > 0)
        network = replace(network, fill_rate_target=np.where(unset, fill_rate, network.fill_rate_target))
    return Simulator(network, **options)


def solve(simulator: Simulator, settings: Settings, run: Run, shared: Shared | None = None) -> OptimizationResult:
    """Runs on one simulator that differ only in their limit on locations may have a `shared` store."""
    deadline = time.monotonic() + (run.time_limit or math.inf)
    require_possible(simulator, settings, run)
    if settings.erp is None:
        return _solve(simulator, settings, run, {} if shared is None else shared, deadline, [])
    system, network = SYSTEMS[settings.erp], simulator.network
    cycles = economic_cycles(network, settings.integer)
    if network.gap_is_open.any() and settings.method == "auto" and run.time_limit is None:
        with _searching(simulator, settings, run, checkpoints.Journal()) as (search, steps, _):
            choose_gaps(search, _space(simulator, settings), settings, steps, SimpleRules(network))
            cycles = search.cycles
    network, notices = system.network_under(network, cycles, settings.integer, settings.mrp)
    with variant_of(simulator, network=network) as own:
        return _solve(own, settings, run, {}, deadline, notices)


def require_possible(simulator: Simulator, settings: Settings, run: Run) -> None:
    """Refuses before the work starts what cannot be planned."""
    network, space = simulator.network, _space(simulator, settings)
    simulator.sample(run.replications_a_step(simulator, settings), run.seed)  # checks both
    if simulator.mrp:
        mrp.require_room(network, space)
    if run.from_plan is not None and settings.method != "auto":
        raise InputError("--from belongs to --method auto. Drop it, or change the method.")
    if simulator.rules and simulator.rules.variables:
        require_trainable(simulator, settings, run.from_plan is not None)
    if settings.budget is not None:
        require_values(network)
    if network.starts_whole_lots.any() and settings.method == "paper":
        raise InputError("--method paper follows a gradient, and whole lots have none. Use --method auto.")
    if settings.erp is not None:
        SYSTEMS[settings.erp].require_fit(network, simulator.levels_move and not simulator.mrp)


def _space(simulator: Simulator, settings: Settings) -> Space:
    space = Space.of(simulator.network, simulator.periods, settings.max_locations, settings.integer)
    return replace(space, may_wait=settings.erp is None)


@contextmanager
def _searching(
    simulator: Simulator, settings: Settings, run: Run, journal: checkpoints.Journal, save: Any = None
) -> Iterator[tuple[Search, int, list[str]]]:
    """A search, its number of steps, and what to tell the user."""
    replications = run.replications_a_step(simulator, settings)
    with training_ground(simulator, settings) as (trainer, steps, remarks):
        if settings.method != "gs":
            backend_of(trainer).require_fit("gradient", replications)
        validation = default_effort(trainer).validation
        search = Search(trainer, run.seed, replications, validation, journal, save, progress=run.progress)
        search.cycles = economic_cycles(trainer.network, settings.integer)
        search.cost_scale = simulator.periods / trainer.periods
        try:
            yield search, steps, remarks
        finally:
            search.move_to(mrp=True, whole_lots=True)


def _solve(
    simulator: Simulator, settings: Settings, run: Run, shared: Shared, deadline: float, remarks: list[str]
) -> OptimizationResult:
    space = _space(simulator, settings)
    earlier = None if run.from_plan is None else Earlier.of(run.from_plan, simulator.network, settings.integer)
    method = RUN[settings.method] if earlier is None else partial(run_from, earlier)
    method = run_training if simulator.rules and simulator.rules.variables else method
    journal, save, notices = _open_journal(simulator, settings, run, earlier)
    in_a_hurry = (run.time_limit or math.inf) < _SHORT_TIME and not journal.finished
    rules = shared.setdefault("rules", SimpleRules(simulator.network, in_a_hurry))
    with _searching(simulator, settings, run, journal, save) as (search, steps, about_training):
        search.deadline = search.backend.deadline = backend_of(simulator).deadline = deadline
        search.shared = shared
        found = _search(method, search, space, settings, steps, rules)
    found.notices = [*notices, *remarks, *found.notices, *about_training]
    if search.save_failure:
        found.notices.append(warning(f"the last checkpoint was not saved. {search.save_failure}"))
    backend_of(simulator).leave_cluster_if_idle()
    try:
        search.announce("evaluating")
        return evaluate(simulator, search, space, settings, found, run.evaluation_replications)
    except (KeyboardInterrupt, ClusterLost) as stop:
        _note_early_end(found, stop, simulator)
        return evaluate(simulator, search, space, settings, found, search.replications)


def _search(method: Any, search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    found = Found(np.zeros(0), "")
    try:
        found = method(search, space, settings, steps, rules)
        search.save(now=True)
        if found.stop_reason not in EARLY_ENDS and not found.is_adjusted:
            search.move_to(mrp=True, whole_lots=True)
            meet_rivals(search, space, settings, found.steps_each or steps, rules, found)
    except (KeyboardInterrupt, OutOfTime, ClusterLost) as stop:
        search.save(now=True)
        _note_early_end(found, stop, search.simulator)
        if not len(found.levels):
            found.levels = _best_so_far(search, space.under(search.simulator.network, search.cycles))
    return found


def _note_early_end(found: Found, stop: BaseException, simulator: Simulator) -> None:
    found.stop_reason = "time limit" if isinstance(stop, OutOfTime) else "interrupted"
    if isinstance(stop, ClusterLost):
        found.stop_reason = "cluster lost"
        found.notices.append(warning(f"{stop} These are the best levels so far; add --resume to go on."))
    backend_of(simulator).leave_cluster_if_idle()


def _open_journal(
    simulator: Simulator, settings: Settings, run: Run, earlier: Earlier | None
) -> tuple[checkpoints.Journal, Any, list[str]]:
    """The journal to go on with, the function that saves it, and what to tell the user."""
    if run.checkpoint is None:
        return checkpoints.Journal(), None, []
    inputs = asdict(settings) | {"seed": run.seed, "replications": run.replications or REPLICATIONS}
    inputs |= {name: getattr(simulator, name) for name in ("periods", "warmup", "dtype")}
    rules = vars(simulator.rules) if simulator.rules else {}
    names = {name: getattr(rule, "__name__", "") for name, rule in rules.items() if callable(rule)}
    inputs["rules"] = names | {f"variable {k}": list(one.shape) for k, one in enumerate(rules.get("variables", ()))}
    inputs |= {
        "smoothing": simulator.network.smoothing,
        "moving": simulator.levels_move,
        "blocks": simulator.block_length,
    }
    inputs["network"] = checkpoints.fingerprint(simulator.network)
    inputs["from"] = earlier and hashlib.sha256(earlier.moved.tobytes() + earlier.gap.tobytes()).hexdigest()
    inputs = json.loads(json.dumps(inputs, default=lambda number: number.item()))
    save = partial(checkpoints.save, run.checkpoint, inputs)
    if run.resume and run.checkpoint.exists():
        journal, notice = checkpoints.load(run.checkpoint, inputs, len(simulator.network))
        return journal, save, [notice]
    return checkpoints.Journal(), save, ["There was no checkpoint, so the run started afresh."] * run.resume


def _best_so_far(search: Search, space: Space) -> np.ndarray:
    network = search.simulator.network
    space = space.above(search.origin, np.zeros(len(network), bool))
    found = [levels for levels in (search.best, *search.contenders, search.latest) if levels is not None]
    candidates = [space.project(x) for x in found or [*search.journal.inherited, network.textbook_levels().to_numpy()]]
    candidates = [np.ceil(levels) if space.integer else levels for levels in candidates]
    best = min(candidates, key=lambda levels: search.costs(levels).mean()) if len(candidates) > 1 else candidates[0]
    return search.in_full(best)
