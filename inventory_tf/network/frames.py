"""Data frames and NetworkX graphs, turned into the tables that `build.py` checks."""

from typing import Any

import numpy as np
import pandas as pd

from ..demand.series import period_numbers
from ..errors import Findings, InputError, Source, require_choice, some
from ..options.reading import Defaults
from ..periods import PERIODS_PER_YEAR
from ..table import Table
from .build import network_fields
from .columns import ITEM_COLUMNS
from .lead_times import LeadTimeTables

COLUMNS = {
    "items": tuple(name for name in ITEM_COLUMNS if name != "phantom"),  # only the file reader dissolves those
    "bom": ("parent", "component", "quantity", "site"),
    "demand": ("period", "date", "item", "quantity", "site"),
    "forecast": ("period", "date", "item", "quantity", "std", "site"),
    "resources": ("resource", "capacity"),
}
_SHOWN_COLUMNS = 20


def frame_fields(
    items: pd.DataFrame,
    bom: pd.DataFrame | None,
    demand: pd.DataFrame | None,
    lead_time_tables: LeadTimeTables,
    defaults: Defaults,
    forecast: pd.DataFrame | None,
    resources: pd.DataFrame | None,
) -> dict[str, Any]:
    """The arguments of `Network`, from data frames with the standard column names."""
    findings = Findings()
    unit = next((name for name, count in PERIODS_PER_YEAR.items() if count == defaults.periods_per_year), "day")
    return network_fields(
        as_table(items, "items", findings),
        None if bom is None or not len(bom) else as_table(bom, "bom", findings),
        None if demand is None else as_table(demand, "demand", findings, unit),
        lead_time_tables,
        defaults,
        None if forecast is None else as_table(forecast, "forecast", findings, unit),
        resources=None if resources is None else as_table(resources, "resources", findings),
    )


def as_table(frame: pd.DataFrame, name: str, findings: Findings, unit: str = "day") -> Table:
    """The table of this `name`, with its rows numbered from 1. Dates become periods of the `unit`."""
    if name == "items":
        frame = frame.rename(columns={"class": "item_class", "yield": "good_share"})
    if frame.index.name in ("item", "resource") and frame.index.name not in frame:
        frame = frame.reset_index()
    unused = [column for column in frame if column not in COLUMNS[name]]
    if unused:
        findings.notice(f"{name}: columns not used: {some(unused, _SHOWN_COLUMNS)}.")
    is_dated = "date" in COLUMNS[name] and "period" not in frame and "date" in frame
    if is_dated:
        frame = frame.assign(period=_periods_of(frame["date"], unit))
        findings.notice(f"{name}: one period is one {unit}.")
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(frame, Source(name), findings, unit if is_dated else None)


def _periods_of(dates: pd.Series, unit: str) -> np.ndarray:
    """The number of each date's period; NaN for what is no date."""
    days = pd.to_datetime(dates, errors="coerce", format="ISO8601")
    ordinals = np.array([1 if pd.isna(day) else day.toordinal() for day in days], dtype=int)
    return np.where(days.isna(), np.nan, period_numbers(ordinals, unit))


def graph_frames(digraph: Any, direction: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The items and BOM tables of a NetworkX graph."""
    require_choice("direction", direction, ("component-to-parent", "parent-to-component"))
    if not digraph.is_directed():
        raise InputError("The graph is undirected. Pass a networkx.DiGraph.")
    items = pd.DataFrame([{**data, "item": node} for node, data in digraph.nodes(data=True)])
    arcs = [(tail, head, data.get("quantity", data.get("weight", 1))) for tail, head, data in digraph.edges(data=True)]
    return items, pd.DataFrame(arcs, columns=[*direction.split("-to-"), "quantity"])
