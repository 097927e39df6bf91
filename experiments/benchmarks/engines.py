"""Each engine's gradient, `tf_cost`, and a search on TensorFlow; call by call in turn with another release."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..harness import measure
from ..harness.cells import ROOT, Cell, Session
from ..harness.output import write

_GRADIENTS = (  # engine, items, replications
    *((engine, size, 1) for size in (10_000, 50_000) for engine in ("tf-sparse", "numpy")),
    ("tf", 10_000, 1),
    *((engine, 10_000, 16) for engine in ("tf-sparse", "tf", "numba")),
    ("tf-dense", 1000, 1),
    ("tf", 250, 16),
)
_ROUNDS = 7
_SEARCH = "import inventory_tf as itf; itf.optimize('example:bicycles', engine='tf', steps={})"


def _environment(checkout: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": checkout, "TF_CPP_MIN_LOG_LEVEL": "3"}


def calls(cases: list[dict[str, Any]], checkouts: list[str], rounds: int) -> Cell:
    """For each case, each checkout's median seconds."""
    line = [sys.executable, "-P", str(Path(__file__).parents[1] / "harness/release_side.py")]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    def timed(side: Any, case: dict[str, Any]) -> float:
        print(json.dumps(case), file=side.stdin, flush=True)
        return float(side.stdout.readline())

    medians = []
    with ExitStack() as stack:
        sides = [stack.enter_context(subprocess.Popen(line, env=_environment(one), **pipes)) for one in checkouts]
        for case in cases:
            seconds = [[timed(side, case) for side in sides] for _ in range(rounds)]
            medians.append(np.median(seconds, axis=0).tolist())
    return {"medians": medians}


def search(checkouts: list[str], steps: int | None) -> Cell:
    """A whole process, with its imports and compilations."""
    run = partial(subprocess.run, [sys.executable, "-P", "-c", _SEARCH.format(steps)], check=True, capture_output=True)
    return {"medians": [[measure.timed(partial(run, env=_environment(one))) for one in checkouts]]}


def run(session: Session) -> None:
    checkouts = [str(one) for one in (ROOT, session.against) if one is not None]
    gradients = [("tf-sparse", 300, 1)] if session.quick else _GRADIENTS
    cases = [
        {"task": "gradient", "engine": engine, "size": size, "replications": count}
        for engine, size, count in gradients
        if size <= session.max_size
    ]
    cases.append({"task": "tf_cost", "engine": "tf", "size": 10, "replications": 512})
    cells = [
        session.cell(calls, cases=cases, checkouts=checkouts, rounds=1 if session.quick else _ROUNDS),
        session.cell(search, checkouts=checkouts, steps=10 if session.quick else None),
    ]
    if any("status" in cell for cell in cells):
        return
    seconds = np.concatenate([cell["medians"] for cell in cells])
    table = pd.DataFrame([*cases, {"task": "optimize", "engine": "tf", "size": 38, "replications": 16}])
    table = table.rename(columns={"size": "items"}).assign(seconds=seconds[:, 0])
    if session.against:
        table["other release"] = seconds[:, 1]
        table["times as fast"] = seconds[:, 1] / seconds[:, 0]
    note = (
        "A gradient is that of `inventory-tf generate`'s network, with 100 periods in float32 and levels at lead-time "
        "demand, where most items are often short, which is the slow case. `tf_cost` is that of `example:kodak`, with "
        f"its gradient from an outer tape. Each is the median of {_ROUNDS} calls after a first one, which compiles. "
        "`optimize` is one whole Python process for `example:bicycles`, with its imports and "
        "compilations."
    )
    write(session, "engines", "The engines", table, [note])
