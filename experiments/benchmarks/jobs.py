"""Whole jobs as a user waits for them: in the terminal, in Python and on the page."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

import inventory_tf as itf

from ..harness import clicks, measure, networks
from ..harness.cells import ROOT, Cell, Session
from ..harness.commands import other_work, start, watched
from ..harness.made_up import write_plant
from ..harness.output import write
from ..harness.plants import write_state

# Each is a command, its source and its flags. With `--against`, another release runs those that are marked.
_JOBS = {
    "optimize example:bicycles": True,
    "optimize plant-150": True,
    "optimize plant-1000": True,
    "optimize mixed-2000": True,
    "optimize drives": True,
    "frontier drives --fill-rates 0.9,0.98": True,
    "backtest drives --holdout 180": True,
    "check drives": False,
    "simulate drives": False,
    "orders drives": False,
    "check mixed-2000": False,
    "simulate mixed-2000": False,
    "orders mixed-2000": True,
    "optimize plant-2000": False,
    "orders plant-2000": False,
    "optimize plant-10000": True,
    "optimize plant-20000": False,
    "orders plant-20000": False,
    "optimize test-100000": True,
    "optimize test-500000": True,
}
_FIRST = "optimize plant-150"
_ON_XLA = "optimize example:bicycles --engine tf"
_BUSY = "optimize plant-1000", "simulate test-30000 --replications 8 --base-stock textbook"
_IN_PYTHON = "plant-150", "plant-1000", "drives"
_OTHER_PROCESSES = 4
_SMALL = 2000  # items; a job on so few is run once beforehand, so that its kernels are compiled
_FOR_A_PLANT = "--mrp", "--integer"  # the defaults, which an earlier release must be told


def source_of(name: str, folder: Path) -> Path | str:
    """Made-up plants and test networks are written to the folder."""
    kind, _, size = name.partition("-")
    place = folder / name
    if kind in ("plant", "test", "drives") and place.exists():
        return place
    if kind == "plant":
        return write_plant(int(size), place)
    if kind == "test":
        itf.generate(int(size), out=place).textbook_levels().to_csv(folder / f"{name}-textbook.csv")
        return place
    if kind == "drives":
        script = [sys.executable, "-B", str(networks.data_path("plants", "drives.py")), str(place)]
        subprocess.run(script, check=True, capture_output=True)
        shutil.copy(str(networks.data_path("plants", "drives.toml")), place / "inventory.toml")
        return place
    if kind == "willems":
        return str(networks.data_path("willems", f"{size}.xml"))
    return networks.data_path("plants", name) or name


def _size_of(words: str) -> int:
    return int(words.split()[1].partition("-")[2] or 0)


def _command_line(words: str, checkout: str, folder: Path) -> tuple[list[object], Path]:
    """Its words, and the folder that it writes. `simulate` and `orders` take the plan that `optimize` has left."""
    command, name, *flags = words.split()
    source = source_of(name, folder)
    is_ours = checkout == str(ROOT)
    outputs = folder / ("ours" if is_ours else "theirs") / name.replace(":", "-")
    plan = outputs / "optimize"
    flags = [str(folder / f"{name}-textbook.csv") if flag == "textbook" else flag for flag in flags]
    if command in ("simulate", "orders") and "--base-stock" not in flags:
        flags += ["--base-stock", str(plan)]
    if command == "orders" and name != "drives":
        flags += write_state(Path(source), plan, outputs / "state")
    if command in ("optimize", "frontier", "backtest") and not is_ours and not name.startswith(("test", "example")):
        flags += _FOR_A_PLANT
    if command != "check":
        flags += ["--out", str(outputs / command)]
    return [command, source, *flags], outputs / command


def job(words: str, checkout: str, folder: str) -> Cell:
    line, out = _command_line(words, checkout, Path(folder))
    if _size_of(words) <= _SMALL:
        start(checkout, *line, *(["--steps", 2] if line[0] in ("optimize", "frontier", "backtest") else [])).wait()
    seconds, peak = watched(partial(start, checkout, *line))
    figures = {"seconds": seconds, "peak GB": peak / 1e9}
    if line[0] == "optimize":
        summary = json.loads((out / "summary.json").read_text())
        figures |= {"cost": summary["cost"], "targets not met": len(summary["unmet_targets"])}
    return figures


def first_job(words: str, checkout: str, folder: str) -> Cell:
    """With no compiled kernels."""
    line = _command_line(words, checkout, Path(folder))[0]
    with tempfile.TemporaryDirectory() as cache:
        seconds, peak = watched(partial(start, checkout, *line, NUMBA_CACHE_DIR=cache))
    return {"seconds": seconds, "peak GB": peak / 1e9}


def xla_job(folder: str) -> Cell:
    """With an empty cache of XLA's programs, and then again."""
    line = _command_line(_ON_XLA, str(ROOT), Path(folder))[0]
    with tempfile.TemporaryDirectory() as cache:
        begin = partial(start, str(ROOT), *line, INVENTORY_TF_CACHE=cache)
        first = watched(begin)[0]
        seconds, peak = watched(begin)
    return {"first time, s": first, "seconds": seconds, "peak GB": peak / 1e9}


