"""Leaves out the rows of an export that are no data: units, totals, headings, footers and further tables."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import Findings, Source, counted
from ...notices import answer
from ...table import as_text
from ..formats.grid import Grid, Score, texts_of
from ..formats.numbers import numbers_in
from .advice import NUMBER, holds_ids
from .headers import KNOWN, is_number, recognize

_MOST_GAPS = 500  # after which another table is looked for
_TITLES = 2  # rows between a gap and a header
_SAME = 0.8  # of the lines of two sections
_KEYS = ("item", "parent", "component", "level", "date", "period", "year", "month")
_CASES = (str.lower, str.upper, str.title, str.capitalize)
_TOTALS = [case(word) + end for word in KNOWN["totals"] for case in _CASES for end in ("", ":")]
_TAIL = 200  # rows in which a footer is looked for


def without_blank_rows(grid: Grid) -> tuple[Grid, pd.Index]:
    """Also without the header where it is repeated, as in paged exports; and those rows' numbers."""
    blank, header = np.ones((2, len(grid.cells)), dtype=bool)
    for position, name in enumerate(grid.headers):
        if (blank | header).any():
            text = as_text(grid.cells[position])
            blank = blank & (text == "").to_numpy()
            header = header & (text == name).to_numpy()
    blank_rows = grid.cells.index[blank]
    headers = grid.cells.index[header & ~blank]
    return grid.without(blank_rows, "blank").without(headers, "header"), headers


def data_rows(grid: Grid, columns: Mapping[str, int], ids: pd.Index, findings: Findings) -> Grid:
    """`ids` are the items, once they are known: a row that names one is data."""
    keys = [k for field, k in columns.items() if field in _KEYS]
    numbers = [k for field, k in columns.items() if is_number(field)]
    if not keys or len(grid.cells) < 2:
        return grid

    def leave_out(grid: Grid, rows: pd.Index, what: str, reason: str) -> Grid:
        if len(rows):
            findings.notice(f"{grid.name}: left out {counted(len(rows), 'row')} from row {rows[0]} on, as {what}.")
        return grid.without(rows, reason)

    units = _units_row(grid, keys, numbers, ids)
    if units is not None:
        grid = leave_out(replace(grid, headers=units), grid.cells.index[:1], "the units of the columns", "of units")
    grid = leave_out(grid, _footer(grid, keys, numbers, ids), "a footer", "of a footer")
    grid = leave_out(grid, _totals(grid, keys, ids), "totals", "of totals")
    grid = leave_out(grid, _subtotals(grid, columns, ids), "subtotals", "of totals")
    grid = leave_out(grid, _headings(grid, keys, numbers, ids), "headings", "of headings")
    if numbers and len(columns) < len(grid.headers):
        grid = leave_out(
            grid, _blank_in(grid, list(columns.values())), "they only continue the row above", "continuing another"
        )
    return grid


