"""Demand that the planner knows of for certain dates: a promotion, a known quantity, or a product's end."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from .series import Series, first_days, period_numbers

NEVER = 3_652_000  # the ordinal of a day in the year 9999


class DatedDemand(NamedTuple):
    item: int  # its position
    first: int  # the ordinals of days, which both count
    last: int
    how: Literal["times", "equal to", "plus"]
    value: float  # a factor, or a quantity a period
    today: int  # where a forecast has no dates, it starts after this day

    @property
    def is_the_end(self) -> bool:
        """Whether the item has no demand from `first` on."""
        return self.last == NEVER and self.value == 0 and self.how != "plus"

    def applied_to(self, demand: np.ndarray) -> np.ndarray | float:
        """What the demand of a period becomes if all of its days are meant."""
        if self.how == "times":
            return demand * self.value
        if self.how == "plus":
            return demand + self.value
        return self.value


def with_dates(
    values: np.ndarray, items: np.ndarray, first: int, unit: str, dated: Iterable[DatedDemand]
) -> np.ndarray:
    """Demand [period, item of `items`], from the period numbered `first`, with the `dated` changes.

    A period changes by the share of its days that is meant. Demand that doubles on 3 days of a week grows by 3/7:

    >>> promotion = DatedDemand(item=0, first=1, last=3, how="times", value=2, today=0)
    >>> with_dates(np.array([[70], [70]]), np.array([0]), 0, "week", [promotion]).ravel().tolist()
    [100.0, 70.0]
    """
    values = values.astype(float)
    column_of = {item: column for column, item in enumerate(items.tolist())}
    starts = first_days(first + np.arange(len(values) + 1), unit)
    for change in dated:
        if change.item in column_of:
            share = np.diff(starts.clip(change.first, change.last + 1)) / np.diff(starts)
            demand = values[:, column_of[change.item]]
            demand += share * (change.applied_to(demand) - demand)
    return values


def in_forecast(table: Series, unit: str, dated: tuple[DatedDemand, ...]) -> Series:
    """The forecast with the `dated` changes. Its spread changes as that of so many more orders would: by the root."""
    if not dated:
        return table
    first = table.first if table.unit else int(period_numbers(np.array(dated[0].today), unit)) + 1
    values = with_dates(table.values, table.items, first, unit, dated)
    ratio = np.divide(values, table.values, out=np.ones_like(values), where=table.values > 0)
    return replace(table, values=values, std=np.asarray(table.std) * np.sqrt(ratio))
