"""The shape that Tables 1 to 6 share: run time by network size, in several columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import measure
from .cells import Cell, Session
from .output import PAPER_NOTE, published, write

SIZES = (1_000, 5_000, 10_000, 50_000, 100_000, 500_000)
_HOPELESS = 1.25  # times the limit


class Column(NamedTuple):
    exponent: int  # of the number of items, by Theorems 1 to 3
    call: Mapping[str, Any]  # arguments of measure.timing


def tensorflow_columns(task: str) -> dict[str, Column]:
    engines = {"dense": (2, "tf-dense"), "sparse": (1, "tf-sparse"), "XLA": (1, "tf")}
    return {
        f"{device}-{name}": Column(exponent, {"engine": engine, "task": task, "device": f"/{device}:0"})
        for name, (exponent, engine) in engines.items()
        for device in ("CPU", "GPU")
    }


BATCH_NOTE = (
    "The `numba` engine. The paper gives each replication a core. Here eight share the vector lanes of one core, "
    "or sixteen with AVX-512, so a single replication costs as much as eight. Two cores share the items of a batch."
)


def batch_columns(task: str) -> dict[str, Column]:
    counts = {"1 replication": 1, "10 replications": 10}
    return {name: Column(1, {"engine": "numba", "task": task, "replications": count}) for name, count in counts.items()}


def _series(session: Session, column: Column, sizes: Sequence[int]) -> list[Cell]:
    if "GPU" in column.call.get("device", "") and not session.cell(measure.gpu_present).get("present"):
        return [{"status": "no GPU"} for _ in sizes]
    cells: list[Cell] = []
    for previous, size in zip([0, *sizes], sizes, strict=False):
        last = cells[-1] if cells else {}
        expected = last.get("seconds", 0) * (size / (previous or size)) ** column.exponent
        dense_bom = 4 * size**2 if column.call["engine"].endswith("dense") else 0  # bytes
        if last.get("status") == "out of memory" or dense_bom > session.memory:
            cells.append({"status": "out of memory"})
        elif last.get("status", "").startswith("over time") or expected > _HOPELESS * session.seconds:
            cells.append({"status": "over time (extrapolated)"})
        else:
            cells.append(session.cell(measure.timing, network=f"bom-{size}", **column.call))
    return cells


def fitted_exponent(sizes: Sequence[float], seconds: Sequence[float]) -> float:
    """The slope of log time against log size, over the cells that have a figure."""
    x = np.log(np.array(sizes, dtype=float))
    y = np.log(np.array(seconds, dtype=float))
    known = np.isfinite(y)
    return float(np.polyfit(x[known], y[known], 1)[0]) if known.sum() > 1 else np.nan


def run_table(
    session: Session,
    name: str,
    title: str,
    columns: Mapping[str, Column],
    quick: Sequence[int],
    note: str,
    full: Sequence[int] = SIZES,
) -> None:
    sizes = session.sizes(full, quick)
    paper = published(name)
    paper = paper.set_axis(paper.index.astype(int))
    fields = ["items", "column", "seconds", "compile", "set_up", "peak_gb", "status", "source"]
    rows = [
        cell | {"items": size, "column": label}
        for label, column in columns.items()
        for size, cell in zip(sizes, _series(session, column, sizes), strict=True)
    ]
    data = pd.DataFrame(rows).reindex(columns=fields)
    data["paper"] = [
        paper[c].get(n) if c in paper else None for n, c in zip(data["items"], data["column"], strict=True)
    ]

    shown = pd.DataFrame({"items": sizes})
    compiling = pd.DataFrame({"items": sizes})
    fits = []
    figure = Figure(figsize=(8.5, 5), layout="constrained")
    axes = figure.subplots()
    for number, (label, column) in enumerate(columns.items()):
        part = data[data["column"] == label].reset_index()
        shown[label] = part["seconds"].astype(object).fillna(part["status"])
        theirs = pd.to_numeric(paper[label], errors="coerce") if label in paper else pd.Series(dtype=float)
        if label in paper:
            shown[f"{label}, paper"] = part["paper"]
            axes.plot(theirs.dropna(), ":", color=f"C{number}", label=f"{label}, paper's machine")
        if part["compile"].notna().any():
            compiling[label] = part["compile"]
        if part["seconds"].notna().any():
            axes.plot(part["items"], part["seconds"], "o-", color=f"C{number}", label=label)
        fits.append(
            (
                label,
                column.exponent,
                fitted_exponent(sizes, part["seconds"]),
                fitted_exponent(theirs.index, theirs),
            )
        )
    axes.set(xscale="log", yscale="log", xlabel="items", ylabel="seconds", title=title)
    figure.legend(loc="outside right center", frameon=False, fontsize=8)
    shown["network"] = [", ".join(data.loc[data["items"] == size, "source"].dropna().unique()) for size in sizes]

    tables = {"Seconds": shown}
    if compiling.shape[1] > 1:
        tables["Tracing and compiling, seconds (not in the figures above)"] = compiling
    tables["Exponent of the number of items"] = pd.DataFrame(
        fits, columns=["column", "theory", "fitted", "fitted to paper"]
    )
    method = (
        f"100 periods, float32, levels at lead-time demand. Each cell is a process of its own, limited to "
        f'{session.seconds:g} s and {session.memory / 1e9:.0f} GB. "Extrapolated": the size before it and the '
        f"theory's exponent put the cell at over {_HOPELESS} times the limit, so it was not started. "
        "A figure is the median of "
        "up to five calls after a first one, whose extra time is the compile time. Without XLA or Numba, a first "
        "call of over 5 s is the figure itself, tracing included."
    )
    write(session, name, title, data, [note, method, PAPER_NOTE], tables=tables, figure=figure)