def _text(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.apply(as_text)


def _names_an_item(text: pd.DataFrame, ids: pd.Index) -> pd.Series:
    return text.apply(lambda column: ids.get_indexer(column) >= 0).any(axis=1)


def _has_number(text: pd.DataFrame) -> pd.Series:
    return text.apply(lambda column: column.str.fullmatch(NUMBER)).any(axis=1)


def _units_row(grid: Grid, keys: list[int], numbers: list[int], ids: pd.Index) -> list[str] | None:
    """The headers with their units, if the first row has words where the others have numbers."""
    top = _text(grid.cells[:2])
    row = top.iloc[0]
    above_numbers = row[numbers]
    units = above_numbers[(above_numbers != "") & ~above_numbers.str.contains(r"\d")]
    if not len(units) or row.str.fullmatch(NUMBER).any():
        return None
    has_no_key = (row[keys] == "").all() or row[keys].str.fullmatch(r"\W.*|(?i:units?|text|id)").all()
    if not has_no_key and len(units) == 1:
        return None
    if _names_an_item(top[keys], ids).iloc[0]:
        return None
    headers = list(grid.headers)
    for position, unit in zip(units.index, units, strict=True):
        headers[position] = f"{grid.headers[position]} ({unit.strip('[]()')})"
    return headers


def _footer(grid: Grid, keys: list[int], numbers: list[int], ids: pd.Index) -> pd.Index:
    """Last rows without an item or a number: all after a blank row, or else those that are one remark each."""
    tail = _text(grid.cells[-_TAIL:])
    filled = (tail != "").sum(axis=1)
    is_data = _names_an_item(tail[keys], ids) | (_has_number(tail[numbers or list(tail)]) & (filled > 1))
    if not is_data.any():
        return tail.index[:0]
    after = tail.index[tail.index > is_data[is_data].index[-1]]
    skipped = np.diff(after, prepend=is_data[is_data].index[-1]) > 1
    # A row with an id and other cells may be an item whose numbers are missing or mistyped, and is reported.
    titled = np.logical_or.accumulate(skipped & (filled[after] <= 2).to_numpy())
    remark = (filled[after] == 1) & tail.apply(lambda column: column.str.contains(r"\w\W* ")).any(axis=1)[after]
    return after[titled | np.logical_and.accumulate(remark.to_numpy(bool)[::-1])[::-1]]


def _totals(grid: Grid, keys: list[int], ids: pd.Index) -> pd.Index:
    """Rows that say so, and a last row without an id in which a number is the sum of its column."""
    cells = grid.cells
    marked = np.zeros(len(grid.cells), dtype=bool)
    for position in {0, *keys}:
        text = as_text(cells[position])
        said = text.isin(_TOTALS).to_numpy(bool, copy=True)
        said[said] = ids.get_indexer(text[said]) < 0
        marked |= said
    if not len(ids):  # among the items themselves, one may be called so
        marked[:-1] &= marked[:-1].sum() > 1
    last = _text(cells[-1:]).iloc[0]
    if (last[keys] == "").all():
        values = cells[last.index[last != ""]].apply(numbers_in)
        marked[-1] |= len(cells) > 2 and bool(np.isclose(values[:-1].sum(), values.iloc[-1], rtol=1e-4).any())
    return cells.index[marked]


def _subtotals(grid: Grid, columns: Mapping[str, int], ids: pd.Index) -> pd.Index:
    """Rows without an item or a date, whose quantity is the sum of the rows since the last such rows, or of all.

    Where units differ, there is one for each unit.
    """
    dates = [columns[name] for name in ("date", "period") if name in columns]
    if "item" not in columns or "quantity" not in columns or not len(ids) or grid.kind == "bom":
        return grid.cells.index[:0]
    is_bare = ~as_text(grid.cells[columns["item"]]).isin(ids) & grid.cells.index.isin(_blank_in(grid, dates))
    if not is_bare.any():
        return grid.cells.index[:0]
    quantity = numbers_in(grid.cells[columns["quantity"]])
    of_lines = quantity.mask(is_bare, 0).fillna(0)
    section = (is_bare.shift(fill_value=False) & ~is_bare).cumsum()
    unit = as_text(grid.cells[columns["unit"]]) if "unit" in columns else section * 0
    sums = [of_lines.groupby(keys).cumsum() for keys in ([section], [section, unit], [unit], [section * 0])]
    is_a_sum = np.any([np.isclose(quantity, total, rtol=1e-6) for total in sums], axis=0)
    has_an_id = as_text(grid.cells[columns["item"]]).str.fullmatch(r"\S+") & (not dates)  # it may be an unknown item
    return grid.cells.index[is_bare & is_a_sum & ~has_an_id]


def with_items_from_headings(
    grid: Grid, columns: dict[str, int], ids: pd.Index, findings: Findings
) -> tuple[Grid, dict[str, int]]:
    """Reports that are grouped by item name it in a heading, which holds for the rows beneath, up to their total."""
    has_lines = "quantity" in columns and grid.kind not in ("items", "join", "bom")
    if not has_lines or not len(ids) or ("item" in columns and holds_ids(grid.cells[columns["item"]], ids)):
        return grid, columns
    bare = _text(grid.cells.loc[_blank_in(grid, [columns["quantity"]])])
    if not len(bare):
        return grid, columns
    headings = bare.agg(" ".join, axis=1).str.strip()
    words = headings.str.split(r"[\s:()\[\]]+", regex=True).explode()
    named = headings.where(headings.isin(ids)).fillna(words[words.isin(ids)].groupby(level=0).first())
    if named.isna().all():
        return grid, columns
    item = named.fillna("").reindex(grid.cells.index).ffill().fillna("")
    first_cell = as_text(grid.cells[0]).str.lower()
    totals = grid.cells.index[first_cell.str.match("|".join(KNOWN["totals"]))].difference(bare.index)
    findings.notice(f"{grid.name}: each row is for the item that the heading above it names.")
    position = len(grid.headers)
    grid = replace(grid, headers=[*grid.headers, "heading"], cells=grid.cells.join(item.rename(position)))
    return grid.without(bare.index, "of headings").without(totals, "of totals"), columns | {"item": position}


def _headings(grid: Grid, keys: list[int], numbers: list[int], ids: pd.Index) -> pd.Index:
    """Rows of one cell of words, which is not in a column of ids, or else names no item and follows a blank
    row or stands in a parts list."""
    after_blank = grid.cells.index[1:][np.diff(grid.cells.index) > 1] if len(grid.headers) > 2 else []
    unnamed = _blank_in(grid, keys)
    if grid.kind == "bom" and numbers and len(ids):
        without_numbers = _blank_in(grid, numbers)
        if 2 * len(without_numbers) < len(grid.cells):
            unnamed = unnamed.union(without_numbers)
    rows = unnamed.union(after_blank)
    if not len(rows):
        return unnamed
    text = _text(grid.cells.loc[rows])
    alone = ((text != "").sum(axis=1) == 1) & ~_has_number(text) & ~_names_an_item(text, ids)
    return rows[alone & text.apply(lambda column: column.str.contains(r"^\D+$| ")).any(axis=1)]


def _blank_in(grid: Grid, positions: list[int]) -> pd.Index:
    cells = grid.cells
    for position in positions:
        cells = cells[as_text(cells[position]) == ""]
    return cells.index


def first_table(grid: Grid, repeats: pd.Index, score: Score, ids: pd.Index, findings: Findings) -> Grid:
    """Without another table beneath, which is asked about if it may be more of this one.

    `repeats` are the rows that repeat the header: what stands before the last of them is a page's heading.
    """
    numbers = grid.cells.index
    starts = np.flatnonzero(np.diff(numbers) > 1) + 1
    for start in starts[numbers[starts] > max(repeats, default=0)][:_MOST_GAPS]:
        rows = [texts_of(row) for row in grid.cells[start : start + _TITLES + 1].to_numpy()]
        beneath_titles = (row for row in rows if sum(map(bool, row)) > 1)  # a title has one cell
        header = next(beneath_titles, [""])
        only_words = not any(re.fullmatch(NUMBER, cell) for cell in header)
        if (only_words and score(header) >= 2) or header[0] == grid.headers[0] != "":
            break
    else:
        return grid
    rest = grid.cells[start:]
    first = int(numbers[start])
    if len(ids):
        names_items = any(holds_ids(rest[position][1:], ids) for position in rest)
    else:
        names_items = any(recognize(grid.kind, cell) == "item" for cell in header)
    if names_items:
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
    lines = pd.MultiIndex.from_arrays([as_text(grid.cells[k]) for k in keys])
    cut = repeats[0]
    before = set(lines[grid.cells.index < cut])
    after = set(lines[grid.cells.index > cut])
    if before and len(before & after) >= _SAME * len(before | after):
        answers = [
            answer("the first", rows=f"bom=1-{cut - 1}"),
            answer("the last", rows=f"bom={repeats[-1]}-"),
            answer("to add them up", rows="bom=1-"),
        ]
        text = "the header comes again, above the same parts. Choose one listing."
        cells = grid.cells[keys[-1]]
        findings.problem(Source(grid.name, kind="bom").question(None, text, answers, cut, cells))
