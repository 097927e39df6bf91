"""What a plant holds, awaits and owes today, and the calendar that it works by."""

import datetime
import math
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..demand.series import EPOCH, first_days, period_numbers
from ..periods import DAYS, WEEK

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EVERY_DAY = tuple(range(7))
_CLOSED_MONTH = 25  # days in a row; with the weekends around them, they can close a whole month
LOT_COLUMNS = {"position": int, "quantity": float, "day": float}
CLOSED_COLUMNS = {"first": int, "last": int, "site": "str", "supplier": "str"}  # the days are ordinals


def weekdays_in(text: str) -> tuple[int, ...] | None:
    """From Monday as 0; None if the text is no list of weekdays.

    >>> weekdays_in("mon-fri"), weekdays_in("Sun-Tue, Thursday"), weekdays_in("often")
    ((0, 1, 2, 3, 4), (0, 1, 3, 6), None)
    """
    days = set()
    for entry in re.split(r"[,;/+& ]+", re.sub(" *- *", "-", text.strip().lower())):
        words = [word.rstrip(".") for word in entry.split("-")]
        ends = [k for word in words for k, name in enumerate(WEEKDAYS) if len(word) > 1 and name.startswith(word)]
        if len(ends) != len(words) or len(ends) > 2:
            return None
        length = (ends[-1] - ends[0]) % WEEK + 1
        days |= {(ends[0] + k) % WEEK for k in range(length)}
    return tuple(sorted(days))


def review_date(text: str) -> int | None:
    """The ordinal, if an `order_day` is a date."""
    try:
        return datetime.date.fromisoformat(text[:10]).toordinal() if "-" in text else None
    except ValueError:
        return None


def is_order_day(text: str) -> bool:
    return weekdays_in(text) is not None or review_date(text) is not None


@dataclass(frozen=True, eq=False)
class Calendar:
    """The days on which a plant works. Now is the end of period 0, and a day is given by its ordinal."""

    today: datetime.date
    unit: str  # "day", "week" or "month"
    is_dated: bool  # if not, a forecast starts in period 1 whatever its dates say
    working_days: tuple[int, ...] = EVERY_DAY
    closed: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(CLOSED_COLUMNS)))
    next_run: int = 1  # in periods

    @property
    def now(self) -> int:
        """The number of today's period, as `period_numbers` counts."""
        return int(period_numbers(np.array(self.today.toordinal()), self.unit))

    @property
    def closes_periods(self) -> bool:
        """Whether some period has no working day."""
        if self.unit == "day":
            return self.working_days != EVERY_DAY or len(self.closed) > 0
        closed_days = self.closed["last"] - self.closed["first"] + 1
        whole_period = len(self.working_days) if self.unit == "week" else _CLOSED_MONTH
        return bool((closed_days >= whole_period).any())

    def periods(self, days: np.ndarray) -> np.ndarray:
        """From ordinals. A later day of this period is in period 1, and a day that has passed in 0 or before."""
        periods = period_numbers(days.astype(int), self.unit) - self.now
        return np.where(days > self.today.toordinal(), np.maximum(1, periods), periods)

    def ordinals(self, periods: np.ndarray) -> np.ndarray:
        """The day that lies so many periods after today."""
        return self.today.toordinal() + np.rint(np.asarray(periods) * DAYS[self.unit]).astype(int)

    def dates(self, periods: np.ndarray) -> pd.DatetimeIndex:
        """The same as dates."""
        return pd.DatetimeIndex((self.ordinals(periods) - EPOCH).astype("datetime64[D]"))

    def periods_in_months(self, months: int) -> int:
        """From today to the end of so many months, of which this one is the first."""
        end = (np.datetime64(self.today, "M") + months).astype("datetime64[D]")
        return math.ceil((end - np.datetime64(self.today)).astype(int) / DAYS[self.unit])

    def open_days(self, periods: int, site: str = "", supplier: str = "") -> np.ndarray:
        """The first working day in each of so many periods from 0, as an ordinal; 0 where there is none."""
        after_the_last = int(first_days(np.array(self.now + periods), self.unit))
        days = np.arange(self.today.toordinal(), after_the_last)
        is_open = np.isin((days - 1) % WEEK, self.working_days)
        closed = self.closed[self.closed["site"].isin(["", site]) & self.closed["supplier"].isin(["", supplier])]
        for first, last in zip(closed["first"], closed["last"], strict=True):
            is_open &= (days < first) | (days > last)
        days = days[is_open][::-1]  # of several in a period, the last to be written stays
        found = np.zeros(periods, dtype=int)
        found[period_numbers(days, self.unit) - self.now] = days
        return found


@dataclass(frozen=True, eq=False)
class PlantState:
    """What is in stock, on order and owed today.

    Each order has its item's `position`, a `quantity`, its number in `order`, and the `period` in which it is due,
    which is 0 or less if that has passed. `day` is the ordinal of the due date, or NaN.
    """

    on_hand: np.ndarray
    open_orders: pd.DataFrame  # also `started`, `start_day` and `supplier`
    customer_orders: pd.DataFrame  # also `customer`, and whether it `is_return` to a supplier
    calendar: Calendar
    # The rows of stock: `position`, `quantity`, and the `day` of their expiry or NaN; and by item what is not usable.
    lots: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(LOT_COLUMNS)).astype(LOT_COLUMNS))
    unusable: np.ndarray | None = None
