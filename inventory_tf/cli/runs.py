"""The commands that simulate: optimize, backtest and simulate."""

from __future__ import annotations

import math
import time
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
import typer

from ..demand.following import following
from ..errors import InputError, counted, some
from ..io.reader import load_demand_path
from ..io.tables.levels import load_levels, load_plan
from ..io.tables.reading import TableReader
from ..network.core import Network
from ..network.policy import under_plan
from ..notices import warning
from ..optimizer.api import solve
from ..optimizer.outcome import beside_whole_lots, compare, unmet_notices, unmet_targets
from ..optimizer.settings import Settings
from ..planning.backtest import before_holdout, judge
from ..report.plan import Plan
from ..report.write import ERP, file_names
from ..simulation.intervals import drift_warnings, interval_warnings
from ..simulation.replay import replay_beside
from ..simulation.results import SimulationResult
from ..simulation.simulator import simulate_today
from . import terminal
from .flags import Goal, Input, Simulation
from .opening import load
from .stages import INTERRUPTED, finish, ready, run_of, settings_of, start

CHECKPOINT = "checkpoint.npz"


def optimize(
    source: Input,
    out: Path,
    simulation: Simulation,
    goal: Goal,
    holdout: int | None,
    read: tuple[TableReader, Network] | None = None,
) -> None:
    started = time.monotonic()
    settings = Settings(**{name: getattr(goal, name) for name in Settings.__dataclass_fields__})
    run = replace(run_of(simulation), evaluation_replications=goal.evaluation_replications, time_limit=goal.time_limit)
    reader, network = read or load(source)
    known, remarks = (network, []) if holdout is None else before_holdout(network, holdout)
    if goal.from_plan is not None:
        run = replace(run, from_plan=load_plan(reader, goal.from_plan, network))
    ready(reader, out, [*file_names(goal.xlsx), CHECKPOINT, *[ERP] * bool(goal.erp)], simulation, read is None)
    with (
        start(simulation, known, math.inf, goal.integer, settings.netted) as simulator,
        terminal.progress_bar(simulation.quiet) as show,
    ):
        run = replace(run, checkpoint=out / CHECKPOINT, resume=goal.resume, progress=show)
        result = solve(simulator, settings, run)
        test = None if holdout is None else judge(simulator, result, network, holdout, run.seed)
    per_step = run.replications_a_step(simulator, settings)
    command = "optimize" if holdout is None else "backtest"
    used = settings_of(command, simulator, simulation, len(result.simulation.costs)) | asdict(settings)
    used["mrp"] = simulator.mrp
    used |= {"steps": len(result.history), "replications_per_step": per_step, "time_limit": goal.time_limit}
    used |= {"stop_reason": result.stop_reason, "seconds": round(time.monotonic() - started, 1)}
    notices = (*result.notices, *remarks, *reader.findings.notices)
    plan = Plan(
        source.title, result.simulation.network, result.simulation, result.comparisons, used, notices, result.history
    )
    plan = replace(plan, replay=result.replay, levels_by_period=result.levels_by_period, causes=result.causes)
    plan = replace(plan, in_whole_lots=result.in_whole_lots, erp=result.to_erp() if goal.erp else None)
    plan = replace(plan, change_from_plan=result.change_from_plan)
    finish(
        plan if test is None else plan.backtested(test),
        [*simulator.notices, *reader.findings.notices],
        reader,
        out,
        goal.xlsx,
        simulation,
    )
    if result.stop_reason == "interrupted":
        terminal.say("Interrupted: the best levels so far were written. Add --resume to go on.", stderr=True)
        raise typer.Exit(INTERRUPTED)
    if result.stop_reason == "cluster lost":
        raise typer.Exit(2)


def simulate(
    source: Input,
    out: Path,
    simulation: Simulation,
    base_stock: Path | None,
    gradient: bool,
    replay: Path | None,
    integer: bool,
    mrp: bool,
    xlsx: bool,
) -> None:
    reader, network = load(source)
    as_run = following(network) if simulation.follow_demand and base_stock is not None else network
    levels = network.todays_levels() if base_stock is None else load_levels(reader, base_stock, as_run)
    if levels is None:
        raise InputError("There are no levels to simulate. Pass --base-stock FILE, or add a base_stock column.")
    network, terms = under_plan(network, levels)
    path = None if replay is None else load_demand_path(reader, replay, network)
    if path is not None:
        simulation, path = _fit_to_path(simulation, path, reader)
    ready(reader, out, file_names(xlsx), simulation)
    count = simulation.replications
    if count is None:
        count = 256 if len(network) <= 1000 else 64 if len(network) <= 20_000 else 16
    with (
        start(simulation, network, 4 * count, integer or terms.integer, mrp or terms.mrp) as simulator,
        terminal.progress_bar(simulation.quiet, "simulating"),
    ):
        if integer and not (simulator.levels_move or simulator.mrp):
            raise InputError("--integer rounds levels that move, and these do not. Drop it.")
        seed, network = simulation.seed, simulator.network
        scenarios = simulator.sample(count, seed) if path is None else simulator.replay(path, seed)
        slopes = simulator.gradient(levels, scenarios).gradient if gradient else None
        result = (
            simulate_today(simulator, scenarios) if mrp and base_stock is None and network.netted_today.any() else None
        )
        result = result or simulator.simulate(levels, scenarios)
        comparisons = compare(simulator, result, scenarios)
        past, remarks = replay_beside(simulator, result, seed) if path is None else (None, [])
        whole, about_lots = beside_whole_lots(simulator, result, scenarios)
        remarks += about_lots + drift_warnings(simulator, result, seed) + _lifted(levels, result, integer)
        moved = (
            simulator.levels_by_period(levels, None if path is None else scenarios) if simulator.levels_move else None
        )
    shown = [*simulator.notices, *reader.findings.notices]
    notices = (*unmet_notices(unmet_targets(network, result)), *interval_warnings(network, result), *remarks, *shown)
    used = settings_of("simulate", simulator, simulation, scenarios.replications)
    plan = Plan(source.title, network, result, comparisons, used, notices, gradient=slopes)
    finish(
        replace(plan, replay=past, levels_by_period=moved, in_whole_lots=whole), shown, reader, out, xlsx, simulation
    )


def _lifted(levels: pd.Series, result: SimulationResult, integer: bool) -> list[str]:
    if not (lifted := result.base_stock > levels * (1 + 1e-6) + integer).any():
        return []
    text = "netting takes no negative safety stock, nor a part to order beneath a planned parent, "
    text += f"so {counted(int(lifted.sum()), 'item')} ran with a safety stock of 0: {some(levels.index[lifted])}."
    return [warning(text)]


def _fit_to_path(simulation: Simulation, path: pd.DataFrame, reader: TableReader) -> tuple[Simulation, pd.DataFrame]:
    if simulation.replications not in (None, 1):
        reader.findings.notice("--replications is not used: a replay is one scenario.")
    warmup = simulation.warmup or 0
    periods = len(path) - warmup if simulation.periods is None else simulation.periods
    if warmup + max(periods, 1) > len(path):
        raise InputError(f"The replayed demand has {len(path):,} periods. Lower --periods or --warmup to fit.")
    reader.findings.notice(
        f"Replayed once: {warmup + periods:,} of the file's {len(path):,} periods, {warmup:,} of them as warm-up."
    )
    return replace(simulation, warmup=warmup, periods=periods, replications=1), path[: warmup + periods]
