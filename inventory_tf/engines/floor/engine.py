"""Feeds batches of scenarios to the floor, and turns its sums into what every engine gives."""

import threading
from typing import NamedTuple

import numpy as np

from ...network.graph import times_bom
from ..model import BLOCK, RECORDED, BatchPlan, Draws, Model, Outcome, Slopes
from ..numba.netting import NettingRun
from . import layout
from .layout import Books, Conditions, FloorState
from .ordering import order_and_work, order_days
from .working import state_of, work_off, work_out_gradient

KERNELS = work_off, order_days, order_and_work, work_out_gradient


class FloorPolicy(NamedTuple):
    """How a batch of scenarios opens and orders. Work that waits at the opening is among the orders of day 0."""

    opening: np.ndarray  # [item, scenario]: stock on hand, less what customers wait for
    orders: Books | NettingRun  # the latter, opened, where sales are lost and so orders depend on the stocks
    rounding: np.ndarray  # [item]; see `Conditions`
    window: np.ndarray  # [item]; likewise
    chosen: slice = slice(None)  # the scenarios that are run
    slope: np.ndarray | float = 1.0  # [item]: the mean rise of the stock with the item's number
    net_stock: bool = False  # whether a simulation comes with `Outcome.net_stock`


class _Sums(NamedTuple):
    """Each has a first axis for the scenarios, and is otherwise as in `FloorState`."""

    totals: np.ndarray
    net_stock: np.ndarray
    daily: np.ndarray


