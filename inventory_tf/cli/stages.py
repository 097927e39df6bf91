"""What every command that simulates does before and after its work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..io.formats.folders import locked, prepare_folder
from ..io.reader import require_columns_used
from ..io.tables.reading import TableReader
from ..network.core import Network
from ..optimizer.api import Run
from ..report.plan import Plan
from ..report.write import BY_PERIOD, ERP, require_room_for_forecast, write_plan
from ..simulation.simulator import Simulator
from . import terminal
from .flags import HELD, Simulation
from .opening import simulator_of

INTERRUPTED = 130  # the exit code after Ctrl-C


def ready(reader: TableReader, out: Path, names: list[str], simulation: Simulation, tell: bool = True) -> None:
    """The last checks before the work starts."""
    require_columns_used(reader)
    prepare_folder(out, names, reader.files)
    if simulation.follow_demand and "base_stock.csv" in names:
        require_room_for_forecast(out)
    HELD.enter_context(locked(out))
    terminal.notices(reader.findings.notices if tell else (), simulation.quiet)


def start(
    simulation: Simulation, network: Network, expected_replications: float, integer: bool, mrp: bool
) -> Simulator:
    simulator = simulator_of(simulation, network, expected_replications, integer, mrp)
    if not simulation.quiet:
        terminal.say(
            f"{len(network):,} items, {network.links:,} links; {simulator.warmup} periods of warm-up, then "
            f"{simulator.periods}. Engine: {simulator.engine} ({simulator.engine_reason})."
        )
    terminal.notices(simulator.notices, simulation.quiet)
    return simulator


def run_of(simulation: Simulation) -> Run:
    return Run(simulation.seed, simulation.replications)


def settings_of(command: str, simulator: Simulator, simulation: Simulation, replications: int) -> dict[str, Any]:
    named = {
        name: getattr(simulator, name) for name in ("engine", "engine_reason", "dtype", "periods", "warmup", "mrp")
    }
    return {"command": command, **named, "replications": replications, "seed": simulation.seed}


def units_of(reader: TableReader, network: Network) -> dict[str, Any]:
    period = reader.options.period or "day"
    return {"period": period, "periods_per_year": network.periods_per_year, "currency": reader.currency}


def finish(
    plan: Plan, shown: Sequence[str], reader: TableReader, out: Path, xlsx: bool, simulation: Simulation
) -> None:
    plan = replace(plan, settings={**plan.settings, **units_of(reader, plan.network)})
    for path in write_plan(plan, out, xlsx, reader.files):
        terminal.notices([f"Removed {path}, which belonged to the plan before."], simulation.quiet)
    terminal.notices([notice for notice in plan.notices if notice not in shown], simulation.quiet)
    if not simulation.quiet:
        terminal.summary(plan.summary)
        levels = "base_stock.csv" if plan.levels_by_period is None or plan.settings["mrp"] else BY_PERIOD
        levels = levels if plan.erp is None else ERP
        terminal.say(f"Open {out / 'report.html'}; the levels are in {out / levels}")
