"""The engines on real shapes; reading; how threads divide a step; a cluster's overhead."""

from __future__ import annotations

import statistics
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import inventory_tf as itf
from inventory_tf.network.generate import generate_frames
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.simulator import backend_of

from ..harness import measure, networks
from ..harness.cells import Cell, Session
from ..harness.output import write

# tree-253 is the control for chain 22: as many items and links, but lead times of 1 to 5.
SHAPES = ("willems-22", "tree-253", "willems-38", "deep-10000", "screw-10000", "lots-10000")


def reading(size: int) -> Cell:
    with tempfile.TemporaryDirectory() as folder:
        for name, frame in zip(("items", "bom"), generate_frames(size, "general", 0), strict=True):
            frame.to_csv(Path(folder, f"{name}.csv"), index=False)
        return {"seconds": measure.timed(lambda: itf.read_network(folder))}


def cluster(size: int) -> Cell:
    """A step of 16 fresh replications: on two threads here, and on two worker processes."""
    from distributed import Client

    network = itf.generate(size)
    levels = network.textbook_levels()

    def step(client: Client | None) -> float:
        with itf.Simulator(network, warmup=0, engine="numba", client=client) as simulator:
            times = [measure.timed(lambda: simulator.gradient(levels, simulator.sample(16))) for _ in range(12)]
        return statistics.median(times[1:])

    local = step(None)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        return {"local": local, "seconds": step(client)}


def division(size: int) -> Cell:
    """How a step of 16 replications is divided on more cores, and two threads sharing 8 against one alone."""
    network = itf.generate(size)
    simulator = itf.Simulator(network, warmup=0, engine="numba")
    runner = backend_of(simulator).runner
    job = Job("gradient", network.textbook_levels().to_numpy())
    rows = []
    for cores in (2, 4, 8, 16, 32):
        plan = runner.plan(job, 16, cores)
        busiest = runner.engine.new_team(plan.team).shares.max() / plan.threads
        rows.append(
            {
                "cores": cores,
                "batches": plan.threads,
                "lanes": plan.batch,
                "threads on each": plan.team,
                "largest share": busiest,
            }
        )
    step = partial(runner.run, job, simulator.sample(8))
    alone, shared = np.median([[measure.timed(partial(step, cores)) for cores in (1, 2)] for _ in range(9)], axis=0)
    return {"rows": rows, "alone": alone, "seconds": shared}


def _gradient(session: Session, network: str, engine: str, count: int) -> Cell:
    cell = session.cell(measure.timing, network=network, engine=engine, task="gradient", replications=count)
    row = {"engine": engine, "network": network, "replications": count}
    if "status" in cell:
        return row | {"seconds": cell["status"]}
    return row | {
        "seconds": cell["seconds"],
        "ns a link and period": 1e9 * cell["seconds"] / cell["links"] / 100,
        "compile s": cell.get("compile"),
        "peak GB": cell["peak_gb"],
    }


def run(session: Session) -> None:
    base = 1_000 if session.quick else 10_000
    shapes = []
    for engine, count in () if session.quick else (("tf", 1), ("tf", 16), ("numba", 16)):
        usual = _gradient(session, f"test-{base}", engine, count).get("ns a link and period")
        for shape in SHAPES:
            if not shape.startswith("willems") or networks.data_path("willems"):
                row = _gradient(session, shape, engine, count)
                shapes.append(row | {"times the test network's": usual and row.get("ns a link and period", 0) / usual})
    size = base if session.quick else session.max_size
    other = [
        {
            "what": f"read and check {size:,} items from CSV",
            "seconds": session.cell(reading, size=size).get("seconds"),
        }
    ]
    for size in session.sizes((100, 10_000), (100,)):
        cell = session.cell(cluster, size=size)
        other.append({"what": f"a step at {size:,} items, two threads", "seconds": cell.get("local")})
        other.append({"what": f"a step at {size:,} items, two Dask workers", "seconds": cell.get("seconds")})
    divided = session.cell(division, size=10 * base)
    other.append({"what": f"8 replications at {10 * base:,} items, one thread", "seconds": divided.get("alone")})
    other.append({"what": "the same, shared by two threads", "seconds": divided.get("seconds")})
    tables = {
        "Real shapes": pd.DataFrame(shapes),
        f"How `numba` divides a step at {10 * base:,} items (counted, not timed)": pd.DataFrame(divided.get("rows")),
        "Other": pd.DataFrame(other),
    }
    tables = {heading: table for heading, table in tables.items() if len(table)}
    note = (
        "100 periods, float32, levels at lead-time demand (most items are often short, which is the slow case), "
        "scenarios drawn beforehand. Each case is a process of its own, and the median of five calls after a first "
        "one, whose extra time is the compile time (for `numba`, loading its disk cache). "
        "A thread's share counts links and items. `lots-10000` runs in float64, which its small demands call for."
    )
    write(session, "bench", "The engines on other shapes", pd.concat(tables.values()), [note], tables=tables)
