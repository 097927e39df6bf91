"""Beside Stockpyl, which is installed into an environment of its own."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from typing import Any

import pandas as pd

import inventory_tf as itf

from ..harness import measure
from ..harness.cells import ROOT, Cell, Session
from ..harness.output import write

STOCKPYL = "stockpyl==1.0.2"
_PRODUCT = {"lead_time": 1, "holding_cost": 7, "stockout_cost": 37.12, "demand_mean": 5, "demand_std": 1}


def _part(lead_time: int, holding_cost: float) -> dict[str, float]:
    return {"lead_time": lead_time, "holding_cost": holding_cost}


# Edges go from a component to its parent. The items of a group are alike, and Stockpyl is told so.
_CASES: dict[str, dict[str, Any]] = {
    "serial": {"items": [_PRODUCT, _part(1, 4), _part(2, 2)], "edges": [(1, 0), (2, 1)], "groups": []},
    "assembly": {
        "items": [_PRODUCT, _part(1, 2), _part(2, 2), _part(4, 1)],
        "edges": [(1, 0), (2, 0), (3, 0)],
        "groups": [[0], [1], [2], [3]],
    },
    "warehouse": {
        "items": [*[_PRODUCT] * 4, _part(3, 3)],
        "edges": [(4, shop) for shop in range(4)],
        "groups": [[0, 1, 2, 3], [4]],
    },
}


def _their_python() -> str:
    folder = ROOT / "build" / "stockpyl"
    if not (folder / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        needs = STOCKPYL, "numpy<2"  # its exact method fails under NumPy 2
        subprocess.run([folder / "bin" / "python", "-m", "pip", "install", "--quiet", *needs], check=True)
        (folder / "installed").touch()
    return str(folder / "bin" / "python")


def both(name: str, periods: int) -> Cell:
    case = _CASES[name]
    bom = pd.DataFrame(case["edges"], columns=["component", "parent"]).assign(quantity=1)
    network = itf.Network.from_frames(pd.DataFrame(case["items"]).rename_axis("item").reset_index(), bom)
    simulator = itf.Simulator(network, engine="numba")
    start = network.textbook_levels()

    def cost(levels: Any, replications: int = 4096) -> float:
        return simulator.simulate(levels, simulator.sample(replications, seed=1)).cost / simulator.periods

    asked = case | {"levels": start.tolist(), "periods": periods, "serial": name == "serial"}
    line = [_their_python(), str(ROOT / "experiments/harness/stockpyl_side.py"), json.dumps(asked)]
    theirs = json.loads(subprocess.run(line, capture_output=True, text=True, check=True).stdout.splitlines()[-1])
    at_start = cost(start)
    speed = 4096 * (simulator.periods + simulator.warmup) / measure.timed(lambda: cost(start))
    began = time.perf_counter()
    plan = itf.optimize(network).plan
    return {
        "seconds": time.perf_counter() - began,
        "their seconds": theirs["seconds"],
        "their method": "exact" if name == "serial" else "coordinate descent",
        "cost": cost(plan),
        "their plan's cost": cost(theirs["levels"]),
        "periods a second": speed,
        "their periods a second": theirs["periods a second"],
        "textbook levels' cost": at_start,
        "the same in their simulator": theirs["cost"],
    }


def run(session: Session) -> None:
    names, periods = (["serial"], 200) if session.quick else (list(_CASES), 4000)
    rows = [{"network": name} | session.cell(both, 3 * session.seconds, name=name, periods=periods) for name in names]
    note = (
        f"`{STOCKPYL}` by L. V. Snyder, on the same networks. Seconds are those to a plan, after the imports; ours "
        "include the report's figures. Costs are a period, and both plans are simulated here on the same 4,096 "
        "scenarios. Its exact method is Chen and Zheng's for serial chains. Elsewhere it searches one level at a time "
        "on one simulated run of 1,000 periods, from textbook levels, with alike items as a group. Our periods count "
        "all replications, and "
        "the drawing of demand. Stockpyl serves a warehouse's shops in turn, and we share in proportion."
    )
    write(session, "peer", "Beside Stockpyl", pd.DataFrame(rows).drop(columns=["commit", "peak_gb"]), [note])
