"""The one table reader: from a file to a table with our column names, numbers and units."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import Findings, InputError, Source, some
from ..network.columns import ITEM_COLUMNS
from ..network.table import Table, as_text
from . import workbook
from .delimited import read_delimited
from .files import read_bytes
from .grid import Grid, from_rows
from .headers import Matcher, says_percent, spelling, time_unit
from .numbers import parse_numbers
from .options import DAYS, ReadOptions

SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *workbook.SUFFIXES)
_NOT_NUMBERS = (
    *(name for name, column in ITEM_COLUMNS.items() if column.kind in ("text", "flag")),
    *("parent", "component", "level", "period", "date", "valid_from", "valid_to"),
)
_TIME_POWER = {name: column.time_power for name, column in ITEM_COLUMNS.items() if column.time_power}
_SHARES = (*(name for name, column in ITEM_COLUMNS.items() if column.kind == "share"), "scrap")


@dataclass
class TableReader:
    """Reads any number of tables under one set of options, and keeps what it learned."""

    options: ReadOptions = field(default_factory=ReadOptions)
    findings: Findings = field(default_factory=Findings)
    sources: list[Source] = field(default_factory=list)  # the columns matched in each table
    files: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.matcher = Matcher(self.options.columns, self.findings)
        self._workbooks: dict[Path, workbook.Workbook] = {}

    def sheet(self, path: Path, table: str) -> str | None:
        """The name of the workbook's sheet for this table, if it has one."""
        if path not in self._workbooks:
            self._workbooks[path] = workbook.Workbook(path)
        return next((name for name in self._workbooks[path].names if spelling(name) == table), None)

    def grid(self, path: Path, table: str) -> tuple[Grid, dict[str, int]]:
        """The cells without blank rows, and the position of each of our columns among them."""
        self.files.append(path)
        grid = self._read(path, table)
        blank, header = np.ones((2, len(grid.cells)), dtype=bool)
        for position, name in enumerate(grid.headers):
            if (blank | header).any():
                text = as_text(grid.cells[position])
                blank, header = blank & (text == "").to_numpy(), header & (text == name).to_numpy()
        grid = replace(grid, cells=grid.cells[~(blank | header)])  # paged exports repeat the header
        return grid, self.matcher.match(table, grid.headers, f"{grid.name}, row {grid.header_row}")

    def read(self, path: Path, table: str) -> Table:
        return self.table(*self.grid(path, table))

    def table(self, grid: Grid, columns: Mapping[str, int], *, list_unused: bool = True) -> Table:
        source = Source(grid.name, {name: grid.headers[position] for name, position in columns.items()})
        self.sources.append(source)
        unused = [
            header or f"column {k + 1}"
            for k, header in enumerate(grid.headers)
            if k not in columns.values() and (header or (as_text(grid.cells[k]) != "").any())
        ]
        if unused and list_unused:
            self.findings.notice(f"{grid.name}: columns not used: {some(unused, 30)}.")
        frame = pd.DataFrame({name: grid.cells[k] for name, k in columns.items()}, index=grid.cells.index)
        numeric = {name: frame[name] for name in columns if name not in _NOT_NUMBERS}
        parsed = parse_numbers(numeric, source, grid.delimiter, self.options.decimal, self.findings)
        for name, (values, percent) in parsed.items():
            if pd.api.types.is_float_dtype(values):  # otherwise it is about to be refused
                values = self._as_share(values, percent, name, source) if name in _SHARES else values
                values = self._per_period(values, name, source) if name in _TIME_POWER else values
            frame[name] = values
        return Table(frame, source, self.findings)

    def _read(self, path: Path, table: str) -> Grid:
        score = partial(self.matcher.score, table)
        if path.suffix.lower() == ".parquet":
            return _read_parquet(path)
        if path.suffix.lower() not in workbook.SUFFIXES:
            return read_delimited(path, score, self.options.encoding, self.findings)
        named, book = self.sheet(path, table), self._workbooks[path]
        sheets = {name: book.rows(name) for name in ([named] if named else book.names)}
        filled = [name for name, rows in sheets.items() if any(cell not in (None, "") for r in rows for cell in r)]
        if len(filled) > 1:
            raise InputError(f"{path}: it has the sheets {some(filled, 9)}. Name the one to read '{table}'.")
        name = (filled or list(sheets))[0]
        return from_rows(f"{path} [{name}]", sheets[name], score)

    def _per_period(self, values: pd.Series, name: str, source: Source) -> pd.Series:
        unit = time_unit(source.headers[name])
        if unit is None or (ratio := DAYS[unit] / self.options.days_per_period) == 1:
            return values
        self.findings.notice(
            f"{source.at(None, name)}: converted at {ratio:.4g} periods to the {unit}; "
            f"a period is {self.options.days_per_period:.4g} day(s) (--period)."
        )
        return values * ratio ** _TIME_POWER[name]

    def _as_share(self, values: pd.Series, percent: np.ndarray, name: str, source: Source) -> pd.Series:
        bare = (values > 0) & ~percent
        if name != "scrap":
            in_percent = bare & (values >= 50)
        elif self.options.scrap_unit:
            in_percent = bare & (self.options.scrap_unit == "percent")
        else:
            in_percent = bare & (says_percent(source.headers[name]) or bool((values[bare] >= 1).any()))
            if bare.any() and not in_percent.any():
                self.findings.problem(
                    f"{source.at(bare.idxmax(), name)}: {values[bare.idxmax()]:g} could be a percentage or a "
                    "fraction. Pass --scrap-unit percent or --scrap-unit fraction."
                )
        if in_percent.any():
            self.findings.notice(f"{source.at(None, name)}: read as percentages.")
        return values.mask(in_percent, values / 100)


def _read_parquet(path: Path) -> Grid:
    data = read_bytes(path)
    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (ValueError, OSError, TypeError, NotImplementedError):
        raise InputError(f"{path}: this is not a readable Parquet file. Export it again.") from None
    frame = frame.reset_index(drop=frame.index.names == [None])
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Grid(str(path), [str(name).strip() for name in frame.columns], cells, header_row=0)
