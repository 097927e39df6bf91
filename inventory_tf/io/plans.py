"""A plan read back from its folder, or from a table of levels such as base_stock.csv or erp.csv."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..errors import counted, some
from ..network.columns import ROUNDING, Column
from ..network.core import Levels, Network
from ..network.order_policy import GAP, GIVEN_COLUMNS, LEVEL_RULES, NETTING, PLAN_LOT_COLUMNS, SWITCHES
from ..network.plan import Goal, Plan
from ..network.sites import at_sites
from ..notices import Topic
from ..options.declaring import options_of, takes
from ..options.keywords import ReadPlanKeywords
from ..options.reading import PLAN_FLAGS, PathLike, ReadOptions
from ..table import Fields, Table
from .erp.adapter import System
from .erp.systems import written_for
from .formats.text import unprotect
from .migrations import upgraded_levels, upgraded_summary
from .tables.reading import TableReader

BY_MONTH = "safety_stock_by_month.csv"
_LEVEL_COLUMNS = ("base_stock", "reorder_point", "order_up_to", "safety_stock")  # the first one present is the level
_KINDS: dict[str, Any] = dict.fromkeys([*PLAN_LOT_COLUMNS, *GIVEN_COLUMNS, "stockout_price", "next_run"], "number")
_KINDS |= dict.fromkeys(SWITCHES, "switch") | {"fill_rate_target": "share"}
_RULE_IS_OPEN = "rule_is_open"  # marks a table that has only safety stocks, which suit either order rule
_MOST_GONE = 0.5  # of the items; beyond, the plan is for another network
_AMOUNTS = (*_LEVEL_COLUMNS, "min_order", "order_multiple")


@takes(options_of(ReadOptions))
def read_plan(path: PathLike, network: Network, **given: Unpack[ReadPlanKeywords]) -> Plan:
    """Read a plan from the folder that `optimize` wrote, or from a table of levels.

    An item that a plan lacks gets a textbook safety stock. One that a table of your own leaves out gets 0.

    >>> import inventory_tf as itf, tempfile
    >>> network = itf.read_network("example:template")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = itf.optimize(network, mrp=True, steps=20, out=folder)
    ...     itf.read_plan(folder, network).policy.mrp
    True
    """
    reader = TableReader(ReadOptions(**given))
    plan = as_plan(Path(path), network, reader)
    reader.require_columns_used()
    return replace(plan, notices=(*reader.findings.notices, *plan.notices))


def as_plan(given: Levels, network: Network, reader: TableReader | None = None, *, earlier: bool = False) -> Plan:
    """From anything that stands for levels. An `earlier` plan keeps its items, and any other gets the network's."""
    if isinstance(given, str | os.PathLike):
        plan = _from_files(Path(given), network, reader or TableReader(), earlier)
    else:
        plan = Plan.of(given, network)
    return plan if earlier else plan.for_items_of(network)


def _from_files(path: Path, network: Network, reader: TableReader, earlier: bool) -> Plan:
    frame = _frame(reader, path / "base_stock.csv" if path.is_dir() else path, network, earlier, path.is_dir())
    plan = Plan.from_frame(frame)
    summary = summary_beside(path)
    choices = summary.get("choices", {})

    # erp.csv has these in its summary alone.
    policy = replace(plan.policy, level_rule=plan.policy.level_rule or summary.get("level_rule", ""))
    if policy.whole_lots is None and (summary.get("whole_lots") or network.needs_floor):
        policy = replace(policy, whole_lots=summary.get("whole_lots"))
    if policy.whole_units is None and choices.get("integer") is not None:
        policy = replace(policy, whole_units=pd.Series(float(choices["integer"]), network.items))
    if frame[_RULE_IS_OPEN].any():
        policy = replace(policy, mrp=None)
    goal = plan.goal
    if summary.get("budget"):
        blank = pd.Series(dtype=float)
        goal = replace(goal or Goal(blank, blank), budget=summary["budget"])
    by_month = None
    if "by_month" in summary:
        by_month = _by_month((path if path.is_dir() else path.parent) / BY_MONTH, plan, network)
    return replace(plan, policy=policy, goal=goal, flags=planned_flags(path), by_month=by_month, choices=choices)


def _by_month(path: Path, plan: Plan, network: Network) -> pd.DataFrame | None:
    """An item whose figure for the whole year has been edited since keeps that."""
    if not path.is_file() or plan.policy.lead_time_demand is None:
        return None
    reader = TableReader()
    table = _read(reader, path, network)[0]
    table.require("month", "safety_stock", "all_year")
    month = pd.to_numeric(table.text("month"), errors="coerce")
    table.refuse("month", ~month.isin(range(1, 13)), lambda v: f"'{v}' is no month. Enter 1 to 12.")
    lines = pd.DataFrame({"item": table.text("item"), "month": month, "safety": table.numbers("safety_stock")})
    reader.findings.raise_problems()
    all_year = lines["item"].map(plan.levels - plan.policy.lead_time_demand).to_numpy(float)
    lines = lines[~_differ(table.numbers("all_year"), all_year) & ~np.isnan(all_year)]
    return lines.pivot_table("safety", "item", "month").reindex(columns=pd.RangeIndex(1, 13, name="month"))


