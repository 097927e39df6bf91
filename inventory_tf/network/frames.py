"""Networks from objects in memory: data frames and NetworkX graphs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..demand.series import period_numbers
from ..errors import Findings, InputError, Source, require_choice, some
from .build import network_fields
from .columns import ITEM_COLUMNS
from .costs import Defaults
from .lead_times import LeadTimeTables
from .table import Table

COLUMNS = {
    "items": tuple(name for name in ITEM_COLUMNS if name != "phantom"),  # only the file reader dissolves those
    "bom": ("parent", "component", "quantity", "site"),
    "demand": ("period", "date", "item", "quantity", "site"),
    "forecast": ("period", "date", "item", "quantity", "std", "site"),
    "resources": ("resource", "capacity"),
}


def as_table(frame: pd.DataFrame, name: str, findings: Findings, unit: str = "day") -> Table:
    if frame.index.name in ("item", "resource") and frame.index.name not in frame:
        frame = frame.reset_index()
    if unused := [column for column in frame if column not in COLUMNS[name]]:
        findings.notice(f"{name}: columns not used: {some(unused, 20)}.")
    dated = "date" in COLUMNS[name] and "period" not in frame and "date" in frame
    if dated:
        days = pd.to_datetime(frame["date"], errors="coerce", format="ISO8601")
        ordinals = np.array([1 if pd.isna(day) else day.toordinal() for day in days], dtype=int)
        frame = frame.assign(period=np.where(days.isna(), np.nan, period_numbers(ordinals, unit)))
        findings.notice(f"{name}: one period is one {unit}.")
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), Source(name), findings, unit if dated else None)


def frame_fields(
    items: pd.DataFrame,
    bom: pd.DataFrame | None,
    demand: pd.DataFrame | None,
    lead_time_tables: LeadTimeTables,
    defaults: Defaults,
    forecast: pd.DataFrame | None,
    resources: pd.DataFrame | None,
) -> dict[str, Any]:
    findings, unit = Findings(), {52.0: "week", 12.0: "month"}.get(defaults.periods_per_year or 0, "day")
    return network_fields(
        as_table(items, "items", findings),
        None if bom is None or not len(bom) else as_table(bom, "bom", findings),
        None if demand is None else as_table(demand, "demand", findings, unit),
        lead_time_tables,
        defaults,
        None if forecast is None else as_table(forecast, "forecast", findings, unit),
        resources=None if resources is None else as_table(resources, "resources", findings),
    )


def graph_frames(digraph: Any, direction: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The items and BOM tables of a NetworkX graph."""
    require_choice("direction", direction, ("component-to-parent", "parent-to-component"))
    if not digraph.is_directed():
        raise InputError("The graph is undirected. Pass a networkx.DiGraph.")
    items = pd.DataFrame([{**data, "item": node} for node, data in digraph.nodes(data=True)])
    arcs = [(a, b, data.get("quantity", data.get("weight", 1))) for a, b, data in digraph.edges(data=True)]
    return items, pd.DataFrame(arcs, columns=[*direction.split("-to-"), "quantity"])
