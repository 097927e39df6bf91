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
from .order_policy import GAP, REORDER_POINTS, AnyNetwork, OrderPolicy, or_else, with_lots
from .sites import node_ids
from .textbook import SAFETY_FACTOR, covering_levels, economic_cycles, mean_requirement

# Shares of lead-time demand within which a reorder point stays. That of a part is often just two whole lots of its
# parent, and the least bit less would hold up every second work order.
_DRIFT_UP = 0.02
_DRIFT_DOWN = 0.1
_MOST_GONE = 0.5  # of a plan's items; beyond, it is for another network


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
    def on(network: AnyNetwork, levels: np.ndarray, gap: np.ndarray | None, **rest: Any) -> Plan:
        """From arrays in the order of the network's items."""
        gaps = None if gap is None else pd.Series(gap, network.items)[network.orders_in_lots]
        return Plan(pd.Series(levels, network.items), gaps, **rest)

    @staticmethod
    def within(given: Any) -> Plan | None:
        """A plan itself, or the one that a result holds."""
        while not isinstance(given, pd.Series | pd.DataFrame) and hasattr(given, "plan"):
            given = given.plan
        return given if isinstance(given, Plan) else None

    @staticmethod
    def of(given: Any, network: AnyNetwork) -> Plan:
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

    def columns(self) -> dict[str, Any]:
        """Those that let base_stock.csv read back whole, beside its levels, gaps and targets."""
        return self.policy.columns() | {"stockout_price": None if self.goal is None else self.goal.prices}

    @property
    def base_stock(self) -> pd.Series:
        """The levels alone."""
        return self.levels.rename("base_stock")

    def with_levels(self, levels: np.ndarray) -> Plan:
        """`levels` are in the order of the plan's own."""
        return replace(self, levels=pd.Series(levels, self.levels.index))

    def levels_in(self, network: AnyNetwork) -> np.ndarray:
        """Checked, and in the order of the network's items."""
        levels = self.levels
        if not levels.index.equals(network.items):
            for fault, names in (
                ("repeat", levels.index[levels.index.duplicated()]),
                ("name the unknown", levels.index.difference(network.items)),
                ("leave out", network.items.difference(levels.index)),
            ):
                if len(names):
                    raise InputError(f"The levels {fault} {some(names)}. Give each item of the network once.")
            levels = levels.reindex(network.items)
        values = levels.to_numpy(float)
        bad = ~np.isfinite(values) | (values < 0)
        if bad.any():
            raise InputError(f"The level of {some(network.items[bad])} is negative or not finite. Give 0 or more.")
        return values

    def levels_today(self, network: AnyNetwork) -> np.ndarray:
        """Each safety stock on top of the network's lead-time demand. An item that is made to order stays so."""
        levels = self.levels_in(network)
        if self.policy.lead_time_demand is None:
            return levels
        usual = mean_requirement(network)
        then = or_else(self.policy.lead_time_demand, network, usual)
        change = usual - np.where(network.in_whole_units, np.ceil(then * (1 - ROUNDING)), then)
        has_changed = abs(change) > 1e-6 * usual  # by more than a spreadsheet's rounding
        stays_to_order = (levels == 0) & ((then > 0) | (not self.policy.mrp))
        return np.where(has_changed & ~stays_to_order, np.maximum(0, levels + change), levels)

    def gaps_in(self, network: AnyNetwork) -> np.ndarray:
        """Those that the plan chose; elsewhere the network's, or 0."""
        gap = or_else(self.gaps, network, network.min_max_gap)
        gap = np.where(self.policy.has_other_lots(network), network.min_max_gap, gap)
        bad = (gap < 0) | np.isinf(gap)
        if bad.any():
            raise InputError(f"The {GAP} of {some(network.items[bad])} is negative or not finite. Give 0 or more.")
        return np.nan_to_num(gap)

    def for_items_of(self, network: AnyNetwork) -> Plan:
        """Without the items that have gone, and with no stock of those that nothing needs any more.

        New ones, and those that had no use before, get a textbook safety stock until the plan is renewed.
        """
        then = self.policy.lead_time_demand
        if then is None or not self.levels.index.is_unique:
            return self
        levels = self.levels.reindex(network.items).to_numpy(float)
        planned_use = or_else(then, network, np.nan)
        has_ended = (planned_use > 0) & (network.exploded_mean == 0)
        has_begun = (planned_use == 0) & (levels == 0) & (network.lead_time_demand > 0)
        if self.levels.index.equals(network.items) and not (np.isnan(levels) | has_ended | has_begun).any():
            return self
        is_gone = ~self.levels.index.isin(network.items)
        if is_gone.mean() >= _MOST_GONE:
            return self
        is_new = np.isnan(levels) | has_begun
        levels = np.where(has_ended, 0, levels)
        cycles = economic_cycles(network)
        lots = None if self.policy.mrp else cycles  # netting provides for the lots itself
        textbook = covering_levels(network, network.cover_time, SAFETY_FACTOR, lots, network.lead_time_std)
        safety = textbook - network.lead_time_demand
        safety = np.where(network.in_pieces, np.ceil(safety - ROUNDING), safety)
        usual = np.where(
            network.in_pieces, np.ceil(network.lead_time_demand * (1 - ROUNDING)), network.lead_time_demand
        )
        gaps = self.gaps
        if cycles is not None:
            gaps = pd.Series(np.where(is_new, cycles.gap, or_else(gaps, network, np.nan)), network.items)
        notices = list(self.notices)
        if is_new.any():
            text = f"The plan lacks {counted(int(is_new.sum()), 'new item')} ({some(network.items[is_new])})."
            notices.append(f"{text} They get a textbook safety stock until it is renewed.")
        then = pd.Series(np.where(is_new | has_ended, usual, planned_use), network.items)
        return replace(
            self,
            levels=pd.Series(np.where(is_new, np.maximum(0, usual + safety), levels), network.items),
            gaps=gaps,
            policy=replace(self.policy, lead_time_demand=then),
            notices=tuple(notices),
        )

    def applied_to(self, network: AnyNetwork) -> tuple[AnyNetwork, list[str]]:
        """The network with the plan's lots, and its targets where items have none; and what to tell the user."""
        gap = self.gaps_in(network)
        network = self.policy.applied_to(network)
        added = (gap > 0) & ~network.orders_in_lots
        if added.any():
            network = with_lots(network, min_max_gap=np.where(added, gap, network.min_max_gap))
        if self.goal is None:
            return network, []
        own = network.fill_rate_target
        planned = np.where(network.demand_mean > 0, or_else(self.goal.targets, network, own), own)
        notices: list[str] = []
        taken = np.isnan(own) & ~np.isnan(planned)
        if taken.any():
            notices.append(f"The fill-rate targets of {counted(int(taken.sum()), 'item')} are those of the plan.")
        other = abs(own - planned) > 1e-9
        if other.any():
            text = f"the plan was made for other fill-rate targets of {some(network.items[other])}."
            notices.append(warning(text, Topic.PLAN, Remedy("fill_rate", "Drop the new ones, or make a plan for them")))
        return replace(network, fill_rate_target=np.where(taken, planned, own)), notices

    def as_of_today(self, network: AnyNetwork) -> tuple[Plan, list[str]]:
        """On the network's lead-time demand, within its limits and with its pins; and what to tell the user."""
        levels = self.levels_today(network)
        usual = mean_requirement(network)
        policy = self.policy
        if not policy.mrp:
            planned = self.levels_in(network)
            is_a_drift = (levels - planned <= _DRIFT_UP * usual) & (planned - levels <= _DRIFT_DOWN * usual)
            levels = np.where(is_a_drift, planned, levels)
        notices = []
        if policy.lead_time_demand is not None:  # levels of the user's own are run as they are
            policy = replace(policy, lead_time_demand=pd.Series(usual, network.items))
            highest = np.maximum(network.max_stock, usual) if policy.mrp else network.max_stock
            allowed = np.where(network.is_pinned, levels, np.clip(levels, network.min_stock, highest))
            moved = _differ(allowed, levels)
            if moved.any():
                notices.append(f"min_stock and max_stock move the planned level of {some(network.items[moved])}.")
                levels = np.where(moved, allowed, levels)
        pinned = network.pinned_levels(usual)
        moved = _differ(pinned, levels)
        if moved.any():
            text = f"The overrides pin {some(network.items[moved])} elsewhere than the plan"
            notices.append(f"{text}; the other levels stay as planned.")
            levels = np.where(moved, pinned, levels)
        return replace(self, levels=pd.Series(levels, network.items), policy=policy), notices

    def prices_in(self, network: AnyNetwork) -> np.ndarray:
        """NaN where the plan has none, or was made for another target."""
        unknown = np.full(len(network), np.nan)
        if self.goal is None:
            return unknown
        same = np.isclose(or_else(self.goal.targets, network, unknown), network.fill_rate_target, equal_nan=True)
        return np.where(same, or_else(self.goal.prices, network, unknown), np.nan)


