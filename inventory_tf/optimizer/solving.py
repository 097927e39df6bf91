"""Set up a search, run a method, and evaluate its answer on fresh scenarios."""

import hashlib
import json
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ClusterLost, InputError, require_choice
from ..io.erp.systems import SYSTEMS
from ..io.plans import as_plan
from ..network.textbook import economic_cycles
from ..notices import Notice, Remedy, Topic, warning
from ..options.commands import RunOptions, Settings
from ..rules import Rules
from ..simulation.simulator import Simulator, backend_of, variant_of
from .baselines.simple_rules import SimpleRules, meet_baselines
from .earlier import Earlier, run_from
from .goals import mrp
from .goals.budget import require_values
from .methods import RUN, Method
from .paper.recipe import Recipe
from .phases import with_chosen_lots
from .search import checkpoint as checkpoints
from .search.checkpoint import CheckpointLog
from .search.driver import OutOfTime, Search, Shared
from .search.effort import REPLICATIONS, default_effort, default_replications, training_ground
from .search.outcome import Found, Stop
from .search.problem import Problem
from .search.samples import Samples
from .search.space import Space
from .solution import Solution, solution_of
from .training import match_variables, require_trainable, run_training

_SHORT_TIME = 300  # seconds; under a shorter limit, the search is in a hurry
Save = Callable[[CheckpointLog], None]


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

    # An ERP system keeps lots in fields of its own, so those are chosen first, and the levels then under its rule.
    system = SYSTEMS[settings.erp]
    network = simulator.network
    system.require_places(network, settings.warehouse)
    cycles = economic_cycles(network)
    if network.gap_is_open.any() and settings.method == "auto" and run.time_limit is None:
        with _searching(simulator, settings, run, CheckpointLog()) as (search, problem, steps, _):
            cycles = with_chosen_lots(search, problem, settings, steps, SimpleRules(network)).cycles
    network, notices = system.network_under(network, cycles, simulator.mrp or bool(settings.mrp))
    with variant_of(simulator, network=network) as under_its_rule:
        return _solve(under_its_rule, settings, run, {}, deadline, notices)


def require_possible(simulator: Simulator, settings: Settings, run: RunOptions) -> None:
    """Refuses before the work starts what cannot be planned."""
    network = simulator.network
    space = _space(simulator, settings)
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
    simulator: Simulator,
    settings: Settings,
    run: RunOptions,
    log: CheckpointLog,
    save: Save | None = None,
    deadline: float = math.inf,
    shared: Shared | None = None,
) -> Iterator[tuple[Search, Problem, int, list[Notice]]]:
    """A search, its first problem, its number of steps, and what to tell the user."""
    replications = replications_a_step(simulator, settings, run)
    with training_ground(simulator, settings) as (trainer, steps, notices):
        if settings.method != "gs":
            backend_of(trainer).require_fit("gradient", replications)
        backend_of(simulator).deadline = deadline
        backend_of(trainer).deadline = deadline
        validation = default_effort(trainer).validation
        samples = Samples(trainer, run.seed, replications, validation, are_fresh=settings.method != "auto")
        cost_scale = simulator.periods / trainer.periods
        problem = Problem.of(trainer, _space(simulator, settings), economic_cycles(trainer.network))
        with closing(Search(trainer, samples, log, save, deadline, run.progress, shared, cost_scale)) as search:
            yield search, problem, steps, notices


def _solve(
    simulator: Simulator, settings: Settings, run: RunOptions, shared: Shared, deadline: float, notices: list[Notice]
) -> Solution:
    method = RUN[settings.method]
    earlier = None
    if run.from_plan is not None:
        earlier = Earlier.of(as_plan(run.from_plan, simulator.network, earlier=True), simulator.network)
        method = partial(run_from, earlier)
    if simulator.rules and simulator.rules.variables:
        method = run_training

    log, save, about_log = _open_log(simulator, settings, run, earlier)
    in_a_hurry = (run.time_limit or math.inf) < _SHORT_TIME and not log.finished
    rules = shared.setdefault("rules", SimpleRules(simulator.network, in_a_hurry))
    with _searching(simulator, settings, run, log, save, deadline, shared) as (search, problem, steps, about_training):
        found = _search(method, search, problem, settings, steps, rules)
    found = replace(found, notices=(*about_log, *notices, *found.notices, *about_training))
    if search.save_failure:
        found = found.telling(warning(f"the last checkpoint was not saved. {search.save_failure}", Topic.SEARCH))

    backend_of(simulator).leave_cluster_if_idle()
    try:
        search.announce("evaluating")
        return solution_of(simulator, search, problem.space, settings, found, run)
    except (KeyboardInterrupt, ClusterLost) as stop:
        backend_of(simulator).leave_cluster_if_idle()
        in_brief = replace(run, evaluation_replications=search.samples.replications)
        return solution_of(simulator, search, problem.space, settings, _ended_early(found, stop), in_brief)


