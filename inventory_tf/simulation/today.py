"""Today's state as a simulation meets it. Period 0 is today, after its demand. See docs/orders.md."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..engines.model import Draws, Path, Policy, Start
from .scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class Situation:
    stock: np.ndarray  # [item]: on hand less backlog
    waiting: np.ndarray  # [item]: work that has not started
    position: np.ndarray  # [item]
    # [receipt]: one open order that has started, or several alike. It arrives in one of its periods, each as likely.
    item: np.ndarray
    quantity: np.ndarray
    first: np.ndarray
    last: np.ndarray
    line: np.ndarray  # its row among the open orders; -1 for several
    # [period, item with demand]
    due: np.ndarray  # customer orders that were seen before today
    booked: np.ndarray  # the later ones, in the period in which their service time has them seen
    unbooked: np.ndarray  # the share of the forecast that they leave
    lift: np.ndarray | None  # [item, period]: what dates and the calendar add to the levels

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

    def lifted(self, policy: Policy) -> Policy:
        if (lift := self.lift) is None:
            return policy

        def path(start: int, stop: int) -> Path:
            added = np.pad(lift, ((0, 0), (1, 0)))[:, start : stop + 1, None]
            if policy.path is None:
                return Path(policy.levels.astype(lift.dtype)[:, None, None] + added, np.ones_like(added))
            own = policy.path(start, stop)
            return Path(own.level + added, own.slope)

        return policy._replace(path=path)
