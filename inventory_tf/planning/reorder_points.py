"""What a reorder point adds for the orders that it can see coming.

It provides for the forecast over the item's cover. What customers have ordered on top of that, and work that is to
start later, passes down the BOM a cover ahead of its need; but only as far as the parents really plan orders for it.
Tables are [item, period], as totals from today.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .by_period import at, by_period

if TYPE_CHECKING:
    from .today import Today


class BeyondForecast:
    """Keeps each item's orders apart by their cause, for its parts to read. So parents must be asked for first."""

    def __init__(self, today: Today) -> None:
        self._today = today
        has_open_work = not today.open_orders["started"].all()
        self._is_needed = not today.rule.nets.all() and (today.demand.differs_from_forecast or has_open_work)
        shape = len(today.network) if self._is_needed else 0, today.days.horizon
        self._orders_beyond = np.zeros(shape)  # each item's orders on account of what is beyond the forecast
        self._orders_forecast = np.zeros(shape)  # and of the forecast alone

    def of(self, items: np.ndarray, from_parents: np.ndarray, from_customers: np.ndarray) -> np.ndarray:
        """What each of the items adds to its reorder point in each period, given all its needs."""
        if not self._is_needed:
            return np.zeros_like(from_parents)
        today = self._today
        demand = today.demand
        periods = np.arange(today.days.horizon)
        cover = today.rule.cover[items, None]
        service_time = today.network.service_time[items, None]

        def over_the_cover(of_customers: np.ndarray, of_parents: np.ndarray) -> np.ndarray:
            """What is seen after each period, and needed before the cover ends."""
            seen = at(of_customers, periods + service_time) + of_parents
            later = at(of_customers, periods + np.maximum(cover, service_time)) + at(of_parents, periods + cover)
            return later - seen

        is_made_to_order = today.rule.is_made_to_order[items, None]
        provided = np.where(is_made_to_order, demand.of(demand.left, items), demand.of(demand.forecast, items))
        provided = np.cumsum(provided, axis=1)
        parents_beyond = today.terms.bom[items] @ self._orders_beyond
        parents_forecast = today.terms.bom[items] @ self._orders_forecast
        beyond = over_the_cover(from_customers - provided, parents_beyond).clip(0)
        forecast = over_the_cover(provided, parents_forecast)

        self._orders_beyond[items] = at(from_customers - provided, periods + service_time) + parents_beyond + beyond
        self._orders_forecast[items] = at(provided, periods + service_time) + parents_forecast + forecast
        really_beyond = over_the_cover(from_customers, from_parents) - forecast
        return np.minimum(beyond, really_beyond).clip(0)

    def add_open_work(self, work: pd.DataFrame) -> None:
        """Work that starts before the next run is like today's orders, which the parts' reorder points provide for."""
        later = work[work["start"] >= self._today.next_run]
        if self._is_needed and len(later):
            items, row = np.unique(later["position"], return_inverse=True)
            shape = len(items), self._today.days.horizon
            starts = by_period(row, later["start"].to_numpy(), later["quantity"].to_numpy(), shape)
            self._orders_beyond[items] += np.cumsum(starts, axis=1)
