"""Seeded random plants with sites, calendars, resources, dated lines and open orders, as tables."""

import datetime

import numpy as np
import pandas as pd

import inventory_tf as itf

MONDAY = datetime.date(2026, 3, 2)
_SIZE = 9  # items at the plant; the first three are sold, and the first two at the depot too


def day(number):
    return str(MONDAY + datetime.timedelta(int(number)))


def random_plant(seed, certain=False, minimums=True):
    """The tables by name, and the options to read them with."""
    rng = np.random.default_rng(seed)
    names = [f"I{k}" for k in range(_SIZE)]
    items = pd.DataFrame({"item": names, "site": "Plant", "unit_cost": rng.integers(2, 40, _SIZE)})
    items["lead_time"] = np.where(items.index < 6, rng.integers(1, 5, _SIZE), rng.integers(3, 15, _SIZE))
    items["order_multiple"] = rng.choice([0, 0, 5, 20], _SIZE)
    items["min_order"] = rng.choice([0, 0, 30], _SIZE) * minimums
    items["max_order"] = rng.choice([0, 0, 0, 60], _SIZE)
    items["order_day"] = rng.choice(["", "", "", "mon,thu", "tue"], _SIZE)
    items["supplier"] = np.where(items.index < 6, "", rng.choice(["S", "T"], _SIZE))
    items["demand_mean"] = np.where(items.index < 3, rng.integers(2, 9, _SIZE), np.nan)
    items.loc[[1, 3, 4], ["resource", "resource_use", "setup_time"]] = "Line", 2, 5
    depot = items[:2].assign(site="Depot", source_site="Plant", resource="", setup_time=0, lead_time=2, demand_mean=3)
    items = pd.concat([items, depot], ignore_index=True).assign(service_level=0.95)
    items["demand_std"] = items["demand_mean"] * (0 if certain else 0.4)

    links = {(parent, int(part)) for parent in range(6) for part in rng.integers(max(3, parent + 1), _SIZE - 1, 2)}
    bom = pd.DataFrame([(names[a], names[b], rng.choice([1, 2])) for a, b in sorted(links)])
    bom = bom.set_axis(["parent", "component", "quantity"], axis=1).assign(valid_from="", valid_to="")
    change = rng.integers(3, 30)
    bom.loc[len(bom) - 1, "valid_to"] = day(change)
    bom.loc[len(bom)] = bom["parent"].iloc[-1], names[-1], 1, day(change + 1), ""

    nodes = items[["item", "site"]]
    open_orders = nodes.sample(8, replace=True, random_state=seed).assign(order=[f"O{k}" for k in range(8)])
    open_orders["quantity"] = rng.integers(5, 90, 8)
    open_orders["date"] = [day(k) for k in rng.integers(-3, 25, 8)]
    open_orders["started"] = rng.choice(["yes", "no"], 8)
    customers = nodes[items["demand_mean"] > 0].sample(5, replace=True, random_state=seed)
    customers = customers.assign(order=[f"C{k}" for k in range(5)], quantity=rng.choice([4, 15, 40, 200], 5))
    customers["date"] = [day(k) for k in rng.integers(-1, 40, 5)]
    stock = nodes.assign(quantity=rng.choice([0, 30, 200, 600], len(nodes)), expiry="")
    stock.loc[6, "expiry"] = day(rng.integers(2, 20))
    closed = rng.integers(2, 20)
    tables = {
        "items": items,
        "bom": bom,
        "resources": pd.DataFrame({"resource": ["Line"], "capacity": [rng.choice([200, 400])]}),
        "calendar": pd.DataFrame({"date": [day(closed)], "until": [day(closed + 4)], "site": "Plant"}),
        "stock": stock,
        "open_orders": open_orders,
        "customer_orders": customers,
        "levels": nodes.assign(safety_stock=rng.choice([0, 10, 25], len(nodes))),
    }
    options = {"as_of": MONDAY, "mrp": seed % 3 > 0, "working_days": "mon-fri", "next_run": [1, 1, 3, 7][seed % 4]}
    return tables, options


def orders_of(folder, tables, options):
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return itf.orders(folder, folder / "levels.csv", **options)
