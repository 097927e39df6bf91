"""Table 3: run time of one simulation in TensorFlow."""

from ..harness.cells import Session
from ..harness.timing_table import run_table, tensorflow_columns


def run(session: Session) -> None:
    note = "Dense, sparse and XLA are the engines `tf-dense`, `tf-sparse` and `tf`. Each cell checks its device."
    run_table(
        session,
        "table3",
        "Table 3: one simulation in TensorFlow",
        tensorflow_columns("simulate"),
        (300,),
        note,
    )
