"""When each item can order, when that order arrives, and how long it must last. See "Calendar" in docs/orders.md."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..demand.series import period_numbers
from ..errors import InputError, counted, some
from ..notices import warning
from . import graph
from .core import Network
from .order_policy import OrderPolicy
from .state import Calendar, review_date, weekdays_in

_WORKING_WEEK = 5 / 7
_ORDINAL_ZERO = np.datetime64("0001-01-01") - np.timedelta64(1, "D")
_LONGEST_CLOSURE = 3  # years


class OrderDays:
    """Items with the same calendar, lead time and review days share a row of each table, which is by period.

    `horizon` is far enough for the orders that start within `wanted` periods to see all that they are needed for.
    Items without an order day are reviewed in the period `first_review`, or else on the first working day.
    """

    def __init__(self, network: Network, calendar: Calendar, wanted: int, first_review: int | None = None) -> None:
        self._calendar = calendar
        self._first_review = first_review
        closed = calendar.closed
        workdays = np.rint(network.lead_time_mean * _WORKING_WEEK).astype(int)
        kinds = pd.DataFrame(
            {
                "site": np.where(np.isin(network.site, closed["site"]), network.site, ""),
                "supplier": np.where(np.isin(network.supplier, closed["supplier"]), network.supplier, ""),
                "lead_time": network.lead_time,
                "workdays": np.where(network.skips_closed_days & (calendar.unit == "day"), workdays, 0),
                "review_period": network.review_period,
                "order_day": network.order_day,
            }
        )
        self.row = kinds.groupby(list(kinds), sort=False).ngroup().to_numpy()  # by item
        self._kinds = kinds.drop_duplicates()

        self.horizon = wanted + int(network.cumulative_lead_time.max()) + 2
        while True:
            self._fill(2 * self.horizon)
            wait = (self.covers_until - np.arange(2 * self.horizon))[:, : self.horizon].max(axis=1)[self.row]
            if wait.max() > _LONGEST_CLOSURE * network.periods_per_year + network.lead_time.max():
                raise InputError("The calendar leaves no working day for years. Correct its dates.")
            needed = (
                wanted + int(graph.longest_path(network.bom, network.layer, wait + calendar.next_run - 1).max()) + 2
            )
            if needed <= self.horizon:
                break
            self.horizon = needed + calendar.next_run + 7
        self.never = 2 * self.horizon - 1  # the last period of the tables

    def _fill(self, length: int) -> None:
        places = self._kinds[["site", "supplier"]].drop_duplicates().itertuples(index=False)
        open_days = {place: self._calendar.open_days(length, *place) for place in places}
        self._day = np.array([open_days[kind.site, kind.supplier] for kind in self._kinds.itertuples()])
        self.next_open_days = _first_from(self._day > 0)
        self.can_order = np.zeros(self._day.shape, dtype=bool)
        self.lead_time_ends = np.zeros(self._day.shape, dtype=int)  # of what starts in the period
        self.arrival = np.zeros(self._day.shape, dtype=int)  # the next working day from there
        periods = np.arange(length)
        for row, kind in enumerate(self._kinds.itertuples()):
            is_open = self._day[row] > 0
            self.can_order[row] = self._reviews(kind.review_period, kind.order_day, is_open)
            worked = np.cumsum(is_open)
            ends = np.searchsorted(worked, worked + kind.workdays) if kind.workdays else periods + kind.lead_time
            self.lead_time_ends[row] = ends
            self.arrival[row] = self.next_open_days[row, np.minimum(ends, length - 1)]
        following = np.roll(_first_from(self.can_order), -1, axis=1)
        following[:, -1] = length - 1
        self.covers_until = (
            np.take_along_axis(self.arrival, following, axis=1) - 1
        )  # the period before the next arrival

    def _reviews(self, review_period: int, order_day: str, is_open: np.ndarray) -> np.ndarray:
        """A review that falls on a closed day takes place on the last working day before it."""
        calendar = self._calendar
        periods = np.arange(len(is_open))
        weekdays = weekdays_in(order_day)
        if weekdays is not None and calendar.unit == "day":
            week, weekday = np.divmod(calendar.now - 1 + periods, 7)
            due = np.isin(weekday, weekdays) & (week % max(1, review_period // 7) == 0)
        elif (day := review_date(order_day)) is not None:
            due = (calendar.now + periods - period_numbers(np.array(day), calendar.unit)) % review_period == 0
        else:
            first_review = is_open.argmax() if self._first_review is None else self._first_review
            due = (periods - first_review) % review_period == 0
        last_open = np.maximum.accumulate(np.where(is_open, periods, -1))[due]
        return np.isin(periods, last_open)

    def of(self, table: np.ndarray, items: np.ndarray) -> np.ndarray:
        """[item, period] up to the horizon, from one of the tables."""
        return table[self.row[items], : self.horizon]

    def next_open(self, items: np.ndarray, periods: np.ndarray) -> np.ndarray:
        return self.next_open_days[self.row[items], np.minimum(periods, self.never)]

    def last_open(self, items: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """The working day at or before each period, but after today."""
        last = np.maximum.accumulate(np.where(self._day > 0, np.arange(self.never + 1), 0), axis=1)
        before = last[self.row[items], np.minimum(periods, self.never)]
        return np.where(before > 0, before, self.next_open(items, np.ones_like(before)))

    def dates(self, items: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """The first working day of each period, if it has one; NaT for `never` and beyond."""
        periods = np.asarray(periods).clip(0, self.never)
        day = self._day[self.row[items], periods]
        first = self._calendar.dates(periods).to_numpy("datetime64[D]")
        dates = np.where((day > 0) & (periods > 0), as_dates(day), first)
        return np.where(periods < self.never, dates, np.datetime64("NaT"))


def as_dates(ordinals: np.ndarray) -> np.ndarray:
    return _ORDINAL_ZERO + ordinals.astype("timedelta64[D]")


def _first_from(marked: np.ndarray) -> np.ndarray:
    """For each cell, the first marked period from it on; the last period if there is none."""
    periods = np.where(marked, np.arange(marked.shape[1]), marked.shape[1] - 1)
    return np.minimum.accumulate(periods[:, ::-1], axis=1)[:, ::-1]


def calendar_notices(network: Network, calendar: Calendar, days: OrderDays, policy: OrderPolicy) -> Iterator[str]:
    weekly = np.array([weekdays_in(text) is not None for text in days._kinds["order_day"]])[days.row]
    named = (network.order_day != "") & ~(weekly & (calendar.unit != "day"))
    unnamed = ~named & (network.review_period > calendar.next_run)
    if unnamed.any():
        yield warning(
            f"today is taken to be a review day of {counted(int(unnamed.sum()), 'item')} "
            f"({some(network.items[unnamed])}). If you order before their next review, they hold too much. "
            "Give them an order_day, or pass --next-run."
        )
    if calendar.unit != "day" and weekly.any():
        yield f"A period is a {calendar.unit}, so weekdays as order_day are not used. Give the date of one review."
    usual_gap = days.horizon / np.maximum(1, days.can_order[:, : days.horizon].sum(axis=1))[days.row]
    unplanned_gap = usual_gap * named * (not policy.whole_lots)  # the floor knows the order days
    planned_gap = np.maximum(network.review_period, policy.next_run)
    rare = np.maximum(unplanned_gap, calendar.next_run) > 1.5 * planned_gap
    if rare.any():
        yield warning(
            f"{counted(int(rare.sum()), 'item')} ({some(network.items[rare])}) can be ordered less often than the "
            "plan assumed, so their safety stock is too low. Renew the plan."
        )
    if not calendar.open_days(1)[0]:
        yield "Today is no working day, so orders start on the next one."
