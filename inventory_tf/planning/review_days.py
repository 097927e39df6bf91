"""The review day of items that have a review period, and no `order_day`."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError, Source, counted
from ..network.core import Network
from ..network.state import PlantState, is_order_day
from ..notices import answer
from ..periods import DAYS


def with_review_days(network: Network, state: PlantState, given: str | None) -> Network:
    """The day that is `given`; else that on which the item's last open order was placed; else it is a question.

    If every run were taken for a review, such an item would be ordered too often, and hold too much.
    """
    calendar = state.calendar
    is_unnamed = (network.order_day == "") & (network.review_period > calendar.next_run)
    if not is_unnamed.any():
        return network
    if given is not None:
        day = str(calendar.today) if given == "today" else str(given)
        if not is_order_day(day):
            raise InputError(f"--review-day is {given!r}. Give a date, a weekday such as Tue, or today.")
        return replace(network, order_day=np.where(is_unnamed, day, network.order_day))

    last = _last_ordered(network, state)
    is_open = is_unnamed & last.isna().to_numpy()
    if is_open.any():
        answers = [
            answer("of any one review", "DATE", review_day="DATE"),
            answer("if every run is one", review_day="today"),
        ]
        text = f"it is not known on which day {counted(int(is_open.sum()), 'item')} with a review period are reviewed."
        question = Source("The items", kind="items").question("order_day", text, answers, cells=network.items[is_open])
        raise InputError(question)
    order_day = network.order_day.copy()
    order_day[is_unnamed] = [str(datetime.date.fromordinal(int(day))) for day in last[is_unnamed]]
    return replace(network, order_day=order_day)


def _last_ordered(network: Network, state: PlantState) -> pd.Series:
    """By item: the ordinal of the day before today on which its latest open order was placed, or NaN."""
    calendar = state.calendar
    orders = state.open_orders
    due = orders["day"].fillna(pd.Series(calendar.ordinals(orders["period"].to_numpy()), orders.index))
    days_to_deliver = (network.lead_time_mean - network.receiving_time)[orders["position"]] * DAYS[calendar.unit]
    placed = orders["start_day"].fillna(due - np.rint(days_to_deliver))
    placed = placed[placed < calendar.today.toordinal()]
    return placed.groupby(orders["position"]).max().reindex(range(len(network)))
