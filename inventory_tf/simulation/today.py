"""Today's state as a simulation meets it. Period 0 is today, after its demand. See docs/orders.md."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..engines.model import Draws, Start
from ..network.core import Network
from ..network.state import PlantState
from .scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class Situation:
    stock: np.ndarray  # [item]: on hand less backlog
    waiting: np.ndarray  # [item]: work that has not started
    position: np.ndarray  # [item]
    # [open order that has started]. It arrives in one of its periods, each as likely.
    item: np.ndarray
    quantity: np.ndarray
    first: np.ndarray
    last: np.ndarray
    # [period, item with demand]
    due: np.ndarray  # customer orders that were seen before today
    booked: np.ndarray  # the later ones, in the period in which their service time has them seen
    unbooked: np.ndarray  # the share of the forecast that they leave

    @staticmethod
    def of(network: Network, state: PlantState, forecast: np.ndarray) -> Situation:
        """`forecast` is [period, item with demand]."""
        size, horizon, supply = len(network), len(forecast), state.open_orders
        item, quantity, period = (supply[name].to_numpy() for name in ("position", "quantity", "period"))
        started = supply["started"].to_numpy()
        waiting, last = np.bincount(item, quantity * ~started, size), np.maximum(1, network.lead_time[item])
        timing = np.maximum(1, period)[started], np.where(period > 0, period, last)[started]

        sold, amount, when = (state.customer_orders[name].to_numpy() for name in ("position", "quantity", "period"))
        seen, column = when - network.service_time[sold], np.searchsorted(network.demand_items, sold)
        due, booked = np.zeros((2, horizon + 1, forecast.shape[1]))  # the last row takes what lies beyond
        np.add.at(due, (when.clip(0, horizon), column), amount * (when > 0) * (seen < 0))
        np.add.at(booked, (seen.clip(0, horizon), column), amount * (when > 0) * (seen >= 0))
        stock = state.on_hand - np.bincount(sold, amount * (when <= 0), size)
        position = stock + np.bincount(item, quantity, size) - network.bom @ waiting
        position[network.demand_items] -= due.sum(axis=0)
        demand = due[: min(horizon, network.service_time.max())], booked[:-1], _left_of(forecast, booked[:-1])
        return Situation(stock, waiting, position, item[started], quantity[started], *timing, *demand)

    def arriving(self, order: int, period: int) -> Situation:
        """With one open order arriving no later than this."""
        latest = np.where(np.arange(len(self.item)) == order, period, self.last)
        return replace(self, first=np.minimum(self.first, latest), last=np.minimum(self.last, latest))

    def demand(self, draws: Draws) -> Draws:
        return draws._replace(demand=draws.demand * self.unbooked[..., None] + self.booked[..., None])

    def arrivals(self, scenarios: Scenarios, start: int, stop: int) -> np.ndarray:
        """[open order, replication]: its period. One that is made sooner keeps its place among the scenarios."""
        uniform = scenarios._points_in_cycle(len(self.item), start, stop)
        assert uniform is not None
        return self.first[:, None] + (uniform * (self.last - self.first + 1)[:, None]).astype(int)

    def start(self, orders: np.ndarray | None, scenarios: Scenarios, start: int, stop: int) -> Start:
        size, kept = len(self.stock), scenarios._store(start, stop, 8 * len(self.item))
        if kept.get("situation") is not self:
            period = self.arrivals(scenarios, start, stop)
            order, lane = np.nonzero(period < len(self.booked))
            cells, row = np.unique(period[order, lane] * size + self.item[order], return_inverse=True)
            quantity = np.bincount(row * (stop - start) + lane, self.quantity[order], len(cells) * (stop - start))
            kept |= {"situation": self, "receipts": (*np.divmod(cells, size), quantity.reshape(-1, stop - start))}
        return Start(self.stock, self.waiting, orders, self.due, *kept["receipts"])


def _left_of(forecast: np.ndarray, booked: np.ndarray) -> np.ndarray:
    """An order uses up the forecast of its own period, then of the periods before, and then of those after."""
    left, carried, periods = forecast.astype(float), np.zeros(forecast.shape[1]), range(1, len(forecast))
    for t, orders in [*((t, booked[t]) for t in reversed(periods)), *((t, 0) for t in periods)] if booked.any() else ():
        used = np.minimum(left[t], carried + orders)
        left[t], carried = left[t] - used, carried + orders - used
    left[0] = 0
    return np.divide(left, forecast, out=np.zeros_like(left), where=forecast > 0)
