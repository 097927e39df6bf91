"""A plan: what was decided, and what that amounts to on today's network.

It holds safety stocks, chosen lots, a goal and switches. Lead times, demand, minimums and limits are the network's.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, counted, some
from ..notices import Remedy, Topic, warning
from ..table import as_text
from .columns import ROUNDING
from .data import NetworkData
from .order_policy import GAP, REORDER_POINTS, AnyNetwork, Cells, OrderPolicy, or_else, with_lots
from .sites import node_ids
from .textbook import SAFETY_FACTOR, covering_levels, economic_cycles, mean_requirement

# Shares of lead-time demand within which a reorder point stays. That of a part is often just two whole lots of its
# parent, and the least bit less would hold up every second work order.
_DRIFT_UP = 0.02
_DRIFT_DOWN = 0.1
_MOST_GONE = 0.5  # of a plan's items; beyond, it is for another network
_SPREADSHEET_ROUNDING = 1e-6  # as a share of a number


@dataclass(frozen=True, eq=False)
class Goal:
    """What a plan was made for, beyond the network's costs. Both Series are by item, and NaN where it has none."""

    targets: pd.Series  # fill rates
    prices: pd.Series  # the stockout costs at which the levels are the cheapest way to the targets or the budget
    budget: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Levels by item with their `gaps`, the order `policy` that they were made under, and their `goal`.

    `result.plan` is one, and `read_plan` reads one back. Whatever takes levels takes a plan, and runs it as it was
    made: its safety stocks stay when demand or lead times change. `flags` are the reading options that its figures
    rest on, such as `period`, and `choices` the other options that a renewal keeps. `Plan(levels)` makes one of
    your own reorder points.

    >>> import inventory_tf as itf
    >>> plan = itf.optimize("example:template", fill_rate=0.9, mrp=True, steps=20).plan
    >>> plan.policy.mrp, float(plan.goal.targets.max()), plan.flags
    (True, 0.9, {'fill_rate': 0.9})
    """

    levels: pd.Series
    gaps: pd.Series | None = None
    policy: OrderPolicy = REORDER_POINTS
    goal: Goal | None = None
    flags: Mapping[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()  # from reading it
    by_month: pd.DataFrame | None = None  # [item, month from 1]: under netting, the safety stocks of seasonal items
    choices: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Plan({counted(len(self.levels), 'item')})"

    @staticmethod
    def on(network: NetworkData, levels: np.ndarray, gap: np.ndarray | None, **fields: Any) -> Plan:
        """From arrays in the order of the network's items."""
        gaps = None if gap is None else pd.Series(gap, network.items)[network.orders_in_lots]
        return Plan(pd.Series(levels, network.items), gaps, **fields)

    @staticmethod
    def within(given: object) -> Plan | None:
        """A plan itself, or the one that a result holds. A table's `plan` would be a column or an item."""
        while not isinstance(given, pd.Series | pd.DataFrame) and hasattr(given, "plan"):
            given = given.plan
        return given if isinstance(given, Plan) else None

    @staticmethod
    def of(given: object, network: NetworkData) -> Plan:
        """From a plan, a result or a data frame like base_stock.csv; without lots, also from bare numbers."""
        if isinstance(given, pd.DataFrame) and "base_stock" in given:
            return Plan.from_frame(_by_node(given, network))
        plan = Plan.within(given)
        if plan is None:
            plan = Plan(_as_series(given, network))
            if network.lots is not None:
                raise InputError(
                    "The network has lots, and bare numbers do not say by which rule and in which lots to order. Pass "
                    "the result, its plan or its folder. If they are reorder points of your own, pass Plan(levels)."
                )
        if plan.policy.lead_time_demand is not None:
            return plan
        gaps = None if plan.gaps is None else _as_series(plan.gaps, network)
        return replace(plan, levels=_as_series(plan.levels, network), gaps=gaps)

    @staticmethod
    def from_frame(frame: pd.DataFrame) -> Plan:
        """From the columns of base_stock.csv, by the network's ids. `columns` writes them."""
        aims = frame.reindex(columns=["fill_rate_target", "stockout_price"])
        goal = Goal(aims["fill_rate_target"], aims["stockout_price"]) if aims.notna().any(axis=None) else None
        return Plan(frame["base_stock"], frame.get(GAP), OrderPolicy.from_frame(frame), goal)

    def columns(self) -> dict[str, Cells]:
        """Those that let base_stock.csv read back whole, beside its levels, gaps and targets."""
        return self.policy.columns() | {"stockout_price": None if self.goal is None else self.goal.prices}

    @property
    def base_stock(self) -> pd.Series:
        """The levels alone."""
        return self.levels.rename("base_stock")

    def with_levels(self, levels: np.ndarray) -> Plan:
        """The same plan with other levels, which are in the order of its items."""
        return replace(self, levels=pd.Series(levels, self.levels.index))

    def levels_in(self, network: NetworkData) -> np.ndarray:
        """The levels as they were planned: checked, and in the order of the network's items."""
        levels = self.levels
        if not levels.index.equals(network.items):
            faults = {
                "repeat": levels.index[levels.index.duplicated()],
                "name the unknown": levels.index.difference(network.items),
                "leave out": network.items.difference(levels.index),
            }
            for fault, names in faults.items():
                if len(names):
                    raise InputError(f"The levels {fault} {some(names)}. Give each item of the network once.")
            levels = levels.reindex(network.items)
        values = levels.to_numpy(float)
        is_bad = ~np.isfinite(values) | (values < 0)
        if is_bad.any():
            raise InputError(f"The level of {some(network.items[is_bad])} is negative or not finite. Give 0 or more.")
        return values

    def levels_today(self, network: NetworkData) -> np.ndarray:
        """Each safety stock on top of today's lead-time demand. An item that is made to order stays so.

        A level of 50 that was planned for a lead-time demand of 40 becomes 70 when that has grown to 60.
        """
        levels = self.levels_in(network)
        if self.policy.lead_time_demand is None:
            return levels
        requirement = mean_requirement(network)
        when_planned = or_else(self.policy.lead_time_demand, network, requirement)
        change = requirement - _whole_where(network.in_whole_units, when_planned)
        has_changed = abs(change) > _SPREADSHEET_ROUNDING * requirement
        is_made_to_order = (levels == 0) & ((when_planned > 0) | (not self.policy.mrp))
        return np.where(has_changed & ~is_made_to_order, np.maximum(0, levels + change), levels)

    def gaps_in(self, network: NetworkData) -> np.ndarray:
        """Those that the plan chose; elsewhere the network's, or 0."""
        gap = or_else(self.gaps, network, network.min_max_gap)
        gap = np.where(self.policy.has_other_lots(network), network.min_max_gap, gap)
        bad = (gap < 0) | np.isinf(gap)
        if bad.any():
            raise InputError(f"The {GAP} of {some(network.items[bad])} is negative or not finite. Give 0 or more.")
        return np.nan_to_num(gap)

    def for_items_of(self, network: NetworkData) -> Plan:
        """Without the items that have gone, and with no stock of those that nothing needs any more.

        New ones, and those that had no use before, get a textbook safety stock until the plan is renewed.
        """
        if self.policy.lead_time_demand is None or not self.levels.index.is_unique:
            return self
        levels = self.levels.reindex(network.items).to_numpy(float)
        when_planned = or_else(self.policy.lead_time_demand, network, np.nan)
        has_ended = (when_planned > 0) & (network.exploded_mean == 0)
        has_begun = (when_planned == 0) & (levels == 0) & (network.lead_time_demand > 0)
        is_new = np.isnan(levels) | has_begun
        if self.levels.index.equals(network.items) and not (is_new | has_ended).any():
            return self
        is_gone = ~self.levels.index.isin(network.items)
        if is_gone.mean() >= _MOST_GONE:
            return self

        cycles = economic_cycles(network)
        lots = None if self.policy.mrp else cycles  # netting provides for the lots itself
        textbook = covering_levels(network, network.cover_time, SAFETY_FACTOR, lots, network.lead_time_std)
        safety_stock = textbook - network.lead_time_demand
        safety_stock = np.where(network.in_pieces, np.ceil(safety_stock - ROUNDING), safety_stock)
        requirement = _whole_where(network.in_pieces, network.lead_time_demand)
        levels = np.where(has_ended, 0, levels)
        levels = np.where(is_new, np.maximum(0, requirement + safety_stock), levels)
        lead_time_demand = np.where(is_new | has_ended, requirement, when_planned)
        gaps = self.gaps
        if cycles is not None:
            gaps = pd.Series(np.where(is_new, cycles.gap, or_else(gaps, network, np.nan)), network.items)

        notices = list(self.notices)
        if is_new.any():
            text = f"The plan lacks {counted(int(is_new.sum()), 'new item')} ({some(network.items[is_new])})."
            notices.append(f"{text} They get a textbook safety stock until it is renewed.")
        return replace(
            self,
            levels=pd.Series(levels, network.items),
            gaps=gaps,
            policy=replace(self.policy, lead_time_demand=pd.Series(lead_time_demand, network.items)),
            notices=tuple(notices),
        )

    def applied_to(self, network: AnyNetwork) -> tuple[AnyNetwork, list[str]]:
        """The network with the plan's lots, and its targets where items have none; and what to tell the user."""
        gap = self.gaps_in(network)
        network = self.policy.applied_to(network)
        gets_lots = (gap > 0) & ~network.orders_in_lots
        if gets_lots.any():
            network = with_lots(network, min_max_gap=np.where(gets_lots, gap, network.min_max_gap))
        if self.goal is None:
            return network, []

        targets = network.fill_rate_target
        planned = np.where(network.demand_mean > 0, or_else(self.goal.targets, network, targets), targets)
        notices: list[str] = []
        is_taken = np.isnan(targets) & ~np.isnan(planned)
        if is_taken.any():
            notices.append(f"The fill-rate targets of {counted(int(is_taken.sum()), 'item')} are those of the plan.")
        differs = abs(targets - planned) > ROUNDING
        if differs.any():
            text = f"the plan was made for other fill-rate targets of {some(network.items[differs])}."
            notices.append(warning(text, Topic.PLAN, Remedy("fill_rate", "Drop the new ones, or make a plan for them")))
        return replace(network, fill_rate_target=np.where(is_taken, planned, targets)), notices

    def as_of_today(self, network: NetworkData) -> tuple[Plan, list[str]]:
        """On the network's lead-time demand, within its limits and with its pins; and what to tell the user."""
        levels = self.levels_today(network)
        requirement = mean_requirement(network)
        policy = self.policy
        if not policy.mrp:
            planned = self.levels_in(network)
            is_a_drift = (levels - planned <= _DRIFT_UP * requirement) & (planned - levels <= _DRIFT_DOWN * requirement)
            levels = np.where(is_a_drift, planned, levels)

        notices = []
        if policy.lead_time_demand is not None:  # levels that the user wrote are run as they are
            policy = replace(policy, lead_time_demand=pd.Series(requirement, network.items))
            highest = np.maximum(network.max_stock, requirement) if policy.mrp else network.max_stock
            allowed = np.where(network.is_pinned, levels, np.clip(levels, network.min_stock, highest))
            is_moved = _differ(allowed, levels)
            if is_moved.any():
                notices.append(f"min_stock and max_stock move the planned level of {some(network.items[is_moved])}.")
                levels = np.where(is_moved, allowed, levels)

        pinned = network.pinned_levels(requirement)
        is_moved = _differ(pinned, levels)
        if is_moved.any():
            text = f"The overrides pin {some(network.items[is_moved])} elsewhere than the plan"
            notices.append(f"{text}; the other levels stay as planned.")
            levels = np.where(is_moved, pinned, levels)
        return replace(self, levels=pd.Series(levels, network.items), policy=policy), notices

    def prices_in(self, network: NetworkData) -> np.ndarray:
        """The goal's prices. NaN where the plan has none, or was made for another target."""
        if self.goal is None:
            return np.full(len(network), np.nan)
        planned_targets = or_else(self.goal.targets, network, np.nan)
        is_same = np.isclose(planned_targets, network.fill_rate_target, equal_nan=True)
        return np.where(is_same, or_else(self.goal.prices, network, np.nan), np.nan)


