"""Whether the default plan comes true, on two shop floors that share no code with the product."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import inventory_tf as itf

from ..harness import networks
from ..harness.cells import Cell, Session
from ..harness.made_up import KINDS_OF_PLANT, write_plant
from ..harness.output import write
from ..harness.passing_floor import Achieved, PassingFloor

_DAYS = 728
_WARMUP = 182
_RUNS = 14
_LOWER_TARGETS = (0.88, 0.94)  # around what the drives plant's own rule achieves
_DRIVES_RUNS = 6


def on_a_passing_floor(kind: str, size: int, seed: int = 0, days: int = _DAYS, **options: Any) -> Cell:
    with tempfile.TemporaryDirectory() as name:
        folder = write_plant(size, Path(name), seed, kind)
        started = time.perf_counter()
        result = itf.optimize(folder, **options)
        seconds = time.perf_counter() - started
        floor = PassingFloor(folder)
    promised = result.simulation
    lead_time_demand = promised.base_stock - promised.safety_stock
    plan = floor.achieved(promised.safety_stock, days, _WARMUP, _RUNS)
    rule = floor.achieved(result.stages["simple rule"] - lead_time_demand, days, _WARMUP, _RUNS)
    return {
        "promised, %": 100 * promised.overall_fill_rate,
        "achieved, %": 100 * plan.fill_rate,
        "promised stock": promised.inventory_value,
        "stock held": plan.stock_value,
        "simple rule, %": 100 * rule.fill_rate,
        "its stock": rule.stock_value,
        "saving, %": 100 * (1 - plan.stock_value / rule.stock_value),
        "saving as reported, %": 100 * result.comparisons["simple_rule"].share,
        "seconds": seconds,
    }


def against_the_simple_rule(plant: str, mrp: bool, **options: Any) -> Cell:
    result = itf.optimize(networks.load(plant)[0], mrp=mrp, **options)
    rule = result.comparisons["simple_rule"]
    return {
        "cost": result.cost,
        "fill rate, %": 100 * result.simulation.overall_fill_rate,
        "targets not met": len(result.unmet_targets),
        "simple rule": rule.cost,
        "its fill rate, %": 100 * rule.fill_rate,
        "saving, %": 100 * rule.share,
    }


def _script(name: str, *words: object) -> str:
    line = [sys.executable, "-B", name, *map(str, words)]
    return subprocess.run(line, cwd=networks.data_path("plants"), check=True, capture_output=True, text=True).stdout


def _in_the_drives_plant(seed: int, plans: list[object]) -> list[Achieved]:
    printed = _script("drives_floor.py", "--seed", seed, "--runs", _DRIVES_RUNS, *plans)
    found = re.findall(r"fill ([\d.]+)% stock ([\d,]+)", printed)
    return [Achieved(float(fill) / 100, float(stock.replace(",", ""))) for fill, stock in found]


def on_drives(seed: int, **options: Any) -> Cell:
    """The stock at the own rule's fill rate lies on the line between two plans, by the logarithm of what is missed."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "plant")
        _script("drives.py", folder, "--seed", seed)
        shutil.copy(str(networks.data_path("plants", "drives.toml")), folder / "inventory.toml")
        started = time.perf_counter()
        promised = itf.optimize(folder, out=Path(name, "plan"), **options).simulation
        seconds = time.perf_counter() - started
        for target in _LOWER_TARGETS:
            itf.optimize(folder, fill_rate=target, out=Path(name, str(target)), **options)
        plans = [Path(name, str(out), "base_stock.csv") for out in (*_LOWER_TARGETS, "plan")]
        own, *ours = _in_the_drives_plant(seed, ["today", *plans])
    service = [-np.log(1 - one.fill_rate) for one in ours]
    at_own = np.interp(-np.log(1 - own.fill_rate), service, [one.stock_value for one in ours], np.nan, np.nan)
    return {
        "promised, %": 100 * promised.overall_fill_rate,
        "achieved, %": 100 * ours[-1].fill_rate,
        "promised stock": promised.inventory_value,
        "stock held": ours[-1].stock_value,
        "own rule, %": 100 * own.fill_rate,
        "its stock": own.stock_value,
        "a plan's at that rate": at_own,
        "saving, %": 100 * (1 - at_own / own.stock_value),
        "seconds": seconds,
    }


def run(session: Session) -> None:
    plants = [{"kind": kind, "size": size} for size in session.sizes((150, 1000), (70,)) for kind in KINDS_OF_PLANT]
    short = {"days": 56} if session.quick else {}
    tables = {"Made-up plants, where younger orders may pass": session.rows(on_a_passing_floor, plants, **short)}
    if networks.data_path("plants", "drives.py") and not session.quick:
        tables["A maker of drives"] = session.rows(on_drives, [{"seed": seed} for seed in (1, 2, 3)])
        plants = [{"plant": name, "mrp": mrp} for name in ("batched-200", "mixed-2000") for mrp in (True, False)]
        tables["The data folder's plants, on the product's own floor"] = session.rows(against_the_simple_rule, plants)
    notes = [
        "The made-up plants have a target of 97% for each product and no other setting. **Mixed** has packs, minimums "
        "and random lead times, **batched** makes everything in fixed batches, and **weekly** orders once a week. "
        f"`experiments/harness/passing_floor.py` follows the plan's safety stocks for {_RUNS} runs of {_DAYS} days, "
        "on weeks drawn from the history. So it tests the floor, and not how well two years tell the demand to come. "
        "The simple rule is the best one that the search finds for the same targets (docs/search.md). Stock is the "
        'mean value on hand. The "saving as reported" is in cost, on the product\'s own floor.',
        "The maker of drives is `plants/drives.py` of the data folder, planned from its ERP exports for 98%: two "
        "sites, a weekly run, a bottleneck, shutdowns and late suppliers. Its `drives_floor.py` runs "
        f"{_DRIVES_RUNS} years of fresh demand, whose mean fill rate is good to about a point. A plan's stock at the "
        f"own rule's fill rate is interpolated between plans for {_LOWER_TARGETS[0]:.0%}, {_LOWER_TARGETS[1]:.0%} and "
        "98%. Those give each product the same fill rate, which the own rule does not.",
    ]
    write(
        session,
        "floor",
        "Promise and outcome",
        pd.concat(tables.values()),
        notes,
        tables=tables,
        seeds="0, or as shown",
    )
