"""The validated network that every other part of the package reads: how to make one, and its simple plans."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..options.reading import Defaults
from .data import NetworkData
from .frames import frame_fields, graph_frames
from .lead_times import LeadTimeTables
from .order_policy import GAP, OrderPolicy
from .plan import Plan
from .textbook import SAFETY_FACTOR, covering_levels, economic_cycles

Levels: TypeAlias = Any  # a plan, a result, a plan's folder, levels by item, or an array in the order of the items


class Network(NetworkData):
    """Items and their bill of materials. Every array is in the order of `items`.

    Make one with `read_network`, `Network.from_frames` or `Network.from_networkx`. It has `items`, `notices` (what
    was assumed), a sparse `bom[component, parent]`, and a read-only array for each item column.

    >>> import inventory_tf as itf
    >>> itf.read_network("example:kodak").lead_time[:3].tolist()
    [2, 3, 2]
    """

    @staticmethod
    def from_frames(
        items: pd.DataFrame,
        bom: pd.DataFrame | None = None,
        demand: pd.DataFrame | None = None,
        *,
        forecast: pd.DataFrame | None = None,
        resources: pd.DataFrame | None = None,
        lead_time_tables: LeadTimeTables | None = None,
        holding_rate: float | None = None,
        periods_per_year: float | None = None,
        service_level: float | None = None,
        fill_rate: float | None = None,
    ) -> Network:
        """Build a network from tables with the standard column names (docs/files.md).

        `lead_time_tables` maps an item to its lead times and their odds.

        >>> items = pd.DataFrame({"item": ["A", "X"], "lead_time": [1, 4], "unit_cost": 5, "demand_mean": [10, None]})
        >>> Network.from_frames(items, pd.DataFrame([{"parent": "A", "component": "X"}]), fill_rate=0.98)
        Network(2 items, 1 links, 2 layers)
        """
        defaults = Defaults(holding_rate, periods_per_year, service_level, fill_rate)
        return Network(**frame_fields(items, bom, demand, lead_time_tables or {}, defaults, forecast, resources))

    @staticmethod
    def from_networkx(digraph: Any, *, direction: str = "component-to-parent", **options: Any) -> Network:
        """Build a network from a directed graph whose node attributes are the item columns.

        An arc's `quantity`, or else its `weight`, is the BOM quantity. `direction` may also be
        "parent-to-component". Other options are those of `from_frames`.
        """
        return Network.from_frames(*graph_frames(digraph, direction), **options)

    def todays_plan(self) -> Plan | None:
        """Today's settings with their gaps, if they are given. A safety stock stays what it is when demand changes."""
        if np.isnan(self.base_stock).any():
            return None
        by_safety_stock = np.maximum(0, self.safety_today + self.lead_time_demand)
        levels = np.where(self.netted_today, by_safety_stock, self.base_stock)
        given_lots = self.given_lots or {}
        lots = {name: pd.Series(values, self.items) for name, values in given_lots.items() if name != GAP}
        policy = OrderPolicy(mrp=None if self.netted_today.any() else False, lots=lots)
        return Plan.on(self, levels, self.gap_today if self.lots else None, policy=policy)

    def todays_levels(self) -> pd.Series | None:
        """The levels of `todays_plan`."""
        plan = self.todays_plan()
        return None if plan is None else plan.base_stock

    def textbook_plan(self, safety_factor: float = SAFETY_FACTOR) -> Plan:
        """Reorder points at which each item covers its own lead time, with open gaps from the EOQ formula."""
        cycles = economic_cycles(self)
        levels = covering_levels(self, self.cover_time, safety_factor, cycles, self.lead_time_std)
        return Plan.on(self, levels, None if cycles is None else cycles.gap)

    def textbook_levels(self, safety_factor: float = SAFETY_FACTOR) -> pd.Series:
        """The levels of `textbook_plan`.

        >>> items = pd.DataFrame([{"item": "A", "lead_time": 4, "holding_cost": 1, "demand_mean": 10, "demand_std": 3}])
        >>> Network.from_frames(items, service_level=0.9).textbook_levels(2).to_dict()
        {'A': 52.0}
        """
        return self.textbook_plan(safety_factor).base_stock

    def align(self, levels: Levels) -> np.ndarray:
        """Check `levels`, given by item or in the order of `items`, and return them in that order."""
        is_bare = Plan.within(levels) is None and not isinstance(levels, pd.DataFrame)
        return Plan.of(Plan(levels) if is_bare else levels, self).levels_in(self)
