"""The command `frontier`: cost against locations, or stock against service."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import typer

from ..errors import InputError, SimulationError, require_between
from ..io.formats.folders import all_or_none
from ..notices import warning
from ..optimizer.frontier import trace, trace_service
from ..optimizer.settings import Settings
from ..report import plots
from ..report.formats import number, percent
from ..report.write import write_csv
from . import terminal
from .flags import Input, Simulation
from .opening import load
from .stages import INTERRUPTED, ready, run_of, start

_FILES = ["frontier.csv", "frontier_levels.csv", "frontier.png"]
_BY_LOCATIONS = {
    "max_locations": ("Limit", "{:,.0f}".format),
    "locations": ("Locations", "{:,.0f}".format),
    "cost": ("Cost", number),
    "fill_rate": ("Fill rate", percent),
    "saving_against_simple_rule": ("Saving against the best simple rule", percent),
}
_BY_SERVICE = {
    "fill_rate_target": ("Target", percent),
    "fill_rate": ("Fill rate", percent),
    "inventory_value": ("Stock value", number),
    "simple_rule_inventory_value": ("by the simple rule", number),
    "holding_cost": ("Holding cost", number),
    "simple_rule_holding_cost": ("by the simple rule", number),
}


def frontier(
    source: Input,
    out: Path,
    simulation: Simulation,
    settings: Settings,
    locations: str | None,
    points: int | None,
    fill_rates: str | None,
) -> None:
    limits = _listed("--locations", locations, int, "whole numbers such as 10,20,40")
    if (rates := _listed("--fill-rates", fill_rates, float, "shares such as 0.9,0.95,0.98")) is not None:
        if (locations, points, source.fill_rate) != (None, None, None):
            raise InputError("--fill-rates goes with none of --locations, --points and --fill-rate. Drop those.")
        for rate in rates:
            require_between("--fill-rates", rate, 0, 1)
        source = replace(source, fill_rate=rates[0])  # so that items need no stockout cost
    reader, network = load(source)
    if limits is not None and points is not None:
        reader.findings.notice("--points is not used beside --locations.")
    if rates is not None:
        reader.findings.notice("Each of the --fill-rates is in turn the target of all items with demand.")
    ready(reader, out, _FILES, simulation)
    with (
        start(simulation, network, math.inf, settings.integer, settings.mrp) as simulator,
        terminal.progress_bar(simulation.quiet) as show,
    ):
        run = replace(run_of(simulation), progress=show)
        if rates is not None:
            results: Any = trace_service(simulator, settings, run, rates)
        else:
            results = trace(simulator, settings, run, limits, 6 if points is None else points)
    table = results.to_frame()
    with all_or_none(out) as draft:
        write_csv(table, draft / _FILES[0])
        write_csv(_levels(results, rates is not None).set_axis(network.keys), draft / _FILES[1])
        plots.frontier(results).savefig(draft / _FILES[2], dpi=130)
    if not simulation.quiet:
        _show(table.reset_index(), _BY_LOCATIONS if rates is None else _BY_SERVICE)
        terminal.say(f"Wrote {', '.join(_FILES)} to {out}")
    if table["unmet_targets"].any():
        terminal.notices([warning(f"in some plans, fill-rate targets are not met. See {_FILES[0]}.")])
    if any(result.stop_reason == "cluster lost" for result in results.values()):
        raise SimulationError("The Dask cluster was lost, so some plans are missing. Run the command again.")
    if any(result.stop_reason == "interrupted" for result in results.values()):
        raise typer.Exit(INTERRUPTED)


def _listed(flag: str, text: str | None, kind: Callable[[str], Any], wanted: str) -> list[Any] | None:
    try:
        return None if text is None else [kind(entry) for entry in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} is '{text}'. Give {wanted}.") from None


def _levels(results: Any, by_service: bool) -> pd.DataFrame:
    """A column of levels for each plan; beside it its safety stocks under netting, and its gaps where they differ."""
    columns, last = {}, results[max(results)].simulation
    for key, result in results.items():
        name, plan = f"fill_{key:g}" if by_service else f"max_{key}", result.simulation
        columns[name] = plan.base_stock
        if "order_rule" in plan.to_frame(full=True):
            columns[f"{name}_safety_stock"] = plan.safety_stock
        if plan.min_max_gap is not None and not plan.min_max_gap.equals(last.min_max_gap):
            columns[f"{name}_min_max_gap"] = plan.min_max_gap
    return pd.DataFrame(columns | ({} if last.min_max_gap is None else {"min_max_gap": last.min_max_gap}))


def _show(table: pd.DataFrame, columns: dict[str, Any]) -> None:
    shown = {name: column for name, column in columns.items() if name in table and table[name].notna().any()}
    rows = [[text(row[name]) for name, (_, text) in shown.items()] for row in table.to_dict("records")]
    terminal.table([heading for heading, _ in shown.values()], rows)
