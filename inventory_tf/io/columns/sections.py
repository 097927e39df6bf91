"""A file that holds more than one table."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...errors import Findings, Source, counted
from ...network.table import as_text
from ...notices import answer
from ..formats.grid import Grid, Score, texts_of
from .advice import NUMBER, holds_ids
from .headers import recognize

_MOST_GAPS = 500  # after which another table is looked for
_TITLES = 2  # rows between a gap and a header
_SAME = 0.8  # of the lines of two sections


def first_table(grid: Grid, repeats: pd.Index, score: Score, ids: pd.Index, findings: Findings) -> Grid:
    """Without another table beneath, which is asked about if it may be more of this one.

    `repeats` are the rows that repeat the header: what stands before the last of them is a page's heading.
    """
    numbers = grid.cells.index
    starts = np.flatnonzero(np.diff(numbers) > 1) + 1
    for start in starts[numbers[starts] > max(repeats, default=0)][:_MOST_GAPS]:
        rows = [texts_of(row) for row in grid.cells[start : start + _TITLES + 1].to_numpy()]
        header = next((row for row in rows if sum(map(bool, row)) > 1), [""])
        only_words = not any(re.fullmatch(NUMBER, cell) for cell in header)
        if (only_words and score(header) >= 2) or header[0] == grid.headers[0] != "":
            break
    else:
        return grid
    rest, first = grid.cells[start:], int(numbers[start])
    has_ids = any(recognize(grid.kind, cell) == "item" for cell in header)
    if any(holds_ids(rest[k][1:], ids) for k in rest) if len(ids) else has_ids:
        text = "another table starts here, under other headers. If it belongs to the first, move its rows there."
        answers = [answer("to leave it out", rows=f"{grid.kind}=1-{first - 1}")]
        findings.problem(Source(grid.name, kind=grid.kind).question(None, text, answers, first, header))
    findings.notice(f"{grid.name}: left out {counted(len(rest), 'row')} from row {first} on, as another table.")
    return grid.without(rest.index, "of another table")


def ask_about_repeated_bom(grid: Grid, repeats: pd.Index, columns: Mapping[str, int], findings: Findings) -> None:
    """Pages list other lines under the same header. Two views of one BOM list the same, and must not be added up."""
    keys = [columns[name] for name in ("parent", "component") if name in columns]
    if not len(repeats) or not keys or "level" in columns:
        return
    lines, cut = pd.MultiIndex.from_arrays([as_text(grid.cells[k]) for k in keys]), repeats[0]
    before, after = set(lines[grid.cells.index < cut]), set(lines[grid.cells.index > cut])
    if before and len(before & after) >= _SAME * len(before | after):
        answers = [
            answer("the first", rows=f"bom=1-{cut - 1}"),
            answer("the last", rows=f"bom={repeats[-1]}-"),
            answer("to add them up", rows="bom=1-"),
        ]
        text, cells = "the header comes again, above the same parts. Choose one listing.", grid.cells[keys[-1]]
        findings.problem(Source(grid.name, kind="bom").question(None, text, answers, cut, cells))
