"""Table 6: run time of a batch of gradients."""

from ..harness.cells import Session
from ..harness.timing_table import BATCH_NOTE, batch_columns, run_table


def run(session: Session) -> None:
    run_table(session, "table6", "Table 6: a batch of gradients", batch_columns("gradient"), (300,), BATCH_NOTE)
