"""Table 5: run time of a batch of simulations."""

from ..harness.cells import Session
from ..harness.timing_table import BATCH_NOTE, batch_columns, run_table


def run(session: Session) -> None:
    run_table(session, "table5", "Table 5: a batch of simulations", batch_columns("simulate"), (300,), BATCH_NOTE)
