"""A plant written the plain way, to judge plans by. It imports nothing of the product.

Items are rows of a table, and each quantity is an array over the runs. Lead times are fixed, and 1 or more.
"""

import graphlib
from types import SimpleNamespace

import numpy as np
import pandas as pd

BLANKS = {"review_period": 1, "order_multiple": 0, "min_order": 0, "min_max_gap": 0, "service_time": 0}
BLANKS |= {"stockout_cost": 0, "order_cost": 0, "demand_mean": 0, "demand_std": 0}
NOISE = 1e-7


class Plant:
    def __init__(self, items, bom=None):
        items = items.assign(**{name: items.get(name, blank) for name, blank in BLANKS.items()}).fillna(BLANKS)
        self.items = {row["item"]: SimpleNamespace(**row) for row in items.to_dict("records")}
        links = [] if bom is None else list(bom[["parent", "component", "quantity"]].itertuples(index=False))
        self.parts = {name: {c: q for p, c, q in links if p == name} for name in self.items}
        self.parents = {name: {p: q for p, c, q in links if c == name} for name in self.items}
        self.top_down = list(graphlib.TopologicalSorter(self.parents).static_order())

    @staticmethod
    def read(folder):
        bom = pd.read_csv(folder / "bom.csv") if (folder / "bom.csv").exists() else None
        return Plant(pd.read_csv(folder / "items.csv"), bom)

    def demand(self, periods, runs, seed=0):
        """{item: [period, run]}"""
        rng, drawn = np.random.default_rng(seed), {}
        for name, item in self.items.items():
            mean, std, size = item.demand_mean, item.demand_std, (periods, runs)
            if mean and item.demand_distribution == "poisson":
                drawn[name] = rng.poisson(mean, size)
            elif mean and item.demand_distribution == "negative_binomial":
                drawn[name] = rng.negative_binomial(mean**2 / (std**2 - mean), mean / std**2, size)
            elif mean:
                drawn[name] = rng.normal(mean, std, size).clip(0)
        return drawn

    def run(self, rule, opening, demand, warmup=0):
        """`rule(t, item, position)` gives an order."""
        periods, runs = next(iter(demand.values())).shape
        stock = {name: np.full(runs, float(opening[name])) for name in self.items}
        position = {name: held.copy() for name, held in stock.items()}
        queue, backlog, missed, due = ({name: np.zeros(runs) for name in self.items} for _ in range(4))
        arrivals = {name: np.zeros((periods + int(item.lead_time), runs)) for name, item in self.items.items()}
        cost, seen = np.zeros(runs), {name: [] for name in self.items}
        for t in range(periods):
            orders = {}
            for name in self.top_down:
                position[name] -= demand[name][t] if name in demand else 0
                position[name] -= sum(q * orders[parent] for parent, q in self.parents[name].items())
                orders[name] = rule(t, name, position[name])
                position[name] += orders[name]
                queue[name] += orders[name]
            for name, item in self.items.items():
                stock[name] += arrivals[name][t]
                now = demand[name][t - int(item.service_time)] if name in demand and t >= item.service_time else 0
                served = np.minimum(stock[name], backlog[name] + now)
                stock[name] -= served
                backlog[name] += now - served
                missed[name] += np.minimum(now, backlog[name]) * (t >= warmup)
                due[name] += now * (t >= warmup)
            for name, amount in self._start(stock, queue).items():
                arrivals[name][t + int(self.items[name].lead_time)] += amount
            for name, item in self.items.items():
                seen[name].append((orders[name][0], stock[name][0]))
                paid = item.holding_cost * stock[name] + item.stockout_cost * backlog[name]
                cost += (paid + item.order_cost * (orders[name] > 0)) * (t >= warmup)
        return SimpleNamespace(
            cost=100 * cost.mean() / (periods - warmup),
            fill={name: 1 - missed[name].sum() / due[name].sum() for name in demand},
            orders={name: [order for order, _ in rows] for name, rows in seen.items()},
            on_hand={name: [held for _, held in rows] for name, rows in seen.items()},
        )

    def _start(self, stock, queue):
        """Parents share a short part in proportion."""
        share = {}
        for name in self.items:
            need = sum(q * queue[parent] for parent, q in self.parents[name].items())
            share[name] = np.minimum(1, (stock[name] + NOISE) / (need + NOISE))
        started = {}
        for name in self.items:
            started[name] = queue[name] * np.min([share[part] for part in self.parts[name]] or [1], axis=0)
            queue[name] = queue[name] - started[name]
            for part, q in self.parts[name].items():
                stock[part] = np.maximum(0, stock[part] - q * started[name])
        return started


