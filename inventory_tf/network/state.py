"""What a plant holds, awaits and owes today."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..demand.series import Series, period_numbers


@dataclass(frozen=True)
class Calendar:
    """Now is the end of period 0."""

    today: datetime.date
    unit: str  # "day", "week" or "month"
    is_dated: bool  # if not, a forecast starts in period 1 whatever its dates say

    @property
    def now(self) -> int:
        return int(period_numbers(np.array(self.today.toordinal()), self.unit))

    def periods(self, days: np.ndarray) -> np.ndarray:
        """From ordinals. A later day of this period is in period 1, and a day that has passed in 0 or before."""
        periods = period_numbers(days.astype(int), self.unit) - self.now
        return np.where(days > self.today.toordinal(), np.maximum(1, periods), periods)

    def dates(self, periods: np.ndarray) -> pd.DatetimeIndex:
        """The first day of each; today for period 0."""
        first = Series(np.zeros(0), np.zeros(0), self.now, self.unit).dates(0, int(np.max(periods, initial=0)) + 1)
        assert first is not None
        return first.delete(0).insert(0, pd.Timestamp(self.today))[periods]


@dataclass(frozen=True, eq=False)
class PlantState:
    """Orders have their item's `position`, a `quantity` and a `period`, which is 0 or less if it has passed."""

    on_hand: np.ndarray
    open_orders: pd.DataFrame  # also `started`, `order` and `supplier`
    customer_orders: pd.DataFrame
    calendar: Calendar
