"""Table 2: run time of one gradient, by IPA and by hand-written BP."""

from ..harness.cells import Session
from ..harness.timing_table import SIZES, Column, run_table


def run(session: Session) -> None:
    columns = {
        "IPA-dense": Column(3, {"engine": "numpy-dense", "task": "ipa"}),
        "IPA-sparse": Column(2, {"engine": "numpy", "task": "ipa"}),
        "BP-dense": Column(2, {"engine": "numpy-dense", "task": "gradient"}),
        "BP-sparse": Column(1, {"engine": "numpy", "task": "gradient"}),
    }
    note = "The `numpy-dense` and `numpy` engines. The theory is Theorems 2 and 3. We add 2,000 items to fit dense IPA."
    run_table(session, "table2", "Table 2: one gradient, by hand", columns, (100, 300), note, sorted([2_000, *SIZES]))
