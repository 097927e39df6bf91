"""The calendar of a scenario on the floor: when each item can order, start and arrive."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from ..demand.series import first_days
from ..engines.model import WorkingDays
from ..network.core import Network
from ..network.order_days import OrderDays


@dataclass(frozen=True, eq=False)
class OrderCalendar:
    """Tables are [calendar, period from the first of the warm-up]. They reach beyond the horizon, as plans do."""

    calendar: np.ndarray  # by item
    can_order: np.ndarray
    longer_cover: np.ndarray  # what closed days and order days add to the cover of an order that starts then
    last_chance: np.ndarray  # the periods until the last order day before the next run
    is_run: np.ndarray  # [period]
    next_run: int


def floor_days(network: Network, warmup: int, horizon: int) -> tuple[WorkingDays, OrderCalendar | None]:
    """Without a calendar that matters, every day is open, and each scenario draws its review days."""
    days = np.arange(horizon + 1)
    if not network.has_calendar:
        lead_times, row = np.unique(network.lead_time, return_inverse=True)
        return WorkingDays(row, np.tile(days, (len(lead_times), 1)), days + lead_times[:, None]), None

    calendar = network.calendar
    assert calendar is not None
    first_run = warmup + _until_a_working_day(network)
    from_the_start = replace(calendar, today=first_day(network, warmup))
    order_days = OrderDays(network, from_the_start, horizon + 1, first_run)
    next_open = order_days.next_open_days[:, : horizon + 1].clip(max=horizon)
    working = WorkingDays(order_days.row, next_open, order_days.lead_time_ends[:, : horizon + 1])
    return working, _order_calendar(network, order_days, first_run, calendar.next_run)


def first_day(network: Network, warmup: int) -> datetime.date:
    """The first day of the warm-up. The calendar's today is the first period that counts."""
    calendar = network.calendar
    assert calendar is not None
    return datetime.date.fromordinal(int(first_days(np.array(calendar.now - warmup), calendar.unit)))


def _until_a_working_day(network: Network) -> int:
    """The periods from today to the first working weekday, on which the first run takes place."""
    calendar = network.calendar
    assert calendar is not None
    if calendar.unit != "day":
        return 0
    return min((weekday - calendar.today.weekday()) % 7 for weekday in calendar.working_days)


def _order_calendar(network: Network, days: OrderDays, first_run: int, next_run: int) -> OrderCalendar:
    """For runs that are `next_run` periods apart, one of them in the period `first_run`."""
    periods = np.arange(days.horizon)
    can_order = days.can_order[:, : days.horizon]
    plain_cover = np.zeros((len(can_order), 1), int)  # by calendar, if every day were open
    plain_cover[days.row, 0] = network.cover
    cover = np.maximum(days.covers_until[:, : days.horizon] - periods, 0)
    longer_cover = np.where(can_order, cover - plain_cover, 0)

    since_run = (periods - first_run) % next_run
    before_next_run = np.minimum(periods - since_run + next_run - 1, days.horizon - 1)
    last_order_day = np.maximum.accumulate(np.where(can_order, periods, 0), axis=1)
    last_chance = np.where(can_order, last_order_day[:, before_next_run] - periods, 0)
    is_run = since_run == 0 if next_run > 1 else can_order.sum(axis=0) > 0
    return OrderCalendar(days.row, can_order, longer_cover, last_chance, is_run, next_run)
