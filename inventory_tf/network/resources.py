"""Machines and lines that several items share."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import Findings, some
from ..notices import Remedy, Topic
from ..table import Fields, Table
from .columns import ROUNDING

_NAMED = 10  # resources in one warning


def resource_fields(items: Table, table: Table | None, given: Fields, load: np.ndarray) -> dict[str, Any]:
    """Only resources that have both items and a capacity are kept. `load` is each item's mean gross requirement."""
    findings = items.findings
    resource = given["resource"]
    use = given["resource_use"]
    capacity = _capacities(table)
    named = pd.Index(pd.unique(resource)).drop("", errors="ignore")
    _notice_unmatched(items, table, named, capacity.index)
    capacity = capacity[capacity.index.isin(named) & capacity.notna()]

    is_limited = pd.Index(resource).isin(capacity.index) & (use > 0)
    is_blank = is_limited & ~items.given("resource_use")
    if is_blank.any():
        findings.notice(f"resource_use is blank for {some(items.text('item')[is_blank])}; a unit takes 1.")
    setup_time = np.where(is_limited, given["setup_time"], 0)
    has_no_effect = given["setup_time"] > setup_time
    if has_no_effect.any():
        names = some(items.text("item")[has_no_effect])
        findings.notice(f"setup_time has no effect without a resource's capacity: {names}.")

    needed = pd.Series(load * use)[is_limited].groupby(resource[is_limited]).sum()
    _warn_of_overload(findings, needed.reindex(capacity.index, fill_value=0), capacity)
    return {
        "resource": np.where(is_limited, resource, ""),
        "resource_use": np.where(is_limited, use, 1),
        "setup_time": setup_time,
        "resources": capacity.to_dict() or None,
    }


def _notice_unmatched(items: Table, table: Table | None, named: pd.Index, listed: pd.Index) -> None:
    """Where the resources `named` by the items are not those `listed` in their table."""
    findings = items.findings
    if table is None:
        if len(named):
            text = "The items name resources, which limit nothing without their capacities."
            findings.notice(text, remedy=Remedy("resources", "Add that table"))
        return
    if not len(named):
        items.require("resource")
        findings.notice(f"{table.source.name}: it is not used, as no item names a resource.")
    unlisted = named.difference(listed)
    if len(unlisted):
        findings.warn(f"{table.source.name} has no row for {some(unlisted)}, so there is no limit there.")


def _warn_of_overload(findings: Findings, needed: pd.Series, capacity: pd.Series) -> None:
    """Both are by resource, for one period."""
    full = capacity.index[(needed >= capacity * (1 - ROUNDING)) & (needed > 0)]
    if not len(full):
        return
    loads = [f"'{name}' needs {needed[name]:,.6g} of {capacity[name]:,.6g}" for name in full[:_NAMED]]
    if len(full) > _NAMED:
        loads.append("and others")
    findings.warn(
        f"mean load is 100% or more: {', '.join(loads)}. The queue there "
        "has no steady state, so the result depends on the horizon.",
        Topic.CAPACITY,
        about=some(full, _NAMED),
    )


def _capacities(table: Table | None) -> pd.Series:
    """By resource: what it can do in a period. NaN where it has no limit."""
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
