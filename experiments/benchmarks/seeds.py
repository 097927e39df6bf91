"""The cost of the default search's plans over three seeds, beside those of another release."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import inventory_tf as itf

from ..harness import networks
from ..harness.cells import ROOT, Cell, Session
from ..harness.commands import start, watched
from ..harness.output import write
from .jobs import source_of

_CASES = (
    *("example:kodak --warmup 0", "example:kodak-shared-part --warmup 0", "example:bicycles", "example:pumps"),
    *(f"willems-{chain:02}" for chain in (1, 2, 6, 8, 14, 18, 20)),
    *("example:kodak --fill-rate 0.98", "willems-02 --fill-rate 0.98", "example:bicycles --max-locations 10"),
    *(f"example:bicycles --fill-rate {rate} --max-locations {limit}" for rate, limit in ((0.95, 7), (0.98, 12))),
    *("plant-30", "plant-100", "batched-200"),
)
_JUDGING_SEED = 999


def judged(words: str, checkout: str, folder: str) -> Cell:
    """Under targets, the cost leaves out stockouts."""
    name, *flags = words.split()
    source = source_of(name, Path(folder))
    plan = Path(folder, "plan")
    watched(partial(start, checkout, "optimize", source, *flags, "--out", plan))
    unmet = len(json.loads((plan / "summary.json").read_text())["unmet_targets"])
    network = itf.read_network(source)
    simulator = itf.Simulator(network, warmup=0 if "--warmup 0" in words else None, engine="numba")
    result = simulator.simulate(itf.read_plan(plan, network), simulator.sample(2048, _JUDGING_SEED))
    has_target = ~np.isnan(network.fill_rate_target) | ("--fill-rate" in words)
    return {"cost": result.cost - result.stockout_cost[has_target].sum(), "targets not met": unmet}


def run(session: Session) -> None:
    def over_seeds(words: str, checkout: Path) -> pd.DataFrame:
        given = {"checkout": str(checkout), "folder": str(session.store.resolve())}
        lines = [f"{words} --steps 30"] if session.quick else [f"{words} --seed {seed}" for seed in range(3)]
        return pd.DataFrame([session.cell(judged, 10 * session.seconds, words=line, **given) for line in lines])

    rows = []
    for words in _CASES[: 1 if session.quick else None]:
        if words.startswith(("willems", "batched")) and not networks.data_path():
            continue
        ours = over_seeds(words, ROOT)
        rows.append({"case": words, "mean cost": ours["cost"].mean(), "targets not met": ours["targets not met"].sum()})
        if session.against:
            other = over_seeds(words, session.against)["cost"]
            rows[-1]["mean over other's, %"] = 100 * (ours["cost"].mean() / other.mean() - 1)
            rows[-1]["dearest over other's dearest, %"] = 100 * (ours["cost"].max() / other.max() - 1)
    table = pd.DataFrame(rows)
    if session.against:
        table.loc[len(table)] = table.filter(like="%").mean().to_dict() | {"case": "mean"}
    note = (
        "Each plan is made by the command with its default settings, and then simulated on the same 2,048 fresh "
        "scenarios. Under targets, the cost leaves out stockouts. The chains are from "
        "S. P. Willems (2008), *M&SOM* 10(1)."
    )
    write(session, "seeds", "Cost over three seeds", table, [note], seeds="0, 1 and 2")
