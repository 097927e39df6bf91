"""The rule under which a plan's levels are run, and the columns of base_stock.csv that hold it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from .data import NetworkData
from .textbook import mean_requirement

AnyNetwork = TypeVar("AnyNetwork", bound=NetworkData)
GAP = "min_max_gap"
NETTING = "netting"  # the value of `order_rule`
CONSTANT = "constant"
FORECAST = "follow the forecast"
FOLLOWING = "follow demand"
CONSTANT_FOLLOWING = "constant for the latest demand"
LEVEL_RULES = CONSTANT, FORECAST, FOLLOWING, CONSTANT_FOLLOWING
SWITCHES = ("whole_lots", "whole_units", "at_or_below")  # the columns that say yes or no
# The columns of a plan that stand in for the network's, and those that say what the network had then.
PLAN_LOT_COLUMNS = {"at_or_below": "at_or_below", "erp_min_order": "min_order", "erp_order_multiple": "order_multiple"}
GIVEN_COLUMNS = {f"given_{name}": name for name in ("min_order", "order_multiple", GAP)}
_YES_OR_NO = {"yes": 1.0, "no": 0.0, 1: 1.0, 0: 0.0}
_WORDS = {1: "yes", 0: "no"}
Cells: TypeAlias = pd.Series | str | int | None  # of one column: by item, the same for all items, or left out


@dataclass(frozen=True, eq=False)
class OrderPolicy:
    """What levels are run under, beyond what the network says. None is a switch that the plan leaves open."""

    mrp: bool | None = None
    whole_lots: bool | None = None  # whether it is for the shop floor, and not for the paper's model
    whole_units: pd.Series | None = None  # by item: 1 or 0
    level_rule: str = ""  # one of LEVEL_RULES where there was a forecast
    lots: Mapping[str, pd.Series] = field(default_factory=dict)  # by the network's name; NaN keeps its value
    given_lots: Mapping[str, pd.Series] = field(default_factory=dict)  # what those and the gaps were made from
    next_run: int = 1  # the periods between two runs, for which it provides
    lead_time_demand: pd.Series | None = None  # what the levels hold beside their safety stocks, if that is known

    @staticmethod
    def under(network: NetworkData, mrp: bool, on_floor: bool, constant: bool) -> OrderPolicy:
        """The policy of a plan for this network. A switch that has no bearing on it is left open."""

        def by_item(values: np.ndarray) -> pd.Series:
            return pd.Series(values, network.items, dtype=float)

        level_rule = ""
        if network.smoothing is not None:
            level_rule = CONSTANT_FOLLOWING if constant else FOLLOWING
        elif network.forecast is not None:
            level_rule = CONSTANT if constant else FORECAST
        given = dict(network.given_lots or {})
        lots = {name: by_item(getattr(network, name)) for name in given if name != GAP}
        if network.at_or_below.any():
            lots["at_or_below"] = by_item(network.at_or_below)
        if network.lots is not None:
            given[GAP] = np.nan_to_num(given.get(GAP, network.min_max_gap))
        has_pieces = network.in_whole_units.any() or network.in_pieces.any()
        return OrderPolicy(
            mrp=mrp,
            whole_lots=on_floor if on_floor or network.needs_floor else None,
            whole_units=by_item(network.in_whole_units) if has_pieces else None,
            level_rule=level_rule,
            lots=lots,
            given_lots={name: by_item(values) for name, values in given.items()},
            next_run=network.calendar.next_run if on_floor and network.calendar else 1,
            lead_time_demand=by_item(mean_requirement(network)),
        )

    @staticmethod
    def from_frame(frame: pd.DataFrame) -> OrderPolicy:
        """From the columns of base_stock.csv. A table without an order rule is one of reorder points."""
        frame = frame.assign(**{name: frame[name].map(_YES_OR_NO) for name in SWITCHES if name in frame})
        whole_lots = frame["whole_lots"].dropna() if "whole_lots" in frame else pd.Series()
        return OrderPolicy(
            mrp=NETTING in set(frame.get("order_rule", ())),
            whole_lots=bool(whole_lots.any()) if len(whole_lots) else None,
            whole_units=frame.get("whole_units"),
            level_rule=min(set(frame.get("level_rule", ())) & set(LEVEL_RULES), default=""),
            lots={name: frame[header] for header, name in PLAN_LOT_COLUMNS.items() if header in frame},
            given_lots={name: frame[header] for header, name in GIVEN_COLUMNS.items() if header in frame},
            next_run=int(frame["next_run"].fillna(1).max()) if "next_run" in frame else 1,
            lead_time_demand=frame["base_stock"] - frame["safety_stock"] if "safety_stock" in frame else None,
        )

    def columns(self) -> dict[str, Cells]:
        """The columns of base_stock.csv that hold the policy. None for one that it does not need."""
        columns: dict[str, Cells] = {header: self.lots.get(name) for header, name in PLAN_LOT_COLUMNS.items()}
        if "at_or_below" in self.lots:
            columns["at_or_below"] = self.lots["at_or_below"].map(_WORDS)
        columns["order_rule"] = NETTING if self.mrp else None
        columns["whole_lots"] = None if self.whole_lots is None else _WORDS[self.whole_lots]
        columns["level_rule"] = self.level_rule or None
        columns["whole_units"] = None if self.whole_units is None else self.whole_units.map(_WORDS)
        columns["next_run"] = self.next_run if self.next_run > 1 else None
        columns["lead_time_demand"] = self.lead_time_demand
        return columns | {header: self.given_lots.get(name) for header, name in GIVEN_COLUMNS.items()}

    @property
    def follows_demand(self) -> bool:
        return self.level_rule in (FOLLOWING, CONSTANT_FOLLOWING)

    @property
    def has_constant_levels(self) -> bool:
        return self.level_rule in (CONSTANT, CONSTANT_FOLLOWING)

    def switches_on(self, network: NetworkData) -> list[str]:
        """Those of a simulator that runs the policy, as far as this network has what they need."""
        follows = self.follows_demand and network.can_follow_demand
        switches = {
            "mrp": self.mrp,
            "whole_lots": self.whole_lots,
            "follow_demand": follows,
            "constant_levels": self.has_constant_levels and (follows or network.forecast is not None),
        }
        return [name for name, is_on in switches.items() if is_on]

    def has_other_lots(self, network: NetworkData) -> np.ndarray:
        """By item: whether its minimum, multiple or gap has changed since. The plan's lots are then out of date."""
        has_changed = np.zeros(len(network), bool)
        given_today = network.given_lots or {}
        for name, when_planned in self.given_lots.items():
            today = np.nan_to_num(given_today.get(name, getattr(network, name)))
            has_changed |= ~np.isclose(or_else(when_planned, network, today), today, rtol=1e-6)
        return has_changed

    def applied_to(self, network: AnyNetwork) -> AnyNetwork:
        """The network with the policy's lots and whole units; the same object if they change nothing."""
        changes = {}
        for name, planned in self.lots.items():
            in_network = getattr(network, name)
            values = or_else(planned, network, in_network)
            if name != "at_or_below":
                values = np.where(self.has_other_lots(network), in_network, values)
            if not np.array_equal(values, in_network, equal_nan=True):
                changes[name] = values
        if changes:
            network = with_lots(network, **changes)
        if self.whole_units is not None:
            is_planned_whole = or_else(self.whole_units, network, network.in_pieces.astype(float)) == 1
            if (is_planned_whole & ~network.in_whole_units).any():
                network = replace(network, in_whole_units=network.in_whole_units | is_planned_whole)
        return network


REORDER_POINTS = OrderPolicy(mrp=False)


def with_lots(network: AnyNetwork, **changes: Any) -> AnyNetwork:
    """The network with these arrays for its lot rule. It remembers what was given, and today's levels keep that."""
    replaced = {name: getattr(network, name) for name in GIVEN_COLUMNS.values() if name in changes}
    given_lots = replaced | dict(network.given_lots or {})
    return replace(network, **changes, given_lots=given_lots or None)


def or_else(column: pd.Series | None, network: NetworkData, otherwise: np.ndarray | float) -> np.ndarray:
    """The column in the order of the network's items, and `otherwise` where it has no number."""
    values = np.full(len(network), np.nan) if column is None else column.reindex(network.items).to_numpy(float)
    return np.where(np.isnan(values), otherwise, values)