def busy_job(words: str, folder: str, one_core: bool) -> Cell:
    line = _command_line(words, str(ROOT), Path(folder))[0]
    with other_work(_OTHER_PROCESSES):
        return {"seconds": watched(partial(start, str(ROOT), *line, one_core=one_core))[0]}


def in_python(name: str, folder: str) -> Cell:
    """After the import, and with the files written."""
    source = source_of(name, Path(folder))
    call = partial(itf.optimize, source, out=Path(folder, "python", name))
    return {"first time, s": measure.timed(call), "seconds": measure.timed(call)}


def _can_run(session: Session, words: str) -> bool:
    needs_data = words.split()[1] in ("drives", "mixed-2000")
    if needs_data and not networks.data_path("plants"):
        return False
    return _size_of(words) <= 150 and not needs_data if session.quick else _size_of(words) <= session.max_size


def run(session: Session) -> None:
    folder = str(session.store.resolve())
    limit = 10 * session.seconds
    rows = []

    def add(what: str, where: str, cell: Cell, other: Cell | None = None) -> None:
        row = {"job": what, "where": where} | {key: cell.get(key) for key in ("seconds", "first time, s", "peak GB")}
        if other is not None and "seconds" in other and "seconds" in cell:
            row["other's seconds"] = other["seconds"]
            row["times as fast"] = other["seconds"] / cell["seconds"]
            row["other's peak GB"] = other["peak GB"]
        rows.append(row)

    def in_turn(function: Callable[..., Cell], words: str, is_compared: bool) -> list[Cell]:
        checkouts = [ROOT, session.against] if session.against and is_compared else [ROOT]
        return [session.cell(function, limit, words=words, checkout=str(one), folder=folder) for one in checkouts]

    for words, is_compared in _JOBS.items():
        if _can_run(session, words):
            add(words, "terminal", *in_turn(job, words, is_compared))
    add(_FIRST, "terminal, first after an install", *in_turn(first_job, _FIRST, True))
    if not session.quick:
        add(_ON_XLA, "terminal, first with an empty XLA cache", session.cell(xla_job, limit, folder=folder))
    for words in filter(partial(_can_run, session), _BUSY):
        for one_core, cores in ((False, "all cores"), (True, "one core")):
            cell = session.cell(busy_job, limit, words=words, folder=folder, one_core=one_core)
            add(words, f"terminal, busy machine, {cores}", cell)
    for name in _IN_PYTHON:
        if _can_run(session, f"optimize {name}"):
            add(f"optimize {name}", "Python", session.cell(in_python, limit, name=name, folder=folder))
    for what, cell in clicks.all_clicks(session).items():
        add(what, "page", cell)

    notes = [
        "A job in the terminal is the whole command with its default settings, from the start of Python to the written "
        "files, run once. Its kernels are compiled beforehand, except after an install. `simulate` and `orders` take "
        "the plan of `optimize`, and `orders` a state that a simulation of that plan ends with. On the busy machine, "
        f"{_OTHER_PROCESSES} other processes never rest. In Python, the job is `itf.optimize` with `out`, after the "
        "import: first with the kernels still to be loaded, and then again.",
        "On the page, a time runs from the request to the last byte of the next screen, over loopback, and a browser's "
        "drawing comes on top. `seconds` is the median of the later requests, each for another item, change or search.",
        "`plant-N` is made up by `experiments/harness/made_up.py`, with history, packs, minimums, random lead times "
        "and targets of 97%. `mixed-2000` and `drives` are made-up plants of the data folder, the latter with two "
        "sites, a calendar and a bottleneck. `test-N` is the network of `inventory-tf generate`.",
    ]
    write(session, "jobs", "Whole jobs", pd.DataFrame(rows), notes)
