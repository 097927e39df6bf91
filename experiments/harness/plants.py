"""Whole `optimize` commands on the made-up plants of the data folder, and on variants of them."""

from __future__ import annotations

import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import inventory_tf as itf

from . import networks
from .cells import ROOT, Cell, Session
from .commands import start, watched

_NOMINAL = 2.6  # --steps also pays for solving the products' levels, which a plan's count of steps leaves out
_IDS = ("item", "parent", "component")


def _variant(plant: str, change: str, folder: Path) -> Path:
    tables = {path.stem: pd.read_csv(path) for path in Path(str(networks.data_path("plants", plant))).glob("*.csv")}
    items, rng = tables["items"], np.random.default_rng(0)
    if change == "features":
        sold = tables["demand"].groupby("item")["quantity"].sum().nlargest(3)
        rate = sold.iloc[0] / pd.to_datetime(tables["demand"]["date"]).agg(np.ptp).days
        for item, (name, value) in zip(
            sold.index, {"capacity": 3 * rate, "lost_sales": 1, "priority": 1}.items(), strict=True
        ):
            items[name] = np.where(items["item"] == item, value, np.nan)
    if change == "lead times":
        rows = rng.choice(len(items), len(items) // 20, replace=False)
        items.loc[rows, "lead_time"] = np.ceil(items["lead_time"][rows] * rng.choice([0.5, 1.5], len(rows)))
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        ids = table.columns.intersection(_IDS)
        copies = (
            [table.assign(**{x: table[x] + f"-{k}" for x in ids}) for k in range(10)]
            if change == "ten copies"
            else [table]
        )
        pd.concat(copies).to_csv(folder / f"{name}.csv", index=False)
    return folder


def write_state(source: Path, plan: Path, folder: Path) -> list[str]:
    """The stock and open orders that a simulation of the plan ends with, a twentieth of the orders being late.

    Returns the flags that name them.
    """
    network, rng = itf.read_network(source), np.random.default_rng(0)
    simulator = itf.Simulator(network, engine="numba")
    levels = itf.read_plan(plan, network)
    seen = {
        k: x[..., 0] for k, x in simulator.simulate(levels, simulator.sample(1), trajectories=True).trajectories.items()
    }
    due = np.arange(1 - len(seen["started"]), 1)[:, None] + network.lead_time
    when, item = np.nonzero((due > 0) & (seen["started"] > 0.01))
    late = rng.integers(1, 30, len(item)) * (rng.random(len(item)) < 0.05)
    started = {"item": network.items[item], "quantity": seen["started"][when, item], "period": due[when, item] + late}
    waiting = {
        "item": network.items,
        "quantity": (seen["orders"] - seen["started"]).sum(axis=0).round(2),
        "started": "no",
    }
    tables = {
        "stock": pd.DataFrame({"item": network.items, "quantity": seen["on_hand"][-1]}),
        "open-orders": pd.concat([pd.DataFrame(started), pd.DataFrame(waiting).query("quantity > 0")]),
        "customer-orders": pd.DataFrame({"item": network.items, "quantity": seen["backlog"][-1], "period": 0}),
    }
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return [word for name in tables for word in (f"--{name}", str(folder / f"{name}.csv"))]


def orders_job(lines: int, folder: str, checkouts: list[str]) -> Cell:
    """`orders` under a given plan, by each checkout in turn: on mixed-2000, or on 14 items with so many open orders."""
    place, rng = Path(folder, f"orders-{lines}"), np.random.default_rng(0)
    source, plan = place / "plant", place / "plan"
    if lines:
        shutil.rmtree(source, ignore_errors=True)
        items = itf.generate(14, shape="tree", out=source).items
        coming = {"item": rng.choice(items, lines), "quantity": 2e5 / lines * rng.integers(1, 20, lines)}
        pd.DataFrame(coming | {"period": rng.integers(-2, 20, lines)}).to_csv(source / "open_orders.csv", index=False)
        pd.DataFrame({"item": items, "quantity": 35_000}).to_csv(source / "stock.csv", index=False)
        itf.optimize(source, steps=30, out=plan)
        words = ["--memory", "500MB"]
    else:
        source = Path(str(networks.data_path("plants", "mixed-2000")))
        if not plan.exists():
            itf.optimize(source, out=plan)
        words = write_state(source, plan, place / "state")
    words += ["--base-stock", str(plan), "--out", str(place / "today")]
    rounds = [[watched(partial(start, x, "orders", source, *words)) for x in checkouts] for _ in range(4)]
    seconds, peak = np.median(rounds[1:], axis=0).T
    row = {"seconds": seconds[0], "peak GB": peak[0] / 1e9}
    return row | ({"times the other release's seconds": seconds[0] / seconds[1]} if len(checkouts) > 1 else {})


def orders_table(session: Session) -> pd.DataFrame:
    rows = []
    for lines in (200,) if session.quick else (0, 20_000, 200_000):
        checkouts = [str(ROOT), str(session.against)][: 2 if session.against and not lines else 1]
        given = {"lines": lines, "folder": str(session.store.resolve()), "checkouts": checkouts}
        cell = session.cell(orders_job, 10 * session.seconds, **given)
        label = f"14 items, {lines:,} open orders, --memory 500MB" if lines else "mixed-2000"
        rows.append({"orders": label} | {key: x for key, x in cell.items() if key not in ("commit", "peak_gb")})
    return pd.DataFrame(rows)


def job(plant: str, change: str, flags: str, folder: str, name: str, checkout: str) -> Cell:
    """The plan stays in `folder`/`name`. Kernels are compiled beforehand."""
    source, out = _variant(plant, change, Path(folder, "plant")), Path(folder, name)
    shutil.rmtree(out, ignore_errors=True)
    command, words = "optimize", flags.split()
    if "--base-stock" in words:
        command, words = "orders", [*words, *write_state(source, Path(words[-1]), Path(folder, "state"))]

    def begin(*words: object) -> psutil.Popen:
        return start(checkout, command, source, *words, "--out", out)

    if name in ("plain", "features", "points") or checkout != str(ROOT):
        begin(*flags.split(), "--steps", 2, "--time-limit", 1).wait()
    seconds, peak = watched(partial(begin, *words))
    summary = json.loads((out / "summary.json").read_text())
    if command == "orders":
        return {"seconds": seconds, "peak GB": peak / 1e9}
    figures = {"cost": summary["cost"], "steps": summary["steps"], "targets not met": len(summary["unmet_targets"])}
    changed = pd.read_csv(out / "base_stock.csv").get("change_from_plan")
    return {"seconds": seconds, "peak GB": peak / 1e9, **figures} | (
        {} if changed is None else {"levels changed": int((changed != 0).sum())}
    )


def table(session: Session) -> pd.DataFrame:
    folder, cells, rows = session.store.resolve(), dict[str, Cell](), list[Cell]()

    def run(label: str, name: str, flags: str = "", change: str = "", beside: str = "", **options: str) -> None:
        given = {"plant": "mixed-2000", "checkout": str(ROOT), "folder": str(folder)} | options
        cells[name] = cell = session.cell(job, 10 * session.seconds, change=change, flags=flags, name=name, **given)
        row = {"job": label} | {key: value for key, value in cell.items() if key not in ("commit", "peak_gb")}
        if beside and "seconds" in cell:
            other = cells[beside]
            row |= {"beside": next(r["job"] for r, key in zip(rows, cells, strict=False) if key == beside)}
            row |= {
                "times its seconds": cell["seconds"] / other["seconds"],
                "times its cost": cell.get("cost", np.nan) / other["cost"],
            }
        rows.append(row)

    if not networks.data_path("plants"):
        return pd.DataFrame()
    run("batched-200", "batched", "--steps 30" * session.quick, plant="batched-200")
    if not session.quick:
        run("mixed-2000", "plain")
        run("five times the steps", "long", f"--steps {round(5 * _NOMINAL * cells['plain']['steps'])}", beside="plain")
        run("a capacity, a lost sale, a priority", "features", change="features", beside="plain")
        run("5% of lead times changed", "fresh", change="lead times")
        run("the same with --from", "from", f"--from {folder / 'plain'}", "lead times", beside="fresh")
        run("orders, with the plan given", "orders", f"--base-stock {folder / 'plain'}", beside="plain")
        run("ten copies", "ten", change="ten copies", beside="plain")
        run("reorder points", "points", "--no-mrp")
    return pd.DataFrame(rows)
