"""A plant's state of today, made up by simulating its plan; and `orders` on it."""

from __future__ import annotations

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import inventory_tf as itf

from . import networks
from .cells import ROOT, Cell, Session
from .commands import start, watched


def write_state(source: Path, plan: Path, folder: Path) -> list[str]:
    """The stock and open orders that a simulation of the plan ends with, a twentieth of the orders being late.

    Returns the flags that name them.
    """
    network = itf.read_network(source)
    rng = np.random.default_rng(0)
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
    place = Path(folder, f"orders-{lines}")
    rng = np.random.default_rng(0)
    source = place / "plant"
    plan = place / "plan"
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
