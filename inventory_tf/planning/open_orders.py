"""When each open order starts, arrives, and counts."""

import numpy as np
import pandas as pd

from ..network.columns import ROUNDING
from ..network.order_days import OrderDays
from ..network.state import PlantState
from ..periods import DAYS
from .terms import Terms, periods_from

# An order that comes within so many working days of its need, or this share of the lead time, is expedited.
_EXPEDITED_DAYS = 2
_EXPEDITED_SHARE = 0.25


def dated_orders(state: PlantState, terms: Terms, days: OrderDays) -> pd.DataFrame:
    """The open orders in good units, with more columns, all in periods.

    `arrival` is when it can be used, which for what is overdue is the next working day. `counts_from` is when netting
    takes it to be there, as it can be expedited by so much. `start` is when it takes its parts, unless it has
    `started`; and `start_is_guess` says that only its due date tells that.
    """
    orders = state.open_orders
    item = orders["position"].to_numpy()
    due = orders["period"].to_numpy()
    is_overdue = due <= 0
    started = orders["started"].to_numpy() | terms.is_used_up[item]
    start_is_guess = ~started & orders["start_day"].isna().to_numpy()

    delivery = np.where(is_overdue, days.next_open(item, np.ones_like(item)), due)
    receiving = receiving_periods(terms)[item]
    by_due_date = np.where(receiving > 0, days.next_open(item, delivery + receiving), delivery)

    stated_start = periods_from(state.calendar, orders["start_day"].fillna(0).to_numpy())
    start = np.where(start_is_guess, days.latest_start(item, by_due_date), stated_start)
    start = np.where(started, 0, start)
    by_lead_time = days.arrival_from(item, start)
    once_started = np.where(is_overdue, by_lead_time, np.maximum(by_due_date, by_lead_time))
    arrival = np.where(started, by_due_date, once_started)
    planned_for = np.where(started | start_is_guess, arrival, by_lead_time)
    return orders.assign(
        quantity=orders["quantity"] * terms.network.good_share[item],
        started=started,
        start=start,
        start_is_guess=start_is_guess,
        arrival=arrival,
        counts_from=_expedited(planned_for, item, terms, days, DAYS[state.calendar.unit]),
    )


def receiving_periods(terms: Terms) -> np.ndarray:
    """By item: from a supplier's delivery until it can be used."""
    network = terms.network
    return np.ceil(network.receiving_time * network.is_bought - ROUNDING).astype(int)


def _expedited(arrival: np.ndarray, item: np.ndarray, terms: Terms, days: OrderDays, length: float) -> np.ndarray:
    """The soonest that orders can be brought forward to. `length` is that of a period, in days.

    An order that is due on day 30, of an item with a lead time of 20 days, counts from day 25.
    """
    share_of_lead_time = (_EXPEDITED_SHARE * terms.network.lead_time[item]).astype(int)
    by_share = arrival - np.maximum(share_of_lead_time, receiving_periods(terms)[item])
    by_working_days = arrival
    for _ in range(int(_EXPEDITED_DAYS / length)):
        by_working_days = days.last_open(item, by_working_days - 1)
    return np.minimum.reduce([by_share, by_working_days, arrival]).clip(1)
