"""Ordering from today's state, period after period: on VN2's real sales, and against known optima."""

from __future__ import annotations

import datetime
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import inventory_tf as itf

from ..harness import networks, optima, plants
from ..harness.cells import Cell, Session
from ..harness.output import write
from ..harness.shop_floor import Floor

_WARMUP = 35  # days on a shop floor that do not count
_VN2 = {"lead_time": 3, "holding_cost": 0.2, "stockout_cost": 1, "lost_sales": "yes"}


def _on_its_way(items: pd.Index, pipeline: np.ndarray) -> pd.DataFrame:
    """From [period from 1, item]."""
    period, item = np.nonzero(pipeline)
    return pd.DataFrame(
        {"item": items[item], "period": period + 1, "quantity": pipeline[period, item], "started": "yes"}
    )


def vn2(week: int, steps: int = 60) -> Cell:
    """Six weekly orders, the first just before this week, counted from 1; the cost of weeks 3 to 8."""
    week = week - 1
    plan = None
    tables = {
        name: pd.read_csv(str(networks.data_path("demand", f"vn2-{name}.csv")), index_col=[0, 1])
        for name in ("sales", "in-stock")
    }
    items = pd.Index([f"{store}-{product}" for store, product in tables["sales"].index], name="item")
    sales = tables["sales"].to_numpy(float).T
    costs = {"quantity": 0.0, "by_rule": 0.0}
    usual = sales[week - 8 : week].mean(axis=0).round()
    stock = {x: usual.copy() for x in costs}
    pipeline = {x: np.array([usual, usual, 0 * usual]) for x in costs}
    for t in range(8):
        with tempfile.TemporaryDirectory() as folder:
            for name, table in tables.items() if t < 6 else ():
                table.iloc[:, : week + t].set_axis(items).to_csv(Path(folder, f"{name}.csv"))
            pd.DataFrame(_VN2, items).to_csv(Path(folder, "items.csv"))
            if t < 6:
                files: dict[str, Any] = {"demand": Path(folder, "sales.csv"), "in_stock": Path(folder, "in-stock.csv")}
                network = itf.read_network(folder, period="week", **files)
                brief: dict[str, Any] = {"steps": steps // 3 if t else steps, "evaluation_replications": 16}
                plan = itf.optimize(network, follow_demand=True, integer=True, from_plan=plan, **brief)
        for x in costs:
            if t < 6:
                state = {"stock": pd.Series(stock[x], items), "open_orders": _on_its_way(items, pipeline[x])}
                pipeline[x][2] = getattr(itf.orders(network, plan, integer=True, **state), x)
            left = stock[x] + pipeline[x][0] - sales[week + t]
            stock[x] = left.clip(0)
            pipeline[x] = np.vstack([pipeline[x][1:], 0 * usual])
            costs[x] += (t >= 2) * (0.2 * stock[x].sum() + (-left).clip(0).sum())
    return {"by the plan's rule": costs["by_rule"], "today's orders": costs["quantity"]}


def _copies(network: itf.Network, count: int, prefix: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    columns = (
        "lead_time",
        "holding_cost",
        "stockout_cost",
        "demand_mean",
        "demand_std",
        "demand_distribution",
        "lost_sales",
    )
    items = pd.DataFrame({name: getattr(network, name) for name in columns})
    (part, parent) = network.bom.nonzero()
    names = [prefix + f"/{k}/" + network.items for k in range(count)]
    links = [pd.DataFrame({"parent": ids[parent], "component": ids[part], "quantity": 1}) for ids in names]
    return pd.concat([items.assign(item=ids) for ids in names]), pd.concat(links)


def _costs(network: itf.Network, levels: np.ndarray, demand: np.ndarray, improve: bool) -> np.ndarray:
    """[period, item], of a plain shop floor on which each part has one parent, and lead times are 1 or more."""
    size = len(network)
    bom = network.bom
    lead = network.lead_time
    stock = levels.copy()
    waiting = np.zeros(size)
    pipeline = np.zeros((lead.max(), size))
    costs = []
    products = network.demand_items
    possible = itf.Simulator(network, 4000, 0).sample(1, seed=2000).demand[..., 0]
    for t, sold in enumerate(demand):
        left = (stock + pipeline[0])[products] - possible  # a product's cost counts as its mean, which is less noisy
        stock = stock + pipeline[0] - sold
        pipeline = np.vstack([pipeline[1:], np.zeros(size)])
        stock = np.where(network.lost_sales, stock.clip(0), stock)
        if improve:
            work = pd.DataFrame({"item": network.items, "quantity": waiting, "period": 1, "started": "no"})
            owed = pd.DataFrame({"item": network.items, "quantity": -stock, "period": 0})
            state = {
                "stock": pd.Series(stock.clip(0), network.items),
                "open_orders": pd.concat([_on_its_way(network.items, pipeline), work[waiting > 0]]),
                "customer_orders": owed[stock < 0],
            }
            waiting += itf.orders(network, levels, seed=t, **state).quantity.to_numpy()
        for _ in range(network.layers * (not improve)):
            waiting += (levels - stock - pipeline.sum(axis=0) - waiting + bom @ waiting).clip(0)
        part, parent = bom.nonzero()
        started = waiting.copy()
        np.minimum.at(started, parent, stock[part])
        stock = stock - bom @ started
        waiting = waiting - started
        pipeline[lead - 1, np.arange(size)] += started
        held = stock.copy()
        short = np.zeros(size)
        held[products] = left.clip(0).mean(axis=0)
        short[products] = (-left).clip(0).mean(axis=0)
        costs.append(network.holding_cost * held + network.stockout_cost * short)
    return np.array(costs)


def rolling(copies: int, periods: int) -> Cell:
    """All rows and copies as one network. Fixed levels meet the same demand; their known cost takes out its luck."""
    table = pd.read_csv(str(networks.data_path("optima", "lost-sales.csv")))
    cases = {}
    for row in table.to_dict("records"):
        if 3 <= row["lead_time_itf"] <= 5 and not row["K"]:
            spread = (
                {}
                if row["demand"] == "poisson"
                else {"demand_distribution": "negative_binomial", "demand_std": 30**0.5}
            )
            network = optima.one_item(row, demand_mean=row["mean"], lost_sales="yes", **spread)
            best = row["optimal_quoted"] if pd.isna(row["optimal_computed"]) else row["optimal_computed"]
            cases[row["id"]] = network, np.array([row["best_S_computed"]]), row["best_base_stock_computed"], best
    frames = [_copies(case[0], copies, name) for name, case in cases.items()]
    network = itf.Network.from_frames(*(pd.concat(parts, ignore_index=True) for parts in zip(*frames, strict=True)))
    levels = np.concatenate([np.tile(case[1], copies) for case in cases.values()])
    warmup = 2 * network.cumulative_lead_time.max()
    demand = np.zeros((warmup + periods, len(network)))
    demand[:, network.demand_items] = itf.Simulator(network, len(demand), 0).sample(1, seed=1000).demand[..., 0]
    fixed, ours = (
        pd.Series(_costs(network, levels, demand, improve)[warmup:].mean(axis=0))
        .groupby([network.items.str.split("/").str[k] for k in (0, 1)])
        .sum()
        for improve in (False, True)
    )
    rows = []
    for name, (_, _, known, best) in cases.items():
        change = (ours - fixed)[name]
        figures = {"fixed levels, % above": known / best - 1, "today's orders": (known + change.mean()) / best - 1}
        rows.append(
            {"case": name} | {k: 100 * x for k, x in (figures | {"standard error": change.sem() / best}).items()}
        )
    return {"rows": rows}


# Three products of two sub-assemblies and four parts, some of them shared: lead time, unit cost, mean demand a day.
_PLANT = {
    "P1": (2, 120, 10),
    "P2": (1, 200, 4),
    "P3": (2, 90, 7),
    "S1": (2, 45, 0),
    "S2": (3, 35, 0),
    "R1": (6, 12, 0),
    "R2": (3, 15, 0),
    "R3": (9, 10, 0),
    "R4": (4, 30, 0),
}
_PARTS = {"P1": {"S1": 1, "S2": 1}, "P2": {"S2": 2, "R4": 2}, "P3": {"S1": 1, "R4": 1}, "S1": {"R1": 1, "R2": 2}}
_PARTS["S2"] = {"R1": 1, "R3": 2}
_MONDAY = datetime.date(2026, 1, 5)
_PAPERS_MODEL = {"whole_lots": False, "mrp": False}
_LOTS = {"R1": 150, "R2": 120, "R3": 300, "S2": 40}
# The columns that a case adds to the items, the options of its plan, and the days between two runs.
_FLOORS: dict[str, tuple[dict[str, Any], dict[str, Any], int]] = {
    "stockout costs": ({"service_level": 0.95}, {}, 1),
    "a fill rate of 95%": ({}, {"fill_rate": 0.95}, 1),
    "a budget": ({"service_level": 0.98}, {"budget": 7000}, 1),
    "parts reviewed on Tuesdays": (
        {"review_period": dict.fromkeys(("R1", "R3"), 7), "order_day": dict.fromkeys(("R1", "R3"), "Tue")},
        {"fill_rate": 0.95},
        1,
    ),
    "lots under MRP": ({"order_multiple": _LOTS}, {"fill_rate": 0.95}, 1),
    "weekly runs": ({"review_period": 7}, {"fill_rate": 0.95}, 7),
    "weekly runs, short parts shared in proportion": ({"review_period": 7}, {"fill_rate": 0.95} | _PAPERS_MODEL, 7),
    "weekly runs, at reorder points": ({"review_period": 7}, {"fill_rate": 0.95, "mrp": False}, 7),
}


def followed(case: str, copies: int, days: int, steps: int | None = None) -> Cell:
    """Orders are worked out and carried out run after run, on copies of one plant with demand of their own."""
    columns, options, between = _FLOORS[case]
    items = pd.DataFrame(_PLANT.values(), pd.Index(_PLANT, name="item"), ["lead_time", "unit_cost", "demand_mean"])
    items = items.assign(**{name: pd.Series(x) if isinstance(x, dict) else x for name, x in columns.items()})
    items = items.assign(holding_cost=items["unit_cost"] / 100, demand_std=items["demand_mean"] / 2)
    items["demand_distribution"] = np.where(items["demand_mean"] > 0, "gamma", "")

    def network_of(names: list[str]) -> tuple[itf.Network, pd.DataFrame, dict[str, Any]]:
        table = pd.concat([items.add_suffix(name, axis=0) for name in names]).rename_axis("item")
        parts = {x + name: {y + name: k for y, k in own.items()} for name in names for x, own in _PARTS.items()}
        bom = pd.DataFrame(
            [(x, y, k) for x in parts for y, k in parts[x].items()], columns=["parent", "component", "quantity"]
        )
        return itf.Network.from_frames(table.reset_index(), bom, fill_rate=options.get("fill_rate")), table, parts

    promised = itf.optimize(network_of([""])[0], steps=steps, **options)
    names = [f"/{k}" for k in range(copies)]
    network, table, parts = network_of(names)
    plan = pd.concat([promised.to_frame().add_suffix(name, axis=0) for name in names]).rename_axis("item")
    plan = itf.Plan.of(plan, network)
    if plan.goal is not None and "budget" in options:
        plan = replace(plan, goal=replace(plan.goal, budget=copies * options["budget"]))

    sold = table[table["demand_mean"] > 0]
    demand = np.random.default_rng(list(_FLOORS).index(case)).gamma(
        4, sold["demand_mean"] / 4, (_WARMUP + days, len(sold))
    )

    def order(floor: Floor) -> list[tuple[str, float, int]]:
        if floor.day % between:
            return []
        today = _MONDAY + datetime.timedelta(floor.day)
        state: dict[str, Any] = floor.tables()
        lines = itf.orders(network, plan, **state, as_of=today, next_run=between).orders
        return list(zip(lines["item"], lines["quantity"], (lines["start"] - pd.Timestamp(today)).dt.days, strict=True))

    row: dict[str, Any] = {"promised fill rate": promised.simulation.overall_fill_rate}
    row["promised stock"] = promised.simulation.inventory_value
    floor = Floor(table, parts, plan.levels.to_dict(), in_proportion=case.endswith("in proportion"))
    for sales in demand:
        floor.run_day(dict(zip(sold.index, sales, strict=True)), order)
    log = pd.DataFrame(floor.log).query(f"day > {_WARMUP}").join(table, on="item")
    on_tuesdays = (log["day"] % 7 == 1) | log.reindex(columns=["order_day"])["order_day"].isna()
    return row | {
        "fill rate": 1 - log["missed"].sum() / log["demand"].sum(),
        "stock": (log["stock"] * log["unit_cost"]).sum() / days / copies,
        "orders off their day": int((log["ordered"] & ~on_tuesdays).sum()),
    }


def run(session: Session) -> None:
    if not networks.data_path("optima"):
        return
    weeks = [{"week": week} for week in (() if session.quick else (126, 150))]
    tables = {"Whole commands": plants.orders_table(session), "VN2: the cost of six weeks": session.rows(vn2, weeks)}
    floors = [{"case": case} for case in _FLOORS][-1 if session.quick else 0 :]
    length = {"copies": 2, "days": 7, "steps": 30} if session.quick else {"copies": 12, "days": 140}
    tables["Followed on a shop floor"] = session.rows(followed, floors, **length)
    copies, periods = (2, 2) if session.quick else (24, 150)
    table = pd.DataFrame(session.cell(rolling, 10 * session.seconds, copies=copies, periods=periods).get("rows"))
    mean = pd.DataFrame([{"case": "mean", **table.iloc[:, 1:3].mean()}])
    tables["Above the optimum, where sales are lost"] = pd.concat([table, mean])
    note = (
        "VN2 (N. Vandeput 2025, CC BY 4.0): 599 store-products, lead time 3, lost sales at 1 and holding at 0.2. Each "
        "stretch opens with the mean of the eight weeks before in stock and in each of two open orders. The plan has "
        "`--follow-demand --integer --steps 60`, and is renewed each week with `--from` and 20 steps. "
        "On the shop floor, 12 copies of a nine-item plant with shared parts run for 140 days after 35 of warm-up, "
        "on other demand in each row. "
        "Parts go to the oldest work order, which may start in part, unless the row says that they are shared. "
        "In the last table `orders` is called every period for 150 periods, on 24 copies of each case, "
        "beside the best fixed levels on the same demand. A product's cost counts as its mean over the period's demand."
    )
    tables = {heading: table for heading, table in tables.items() if len(table)}
    write(session, "today", "Today's orders", pd.concat(tables.values()), [note], tables=tables)
