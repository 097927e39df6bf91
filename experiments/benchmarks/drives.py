"""The made-up maker of drives, run for half a year on our weekly orders, beside its own MRP run."""

from __future__ import annotations

import copy
import importlib.util
import shutil
import tempfile
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

import inventory_tf as itf

from ..harness import networks
from ..harness.cells import Cell, Session
from ..harness.output import write

Plant = Any  # of the data folder's plants/drives.py
_WEEKS = 26
_RENEWED_EVERY = 13  # weeks
_OLD_CHIP = "IC-1001"
_NEW_CHIP = "IC-1030"
_CHANGES = ["expedite", "postpone", "reduce", "cancel"]


def maker_of_drives() -> ModuleType:
    spec = importlib.util.spec_from_file_location("drives", str(networks.data_path("plants", "drives.py")))
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def plant_of_today(drives: ModuleType, seed: int) -> Plant:
    plant = drives.Plant(seed)
    while plant.today < drives.TODAY:
        plant.week()
    return plant


def export(plant: Plant, folder: Path) -> dict[str, Any]:
    """Returns the options that the exports are read with."""
    plant.export(folder)
    shutil.copyfile(str(networks.data_path("plants", "drives.toml")), folder / "inventory.toml")
    return {"as_of": plant.today}


def on_our_orders(seed: int, fill_rate: float, weeks: int = _WEEKS, steps: int | None = None) -> Cell:
    drives = maker_of_drives()
    ours = plant_of_today(drives, seed)
    own = copy.deepcopy(ours)
    changes = []
    old_chips = []
    new_chip_from = None
    plan = None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "exports")
        placed = Path(name, "placed.csv")
        for week in range(weeks):
            options: dict[str, Any] = export(ours, folder) | {"fill_rate": fill_rate}
            if week % _RENEWED_EVERY == 0:
                plan = itf.optimize(folder, steps=steps, **options)
            today = itf.orders(folder, plan, **options)
            today.orders.to_csv(placed, index=False)
            changes.append(today.actions["action"].isin(_CHANGES).sum())
            old_chips += list(today.orders.query("item == @_OLD_CHIP")["due"].dt.date)
            for plant, orders in ((ours, placed), (own, None)):
                plant.week(orders)
                plant.news(week + 1)
            received = [order["arrives"] for order in ours.receipts if order["key"][0] == _NEW_CHIP]
            new_chip_from = min(received, default=None)

    half_way = drives.TODAY + (ours.today - drives.TODAY) / 2
    row: Cell = {}
    for label, plant in (("ours", ours), ("own MRP", own)):
        on_time, stock = plant.achieved(drives.TODAY, plant.today)
        row[f"{label}: on time, %"] = 100 * on_time
        row[f"{label}: second half"] = 100 * plant.achieved(half_way, plant.today)[0]
        row[f"{label}: stock"] = stock
    return row | {
        "new chip usable from": str(new_chip_from),
        "old chips due after the change": sum(day >= drives.CHANGE for day in old_chips),
        "changes to open orders a week": np.mean(changes),
    }


def run(session: Session) -> None:
    if not networks.data_path("plants", "drives.py"):
        return
    cases = [{"seed": seed, "fill_rate": 0.98} for seed in (1, 2, 3, 4, 5)]
    table = session.rows(on_our_orders, cases[:1], weeks=2) if session.quick else session.rows(on_our_orders, cases)
    note = (
        f"`plants/drives.py` of the data folder is run for {_WEEKS} weeks from 6 July 2026, twice on the same demand: "
        "on the orders of its own MRP run, and on ours. Each Monday its exports are read afresh, and all lines of "
        f"orders.csv are placed. The plan is made anew every {_RENEWED_EVERY} weeks. The plant follows none of our "
        "advice on open orders. On time is the share of units shipped on the day asked for, and stock its mean value "
        "without dead stock. The new chip is needed from 5 October. Changes are orders to expedite, postpone, reduce "
        "or cancel. The rule by which safety stock gives way on an overloaded resource was chosen on seed 1; without "
        "it, that seed served 67% on time."
    )
    write(session, "drives", "Half a year on our own orders", pd.DataFrame(table), [note], seeds="as shown")
