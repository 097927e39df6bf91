"""The commands that simulate: optimize, simulate and frontier."""

from __future__ import annotations

import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from ..errors import InputError, require_between
from ..io.files import atomic, prepare_folder
from ..io.levels import load_levels
from ..io.reader import load_demand_path, require_columns_used
from ..io.tables import TableReader
from ..network.policy import gaps_of
from ..optimize.api import LONG_JOB, Run, solve
from ..optimize.frontier import trace
from ..optimize.outcome import compare, unmet_notices, unmet_targets
from ..optimize.settings import Settings
from ..report import plots
from ..report.formats import number, percent
from ..report.plan import Plan
from ..report.write import FILES, WORKBOOK, write_csv, write_plan
from ..simulator import Simulator
from . import terminal
from .flags import Input, Integer, Out, Simulation, Steps, Xlsx, flag

CHECKPOINT = "checkpoint.npz"
_INTERRUPTED = 130
_METHOD = "The paper's methods"


def optimize(
    source: Input,
    out: Out,
    simulation: Simulation,
    method: Annotated[str, flag("auto, paper (L1 penalty, two stages) or gs (guaranteed service).")] = "auto",
    max_locations: Annotated[int | None, flag("Hold stock at no more than this many items.")] = None,
    integer: Integer = False,
    time_limit: Annotated[float | None, flag("Seconds that the search may take.")] = None,
    steps: Steps = None,
    evaluation_replications: Annotated[int | None, flag("Fresh scenarios behind the reported cost.")] = None,
    resume: Annotated[bool, flag("Go on from the checkpoint in --out.", None, "--resume")] = False,
    xlsx: Xlsx = False,
    l1_weight: Annotated[float | None, flag("paper: the weight lambda of the penalty.", _METHOD)] = None,
    step_size: Annotated[float | None, flag("paper: the first step size.", _METHOD)] = None,
    optimizer: Annotated[str | None, flag("paper: fista (the default), ssgd or sgd in stage 1.", _METHOD)] = None,
    safety_factor: Annotated[
        float | None, flag("gs: standard deviations of cover; 1.645 if not given.", _METHOD)
    ] = None,
) -> None:
    """Find base-stock levels, and write them with a report."""
    started, reader = time.monotonic(), source.reader()
    settings = Settings(method, max_locations, integer, steps, l1_weight, step_size, optimizer, safety_factor)
    require_between("--time-limit", time_limit, 0)
    network = source.load(reader)
    _ready(reader, out, [*FILES, CHECKPOINT, *[WORKBOOK] * xlsx], simulation)
    with _start(simulation, network, LONG_JOB) as simulator, terminal.progress_bar(simulation.quiet) as show:
        run = replace(_run(simulation), evaluation_replications=evaluation_replications, time_limit=time_limit)
        result = solve(simulator, settings, replace(run, checkpoint=out / CHECKPOINT, resume=resume, progress=show))
    used = _settings("optimize", simulator, simulation, len(result.simulation.costs)) | asdict(settings)
    used |= {
        "steps": len(result.history),
        "replications_per_step": run.replications,
        "time_limit": time_limit,
    }
    used |= {"stop_reason": result.stop_reason, "seconds": round(time.monotonic() - started, 1)}
    notices = (*result.notices, *reader.findings.notices)
    plan = Plan(source.title, network, result.simulation, result.comparisons, used, notices, result.history)
    _finish(plan, result.notices, out, xlsx, simulation)
    if result.stop_reason == "interrupted":
        terminal.say("Interrupted: the best levels so far were written. Add --resume to go on.", stderr=True)
        raise typer.Exit(_INTERRUPTED)


def simulate(
    source: Input,
    out: Out,
    simulation: Simulation,
    base_stock: Annotated[Path | None, flag("The levels; by default the items' base_stock column.")] = None,
    gradient: Annotated[bool, flag("Add the derivative of the cost by each level.", None, "--gradient")] = False,
    replay: Annotated[Path | None, flag("Run this demand path once, as it is.")] = None,
    xlsx: Xlsx = False,
) -> None:
    """Simulate given levels, and write their cost with a report."""
    reader = source.reader()
    network = source.load(reader)
    levels = network.todays_levels() if base_stock is None else load_levels(reader, base_stock, network)
    if levels is None:
        raise InputError("There are no levels to simulate. Pass --base-stock FILE, or add a base_stock column.")
    gap = gaps_of(levels, network.items, network.min_max_gap)
    if (added := (gap > 0) & ~network.orders_in_lots).any():
        network = replace(network, min_max_gap=np.where(added, gap, network.min_max_gap))
    path = None if replay is None else load_demand_path(reader, replay, network)
    if path is not None:
        simulation, path = _fit_to_path(simulation, path, reader)
    _ready(reader, out, [*FILES, *[WORKBOOK] * xlsx], simulation)
    count = simulation.replications
    if count is None:
        count = 256 if len(network) <= 1000 else 64 if len(network) <= 20_000 else 16
    with (
        _start(simulation, network, 4 * count) as simulator,
        terminal.progress_bar(simulation.quiet, "simulating"),
    ):
        seed = simulation.seed
        scenarios = simulator.sample(count, seed) if path is None else simulator.replay(path, seed)
        slopes = simulator.gradient(levels, scenarios).gradient if gradient else None
        result = simulator.simulate(levels, scenarios)
        comparisons = compare(simulator, result, scenarios)
    warnings = unmet_notices(unmet_targets(network, result))
    used = _settings("simulate", simulator, simulation, scenarios.replications)
    plan = Plan(
        source.title,
        network,
        result,
        comparisons,
        used,
        (*warnings, *reader.findings.notices),
        gradient=slopes,
    )
    _finish(plan, warnings, out, xlsx, simulation)


