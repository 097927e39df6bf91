"""The MRP run behind the record: each item's gross requirement and planned orders, by period. It has no randomness.

Parents come first. Tables are [item, period from 0], in good units, and most are totals from today through that
period. Under netting, the total that must have been ordered by a period is

    gross requirement until the next order can arrive + safety stock - stock on hand - open orders by then

With 10 needed a day, a cover of 5 days, a safety stock of 20, 45 on hand and 15 on order, that is 10 today. The lot
rule then turns those totals into orders. See "The record" in docs/orders.md.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..engines.floor.lots import plan_items
from ..network import graph
from .by_period import at, by_period
from .reorder_points import BeyondForecast
from .terms import periods_from

if TYPE_CHECKING:
    from .today import Today

_CELLS_AT_A_TIME = 200_000  # so that a layer's working tables stay in the cache


class Given(NamedTuple):
    """By item: its order until the next run, in place of the rule's."""

    quantity: np.ndarray  # NaN leaves it to the rule
    start: np.ndarray


class _Netted(NamedTuple):
    """For some items."""

    required: np.ndarray  # the total that must have been ordered by each period
    for_booked: np.ndarray  # what a reorder point adds for customer orders beyond the forecast
    for_waiting: np.ndarray  # and for the periods by which the next order comes later than planned