def _search(
    method: Method, search: Search, problem: Problem, settings: Settings, steps: int, rules: SimpleRules
) -> Found:
    """What the method finds, beside the simple rule; or, after an early end, the best so far."""
    found = None
    try:
        found = method(search, problem, settings, steps, rules)
        search.save(now=True)
        if not found.stop_reason.is_early and not found.is_adjusted:
            found = meet_baselines(search, problem.space, settings, found.steps_each or steps, rules, found)
        return match_variables(search, found) if method is run_training else found
    except (KeyboardInterrupt, OutOfTime, ClusterLost) as stop:
        search.save(now=True)
        for simulator in (search.home, search.fallback(problem).problem.simulator):
            backend_of(simulator).leave_cluster_if_idle()
        found = _ended_early(found or _best_so_far(search, problem), stop)
        if method is run_training:
            text = "the search ended early, so the rules' variables may belong to other levels."
            found = found.telling(warning(text, Topic.RULES))
        return found


def _ended_early(found: Found, stop: BaseException) -> Found:
    if isinstance(stop, ClusterLost):
        notice = warning(f"{stop} These are the best levels so far.", Topic.SEARCH, Remedy("resume", "You can go on"))
        return replace(found, stop_reason=Stop.CLUSTER_LOST).telling(notice)
    return replace(found, stop_reason=Stop.TIME if isinstance(stop, OutOfTime) else Stop.INTERRUPTED)


def _best_so_far(search: Search, first: Problem) -> Found:
    problem, candidates = search.fallback(first)
    network = problem.network
    space = first.space.under(network, problem.cycles).above(problem.origin)
    candidates = candidates or (*search.log.inherited, network.textbook_levels().to_numpy())
    allowed = [space.rounded_up(space.project(levels)) for levels in candidates]
    best = min(allowed, key=partial(search.cost, problem)) if len(allowed) > 1 else allowed[0]
    return Found(problem, problem.in_full(best), Stop.INTERRUPTED)


def _open_log(
    simulator: Simulator, settings: Settings, run: RunOptions, earlier: Earlier | None
) -> tuple[CheckpointLog, Save | None, list[Notice]]:
    """The log to go on with, the function that saves it, and what to tell the user."""
    if run.checkpoint is None:
        return CheckpointLog(), None, []
    path = Path(run.checkpoint)
    inputs = _inputs_of(simulator, settings, run, earlier)
    save = partial(checkpoints.save, path, inputs)
    if not run.resume:
        return CheckpointLog(), save, []
    if not path.exists():
        return CheckpointLog(), save, [Notice("There was no checkpoint, so the run started afresh.", Topic.SEARCH)]
    log, notice = checkpoints.load(path, inputs, len(simulator.network))
    return log, save, [notice]


def _inputs_of(simulator: Simulator, settings: Settings, run: RunOptions, earlier: Earlier | None) -> dict[str, object]:
    """All that the answer depends on, as a checkpoint stores it. Only a run with the same inputs may resume."""
    inputs = asdict(settings) | {
        **{name: getattr(simulator, name) for name in ("periods", "warmup", "dtype", "mrp", "on_floor")},
        "seed": run.seed,
        "replications": run.replications or REPLICATIONS,
        "rules": _names_of(simulator.rules),
        "smoothing": simulator.network.smoothing,
        "moving": simulator.levels_move,
        "blocks": simulator.block_length,
        "network": checkpoints.fingerprint(simulator.network),
        "from": None if earlier is None else _digest([earlier.moved, earlier.gap]),
    }
    users_paths = backend_of(simulator).sampler.given
    if users_paths is not None:
        inputs["scenarios"] = _digest(users_paths.arrays.values())
    return dict(json.loads(json.dumps(inputs, default=lambda number: number.item())))


def _names_of(rules: Rules | None) -> dict[str, object]:
    """Code cannot be compared, so a user's rules are known by their names and the shapes of their variables."""
    if not rules:
        return {}
    names: dict[str, object] = {
        name: getattr(rule, "__name__", "") for name, rule in vars(rules).items() if callable(rule)
    }
    if rules.noise:
        names["noise"] = rules.noise
    return names | {f"variable {number}": list(variable.shape) for number, variable in enumerate(rules.variables)}


def _digest(arrays: Iterable[np.ndarray]) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
