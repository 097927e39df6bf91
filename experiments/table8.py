"""Table 8: run time of the two-stage procedure."""

import pandas as pd

from .harness import two_stage
from .harness.cells import Session
from .harness.output import PAPER_NOTE, published, write


def run(session: Session) -> None:
    rows, paper = [], published("table8")
    for size, cell in two_stage.runs(session, "fista").items():
        ends = [0, *(cell.get("ends", {}).get(stage) for stage in paper)]
        row = {"items": size}
        for stage, start, end in zip(paper, ends, ends[1:], strict=False):
            row[f"{stage}, steps"] = cell.get("history", {"phase": []})["phase"].count(stage)
            row |= {stage: cell.get("status") or end - start, f"{stage}, paper": paper[stage].get(str(size))}
        rows.append(row | {"network": cell.get("source")})
    notes = [
        two_stage.note(session),
        "These are the runs of FISTA. The paper does not give its numbers of steps.",
        PAPER_NOTE,
    ]
    write(session, "table8", "Table 8: seconds of the two-stage procedure", pd.DataFrame(rows), notes)
