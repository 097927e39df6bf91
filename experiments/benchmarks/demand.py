"""Whether the promise is kept on demand that the plan has not seen, and what following a forecast saves."""

from __future__ import annotations

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import inventory_tf as itf
from inventory_tf.demand.forecast import continued
from inventory_tf.demand.series import Series
from inventory_tf.errors import Findings

from ..harness import networks
from ..harness.cells import Cell, Session
from ..harness.output import write

HISTORIES = {  # period, lead time, holdout
    "stallion": ("month", 3, 21),
    "pbs": ("month", 3, 25),
    "supplygraph": ("day", 10, 77),
    "carparts": ("month", 2, 12),
    "stallion-by-agency": ("month", 3, 21),
    "vn2-sales": ("week", 3, 40),
}
_SITES = {"stallion-by-agency": ("sku", "agency"), "vn2-sales": ("Product", "Store")}


def from_history(name: str, **options: Any) -> itf.Network:
    (period, lead_time, _) = HISTORIES[name]
    path = str(networks.data_path("demand", f"{name}.csv"))
    table = pd.read_csv(path)
    items = pd.DataFrame({"item": table.columns[1:]})
    if name in _SITES:
        items = table[list(_SITES[name])].drop_duplicates()
        options["columns"] = dict(zip(("item", "site"), _SITES[name], strict=True))
        options["columns"] |= {"quantity": "volume"} if "volume" in table else {}
    with tempfile.TemporaryDirectory() as folder:
        items.assign(lead_time=lead_time, holding_cost=1).to_csv(listed := Path(folder, "items.csv"), index=False)
        return itf.read_network(items=listed, demand=path, period=period, **options)


def held_out(history: str, in_stock: bool = False, **options: Any) -> Cell:
    """Once for a fill rate of 95%, and once for the least cost where a stockout costs 19 times as much as stock."""
    more = {"in_stock": networks.data_path("demand", "vn2-in-stock.csv")} if in_stock else {}
    goals = {"fill_rate": 0.95}, {"service_level": 0.95}
    aimed, priced = (
        itf.backtest(from_history(history, **goal, **more), HISTORIES[history][2], **options) for goal in goals
    )
    return {
        "levels": aimed.plan.plan.policy.level_rule or "fixed",
        "promised": aimed.promised_fill_rate,
        "achieved": aimed.fill_rate,
        "stock, periods": aimed.stock_periods,
        "promised, by cost": priced.promised_fill_rate,
        "achieved, by cost": priced.fill_rate,
        "cost a unit": priced.cost / priced.holdout / priced.replay.simulation.demand.sum(),
    }


