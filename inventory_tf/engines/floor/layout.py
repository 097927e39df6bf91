"""The arrays of the floor. A day is a period, and `horizon` stands for any day after the last."""

from typing import Any, NamedTuple

import numpy as np

from ..model import Model, WorkingDays
from ..numba.layout import as_records

NONE = -1  # in place of an index
CUSTOMER = -2  # in place of the order that a claim belongs to
Record = Any  # one row of an array with named fields


class Shop(NamedTuple):
    """What is the same in all scenarios."""

    warmup: int
    horizon: int
    items: np.ndarray  # [item] records; see `shop_of`
    component: np.ndarray  # [link], by parent
    quantity: np.ndarray  # [link]: units of the component in one of the parent
    sold: np.ndarray  # the items with outside demand
    next_open: np.ndarray  # [calendar, day]: the first working day from this one on
    ends: np.ndarray  # [calendar, day]: where the planned lead time of an order that starts then ends
    capacity: np.ndarray  # [resource], a working day. An item's own capacity is a resource too
    worked: np.ndarray  # [resource, day]: the number of working days before this one
    working_day: np.ndarray  # [resource, number from 0]


class Books(NamedTuple):
    """The orders of several scenarios, by day, and within a day in the order in which they claim their parts."""

    first: np.ndarray  # [scenario, day and one more]: where that day's orders start
    item: np.ndarray  # [scenario, order]
    quantity: np.ndarray  # [scenario, order]
    most_claims: int  # the parts of all orders of one scenario
    terms: np.ndarray  # [order] records of `ORDER_TERMS`; or no rows, where each order is as its item says


class Conditions(NamedTuple):
    """What the floor meets, beside the orders."""

    opening: np.ndarray  # [item, scenario]: stock on hand; below 0, what customers wait for
    demand: np.ndarray  # [day on which it is seen, sold item, scenario]
    lead_time: np.ndarray  # [day, item with a random one, scenario]
    # What is on its way at the opening.
    coming_item: np.ndarray  # [receipt]
    coming_quantity: np.ndarray  # [receipt]
    coming_day: np.ndarray  # [receipt, scenario]
    # By item.
    rounding: np.ndarray  # a need that lacks no more than this is met
    price: np.ndarray  # of a unit that a customer waits for, a day
    window: np.ndarray  # of the gradient, in units of stock; empty if none is wanted


