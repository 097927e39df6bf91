"""Table 4: run time of one gradient in TensorFlow."""

from ..harness.cells import Session
from ..harness.timing_table import run_table, tensorflow_columns


def run(session: Session) -> None:
    note = "Dense, sparse and XLA are the engines `tf-dense`, `tf-sparse` and `tf`. Each cell checks its device."
    run_table(session, "table4", "Table 4: one gradient in TensorFlow", tensorflow_columns("gradient"), (300,), note)
