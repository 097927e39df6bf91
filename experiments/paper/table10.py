"""Table 10: the Kodak network."""

from ..harness.cells import Session
from ..harness.side_by_side import kodak_table


def run(session: Session) -> None:
    kodak_table(session, "table10", "Table 10: the Kodak network", "kodak", "")