class Requirements:
    """`at_least` has, for items whose work is planned earlier, the totals that must have been ordered for that.

    `needed` is the gross requirement with what expires, and `counted` the open orders as netting counts them.
    `planned` is no total: it has each order in the period of its start.
    """

    def __init__(self, today: Today, at_least: dict[int, np.ndarray], given: Given | None = None) -> None:
        self.today = today
        self._at_least = at_least
        self._given = given
        self._horizon = today.days.horizon
        self.open_orders = today.open_orders.copy()
        shape = len(today.network), self._horizon
        self.needed = np.zeros(shape)
        self.required = np.zeros(shape)
        self.planned = np.zeros(shape)
        self.counted = self._totals(self.open_orders, np.arange(shape[0]))
        self.for_booked = np.zeros((shape[0], today.next_run))
        self.for_waiting = np.zeros((shape[0], today.next_run))
        self.for_needs: dict[int, np.ndarray] = {}  # what the items of `at_least` would require without that
        self.expiries = _lots_that_expire(today)

        self._ordered = np.zeros(shape)  # the planned orders as totals
        self._beyond = BeyondForecast(today)
        for layer in graph.split_layers(today.terms.layer):
            for items in np.array_split(layer, 1 + len(layer) * self._horizon // _CELLS_AT_A_TIME):
                self._plan(items)
            self._take_parts_of_open_work(layer)
        del self._ordered, self._beyond

    @cached_property
    def todays_orders(self) -> Given:
        """All that is planned to start before the next run, and when the first of it does."""
        planned = self.planned[:, : self.today.next_run]
        return Given(quantity=planned.sum(axis=1), start=(planned > 0).argmax(axis=1))

    @cached_property
    def on_order(self) -> np.ndarray:
        return np.bincount(self.open_orders["position"], self.open_orders["quantity"], len(self.needed))

    def is_planned_earlier(self, item: int, period: int) -> bool:
        """Whether what it requires then is set by its resource."""
        return item in self.for_needs and self.for_needs[item][period] < self.required[item, period]

    def _totals(self, orders: pd.DataFrame, items: np.ndarray) -> np.ndarray:
        """[place in `items`, period]: of their open orders."""
        row = np.searchsorted(items, orders["position"])
        shape = len(items), self._horizon
        totals = by_period(row, orders["counts_from"].to_numpy(), orders["quantity"].to_numpy(), shape)
        return np.cumsum(totals, axis=1, out=totals)

    def _plan(self, items: np.ndarray) -> None:
        """Net these items of one layer, and plan their orders."""
        today = self.today
        demand = today.demand
        from_parents = np.cumsum(self.needed[items], axis=1) + self._from_planned_parents(items)
        from_customers = np.cumsum(demand.of(demand.booked + demand.left, items), axis=1)
        gross = from_parents + from_customers
        expired = self._expired(items, gross)
        self.needed[items] = gross + expired
        booked = self._beyond.of(items, from_parents, from_customers)
        seen = from_parents + at(from_customers, self._periods + today.network.service_time[items, None])

        guessed = self._work_with_a_guessed_start(items)
        if len(guessed):
            rows = np.searchsorted(items, np.unique(guessed["position"]))
            other_orders = self.counted[items[rows]] - self._totals(guessed, items[rows])
            without_it = self._net(items[rows], other_orders, seen[rows], expired[rows], booked[rows])
            self._start_in_place_of_new_orders(guessed, items[rows], without_it.required)

        netted = self._net(items, self.counted[items], seen, expired, booked)
        self.required[items] = netted.required
        self.for_booked[items] = netted.for_booked[:, : today.next_run]
        self.for_waiting[items] = netted.for_waiting[:, : today.next_run]
        planned = self._lots(items, netted.required, self._given)
        self.planned[items] = planned
        self._ordered[items] = np.cumsum(planned, axis=1)

    @cached_property
    def _periods(self) -> np.ndarray:
        return np.arange(self._horizon)

    def _from_planned_parents(self, items: np.ndarray) -> np.ndarray:
        """Each planned order takes the BOM lines that are valid when it starts."""
        terms = self.today.terms
        needs = terms.lasting_bom[items] @ self._ordered
        links = terms.dated_links[terms.dated_links["component"].isin(items)]
        if len(links):
            is_valid = (links[["first"]].to_numpy() <= self._periods) & (self._periods <= links[["last"]].to_numpy())
            taken = self.planned[links["parent"]] * is_valid * links[["quantity"]].to_numpy()
            np.add.at(needs, np.searchsorted(items, links["component"]), np.cumsum(taken, axis=1))
        return needs

    def _take_parts_of_open_work(self, items: np.ndarray) -> None:
        """Work orders that have not started still need their parts. Until its turn, a part's `needed` is by period."""
        orders = self.open_orders
        work = orders[~orders["started"] & orders["position"].isin(items) & (orders["start"] < self._horizon)]
        if len(work):
            parts = self.today.terms.parts_of(work.rename(columns={"position": "item"}))
            np.add.at(self.needed, (parts["item"].to_numpy(), parts["period"].to_numpy()), parts["quantity"].to_numpy())
            self._beyond.add_open_work(work)

    def _expired(self, items: np.ndarray, needed: np.ndarray) -> np.ndarray:
        """The stock that has expired unused, as totals. Lots are used in the order of their expiry.

        So by each date, all is lost by which the lots up to then exceed the needs. If 100 expire on a day by which 70
        were needed, 30 are lost.
        """
        expired = np.zeros_like(needed)
        lots = self.expiries[self.expiries["item"].isin(items)]
        if len(lots):
            row = np.searchsorted(items, lots["item"])
            period = lots["period"].to_numpy()
            lost_by_then = (lots["up_to"] - needed[row, period]).clip(0).groupby(lots["item"]).cummax()
            loss = lost_by_then - lost_by_then.groupby(lots["item"]).shift(fill_value=0)
            self.expiries.loc[lots.index, "loss"] = loss
            expired = np.cumsum(by_period(row, period, loss.to_numpy(), needed.shape), axis=1)
        return expired

    def _net(
        self, items: np.ndarray, counted: np.ndarray, seen: np.ndarray, expired: np.ndarray, booked: np.ndarray
    ) -> _Netted:
        """`seen` are the needs that a reorder point knows of by each period; `booked` it adds for later ones."""
        today = self.today
        rule = today.rule
        nets = rule.nets[items, None]
        stock = today.state.on_hand[items, None]
        needed = self.needed[items]
        until = today.until(items)
        arrival = today.days.of(today.days.arrival, items)
        lacking = _most_lacking(needed - counted, arrival, until) - stock
        is_in_use = until >= today.terms.first_use[items, None]
        level = rule.level_of(items, self._horizon) * is_in_use

        required = lacking + level
        waiting = np.zeros_like(required)
        if not nets.all():  # the others order up to their reorder point
            position = stock + at(counted - expired, until) - seen
            waiting = at(seen, until) - at(seen, self._periods + rule.cover[items, None])
            required = np.where(nets, required, level + booked + waiting - position)

        ending = np.flatnonzero(rule.last_use[items] < self._horizon - 1)
        if len(ending):  # nothing is kept for the time after an item's last use
            still_to_use = needed[ending, -1:] - stock[ending] - at(counted[ending], until[ending])
            required[ending] = np.minimum(required[ending], np.maximum(still_to_use, lacking[ending]))
        for row in np.flatnonzero(np.isin(items, list(self._at_least))):
            self.for_needs[items[row]] = required[row].copy()
            required[row] = np.maximum(required[row], self._at_least[items[row]])
        return _Netted(required, for_booked=booked * ~nets, for_waiting=waiting * ~nets)

    def _lots(self, items: np.ndarray, required: np.ndarray, given: Given | None) -> np.ndarray:
        """The orders by which the lot rule meets these totals. Where today's is `given`, it goes on from that."""
        planned = np.zeros_like(required)
        plan_items(self.today.lot_rules, items, required, 0, planned)
        if given is not None:
            is_given = ~np.isnan(given.quantity[items])
            given_items = items[is_given]
            replanned = np.zeros((len(given_items), self._horizon))
            replanned[np.arange(len(given_items)), given.start[given_items]] = given.quantity[given_items]
            plan_items(self.today.lot_rules, given_items, required[is_given], self.today.next_run, replanned)
            planned[is_given] = replanned
        return planned

    def _work_with_a_guessed_start(self, items: np.ndarray) -> pd.DataFrame:
        orders = self.open_orders
        return orders[orders["start_is_guess"] & orders["position"].isin(items)].sort_values("start", kind="stable")

    def _start_in_place_of_new_orders(self, work: pd.DataFrame, items: np.ndarray, required: np.ndarray) -> None:
        """Work may be due late only because it waits for parts, and a new order would wait as long.

        So work that is no larger than the order which would be proposed without it is taken to start in that order's
        place. `required` is that of the `items` without this `work`.
        """
        today = self.today
        planned = self._lots(items, required, None)[:, : today.next_run]
        can_order = today.days.of(today.days.can_order, items)[:, : today.next_run]
        shortfall = np.where(can_order, required[:, : today.next_run], 0).max(axis=1)
        row = np.searchsorted(items, work["position"])
        start = (planned > 0).argmax(axis=1)[row]

        fits = work["quantity"] <= planned.sum(axis=1)[row] * (1 + 1e-6)
        is_in_time = work["start"] <= start
        in_its_place = work["quantity"] * (fits | is_in_time)
        from_earlier_work = in_its_place.groupby(work["position"]).cumsum() - in_its_place
        is_moved = (fits & ~is_in_time & (from_earlier_work <= shortfall[row])).to_numpy()
        moved = work[is_moved]
        arrival = today.days.arrival[today.days.row[moved["position"]], start[is_moved]]
        self.open_orders.loc[moved.index, "start"] = start[is_moved]
        self.open_orders.loc[moved.index, "counts_from"] = np.minimum(moved["counts_from"], arrival)
        self.counted[items] = self._totals(self.open_orders[self.open_orders["position"].isin(items)], items)


def _most_lacking(lacking: np.ndarray, arrival: np.ndarray, until: np.ndarray) -> np.ndarray:
    """For the order of each period: the highest of `lacking` from its `arrival` until the next order's.

    Only open orders make that fall, so after the last of them the highest is at the end, and needs no search.

    >>> _most_lacking(np.array([[0, 30, 5, 15]]), arrival=np.array([[1, 3]]), until=np.array([[2, 3]])).tolist()
    [[30, 15]]
    """
    most = at(lacking, until)
    falls = np.diff(lacking, axis=1) < 0
    last_fall = np.where(falls.any(axis=1), falls.shape[1] - falls[:, ::-1].argmax(axis=1), 0)
    row, period = np.nonzero((arrival < last_fall[:, None]) & (arrival < until))
    first = arrival[row, period]
    last = until[row, period]
    for ahead in range(int((last - first).max(initial=0))):
        most[row, period] = np.maximum(most[row, period], lacking[row, np.minimum(first + ahead, last)])
    return most


def _lots_that_expire(today: Today) -> pd.DataFrame:
    """By `item` and `period`: all stock that expires `up_to` then, and its `loss` in that period, which is 0 so far."""
    state = today.state
    lots = state.lots.dropna(subset="day")
    period = periods_from(state.calendar, lots["day"].to_numpy())
    table = pd.DataFrame({"item": lots["position"].to_numpy(), "period": period, "up_to": lots["quantity"].to_numpy()})
    table = table[table["period"] < today.days.horizon].groupby(["item", "period"], as_index=False).sum()
    up_to = np.minimum(table.groupby("item")["up_to"].cumsum(), state.on_hand[table["item"]])
    return table.assign(up_to=up_to, loss=0.0)
