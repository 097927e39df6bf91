"""A result as a planner reads it: the columns of base_stock.csv."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..network.core import Network
from ..network.policy import NETTING, OWN_COLUMNS, SWITCHES, WHOLE_NETTING, terms_of

if TYPE_CHECKING:
    from .causes import Causes
    from .replay import Replay
    from .results import SimulationResult


def item_table(
    result: SimulationResult,
    *,
    promised: SimulationResult | None = None,
    replay: Replay | None = None,
    causes: Causes | None = None,
    gradient: pd.Series | None = None,
    change_from_plan: pd.Series | None = None,
) -> pd.DataFrame:
    """One row an item. Columns that apply to no item are left out."""
    network, levels = result.network, result.base_stock
    mean = np.where(network.exploded_mean > 0, network.exploded_mean, np.nan)
    columns = {
        "base_stock": levels,
        **_lot_columns(result),
        "safety_stock": result.safety_stock,
        "planning": pd.Series(np.where(levels > 0, "to stock", "to order"), network.items, "str"),
        **_term_columns(result),
        "periods_of_cover": levels / mean,
        **{name: getattr(result, name) for name in ("on_hand", "backlog", "fill_rate")},
        "promised_fill_rate": promised.fill_rate if promised else np.nan,
        "replay_fill_rate": replay.simulation.fill_rate if replay else np.nan,
        "periods_with_demand": _periods_with_demand(network),
        "fill_rate_target": network.fill_rate_target,
        **{name: getattr(result, name) for name in ("holding_cost", "stockout_cost", "utilization")},
        "order_cost": result.order_cost if network.order_cost.any() else np.nan,
        "lost_sales": result.lost_sales.where(network.lost_sales),
        "inventory_value": result.on_hand * network.unit_cost,
        "change_from_today": levels - network.base_stock,
        "change_from_plan": np.nan if change_from_plan is None else change_from_plan,
        "opening_stock_periods": network.initial_inventory / mean,
        **_cause_columns(causes),
        "gradient": np.nan if gradient is None else gradient,
        "description": pd.Series(network.description, network.items, dtype="str").replace("", None),
    }
    table = pd.DataFrame(columns, index=network.items)
    return table[[name for name in table if name == "fill_rate" or table[name].notna().any()]]


def _periods_with_demand(network: Network) -> np.ndarray:
    """In the history: how many orders an item's figures rest on, counting those of one period as one."""
    count = np.full(len(network), np.nan)
    if network.history is not None:
        count[network.history.items] = (network.history.usable > 0).sum(axis=0)
    return count


def _cause_columns(causes: Causes | None) -> dict[str, pd.Series]:
    if causes is None:
        return {}
    columns = {"lead_time_saving": causes.lead_time_saving}
    if (table := causes.held_up_by) is not None:
        columns["held_up_by"] = table.drop_duplicates("product").set_index("product")["part"].astype("str")
    return columns


def _term_columns(result: SimulationResult) -> dict[str, Any]:
    """What the plan is run under, so that it reads back whole."""
    terms = terms_of(result.base_stock, result.network)
    columns: dict[str, Any] = {ours: terms.columns[name] for ours, name in OWN_COLUMNS.items() if name in terms.columns}
    columns |= {name: columns[name].map({1: "yes", 0: "no"}) for name in SWITCHES if name in columns}
    return columns | ({"order_rule": WHOLE_NETTING if terms.integer else NETTING} if terms.mrp else {})


def _lot_columns(result: SimulationResult) -> dict[str, Any]:
    network = result.network
    point = result.base_stock
    if network.lots is None or result.min_max_gap is None or result.orders_placed is None:
        return {"reorder_point": point}
    gap = result.min_max_gap.where(network.orders_in_lots)
    fills_up = (gap > 0) | (network.min_order + network.order_multiple == 0)
    between_reviews = network.exploded_mean * (network.review_period - 1) / 2
    cycle = network.lots.cycles(result.min_max_gap.to_numpy()).mean_excess + between_reviews
    return {
        "reorder_point": point,
        "order_up_to": (point + gap).where(fills_up),
        "min_max_gap": gap,
        "orders_per_year": result.orders_placed * network.periods_per_year,
        "cycle_stock": np.minimum(cycle, result.on_hand),
    }
