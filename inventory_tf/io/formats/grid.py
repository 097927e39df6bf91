"""A table as it lies in a file: a header row found among the first rows, and the cells under it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ...errors import InputError
from ...table import as_text, cell_text

HEAD = 60  # rows in which the header is looked for
Score = Callable[[Sequence[str]], int]  # how many of a row's cells are known headers


@dataclass(frozen=True)
class Grid:
    name: str  # for messages
    headers: list[str]
    cells: pd.DataFrame  # columns are numbered; the index is the row number that a spreadsheet would show
    delimiter: str = ""
    header_row: int = 1  # 0 if there is none
    kind: str = ""  # "items", "bom" and so on
    implied: Mapping[str, Any] = field(default_factory=dict)  # the options that go with a known layout
    picked: Any = True  # which rows of a BOM pass `--where`
    above: Sequence[Sequence[Any]] = ()  # the rows before the header
    row_report: Any = None

    def without(self, rows: pd.Index, reason: str) -> Grid:
        self.row_report.leave_out(rows, reason)
        return replace(self, cells=self.cells.drop(index=rows)) if len(rows) else self

    def without_header(self) -> Grid:
        """With columns named by their position. The header is data, and so are rows above it that are no titles."""
        rows = {}
        for number, row in enumerate([*self.above, self.headers], 1):
            texts = texts_of(row)
            is_title = sum(map(bool, texts)) <= 1
            if number == self.header_row or not is_title:
                rows[number] = texts
        width = range(len(self.headers))
        first = pd.DataFrame(list(rows.values()), list(rows), dtype=object).reindex(columns=width)
        headers = [f"#{k + 1}" for k in range(len(self.headers))]
        return replace(self, headers=headers, cells=pd.concat([first, self.cells.astype(object)]), header_row=0)


def find_header(rows: Sequence[Sequence[Any]], score: Score) -> tuple[tuple[int, int], int]:
    """The rank and position of the likeliest header: most known names, then most cells, then first."""
    texts = [texts_of(row) for row in rows[:HEAD]]
    ranks = [_rank(row, score) for row in texts] or [(-1, 0)]
    return max(ranks), ranks.index(max(ranks))


def _rank(row: list[str], score: Score) -> tuple[int, int]:
    """How much a row looks like the header: first by the headers that are known, and then by its filled cells."""
    if not any(row):
        return -1, 0
    known = score(row)
    cells = sum(map(bool, row))
    has_decimals = any(re.fullmatch(r"\d{1,3}\.\d+", cell) for cell in row)
    if known == 1 and has_decimals and not score(row[:1]):
        known = 0  # data, with a cell such as "Unit"
    only_first_is_blank = not row[0] and all(re.search(r"[^\W\d]", cell) for cell in row[1:])
    if only_first_is_blank and cells > 1:  # it stands over row numbers
        cells += 1
    return known, cells


def texts_of(row: Sequence[object]) -> list[str]:
    return [_text_of(cell) for cell in row]


def _text_of(cell: Any) -> str:
    return "" if pd.isna(cell) else cell_text(cell).strip().strip("\ufeff")


def from_rows(name: str, rows: Sequence[Sequence[Any]], score: Score, delimiter: str = "") -> Grid:
    (known, _), at = find_header(rows, score)
    if known < 0:
        raise InputError(f"{name}: it is empty. Fill it in; `inventory-tf init` writes a template.")
    headers = texts_of(rows[at])
    width = max(map(len, rows[at:]))

    def padded(row: Sequence[object]) -> Sequence[object]:
        missing = width - len(row)
        return [*row, *[None] * missing] if missing else row

    body = [padded(row) for row in rows[at + 1 :]]
    cells = pd.DataFrame(body, pd.RangeIndex(at + 2, len(rows) + 1), range(width), dtype=object)
    if delimiter:
        cells = cells.astype("str")
        for column in cells.columns[len(headers) :]:
            extra = cells.index[as_text(cells[column]) != ""]
            if len(extra):
                raise InputError(
                    f"{name}, row {extra[0]}, column {column + 1}: the row has more cells than the header. "
                    f"Put quotes around any cell that contains {delimiter!r}."
                )
    return Grid(name, headers + [""] * (cells.shape[1] - len(headers)), cells, delimiter, at + 1, above=rows[:at])
