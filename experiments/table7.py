"""Table 7: what the second stage gains."""

from typing import Any

import pandas as pd

from .harness import two_stage
from .harness.cells import Session
from .harness.output import PAPER_NOTE, published, write


def run(session: Session) -> None:
    rows = []
    for size, cell in two_stage.runs(session, "fista").items():
        row: dict[str, Any] = {"items": size, "stage 1": cell.get("status")}
        if "status" not in cell:
            first, second = cell["stages"]["stage 1"]["cost"], cell["cost"]
            row |= {"stage 1": first, "stage 2": second, "gain %": 100 * (1 - second / first)}
        paper = published("table7")["gain"].get(str(size))
        rows.append(row | {"gain %, paper": paper, "network": cell.get("source")})
    notes = [two_stage.note(session), "Stage 1 is FISTA. Both stages meet the same fresh scenarios.", PAPER_NOTE]
    write(session, "table7", "Table 7: cost improvement in stage 2", pd.DataFrame(rows), notes)
