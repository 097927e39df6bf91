"""Table 7: what the second stage gains."""

import pandas as pd

from .harness import two_stage
from .harness.cells import Session
from .harness.output import PAPER_NOTE, published, write


def run(session: Session) -> None:
    rows = []
    for size, cell in two_stage.runs(session, "fista").items():
        row = {"items": size, "status": cell["status"]} if "status" in cell else {"items": size}
        if "cost" in cell:
            first, second = cell["stages"]["stage 1"], cell["cost"]
            row |= {
                "stage 1": first,
                "stage 2": second,
                "gain %": 100 * (1 - second / first),
                "network": cell["source"],
            }
        rows.append(row | {"gain %, paper": published("table7")["gain"].get(str(size))})
    notes = [two_stage.note(session), "Both stages are evaluated on the same fresh scenarios.", PAPER_NOTE]
    write(session, "table7", "Table 7: cost improvement in stage 2", pd.DataFrame(rows), notes)
