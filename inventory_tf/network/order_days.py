"""When each item can order, when that order arrives, and how long it must last. See "Calendar" in docs/orders.md."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from ..demand.series import period_numbers
from ..errors import InputError, counted, some
from ..notices import Topic, warning
from ..periods import DAYS, WEEK
from . import graph
from .core import Network
from .order_policy import OrderPolicy
from .state import Calendar, review_date, weekdays_in

_WORKING_WEEK = 5 / 7
_ORDINAL_ZERO = np.datetime64("0001-01-01") - np.timedelta64(1, "D")
_LONGEST_CLOSURE = 3  # years
_MUCH_RARER = 1.5  # times the planned interval between orders; holidays alone stay below it


class OrderDays:
    """Tables by [row, period from today]. Items with the same calendar, lead time and review days share a `row`.

    - `can_order`: whether an order can be placed in the period.
    - `lead_time_ends`: the period in which the lead time of such an order ends.
    - `arrival`: the next period from there that has a working day.
    - `covers_until`: the last period for which that order must provide, since no later one can arrive by then.

    An item with a lead time of 10 days that is ordered on Tuesdays: the order of day 0 arrives on day 10, the next
    on day 17, so the first covers until day 16.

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
        self._calendar = calendar
        self._first_review = first_review
        self._later_lead_times = later_lead_times or {}
        kinds = self._kind_of_each_item(network)
        self.row = kinds.groupby(list(kinds), sort=False).ngroup().to_numpy()  # by item
        self._kinds = kinds.drop_duplicates()

        # Closed days lengthen the waits, and how much is only known once the tables are filled.
        self.horizon = wanted + int(network.cumulative_lead_time.max()) + 2
        while True:
            self._fill(2 * self.horizon)
            needed = wanted + self._longest_chain(network) + 2
            if needed <= self.horizon:
                break
            self.horizon = needed + calendar.next_run + WEEK
        self.never = 2 * self.horizon - 1  # the last period of the tables

    def _kind_of_each_item(self, network: Network) -> pd.DataFrame:
        """All that decides an item's row. A site or supplier counts only if it has closed days."""
        closed = self._calendar.closed
        workdays = np.rint(network.lead_time_mean * _WORKING_WEEK).astype(int)
        counts_workdays = network.skips_closed_days & (self._calendar.unit == "day")
        changing = np.full(len(network), -1)  # an item whose lead time will change has a row to itself
        changing[list(self._later_lead_times)] = list(self._later_lead_times)
        return pd.DataFrame(
            {
                "site": np.where(np.isin(network.site, closed["site"]), network.site, ""),
                "supplier": np.where(np.isin(network.supplier, closed["supplier"]), network.supplier, ""),
                "lead_time": network.lead_time,
                "workdays": np.where(counts_workdays, workdays, 0),
                "review_period": network.review_period,
                "order_day": network.order_day,
                "changing": changing,
            }
        )

    def _longest_chain(self, network: Network) -> int:
        """The most periods that the covers along one path of the BOM can add up to."""
        covers = self.covers_until[:, : self.horizon] - np.arange(self.horizon)
        longest_cover = covers.max(axis=1)[self.row]  # by item
        later = [lead_time for changes in self._later_lead_times.values() for _, lead_time in changes]
        longest_lead_time = max([network.lead_time.max(), *later])
        if longest_cover.max() > _LONGEST_CLOSURE * network.periods_per_year + longest_lead_time:
            raise InputError("The calendar leaves no working day for years. Correct its dates.")
        until_next_run = longest_cover + self._calendar.next_run - 1
        return int(graph.longest_path(network.bom, network.layer, until_next_run).max())

    def _fill(self, length: int) -> None:
        """Work out the tables for so many periods."""
        places = self._kinds[["site", "supplier"]].drop_duplicates().itertuples(index=False)
        open_days = {place: self._calendar.open_days(length, *place) for place in places}
        self._is_open = np.array([open_days[kind.site, kind.supplier] > 0 for kind in self._kinds.itertuples()])
        self.next_open_days = _first_from(self._is_open)
        self.can_order = np.zeros(self._is_open.shape, dtype=bool)
        self.lead_time_ends = np.zeros(self._is_open.shape, dtype=int)
        self.arrival = np.zeros(self._is_open.shape, dtype=int)
        periods = np.arange(length)
        for row, kind in enumerate(self._kinds.itertuples()):
            is_open = self._is_open[row]
            self.can_order[row] = self._reviews(kind.review_period, kind.order_day, is_open)
            if kind.workdays:
                days_worked = np.cumsum(is_open)
                ends = np.searchsorted(days_worked, days_worked + kind.workdays)
            else:
                ends = periods + kind.lead_time
            for first, lead_time in self._later_lead_times.get(kind.changing, ()):
                ends[first:] = periods[first:] + lead_time
            self.lead_time_ends[row] = ends
            self.arrival[row] = self.next_open_days[row, np.minimum(ends, length - 1)]

        arrivals = np.where(self.can_order, self.arrival, self.arrival[:, -1:])
        soonest_arrival = _least_from(arrivals)  # of an order from that period on
        self.covers_until = np.roll(soonest_arrival, -1, axis=1) - 1
        self.covers_until[:, -1] = self.arrival[:, -1] - 1

    def _reviews(self, review_period: int, order_day: str, is_open: np.ndarray) -> np.ndarray:
        """By period: whether it has a review. One that falls on a closed day moves to the working day before it."""
        calendar = self._calendar
        periods = np.arange(len(is_open))
        weekdays = weekdays_in(order_day)
        date = review_date(order_day)
        if weekdays is not None and calendar.unit == "day":
            week, weekday = np.divmod(calendar.now - 1 + periods, WEEK)
            is_due = np.isin(weekday, weekdays) & (week % max(1, review_period // WEEK) == 0)
        elif date is not None:
            since_review = calendar.now + periods - period_numbers(np.array(date), calendar.unit)
            is_due = since_review % review_period == 0
        else:
            first_review = is_open.argmax() if self._first_review is None else self._first_review
            is_due = (periods - first_review) % review_period == 0
        last_open = np.maximum.accumulate(np.where(is_open, periods, -1))
        return np.isin(periods, last_open[is_due])

    @property
    def has_weekdays(self) -> np.ndarray:
        """By item: whether its `order_day` names weekdays."""
        return np.array([weekdays_in(text) is not None for text in self._kinds["order_day"]])[self.row]

    @property
    def mean_interval(self) -> np.ndarray:
        """By item: the mean number of periods from one order day to the next."""
        order_days = self.can_order[:, : self.horizon].sum(axis=1)
        return self.horizon / np.maximum(1, order_days)[self.row]

    def of(self, table: np.ndarray, items: np.ndarray) -> np.ndarray:
        """[item, period] up to the horizon, from one of the tables."""
        return table[self.row[items], : self.horizon]

    def next_open(self, items: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """The period at or after each that has a working day."""
        return self.next_open_days[self.row[items], np.minimum(periods, self.never)]

    def arrival_from(self, items: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """The period in which each arrives, if it starts on the first working day from then on."""
        return self.arrival[self.row[items], self.next_open(items, periods)]

    def is_open(self, item: int) -> np.ndarray:
        """By period: whether it has a working day for the item."""
        return self._is_open[self.row[item]]

    @cached_property
    def _last_open(self) -> np.ndarray:
        return _last_up_to(self._is_open)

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
            soonest = _least_from(self.arrival[row])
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


def _least_from(values: np.ndarray) -> np.ndarray:
    """For each period, the least value from it on. Periods are the last axis."""
    return np.minimum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


def _first_from(marked: np.ndarray) -> np.ndarray:
    """For each cell, the first marked period from it on; the last period if there is none."""
    length = marked.shape[1]
    return _least_from(np.where(marked, np.arange(length), length - 1))


def _last_up_to(marked: np.ndarray) -> np.ndarray:
    """For each cell, the last marked period up to it; -1 if there is none."""
    return np.maximum.accumulate(np.where(marked, np.arange(marked.shape[1]), -1), axis=1)


def calendar_notices(
    network: Network, calendar: Calendar, days: OrderDays, policy: OrderPolicy, plan_period: str
) -> Iterator[str]:
    """What to say of today's calendar, for a plan that was made under this `policy`."""
    is_unused = days.has_weekdays & (calendar.unit != "day")
    if is_unused.any():
        yield f"A period is a {calendar.unit}, so weekdays as order_day are not used. Give the date of one review."

    # A plan for the floor knows the order days. One for the paper's model knows only the review period.
    is_unplanned = (network.order_day != "") & ~is_unused & (not policy.whole_lots)
    interval = np.maximum(np.where(is_unplanned, days.mean_interval, 0), calendar.next_run)
    planned_interval = np.maximum(network.review_period, policy.next_run * DAYS[plan_period] / DAYS[calendar.unit])
    is_rarer = interval > _MUCH_RARER * planned_interval
    if is_rarer.any():
        yield warning(
            f"{counted(int(is_rarer.sum()), 'item')} ({some(network.items[is_rarer])}) can be ordered less often "
            "than the plan assumed, so their safety stock is too low. Renew the plan.",
            Topic.PLAN,
        )
    if not calendar.open_days(1)[0]:
        yield "Today is no working day, so orders start on the next one."
