"""A table of levels, such as a plan's base_stock.csv, read back as the whole policy."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import counted, some
from ...network.core import Network
from ...network.policy import with_gaps
from ...network.sites import at_sites
from ...network.table import Table
from ..formats.text import unprotect
from .reading import TableReader

_LEVEL_COLUMNS = ("base_stock", "reorder_point", "order_up_to", "safety_stock")  # the first one present is the level


def load_levels(reader: TableReader, path: Path, network: Network) -> pd.Series:
    table = reader.table(*reader.grid(path, "levels"), list_unused=False)
    if not len(table):
        reader.findings.problem(f"{table.source.name}: it has no rows. List items and their base_stock.")
    level = next((name for name in _LEVEL_COLUMNS if name in table), "base_stock")
    if not table.require("item", level):
        reader.findings.raise_problems()
    if not table.text("item").isin(network.keys.get_level_values(0)).all():
        table.frame["item"] = unprotect(table.text("item"))
    table = at_sites(replace(table, frame=table.frame.assign(site=unprotect(table.text("site"), False))), network.nodes)
    position, values = (
        table.positions("item", network.items),
        table.numbers(level, required=True, signed=level == "safety_stock"),
    )
    if level == "safety_stock":
        planning = table.text("planning").str.lower()
        table.refuse(
            "planning",
            ~planning.isin(("", "to order", "to stock")),
            "'{}' is neither 'to order' nor 'to stock'. Enter one.".format,
        )
        values = np.maximum(0, values + network.lead_time_demand[position]) * (planning != "to order").to_numpy()
        reader.findings.notice(f"{path}: each level is the safety stock plus mean demand over the lead time.")
    gaps = _gaps(table, values)
    repeated = pd.Index(position).duplicated() & (position >= 0)
    table.refuse("item", repeated, lambda v: f"item '{v}' is listed again. Keep one row for each item.")
    reader.findings.raise_problems()
    if len(missing := network.items.delete(position)):
        reader.findings.notice(f"{path}: no level for {counted(len(missing), 'item')} ({some(missing)}); taken as 0.")
    levels, gap = np.zeros(len(network)), np.full(len(network), np.nan)
    levels[position], gap[position] = values, gaps
    if (unset := network.gap_is_open & np.isnan(gap)).any():
        reader.findings.notice(f"{path}: no min_max_gap for {some(network.items[unset])}; taken as 0.")
    return with_gaps(network.items, levels, None if np.isnan(gap).all() else gap, ~np.isnan(gap))


def _gaps(table: Table, levels: np.ndarray) -> np.ndarray:
    """NaN where the table does not say."""
    point, top, gap = (table.numbers(name) for name in ("reorder_point", "order_up_to", "min_max_gap"))
    if "min_max_gap" not in table:
        table.refuse("order_up_to", top < levels, lambda v: f"{v} is below the level. Raise it, or clear the cell.")
        gap = top - levels if "base_stock" in table or "reorder_point" in table else gap
    for name, given, used in (("reorder_point", point, levels), ("order_up_to", top, levels + gap)):
        if (differs := abs(given - used) > 1e-6 * used).any():
            table.findings.warn(
                f"{table.source.at(table.frame.index[differs][0], name)}: it does not match base_stock and "
                "min_max_gap, which are used. Edit those, or remove their columns."
            )
    return gap
