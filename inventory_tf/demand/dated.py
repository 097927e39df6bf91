"""Demand that the planner knows of for certain dates: a promotion, a known quantity, or a product's end."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from .series import Series, period_numbers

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
        return self.last == NEVER and self.value == 0 and self.how != "plus"


def with_dates(
    values: np.ndarray, items: np.ndarray, first: int, unit: str, dated: Iterable[DatedDemand]
) -> np.ndarray:
    """`values` is [period, item of `items`], from the period numbered `first`. One that is partly meant counts so."""
    values = values.astype(float)
    column = {item: k for k, item in enumerate(items.tolist())}
    starts = Series(values, items, first, unit).dates(0, len(values) + 1)
    assert starts is not None
    days = np.array([day.toordinal() for day in starts])
    for one in filter(lambda one: one.item in column, dated):
        share = np.diff(days.clip(one.first, one.last + 1)) / np.diff(days)
        own = values[:, column[one.item]]
        own += share * ({"times": own * one.value, "equal to": one.value, "plus": own + one.value}[one.how] - own)
    return values


def in_forecast(table: Series, unit: str, dated: tuple[DatedDemand, ...]) -> Series:
    """Its spread changes as that of so many more orders would."""
    if not dated:
        return table
    first = table.first if table.unit else int(period_numbers(np.array(dated[0].today), unit)) + 1
    values = with_dates(table.values, table.items, first, unit, dated)
    ratio = np.divide(values, table.values, out=np.ones_like(values), where=table.values > 0)
    return replace(table, values=values, std=np.asarray(table.std) * np.sqrt(ratio))
