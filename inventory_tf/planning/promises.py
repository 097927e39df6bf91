"""The day on which a new customer order can be delivered, without making a booked one later."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..engines.floor.layout import NONE
from .capacity import levelled
from .outside_demand import outside_demand
from .overload import within_capacity
from .record import DatedRecord
from .today import Today


class Promise(NamedTuple):
    period: int  # `never` if it is beyond the record
    part: int = NONE  # the item whose supply sets it
    waits_for_its_resource: bool = False


class _Attempt(NamedTuple):
    record: DatedRecord
    ready: int  # the period from which the new order can be met
    setback: Promise | None  # why it cannot be promised for that period


def promises(booked: Today, record: DatedRecord, orders: pd.DataFrame, may_split: bool) -> list[Promise]:
    """For each of the `orders`, which are like the state's. Each comes on top of the forecast and the earlier ones.

    `record` is that of the booked orders alone.
    """
    found = []
    for line in range(len(orders)):
        promise, record = _earliest(booked, record, orders[line : line + 1], may_split)
        booked = _with_customer_orders(booked, record.today.state.customer_orders)
        found.append(promise)
    return found


def _earliest(today: Today, before: DatedRecord, order: pd.DataFrame, may_split: bool) -> tuple[Promise, DatedRecord]:
    """The first period from its due date on that can be promised, and the record with the order in it.

    Where it would take from other orders, the step to the next trial doubles until it does not, and is then halved.
    """
    period = max(0, int(order["period"].iloc[0]))
    refused = period  # the latest period that is known not to do, or the due date
    setback = Promise(period)
    step = 1
    while period < today.days.horizon:
        attempt = _attempt(today, before, order, period, may_split)
        if attempt.setback is None:
            break
        setback = attempt.setback
        refused = max(period, attempt.ready - 1)
        period = refused + (1 if attempt.ready > period else step)
        step *= 2
    else:
        return setback._replace(period=today.days.never), before
    while period - refused > 1:
        middle = (period + refused) // 2
        sooner = _attempt(today, before, order, middle, may_split)
        if sooner.setback is None:
            period = middle
            attempt = sooner
        else:
            refused = middle
    return setback._replace(period=period), attempt.record


def _attempt(today: Today, before: DatedRecord, order: pd.DataFrame, period: int, may_split: bool) -> _Attempt:
    """It must hold on top of the forecast, and also once it is booked, when it uses some of that up."""
    attempts: list[_Attempt] = []
    for comes_on_top in (True, False):
        new = order.assign(period=period, day=np.nan, is_return=False, comes_on_top=comes_on_top)
        tried = _with_customer_orders(today, pd.concat([today.state.customer_orders, new], ignore_index=True))
        if attempts and np.array_equal(tried.demand.left, attempts[0].record.today.demand.left):
            break
        run, _ = levelled(within_capacity(tried))
        attempts.append(_judged(DatedRecord(run, may_split), before))
        if attempts[-1].setback is not None:
            return attempts[-1]
    return attempts[0]


def _with_customer_orders(today: Today, orders: pd.DataFrame) -> Today:
    changed = copy.copy(today)
    changed.notices = []
    changed.state = replace(today.state, customer_orders=orders)
    changed.demand = outside_demand(today.network, changed.state, today.days.horizon)
    return changed


def _judged(record: DatedRecord, before: DatedRecord) -> _Attempt:
    """Whether the new order, the record's last, is on time, and makes no booked order later than it was `before`."""
    orders = record.customer_orders
    shipped = before.customer_orders[["ready", "period"]].max(axis=1).clip(0)
    allowed = shipped.reindex(orders.index).fillna(orders["period"])
    later = orders[orders["ready"] > allowed]
    ready = int(orders["ready"].iloc[-1])
    if not len(later):
        return _Attempt(record, ready, None)
    met_by = later["met_by"].iloc[-1]
    if met_by == NONE:
        return _Attempt(record, ready, Promise(ready, int(later["position"].iloc[-1])))
    cause = record.receipts.loc[record.receipts["cause"][met_by]]
    part = int(cause["item"])
    days = record.today.days
    without_a_wait = days.arrival[days.row[part], min(int(cause["begins"]), days.horizon - 1)]
    waits = bool(record.today.network.is_limited[part] and cause["arrival"] > without_a_wait)
    return _Attempt(record, ready, Promise(ready, part, waits))
