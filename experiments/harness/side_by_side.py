"""Guaranteed service, the paper's method and `auto` on one network, as in Section 6.3."""

from __future__ import annotations

from typing import Any

import pandas as pd

from . import measure
from .cells import Cell, Session
from .output import PAPER_NOTE, published, write

NOTE = (
    "Costs are of 100 periods with no warm-up, on fresh scenarios. GS has safety factor 2.1. "
    '"Two-stage" has our defaults. With the authors\' settings it runs in batches of 10; the row is the median seed, '
    "and the spread is over all seeds."
)
FIGURES = ("cost", "stderr", "locations", "seconds")
AUTHORS = "two-stage, the authors' settings"


def figures(cell: Cell) -> dict[str, Any]:
    """A cell's figures, or why it has none, and where its network came from."""
    return {name: cell.get(name, cell.get("status")) for name in FIGURES} | {"network": cell.get("source")}


def rows(session: Session, network: str, gs_on: str | None = None, seeds: int = 5) -> list[dict[str, Any]]:
    """`gs_on` names the network on which the GS levels are found, where that is another one."""
    short = {"steps": 30} if session.quick else {}
    brief = {"evaluation_replications": 16} if session.quick else {}
    methods: dict[str, dict[str, Any]] = {
        "GS": {"method": "gs", "safety_factor": 2.1, "levels_of": gs_on},
        **({"GS heuristic": {"method": "gs", "safety_factor": 2.1}} if gs_on else {}),
        "two-stage": {"method": "paper", **short},
        "auto": short,
    }
    result = []
    for label, options in methods.items():
        cell = session.cell(measure.solution, limit=6 * session.seconds, network=network, **options | brief)
        result.append(_row(label, cell))
    recipe = "tree-10000" if network == "tree-300" else network
    options = {"network": network, "method": "paper", "recipe": recipe, "replications": 10, "steps": 1500}
    options |= short | brief
    cells = [
        session.cell(measure.solution, 6 * session.seconds, seed=k, **options)
        for k in range(1 if session.quick else seeds)
    ]
    done = sorted((cell for cell in cells if "status" not in cell), key=lambda cell: cell["cost"])
    spread = {
        f"{name}, {end.__name__}": end(cell[name] for cell in done)
        for name in ("cost", "locations", "steps")
        for end in (min, max)
        if done
    }
    result.insert(-1, _row(AUTHORS, done[len(done) // 2] if done else cells[0]) | {"seeds": len(done), **spread})
    return result


def _row(method: str, cell: Cell) -> dict[str, Any]:
    levels = {item: round(level, 2) for item, level in (cell.get("levels") or {}).items()}
    return {"method": method, **levels, **figures(cell)}


def kodak_table(session: Session, name: str, title: str, network: str, note: str, gs_on: str | None = None) -> None:
    theirs = published(name).apply(pd.to_numeric).reset_index()
    theirs["method"] += ", paper"
    data = pd.concat([pd.DataFrame(rows(session, network, gs_on)), theirs])
    write(session, name, title, data, [f"{NOTE} {note}".strip(), PAPER_NOTE.replace("Columns", "Rows")])