def rounded(quantity, least=0, multiple=0):
    quantity = np.maximum(quantity, least)
    return np.ceil(quantity / multiple - NOISE) * multiple if multiple else quantity


def netting(plant, safety_stock, to_order=(), forecast=None, whole_units=False):
    """An MRP run: every period, each item's orders are planned over the whole horizon, parents first.

    `forecast(item, t, periods)` is the demand expected in so many periods after t; by default the mean.
    """
    cover = {name: int(item.lead_time + item.review_period - 1) for name, item in plant.items.items()}
    cover |= dict.fromkeys(to_order, 0)
    ahead, planned = {}, {}
    for name in reversed(plant.top_down):
        ahead[name] = max((ahead[part] + cover[part] for part in plant.parts[name]), default=0)

    def rule(t, name, position):
        item, length = plant.items[name], ahead[name] + cover[name] + 1
        expected = forecast(name, t, length) if forecast else np.full(length, item.demand_mean)
        outside = np.concatenate([[0], np.cumsum(expected)])
        inside = np.zeros((length, len(position)))
        for parent, q in plant.parents[name].items():
            inside[1:] += q * planned[parent][1:length]
        inside, starts = inside.cumsum(axis=0), np.zeros((ahead[name] + 1, len(position)))
        for k in range(len(starts)):
            if (t + k) % item.review_period == 0:
                gross = inside[k + cover[name]] + outside[k + max(0, cover[name] - int(item.service_time))]
                if k == 0:
                    spare = np.ceil(gross - NOISE) - gross if whole_units else 0
                short = safety_stock[name] + gross + (spare if whole_units else 0) - position - starts.sum(axis=0)
                starts[k] = np.where(
                    short > NOISE, rounded(short + item.min_max_gap, item.min_order, item.order_multiple), 0
                )
        planned[name] = starts
        return starts[0]

    return rule


def reorder_points(plant, level):
    def rule(t, name, position):
        item, short = plant.items[name], level[name] - position
        lot = rounded(short + item.min_max_gap, item.min_order, item.order_multiple)
        return np.where((short > NOISE) & (t % item.review_period == 0), lot, 0)

    return rule


def erp_rule(system, table):
    """A system's rule for the rows of its erp.csv, as docs/outputs.md words it."""
    rows = {row[table.columns[0]]: row for row in table.to_dict("records")}

    def sap(row, position):
        top = row["MABST"] if row["DISLS"] == "HB" else row["MINBE"]
        return np.where(position < row["MINBE"] - NOISE, rounded(top - position, row["BSTMI"], row["BSTRF"]), 0)

    def odoo(row, position):
        quantity, multiple = row["product_max_qty"] - position, row["qty_multiple"]
        quantity = np.floor(quantity / multiple + NOISE) * multiple if multiple else quantity
        return np.where(position < row["product_min_qty"] - NOISE, quantity, 0)

    def odoo_round_up(row, position):
        quantity = rounded(row["Max Quantity"] - position, 0, row["Multiple Quantity"])
        return np.where(position < row["Min Quantity"] - NOISE, quantity, 0)

    def business_central(row, position):
        quantity = rounded(row["Maximum Inventory"] - position, row["Minimum Order Quantity"], row["Order Multiple"])
        return np.where(position <= row["Reorder Point"] + NOISE, quantity, 0)

    def erpnext(row, position):
        level, quantity = (row[f"reorder_levels.warehouse_reorder_{name}"] for name in ("level", "qty"))
        return np.where(position <= level + NOISE, np.maximum(quantity, level - position), 0)

    rule = locals()[system.replace("-", "_")]
    return lambda t, name, position: rule(rows[name], position)