def _whole_where(is_whole: np.ndarray, quantity: np.ndarray) -> np.ndarray:
    """Rounded up for the items that are kept whole."""
    return np.where(is_whole, np.ceil(quantity * (1 - ROUNDING)), quantity)


def _differ(levels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """By more than a spreadsheet's rounding. False where the first is NaN."""
    return abs(levels - others) > _SPREADSHEET_ROUNDING * (1 + others)


def _as_series(given: object, network: NetworkData) -> pd.Series:
    """From numbers by item, or an array in the order of the items."""
    by_item = _by_node(pd.Series(given), network) if isinstance(given, pd.Series | Mapping) else None
    try:
        values = np.asarray(given if by_item is None else by_item, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The levels are not all numbers. Give one number for each item.") from None
    if by_item is None and values.shape != (len(network),):
        raise InputError(f"The levels have shape {values.shape}. Give one for each of {len(network):,} items.")
    return pd.Series(values, network.items if by_item is None else by_item.index)


def _by_node(levels: pd.Series | pd.DataFrame, network: NetworkData) -> pd.Series | pd.DataFrame:
    """A Series or data frame that names items and sites, in its index or in columns, indexed by the nodes' ids."""
    if isinstance(levels, pd.DataFrame) and "item" in levels:
        levels = levels.set_index([name for name in ("item", "site") if name in levels])
    if levels.index is network.items:
        return levels
    if levels.index.nlevels != 2:
        return levels.set_axis(levels.index.astype(str))
    item = as_text(pd.Series(levels.index.get_level_values(0)))
    site = as_text(pd.Series(levels.index.get_level_values(1)))
    return levels.set_axis(item if network.nodes is None else node_ids(item, site))
