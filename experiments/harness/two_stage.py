"""The runs of the paper's method that Figure 6 and Tables 7 and 8 share."""

from __future__ import annotations

from typing import Any

from . import measure
from .cells import Cell, Session

NOTE = (
    "`--method paper` with its default L1 weight and step size, the same for FISTA and SSGD, and mini-batches of 10: "
    "{first} steps of stage 1, then {second} of stage 2. These long runs stop at {top:,} items."
)


def _steps(session: Session) -> int:
    return 15 if session.quick else 60


def note(session: Session) -> str:
    return NOTE.format(first=_steps(session) * 2 // 3, second=_steps(session) // 3, top=min(100_000, session.max_size))


def runs(session: Session, optimizer: str) -> dict[int, Cell]:
    options: dict[str, Any] = {"method": "paper", "optimizer": optimizer, "steps": _steps(session), "replications": 10}
    options |= {"evaluation_replications": 16} if session.quick else {}
    return {
        size: session.cell(measure.solution, limit=6 * session.seconds, network=f"bom-{size}", **options)
        for size in session.sizes((10_000, 50_000, 100_000), (300,))
    }
