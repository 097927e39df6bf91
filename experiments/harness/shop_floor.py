"""A plain shop floor, day by day. It shares no code with the product, and sees only its tables of orders.

Customers are served first, oldest first. Work orders then take their parts in the order in which they were placed,
each starting as much as its parts allow; or else a short part is shared in proportion, as plans assume.
Lead times are 1 or more.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Floor:
    items: pd.DataFrame  # by item: lead_time, holding_cost, unit_cost
    parts: Mapping[str, Mapping[str, float]]  # by parent
    stock: dict[str, float]
    in_proportion: bool = False
    day: int = 0
    owed: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    waiting: list[list] = field(default_factory=list)  # item, quantity and first day of work that has not started
    coming: list[tuple[str, float, int]] = field(default_factory=list)  # item, quantity, day
    log: list[dict] = field(default_factory=list)

    def tables(self) -> dict[str, pd.DataFrame]:
        """What an ERP system would export now."""
        lead = self.items["lead_time"]
        orders = [(item, quantity, day - self.day, "yes") for item, quantity, day in self.coming]
        orders += [(item, quantity, max(0, day - self.day) + lead[item], "no") for item, quantity, day in self.waiting]
        return {
            "stock": pd.DataFrame(self.stock.items(), columns=["item", "quantity"]),
            "open_orders": pd.DataFrame(orders, columns=["item", "quantity", "period", "started"]),
            "customer_orders": pd.DataFrame(self.owed.items(), columns=["item", "quantity"]).assign(period=0),
        }

    def run_day(self, demand: Mapping[str, float], order: Callable[[Floor], list[tuple[str, float, int]]]) -> None:
        """`order` gives each new order's item, quantity, and the days until it is to start."""
        self.day += 1
        for item, quantity, day in self.coming:
            self.stock[item] += quantity * (day == self.day)
        self.coming = [line for line in self.coming if line[2] > self.day]
        missed = {}
        for item, quantity in demand.items():
            served = min(self.stock[item], self.owed[item] + quantity)
            self.stock[item] -= served
            self.owed[item] += quantity - served
            missed[item] = min(quantity, self.owed[item])
        placed = [line for line in order(self) if line[1] > 0]
        self.waiting += [[item, quantity, self.day + wait] for item, quantity, wait in placed]
        shares = self._shares() if self.in_proportion else {}
        for work in self.waiting:
            self._start(work, min([1, *(shares.get(part, 1) for part in self.parts.get(work[0], {}))]))
        self.waiting = [work for work in self.waiting if work[1] > 1e-9]
        ordered = {line[0] for line in placed}
        for item, stock in self.stock.items():
            served_late = {"demand": demand.get(item, 0), "missed": missed.get(item, 0), "owed": self.owed.get(item, 0)}
            self.log.append({"day": self.day, "item": item, "stock": stock, "ordered": item in ordered, **served_late})

    def _shares(self) -> dict[str, float]:
        needs: dict[str, float] = defaultdict(float)
        for item, quantity, day in self.waiting:
            for part, each in self.parts.get(item, {}).items():
                needs[part] += each * quantity * (day <= self.day)
        return {part: self.stock[part] / need for part, need in needs.items() if need}

    def _start(self, work: list, share: float) -> None:
        item, quantity, day = work
        parts = self.parts.get(item, {})
        started = min([share * quantity, *(self.stock[part] / each for part, each in parts.items())])
        if started > 1e-9 and day <= self.day:
            for part, each in parts.items():
                self.stock[part] = max(0, self.stock[part] - each * started)
            self.coming.append((item, started, self.day + int(self.items["lead_time"][item])))
            work[1] -= started
