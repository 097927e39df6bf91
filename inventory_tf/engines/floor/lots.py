"""From what an item requires by each day to its orders. The record and the outlook both order by this."""

import math
from typing import NamedTuple

import numpy as np

from ..model import PACK_SLACK
from ..numba.access import inline, kernel
from .layout import Record, record_of

_ROUNDING = 1e-6  # of a quantity

# The terms of an item's orders, from the day after those of the version before it.
VERSION = record_of(
    least=np.float64,
    multiple=np.float64,  # 0 for any amount
    most=np.float64,  # a larger order is split. It is a valid quantity itself, or infinite
    first_link=np.int32,  # of its BOM lines
    end_link=np.int32,
    last_day=np.int32,
)
ITEM_RULE = record_of(
    gap=np.float64,  # what an order brings on top of the shortfall
    least_shortfall=np.float64,  # up to which nothing is ordered
    first_version=np.int32,
    calendar=np.int32,  # its row in the tables by day
    nets=np.bool_,  # whether it keeps a safety stock by netting, and not a reorder point
    waits=np.bool_,  # for the last of the order days that would all arrive on one day
)


class LotRules(NamedTuple):
    items: np.ndarray  # [item] records of `ITEM_RULE`
    versions: np.ndarray  # records of `VERSION`, by item and day
    can_order: np.ndarray  # [calendar, day]
    covers_until: np.ndarray  # [calendar, day]: the last day for which an order of this day must provide
    is_last_chance: np.ndarray  # [calendar, day]: whether no later order would arrive as soon
    next_run: int  # the days whose orders one run places


@inline
def version_on(rules: LotRules, item: int, day: int) -> Record:
    number = rules.items[np.uintp(item)].first_version
    while rules.versions[np.uintp(number)].last_day < day:
        number += 1
    return rules.versions[np.uintp(number)]


@inline
def is_order_day(rules: LotRules, item: int, day: int) -> bool:
    it = rules.items[np.uintp(item)]
    cell = np.uintp(it.calendar), np.uintp(day)
    return rules.can_order[cell] & (rules.is_last_chance[cell] | (not it.waits))


@inline
def lot_for(version: Record, wanted: float) -> float:
    """The least quantity of at least `wanted` that is made up of valid orders.

    With a minimum of 30 and a maximum of 40, 90 are ordered as 40 + 40 + 30.
    """
    in_full_orders = 0.0
    if wanted > version.most:
        in_full_orders = (math.ceil(wanted / version.most - _ROUNDING) - 1) * version.most
    rest = max(wanted - in_full_orders, version.least)
    if version.multiple > 0:
        slack = min(PACK_SLACK * version.multiple, _ROUNDING * (rest + version.multiple))
        rest = max(1.0, np.ceil((rest - slack) * (1 / version.multiple))) * version.multiple
    return in_full_orders + rest


@inline
def plan_item(
    rules: LotRules, item: int, required: np.ndarray, first: int, end: int, ordered: float, planned: np.ndarray
) -> None:
    """Fills `planned` from day `first`, which is that of a run, to before `end`.

    `required` is by day: the total that must have been ordered by then, of which so much has been `ordered`. An item
    orders at most once between two runs: on the first order day that needs it, and for all of them.
    """
    least_shortfall = rules.items[item].least_shortfall
    gap = rules.items[item].gap
    for day in range(np.uintp(first), np.uintp(end)):
        planned[day] = 0
    day = first
    while day < end:
        shortfall = required[np.uintp(day)] - ordered
        if shortfall > least_shortfall and is_order_day(rules, item, day):
            start = day
            if rules.next_run > 1:
                next_run = min(end, day + rules.next_run - (day - first) % rules.next_run)
                for later in range(start + 1, next_run):
                    if is_order_day(rules, item, later):
                        shortfall = max(shortfall, required[later] - ordered)
                day = next_run - 1
            quantity = lot_for(version_on(rules, item, start), shortfall + gap)
            planned[np.uintp(start)] = quantity
            ordered += quantity
        day += 1


@kernel
def plan_items(rules: LotRules, items: np.ndarray, required: np.ndarray, first: int, planned: np.ndarray) -> None:
    """Both tables are [place in `items`, day]. What is `planned` before day `first` stays."""
    for row, item in enumerate(items):
        ordered = 0.0
        for day in range(min(first, planned.shape[1])):
            ordered += planned[row, day]
        plan_item(rules, item, required[row], first, planned.shape[1], ordered, planned[row])


@kernel
def size_lots(rules: LotRules, items: np.ndarray, days: np.ndarray, quantities: np.ndarray) -> None:
    """Raises each quantity to the nearest that can be ordered on its day."""
    for k, item in enumerate(items):
        quantities[k] = lot_for(version_on(rules, item, days[k]), quantities[k])