def _truly(network: itf.Network, plan: Any, demand: np.ndarray, runs: int) -> Cell:
    """Mean fill rates over the products, of a plan that meets its true `demand` [period, item] in several replays."""
    warmup = 2 * network.cumulative_lead_time.max()
    with itf.Simulator(network, len(demand) // runs - warmup, warmup, "numba") as sim:
        paths = [pd.DataFrame(path, columns=network.items[network.demand_items]) for path in np.split(demand, runs)]
        results = [sim.simulate(plan, sim.replay(path, seed)) for seed, path in enumerate(paths)]
    true: Any = sum((one.fill_rate * one.demand).fillna(0) for one in results) / sum(one.demand for one in results)
    promised = plan.simulation.fill_rate
    return {
        "promised": promised.mean(),
        "true": true.mean(),
        "true, lowest tenth": true.quantile(0.1),
        "cost": plan.cost,
    }


def spares(count: int, **options: Any) -> Cell:
    """36 months with demand in a fifth of them, in geometric sizes of mean 1.5, 3 or 6."""
    rng = np.random.default_rng(0)
    names = [f"S{k}" for k in range(count)]
    demand = (rng.random((40_036, count)) < 0.2) * rng.geometric(1 / rng.choice([1.5, 3, 6], count), (40_036, count))
    history = pd.DataFrame(demand[:36], columns=names).rename_axis("period").reset_index()
    items = pd.DataFrame({"item": names, "lead_time": rng.integers(1, 4, count), "holding_cost": 1})
    lines = history.melt("period", var_name="item", value_name="quantity")
    network = itf.Network.from_frames(items, demand=lines, periods_per_year=12, fill_rate=0.95)
    return _truly(network, itf.optimize(network, **options), demand[36:, network.demand_items], 4)


def mixed_plant(**options: Any) -> Cell:
    """On each weekday a Poisson number of orders, each of a geometric size with mean 4."""
    network = networks.load("mixed-2000")[0]
    rng = np.random.default_rng(0)
    days = 16 * 4200
    rates = pd.read_csv(str(networks.data_path("plants", "mixed-2000-truth.csv")), index_col=0).iloc[:, 0]
    orders = rng.poisson(rates[network.items[network.demand_items]].to_numpy() * (np.arange(days) % 7 < 5)[:, None])
    demand = orders + rng.negative_binomial(np.maximum(orders, 1), 1 / 4) * (orders > 0)
    return _truly(network, itf.optimize(network, **options), demand, 16)


def forecasting_time(items: int, **_: Any) -> Cell:
    """Three years of days, with an order line for three in ten of them."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2023-01-01", periods=1095).strftime("%Y-%m-%d")
    day, item = np.nonzero(rng.random((1095, items)) < 0.3 * (1 + 0.5 * np.sin(np.arange(1095) / 58))[:, None])
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"item": range(items), "lead_time": 7, "unit_cost": 1}).to_csv(f"{folder}/items.csv", index=False)
        lines = pd.DataFrame({"date": days[day], "item": item, "quantity": rng.geometric(0.25, len(day))})
        lines.to_csv(f"{folder}/demand.csv", index=False)
        started = time.perf_counter()
        network = itf.read_network(folder, fill_rate=0.95)
    read = time.perf_counter()
    itf.forecast(network)
    return {"reading, s": read - started, "forecasting, s": time.perf_counter() - read}


def seasonal(network: str, **options: Any) -> Cell:
    """A year in which every product's demand is a sine wave of plus and minus a half."""
    net = networks.load(network)[0]
    wave = 1 + 0.5 * np.sin(2 * np.pi * np.arange(365) / 365)[:, None]
    sold = net.demand_items
    table = Series(wave * net.demand_mean[sold], sold, 1, std=wave * net.demand_std[sold])
    net = replace(net, forecast=continued(Findings(), table, 365))
    paper: dict[str, Any] = {"whole_lots": False, "mrp": False} | options
    constant, moving = (itf.optimize(net, constant_levels=held, **paper).cost for held in (True, False))
    return {"best constant levels": constant, "following the forecast": moving, "saving": 1 - moving / constant}


def run(session: Session) -> None:
    names = [name for name in HISTORIES if networks.data_path("demand", f"{name}.csv")][: 1 if session.quick else None]
    tests: list[dict[str, Any]] = [{"history": name} for name in names]
    stockouts = [{"history": name, "in_stock": True} for name in names if name == "vn2-sales"]
    followed = session.rows(held_out, [*tests, *stockouts], steps=400)
    chain = "willems-24" if networks.data_path("willems") and not session.quick else "kodak"
    plants: list[dict[str, Any]] = [{}] * bool(networks.data_path("plants") and not session.quick)
    tables = {
        "Default plans, in periods that they had not seen": followed,
        "Fixed levels for spares, against their true demand": session.rows(
            spares, [{"count": 40}, {"count": 400}][: 1 if session.quick else None]
        ),
        "The default plan for mixed-2000 on the shop floor, against its true demand": session.rows(mixed_plant, plants),
        "Time": session.rows(forecasting_time, [{"items": 100 if session.quick else 10_000}]),
        "A given forecast, plus and minus 50% over 365 periods": session.rows(
            seasonal, [{"network": chain}], steps=600
        ),
    }
    tables = {heading: table for heading, table in tables.items() if len(table)}
    settings = "; ".join(f"{name}: {period}, {lead}, {held}" for name, (period, lead, held) in HISTORIES.items())
    note = (
        "Each history is planned twice with the same defaults and 400 steps: for a fill rate of 0.95 for every item, "
        'and "by cost", where a unit costs 1 to hold and 19 to be short of, a period. The period, lead time and '
        f"holdout are {settings}. "
        "True fill rates are means over products. The histories are from Wasi et al. (SupplyGraph), "
        "pytorch-forecasting (stallion), Medicare Australia by way of tsibbledata (pbs), Hyndman et al. (carparts) "
        "and N. Vandeput (VN2, CC BY 4.0); the chain is from S. P. Willems (2008), and gets 600 steps "
        "in the paper's model."
    )
    write(session, "demand", "Real demand", pd.concat(tables.values()), [note], tables=tables)
