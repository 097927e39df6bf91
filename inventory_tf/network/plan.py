"""A plan: its levels, and all that they mean. Only this module reads and writes a Series' `attrs`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, counted, some
from ..notices import warning
from ..table import as_text
from .sites import node_ids
from .textbook import usual_requirement

AnyNetwork = Any  # a `Network`, whose own levels are plans too
GAP = "min_max_gap"
NETTING, WHOLE_NETTING = "netting", "netting in whole units"  # the values of `order_rule`
CONSTANT, FORECAST, FOLLOWING = LEVEL_RULES = "constant", "follow the forecast", "follow demand"
# The columns of a plan that stand in for the network's.
SWITCHES = ("whole_lots", "at_or_below")
OWN_COLUMNS = {name: name for name in SWITCHES} | {"erp_min_order": "min_order", "erp_order_multiple": "order_multiple"}
_YES_OR_NO = {"yes": 1.0, "no": 0.0, 1: 1.0, 0: 0.0}


class _Gaps(dict[str, float]):
    def __deepcopy__(self, _: Any) -> _Gaps:
        return self  # pandas copies `attrs` in every operation


class _Attached(_Gaps):
    """An empty dict, as Parquet saves `attrs` as JSON."""

    plan: Plan

    def __eq__(self, other: object) -> bool:
        return self is other  # pandas keeps the `attrs` of what it joins if they are equal


@dataclass(frozen=True, eq=False)
class OrderPolicy:
    """What levels are run under, beyond what the network says."""

    mrp: bool = False
    integer: bool = False
    level_rule: str = ""  # one of LEVEL_RULES where there was a forecast
    lots: Mapping[str, pd.Series] = field(default_factory=dict)  # by the network's name; NaN keeps its value
    lead_time_demand: pd.Series | None = None  # what the levels hold beside their safety stocks, if that is known

    @staticmethod
    def under(network: AnyNetwork, mrp: bool, integer: bool, constant: bool) -> OrderPolicy:
        """Of a plan for this network."""
        names = list(network.lots_today or ())
        if network.starts_whole_lots.any():
            names.append("whole_lots")
        if network.at_or_below.any():
            names.append("at_or_below")
        level_rule = ""
        if network.forecast is not None:
            level_rule = CONSTANT if constant else FORECAST if network.smoothing is None else FOLLOWING
        lots = {name: pd.Series(getattr(network, name), network.items) for name in names}
        demand = pd.Series(usual_requirement(network, integer and mrp), network.items)
        return OrderPolicy(mrp, integer, level_rule, lots, demand)

    def options_for(self, network: AnyNetwork) -> dict[str, bool]:
        """The switches of a simulator that runs the policy, as far as this network has what they need."""
        has_history = network.smoothing is None and (network.demand_distribution == "history").any()
        switches = {
            "mrp": self.mrp,
            "integer": self.integer,
            "constant_levels": self.level_rule == CONSTANT and network.forecast is not None,
            "follow_demand": self.level_rule == FOLLOWING and network.forecast is None and has_history,
        }
        return {name: True for name, is_on in switches.items() if is_on}

    def applied_to(self, network: AnyNetwork) -> AnyNetwork:
        """With the policy's lots; the network itself if they change nothing."""
        changes = {}
        for name, column in self.lots.items():
            own = getattr(network, name)
            values = _or_else(column, network, own)
            if not np.array_equal(values, own, equal_nan=True):
                changes[name] = values
        return with_lots(network, **changes) if changes else network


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
    made. `flags` are the reading options that its figures rest on, such as `period`.

    >>> import inventory_tf as itf
    >>> plan = itf.optimize("example:template", fill_rate=0.9, mrp=True, steps=20).plan
    >>> plan.policy.mrp, float(plan.goal.targets.max()), plan.flags
    (True, 0.9, {'fill_rate': 0.9})
    """

    levels: pd.Series
    gaps: pd.Series | None = None
    policy: OrderPolicy = OrderPolicy()
    goal: Goal | None = None
    flags: Mapping[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()  # from reading it
    by_month: pd.DataFrame | None = None  # [item, month from 1]: under netting, the safety stocks of seasonal items

    def __repr__(self) -> str:
        return f"Plan({counted(len(self.levels), 'item')})"

    @staticmethod
    def on(network: AnyNetwork, levels: np.ndarray, gap: np.ndarray | None, **rest: Any) -> Plan:
        """From arrays in the order of the network's items."""
        gaps = None if gap is None else pd.Series(gap, network.items)[network.orders_in_lots]
        return Plan(pd.Series(levels, network.items), gaps, **rest)

    @staticmethod
    def within(given: Any) -> Plan | None:
        """The plan that a result holds, or that a Series of this package carries."""
        while not isinstance(given, pd.Series | pd.DataFrame) and hasattr(given, "plan"):
            given = given.plan
        if isinstance(given, pd.Series):
            given = getattr(given.attrs.get("plan"), "plan", None)
        return given if isinstance(given, Plan) else None

    @staticmethod
    def of(given: Any, network: AnyNetwork) -> Plan:
        """From a plan, a result, a data frame like base_stock.csv, levels by item, or an array."""
        if isinstance(given, pd.DataFrame) and "base_stock" in given:
            return Plan.from_frame(_by_node(given, network))
        plan = Plan.within(given)
        if plan is not None and not isinstance(given, pd.Series):
            return plan
        levels = _by_node(pd.Series(given), network) if isinstance(given, pd.Series | Mapping) else None
        try:
            values = np.asarray(given if levels is None else levels, dtype=float)
        except (TypeError, ValueError):
            raise InputError("The levels are not all numbers. Give one number for each item.") from None
        if levels is None and values.shape != (len(network),):
            raise InputError(f"The levels have shape {values.shape}. Give one for each of {len(network):,} items.")
        levels = pd.Series(values, network.items if levels is None else levels.index)
        gaps = getattr(given, "attrs", {}).get(GAP)
        if plan is None and gaps is None:
            return Plan(levels, notices=_signs_of_loss(levels, network))
        gaps = None if gaps is None else _by_node(pd.Series(gaps, dtype=float), network)
        return replace(plan or Plan(levels), levels=levels, gaps=gaps)

    @staticmethod
    def from_frame(frame: pd.DataFrame) -> Plan:
        """From the columns of base_stock.csv, by the network's ids. `columns` writes them."""
        rules = set(frame.get("order_rule", ())) & {NETTING, WHOLE_NETTING}
        level_rules = set(frame.get("level_rule", ())) & set(LEVEL_RULES)
        lots = {name: frame[ours] for ours, name in OWN_COLUMNS.items() if ours in frame}
        lots |= {name: lots[name].map(_YES_OR_NO) for name in SWITCHES if name in lots}
        policy = OrderPolicy(
            mrp=bool(rules),
            integer=WHOLE_NETTING in rules or ("whole_units" in frame and frame["whole_units"].map(_YES_OR_NO).any()),
            level_rule=min(level_rules, default=""),
            lots=lots,
            lead_time_demand=frame["base_stock"] - frame["safety_stock"] if "safety_stock" in frame else None,
        )
        aims = frame.reindex(columns=["fill_rate_target", "stockout_price"])
        goal = Goal(aims["fill_rate_target"], aims["stockout_price"]) if aims.notna().any(axis=None) else None
        return Plan(frame["base_stock"], frame.get(GAP), policy, goal)

    def columns(self) -> dict[str, Any]:
        """Those that let base_stock.csv read back whole, beside its levels, gaps and targets."""
        policy = self.policy
        columns: dict[str, Any] = {ours: policy.lots[name] for ours, name in OWN_COLUMNS.items() if name in policy.lots}
        columns |= {name: columns[name].map({1: "yes", 0: "no"}) for name in SWITCHES if name in columns}
        if policy.mrp:
            columns["order_rule"] = WHOLE_NETTING if policy.integer else NETTING
        return columns | {
            "level_rule": policy.level_rule or None,
            "whole_units": "yes" if policy.integer else None,
            "lead_time_demand": policy.lead_time_demand,
            "stockout_price": None if self.goal is None else self.goal.prices,
        }

    @property
    def base_stock(self) -> pd.Series:
        """The levels, with the rest of the plan in their `attrs`."""
        series = self.levels.rename("base_stock")
        series.attrs = {"plan": _Attached()}
        series.attrs["plan"].plan = self
        if self.gaps is not None:
            series.attrs[GAP] = _Gaps(self.gaps.dropna().to_dict())
        if self.notices:
            series.attrs["notices"] = self.notices
        return series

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
        if (bad := ~np.isfinite(values) | (values < 0)).any():
            raise InputError(f"The level of {some(network.items[bad])} is negative or not finite. Give 0 or more.")
        return values

    def gaps_in(self, network: AnyNetwork) -> np.ndarray:
        """Where the plan has none, the network's or 0."""
        gap = _or_else(self.gaps, network, network.min_max_gap)
        if (bad := (gap < 0) | np.isinf(gap)).any():
            raise InputError(f"The {GAP} of {some(network.items[bad])} is negative or not finite. Give 0 or more.")
        return np.nan_to_num(gap)

    def applied_to(self, network: AnyNetwork) -> tuple[AnyNetwork, list[str]]:
        """The network with the plan's lots, and its targets where items have none; and what to tell the user."""
        gap = self.gaps_in(network)
        network = self.policy.applied_to(network)
        if (added := (gap > 0) & ~network.orders_in_lots).any():
            network = replace(network, min_max_gap=np.where(added, gap, network.min_max_gap))
        if self.goal is None:
            return network, []
        own = network.fill_rate_target
        planned = np.where(network.demand_mean > 0, _or_else(self.goal.targets, network, own), own)
        notices: list[str] = []
        if (taken := np.isnan(own) & ~np.isnan(planned)).any():
            notices.append(f"The fill-rate targets of {counted(int(taken.sum()), 'item')} are those of the plan.")
        if (other := abs(own - planned) > 1e-9).any():
            text = f"the plan was made for other fill-rate targets of {some(network.items[other])}."
            notices.append(warning(f"{text} Drop --fill-rate, or make a plan for the new ones."))
        return replace(network, fill_rate_target=np.where(taken, planned, own)), notices

    def with_pins(self, network: AnyNetwork) -> tuple[Plan, list[str]]:
        """With the levels that the planner has pinned since, and what to tell them."""
        if not network.is_pinned.any():
            return self, []
        usual, own = usual_requirement(network, self.policy.integer), self.levels_in(network)
        then = _or_else(self.policy.lead_time_demand, network, usual) if self.policy.mrp else usual
        pinned = network.pinned_levels(usual) + (then - usual) * self.policy.mrp
        if not (moved := abs(pinned - own) > 1e-6 * (1 + own)).any():
            return self, []
        text = (
            f"The overrides pin {some(network.items[moved])} elsewhere than the plan; the other levels stay as planned."
        )
        return replace(self, levels=pd.Series(np.where(moved, pinned, own), network.items)), [text]

    def prices_in(self, network: AnyNetwork) -> np.ndarray:
        """NaN where the plan has none, or was made for another target."""
        unknown = np.full(len(network), np.nan)
        if self.goal is None:
            return unknown
        same = np.isclose(_or_else(self.goal.targets, network, unknown), network.fill_rate_target, equal_nan=True)
        return np.where(same, _or_else(self.goal.prices, network, unknown), np.nan)


