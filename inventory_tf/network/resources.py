"""Machines and lines that several items share."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import some
from ..notices import Remedy, Topic
from ..table import Fields, Table
from .columns import ROUNDING


def resource_fields(items: Table, table: Table | None, given: Fields, load: np.ndarray) -> dict[str, Any]:
    """`load` is each item's mean demand. Only resources that have both items and a capacity are kept."""
    findings = items.findings
    name = given["resource"]
    use = given["resource_use"]
    capacity = _capacities(table)
    named = pd.Index(pd.unique(name)).drop("", errors="ignore")
    if table is None and len(named):
        findings.notice(
            "The items name resources, which limit nothing without their capacities.",
            remedy=Remedy("resources", "Add that table"),
        )
    elif table is not None and not len(named):
        items.require("resource")
        findings.notice(f"{table.source.name}: it is not used, as no item names a resource.")
    elif table is not None and len(unknown := named.difference(capacity.index)):
        findings.warn(f"{table.source.name} has no row for {some(unknown)}, so there is no limit there.")
    capacity = capacity[capacity.index.isin(named) & capacity.notna()]
    limited = pd.Index(name).isin(capacity.index) & (use > 0)
    blank = limited & ~items.given("resource_use")
    if blank.any():
        findings.notice(f"resource_use is blank for {some(items.text('item')[blank])}; a unit takes 1.")
    setup_time = np.where(limited, given["setup_time"], 0)
    idle = given["setup_time"] > setup_time
    if idle.any():
        findings.notice(f"setup_time has no effect without a resource's capacity: {some(items.text('item')[idle])}.")
    needed = pd.Series(load * use)[limited].groupby(name[limited]).sum().reindex(capacity.index, fill_value=0)
    full = (needed >= capacity * (1 - ROUNDING)) & (needed > 0)
    if full.any():
        loads = [f"'{k}' needs {needed[k]:,.6g} of {capacity[k]:,.6g}" for k in capacity.index[full][:10]]
        findings.warn(
            f"mean load is 100% or more: {', '.join(loads)}{', and others' * bool(full.sum() > 10)}. The queue there "
            "has no steady state, so the result depends on the horizon.",
            Topic.CAPACITY,
            about=some(capacity.index[full], 10),
        )
    return {
        "resource": np.where(limited, name, ""),
        "resource_use": np.where(limited, use, 1),
        "setup_time": setup_time,
        "resources": capacity.to_dict() or None,
    }


def _capacities(table: Table | None) -> pd.Series:
    """NaN where a resource has no limit."""
    if table is None or not table.require("resource", "capacity"):
        return pd.Series(dtype=float)
    names = table.ids("resource")
    capacity = table.numbers("capacity")
    again = names.duplicated().to_numpy()
    table.refuse("resource", again, lambda v: f"'{v}' is listed again. Give each one row, and a name of its own.")
    blank = ~table.given("capacity")
    if blank.any():
        table.findings.notice(f"{table.source.name}: no capacity for {some(names[blank])}, so there is no limit there.")
    return pd.Series(capacity, names)[~again]
