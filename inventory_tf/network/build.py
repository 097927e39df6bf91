"""Check the items, BOM and demand tables, and assemble the network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .. import limits
from ..errors import Findings, counted, require_between, some
from . import graph
from .core import LeadTimeTables, Network
from .demand import demand_fields
from .table import Table

_ROUNDING = 1e-9  # 21 days are 3 weeks, whatever the last bit says


@dataclass(frozen=True)
class Defaults:
    """What stands in for blank cells. None means that the user did not say."""

    holding_rate: float | None = None
    periods_per_year: float | None = None
    service_level: float | None = None
    fill_rate: float | None = None

    def __post_init__(self) -> None:
        require_between("--holding-rate", self.holding_rate, 0)
        require_between("--periods-per-year", self.periods_per_year, 0)
        require_between("--service-level", self.service_level, 0, 1)
        require_between("--fill-rate", self.fill_rate, 0, 1)


def build_network(
    items: Table, bom: Table | None, demand: Table | None, tables: LeadTimeTables, defaults: Defaults
) -> Network:
    """Raise one InputError that lists every problem, or return the network."""
    findings = items.findings
    items = _usable_items(items, bom)
    ids = pd.Index(items.text("item"), name="item")
    matrix, layer = build_structure(bom, ids)
    fields = _lead_times(items, ids, tables) | demand_fields(items, ids, demand)
    has_demand = fields["demand_mean"] > 0
    fields |= _costs(items, ids, has_demand, defaults) | _stock_fields(items, ids, has_demand)
    if not has_demand.any() and not findings.count:
        findings.problem(
            f"{items.source.name}: no item has demand. Fill in demand_mean and demand_std, or add a demand table."
        )
    findings.raise_problems()
    _notice_load(findings, ids, graph.explode(matrix, layer, fields["demand_mean"]), fields["capacity"])
    for values in (layer, *fields.values()):
        if isinstance(values, np.ndarray):
            values.setflags(write=False)
    return Network(items=ids, bom=matrix, layer=layer, notices=tuple(findings.notices), **fields)


def _usable_items(items: Table, bom: Table | None) -> Table:
    """The rows with a usable id. Stops here when nothing further can be checked."""
    findings, name = items.findings, items.source.name
    complete = [items.require("item", "lead_time"), bom is None or bom.require("parent", "component")]
    if "holding_cost" not in items and "unit_cost" not in items:
        complete.append(items.require("unit_cost"))
    if not 0 < len(items) <= limits.ITEMS:
        findings.problem(f"{name}: it has {len(items):,} items. Give between 1 and {limits.ITEMS:,}.")
    if bom is not None and len(bom) > limits.LINKS:
        findings.problem(f"{bom.source.name}: it has over {limits.LINKS:,} links. Split the network.")
    if not all(complete) or not 0 < len(items) <= limits.ITEMS or (bom is not None and len(bom) > limits.LINKS):
        findings.raise_problems()
    ids = items.ids("item")
    repeated = ids.duplicated() & (ids != "")
    items.refuse("item", repeated, lambda v: f"item '{v}' is listed again. Keep one row for each item.")
    return Table(items.frame[(~repeated & (ids != "")).to_numpy()], items.source, findings)


def build_structure(bom: Table | None, ids: pd.Index) -> tuple[sparse.csr_array, np.ndarray]:
    size = len(ids)
    if bom is None:
        return sparse.csr_array((size, size)), np.zeros(size, dtype=int)
    findings, name = bom.findings, bom.source.name
    parent, component = bom.positions("parent", ids), bom.positions("component", ids)
    quantity = bom.numbers("quantity")
    if not len(bom):
        findings.notice(f"{name}: there are no links, so every item stands alone.")
    if blank := int((~bom.given("quantity")).sum()):
        findings.notice(f"{name}: no quantity on {counted(blank, 'line')}; taken as 1.")
    if zero := int((quantity == 0).sum()):
        findings.notice(f"{name}: left out {counted(zero, 'line')} with quantity 0.")
    keep = (parent >= 0) & (component >= 0) & (quantity != 0)
    where = component[keep].astype(np.int32), parent[keep].astype(np.int32)
    matrix = sparse.csr_array((np.nan_to_num(quantity[keep], nan=1), where), shape=(size, size))
    if repeats := int(keep.sum()) - matrix.nnz:
        findings.notice(f"{name}: {counted(repeats, 'repeated line')} under the same parent added up.")
    layer = graph.find_layers(matrix, limits.LAYERS)
    if (layer < 0).any():
        if loop := graph.find_loop(matrix):
            row = bom.frame.index[(parent == loop[-2]) & (component == loop[-1])][0]
            findings.problem(
                f"{bom.source.at(row, 'component')}: the BOM has a loop: {' -> '.join(ids[loop])}. "
                "Remove one of those links."
            )
        else:
            findings.problem(f"{name}: the BOM is over {limits.LAYERS:,} layers deep. Merge some stages.")
    return matrix, layer


def _lead_times(items: Table, ids: pd.Index, tables: LeadTimeTables) -> dict[str, Any]:
    notice = items.findings.notice
    lead = items.numbers("lead_time", required=True)
    std, service = (np.nan_to_num(items.numbers(name)) for name in ("lead_time_std", "service_time"))
    for name, values in (("lead_time", lead), ("lead_time_std", std), ("service_time", service)):
        items.refuse(
            name,
            values > limits.LEAD_TIME,
            lambda v: f"{v} is above the limit of {limits.LEAD_TIME:,} periods. Correct it, or use a longer period.",
        )
    lead, service = (np.minimum(np.nan_to_num(values), limits.LEAD_TIME) for values in (lead, service))
    whole_lead, whole_service = np.ceil(lead - _ROUNDING), np.floor(service + _ROUNDING)
    if rounded := int((whole_lead - lead > _ROUNDING).sum()):
        drawn = "; a random one is drawn around its unrounded mean" if std.any() else ""
        notice(f"{counted(rounded, 'fractional lead time')} rounded up to whole periods{drawn}.")
    if rounded := int((service - whole_service > _ROUNDING).sum()):
        notice(f"{counted(rounded, 'fractional service time')} rounded down to whole periods.")
    by_position = _lead_time_tables(items.findings, ids, tables)
    if (idle := (whole_lead == 0) & (std > 0) & ~np.isin(np.arange(len(ids)), list(by_position))).any():
        notice(f"A lead time of 0 stays 0: lead_time_std is not used for {some(ids[idle])}.")
    std[idle] = 0
    for position, (values, odds) in by_position.items():
        std[position] = std[position] or np.sqrt(odds @ (values - odds @ values) ** 2)
    return {
        "lead_time": whole_lead.astype(int),
        "lead_time_mean": lead,
        "lead_time_std": std,
        "lead_time_tables": by_position,
        "service_time": whole_service.astype(int),
    }


def _lead_time_tables(
    findings: Findings, ids: pd.Index, tables: LeadTimeTables
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    checked = {}
    for item, table in tables.items():
        values, odds = (np.asarray(part, dtype=float) for part in table)
        if str(item) not in ids:
            findings.problem(f"There is a lead-time table for the unknown item '{item}'. Correct the id.")
        elif not (
            values.shape == odds.shape
            and ((values >= 0) & (values <= limits.LEAD_TIME) & (odds >= 0)).all()
            and abs(odds.sum() - 1) < 0.02
        ):
            findings.problem(
                f"The lead-time table of item '{item}' is unusable. Give lead times from 0 to "
                f"{limits.LEAD_TIME:,}, each with its odds, and odds that add up to 1."
            )
        else:
            checked[ids.get_loc(str(item))] = np.ceil(values - _ROUNDING).astype(int), odds / odds.sum()
    return checked


def _shares(items: Table, column: str, default: float | None) -> np.ndarray:
    share = items.numbers(column)
    bad = (share == 0) | (share >= 1)
    items.refuse(column, bad, lambda v: f"{v} is not between 0 and 1. Enter a share such as 0.95 or 95%.")
    share[bad] = np.nan
    return share if default is None else np.where(np.isnan(share), default, share)


def _costs(items: Table, ids: pd.Index, has_demand: np.ndarray, defaults: Defaults) -> dict[str, Any]:
    notice = items.findings.notice
    unit, holding, stockout = (items.numbers(name) for name in ("unit_cost", "holding_cost", "stockout_cost"))
    items.refuse(
        "holding_cost" if "holding_cost" in items else "unit_cost",
        ~items.given("holding_cost") & ~items.given("unit_cost"),
        lambda v: f"item '{v}' has no cost. Enter a holding_cost or a unit_cost.",
        ids,
    )
    if (derived := np.isnan(holding)).any():
        rate, periods = defaults.holding_rate or 0.25, defaults.periods_per_year or 365
        holding = np.where(derived, unit * rate / periods, holding)
        notice(
            f"Holding cost of {counted(int(derived.sum()), 'item')} = unit cost x {rate:g} a year "
            f"/ {periods:g} periods a year (--holding-rate, --periods-per-year)."
        )
    level = _shares(items, "service_level", defaults.service_level)
    target = _shares(items, "fill_rate_target", defaults.fill_rate)
    priced = items.given("stockout_cost") | items.given("service_level") | items.given("fill_rate_target")
    items.refuse(
        "stockout_cost",
        has_demand & ~priced & np.isnan(level) & np.isnan(target),
        lambda v: (
            f"item '{v}' has demand but no stockout cost. Enter a stockout_cost, service_level or "
            "fill_rate_target, or pass --service-level 0.95 or --fill-rate 0.98."
        ),
        ids,
    )
    if (both := has_demand & ~np.isnan(stockout) & items.given("service_level")).any():
        notice(f"stockout_cost is used in place of service_level for {some(ids[both])}.")
    if (from_level := has_demand & np.isnan(stockout) & ~np.isnan(level)).any():
        stockout = np.where(from_level, holding * level / (1 - level), stockout)
        notice(
            f"Stockout cost of {counted(int(from_level.sum()), 'item')} = holding cost x service level "
            "/ (1 - service level)."
        )
    if (free := has_demand & (stockout == 0) & np.isnan(target)).any():
        notice(f"Running out of {some(ids[free])} costs nothing, so no stock is held for that demand.")
    if (idle := ~has_demand & items.given("fill_rate_target")).any():
        notice(f"fill_rate_target has no effect without outside demand: {some(ids[idle])}.")
    return {
        "unit_cost": unit,
        "holding_cost": holding,
        "stockout_cost": np.nan_to_num(stockout),
        "fill_rate_target": np.where(has_demand, target, np.nan),
    }


def _stock_fields(items: Table, ids: pd.Index, has_demand: np.ndarray) -> dict[str, Any]:
    notice = items.findings.notice
    low, high = (
        np.nan_to_num(items.numbers("min_stock")),
        np.nan_to_num(items.numbers("max_stock"), nan=np.inf),
    )
    items.refuse("min_stock", low > high, lambda v: f"{v} is above max_stock. Lower it, or raise max_stock.")
    today, initial = items.numbers("base_stock"), items.numbers("initial_inventory", signed=True)
    if 0 < (blank := int(np.isnan(today).sum())) < len(ids):
        notice(f"Today's base_stock is blank for {counted(blank, 'item')}; taken as 0.")
        today = np.nan_to_num(today)
    if 0 < (blank := int(np.isnan(initial).sum())) < len(ids):
        notice(f"initial_inventory is blank for {counted(blank, 'item')}; each starts at its base-stock level.")
    lost = items.flags("lost_sales")
    if (idle := lost & ~has_demand).any():
        notice(f"lost_sales has no effect without outside demand: {some(ids[idle])}.")
    return {
        "min_stock": low,
        "max_stock": high,
        "base_stock": today,
        "initial_inventory": initial,
        "capacity": np.nan_to_num(items.numbers("capacity"), nan=np.inf),
        "lost_sales": lost & has_demand,
        "description": items.text("description").to_numpy(object),
    }


def _notice_load(findings: Findings, ids: pd.Index, load: np.ndarray, capacity: np.ndarray) -> None:
    if (unused := load == 0).any():
        findings.notice(f"No demand reaches {counted(int(unused.sum()), 'item')} ({some(ids[unused])}).")
    if (overloaded := load > capacity).any():
        findings.notice(
            f"Warning: mean load exceeds capacity at {some(ids[overloaded])}. The queue there grows "
            "without end, so the result depends on the horizon."
        )
