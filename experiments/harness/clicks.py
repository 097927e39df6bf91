"""How long the page takes to answer, through its server on this machine."""

from __future__ import annotations

import json
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pandas as pd

import inventory_tf as itf

from . import measure, networks, plants
from .cells import Cell, Session

_COMMAND = (sys.executable, "-m", "inventory_tf")
_SUPPLIERS = 40
_READING = 2  # seconds in which a planner looks at the day's screen
_OF_A_DAY = {
    "plan": "a plan",
    "orders": "today's orders",
    "day": "the day's screen",
    "item": "an item's view",
    "promise": "a promise",
    "late supplier": "a late supplier",
    "edit": "an edit",
    "sheets": "all suppliers' sheets",
    "answer": "an answer to a question",
}


@contextmanager
def _served(folder: str) -> Iterator[Callable[..., bytes]]:
    words = [*_COMMAND, "serve", folder, "--port", "0", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        address = server.stdout.readline().split()[1]
        opener = build_opener(ProxyHandler({}))
        try:
            yield lambda path, form=None: opener.open(address + path, form and urlencode(form).encode()).read()
        finally:
            server.send_signal(signal.SIGINT)


def _timed(ask: Callable[..., bytes], paths: list[str], expected: bytes) -> Cell:
    first, *later = (measure.timed(partial(ask, path)) for path in paths)
    assert expected in ask(paths[0])
    return {"first time, s": first, "seconds": statistics.median(later)}


def _finish(ask: Callable[..., bytes], path: str) -> None:
    ask(path, {"goal": "files"})
    while json.loads(ask("status"))["run"]:
        time.sleep(0.05)


def what_if() -> Cell:
    """A new lead time each time, which is the slowest kind of change."""
    part = itf.read_network("example:bicycles").items[-1]
    with tempfile.TemporaryDirectory() as folder, _served(folder) as ask:
        ask("files/example", {"name": "bicycles"})
        _finish(ask, "plan")
        changes = [urlencode({"what": "lead_time", "item": part, "value": days}) for days in range(1, 9)]
        return _timed(ask, [f"runs/001-plan/what-if?{x}" for x in changes], b"The fill rate goes")


def item_list(size: int) -> Cell:
    """A search and a sort. The levels do not matter, so the plan gets two steps."""
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "runs", "001-plan")
        brief = "--steps 2 --periods 5 --warmup 0 --evaluation-replications 8 --time-limit 1 --quiet"
        for words in (
            ["generate", "--size", size, "--out", folder],
            ["optimize", folder, "--out", run, *brief.split()],
        ):
            subprocess.run([*_COMMAND, *map(str, words)], check=True, capture_output=True)
        (run / "run.json").write_text("{}")
        with _served(folder) as ask:
            paths = [f"runs/001-plan/items?q={text}&sort=base_stock" for text in range(1, 9)]
            return _timed(ask, paths, b"<td")


def _give_suppliers(path: Path) -> None:
    items = pd.read_csv(path, dtype="str")
    items["supplier"] = [f"V{k % _SUPPLIERS}" for k in range(len(items))]
    path.unlink()
    items.to_csv(path, index=False)


def day(plant: str) -> Cell:
    with tempfile.TemporaryDirectory() as folder, _served(folder) as ask:
        here = Path(folder)
        if plant == "pumps":
            ask("files/example", {"name": plant})
        else:
            shutil.copytree(str(networks.data_path("plants", plant)), here, dirs_exist_ok=True)
            _give_suppliers(here / "items.csv")
        cells = {"plan": {"first time, s": measure.timed(partial(_finish, ask, "plan"))}}
        if plant != "pumps":
            plants.write_state(here, here / "runs/001-plan", here)
        cells["orders"] = {"first time, s": measure.timed(partial(_finish, ask, "runs/001-plan/orders"))}
        screen = _timed(ask, ["runs/001-plan/today"] * 6, b"Order today")
        time.sleep(_READING)
        items = pd.read_csv(here / "runs/001-orders/orders.csv")["item"][:8]
        views = [f"runs/001-plan/item?{urlencode({'id': item})}" for item in items]
        cells |= {"day": screen, "item": _timed(ask, views, b"Stock, receipts and needs")}
        return cells | _questions(ask, here)


def _questions(ask: Callable[..., bytes], folder: Path) -> Cell:
    """Promises of a week's demand, late suppliers, and edits."""
    network = itf.read_network(folder)
    ask("runs/001-plan/ask")
    time.sleep(_READING)
    products = network.demand_items[:4]
    orders = [urlencode({"item": network.items[k], "quantity": round(7 * network.demand_mean[k])}) for k in products]
    delays = [urlencode({"supplier": supplier, "days": 28}) for supplier in sorted(set(network.supplier) - {""})[:3]]
    cells = {"promise": _timed(ask, [f"runs/001-plan/ask?{order}" for order in orders], b"Can be promised")}
    if len(delays) > 1:
        cells["late supplier"] = _timed(ask, [f"runs/001-plan/ask?{delay}" for delay in delays], b"later")
    edits = [{f"item {network.items[k]}": 777, "keep": 1} for k in products[:3]]
    first, *later = (measure.timed(partial(ask, "runs/001-orders/edit", edit)) for edit in edits)
    cells["edit"] = {"first time, s": first, "seconds": statistics.median(later)}
    first, *later = (measure.timed(partial(ask, "runs/001-orders/edit", {"sheets": 1})) for _ in range(3))
    cells["sheets"] = {"first time, s": first, "seconds": statistics.median(later)}
    return cells | {"answer": _answers(ask, folder)}


def _answers(ask: Callable[..., bytes], folder: Path) -> Cell:
    """The stock table gets three columns that are not known, and each is settled in turn."""
    path = folder / "stock.csv"
    stock = pd.read_csv(path, dtype="str")
    headers = [f"Zz {letter}" for letter in "abc"]
    stock.assign(**{header: (stock.index * 7 + 3) % 11 for header in headers}).to_csv(path, index=False)
    assert headers[0].encode() in ask("files")
    forms = [{f"stock.csv: {header}": 0, "none": 1} for header in headers]
    times = [measure.timed(partial(ask, "files/unknown", form)) for form in forms]
    assert all(header in (folder / "inventory.toml").read_text() for header in headers)
    return {"first time, s": times[0], "seconds": statistics.median(times[1:])}


def all_clicks(session: Session) -> dict[str, Cell]:
    """By what is asked for."""
    size = 100 if session.quick else min(session.max_size, 100_000)
    plant = "pumps" if session.quick or not networks.data_path("plants") else "mixed-2000"
    daily = session.cell(day, plant=plant)
    return {
        **{f"{what}, {plant}": daily[key] for key, what in _OF_A_DAY.items() if key in daily},
        "a what-if, bicycles": session.cell(what_if),
        f"search and sort {size:,} items": session.cell(item_list, size=size),
    }