def _differ(levels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """False where the first is NaN."""
    return abs(levels - others) > 1e-6 * (1 + others)


def _as_series(given: Any, network: AnyNetwork) -> pd.Series:
    """From numbers by item, or an array in the order of the items."""
    by_item = _by_node(pd.Series(given), network) if isinstance(given, pd.Series | Mapping) else None
    try:
        values = np.asarray(given if by_item is None else by_item, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The levels are not all numbers. Give one number for each item.") from None
    if by_item is None and values.shape != (len(network),):
        raise InputError(f"The levels have shape {values.shape}. Give one for each of {len(network):,} items.")
    return pd.Series(values, network.items if by_item is None else by_item.index)


def _by_node(levels: Any, network: AnyNetwork) -> Any:
    """A Series or data frame that names items and sites, in its index or in columns, indexed by the nodes' ids."""
    if isinstance(levels, pd.DataFrame) and "item" in levels:
        levels = levels.set_index([name for name in ("item", "site") if name in levels])
    if levels.index is network.items:
        return levels
    if levels.index.nlevels != 2:
        return levels.set_axis(levels.index.astype(str))
    item, site = (as_text(levels.index.get_level_values(k).to_series()).reset_index(drop=True) for k in (0, 1))
    return levels.set_axis(item if network.nodes is None else node_ids(item, site))
