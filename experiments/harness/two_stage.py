"""The runs of the paper's method that Figure 6 and Tables 7 and 8 share."""

from __future__ import annotations

from . import measure
from .cells import Cell, Session

# The most steps of stage 1, so that each cell takes minutes on two cores. Stage 2 gets a third as many.
_CAPS = {300: 15, 1_000: 1_500, 10_000: 450, 50_000: 120, 100_000: 60}


def _sizes(session: Session) -> list[int]:
    return session.sizes(list(_CAPS)[1:], (300,))


def note(session: Session) -> str:
    caps = ", ".join(f"{_CAPS[size]:,} at {size:,} items" for size in _sizes(session))
    return (
        "`--method paper --recipe layered` (`layered-large` from 100,000 items), in mini-batches of 10. SSGD takes as "
        f"many steps as FISTA did. Stage 1 ends by the authors' rule, or else after at most these steps: {caps}; "
        "stage 2 after a third of that. Larger networks were not run."
    )


def run_of(session: Session, size: int, optimizer: str, **changes: float) -> Cell:
    return session.cell(
        measure.with_recipe,
        limit=6 * session.seconds,
        network="bom-1000" if size == 1000 else f"layered-{size}",
        recipe="layered" if size < 100_000 else "layered-large",
        changes={"steps": _CAPS[size], "second_steps": _CAPS[size] // 3} | changes,
        optimizer=optimizer,
        evaluation_replications=256 if 300 < size <= 10_000 else 16,
    )


def runs(session: Session, optimizer: str) -> dict[int, Cell]:
    cells = {size: run_of(session, size, "fista") for size in _sizes(session)}
    for size, cell in cells.items():
        if optimizer != "fista" and "status" not in cell:
            steps = cell["history"]["phase"].count("stage 1")
            cells[size] = run_of(session, size, optimizer, steps=steps, second_steps=0, tolerance=0)
    return cells
