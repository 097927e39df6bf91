"""Section 6.3.3: the Kodak network with random lead times."""

from ..harness.cells import Session
from ..harness.side_by_side import kodak_table


def run(session: Session) -> None:
    note = "Orders that arrive in the same period add up here. See docs/paper.md for why the paper's costs are higher."
    kodak_table(session, "random-lead", "Section 6.3.3: random lead times", "kodak-random-lead", note)
