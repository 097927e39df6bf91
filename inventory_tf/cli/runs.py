"""The commands that simulate: optimize, backtest, simulate and frontier."""

from __future__ import annotations

import math
import time
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import typer

from ..errors import InputError, SimulationError
from ..io.formats.folders import all_or_none
from ..io.reader import load_demand_path
from ..io.tables.levels import load_levels
from ..io.tables.reading import TableReader
from ..network.policy import gaps_of
from ..notices import warning
from ..optimizer.api import solve
from ..optimizer.frontier import trace
from ..optimizer.outcome import compare, unmet_notices, unmet_targets
from ..optimizer.settings import Settings
from ..planning.backtest import before_holdout, judge
from ..report import plots
from ..report.formats import number, percent
from ..report.plan import Plan
from ..report.write import file_names, write_csv
from ..simulation.intervals import drift_warnings, interval_warnings
from ..simulation.replay import replay_beside
from . import terminal
from .flags import Goal, Input, Simulation
from .opening import load
from .stages import finish, ready, run_of, settings_of, start

CHECKPOINT = "checkpoint.npz"
_INTERRUPTED = 130


def optimize(source: Input, out: Path, simulation: Simulation, goal: Goal, holdout: int | None) -> None:
    started = time.monotonic()
    settings = Settings(**{name: getattr(goal, name) for name in Settings.__dataclass_fields__})
    run = replace(run_of(simulation), evaluation_replications=goal.evaluation_replications, time_limit=goal.time_limit)
    reader, network = load(source)
    known, remarks = (network, []) if holdout is None else before_holdout(network, holdout)
    ready(reader, out, [*file_names(goal.xlsx), CHECKPOINT], simulation)
    with start(simulation, known, math.inf, goal.integer) as simulator, terminal.progress_bar(simulation.quiet) as show:
        run = replace(run, checkpoint=out / CHECKPOINT, resume=goal.resume, progress=show)
        result = solve(simulator, settings, run)
        test = None if holdout is None else judge(simulator, result, network, holdout, run.seed)
    per_step = run.replications_a_step(simulator, settings)
    command = "optimize" if holdout is None else "backtest"
    used = settings_of(command, simulator, simulation, len(result.simulation.costs)) | asdict(settings)
    used |= {"steps": len(result.history), "replications_per_step": per_step, "time_limit": goal.time_limit}
    used |= {"stop_reason": result.stop_reason, "seconds": round(time.monotonic() - started, 1)}
    notices = (*result.notices, *remarks, *reader.findings.notices)
    plan = Plan(source.title, simulator.network, result.simulation, result.comparisons, used, notices, result.history)
    plan = replace(plan, replay=result.replay, levels_by_period=result.levels_by_period, causes=result.causes)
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
        raise typer.Exit(_INTERRUPTED)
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
    xlsx: bool,
) -> None:
    reader, network = load(source)
    levels = network.todays_levels() if base_stock is None else load_levels(reader, base_stock, network)
    if levels is None:
        raise InputError("There are no levels to simulate. Pass --base-stock FILE, or add a base_stock column.")
    gap = gaps_of(levels, network)
    if (added := (gap > 0) & ~network.orders_in_lots).any():
        network = replace(network, min_max_gap=np.where(added, gap, network.min_max_gap))
    path = None if replay is None else load_demand_path(reader, replay, network)
    if path is not None:
        simulation, path = _fit_to_path(simulation, path, reader)
    ready(reader, out, file_names(xlsx), simulation)
    count = simulation.replications
    if count is None:
        count = 256 if len(network) <= 1000 else 64 if len(network) <= 20_000 else 16
    with (
        start(simulation, network, 4 * count, integer) as simulator,
        terminal.progress_bar(simulation.quiet, "simulating"),
    ):
        if integer and not simulator.levels_move:
            raise InputError("--integer rounds levels that move, and these do not. Drop it.")
        seed, network = simulation.seed, simulator.network
        scenarios = simulator.sample(count, seed) if path is None else simulator.replay(path, seed)
        slopes = simulator.gradient(levels, scenarios).gradient if gradient else None
        result = simulator.simulate(levels, scenarios)
        comparisons = compare(simulator, result, scenarios)
        past, remarks = replay_beside(simulator, result, seed) if path is None else (None, [])
        remarks += drift_warnings(simulator, result, seed)
        moved = (
            simulator.levels_by_period(levels, None if path is None else scenarios) if simulator.levels_move else None
        )
    shown = [*simulator.notices, *reader.findings.notices]
    notices = (*unmet_notices(unmet_targets(network, result)), *interval_warnings(network, result), *remarks, *shown)
    used = settings_of("simulate", simulator, simulation, scenarios.replications)
    plan = Plan(source.title, network, result, comparisons, used, notices, gradient=slopes)
    finish(replace(plan, replay=past, levels_by_period=moved), shown, reader, out, xlsx, simulation)


def frontier(
    source: Input,
    out: Path,
    simulation: Simulation,
    locations: str | None,
    points: int | None,
    integer: bool,
    mrp: bool,
    steps: int | None,
) -> None:
    try:
        limits = None if locations is None else [int(limit) for limit in locations.split(",")]
    except ValueError:
        raise InputError(f"--locations is '{locations}'. Give whole numbers such as 10,20,40.") from None
    names = ["frontier.csv", "frontier_levels.csv", "frontier.png"]
    reader, network = load(source)
    if limits is not None and points is not None:
        reader.findings.notice("--points is not used beside --locations.")
    ready(reader, out, names, simulation)
    with start(simulation, network, math.inf, integer) as simulator, terminal.progress_bar(simulation.quiet) as show:
        run = replace(run_of(simulation), progress=show)
        results = trace(
            simulator, Settings(integer=integer, steps=steps, mrp=mrp), run, limits, 6 if points is None else points
        )
    table = results.to_frame()
    columns = {f"max_{limit}": result.base_stock.to_numpy() for limit, result in results.items()}
    if (gap := results[len(network)].simulation.min_max_gap) is not None:  # the same under every limit
        columns["min_max_gap"] = gap.to_numpy()
    with all_or_none(out) as draft:
        write_csv(table, draft / names[0])
        write_csv(pd.DataFrame(columns, network.keys), draft / names[1])
        plots.frontier(results).savefig(draft / names[2], dpi=130)
    if not simulation.quiet:
        rows = [
            (
                f"{r.Index:,}",
                f"{r.locations:,}",
                number(r.cost),
                percent(r.fill_rate),
                percent(getattr(r, "saving_against_simple_rule", None)),
            )
            for r in table.itertuples()
        ]
        terminal.table(("Limit", "Locations", "Cost", "Fill rate", "Saving against the best simple rule"), rows)
        terminal.say(f"Wrote {', '.join(names)} to {out}")
    if table["unmet_targets"].any():
        terminal.notices([warning(f"under some limits, fill-rate targets are not met. See {names[0]}.")])
    if any(result.stop_reason == "cluster lost" for result in results.values()):
        raise SimulationError("The Dask cluster was lost, so tighter limits are missing. Run the command again.")
    if any(result.stop_reason == "interrupted" for result in results.values()):
        raise typer.Exit(_INTERRUPTED)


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