def planned_flags(given: Levels) -> dict[str, Any]:
    """`Plan.flags`, which are needed before the network is read."""
    if isinstance(given, str | os.PathLike):
        flags = summary_beside(Path(given)).get("flags")
        if not isinstance(flags, dict):
            return {}
        return {name: flags[name] for name in PLAN_FLAGS if name in flags}
    plan = Plan.within(given)
    return {} if plan is None else dict(plan.flags)


def summary_beside(path: Path) -> dict[str, Any]:
    """Of a plan's folder, or of one of the tables that it was written with; else empty."""
    folder = path.parent if path.name in ("base_stock.csv", "erp.csv") else path
    try:
        summary = dict(json.loads((folder / "summary.json").read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}
    return upgraded_summary(summary, str(folder / "summary.json"))


def _frame(reader: TableReader, path: Path, network: Network, earlier: bool, is_folder: bool) -> pd.DataFrame:
    """The table as `Plan.from_frame` takes it. An unknown id is a slip, except in a plan's folder."""
    table, system = _read(reader, path, network)
    is_gone = ~table.text("item").isin(network.items) & (table.text("item") != "")
    is_gone &= earlier or (is_folder and is_gone.mean() < _MOST_GONE)
    gone = table.text("item")[is_gone].unique()
    table = table.rows(~is_gone)
    position = table.positions("item", network.items)
    repeated = pd.Index(position).duplicated() & (position >= 0)
    table.refuse("item", repeated, lambda v: f"item '{v}' is listed again. Keep one row for each item.")
    if system is not None:
        table = _from_erp(table, system, network, position)
    table = upgraded_levels(table, network, position)

    columns = {name: Column(name, kind=kind).read(table) for name, kind in _KINDS.items() if name in table}
    for name, known in (("order_rule", (NETTING,)), ("level_rule", LEVEL_RULES)):
        rule = table.text(name).str.lower()
        fault = f"'{{}}' is not a known rule. Enter one of {some(known)}, or remove the column."
        table.refuse(name, ~rule.isin(("", *known)), fault.format)
        columns[name] = rule.to_numpy()
    columns |= _levels(table, network, position, NETTING in columns["order_rule"], columns.get("whole_units"))
    columns[_RULE_IS_OPEN] = np.full(len(table), _level_column(table) == "safety_stock" and "order_rule" not in table)
    gaps = _gaps(
        table, columns["base_stock"], _as_planned(table, network.exploded_mean[position], columns["base_stock"])
    )
    if not np.isnan(gaps).all():
        columns[GAP] = gaps
    reader.findings.raise_problems()

    frame = pd.DataFrame(columns, network.items[position])
    if earlier:
        return frame.reindex([*frame.index, *gone])
    frame = frame.reindex(network.items)
    if len(gone):
        reader.findings.warn(
            f"{path}: {counted(len(gone), 'item')} of the plan no longer exist ({some(gone)}).", Topic.PLAN
        )
    if "lead_time_demand" in table:  # a plan's table, whose new items are seen to by `Plan.for_items_of`
        return frame
    missing = network.items.delete(position)
    if len(missing):
        reader.findings.notice(f"{path}: no level for {counted(len(missing), 'item')} ({some(missing)}); taken as 0.")
    unset = network.gap_is_open & frame.reindex(columns=[GAP])[GAP].isna().to_numpy()
    if unset.any():
        reader.findings.notice(f"{path}: no min_max_gap for {some(network.items[unset])}; taken as 0.")
    return frame.fillna({"base_stock": 0.0})


def _read(reader: TableReader, path: Path, network: Network) -> tuple[Table, System | None]:
    reader.ids = network.keys.get_level_values(0).unique()
    grid, columns = reader.grid(path, "levels")
    system, columns = written_for(grid.headers) or (None, columns)
    table = reader.table(grid, columns, list_unused=False)
    grid.row_report.use(grid.cells.index)
    if not len(table):
        reader.findings.problem(f"{table.source.name}: it has no rows. List items and their base_stock.")
    if not table.require("item", _level_column(table)):
        reader.findings.raise_problems()
    if system is not None:  # an item's further rows may lack its code
        table = table.carried_down(["item"], ~table.given("item"))
    if not table.text("item").isin(network.keys.get_level_values(0)).all():
        table = table.with_columns(item=unprotect(table.text("item")))
    table = table.with_columns(site=unprotect(table.text("site"), False))
    if system is not None:
        site_of_place = {system.place_of(site): site for site in set(network.site)}
        table = table.with_columns(site=table.text("site").replace(site_of_place))
    return at_sites(table, network.nodes), system


def _level_column(table: Table) -> str:
    return next((name for name in _LEVEL_COLUMNS if name in table), "base_stock")


def _from_erp(table: Table, system: System, network: Network, position: np.ndarray) -> Table:
    """An erp.csv with the columns that base_stock.csv would have."""
    theirs = {name: np.nan_to_num(table.numbers(name)) for name in table.frame if name in _AMOUNTS}
    table.findings.raise_problems()
    table.findings.notice(f"{table.source.name}: run by the rule of {system.name}.")
    names = {name: ours for ours, name in PLAN_LOT_COLUMNS.items()}
    frame = table.frame.assign(**{names.get(k, k): v for k, v in system.as_ours(network, position, theirs).items()})
    frame["at_or_below"] = np.where(frame["at_or_below"] == 1, "yes", "no")
    if "safety_stock" in theirs:
        frame["order_rule"] = NETTING
        if not (theirs["safety_stock"] % 1).any():
            frame["whole_units"] = "yes"
        frame["min_max_gap"] = 0.0
    return replace(table, frame=frame)


def _levels(table: Table, network: Network, position: np.ndarray, is_netted: bool, whole: np.ndarray | None) -> Fields:
    """`base_stock`, and `safety_stock` if it is known. Under netting the latter counts, and otherwise the level."""
    name = "safety_stock" if is_netted and "safety_stock" in table else _level_column(table)
    values = table.numbers(name, required=True, signed=name == "safety_stock")
    requirement = network.lead_time_demand[position]
    if whole is not None:
        requirement = np.where(whole == 1, np.ceil(requirement * (1 - ROUNDING)), requirement)
    base_stock = values if name == "base_stock" else table.numbers("base_stock")
    safety = values if name == "safety_stock" else table.numbers("safety_stock", signed=True)

    # A row is unedited if it adds up under the demand and lead times of the day on which it was written.
    when_planned = table.numbers("lead_time_demand")
    edited = _differ(safety + np.where(np.isnan(when_planned), requirement, when_planned), base_stock)
    if name != "safety_stock":
        as_planned = _as_planned(table, network.exploded_mean[position], values)
        _warn_of_edit(table, "safety_stock", edited & as_planned, "base_stock, which is")
        if is_netted:
            return {"base_stock": values, "safety_stock": values - requirement}
        return {"base_stock": values} | ({"safety_stock": values - when_planned} if "lead_time_demand" in table else {})

    planning = table.text("planning").str.lower()
    fault = "'{}' is neither 'to order' nor 'to stock'. Enter one."
    table.refuse("planning", ~planning.isin(("", "to order", "to stock")), fault.format)
    table.findings.notice(
        f"{table.source.name}: each level is the safety stock plus mean demand over the item's cover."
    )
    levels = np.maximum(0, values + requirement) * ((planning != "to order").to_numpy() | (is_netted & (values > 0)))
    _warn_of_edit(table, "base_stock", edited & _differ(base_stock, levels), "safety_stock, which under netting is")
    return {"base_stock": levels, "safety_stock": levels - requirement if is_netted else values}


def _as_planned(table: Table, mean: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """False where a plan's row shows that its level was edited, or that demand has changed since."""
    return ~_differ(table.numbers("periods_of_cover") * mean, levels)


def _gaps(table: Table, levels: np.ndarray, as_planned: np.ndarray) -> np.ndarray:
    """NaN where the table does not say."""
    point = table.numbers("reorder_point")
    top = table.numbers("order_up_to")
    gap = table.numbers("min_max_gap")
    if "min_max_gap" not in table:
        table.refuse("order_up_to", top < levels, lambda v: f"{v} is below the level. Raise it, or clear the cell.")
        gap = top - levels if "base_stock" in table or "reorder_point" in table else gap
    used = "base_stock and min_max_gap, which are"
    if "order_rule" not in table:
        _warn_of_edit(table, "reorder_point", _differ(point, levels) & (as_planned | ~np.isnan(gap)), used)
        _warn_of_edit(table, "order_up_to", _differ(top, levels + gap), used)
    return gap


def _differ(given: np.ndarray, used: np.ndarray) -> np.ndarray:
    """By more than a spreadsheet's rounding; False where nothing is given."""
    return abs(given - used) > 1e-6 * used + 1e-9


def _warn_of_edit(table: Table, name: str, edited: np.ndarray, instead: str) -> None:
    if edited.any():
        table.findings.warn(
            f"{table.source.at(table.frame.index[edited][0], name)}: it does not match {instead} used. "
            "Edit that instead.",
            Topic.PLAN,
        )
