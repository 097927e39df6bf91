"""The work that the record asks of each resource: planning earlier what will not fit later, and the load by week."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..network.columns import ROUNDING
from ..network.core import Network
from .by_period import by_period
from .requirements import Requirements

if TYPE_CHECKING:
    from .today import Today

_ROUNDS = 4  # work that is moved also moves that of its parts, which may then not fit


def machines(network: Network) -> tuple[np.ndarray, pd.Series]:
    """Each item's place among the capacities, or -1; and those by name, for one period.

    An item with a `capacity` and no resource counts as a machine that is named after it.
    """
    is_a_machine = np.isfinite(network.capacity) & (network.resource_of < 0)
    of_items = pd.Series(network.capacity[is_a_machine], network.items[is_a_machine])
    after_the_resources = len(network.resource_capacity) + np.cumsum(is_a_machine) - 1
    machine = np.where(is_a_machine, after_the_resources, network.resource_of)
    return machine, pd.concat([network.resource_capacity, of_items])


def work_of(network: Network, item: np.ndarray, quantity: np.ndarray, setups: np.ndarray | int = 1) -> np.ndarray:
    """What orders of so many good units take of their resource, in the unit of its capacity.

    With a setup of 2 hours and 0.1 hours a unit, an order of 50 takes 7 hours.
    """
    return setups * network.setup_time[item] + quantity * network.resource_use[item]


def is_behind(run: Requirements) -> np.ndarray:
    """By resource: whether the work that is to start before the next run takes until over a week after that."""
    today = run.today
    machine, capacity = machines(today.network)
    orders = _orders_on_machines(run, machine)
    orders = orders[orders["start"] < today.next_run]
    work = np.bincount(machine[orders["item"]], orders["work"], len(capacity))
    return work > _room(today, today.next_run + today.week).sum(axis=1) * (1 + ROUNDING)


def _room(today: Today, periods: int) -> np.ndarray:
    """[resource, period]: its capacity. It works on the days of the first item that uses it."""
    machine, capacity = machines(today.network)
    first_user = [int(np.argmax(machine == number)) for number in range(len(capacity))]
    is_open = np.array([today.days.is_open(item)[:periods] for item in first_user])
    return is_open.reshape(len(capacity), periods) * capacity.to_numpy()[:, None]


def levelled(run: Requirements) -> tuple[Requirements, dict[int, np.ndarray]]:
    """The MRP run in which work that will not fit later is planned earlier; and its `at_least`."""
    today = run.today
    at_least: dict[int, np.ndarray] = {}
    for _ in range(_ROUNDS if today.network.is_limited.any() else 0):
        moved = _moved_earlier(run)
        if not len(moved):
            break
        at_least = dict(at_least)
        for order in moved.itertuples():
            totals = at_least.get(order.item, np.full(today.days.horizon, -np.inf)).copy()
            with_this_order = run.planned[order.item, : order.start + 1].sum() - today.rule.gap[order.item]
            gained = slice(order.new_start, order.start)
            totals[gained] = np.maximum(totals[gained], with_this_order)
            at_least[order.item] = totals
        run = Requirements(today, at_least)
    return run, at_least


def _moved_earlier(run: Requirements) -> pd.DataFrame:
    """The planned orders that are to start sooner, each with its `new_start`."""
    today = run.today
    machine, capacity = machines(today.network)
    orders = _orders_on_machines(run, machine)
    moved = []
    for number, queue in orders.groupby(machine[orders["item"]]):
        is_open = today.days.is_open(int(np.argmax(machine == number)))
        duration = queue["work"].to_numpy() / capacity.iloc[number]
        new_start = _new_starts(run, queue, duration, is_open)
        moved.append(queue.assign(new_start=new_start)[new_start < queue["start"]])
    return pd.concat([orders[:0].assign(new_start=0), *moved])


def _orders_on_machines(run: Requirements, machine: np.ndarray) -> pd.DataFrame:
    """Open and planned, in the order of their `start`, each with its `work` and whether it `can_move`."""
    today = run.today
    limited = np.flatnonzero(machine >= 0)
    row, start = np.nonzero(run.planned[limited])
    item = limited[row]
    planned = pd.DataFrame({"item": item, "start": start, "quantity": run.planned[item, start]})
    most = today.terms.lot_rules["most"][today.terms.version_of(item, start)]
    setups = np.ceil(planned["quantity"] / most - ROUNDING).clip(1)  # an order above the maximum is split
    planned = planned.assign(setups=setups, can_move=today.rule.nets[item])
    waiting = run.open_orders.rename(columns={"position": "item"})
    waiting = waiting[~waiting["started"] & (machine[waiting["item"]] >= 0) & (waiting["start"] < today.days.horizon)]
    waiting = waiting[["item", "start", "quantity"]].assign(setups=1, can_move=False)
    orders = pd.concat([waiting, planned]).sort_values("start", kind="stable", ignore_index=True)
    work = work_of(today.network, orders["item"].to_numpy(), orders["quantity"].to_numpy(), orders["setups"].to_numpy())
    return orders.assign(work=work)


def _new_starts(run: Requirements, orders: pd.DataFrame, duration: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """For the orders of one resource, which keep their sequence. Time is counted in its working days.

    An order may wait in the queue, which safety stocks allow for: it need only be through within a week, its lead time
    or its review period. Going back from the last order gives the latest time at which each must begin for that. Going
    forward, none begins before its parts can be there, or before the one ahead of it is through.
    """
    today = run.today
    network = today.network
    item = orders["item"].to_numpy()
    start = orders["start"].to_numpy()
    worked = np.cumsum(is_open) - is_open  # by period: the working days before it
    allowed = np.maximum(network.lead_time, network.review_period).clip(max(today.week, today.next_run))[item]
    deadline = worked[np.minimum(_needed_start(run, orders) + allowed, len(worked) - 1)]

    # If the resource never rested, each order would begin after `before` working days, and be `through` after these.
    through = np.cumsum(duration)
    before = through - duration
    latest = np.minimum.accumulate((deadline - through)[::-1])[::-1] + before
    is_too_late = (latest < worked[start] - ROUNDING) & orders["can_move"].to_numpy()
    if not is_too_late.any():
        return start
    earliest = start.copy()
    earliest[is_too_late] = _with_parts_from(run, orders[is_too_late])
    wanted = np.clip(latest, worked[earliest], worked[start])
    begins = np.maximum.accumulate(wanted - before) + before

    working_days = np.flatnonzero(is_open)
    day = working_days[np.minimum((begins + ROUNDING).astype(int), len(working_days) - 1)]
    order_day = today.days.last_order_day(item, np.minimum(day, start))
    order_day = np.where(order_day < earliest, today.days.next_order_day(item, earliest), order_day)
    return np.where(is_too_late, np.minimum(order_day, start), start)


def _needed_start(run: Requirements, orders: pd.DataFrame) -> np.ndarray:
    """When each order would start for its needs alone. That is later for one which has been moved already."""
    start = orders["start"].to_numpy(copy=True)
    for item, required in run.for_needs.items():
        is_its = ((orders["item"] == item) & orders["can_move"]).to_numpy()
        ordered_before = (np.cumsum(run.planned[item]) - run.planned[item])[start[is_its]]
        first_short = np.searchsorted(np.maximum.accumulate(required), ordered_before * (1 + ROUNDING) + ROUNDING)
        start[is_its] = np.maximum(start[is_its], first_short)
    return start


def _with_parts_from(run: Requirements, orders: pd.DataFrame) -> np.ndarray:
    """The first period in which all parts of each order can be there, without taking any from an earlier need.

    A part is there when its stock and the orders under way meet all its needs up to then, or else after its
    cumulative lead time.
    """
    today = run.today
    parts = today.terms.parts_of(orders)
    part = parts["item"].to_numpy()
    lacking = run.needed[part, parts["period"]] - today.state.on_hand[part]

    coming = run.open_orders[run.open_orders["started"]].sort_values(["position", "arrival"])
    coming = coming.assign(lacking=coming.groupby("position")["quantity"].cumsum(), item=coming["position"])
    asked = parts.assign(lacking=lacking - ROUNDING).reset_index().sort_values("lacking")
    offered = coming[["item", "lacking", "arrival"]].sort_values("lacking")
    met = pd.merge_asof(asked, offered, on="lacking", by="item", direction="forward").set_index("index")
    from_open_orders = np.where(lacking <= ROUNDING, 0, met["arrival"].sort_index())
    there = np.fmin(from_open_orders, today.soonest_arrival[part]).astype(int)

    earliest = np.zeros(len(orders), int)
    np.maximum.at(earliest, parts["order"].to_numpy(), there)
    return np.minimum(earliest, orders["start"].to_numpy())


def load_by_week(today: Today, work: pd.DataFrame, periods: int) -> pd.DataFrame:
    """The content of load.csv, from each order's `item`, `load`, `start`, and the period in which it `can_start`.

    `load` is what is to start in the week, `capacity` what its working days allow, and `worked` what the resource gets
    through: it works off what could start, a day's capacity at a time.
    """
    machine, capacity = machines(today.network)
    shape = len(capacity), periods
    row = machine[work["item"]]
    room = _room(today, periods)
    ready = by_period(row, work["can_start"].to_numpy(), work["load"].to_numpy(), shape)
    worked = np.zeros(shape)
    queue = np.zeros(len(capacity))
    for period in range(periods):
        queue += ready[:, period]
        worked[:, period] = np.minimum(queue, room[:, period])
        queue -= worked[:, period]

    load = by_period(row, work["start"].to_numpy(), work["load"].to_numpy(), shape)
    weeks = week_of(today.state.calendar.dates(np.arange(periods)))
    table = pd.DataFrame({"resource": capacity.index.repeat(periods), "week": np.tile(weeks, len(capacity))})
    table = table.assign(load=load.ravel(), capacity=room.ravel(), worked=worked.ravel())
    return table.groupby(["resource", "week"], as_index=False, sort=False).sum()


def week_of(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The Monday of each."""
    return dates - pd.to_timedelta(dates.day_of_week, "D")
