"""Writes an experiment's table, plot and provenance."""

from __future__ import annotations

import datetime
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
from matplotlib.figure import Figure

from inventory_tf.errors import counted
from inventory_tf.report.summary import versions
from inventory_tf.runtime.machine import machine_cores

from .cells import Session

PAPER_NOTE = (
    'Columns marked "paper" are the figures published by Wang & Hong (2023), from 48 Xeon cores and an RTX 3090. '
    "They come from another machine, so a ratio to them is not a speed-up."
)


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(
        Path(__file__).parents[1] / "paper" / "published" / f"{name}.csv", index_col=0, comment="#", dtype=str
    )


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = psutil.virtual_memory().total / 2**30
    processor = model[1] if model else platform.machine()
    return f"{processor}, {counted(machine_cores(), 'core')}, {memory:.0f} GiB, {platform.system()}"


def markdown(frame: pd.DataFrame) -> str:
    def text(value: Any) -> str:
        if isinstance(value, float):
            return "" if pd.isna(value) else f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"
        return f"{value:,}" if isinstance(value, int) else "" if pd.isna(value) else str(value)

    rows = [list(frame.columns), ["---"] * frame.shape[1], *frame.astype(object).to_numpy().tolist()]
    return "\n".join("| " + " | ".join(map(text, row)) + " |" for row in rows)


def write(
    session: Session,
    name: str,
    title: str,
    data: pd.DataFrame,
    notes: Sequence[str],
    *,
    tables: Mapping[str, pd.DataFrame] | None = None,
    figure: Figure | None = None,
    seeds: str = "0, for networks and scenarios",
) -> None:
    """NAME.csv holds `data`. NAME.md shows `tables` under their headings, or else `data`."""
    data.to_csv(session.out / f"{name}.csv", index=False)
    parts = [f"# {title}", *(["**A quick run: small sizes and few steps.**"] if session.quick else [])]
    for heading, table in (tables or {"": data}).items():
        parts += [*([f"## {heading}"] if heading else []), markdown(table)]
    if figure is not None:
        figure.savefig(session.out / f"{name}.png", dpi=100)
        parts.append(f"![{title}]({name}.png)")
    facts = {
        "Command": f"`{session.command}`",
        "Commit": ", ".join(dict.fromkeys(cell["commit"] for cell in session.used)),
        "Date": datetime.date.today(),
        "Hardware": hardware(),
        "Versions": ", ".join(f"{package} {version}" for package, version in versions().items()),
        "Seeds": seeds,
    }
    parts += ["## Method", *notes, "\n".join(f"- {key}: {value}" for key, value in facts.items())]
    (session.out / f"{name}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    print(f"Wrote {session.out / name}.md", flush=True)
