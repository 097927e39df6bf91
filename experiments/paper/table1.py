"""Table 1: run time of one simulation."""

from ..harness.cells import Session
from ..harness.timing_table import SIZES, Column, run_table


def run(session: Session) -> None:
    columns = {
        "traditional": Column(2, {"engine": "traditional", "task": "simulate"}),
        "dense": Column(2, {"engine": "numpy-dense", "task": "simulate"}),
        "sparse": Column(1, {"engine": "numpy", "task": "simulate"}),
    }
    note = "Scalar loops in Python, and Algorithm 1 in the `numpy-dense` and `numpy` engines. The theory is Theorem 1."
    note += " We add 2,000 items to fit the scalar loops."
    run_table(session, "table1", "Table 1: one simulation", columns, (100, 300), note, sorted([2_000, *SIZES]))
