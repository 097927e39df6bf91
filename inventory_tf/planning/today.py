"""A plan at today's state: all that an MRP run starts from."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..engines.floor.lots import ITEM_RULE, LotRules, plan_items, size_lots
from ..engines.floor.today import run_from_today
from ..errors import some
from ..network import graph
from ..network.core import Network
from ..network.order_days import OrderDays, calendar_notices
from ..network.state import PlantState
from ..periods import DAYS, WEEK
from ..runtime.kernel_cache import keep
from .in_days import network_in_days, state_in_days, stays_by_period
from .open_orders import dated_orders
from .outside_demand import outside_demand
from .rule import PlanAsRun, rule_of
from .terms import Terms

_AFTERMATH = 10  # periods beyond the longest lead time, in which today's orders still tell
_PLANNED_DAYS = 91
_MONTHS = 12
_ROUNDING = 1e-6  # of a period's demand and the level: a smaller shortfall is none
_DEFAULT_ODDS = 19  # of being in stock, which is 95%, for an item that has only customer orders and no stockout cost


class Today:
    """Its `network` and `state` are in the record's periods, which are days unless `stays_by_period`.

    `periods` is the length of the outlook, in the plan's periods; by default, until today's orders have had their
    effect, which is `near`. `planned_periods` are those whose planned orders are listed, and `year` is the first
    period after the months ahead.
    """

    def __init__(self, run: PlanAsRun, state: PlantState, periods: int | None, in_pieces: np.ndarray) -> None:
        keep(plan_items, size_lots, run_from_today)
        self.notices: list[str] = []
        self.in_pieces = in_pieces
        run = replace(run, network=self._from_now(run.network, state))
        network = self._priced(run.network, state)
        if not stays_by_period(network, state):
            network = network_in_days(network, state.calendar)
            periods = None if periods is None else round(periods * DAYS[state.calendar.unit])
            state = state_in_days(state)
        calendar = state.calendar
        self.state = state
        self.next_run = calendar.next_run
        self.terms = Terms(replace(network, calendar=calendar), state, in_pieces)
        network = self.terms.network
        self.network = network

        longest_cover = int(graph.longest_path(self.terms.bom, self.terms.layer, network.cover).max())
        self.near = 1 + longest_cover + _AFTERMATH
        self.periods = periods or longest_cover + _AFTERMATH
        self.planned_periods = max(self.next_run, math.ceil(_PLANNED_DAYS / DAYS[calendar.unit]))
        self.year = calendar.periods_in_months(_MONTHS)
        wanted = max(self.planned_periods, self.year, 1 + self.periods, self.near + self.next_run)
        with_all_links = replace(network, bom=self.terms.bom, layer=self.terms.layer)
        self.days = OrderDays(with_all_links, calendar, wanted, later_lead_times=self.terms.later_lead_times)
        self.notices += calendar_notices(network, calendar, self.days, run.plan.policy, run.network.period)

        self.demand = outside_demand(network, state, self.days.horizon)
        self.rule = rule_of(run, self.terms, calendar, self.days.horizon)
        self.open_orders = dated_orders(state, self.terms, self.days)

    @property
    def week(self) -> int:
        """The periods in a week, and at least one."""
        return math.ceil(WEEK / DAYS[self.state.calendar.unit])

    def until(self, items: np.ndarray) -> np.ndarray:
        """[item, period]: the last period for which an order that starts then must provide."""
        until = self.lot_rules.covers_until[self.days.row[items]]
        is_netted = self.rule.nets[items, None]
        if is_netted.all():
            return until
        by_the_plan = np.arange(self.days.horizon) + self.network.cover[items, None]
        at_least = np.maximum(by_the_plan, self.days.of(self.days.arrival, items)).clip(max=self.days.horizon - 1)
        return np.where(is_netted, until, np.maximum(until, at_least))

    @cached_property
    def soonest_arrival(self) -> np.ndarray:
        """By item: the period in which a new order would arrive, if nothing were in stock."""
        parts_of = self.terms.bom.T.tocsr()
        arrival = np.zeros(len(self.network), int)
        for items in reversed(graph.split_layers(self.terms.layer)):
            parts_are_there = graph.row_max(parts_of[items], arrival)
            first_order_day = self.days.next_order_day(items, np.zeros_like(items))
            arrival[items] = self.days.arrival_from(items, np.maximum(parts_are_there, first_order_day))
        return arrival

    @cached_property
    def lot_rules(self) -> LotRules:
        """The lot rules and order days, as the kernels of the floor read them."""
        network = self.network
        rule = self.rule
        days = self.days
        rounding = _ROUNDING * (network.exploded_mean + abs(rule.level[:, 0]) + 1e-3)
        in_lots = network.min_order + network.order_multiple + rule.gap > 0
        orders_at_its_level = (network.at_or_below == 1) & in_lots & ~rule.nets

        items = np.zeros(len(network), ITEM_RULE)
        items["gap"] = rule.gap
        items["least_shortfall"] = np.where(orders_at_its_level, -rounding, rounding)
        items["first_version"] = np.searchsorted(self.terms.versions["item"], np.arange(len(network)))
        items["calendar"] = days.row
        items["nets"] = rule.nets
        items["waits"] = rule.nets & ~network.is_limited
        arrival = days.arrival[:, : days.horizon]
        until = days.covers_until[:, : days.horizon]
        return LotRules(
            items,
            self.terms.lot_rules,
            can_order=days.can_order[:, : days.horizon].copy(),
            covers_until=until.clip(0, days.horizon - 1).astype(np.int32, order="C"),
            is_last_chance=np.ascontiguousarray(until >= arrival),
            next_run=int(self.next_run),
        )

    def lot_sized(self, items: np.ndarray, periods: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The least that can be ordered then, of at least what is `wanted`, in good units."""
        quantities = np.array(wanted, float)
        size_lots(self.lot_rules, np.array(items, np.int64), np.array(periods, np.int64), quantities)
        return quantities

    def _priced(self, network: Network, state: PlantState) -> Network:
        """With a stockout cost for each item that has only customer orders."""
        orders = state.customer_orders[~state.customer_orders["is_return"]]
        is_ordered = np.isin(np.arange(len(network)), orders["position"])
        is_unforeseen = is_ordered & (network.demand_mean == 0)
        if is_unforeseen.any():
            self.notices.append(
                f"Customers have ordered {some(network.items[is_unforeseen])}, for which no demand is planned."
            )
        lacks_a_price = (network.demand_mean == 0) & (network.stockout_cost == 0)
        prices = np.where(lacks_a_price, _DEFAULT_ODDS * network.holding_cost, network.stockout_cost)
        return replace(network, stockout_cost=prices)

    def _from_now(self, network: Network, state: PlantState) -> Network:
        """With a forecast whose first counted period is today's."""
        forecast = network.forecast
        if forecast is None:
            return network
        calendar = state.calendar
        table = forecast.table
        has_dates = calendar.is_dated and table.unit == calendar.unit
        start = calendar.now - table.first if has_dates else -1  # without dates, its first period is the next one
        if not -1 <= start < len(table):
            self.notices.append(f"The forecast is from {table.label(0)}, and does not cover today; it is repeated.")
        return replace(network, forecast=replace(forecast, start=start))
