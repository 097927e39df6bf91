"""Sheets of xlsx and xls workbooks, with cells as a user sees them: 007 and 5% stay what they look like."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError
from .files import read_bytes

SUFFIXES = (".xlsx", ".xlsm", ".xls")
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[ >][^<]*</f>(?:<v ?/>|<v></v>)?</c>')
Rows = list[list[Any]]


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path, data = path, read_bytes(path)
        self._sheets: dict[str, Callable[[], Rows]] = self._guarded(
            lambda: self._open_xlsx(data) if data.startswith(b"PK") else self._open_xls(data)
        )

    @property
    def names(self) -> list[str]:
        return list(self._sheets)

    def rows(self, name: str) -> Rows:
        return self._guarded(self._sheets[name])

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

    def _open_xlsx(self, data: bytes) -> dict[str, Callable[[], Rows]]:
        import openpyxl

        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
            raise InputError(f"{self.path}: unpacked, it is over {limits.FILE_BYTES >> 30} GiB. Use CSV files.")

        def read(sheet: Any) -> Rows:
            if formula := _UNCOMPUTED.search(archive.read(sheet._worksheet_path)):
                raise InputError(
                    f"{self.path} [{sheet.title}], cell {formula[1].decode()}: the formula has no saved result. "
                    "Open the workbook in your spreadsheet program and save it."
                )
            sheet.reset_dimensions()  # some exports state a wrong size
            return [[_shown(cell.value, cell.number_format) for cell in row] for row in sheet.iter_rows()]

        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return {sheet.title: _later(read, sheet) for sheet in book.worksheets}

    def _open_xls(self, data: bytes) -> dict[str, Callable[[], Rows]]:
        import xlrd

        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

        def value(cell: Any) -> Any:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code[cell.value]
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _shown(cell.value, style and style.format_str)

        def read(sheet: Any) -> Rows:
            return [[value(cell) for cell in row] for row in sheet.get_rows()]

        return {sheet.name: _later(read, sheet) for sheet in book.sheets()}


def _later(read: Callable[[Any], Rows], sheet: Any) -> Callable[[], Rows]:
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
