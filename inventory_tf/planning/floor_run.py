"""Works an MRP run's orders off on the floor, from today's state: once as expected, or in many scenarios."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..engines.floor import layout
from ..engines.floor.engine import claiming_order
from ..engines.floor.layout import Books, Conditions, FloorState, Shop
from ..engines.floor.today import EXPIRY, OPEN_WORK, USE, Notepad, Observed, Schedule, run_from_today
from ..engines.model import BLOCK, Draws, WorkingDays
from ..network import graph
from ..network.multiples import round_up
from ..runtime.machine import machine_cores
from ..simulation.demand_draws import default_block_length
from ..simulation.policies import model_of
from ..simulation.sampler import REPORTING, Sampler, blocks_of
from ..simulation.shelf import Shelf
from .by_period import delayed
from .requirements import Requirements

Summary = TypeVar("Summary")
_ROUNDING = 1e-5  # of a period's demand and the level: above what netting lets pass
_KEPT_DRAWS = 2**28  # bytes
_BATCH_CELLS = 2e6  # items times periods times scenarios, in one call of the floor
_CELLS_AT_ONCE = 1e7  # likewise in all threads together, which is about half a gigabyte
_SPARE_ROOM = 100  # orders, and claims on parts, beyond twice those of the record


class Future(NamedTuple):
    """Of some scenarios, which are the last axis."""

    demand: np.ndarray  # [period in which it falls due, sold item]
    surprise: np.ndarray  # [period in which it is seen, sold item]: above the record's
    lead_time: np.ndarray  # [period, item with a random one]
    arrival: np.ndarray  # [open order that has started]


class WorkedOff(NamedTuple):
    """The record's one scenario."""

    orders: pd.DataFrame  # all that were booked: `item`, `quantity`, `start`, and the `line` of an open one
    receipts: pd.DataFrame  # the fields of `layout.RECEIPT`. Those that were on their way come first
    seen: Observed


