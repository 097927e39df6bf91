"""Networks from objects in memory: data frames and NetworkX graphs."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..errors import Findings, InputError, Source, require_choice, some
from .build import network_fields
from .columns import ITEM_COLUMNS
from .costs import Defaults
from .lead_times import LeadTimeTables
from .table import Table

COLUMNS = {
    "items": tuple(name for name in ITEM_COLUMNS if name != "phantom"),  # only the file reader dissolves those
    "bom": ("parent", "component", "quantity"),
    "demand": ("period", "date", "item", "quantity"),
}


def as_table(frame: pd.DataFrame, name: str, findings: Findings) -> Table:
    if "item" not in frame and frame.index.name == "item":
        frame = frame.reset_index()
    if unused := [column for column in frame if column not in COLUMNS[name]]:
        findings.notice(f"{name}: columns not used: {some(unused, 20)}.")
    if name == "demand" and "period" not in frame and "date" in frame:
        days = pd.to_datetime(frame["date"], errors="coerce", format="ISO8601").dt.normalize()
        frame = frame.assign(period=(days - days.min()).dt.days)
        findings.notice("demand: one period is one day.")
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), Source(name), findings)


def frame_fields(
    items: pd.DataFrame,
    bom: pd.DataFrame | None,
    demand: pd.DataFrame | None,
    lead_time_tables: LeadTimeTables,
    defaults: Defaults,
) -> dict[str, Any]:
    findings = Findings()
    return network_fields(
        as_table(items, "items", findings),
        None if bom is None or not len(bom) else as_table(bom, "bom", findings),
        None if demand is None else as_table(demand, "demand", findings),
        lead_time_tables,
        defaults,
    )


def graph_frames(digraph: Any, direction: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The items and BOM tables of a NetworkX graph."""
    require_choice("direction", direction, ("component-to-parent", "parent-to-component"))
    if not digraph.is_directed():
        raise InputError("The graph is undirected. Pass a networkx.DiGraph.")
    items = pd.DataFrame([{**data, "item": node} for node, data in digraph.nodes(data=True)])
    arcs = [(a, b, data.get("quantity", data.get("weight", 1))) for a, b, data in digraph.edges(data=True)]
    return items, pd.DataFrame(arcs, columns=[*direction.split("-to-"), "quantity"])
