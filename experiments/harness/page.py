"""How long the page takes to answer, through its server on this machine."""

from __future__ import annotations

import json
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

import inventory_tf as itf

from . import measure
from .cells import Cell

_COMMAND = (sys.executable, "-m", "inventory_tf")


@contextmanager
def _served(folder: str) -> Iterator[Callable[..., bytes]]:
    words = [*_COMMAND, "serve", folder, "--port", "0", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        address, opener = server.stdout.readline().split()[1], build_opener(ProxyHandler({}))
        try:
            yield lambda path, form=None: opener.open(address + path, form and urlencode(form).encode()).read()
        finally:
            server.send_signal(signal.SIGINT)


def _once_warm(ask: Callable[..., bytes], paths: list[str], expected: bytes) -> float:
    assert expected in ask(paths[0])
    return statistics.median(measure.timed(partial(ask, path)) for path in paths[1:])


def what_if() -> Cell:
    """A new lead time each time, which is the slowest kind of change."""
    part = itf.read_network("example:bicycles").items[-1]
    with tempfile.TemporaryDirectory() as folder, _served(folder) as ask:
        ask("files/example", {"name": "bicycles"})
        ask("plan", {"goal": "files"})
        while json.loads(ask("status"))["run"]:
            time.sleep(0.2)
        changes = [urlencode({"what": "lead_time", "item": part, "value": days}) for days in range(1, 9)]
        return {"seconds": _once_warm(ask, [f"runs/001-plan/what-if?{x}" for x in changes], b"The fill rate goes")}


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
            return {"seconds": _once_warm(ask, paths, b"<td")}