class FloorEngine:
    def __init__(self, model: Model) -> None:
        assert model.working_days is not None
        self._model = model
        self._shop = layout.shop_of(model, model.working_days)
        self._parts = np.diff(model.bom.T.tocsr().indptr)  # by item: how many it has
        self._thread = threading.local()

    def simulate(self, policy: FloorPolicy, draws: Draws, rows: int, plan: BatchPlan) -> Outcome:
        prices = self._model.stockout_cost
        sums = self._run(policy, draws, prices, by_day=rows > 1, gradient=False)
        totals = self._recorded(sums.totals)
        records = np.empty((len(RECORDED), rows, *totals.shape[1:]))
        records[:, :1] = totals[:, None]
        if rows > 1:
            records[:, 1:] = self._by_day(sums.daily.transpose(1, 2, 0), policy.opening[:, policy.chosen])
        net_stock = sums.net_stock.transpose(1, 2, 0) if policy.net_stock else None
        return Outcome(self._cost(totals, prices), records, net_stock)

    def gradient(self, policy: FloorPolicy, draws: Draws, stockout_cost: np.ndarray, plan: BatchPlan) -> Slopes:
        sums = self._run(policy, draws, stockout_cost, by_day=False, gradient=True)
        totals = self._recorded(sums.totals)
        gradient = sums.totals["gradient"].sum(axis=0) * policy.slope
        missed = totals[RECORDED.index("missed"), self._model.demand_items]
        return Slopes(self._cost(totals, stockout_cost), gradient, missed)

    def _run(self, policy: FloorPolicy, draws: Draws, prices: np.ndarray, by_day: bool, gradient: bool) -> _Sums:
        model = self._model
        count = draws.demand.shape[-1]
        is_booked = isinstance(policy.orders, Books)
        lanes = count if is_booked else BLOCK
        scenario = np.minimum(np.arange(lanes), count - 1)  # unused lanes repeat the last

        def by_lane(values: np.ndarray, dtype: type) -> np.ndarray:
            return np.require(values if lanes == count else values[..., scenario], dtype, ["C", "W"])

        met = Conditions(
            opening=by_lane(policy.opening, np.float64),
            demand=by_lane(draws.demand, np.float64),
            lead_time=by_lane(draws.lead_time, np.int16),
            coming_item=np.zeros(0, np.int32),
            coming_quantity=np.zeros(0),
            coming_day=np.zeros((0, lanes), np.int32),
            rounding=np.array(policy.rounding, np.float64),
            price=np.array(prices, np.float64),
            window=np.array(policy.window if gradient else [], np.float64),
        )
        sums = _Sums(
            np.zeros((lanes, model.size), layout.TOTALS),
            np.zeros((lanes, model.horizon * policy.net_stock, len(model.demand_items))),
            np.zeros((lanes, model.horizon * by_day, model.size), layout.DAILY),
        )
        first, end, _ = policy.chosen.indices(count)
        if isinstance(policy.orders, Books):
            work_off(self._shop, met, policy.orders, self._rooms(policy.orders, 1)[0], first, end, *sums)
        else:
            self._order_and_work(policy.orders, met, sums)
        return _Sums(*(part[first:end] for part in sums))

    def _order_and_work(self, run: NettingRun, met: Conditions, sums: _Sums) -> None:
        rooms = self._rooms(None, BLOCK)
        states = tuple(state_of.py_func(room, lane, *sums) for lane, room in enumerate(rooms))
        books = _empty_books(self._model.horizon, self._model.size)
        arrays = run.orders["lane"], run.position["lane"], claiming_order(self._model.priority)
        order_and_work(run, *arrays, books, self._shop, met, states)
        if len(met.window):
            for state in states:
                work_out_gradient(self._shop, state)

    def _rooms(self, books: Books | None, count: int) -> list[FloorState]:
        """Arrays for so many scenarios at once. Each thread keeps its own, and pages that stay empty cost nothing."""
        model = self._model
        if books is None:
            orders = model.horizon * model.size
            claims = model.horizon * model.bom.nnz
        else:
            orders = books.item.shape[1]
            claims = books.most_claims
        # An item that may be split starts a part of at most one order in each round of a day.
        rounds = 2 + (int(model.layer.max()) + 1) * model.has_instant
        parts_started = model.horizon * rounds * model.may_split
        needed = {
            "claims": claims + (model.horizon + 1) * len(model.demand_items),
            "orders": orders,
            "receipts": orders + int(parts_started.sum()),
            "jumps": claims + int(parts_started @ self._parts),
        }
        rooms = getattr(self._thread, "rooms", [])
        if len(rooms) < count or any(len(getattr(rooms[0], name)) < rows for name, rows in needed.items()):
            ample = {name: rows + rows // 4 for name, rows in needed.items()}
            rooms = [layout.new_room(self._shop, **ample) for _ in range(count)]
            self._thread.rooms = rooms
        return rooms[:count]

    def _recorded(self, totals: np.ndarray) -> np.ndarray:
        """[RECORDED, item, scenario], summed over the counted days."""
        totals = totals.T
        on_hand = totals["arrived_days"] - totals["served_days"] - self._model.bom @ totals["started_days"]
        on_hand = _without_rounding(on_hand, totals["arrived_days"])
        return np.array([on_hand if name == "on_hand" else totals[name] for name in RECORDED])

    def _by_day(self, daily: np.ndarray, opening: np.ndarray) -> np.ndarray:
        """[RECORDED, day, item, scenario]"""
        arrived = np.maximum(0, opening) + np.cumsum(daily["arrived"], axis=0)
        used = np.cumsum(times_bom(self._model.bom, daily["started"]), axis=0)
        worked_out = {
            "on_hand": _without_rounding(arrived - used - daily["served"], arrived),
            "placed": daily["orders"] > 0,
        }
        return np.array([worked_out[name] if name in worked_out else daily[name] for name in RECORDED])

    def _cost(self, totals: np.ndarray, prices: np.ndarray) -> np.ndarray:
        total = dict(zip(RECORDED, totals, strict=True))
        holding = np.einsum("i,ik->k", self._model.holding_cost, total["on_hand"])
        stockouts = np.einsum("i,ik->k", prices, total["backlog"] + total["lost"])
        return holding + stockouts + np.einsum("i,ik->k", self._model.order_cost, total["placed"])


def _without_rounding(difference: np.ndarray, size: np.ndarray) -> np.ndarray:
    return np.where(difference > 1e-12 * size, difference, 0)


def claiming_order(priority: np.ndarray) -> np.ndarray:
    """The items in the order in which one day's orders claim their parts: by priority, and then as in the table."""
    return np.argsort(np.nan_to_num(priority, nan=np.inf), kind="stable").astype(np.int32)


def open_run(run: NettingRun, model: Model) -> None:
    """Sets the position with which the scenarios open."""
    order_days(run, run.orders["lane"], claiming_order(model.priority), _empty_books(0, 0), -1, 0)


def books_of(run: NettingRun, model: Model) -> Books:
    """All orders of an opened run."""
    books = _empty_books(model.horizon, model.size)
    order_days(run, run.orders["lane"], claiming_order(model.priority), books, 0, model.horizon)
    counts = books.first[:, -1]
    parts = np.bincount(model.bom.indices, minlength=model.size)
    claims = max(int(parts[books.item[lane, :count]].sum()) for lane, count in enumerate(counts))
    used = slice(counts.max())
    return books._replace(item=books.item[:, used].copy(), quantity=books.quantity[:, used].copy(), most_claims=claims)


def _empty_books(days: int, items: int) -> Books:
    shape = BLOCK, days * items + 1
    first = np.zeros((BLOCK, days + 1), np.int64)
    return Books(first, np.empty(shape, np.int32), np.empty(shape), 0, np.zeros(0, layout.ORDER_TERMS))
