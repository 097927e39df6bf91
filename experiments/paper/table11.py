"""Table 11: large spanning trees."""

from typing import Any

import pandas as pd

from ..harness import measure, networks, side_by_side
from ..harness.cells import Session
from ..harness.output import PAPER_NOTE, published, write


def _authors_gs(session: Session, size: int) -> list[dict[str, Any]]:
    if not networks.data_path("paper", f"tree-{size}", "gs_base_stock.csv"):
        return []
    cell = session.cell(measure.authors_gs, network=f"tree-{size}")
    return [{"method": "GS, the authors' levels"} | side_by_side.figures(cell)]


def run(session: Session) -> None:
    rows: list[dict[str, Any]] = []
    for size in session.sizes((10_000, 50_000), (300,)):
        methods = side_by_side.rows(session, f"tree-{size}", seeds=5 if size <= 10_000 else 1)
        rows += [{"items": size} | row for row in (*_authors_gs(session, size), *methods)]
    paper = published("table11").reset_index().astype({"items": int, "cost": float, "locations": int, "seconds": int})
    paper = paper.replace({"two-stage": side_by_side.AUTHORS})
    data = pd.DataFrame(rows).merge(paper, on=["items", "method"], how="left", suffixes=("", ", paper"))
    notes = [
        side_by_side.NOTE,
        "The authors' GS levels on their tree have safety factor 2.33 and add up the standard deviations of the "
        "products that share a part. Ours pool the variances, as theirs do on Kodak, so they hold less.",
        "A generated tree is not the authors': compare its rows only with each other.",
        PAPER_NOTE,
    ]
    write(session, "table11", "Table 11: large spanning trees", data, notes)
