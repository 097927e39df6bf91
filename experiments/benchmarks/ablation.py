"""What the default optimizer loses without each of its phases and starts."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import inventory_tf as itf
from inventory_tf.optimizer.search import schedule

from ..harness import networks
from ..harness.cells import Cell, Session
from ..harness.made_up import KINDS_OF_PLANT, write_plant
from ..harness.output import write

_MISSED = 0.002  # a rise in cost beyond this share keeps a part of the search
Cases = list[dict[str, Any]]
_PAPER: Cases = [{"network": name, "warmup": 0} for name in ("kodak", "kodak-shared-part", "kodak-random-lead")]
_CHAINS: Cases = [{"network": f"willems-{k:02}"} for k in (1, 2, 4, 6, 8, 10, 14, 18, 12, 20)]
_LARGE: Cases = [{"network": name, "warmup": 0} for name in ("bom-1000", "tree-10000")]
_PLAIN = [*_PAPER, *_CHAINS, _LARGE[0]]
_LOTS: Cases = [{"network": "pumps"}, {"network": "kodak-orders"}, {"network": "bicycles-orders"}]
_TARGETS: Cases = [{"network": name, "fill_rate": 0.98} for name in ("kodak", "willems-02", "bicycles", "willems-12")]
_LIMITS: Cases = [
    {"network": "bicycles", "fill_rate": x, "max_locations": k} for k in (7, 12, 20, 30) for x in (0.95, 0.98)
]
_LIMITS += [{"network": "willems-12", "fill_rate": x, "max_locations": k} for x, k in ((0.95, 51), (0.98, 65))]
_HUGE: Cases = [{"network": "test-30000"}]
_PLANTS: Cases = [{"network": f"plant-{kind}"} for kind in KINDS_OF_PLANT] + [{"network": "batched-200"}]
_PLANT_SIZE = 150

# What is switched off: the numbers of the schedule that do so, and the cases to try, quickest first.
_PARTS: dict[str, tuple[dict[str, Any], list[dict[str, Any]]]] = {
    **{
        f"the {name} start": ({"TRIALS": schedule.TRIALS | {name: trial._replace(share=0)}}, _PLAIN)
        for name, trial in schedule.TRIALS.items()
    },
    "fine-tuning": ({"FINE_TUNING": schedule.FINE_TUNING._replace(rate=0)}, _PLAIN),
    "L-BFGS-B": ({"ILL_CONDITIONED": float("inf")}, _PLAIN),
    "its further rounds": ({"FURTHER_ROUNDS": 0}, [{"network": "willems-18", "seed": k} for k in range(5)]),
    "the second closing": ({"CLOSING": schedule.CLOSING[:1]}, _LIMITS),
    "the price on locations": ({"LOCATIONS_COST": 0}, _LARGE),
    "pruning": ({"PRUNING_TRIALS": 0}, _PLAIN),
    "the stepping of large networks": ({"BRISK": schedule.STEADY, "HASTY": schedule.STEADY}, _HUGE),
    "the stepping of a lot's refit": ({"LOT_REFIT": schedule.STEADY}, _LOTS),
    "stocking the products first": ({"STEPS_TO_SWAP": float("inf")}, _LIMITS),
    "the stepping of the floor": ({"ON_FLOOR": schedule.STEADY._replace(rate=0.25)}, _PLANTS),
    "its limit on travel": ({"TRAVEL_ON_FLOOR": float("inf")}, [*_PLANTS, *(x | {"steps": 2000} for x in _PLANTS)]),
    "its slower prices": ({"PRICE_TRAVEL_ON_FLOOR": schedule.PRICE_TRAVEL}, _PLANTS),
    **{
        name: ({"PHASES": {k: share for k, share in schedule.PHASES.items() if k != name}}, cases)
        for name, cases in {
            "choose lots": [*_LOTS, {"network": "bicycles-orders", "whole_lots": True, "mrp": False}],
            "adjust lots": _LOTS,
            "reopen for targets": [{"network": "bicycles", "fill_rate": 0.98, "max_locations": 6}, *_LIMITS],
            "price targets": _LIMITS,
            "meet targets": _TARGETS,
        }.items()
    },
}
_FOR_FEWER_LOCATIONS = ("the price on locations", "pruning")


def _network(name: str) -> itf.Network:
    if not name.startswith("plant-"):
        return networks.load(name)[0]
    with tempfile.TemporaryDirectory() as folder:
        return itf.read_network(write_plant(_PLANT_SIZE, Path(folder), style=name.removeprefix("plant-")))


def without(part: str | None, network: str, **options: Any) -> Cell:
    changes = _PARTS[part][0] if part else {}
    before = {name: getattr(schedule, name) for name in changes}
    vars(schedule).update(changes)
    try:
        result = itf.optimize(_network(network), explain=False, **options)
    finally:
        vars(schedule).update(before)
    cost = result.cost - ("fill_rate" in options) * result.simulation.stockout_cost.sum()
    return {"cost": cost, "locations": result.locations, "unmet": len(result.unmet_targets)}


def _first_miss(session: Session, part: str) -> dict[str, Any]:
    """The first case that is worse without this part; or else the worst of all."""
    rows = Cases()
    short = {"steps": 30} if session.quick else {}
    for case in _PARTS[part][1][: 1 if session.quick else None]:
        if case["network"].startswith(("willems", "batched")) and not networks.data_path("willems"):
            continue
        whole, cut = (session.cell(without, 10 * session.seconds, part=off, **(case | short)) for off in (None, part))
        row: dict[str, Any] = {
            "switched off": part,
            "cases run": len(rows) + 1,
            "case": ", ".join(f"{name} {value}" for name, value in case.items()).removeprefix("network "),
        }
        rows.append(row | {"cost %": 100 * (cut["cost"] / whole["cost"] - 1)})
        rows[-1] |= {f"more {name}": cut[name] - whole[name] for name in ("locations", "unmet")}
        more_locations = part in _FOR_FEWER_LOCATIONS and cut["locations"] > 1.1 * whole["locations"]
        if rows[-1]["cost %"] > 100 * _MISSED or rows[-1]["more unmet"] > 0 or more_locations:
            return rows[-1] | {"missed": "yes"}
    worst = max(rows, key=lambda row: row["cost %"], default={"switched off": part})
    return worst | {"cases run": len(rows), "missed": "no"}


def run(session: Session) -> None:
    session.shares_a_process = True
    table = pd.DataFrame([_first_miss(session, part) for part in _PARTS])
    note = (
        "Each part is switched off in turn, and cases like those of [quality](quality.md) are run in turn, until one "
        "misses it: costs over 0.2% more on the same fresh scenarios, or meets fewer targets. The two parts that are "
        "there to close locations are missed if a tenth more stay open. The phases that a flag asks for are "
        "not listed. "
        '"orders" cases have an order cost on every item. Under targets, the cost leaves out stockouts.'
    )
    write(session, "ablation", "The search without each of its parts", table, [note])
