"""Table 12: the Kodak network with a shared part."""

from ..harness.cells import Session
from ..harness.side_by_side import kodak_table


def run(session: Session) -> None:
    note = "As in the paper, GS ignores the link from D to J. The GS heuristic is `--method gs` on the whole network."
    kodak_table(session, "table12", "Table 12: Kodak with a shared part", "kodak-shared-part", note, gs_on="kodak")
