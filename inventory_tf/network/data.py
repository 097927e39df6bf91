"""What is known of each item, and the quantities that follow from it. Times are in periods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ..demand.dated import DatedDemand
from ..demand.distributions import DemandSources, demand_steps
from ..demand.forecast import Forecast
from ..demand.series import Series
from ..periods import WEEK, YEAR, period_of
from . import graph
from .classes import classes_of
from .columns import reaching
from .cover import cover_demand, cover_of
from .cycles import Cycles, Lots
from .dated import Dated
from .graph import exploded_variance
from .state import Calendar
from .units import counted_in_pieces

_BLANK: Any = None  # the default of a column that may be left out; `__post_init__` fills it with its blanks


@dataclass(frozen=True, eq=False)
class Provenance:
    """What reports and plans need to know of the files that a network was read from."""

    title: str = "network"
    period: str | None = None
    currency: str | None = None
    as_of: str | None = None  # the day for which the files were read
    flags: Mapping[str, Any] = field(default_factory=dict)  # see `Plan`
    files: tuple[Path, ...] = ()
    overrides: tuple[Mapping[str, Any], ...] = ()  # the rows of that table, each with its `state`
    one_offs: tuple[Mapping[str, Any], ...] = ()  # lines of the history: `item`, `period`, `quantity`, `is_kept`
    shipments: pd.DataFrame | None = field(default=None, compare=False)  # see `shipments_of`


@dataclass(frozen=True, eq=False, repr=False)
class NetworkData:
    """All of a `Network` but its plans, which are themselves built on this. Arrays are in the order of `items`."""

    items: pd.Index
    bom: sparse.csr_array  # bom[i, j] units of component i go into one unit of parent j
    layer: np.ndarray  # 0 for final products; a component lies below all its parents
    lead_time: np.ndarray  # whole periods
    lead_time_mean: np.ndarray  # as given: the centre of a normal lead time
    lead_time_std: np.ndarray
    lead_time_tables: Mapping[int, tuple[np.ndarray, np.ndarray]]  # position -> values, odds
    service_time: np.ndarray
    holding_cost: np.ndarray
    stockout_cost: np.ndarray
    demand_mean: np.ndarray
    demand_std: np.ndarray
    demand_distribution: np.ndarray  # "" where there is no outside demand
    demand_history: np.ndarray  # [past period, item whose distribution is "history"]
    min_stock: np.ndarray
    max_stock: np.ndarray  # inf where there is no limit
    capacity: np.ndarray  # inf where there is no limit
    lost_sales: np.ndarray
    # The next four are NaN where not given.
    unit_cost: np.ndarray
    initial_inventory: np.ndarray
    base_stock: np.ndarray  # today's levels
    fill_rate_target: np.ndarray
    description: np.ndarray
    notices: tuple[str, ...] = ()
    # The order rule. Left out, each is blank for all items.
    min_order: np.ndarray = _BLANK
    order_multiple: np.ndarray = _BLANK  # 0: any amount
    max_order: np.ndarray = _BLANK  # inf where there is no limit
    min_max_gap: np.ndarray = _BLANK  # NaN: 0, or the optimizer's choice where there is an order cost
    review_period: np.ndarray = _BLANK
    order_cost: np.ndarray = _BLANK
    gap_today: np.ndarray = _BLANK  # the gaps that go with `base_stock`
    periods_per_year: float = YEAR
    demand_autocorrelation: np.ndarray = _BLANK
    demand_sources: DemandSources | None = None
    forecast: Forecast | None = None
    priority: np.ndarray = _BLANK  # for short components: 1 is first, NaN last
    site: np.ndarray = _BLANK  # "" where not given
    nodes: pd.DataFrame | None = None  # where an item is at several sites: the `item` and `site` of each id
    smoothing: float | None = None  # if levels follow demand; the `forecast` is then made from the history
    whole_lots: np.ndarray = _BLANK  # 1, 0, or NaN where not given
    at_or_below: np.ndarray = _BLANK  # 1 where a lot is also ordered when the position is just at the level
    safety_today: np.ndarray = _BLANK  # NaN unless today's level comes from a safety stock
    given_lots: Mapping[str, np.ndarray] | None = None  # the columns that an ERP system's lot rule has replaced
    resource: np.ndarray = _BLANK  # the machine or line that an item shares with others; "" for none
    resource_use: np.ndarray = _BLANK  # by one unit
    setup_time: np.ndarray = _BLANK  # by one order
    resources: Mapping[str, float] | None = None  # the capacity of each, a period
    supplier: np.ndarray = _BLANK  # "" where not given
    unit: np.ndarray = _BLANK  # of measure; likewise
    order_day: np.ndarray = _BLANK  # weekdays, or the date of one review; likewise
    min_order_value: np.ndarray = _BLANK  # of the item's supplier
    skips_closed_days: np.ndarray = _BLANK  # whether the lead time was given in working days
    whole_before_scrap: np.ndarray = _BLANK  # whether only a scrap allowance gives its BOM quantities fractions
    provenance: Provenance = Provenance()
    erp_id: np.ndarray = _BLANK  # of the item's rule in an ERP system; "" where not given
    item_class: np.ndarray = _BLANK  # "" where not given; see `classes`
    shelf_life: np.ndarray = _BLANK  # in periods
    pinned_base_stock: np.ndarray = _BLANK  # NaN unless the planner has fixed it
    pinned_safety_stock: np.ndarray = _BLANK
    dated_demand: tuple[DatedDemand, ...] = ()  # a forecast has it already
    dated: Dated = field(default_factory=Dated)
    good_share: np.ndarray = _BLANK  # the yield. `bom` and `resource_use` are for one good unit
    receiving_time: np.ndarray = _BLANK  # the part of the lead time that follows a delivery
    supplier_delay: np.ndarray = _BLANK  # the part of it by which an override says that the supplier is late
    stated_demand: np.ndarray = _BLANK  # NaN unless an override gives the mean of an item with a history
    subcontracted: np.ndarray = _BLANK  # bought from a supplier who is given its parts
    supplier_names: Mapping[str, str] = field(default_factory=dict)
    calendar: Calendar | None = None  # its `today` is the first period that a simulation counts
    in_whole_units: np.ndarray = _BLANK  # the items whose levels and orders are kept whole; see `in_pieces`

    def __post_init__(self) -> None:
        blanks: dict[str, object] = {column.name: column.blank for column in reaching("kept", "simulated")}
        blanks |= dict.fromkeys(("site", "resource", "supplier", "unit", "order_day", "item_class", "erp_id"), "")
        blanks |= dict.fromkeys(("skips_closed_days", "whole_before_scrap", "in_whole_units"), False)
        blanks |= {"gap_today": 0.0, "safety_today": np.nan, "at_or_below": 0.0}
        for name, blank in blanks.items():
            if getattr(self, name) is _BLANK:
                object.__setattr__(self, name, np.full(len(self), blank))

    def __len__(self) -> int:
        return len(self.items)

    def __repr__(self) -> str:
        return f"Network({len(self):,} items, {self.links:,} links, {self.layers} layers)"

    @property
    def links(self) -> int:
        return int(self.bom.nnz)

    @property
    def layers(self) -> int:
        return int(self.layer.max()) + 1

    @cached_property
    def keys(self) -> pd.Index:
        """How outputs name each node: by `item`, and by `site` too where there are sites."""
        if not (self.site != "").any():
            return self.items
        item = self.items if self.nodes is None else self.nodes["item"]
        return pd.MultiIndex.from_arrays([item, pd.Index(self.site, dtype="str")], names=["item", "site"])

    @property
    def period(self) -> str:
        return self.provenance.period or period_of(self.periods_per_year)

    @property
    def history(self) -> Series | None:
        """Past demand as it was given, also for items that are not resampled from it."""
        return self.demand_sources.history if self.demand_sources else None

    @cached_property
    def demand_items(self) -> np.ndarray:
        """Positions of the items that have outside demand."""
        return np.flatnonzero(self.demand_mean > 0)

    @cached_property
    def exploded_mean(self) -> np.ndarray:
        """Mean gross requirement a period: outside demand, plus what the parents take."""
        return graph.explode(self.bom, self.layer, self.demand_mean)

    @cached_property
    def exploded_std(self) -> np.ndarray:
        """Standard deviation of that demand; an estimate on huge networks."""
        from_history = self.demand_distribution == "history"
        return np.sqrt(exploded_variance(self.bom, self.layer, self.demand_std, from_history, self.demand_history))

    @cached_property
    def classes(self) -> np.ndarray:
        """Each item's class as given, or else A, B or C by its value of use."""
        return classes_of(self.item_class, self.demand_mean > 0, self.exploded_mean, self.unit_cost, self.holding_cost)

    @property
    def is_pinned(self) -> np.ndarray:
        """Which items have a level or a safety stock that the planner has fixed."""
        return ~np.isnan(self.pinned_base_stock) | ~np.isnan(self.pinned_safety_stock)

    def pinned_levels(self, requirement: np.ndarray) -> np.ndarray:
        """The levels that the planner has fixed, or NaN. A pinned safety stock comes on top of the `requirement`."""
        by_safety_stock = np.maximum(0, self.pinned_safety_stock + requirement)
        return np.fmax(self.pinned_base_stock, by_safety_stock)

    @cached_property
    def cumulative_lead_time(self) -> np.ndarray:
        """Periods needed to make each item when nothing is in stock."""
        return graph.longest_path(self.bom, self.layer, self.lead_time)

    @cached_property
    def orders_in_lots(self) -> np.ndarray:
        """Which items have an order rule beyond the paper's, or an order cost."""
        amounts = self.min_order, self.order_multiple, self.min_max_gap, self.gap_today, self.order_cost
        return (np.array(amounts) > 0).any(axis=0) | (self.review_period > 1)

    @property
    def netted_today(self) -> np.ndarray:
        """Which items are planned today by netting against a safety stock, and not by a reorder point."""
        return ~np.isnan(self.safety_today)

    @property
    def gap_is_open(self) -> np.ndarray:
        """Where the optimizer chooses the gap."""
        return (self.order_cost > 0) & np.isnan(self.min_max_gap)

    @cached_property
    def made(self) -> np.ndarray:
        """Which items have components."""
        return np.bincount(self.bom.indices, minlength=len(self)) > 0

    @cached_property
    def is_bought(self) -> np.ndarray:
        """Which items come from a supplier. A subcontractor, who is given the parts, counts as one."""
        gets_parts_later = np.isin(np.arange(len(self)), self.dated.bom_lines["parent"])
        return ~(self.made | gets_parts_later) | self.subcontracted

    @cached_property
    def resource_capacity(self) -> pd.Series:
        """What each machine or line can do in a period, in the unit of `resource_use`."""
        return pd.Series(self.resources or {}, dtype=float).rename_axis("resource")

    @cached_property
    def resource_of(self) -> np.ndarray:
        """Each item's position in `resource_capacity`, or -1."""
        return self.resource_capacity.index.get_indexer(self.resource) if self.resources else np.full(len(self), -1)

    @cached_property
    def is_limited(self) -> np.ndarray:
        """Which items have a capacity, or are made on a resource that has one."""
        return np.isfinite(self.capacity) | (self.resource_of >= 0)

    def on_resources(self, units: np.ndarray) -> np.ndarray:
        """By resource: the capacity that so many units of each item take."""
        use = units * self.resource_use
        with_none_first = np.bincount(self.resource_of + 1, use, len(self.resource_capacity) + 1)
        return with_none_first[1:]

    def load_on_resources(self, units: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """By resource: the capacity that so many units take, with the setups of so many orders."""
        setups_in_units = orders * self.setup_time / self.resource_use
        return self.on_resources(units + setups_in_units)

    @property
    def is_plant(self) -> bool:
        """Whether it makes something, and has lots, review periods, a history or a forecast."""
        return bool(self.made.any() and (self.lots or self.history or self.forecast))

    @cached_property
    def has_calendar(self) -> bool:
        """Whether orders cannot be placed, start or arrive in every period."""
        calendar = self.calendar
        if calendar is None:
            return False
        if calendar.unit == "day" and (self.order_day != "").any():
            return True
        return calendar.next_run > 1 or calendar.closes_periods

    @property
    def share_of_working_periods(self) -> float:
        """In a week without holidays: 5/7 for days from Monday to Friday, and 1 for weeks or months."""
        if self.calendar is None or self.calendar.unit != "day":
            return 1
        return len(self.calendar.working_days) / WEEK

    @property
    def needs_floor(self) -> bool:
        """Whether the paper's model would leave out something that the data say."""
        return bool(self.is_plant or self.has_calendar or self.setup_time.any() or (self.whole_lots == 1).any())

    @property
    def can_follow_demand(self) -> bool:
        """Whether it has a history to make a forecast from, or has made one."""
        return self.smoothing is not None or (self.forecast is None and bool(self.demand_history.size))

    @cached_property
    def in_pieces(self) -> np.ndarray:
        """The items that are counted, and not measured."""
        lots = [self.min_order, self.order_multiple]
        is_sold = self.demand_mean > 0
        return counted_in_pieces(self.unit, self.bom, self.layer, is_sold, self.history, lots, self.whole_before_scrap)

    def with_whole_units(self, for_all: bool) -> Self:
        """The network with the levels and orders of all items kept whole, or of none."""
        if (self.in_whole_units == for_all).all():
            return self
        return replace(self, in_whole_units=np.full(len(self), for_all))

    @cached_property
    def cover(self) -> np.ndarray:
        """The periods that an order must provide for; see `cover_of`."""
        return cover_of(self.lead_time, self.review_period)

    @property
    def cumulative_cover(self) -> np.ndarray:
        """The same when no part is in stock."""
        return cover_of(self.cumulative_lead_time, self.review_period)

    def spread_over(self, periods: np.ndarray, cycles: Cycles | None) -> np.ndarray:
        """The standard deviation of each item's demand over so many periods of a lead time, in its unit.

        That is sqrt(periods x variance + (mean x lead_time_std)^2), with what the parents' lots add to the variance.
        """
        variance = periods * self.exploded_std**2 + (self.exploded_mean * self.lead_time_std) ** 2
        return np.sqrt(variance if cycles is None else variance + cycles.added_variance(periods))

    @cached_property
    def lead_time_demand(self) -> np.ndarray:
        """Mean demand over the item's lead time and its wait for a review: what safety stock comes on top of."""
        return cover_demand(vars(self), self.exploded_mean)

    @cached_property
    def cover_time(self) -> np.ndarray:
        """The periods that an item's stock must cover, as a mean over its outside and its dependent demand.

        With a cover of 10, and half of the demand from customers who wait 4 periods, it is 10 - 4 / 2 = 8.
        """
        is_used = self.exploded_mean > 0
        outside_share = np.divide(self.demand_mean, self.exploded_mean, out=np.ones(len(self)), where=is_used)
        return self.cover - outside_share * np.minimum(self.cover, self.service_time)

    @cached_property
    def lots(self) -> Lots | None:
        """The lot rules, with the demand that they meet. None if every item orders as in the paper."""
        if not self.orders_in_lots.any():
            return None
        steps = demand_steps(self.demand_distribution, self.demand_mean, self.demand_std, self.demand_history)
        if self.forecast is not None:
            varies = self.forecast.table.items[np.ptp(self.forecast.table.values, axis=0) > 0]
            steps[varies] = np.where(self.demand_std[varies] == 0, np.nan, steps[varies])
        rule = self.min_order, self.order_multiple, self.review_period
        return Lots(self.bom, self.layer, self.exploded_mean, self.exploded_std, steps, *rule)
