"""A plant under a daily MRP run, on a floor where a younger work order may pass one that waits for a part.

It shares no code with the product, and reads only the plant's own tables and a plan's safety stocks. Work orders
start whole, the oldest of those whose parts are all there first, and no part is kept for one that cannot start.
"""

from __future__ import annotations

import graphlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

_NOISE = 1e-7
_WEEK = 7
_BLANKS = {"review_period": 1, "min_order": 0, "order_multiple": 1, "lead_time_std": 0}


@dataclass(frozen=True)
class Achieved:
    fill_rate: float  # the share of all units that customers got on the day
    stock_value: float  # on hand at the end of a day, on average


class PassingFloor:
    """For a folder of `made_up.write_plant`: all items are pieces, and lead times are a day or more."""

    def __init__(self, folder: Path) -> None:
        items = pd.read_csv(folder / "items.csv", index_col="item")
        self.items = items.reindex(columns=items.columns.union(list(_BLANKS))).fillna(_BLANKS)
        links = pd.read_csv(folder / "bom.csv")
        parent = items.index.get_indexer(links["parent"])
        part = items.index.get_indexer(links["component"])
        self.bom = sparse.csr_array((links["quantity"].to_numpy(float), (part, parent)), shape=(len(items),) * 2)
        self.parts: list[list[tuple[int, float]]] = [[] for _ in items.index]
        for one, component, quantity in zip(parent.tolist(), part.tolist(), links["quantity"], strict=True):
            self.parts[one].append((component, quantity))
        self.layers = self._layers()
        self.cover = (self.items["lead_time"] + self.items["review_period"] - 1).to_numpy(int)  # days
        self.ahead = np.zeros(len(items), int)  # the days for which an item's parts read its planned orders
        for layer in reversed(self.layers):
            for item in layer:
                self.ahead[item] = max((self.ahead[k] + self.cover[k] for k, _ in self.parts[item]), default=0)

        lines = pd.read_csv(folder / "demand.csv", parse_dates=["date"])
        days = pd.date_range(lines["date"].min(), lines["date"].max())
        history = lines.pivot_table("quantity", "date", "item", "sum").reindex(index=days, columns=items.index)
        self.history = history.fillna(0).to_numpy()  # [day, item]
        self.forecast = self.history.mean(axis=0)  # units a day

    def achieved(self, safety_stock: pd.Series, days: int, warmup: int, runs: int, seed: int = 0) -> Achieved:
        """Each run draws whole weeks of the history, and has a weekday of its own for weekly orders."""
        rng = np.random.default_rng(seed)
        weeks = rng.integers(len(self.history) // _WEEK, size=((warmup + days) // _WEEK + 1, runs))
        drawn = (_WEEK * weeks[:, None] + np.arange(_WEEK)[:, None]).reshape(-1, runs)[: warmup + days]
        demand = self.history[drawn].swapaxes(1, 2)  # [day, item, run]
        safety = safety_stock[self.items.index].to_numpy()
        opening = np.ceil(safety + self.forecast * self.cover)
        orders = self._orders(safety, opening, demand)
        totals = np.mean([self._work(opening, orders[..., k], demand[..., k], warmup, rng) for k in range(runs)], 0)
        return Achieved(1 - totals[0] / demand[warmup:].sum() * runs, totals[1] / days)

    def _layers(self) -> list[np.ndarray]:
        """Parents before their parts."""
        sorter = graphlib.TopologicalSorter({k: self.bom[[k]].indices.tolist() for k in range(len(self.items))})
        sorter.prepare()
        layers = []
        while sorter.is_active():
            layers.append(np.array(sorter.get_ready()))
            sorter.done(*layers[-1].tolist())
        return layers

    def _orders(self, safety: np.ndarray, opening: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """[day, item, run]: what each day's MRP run releases. It counts all open orders, and late ones too."""
        days, size, runs = demand.shape
        position = np.tile(opening[:, None], runs)
        orders = np.zeros(demand.shape)
        for day in range(days):
            position -= demand[day]
            planned = np.zeros((size, self.ahead.max() + 1, runs))
            for layer in self.layers:
                for_parents = (self.bom[layer] @ planned.reshape(size, -1)).reshape(len(layer), -1, runs)
                spare = position[layer] - safety[layer, None]
                planned[layer] = self._planned(layer, day, spare, for_parents.cumsum(axis=1))
            orders[day] = planned[:, 0]
            position += orders[day] - self.bom @ orders[day]
        return orders

    def _planned(self, layer: np.ndarray, day: int, spare: np.ndarray, for_parents: np.ndarray) -> np.ndarray:
        """[item, days ahead, run]. An order starts when the safety stock would not last until the next one comes."""
        items = self.items.iloc[layer]
        review = items["review_period"].to_numpy()[:, None]
        least = items["min_order"].to_numpy()[:, None]
        multiple = items["order_multiple"].to_numpy().clip(1)[:, None]
        rows = np.arange(len(layer))
        weekday = np.arange(spare.shape[1])
        planned = np.zeros(for_parents.shape)
        for ahead in range(self.ahead[layer].max() + 1):
            until = ahead + self.cover[layer]
            needed = for_parents[rows, until.clip(0, for_parents.shape[1] - 1)]
            short = needed + (self.forecast[layer] * until)[:, None] - spare
            lot = np.ceil(np.maximum(short, least) / multiple - _NOISE) * multiple
            planned[:, ahead] = lot * (short > _NOISE) * ((day + ahead + weekday) % review == 0)
            spare = spare + planned[:, ahead]
        return planned

    def _work(
        self, opening: np.ndarray, orders: np.ndarray, demand: np.ndarray, warmup: int, rng: np.random.Generator
    ) -> tuple[float, float]:
        """Of one run: the units that customers missed, and the sum of each day's stock value."""
        lead = rng.normal(self.items["lead_time"], self.items["lead_time_std"], orders.shape).round().clip(1)
        arrivals = np.zeros((len(orders) + int(lead.max()), len(opening)))
        unit_cost = self.items["unit_cost"].to_numpy()
        net_stock = opening.copy()  # below 0 where customers wait
        waiting: list[tuple[int, float]] = []
        missed = 0.0
        value = 0.0
        for day in range(len(orders)):
            net_stock += arrivals[day] - demand[day]
            if day >= warmup:
                missed += np.minimum(demand[day], (-net_stock).clip(0)).sum()
            stock = net_stock.tolist()
            released = [(item, orders[day, item]) for item in np.flatnonzero(orders[day]).tolist()]
            oldest_first = waiting + released
            waiting = []
            for item, quantity in oldest_first:
                if all(stock[part] + _NOISE >= each * quantity for part, each in self.parts[item]):
                    for part, each in self.parts[item]:
                        stock[part] -= each * quantity
                    arrivals[day + int(lead[day, item]), item] += quantity
                else:
                    waiting.append((item, quantity))
            net_stock = np.array(stock)
            if day >= warmup:
                value += net_stock.clip(0) @ unit_cost
        return missed, value
