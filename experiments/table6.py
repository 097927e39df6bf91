"""Table 6: run time of a batch of gradients."""

from .harness.cells import Session
from .harness.timing_table import batch_columns, run_table


def run(session: Session) -> None:
    note = "The `numba` engine. The paper gives each replication a core; here eight share the vector lanes of one."
    run_table(session, "table6", "Table 6: a batch of gradients", batch_columns("gradient"), (300,), note)