def record_of(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


ORDER_TERMS = record_of(
    first_link=np.int32,  # of the BOM lines that it takes
    end_link=np.int32,
    not_before=np.int32,  # the day before which it does not arrive
    line=np.int32,  # among the open orders; NONE for a new one
)
STOCK = record_of(
    balance=np.float64,  # all that has come, less all needs so far
    rounding=np.float64,
    first_claim=np.int32,  # of those that wait
    last_claim=np.int32,
    last_arrival=np.int32,
)
CUSTOMERS = record_of(backlog=np.float64, served=np.float64, due_today=np.float64, lost_today=np.float64)
# A need that could not be met at once.
CLAIM = record_of(
    amount=np.float64,
    lacking=np.float64,
    density=np.float64,  # the chance that one more unit of stock would have met it an arrival sooner
    order=np.int32,
    part=np.int32,
    due=np.int32,
    next=np.int32,
    receipt=np.int32,  # that gave it something last
    arrived=np.int32,  # the day of that
    arrived_before=np.int32,  # and of the part's receipt before it
)
# An order that could not start at once.
ORDER = record_of(
    quantity=np.float64,
    started=np.float64,  # units
    item=np.int32,
    booked=np.int32,  # its place in the books
    not_before=np.int32,  # as in `ORDER_TERMS`
    earliest=np.int32,  # the day on which it would have started with all its parts
    first_claim=np.int32,
    end_claim=np.int32,
    unmet=np.int32,  # claims
    next=np.int32,  # among those that are ready on one day
    is_ready=np.bool_,
)
# Work that has started, or a purchase on its way. The floats after `quantity` are explained in gradient.py.
RECEIPT = record_of(
    quantity=np.float64,
    carrying=np.float64,
    late_rate=np.float64,
    late_total=np.float64,
    holding_rate=np.float64,
    holding_total=np.float64,
    item=np.int32,
    booked=np.int32,  # its order's place in the books; NONE if it was on its way at the opening
    begins=np.int32,  # the day on which its parts leave the stock
    arrival=np.int32,
    next=np.int32,  # among those that arrive on one day
    held_by=np.int32,  # the receipt of the part that came last
    slack=np.int32,  # the days by which it could have started sooner, had that part come sooner
    cause=np.int32,  # the receipt furthest down that held it up, or itself
)
# With a little more of a `part`, a `receipt` would have come so many `days` sooner.
JUMP = record_of(density=np.float64, receipt=np.int32, part=np.int32, days=np.int32)
COUNTS = record_of(claims=np.int64, orders=np.int64, receipts=np.int64, jumps=np.int64)

# Sums over the counted days, by item. The last three are in unit-days, up to the horizon.
TOTALS = record_of(
    backlog=np.float64,
    missed=np.float64,
    lost=np.float64,
    orders=np.float64,
    started=np.float64,
    placed=np.float64,
    gradient=np.float64,
    arrived_days=np.float64,
    started_days=np.float64,
    served_days=np.float64,
)
# The same for one day, where trajectories are wanted.
DAILY = record_of(**dict.fromkeys(("backlog", "missed", "lost", "orders", "started", "arrived", "served"), np.float64))


class FloorState(NamedTuple):
    """Of one scenario as it runs."""

    lane: int  # the scenario's place in `Books` and `Conditions`
    stock: np.ndarray  # [item]
    customers: np.ndarray  # [sold item]
    claims: np.ndarray
    orders: np.ndarray
    receipts: np.ndarray
    jumps: np.ndarray
    counts: np.ndarray  # one record: how many of those four are in use
    first_arrival: np.ndarray  # [day]: the first of its receipts
    last_arrival: np.ndarray  # [day]
    first_ready: np.ndarray  # [day]: one of the orders that can start then
    queue: np.ndarray  # room to sort those
    free_at: np.ndarray  # [resource]: in working days from the first
    totals: np.ndarray  # [item]
    net_stock: np.ndarray  # [day, sold item]; or no rows
    daily: np.ndarray  # [day, item]; or no rows


def new_room(shop: Shop, claims: int, orders: int, receipts: int, jumps: int) -> FloorState:
    """Arrays for one scenario with at most so many of each. Pages that stay empty cost nothing."""
    return FloorState(
        lane=0,
        stock=np.zeros(len(shop.items), STOCK),
        customers=np.zeros(len(shop.sold), CUSTOMERS),
        claims=np.empty(claims, CLAIM),
        orders=np.empty(orders, ORDER),
        receipts=np.empty(receipts, RECEIPT),
        jumps=np.empty(jumps, JUMP),
        counts=np.zeros(1, COUNTS),
        first_arrival=np.empty(shop.horizon + 1, np.int32),
        last_arrival=np.empty(shop.horizon + 1, np.int32),
        first_ready=np.empty(shop.horizon + 1, np.int32),
        queue=np.empty(orders, np.int32),
        free_at=np.zeros(len(shop.capacity)),
        totals=np.zeros(0, TOTALS),
        net_stock=np.zeros((0, 0)),
        daily=np.zeros((0, 0), DAILY),
    )


def shop_of(model: Model, days: WorkingDays) -> Shop:
    parts = model.bom.T.tocsr()
    has_capacity = np.isfinite(model.capacity)
    capacity_resource = np.where(has_capacity, len(model.resource_capacity) + np.cumsum(has_capacity) - 1, NONE)
    whole_numbers = {
        "first_link": parts.indptr[:-1],
        "end_link": parts.indptr[1:],
        "calendar": days.calendar,
        "lead_time": model.lead_time,
        "lead_column": _columns(model.size, model.random_items),
        "demand_column": _columns(model.size, model.demand_items),
        "service_time": model.service_time,
        "resource": model.resource,
        "capacity_resource": capacity_resource,
    }
    amounts = {
        "setup_time": model.setup_time,
        "resource_use": model.resource_use,
        "holding_cost": model.holding_cost,
        "parts_holding_cost": parts @ model.holding_cost,
    }
    fields = {name: values.astype(np.float64) for name, values in amounts.items()}
    fields |= {name: values.astype(np.int32) for name, values in whole_numbers.items()}
    fields |= {"may_split": model.may_split, "loses_sales": model.lost_sales}

    # A resource works on the days of the first item that uses it.
    first_user = [np.argmax(model.resource == resource) for resource in range(len(model.resource_capacity))]
    users = np.concatenate([first_user, np.flatnonzero(has_capacity)]).astype(int)
    is_open = days.next_open[days.calendar[users]] == np.arange(model.horizon + 1)
    worked = np.cumsum(is_open, axis=1) - is_open
    working_day = np.sort(np.where(is_open, np.arange(model.horizon + 1), model.horizon), axis=1)
    return Shop(
        warmup=model.warmup,
        horizon=model.horizon,
        items=as_records(fields),
        component=parts.indices.astype(np.int32),
        quantity=parts.data.astype(np.float64),
        sold=model.demand_items.astype(np.int32),
        next_open=days.next_open.astype(np.int32, order="C"),
        ends=days.ends.astype(np.int32, order="C"),
        capacity=np.concatenate([model.resource_capacity, model.capacity[has_capacity]]),
        worked=worked.astype(np.int32, order="C"),
        working_day=working_day.astype(np.int32, order="C"),
    )


def _columns(size: int, items: np.ndarray) -> np.ndarray:
    """Each item's place among `items`, or NONE."""
    column = np.full(size, NONE)
    column[items] = np.arange(len(items))
    return column
