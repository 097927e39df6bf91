"""Table 11: large spanning trees."""

from itertools import product
from typing import Any

import pandas as pd

from .harness import measure, networks, side_by_side
from .harness.cells import Session
from .harness.output import PAPER_NOTE, published, write


def cheapest_within(trials: list[dict[str, Any]], locations: int | str) -> dict[str, Any]:
    """The cheapest trial with no more `locations`, or else the sparsest. Text stands for a missing figure."""
    limit = 0 if isinstance(locations, str) else locations
    finished = [trial for trial in trials if not isinstance(trial["cost"], str)]
    return min(finished, key=lambda trial: (max(trial["locations"], limit), trial["cost"]), default=trials[0])


def _two_stage(session: Session, size: int, step_factor: float, weight_factor: float) -> dict[str, Any]:
    factors = {"step_factor": step_factor, "weight_factor": weight_factor}
    effort = {"steps": 15, "evaluation_replications": 16} if session.quick else {"steps": 450}
    cell = session.cell(measure.scaled_two_stage, 6 * session.seconds, network=f"tree-{size}", **factors | effort)
    constants = {name: cell.get(name) for name in ("step_size", "l1_weight")}
    return factors | constants | side_by_side.figures(cell)


def _authors_gs(session: Session, size: int) -> list[dict[str, Any]]:
    if not networks.data_path("paper", f"tree-{size}", "gs_base_stock.csv"):
        return []
    cell = session.cell(measure.authors_gs, network=f"tree-{size}")
    return [{"method": "GS, the authors' levels"} | side_by_side.figures(cell)]


def run(session: Session) -> None:
    grid = product((16,), (0.03, 0.3)) if session.quick else product((4, 16, 64), (0.01, 0.03, 0.1, 0.3))
    rows: list[dict[str, Any]] = []
    trials: list[dict[str, Any]] = []
    for size in session.sizes((10_000, 50_000), (300,)):
        gs, default, auto = side_by_side.rows(session, f"tree-{size}")
        if not trials:
            trials = [_two_stage(session, size, *factors) for factors in grid]
            best = cheapest_within(trials, gs["locations"])
        tuned = {"method": "two-stage, tuned"} | _two_stage(session, size, best["step_factor"], best["weight_factor"])
        rows += [{"items": size} | row for row in (*_authors_gs(session, size), gs, default, tuned, auto)]
    paper = published("table11").reset_index().astype({"items": int, "cost": float, "locations": int, "seconds": int})
    paper = paper.replace({"two-stage": "two-stage, tuned"})
    data = pd.DataFrame(rows, columns=["items", "method", *side_by_side.FIGURES, "network"])
    data = data.merge(paper, on=["items", "method"], how="left", suffixes=("", ", paper"))
    notes = [
        side_by_side.NOTE,
        '"Tuned" multiplies those defaults by the factors of the cheapest trial on the smallest tree that has no more '
        "locations than GS. It runs in mini-batches of 10, and its seconds leave out the other trials.",
        "The authors' GS levels on their tree have safety factor 2.33 and add up the standard deviations of the "
        "products that share a part. Ours pool the variances, as theirs do on Kodak, so they hold less.",
        "A generated tree is not the authors': compare its rows only with each other.",
        PAPER_NOTE,
    ]
    tables = {"Methods": data, "Trials for the tuned constants": pd.DataFrame(trials)}
    write(session, "table11", "Table 11: large spanning trees", data, notes, tables=tables)