def frontier(
    source: Input,
    out: Out,
    simulation: Simulation,
    locations: Annotated[str | None, flag("The limits to try, such as 10,20,40.")] = None,
    points: Annotated[int, flag("Otherwise, how many limits to spread evenly.")] = 6,
    integer: Integer = False,
    steps: Steps = None,
) -> None:
    """Trace cost against the number of locations, as a table and a plot."""
    try:
        limits = None if locations is None else [int(limit) for limit in locations.split(",")]
    except ValueError:
        raise InputError(f"--locations is '{locations}'. Give whole numbers such as 10,20,40.") from None
    reader, names = source.reader(), ["frontier.csv", "frontier_levels.csv", "frontier.png"]
    network = source.load(reader)
    _ready(reader, out, names, simulation)
    with _start(simulation, network, LONG_JOB) as simulator, terminal.progress_bar(simulation.quiet) as show:
        run = replace(_run(simulation), progress=show)
        results = trace(simulator, Settings(integer=integer, steps=steps), run, limits, points)
    table = results.to_frame()
    write_csv(table, out / names[0])
    columns = {f"max_{limit}": result.base_stock.to_numpy() for limit, result in results.items()}
    if (gap := results[len(network)].simulation.min_max_gap) is not None:  # the same under every limit
        columns["min_max_gap"] = gap.to_numpy()
    write_csv(pd.DataFrame(columns, network.items), out / names[1])
    with atomic(out / names[2]) as draft:
        plots.frontier(results).savefig(draft, dpi=130)
    if not simulation.quiet:
        rows = [
            (
                f"{r.Index:,}",
                f"{r.locations:,}",
                number(r.cost),
                percent(r.fill_rate),
                percent(r.saving_against_textbook),
            )
            for r in table.itertuples()
        ]
        terminal.table(("Limit", "Locations", "Cost", "Fill rate", "Saving against textbook"), rows)
        terminal.say(f"Wrote {', '.join(names)} to {out}")
    if table["unmet_targets"].any():
        terminal.notices([f"Warning: under some limits, fill-rate targets are not met. See {names[0]}."])
    if any(result.stop_reason == "interrupted" for result in results.values()):
        raise typer.Exit(_INTERRUPTED)


def _fit_to_path(simulation: Simulation, path: pd.DataFrame, reader: TableReader) -> tuple[Simulation, pd.DataFrame]:
    warmup = simulation.warmup or 0
    periods = len(path) - warmup if simulation.periods is None else simulation.periods
    if warmup + max(periods, 1) > len(path):
        raise InputError(f"The replayed demand has {len(path):,} periods. Lower --periods or --warmup to fit.")
    reader.findings.notice(
        f"Replayed once: {warmup + periods:,} of the file's {len(path):,} periods, {warmup:,} of them as warm-up."
    )
    return replace(simulation, warmup=warmup, periods=periods, replications=1), path[: warmup + periods]


def _ready(reader: TableReader, out: Path, names: list[str], simulation: Simulation) -> None:
    """The last checks before the work starts."""
    require_columns_used(reader)
    prepare_folder(out, names, reader.files)
    terminal.notices(reader.findings.notices, simulation.quiet)


def _start(simulation: Simulation, network: Any, expected_replications: float) -> Simulator:
    simulator = simulation.simulator(network, expected_replications)
    if not simulation.quiet:
        terminal.say(
            f"{len(network):,} items, {network.links:,} links; {simulator.warmup} periods of warm-up, then "
            f"{simulator.periods}. Engine: {simulator.engine} ({simulator.engine_reason})."
        )
    return simulator


def _run(simulation: Simulation) -> Run:
    return Run(simulation.seed, 16 if simulation.replications is None else simulation.replications)


def _settings(command: str, simulator: Simulator, simulation: Simulation, replications: int) -> dict[str, Any]:
    named = {name: getattr(simulator, name) for name in ("engine", "engine_reason", "dtype", "periods", "warmup")}
    return {"command": command, **named, "replications": replications, "seed": simulation.seed}


def _finish(plan: Plan, notices: Any, out: Path, xlsx: bool, simulation: Simulation) -> None:
    write_plan(plan, out, xlsx)
    terminal.notices(notices, simulation.quiet)
    if not simulation.quiet:
        terminal.summary(plan.summary)
        terminal.say(f"Open {out / 'report.html'}; the levels are in {out / 'base_stock.csv'}")
