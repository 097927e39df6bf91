"""Sheets of xlsx and xls workbooks, with cells as a user sees them: 007 and 5% stay what they look like."""

import io
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ... import limits
from ...errors import Findings, InputError, Source, some
from ...notices import Remedy, one_of
from ..columns.headers import TABLES, is_among
from .files import read_bytes

SUFFIXES = (".xlsx", ".xlsm", ".xls")
_FORMULA = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>\s*<(?:\w+:)?f[ >/](.*?)</(?:\w+:)?c>", re.DOTALL)
_RESULT = re.compile(rb"<(?:\w+:)?v>([^<]*)<")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')
# Kinds of record:
_XLS_FORMULA = 0x0006
_XLS_SHEET = 0x0809
_XLS_CALCULATED = 0x01C1
_XLS_NO_RESULT = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")  # what programs that do not calculate write: 0, or no text
_NEAR_COLUMNS = 256  # among these, an empty column keeps its place, so that positions stay as a user counts them
Rows = list[list[Any]]


class Sheet(NamedTuple):
    rows: Rows
    merged: list[tuple[int, int, int]]  # first row, end row and first column, from 0
    hidden_rows: list[int]  # from 1

    def filled_rows(self) -> Rows:
        for first, end, column in self.merged:
            if first < len(self.rows) and column < len(self.rows[first]):
                for row in self.rows[first + 1 : end]:
                    row.extend([None] * (column + 1 - len(row)))
                    row[column] = self.rows[first][column]
        return self.rows


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        data = read_bytes(path)
        self.hidden: list[str] = []
        open_sheets = self._open_xlsx if data.startswith(b"PK") else self._open_xls  # an xlsx file is a zip archive
        self._sheets: dict[str, Callable[[], Sheet]] = self._guarded(lambda: open_sheets(data))

    @property
    def names(self) -> list[str]:
        return list(self._sheets)

    def sheet(self, name: str) -> Sheet:
        return self._guarded(self._sheets[name])

    def _refuse_formula(self, sheet: str, cell: str) -> None:
        raise InputError(
            f"{self.path} [{sheet}], cell {cell}: the formula has no saved result. "
            "Open the workbook in your spreadsheet program and save it."
        )

    def _guarded(self, action: Callable[[], Any]) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):
                return action()
        except InputError:
            raise
        except Exception as error:  # the libraries raise many kinds for a damaged file
            raise InputError(
                f"{self.path}: this is not a readable workbook ({type(error).__name__}). "
                "Open it in your spreadsheet program and save it as xlsx, without a password."
            ) from None

    def _open_xlsx(self, data: bytes) -> dict[str, Callable[[], Sheet]]:
        import openpyxl

        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
            raise InputError(f"{self.path}: unpacked, it is over {limits.FILE_BYTES >> 30} GiB. Use CSV files.")

        # A program that does not calculate asks for that on loading, and may write 0 for every result.
        settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        placeholders = (b"", b"0") if re.search(rb'fullCalcOnLoad="(1|true)"', settings) else ()

        def read(sheet: Any) -> Sheet:
            xml = archive.read(sheet._worksheet_path)
            results = [(cell, b"".join(_RESULT.findall(rest))) for cell, rest in _FORMULA.findall(xml)]
            never_calculated = all(result in placeholders for _, result in results)
            for cell, result in results:
                if never_calculated or (not result and b't="str"' not in cell):
                    self._refuse_formula(sheet.title, b"".join(re.findall(rb'\br="(\w+)"', cell)).decode())
            if b'<row r="0"' in xml:  # SAP numbers rows so, and the quick reader would skip that one
                sheet = openpyxl.load_workbook(io.BytesIO(data), data_only=True)[sheet.title]
            else:
                sheet.reset_dimensions()  # some exports state a wrong size
            rows, columns = _compact(sheet.iter_rows())
            boxes = [openpyxl.utils.range_boundaries(area.decode()) for area in _MERGED.findall(xml)]
            merged = [
                (top - 1, bottom, columns.index(left - 1)) for left, top, _, bottom in boxes if left - 1 in columns
            ]
            return Sheet(rows, merged, [int(row) for row in _HIDDEN_ROW.findall(xml)])

        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self.hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
        return {sheet.title: _later(read, sheet) for sheet in book.worksheets}

    def _open_xls(self, data: bytes) -> dict[str, Callable[[], Sheet]]:
        import xlrd

        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

        def value(cell: Any) -> Any:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code[cell.value]
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _shown(cell.value, style and style.format_str)

        def read(sheet: Any) -> Sheet:
            cell = uncomputed.get(sheet.number)
            if cell:
                self._refuse_formula(sheet.name, xlrd.cellname(*cell))
            rows = [[value(cell) for cell in row] for row in sheet.get_rows()]
            hidden = [row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden]
            return Sheet(rows, [(top, end, left) for top, end, left, _ in sheet.merged_cells], hidden)

        uncomputed = _uncomputed_in_xls(data)
        self.hidden = [sheet.name for sheet in book.sheets() if sheet.visibility]
        return {sheet.name: _later(read, sheet) for sheet in book.sheets()}


