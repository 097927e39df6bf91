"""Whether the answers to a manager's questions come true in the made-up maker of drives."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import inventory_tf as itf

from ..harness import networks
from ..harness.cells import Cell, Session
from ..harness.output import write
from .drives import export, maker_of_drives, plant_of_today

_HOLDOUT = 182  # days
_MONTHS = 3
_WEEKS = 13


def proof(seed: int, steps: int | None = None) -> Cell:
    drives = maker_of_drives()
    plant = plant_of_today(drives, seed)
    with tempfile.TemporaryDirectory() as name:
        result = itf.backtest(name, _HOLDOUT, steps=steps, **export(plant, Path(name)))
    on_time, stock = plant.achieved(plant.today - _HOLDOUT * drives.DAY, plant.today)
    fill_rate, stock_value = (result.proof.loc[row] for row in ("fill_rate", "stock_value"))
    return {
        "the plant's own count, %": 100 * on_time,
        **{f"{column}, %": 100 * fill_rate[column] for column in result.proof},
        "the plant's stock": stock,
        "today's stock": stock_value["today"],
        "the plan's stock": stock_value["plan"],
        "the report names a difference": any("model misses" in text for text in result.summary["warnings"]),
    }


def months(seed: int, weeks: int = _WEEKS, steps: int | None = None) -> Cell:
    drives = maker_of_drives()
    plant = plant_of_today(drives, seed)
    stock = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "exports")
        placed = Path(name, "placed.csv")
        plan = itf.optimize(folder, steps=steps, **export(plant, folder))
        for week in range(weeks):
            today = itf.orders(folder, plan, **export(plant, folder))
            if week == 0:
                expected = today.months.set_index("month")[:_MONTHS]
            stock.append((f"{plant.today:%Y-%m}", np.nansum(today.state.on_hand * today.network.unit_cost)))
            today.orders.to_csv(placed, index=False)
            plant.week(placed)
    seen = pd.DataFrame(stock, columns=["month", "value"]).groupby("month")["value"].mean()
    row: Cell = {}
    for month, value in seen.items():
        low, high = expected.loc[month, ["stock_value_low", "stock_value_high"]]
        row[f"{month}: range"] = f"{low:,.0f} to {high:,.0f}"
        row[f"{month}: came"] = value
    return row


def run(session: Session) -> None:
    if not networks.data_path("plants", "drives.py"):
        return
    cases = [{"seed": seed} for seed in ((1,) if session.quick else (1, 2, 3))]
    steps = 5 if session.quick else None
    tables = {
        "Proof": session.rows(proof, cases, steps=steps),
        "The months ahead": session.rows(months, cases, weeks=1 if session.quick else _WEEKS, steps=steps),
    }
    note = (
        f"`plants/drives.py` of the data folder. The proof is `backtest --holdout {_HOLDOUT}`. The plant's own count "
        "includes one-off orders and part deliveries, and its stock leaves out dead stock. For the months, the plant "
        f"is run on for {_WEEKS} weeks on our orders, without its scripted news. What came is the mean of the Mondays' "
        "exported stock."
    )
    write(session, "answers", "Do the answers come true?", pd.concat(tables.values()), [note], tables=tables)
