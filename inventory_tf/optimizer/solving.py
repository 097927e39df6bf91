"""Set up a search, run a method, and evaluate its answer on fresh scenarios."""

import hashlib
import json
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ClusterLost, InputError, require_choice
from ..io.erp.systems import SYSTEMS
from ..io.plans import as_plan
from ..network.textbook import economic_cycles
from ..notices import warning
from ..options.commands import RunOptions, Settings
from ..simulation.simulator import Simulator, backend_of, variant_of
from .baselines.simple_rules import SimpleRules, meet_baselines
from .earlier import Earlier, run_from
from .goals import mrp
from .goals.budget import require_values
from .methods import RUN
from .paper.recipe import Recipe
from .phases import choose_gaps
from .search import checkpoint as checkpoints
from .search.driver import Found, OutOfTime, Search, Shared, Stop
from .search.effort import REPLICATIONS, default_effort, default_replications, training_ground
from .search.space import Space
from .solution import Solution, solution_of
from .training import match_variables, require_trainable, run_training

_SHORT_TIME = 300  # seconds


def settings_of(given: Mapping[str, Any]) -> Settings:
    """With the recipe read, and the system checked."""
    settings = Settings.among(given)
    if settings.erp is not None:
        require_choice("--erp", settings.erp, SYSTEMS)
    if settings.recipe is None:
        return settings
    recipe = Recipe.read(settings.recipe)
    if settings.steps and None not in (recipe.steps, recipe.second_steps):
        raise InputError("The recipe sets the steps of both stages. Drop --steps, or those settings.")
    return replace(settings, recipe=recipe)


def replications_a_step(simulator: Simulator, settings: Settings, run: RunOptions) -> int:
    return run.replications or default_replications(simulator, settings)


def solve(simulator: Simulator, settings: Settings, run: RunOptions, shared: Shared | None = None) -> Solution:
    """Runs on one simulator that differ only in their limit on locations may have a `shared` store."""
    deadline = time.monotonic() + (run.time_limit or math.inf)
    require_possible(simulator, settings, run)
    if settings.erp is None:
        return _solve(simulator, settings, run, {} if shared is None else shared, deadline, [])
    system, network = SYSTEMS[settings.erp], simulator.network
    system.require_places(network, settings.warehouse)
    cycles = economic_cycles(network)
    if network.gap_is_open.any() and settings.method == "auto" and run.time_limit is None:
        with _searching(simulator, settings, run, checkpoints.CheckpointLog()) as (search, steps, _):
            choose_gaps(search, _space(simulator, settings), settings, steps, SimpleRules(network))
            cycles = search.cycles
    network, notices = system.network_under(network, cycles, simulator.mrp or bool(settings.mrp))
    with variant_of(simulator, network=network) as own:
        return _solve(own, settings, run, {}, deadline, notices)


def require_possible(simulator: Simulator, settings: Settings, run: RunOptions) -> None:
    """Refuses before the work starts what cannot be planned."""
    network, space = simulator.network, _space(simulator, settings)
    simulator.sample(replications_a_step(simulator, settings, run), run.seed)  # checks both
    if run.resume and run.checkpoint is None:
        raise InputError("resume needs a checkpoint. Pass checkpoint=PATH, or out=FOLDER.")
    if simulator.mrp:
        mrp.require_room(network, space)
    if run.from_plan is not None and settings.method != "auto":
        raise InputError("--from belongs to --method auto. Drop it, or change the method.")
    if simulator.rules and simulator.rules.variables:
        require_trainable(simulator, settings, run.from_plan is not None)
    if settings.budget is not None:
        require_values(network)
    if simulator.on_floor and settings.method == "paper":
        raise InputError("--method paper is for the paper's model. Drop --whole-lots, or use --method auto.")
    if settings.erp is not None:
        SYSTEMS[settings.erp].require_fit(network, simulator.levels_move and not simulator.mrp)


def _space(simulator: Simulator, settings: Settings) -> Space:
    space = Space.of(simulator.network, simulator.periods, settings.max_locations)
    return replace(space, may_wait=settings.erp is None)


@contextmanager
def _searching(
    simulator: Simulator, settings: Settings, run: RunOptions, log: checkpoints.CheckpointLog, save: Any = None
) -> Iterator[tuple[Search, int, list[str]]]:
    """A search, its number of steps, and what to tell the user."""
    replications = replications_a_step(simulator, settings, run)
    with training_ground(simulator, settings) as (trainer, steps, remarks):
        if settings.method != "gs":
            backend_of(trainer).require_fit("gradient", replications)
        validation = default_effort(trainer).validation
        search = Search(trainer, run.seed, replications, validation, log, save, progress=run.progress)
        search.cycles = economic_cycles(trainer.network)
        search.pools_lots = settings.method == "auto"
        search.cost_scale = simulator.periods / trainer.periods
        try:
            yield search, steps, remarks
        finally:
            search.move_to(mrp=True, exact=True)