class FloorRun:
    """Over so many `periods`. Where `may_split` is off, only the items that say so start in part."""

    def __init__(self, run: Requirements, periods: int, may_split: bool) -> None:
        self._run = run
        self._today = run.today
        self._periods = periods
        self._may_split = may_split
        self._coming = run.open_orders[run.open_orders["started"]]
        self._blocks = Shelf(_KEPT_DRAWS)
        self._drawing = threading.Lock()

    def as_expected(self) -> WorkedOff:
        """With the planned orders as they are. Customers wait, even for an item that loses sales."""
        demand = self._today.demand
        expected = (demand.booked + demand.left).T[: self._periods, :, None].copy()
        expected[0] = 0  # the backlog is in the opening stock
        arrival = self._coming[["arrival"]].to_numpy()
        future = Future(expected, np.zeros_like(expected), np.zeros((self._periods, 0, 1)), arrival)
        shop = self._shop(is_random=False)
        seen, books, state = self._work_off(shop, self._schedule(None), future)

        count = books.first[0, -1]
        start = np.repeat(np.arange(self._periods), np.diff(books.first[0]))
        orders = {"item": books.item[0, :count], "quantity": books.quantity[0, :count], "start": start}
        orders["line"] = books.terms["line"][:count]
        receipts = state.receipts[: state.counts[0]["receipts"]]
        fields = ("item", "quantity", "booked", "begins", "arrival", "held_by", "cause")
        return WorkedOff(pd.DataFrame(orders), pd.DataFrame({name: receipts[name] for name in fields}), seen)

    def in_scenarios(
        self, count: int, seed: int, summarize: Callable[[Observed, Future], Summary], todays: np.ndarray | None = None
    ) -> Iterator[Summary]:
        """What `summarize` makes of each batch of so many scenarios, in which every later run nets again.

        `todays` is [item, period until the next run], in place of the planned orders.
        """
        run = self._run
        shop = self._shop(is_random=True)
        schedule = self._schedule(run.planned[:, : self._today.next_run] if todays is None else todays)
        cells = len(shop.items) * self._periods
        batch_size = int(np.clip(_BATCH_CELLS // cells, 1, math.ceil(count / machine_cores())))
        thread_count = int(np.clip(_CELLS_AT_ONCE // (cells * batch_size), 1, machine_cores()))

        def batch(first: int) -> Summary:
            future = self._future(seed, first, min(first + batch_size, count))
            seen = self._work_off(shop, schedule, future)[0]  # the books are large, and go at once
            return summarize(seen, future)

        with ThreadPoolExecutor(thread_count) as threads:
            yield from threads.map(batch, range(0, count, batch_size))

    @cached_property
    def _sampler(self) -> Sampler:
        network = self._today.network
        return Sampler(network, 0, self._periods, default_block_length(network))

    def _block(self, seed: int, number: int) -> Draws:
        """One block of drawn scenarios. The last few are kept, as several batches may be cut from one."""
        draw = partial(self._sampler.draw, seed, REPORTING, number * BLOCK, (number + 1) * BLOCK)
        with self._drawing:
            return self._blocks.get((seed, number), draw)

    def _future(self, seed: int, first: int, end: int) -> Future:
        """Of the scenarios from `first` to before `end`."""
        parts = []
        for number in blocks_of(first, end):
            chosen = slice(max(0, first - number * BLOCK), min(BLOCK, end - number * BLOCK))
            draws = self._block(seed, number)
            due, surprise = self._demand_of(draws.demand[..., chosen])
            parts.append(Future(due, surprise, draws.lead_time[..., chosen], self._arrivals(seed, number)[:, chosen]))
        if len(parts) == 1:
            return parts[0]
        return Future(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))

    def _demand_of(self, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`Future.demand` and `surprise`, from what was `drawn` around the forecast.

        A deviation counts by the share of the forecast that customer orders leave. If they have used up 6 of a forecast
        of 10, a draw of 15 is a surprise of 5 x 0.4 = 2.
        """
        network = self._today.network
        demand = self._today.demand
        service_time = network.service_time[demand.sold]
        forecast = delayed(demand.forecast, -service_time)[:, : self._periods].T[..., None]
        left = delayed(demand.left, -service_time)[:, : self._periods].T[..., None]
        surprise = np.repeat(forecast, drawn.shape[-1], axis=2)
        surprise[:, np.searchsorted(demand.sold, network.demand_items)] = drawn
        surprise -= forecast
        surprise *= np.divide(left, forecast, out=np.zeros_like(left), where=forecast > 0)

        due = (demand.booked + demand.left).T[: self._periods, :, None].repeat(drawn.shape[-1], axis=2)
        due[0] = 0
        for periods in np.unique(service_time[service_time < self._periods]):
            alike = service_time == periods
            due[periods:, alike] += surprise[: self._periods - periods, alike]
        return due.clip(0, out=due), surprise

    def _arrivals(self, seed: int, number: int) -> np.ndarray:
        """An overdue order of an item whose lead time varies comes on any day within that lead time."""
        network = self._today.network
        item = self._coming[["position"]].to_numpy()
        is_uncertain = (self._coming[["period"]].to_numpy() <= 0) & (network.lead_time_std[item] > 0)
        share = np.random.default_rng([seed, number]).random((len(item), BLOCK))
        arrival = self._coming[["arrival"]].to_numpy()
        later = self._today.days.next_open(item, arrival + (share * network.lead_time[item]).astype(int))
        return np.where(is_uncertain, later, arrival)

    def _shop(self, is_random: bool) -> Shop:
        """The plant as the floor's kernel reads it. Unless it `is_random`, lead times are fixed and no sale is lost."""
        today = self._today
        network = today.network
        days = today.days
        model = model_of(network, self._sampler, 0, "float64", None, None, on_floor=False, follows=False)
        may_split = np.where(np.isnan(network.whole_lots), self._may_split, network.whole_lots == 0)
        model = replace(
            model,
            demand_items=today.demand.sold,
            service_time=np.zeros(len(network), int),  # demand is given by the day on which it falls due
            random_items=model.random_items if is_random else model.random_items[:0],
            lost_sales=model.lost_sales & is_random,
            may_split=(may_split & network.made) | today.terms.is_used_up,
        )
        periods = slice(self._periods + 1)
        next_open = days.next_open_days[:, periods].clip(max=self._periods)
        shop = layout.shop_of(model, WorkingDays(days.row, next_open, days.lead_time_ends[:, periods]))
        recipes = today.terms.recipes
        return shop._replace(component=recipes.indices.astype(np.int32), quantity=recipes.data.astype(float))

    def _schedule(self, todays: np.ndarray | None) -> Schedule:
        """The orders to work off. Without `todays` they are the planned ones; with them, each later run nets again."""
        run = self._run
        today = self._today
        links = today.terms.links.sort_values("component", kind="stable")
        uses = links.rename(columns={"first": "first_day", "last": "last_day"})
        work = run.open_orders[~run.open_orders["started"]]
        work = work.reset_index(names="line").sort_values("start", kind="stable")
        not_before = np.where(work["period"] > 0, np.minimum(work["arrival"], self._periods), 0)
        work = work.assign(item=work["position"], day=work["start"], not_before=not_before)
        lots = run.expiries.sort_values("period", kind="stable")
        backlog = today.demand.of(today.demand.booked[:, :1], lots["item"].to_numpy())[:, 0]
        lots = lots.assign(day=lots["period"], expected=lots["loss"], up_to=lots["up_to"] - backlog)
        return Schedule(
            rules=today.lot_rules,
            required=run.required,
            planned=run.planned,
            todays=np.zeros((0, 0)) if todays is None else np.array(todays, order="C"),
            top_down=np.argsort(today.terms.layer, kind="stable"),
            sequence=claiming_order(today.network.priority),
            reach=self._reach(),
            has_parts=np.isin(np.arange(len(today.network)), links["parent"]),
            first_use=np.searchsorted(links["component"], np.arange(len(today.network) + 1)),
            uses=_as_records(uses, USE),
            work=_as_records(work, OPEN_WORK),
            expiries=_as_records(lots, EXPIRY),
            coming_line=self._coming.index.to_numpy(copy=True),
            nets_again=todays is not None,
        )

    def _reach(self) -> np.ndarray:
        """By item: the periods for which a run must plan it, so that its parts see all that they order for."""
        today = self._today
        rules = today.lot_rules
        ahead = np.where(rules.can_order, rules.covers_until - np.arange(today.days.horizon), 0).max(axis=1)
        ahead = ahead[today.days.row] * today.rule.nets
        parts_of = today.terms.bom.T.tocsr()
        reach = np.zeros(len(ahead), int)
        for items in reversed(graph.split_layers(today.terms.layer)):
            periods = graph.row_max(parts_of[items], reach + ahead, empty=1)
            reach[items] = round_up(periods, today.next_run)
        return reach

    @cached_property
    def _sizes(self) -> tuple[int, int]:
        """About how many orders the record places, and how many parts those take."""
        terms = self._today.terms
        planned = self._run.planned[:, : self._periods]
        most = terms.lot_rules["most"][self._today.lot_rules.items["first_version"]]
        orders = np.count_nonzero(planned, axis=1) + planned.sum(axis=1) / most
        orders += np.bincount(self._run.open_orders["position"], minlength=len(orders))
        return int(orders.sum()), int(orders[terms.links["parent"]].sum())

    def _work_off(self, shop: Shop, schedule: Schedule, future: Future) -> tuple[Observed, Books, FloorState]:
        """The kernel cannot make its arrays grow. So it is run again with twice the room, until that is enough."""
        count = future.demand.shape[-1]
        periods = self._periods
        conditions = self._conditions(future)
        surprise = np.require(future.surprise, requirements=["C", "W"])
        # An order that is split starts a part for each receipt that it gets something of.
        rounds = 3 + int(self._today.terms.layer.max())
        further_receipts = len(self._coming) + periods * rounds * int(shop.items["may_split"].sum())
        expected_orders, expected_claims = self._sizes
        orders = 2 * expected_orders + _SPARE_ROOM
        claims = 2 * expected_claims + _SPARE_ROOM
        while True:
            receipts = orders + further_receipts
            seen = self._nothing_observed(shop, count)
            books = Books(
                np.zeros((count, periods + 1), np.int64),
                np.empty((count, orders), np.int32),
                np.empty((count, orders)),
                claims,
                np.empty(orders, layout.ORDER_TERMS),
            )
            room = layout.new_room(shop, claims + (periods + 1) * len(shop.sold), orders, receipts, jumps=0)
            totals = np.zeros((count, len(shop.items)), layout.TOTALS)
            no_traces = np.zeros((count, 0, 0)), np.zeros((count, 0, 0), layout.DAILY)
            pad = _notepad(shop, schedule, orders, receipts)
            if run_from_today(shop, conditions, surprise, schedule, books, room, totals, *no_traces, pad, seen):
                return seen, books, room
            orders *= 2
            claims *= 2

    def _nothing_observed(self, shop: Shop, count: int) -> Observed:
        """For the kernel to fill, in so many scenarios."""
        by_item = count, self._periods, len(shop.items)
        by_product = count, self._periods, len(shop.sold)
        by_open_order = count, len(self._run.open_orders)
        return Observed(
            on_hand=np.empty(by_item, np.float32),
            is_short=np.empty(by_item, bool),
            backlog=np.empty(by_product),
            missed=np.empty(by_product),
            lost=np.empty(by_product),
            culprit=np.empty((count, len(shop.sold)), np.int32),
            blame=np.zeros(by_open_order),
            blame_days=np.zeros(by_open_order),
        )

    def _conditions(self, future: Future) -> Conditions:
        today = self._today
        network = today.network
        backlog = today.demand.of(today.demand.booked[:, :1], np.arange(len(network)))
        opening = today.state.on_hand[:, None] - backlog
        scale = network.exploded_mean + abs(today.rule.level[:, 0]) + 1e-3
        return Conditions(
            opening=opening.repeat(future.demand.shape[-1], axis=1),
            demand=np.require(future.demand, requirements=["C", "W"]),
            lead_time=future.lead_time.astype(np.int16, order="C"),
            coming_item=self._coming["position"].to_numpy().astype(np.int32),
            coming_quantity=self._coming["quantity"].to_numpy(float, copy=True),
            coming_day=future.arrival.astype(np.int32, order="C"),
            rounding=_ROUNDING * scale + 1e-6 * self._run.planned.max(axis=1),
            price=network.stockout_cost - network.holding_cost,  # the floor adds the latter, for its gradient
            window=np.zeros(0),
        )


def _notepad(shop: Shop, schedule: Schedule, orders: int, receipts: int) -> Notepad:
    size, horizon = schedule.planned.shape
    return Notepad(
        surprise=np.empty(size),
        ordered=np.empty(size),
        change=np.empty((size if schedule.nets_again else 0, horizon)),
        to_place=np.empty((schedule.rules.next_run, size)),
        taken=np.zeros(horizon),
        required=np.empty(horizon),
        planned=np.empty(horizon),
        flow=np.empty((shop.horizon, size)),
        received=np.empty(size),
        waiting_order=np.empty(orders, np.int32),
        too_late=np.empty(receipts),
        worst=np.empty(len(shop.sold)),
    )


def _as_records(table: pd.DataFrame, kind: np.dtype) -> np.ndarray:
    records = np.zeros(len(table), kind)
    for name in kind.names or ():
        records[name] = table[name]
    return records
