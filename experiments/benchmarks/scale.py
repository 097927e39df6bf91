"""The default optimizer on large generated networks, and what three times its steps would gain."""

from __future__ import annotations

import pandas as pd

from ..harness.cells import Session
from ..harness.output import write
from .quality import solved


def run(session: Session) -> None:
    rows = []
    for size in session.sizes((10_000, 100_000, 500_000), (300,)):
        row = solved(session, f"test-{size}")
        rows.append(row)
        if size <= 10_000 and "steps" in row:
            rows.append(
                solved(session, f"test-{size}", steps=3 * row["steps"]) | {"network": f"test-{size}, 3 x steps"}
            )
    note = (
        "Default settings at 100 periods and no warm-up, on generated networks with ten links an item. Costs are from "
        'the same fresh scenarios. "Saving" is the share saved against the best simple rule. Seconds include '
        "the comparisons and the last evaluation, and leave out generating."
    )
    write(session, "scale", "Large networks", pd.DataFrame(rows), [note])
