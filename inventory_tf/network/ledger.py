"""What became of each row of a file."""

from __future__ import annotations

from typing import Any

import numpy as np

USED, UNEXPLAINED = "used", "unexplained"


class Ledger:
    """Rows are numbered from 1. One that is neither used nor left out stays unexplained, which tests forbid.

    >>> ledger = Ledger(4)
    >>> ledger.leave_out([1], "header"), ledger.use([2, 3]), ledger.leave_out([3], "not valid")
    (None, None, None)
    >>> str(ledger)
    '4 rows = 1 used + 1 header + 1 not valid + 1 unexplained'
    """

    def __init__(self, rows: int) -> None:
        self._fates, self._names = np.zeros(rows, dtype=np.int16), [UNEXPLAINED, USED]

    def use(self, rows: Any) -> None:
        self.leave_out(rows, USED)

    def leave_out(self, rows: Any, reason: str) -> None:
        """A row keeps its first reason. A cell of a wide table, such as "7, under 'May'", stands for its row."""
        rows = np.asarray(rows)
        if rows.dtype.kind not in "iu":
            rows = np.array([int(str(row).partition(",")[0]) for row in rows], dtype=int)
        if len(rows):
            self._names += [reason] * (reason not in self._names)
            self._fates[rows[self._fates[rows - 1] <= 1] - 1] = self._names.index(reason)

    @property
    def counts(self) -> dict[str, int]:
        counts = dict(zip(self._names, np.bincount(self._fates, minlength=len(self._names)).tolist(), strict=True))
        return {name: counts[name] for name in (*self._names[1:], UNEXPLAINED) if counts[name] or name == USED}

    def __str__(self) -> str:
        return f"{len(self._fates):,} rows = " + " + ".join(f"{n:,} {name}" for name, n in self.counts.items())
