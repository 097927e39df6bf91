"""Whole `optimize` commands, as a user waits for them, beside those of another release."""

from __future__ import annotations

import json
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import inventory_tf as itf
from inventory_tf.optimizer.baselines.simple_rules import TRYING
from inventory_tf.optimizer.search.driver import Progress
from inventory_tf.optimizer.solution import EXPLAINING

from .harness import networks
from .harness.cells import ROOT, Cell, Session
from .harness.commands import start, watched
from .harness.made_up import write_plant
from .harness.output import write

_BESIDE = (
    "example:bicycles",
    *(f"{name} --mrp --integer" for name in ("plant-100", "plant-300", "plant-1000", "batched-200", "mixed-2000")),
)
_TEST_SIZES = 100_000, 500_000
_SIZES = 30, 125, 500, 2000, 5000, 10_000
_WITH_EXTRAS = "plant-30", "plant-250", "plant-2000", "test-10000"


def source_of(name: str, folder: Path) -> Path | str:
    """Made-up plants and test networks are written to the folder."""
    kind, _, size = name.partition("-")
    if kind == "plant":
        return write_plant(int(size), folder / name)
    if kind == "test" and not (folder / name).exists():
        itf.generate(int(size), out=folder / name)
    if kind == "willems":
        return str(networks.data_path("willems", f"{size}.xml"))
    return folder / name if kind == "test" else networks.data_path("plants", name) or name


def job(words: str, checkout: str, folder: str, warm: bool = False) -> Cell:
    name, *flags = words.split()
    source, out = source_of(name, Path(folder)), Path(folder, "plan")
    if warm:  # so that its kernels are compiled
        start(checkout, "optimize", source, *flags, "--steps", 2, "--out", out).wait()
    seconds, peak = watched(partial(start, checkout, "optimize", source, *flags, "--out", out))
    summary = json.loads((out / "summary.json").read_text())
    figures = {"cost": summary["cost"], "steps": summary["steps"], "targets not met": len(summary["unmet_targets"])}
    return {"seconds": seconds, "peak GB": peak / 1e9} | figures


def extras(name: str, folder: str, steps: int | None = None) -> Cell:
    """The share of a call that goes to the simple rule, the causes and the lead-time savings."""
    source = source_of(name, Path(folder))
    began = [("reading", time.perf_counter())]

    def note(progress: Progress) -> None:
        began.append((progress.phase, time.perf_counter()))

    result = itf.optimize(source, steps=steps, progress=note)
    began.append(("writing", time.perf_counter()))
    result.save(Path(folder, "plan"))
    phases, times = zip(*began, strict=True)
    seconds = pd.Series(np.diff([*times, time.perf_counter()]), phases)
    return {"seconds": seconds.sum(), "share of the extras": seconds[[TRYING, EXPLAINING]].sum() / seconds.sum()}


def run(session: Session) -> None:
    def cell(words: str, checkout: Path) -> Cell:
        is_small = not words.startswith(("test", "plant-1000", "plant-2000", "plant-5000"))
        given = {"checkout": str(checkout), "folder": str(session.store.resolve()), "warm": is_small}
        figures = session.cell(job, 10 * session.seconds, words=words + " --steps 30" * session.quick, **given)
        return {key: value for key, value in figures.items() if key not in ("commit", "peak_gb")}

    rows = []
    for words in _BESIDE[: 2 if session.quick else None]:
        kind, _, size = words.split()[0].partition("-")
        if (kind in ("mixed", "batched") and not networks.data_path("plants")) or int(size or 0) > session.max_size:
            continue
        rows.append({"job": words} | (ours := cell(words, ROOT)))
        if session.against and "seconds" in ours and "seconds" in (other := cell(words, session.against)):
            rows[-1] |= {"other's seconds": other["seconds"], "times as fast": other["seconds"] / ours["seconds"]}
            rows[-1] |= {f"{key} over other's": ours[key] / other[key] for key in ("peak GB", "cost")}
    by_size = [f"plant-{size}" for size in session.sizes(_SIZES, (30,))]
    by_size += [f"test-{size}" for size in session.sizes(_TEST_SIZES, ())]
    sizes = [{"job": name} | cell(name, ROOT) for name in by_size]
    names = [
        name for name in _WITH_EXTRAS[: 1 if session.quick else None] if int(name.split("-")[1]) <= session.max_size
    ]
    shares = session.rows(extras, [{"name": name} for name in names], folder=str(session.store.resolve()))
    tables = {
        "Beside another release": pd.DataFrame(rows),
        "By size": pd.DataFrame(sizes),
        "The extras": shares.rename(columns={"name": "job"}),
    }
    note = (
        "Each job is the whole command with its default settings, from the start of Python to the written report, run "
        "once with its kernels compiled; the two releases take turns. For a plant, `--mrp --integer` are the "
        "defaults, and are named for the other release, which may plan on another floor. `plant-N` is made up by "
        "`experiments/harness/made_up.py`: history, packs, minimums, random lead times and targets of 97%. `test-N` is "
        "`inventory-tf generate`'s. Each release reports the cost from its own scenarios; [seeds](seeds.md) compares "
        "plans on common ones. The extras are the simple rule, the causes and the lead-time savings, as a share of "
        "`itf.optimize` and `save`, without the start of Python."
    )
    write(session, "jobs", "Whole jobs", pd.concat(tables.values()), [note], tables=tables)
