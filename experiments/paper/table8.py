"""Table 8: run time of the two-stage procedure."""

from typing import Any

import pandas as pd

from ..harness import two_stage
from ..harness.cells import Session
from ..harness.output import PAPER_NOTE, published, write


def run(session: Session) -> None:
    rows = []
    paper = published("table8")
    for size, cell in two_stage.runs(session).items():
        row: dict[str, Any] = {"items": size}
        for stage in paper:
            row[f"{stage}, steps"] = len(cell[stage]["curve"]) if stage in cell else None
            row[stage] = cell.get("status") or cell[stage]["seconds"]
            row[f"{stage}, paper"] = paper[stage].get(str(size))
        rows.append(row | {"network": cell.get("source")})
    notes = [
        two_stage.note(session),
        "These are the runs of FISTA. The paper does not give its numbers of steps.",
        PAPER_NOTE,
    ]
    write(session, "table8", "Table 8: seconds of the two-stage procedure", pd.DataFrame(rows), notes)
