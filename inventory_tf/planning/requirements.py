"""The MRP run behind the dated record: each item's needs and planned orders, by period. It has no randomness.

Parents come first. Arrays are [item, period from 0], and most are totals from today through that period.
See "The record" in docs/orders.md.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..demand.dated import with_dates
from ..engines.model import PACK_SLACK
from ..network import graph
from ..network.core import Network
from ..network.order_days import OrderDays
from ..network.state import PlantState

TRACE = 1e-9  # the mean demand of an item that has only customer orders
_NOISE = 1e-6  # of a period's demand and the level: a smaller shortfall is rounding


class OutsideDemand(NamedTuple):
    """By the period in which it is seen, which is its service time before it falls due."""

    forecast: np.ndarray
    left: np.ndarray  # of the forecast, after dated overrides, and what customer orders have used up
    booked: np.ndarray  # the orders that the plan has not seen yet
    seen_before: np.ndarray  # [item]: the others
    is_unusual: bool  # whether anything is booked, or overridden for certain dates


def outside_demand(network: Network, state: PlantState, horizon: int, near: int) -> OutsideDemand:
    """An order beyond the `near` periods leaves their forecast alone."""
    forecast = np.repeat((network.demand_mean * (network.demand_mean > TRACE))[:, None], horizon, axis=1)
    if (given := network.forecast) is not None:
        forecast[given.table.items] = (given.table.values[given.rows(0, horizon)] * given.bias).T
    forecast[:, 0] = 0
    item, quantity, period = (state.customer_orders[name].to_numpy() for name in ("position", "quantity", "period"))
    seen = period - network.service_time[item]
    is_new = (period > 0) & (seen >= 0)
    booked = by_period(item, seen, quantity * is_new, forecast.shape)
    left = forecast.copy()
    if len(dated := np.setdiff1d([one.item for one in network.dated_demand], given.table.items if given else [])):
        calendar, dated = state.calendar, dated.astype(int)
        left[dated, 1:] = with_dates(left[dated, 1:].T, dated, calendar.now + 1, calendar.unit, network.dated_demand).T
    sold = np.flatnonzero(booked.any(axis=1))
    for span in (range(1, near), range(near, horizon)) if len(sold) else ():
        left[sold] = _used_up(left[sold], booked[sold], span)
    seen_before = np.bincount(item, quantity * ~is_new, len(network))
    return OutsideDemand(forecast, left, booked, seen_before, bool(len(sold) or len(dated)))


def _used_up(left: np.ndarray, booked: np.ndarray, periods: range) -> np.ndarray:
    """An order uses up the forecast of its own period, then of the periods before, and then of those after."""
    carried = np.zeros(len(left))
    for turn, t in enumerate([*reversed(periods), *periods]):
        if turn < len(periods):
            carried += booked[:, t]
        used = np.minimum(left[:, t], carried)
        left[:, t] -= used
        carried -= used
    return left


def by_period(item: np.ndarray, period: np.ndarray, quantity: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """What has passed counts in period 0, and what lies beyond the last period not at all."""
    cells = item * shape[1] + period.clip(0, shape[1] - 1)
    return np.bincount(cells, quantity * (period < shape[1]), shape[0] * shape[1]).reshape(shape).astype(float)


@dataclass(frozen=True, eq=False)
class PlanRule:
    """What the plan orders by."""

    nets: np.ndarray  # [item]: whether it keeps a safety stock by netting, and not a reorder point
    level: np.ndarray  # that safety stock or reorder point, in each period
    safety_stock: np.ndarray  # [item], today
    gap: np.ndarray  # [item]
    waits_for_orders: np.ndarray  # [item]: made to order under netting, so that no forecast is provided for
    whole: np.ndarray  # [item]: whether its orders are in whole units


def lot_sized(network: Network, rule: PlanRule, items: np.ndarray, shortfall: np.ndarray) -> np.ndarray:
    """The order for a shortfall above 0."""
    multiple = network.order_multiple[items]
    quantity = np.maximum(shortfall + rule.gap[items], network.min_order[items])
    step = np.where(multiple > 0, multiple, 1)
    slack = np.minimum(PACK_SLACK * step, _NOISE * (quantity + step))
    return np.where((multiple > 0) | rule.whole[items], np.ceil((quantity - slack) / step).clip(1) * step, quantity)


class Requirements:
    """`given` is each item's quantity and start until the next run, in place of the rule's; NaN leaves it to that."""

    def __init__(
        self,
        network: Network,
        state: PlantState,
        days: OrderDays,
        demand: OutsideDemand,
        rule: PlanRule,
        given: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        self.network = network
        self.state = state
        self.days = days
        self.demand = demand
        self.rule = rule
        self._given = given
        shape = len(network), days.horizon
        self._periods = np.arange(days.horizon)
        self.cover = network.lead_time + network.review_period - 1

        self.open_orders = supply = _dated(state.open_orders, network, days)
        item, quantity = supply["position"].to_numpy(), supply["quantity"].to_numpy()
        self.on_order = np.bincount(item, quantity, len(network))
        self.received = by_period(item, supply["arrival"].to_numpy(), quantity, shape).cumsum(axis=1)
        unstarted = by_period(item, supply["start"].to_numpy(), quantity * ~supply["started"].to_numpy(), shape)
        sold, due, amount = (state.customer_orders[name].to_numpy() for name in ("position", "period", "quantity"))
        self.forecast_due = _at(
            np.pad(demand.left, ((0, 0), (1, 0))), self._periods + 1 - network.service_time[:, None]
        )
        self.needed = (by_period(sold, due, amount, shape) + self.forecast_due).cumsum(axis=1)

        self.planned = np.zeros(shape)  # by the period of their start
        self.required = np.zeros(shape)  # the total that must have been ordered by then
        self.until = np.zeros(shape, dtype=np.int32)  # the period up to which that provides
        self.taken = np.zeros(shape)  # the needs that a reorder point has met by then
        self.for_booked = np.zeros(shape)  # what it adds for customer orders beyond the forecast
        self.for_waiting = np.zeros(shape)  # and for the periods by which the next order comes later than planned
        self._beyond = np.zeros(shape)  # the item's orders on account of the former, and of the forecast alone
        self._usual = np.zeros(shape)
        starts = np.zeros(shape)
        for rows in graph.split_layers(network.layer):
            from_parents = (network.bom[rows] @ starts).cumsum(axis=1)
            self.needed[rows] += from_parents
            self._require(rows, from_parents)
            self._order(rows)
            starts[rows] = self.planned[rows] + unstarted[rows]

    @cached_property
    def todays_orders(self) -> tuple[np.ndarray, np.ndarray]:
        """Each item's quantity and start until the next run."""
        planned = self.planned[:, : self.state.calendar.next_run]
        return planned.sum(axis=1), (planned > 0).argmax(axis=1)

    def _require(self, rows: np.ndarray, from_parents: np.ndarray) -> None:
        days, demand, rule = self.days, self.demand, self.rule
        stock = self.state.on_hand[rows, None]
        nets = rule.nets[rows, None]
        arrival = days.of(days.arrival, rows).clip(0, days.horizon - 1)
        until = days.of(days.covers_until, rows).clip(arrival, days.horizon - 1)
        usual_end = self._periods + self.cover[rows, None]

        # Netting: the lowest balance from the order's arrival until that of the next one.
        lacking = self.needed[rows] - self.received[rows]
        most, lowest_in = _at(lacking, arrival), arrival
        for ahead in range(1, int((until - arrival).max()) + 1) if nets.any() else ():
            period = np.minimum(arrival + ahead, until)
            lowest_in = np.where(_at(lacking, period) > most, period, lowest_in)
            most = _at(lacking, lowest_in)

        # A reorder point: the position, with the open orders that come in time.
        until = np.maximum(until, usual_end.clip(0, days.horizon - 1))
        taken = from_parents + (demand.booked[rows] + demand.left[rows]).cumsum(axis=1) + demand.seen_before[rows, None]
        booked = self._booked_beyond_forecast(rows, from_parents) if demand.is_unusual else 0
        waiting = _at(taken, until) - _at(taken, usual_end)
        position = _at(self.received[rows], until) - taken

        self.required[rows] = rule.level[rows] - stock + np.where(nets, most, booked + waiting - position)
        self.until[rows] = np.where(nets, lowest_in, until)
        self.taken[rows] = taken
        self.for_booked[rows] = booked * ~nets
        self.for_waiting[rows] = waiting

    def _booked_beyond_forecast(self, rows: np.ndarray, from_parents: np.ndarray) -> np.ndarray:
        """A reorder point provides for the forecast over the item's cover. This is what customers have ordered on top.

        It passes down the BOM a cover ahead of its need, but only as far as the parents really plan orders for it.
        """
        demand, bom = self.demand, self.network.bom[rows]
        cover = self.cover[rows, None]
        outside_cover = np.maximum(0, cover - self.network.service_time[rows, None])
        provided = np.where(self.rule.waits_for_orders[rows, None], demand.left[rows], demand.forecast[rows])
        provided = provided.cumsum(axis=1)
        outside = (demand.booked[rows] + demand.left[rows]).cumsum(axis=1)

        def ahead(of_customers: np.ndarray, of_parents: np.ndarray) -> np.ndarray:
            later = _at(of_customers, self._periods + outside_cover) + _at(of_parents, self._periods + cover)
            return later - of_customers - of_parents

        beyond_of_parents, usual_of_parents = bom @ self._beyond, bom @ self._usual
        beyond = ahead(outside - provided, beyond_of_parents).clip(0)
        usual = ahead(provided, usual_of_parents)
        self._beyond[rows] = outside - provided + beyond_of_parents + beyond
        self._usual[rows] = provided + usual_of_parents + usual
        return np.minimum(beyond, ahead(outside, from_parents) - usual).clip(0)

    def _order(self, rows: np.ndarray) -> None:
        """An item orders at most once between two runs: on the first order day that needs it, and for all of them."""
        network, days = self.network, self.days
        run = self.state.calendar.next_run
        can_order = days.of(days.can_order, rows)
        is_last_chance = days.of(days.covers_until, rows) >= days.of(days.arrival, rows)
        required = np.where(can_order & (is_last_chance | ~self.rule.nets[rows, None]), self.required[rows], -np.inf).T
        noise = _NOISE * (network.exploded_mean[rows] + abs(self.rule.level[rows, 0]) + 1e-3)
        in_lots = (network.min_order + network.order_multiple + self.rule.gap)[rows] > 0
        noise = np.where((network.at_or_below[rows] == 1) & in_lots & ~self.rule.nets[rows], -noise, noise)

        total = np.zeros(len(rows))
        if self._given is not None:
            total += np.nan_to_num(self._given[0][rows])
            self.planned[rows, self._given[1][rows]] = total
            required[:run, ~np.isnan(self._given[0][rows])] = -np.inf
        for start in range(days.horizon):
            short = np.flatnonzero(required[start] - total > noise)
            if len(short):
                shortfall = required[start : start - start % run + run, short].max(axis=0) - total[short]
                quantity = lot_sized(network, self.rule, rows[short], shortfall.clip(0))
                self.planned[rows[short], start] = quantity
                total[short] += quantity


def _dated(orders: pd.DataFrame, network: Network, days: OrderDays) -> pd.DataFrame:
    """With each open order's `arrival`, and its `start` if it has not started. What is overdue comes next."""
    item, period, started = (orders[name].to_numpy() for name in ("position", "period", "started"))
    start = np.where(started, 0, days.last_open(item, (period - network.lead_time[item]).clip(0)))
    start = np.where(period > network.lead_time[item], start, 0)
    soonest = np.where(started, days.next_open(item, np.ones_like(item)), days.arrival[days.row[item], 0])
    return orders.assign(start=start, arrival=np.where(started & (period > 0), period, np.maximum(period, soonest)))


def _at(values: np.ndarray, periods: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, periods.clip(0, values.shape[1] - 1), axis=1)
