"""Table 11: large spanning trees."""

import pandas as pd

from .harness import side_by_side
from .harness.cells import Session
from .harness.output import PAPER_NOTE, published, write


def run(session: Session) -> None:
    sizes = session.sizes((10_000, 50_000), (300,))
    data = pd.DataFrame([{"items": n} | row for n in sizes for row in side_by_side.rows(session, f"tree-{n}")])
    paper = published("table11").reset_index().astype({"items": int, "cost": float, "locations": int, "seconds": int})
    data = data.merge(paper, on=["items", "method"], how="left", suffixes=("", ", paper"))
    notes = [
        side_by_side.NOTE,
        "A generated tree is not the authors': compare its rows only with each other.",
        PAPER_NOTE,
    ]
    write(session, "table11", "Table 11: large spanning trees", data, notes)
