"""When each item can order, when that order arrives, and how long it must last. See "Calendar" in docs/orders.md."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from ..demand.series import period_numbers
from ..errors import InputError, counted, some
from ..notices import Topic, warning
from ..periods import DAYS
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
    `later_lead_times` has, by item, each that it will have, with the period from which that holds.
    """

    def __init__(
        self,
        network: Network,
        calendar: Calendar,
        wanted: int,
        first_review: int | None = None,
        later_lead_times: Mapping[int, tuple[tuple[int, int], ...]] | None = None,
    ) -> None:
        self._later_lead_times = later_lead_times or {}
        changing = np.full(len(network), -1)
        changing[list(self._later_lead_times)] = list(self._later_lead_times)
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
                "changing": changing,
            }
        )
        self.row = kinds.groupby(list(kinds), sort=False).ngroup().to_numpy()  # by item
        self._kinds = kinds.drop_duplicates()

        later = [lead_time for changes in self._later_lead_times.values() for _, lead_time in changes]
        longest_lead_time = max([network.lead_time.max(), *later])
        self.horizon = wanted + int(network.cumulative_lead_time.max()) + 2
        while True:
            self._fill(2 * self.horizon)
            wait = (self.covers_until - np.arange(2 * self.horizon))[:, : self.horizon].max(axis=1)[self.row]
            if wait.max() > _LONGEST_CLOSURE * network.periods_per_year + longest_lead_time:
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
            for first, lead_time in self._later_lead_times.get(kind.changing, ()):
                ends[first:] = periods[first:] + lead_time
            self.lead_time_ends[row] = ends
            self.arrival[row] = self.next_open_days[row, np.minimum(ends, length - 1)]
        arrivals = np.where(self.can_order, self.arrival, self.arrival[:, -1:])
        soonest_from = np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1]
        self.covers_until = np.roll(soonest_from, -1, axis=1) - 1  # the period before the next order can arrive
        self.covers_until[:, -1] = self.arrival[:, -1] - 1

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

    def is_open(self, item: int) -> np.ndarray:
        """By period: whether it has a working day for the item."""
        return self._day[self.row[item]] > 0

    @cached_property
    def _last_open(self) -> np.ndarray:
        return _last_up_to(self._day > 0)

    def last_open(self, items: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """The working day at or before each period, but after today."""
        before = self._last_open[self.row[items], periods.clip(0, self.never)]
        return np.where(before > 0, before, self.next_open(items, np.ones_like(before)))

    def last_order_day(self, items: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """At or before each period; -1 if there is none."""
        return _last_up_to(self.can_order)[self.row[items], periods]

    def next_order_day(self, items: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """At or after each period."""
        return _first_from(self.can_order)[self.row[items], periods]

    def latest_start(self, items: np.ndarray, arrival: np.ndarray) -> np.ndarray:
        """The last working day on which each can start so as to arrive by then; else today."""
        rows = self.row[items]
        start = np.zeros(len(items), int)
        for row in np.unique(rows):
            soonest = np.minimum.accumulate(self.arrival[row, ::-1])[::-1]
            start[rows == row] = np.searchsorted(soonest, arrival[rows == row], side="right") - 1
        return self._last_open[rows, start.clip(0)].clip(0)

    def dates(self, periods: np.ndarray) -> np.ndarray:
        """Of these periods from today; NaT for `never` and beyond."""
        periods = np.asarray(periods).clip(0, self.never)
        dates = as_dates(self._calendar.ordinals(np.arange(self.never + 1)))
        dates[self.never] = np.datetime64("NaT")
        return dates[periods]


def as_dates(ordinals: np.ndarray) -> np.ndarray:
    return _ORDINAL_ZERO + ordinals.astype("timedelta64[D]")


def _first_from(marked: np.ndarray) -> np.ndarray:
    """For each cell, the first marked period from it on; the last period if there is none."""
    periods = np.where(marked, np.arange(marked.shape[1]), marked.shape[1] - 1)
    return np.minimum.accumulate(periods[:, ::-1], axis=1)[:, ::-1]


def _last_up_to(marked: np.ndarray) -> np.ndarray:
    """For each cell, the last marked period up to it; -1 if there is none."""
    return np.maximum.accumulate(np.where(marked, np.arange(marked.shape[1]), -1), axis=1)


def calendar_notices(
    network: Network, calendar: Calendar, days: OrderDays, policy: OrderPolicy, plan_period: str
) -> Iterator[str]:
    weekly = np.array([weekdays_in(text) is not None for text in days._kinds["order_day"]])[days.row]
    named = (network.order_day != "") & ~(weekly & (calendar.unit != "day"))
    if calendar.unit != "day" and weekly.any():
        yield f"A period is a {calendar.unit}, so weekdays as order_day are not used. Give the date of one review."
    usual_gap = days.horizon / np.maximum(1, days.can_order[:, : days.horizon].sum(axis=1))[days.row]
    unplanned_gap = usual_gap * named * (not policy.whole_lots)  # the floor knows the order days
    planned_gap = np.maximum(network.review_period, policy.next_run * DAYS[plan_period] / DAYS[calendar.unit])
    rare = np.maximum(unplanned_gap, calendar.next_run) > 1.5 * planned_gap
    if rare.any():
        yield warning(
            f"{counted(int(rare.sum()), 'item')} ({some(network.items[rare])}) can be ordered less often than the "
            "plan assumed, so their safety stock is too low. Renew the plan.",
            Topic.PLAN,
        )
    if not calendar.open_days(1)[0]:
        yield "Today is no working day, so orders start on the next one."