def with_lots(network: AnyNetwork, **changes: np.ndarray) -> AnyNetwork:
    """The network under another lot rule. Today's levels keep theirs."""
    before = {name: getattr(network, name) for name in ("min_order", "order_multiple") if name in changes}
    return replace(network, **changes, lots_today=before | dict(network.lots_today or {}) or None)


def _or_else(column: pd.Series | None, network: AnyNetwork, otherwise: np.ndarray) -> np.ndarray:
    if column is None:
        return otherwise
    values = column.reindex(network.items).to_numpy(float)
    return np.where(np.isnan(values), otherwise, values)


def _by_node(levels: Any, network: AnyNetwork) -> Any:
    """A Series or data frame that names items and sites, in its index or in columns, indexed by the nodes' ids."""
    if isinstance(levels, pd.DataFrame) and "item" in levels:
        levels = levels.set_index([name for name in ("item", "site") if name in levels])
    if levels.index.nlevels != 2:
        return levels.set_axis(levels.index.astype(str))
    item, site = (as_text(levels.index.get_level_values(k).to_series()).reset_index(drop=True) for k in (0, 1))
    return levels.set_axis(item if network.nodes is None else node_ids(item, site))


def _signs_of_loss(levels: pd.Series, network: AnyNetwork) -> tuple[str, ...]:
    """Warns of bare numbers that seem to be what is left of a plan."""
    remedy = "Pass the result itself, its plan or its folder: pd.Series() and to_dict() keep only the numbers."
    if network.gap_is_open.any():
        items = some(network.items[network.gap_is_open])
        return (warning(f"the levels come without the {GAP} of {items}, which is taken as 0. {remedy}"),)
    netting_matters = network.forecast is not None or (network.made & network.orders_in_lots).any()
    if not netting_matters or not levels.index.is_unique:
        return ()
    values = levels.reindex(network.items).to_numpy()
    for integer in (False, True):
        safety = (values - usual_requirement(network, integer))[values > 0]
        if (safety >= 0).all() and (safety == 0).any():
            return (warning(f"the levels look like those of an MRP plan, and come without its order rule. {remedy}"),)
    return ()