def _solve(
    simulator: Simulator, settings: Settings, run: RunOptions, shared: Shared, deadline: float, remarks: list[str]
) -> Solution:
    space = _space(simulator, settings)
    earlier = (
        None
        if run.from_plan is None
        else Earlier.of(as_plan(run.from_plan, simulator.network, earlier=True), simulator.network)
    )
    method = RUN[settings.method] if earlier is None else partial(run_from, earlier)
    method = run_training if simulator.rules and simulator.rules.variables else method
    log, save, notices = _open_log(simulator, settings, run, earlier)
    in_a_hurry = (run.time_limit or math.inf) < _SHORT_TIME and not log.finished
    rules = shared.setdefault("rules", SimpleRules(simulator.network, in_a_hurry))
    with _searching(simulator, settings, run, log, save) as (search, steps, about_training):
        search.deadline = search.backend.deadline = backend_of(simulator).deadline = deadline
        search.shared = shared
        found = _search(method, search, space, settings, steps, rules)
    found.notices = [*notices, *remarks, *found.notices, *about_training]
    if search.save_failure:
        found.notices.append(warning(f"the last checkpoint was not saved. {search.save_failure}"))
    backend_of(simulator).leave_cluster_if_idle()
    try:
        search.announce("evaluating")
        return solution_of(simulator, search, space, settings, found, run)
    except (KeyboardInterrupt, ClusterLost) as stop:
        _note_early_end(found, stop, simulator)
        return solution_of(
            simulator, search, space, settings, found, replace(run, evaluation_replications=search.replications)
        )


def _search(method: Any, search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    found = Found(np.zeros(0), Stop.INTERRUPTED)
    try:
        found = method(search, space, settings, steps, rules)
        search.save(now=True)
        if not found.stop_reason.is_early and not found.is_adjusted:
            search.move_to(mrp=True, exact=True)
            meet_baselines(search, space, settings, found.steps_each or steps, rules, found)
        if method is run_training:
            match_variables(search, found)
    except (KeyboardInterrupt, OutOfTime, ClusterLost) as stop:
        search.save(now=True)
        _note_early_end(found, stop, search.simulator)
        if method is run_training:
            found.notices.append(warning("the search ended early, so the rules' variables may belong to other levels."))
        if not len(found.levels):
            found.levels = _best_so_far(search, space.under(search.simulator.network, search.cycles))
    return found


def _note_early_end(found: Found, stop: BaseException, simulator: Simulator) -> None:
    found.stop_reason = Stop.TIME if isinstance(stop, OutOfTime) else Stop.INTERRUPTED
    if isinstance(stop, ClusterLost):
        found.stop_reason = Stop.CLUSTER_LOST
        found.notices.append(warning(f"{stop} These are the best levels so far; add --resume to go on."))
    backend_of(simulator).leave_cluster_if_idle()


def _open_log(
    simulator: Simulator, settings: Settings, run: RunOptions, earlier: Earlier | None
) -> tuple[checkpoints.CheckpointLog, Any, list[str]]:
    """The log to go on with, the function that saves it, and what to tell the user."""
    if run.checkpoint is None:
        return checkpoints.CheckpointLog(), None, []
    path = Path(run.checkpoint)
    inputs = asdict(settings) | {"seed": run.seed, "replications": run.replications or REPLICATIONS}
    inputs |= {name: getattr(simulator, name) for name in ("periods", "warmup", "dtype", "mrp", "on_floor")}
    rules = vars(simulator.rules) if simulator.rules else {}
    names = {name: getattr(rule, "__name__", "") for name, rule in rules.items() if callable(rule)}
    names |= {"noise": rules["noise"]} if rules.get("noise") else {}
    inputs["rules"] = names | {f"variable {k}": list(one.shape) for k, one in enumerate(rules.get("variables", ()))}
    inputs |= {
        "smoothing": simulator.network.smoothing,
        "moving": simulator.levels_move,
        "blocks": simulator.block_length,
    }
    inputs["network"] = checkpoints.fingerprint(simulator.network)
    inputs["from"] = earlier and hashlib.sha256(earlier.moved.tobytes() + earlier.gap.tobytes()).hexdigest()
    own = backend_of(simulator).sampler.own
    if own is not None:
        inputs["scenarios"] = hashlib.sha256(b"".join(paths.tobytes() for paths in own.arrays.values())).hexdigest()
    inputs = json.loads(json.dumps(inputs, default=lambda number: number.item()))
    save = partial(checkpoints.save, path, inputs)
    if run.resume and path.exists():
        log, notice = checkpoints.load(path, inputs, len(simulator.network))
        return log, save, [notice]
    return checkpoints.CheckpointLog(), save, ["There was no checkpoint, so the run started afresh."] * run.resume


def _best_so_far(search: Search, space: Space) -> np.ndarray:
    network = search.simulator.network
    space = space.above(search.origin, np.zeros(len(network), bool))
    found = [levels for levels in (search.best, *search.contenders, search.latest) if levels is not None]
    candidates = [space.project(x) for x in found or [*search.log.inherited, network.textbook_levels().to_numpy()]]
    candidates = [space.rounded_up(levels) for levels in candidates]
    best = min(candidates, key=search.cost) if len(candidates) > 1 else candidates[0]
    return search.in_full(best)