def _compact(sheet: Iterable[Sequence[Any]]) -> tuple[Rows, list[int]]:
    """The rows up to the last value, and the columns that they hold.

    A colour or a stray note in a far corner would otherwise make every row that long.
    """

    def values_of(row: Sequence[Any]) -> dict[int, object]:
        return {k: _shown(cell.value, cell.number_format) for k, cell in enumerate(row) if cell.value is not None}

    filled = [values_of(row) for row in sheet]
    while filled and not filled[-1]:
        filled.pop()
    used = sorted(set().union(*filled))
    near_width = max((k + 1 for k in used if k < _NEAR_COLUMNS), default=0)
    far_columns = [k for k in used if k >= near_width]
    columns = [*range(near_width), *far_columns]
    rows = [list(map(row.get, columns)) if row else [] for row in filled]
    return rows, columns


def _has_values(sheet: Sheet) -> bool:
    return any(cell not in (None, "") for row in sheet.rows for cell in row)


def _uncomputed_in_xls(data: bytes) -> dict[int, tuple[int, int]]:
    """By sheet, the first formula's row and column, if no formula of the workbook was ever calculated."""
    from xlrd import compdoc

    if data.startswith(compdoc.SIGNATURE):
        data = compdoc.CompDoc(data, logfile=io.StringIO()).get_named_stream("Workbook") or b""
    found: dict[int, tuple[int, int]] = {}
    sheet = -2  # the records of the whole workbook come first
    at = 0
    while at + 4 <= len(data):
        kind, size = struct.unpack_from("<HH", data, at)
        if kind == _XLS_CALCULATED or (kind == _XLS_FORMULA and data[at + 10 : at + 18] not in _XLS_NO_RESULT):
            return {}
        if kind == _XLS_FORMULA:
            found.setdefault(sheet, struct.unpack_from("<HH", data, at + 4))
        sheet = sheet + (kind == _XLS_SHEET)
        at = at + 4 + size
    return found


def _later(read: Callable[[Any], Sheet], sheet: Any) -> Callable[[], Sheet]:
    return lambda: read(sheet)


class Percent(float):
    """A number shown with a percent sign: its value is a share already, whatever the header says."""


def _shown(value: Any, number_format: str | None) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool) and number_format:
        if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
            return Percent(value)
        if len(number_format) > 1 and not number_format.strip("0") and value >= 0 and value == int(value):
            return str(int(value)).zfill(len(number_format))
    return value


class Sheets:
    """`chosen` are the values of `--sheet`: TABLE=NAME, or a NAME for whichever workbook has it."""

    def __init__(self, chosen: Sequence[str], findings: Findings) -> None:
        parts = {choice: choice.partition("=") for choice in chosen}
        self._chosen = {
            c: (table, name) if table in TABLES and name else ("", c) for c, (table, _, name) in parts.items()
        }
        self.unused = set(chosen)
        self._findings = findings
        self._books = dict[Path, Workbook]()
        self._shared: dict[str, str] = {}

    def names(self, path: Path) -> list[str]:
        if path not in self._books:
            self._books[path] = Workbook(path)
        return self._books[path].names

    def share(self, table: str, other: str) -> None:
        """The `other` table is on the same sheet as `table`."""
        self._shared[other] = table

    def find(self, path: Path, table: str) -> str | None:
        """The sheet that was chosen for this table, or is named after it."""
        table = self._shared.get(table, table)
        return self._by_choice(path, table) or next((n for n in self.names(path) if is_among(n, [table])), None)

    def rows(self, path: Path, table: str) -> tuple[str, Rows]:
        """The table's place, for messages, and its cells."""
        named = self.find(path, table) or self._by_choice(path, "")
        book = self._books[path]
        visible = [name for name in book.names if name not in book.hidden] or book.names
        sheets = {name: book.sheet(name) for name in ([named] if named else visible)}
        filled = [name for name, sheet in sheets.items() if _has_values(sheet)]
        if len(filled) > 1:
            answers = one_of("sheet", *(f"{table}={name}" for name in filled[:9]))
            raise InputError(Source(str(path), kind=table).question(None, "it has several sheets.", answers))
        name = (filled or list(sheets))[0]
        place = f"{path} [{name}]"
        sheet = sheets[name]
        if name in book.hidden:
            self._findings.notice(f"{place}: this sheet is hidden, and is read all the same.")
        elif book.hidden and not named:
            self._findings.notice(f"{path}: hidden sheets are not read ({some(book.hidden)}).")
        if sheet.hidden_rows:
            self._findings.notice(
                f"{place}: hidden rows are read too ({some(sheet.hidden_rows)}).",
                remedy=Remedy("where", "Filter them by a column"),
            )
        if sheet.merged:
            self._findings.notice(f"{place}: a merged cell counts for each of its rows, in its first column.")
        return place, sheet.filled_rows()

    def _by_choice(self, path: Path, table: str) -> str | None:
        for choice, (scope, wanted) in self._chosen.items():
            if scope != table:
                continue
            found = [name for name in self.names(path) if is_among(name, [wanted])]
            if found:
                self.unused.discard(choice)
                return found[0]
        return None
