"""The one table reader: from a file to a table with our column names, numbers and units."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import Findings, InputError, Source, counted, some
from ...notices import Remedy, answer, one_of
from ...options.reading import STATE, ReadOptions
from ...periods import DAYS
from ...table import NO, YES, RowReport, Table, as_text
from ..columns.advice import (
    ID_FIELDS,
    NUMBER,
    ask_about_ids,
    bare_ids,
    candidates,
    likely_headers,
)
from ..columns.headers import DECLARED, is_number, says, says_percent, time_unit
from ..columns.matching import Matcher
from ..columns.picking import Picker
from ..columns.shapes import (
    ask_about_repeated_bom,
    data_rows,
    first_table,
    with_items_from_headings,
    without_blank_rows,
)
from ..columns.statuses import Statuses
from ..columns.unknown import unknown_columns
from ..erp.systems import layout_of
from ..formats import workbook
from ..formats.delimited import read_delimited
from ..formats.durations import days_in
from ..formats.files import read_bytes
from ..formats.grid import HEAD, Grid, from_rows
from ..formats.numbers import CURRENCY, parse_numbers
from ..formats.workbook import Sheets
from .tally import Tally

SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *workbook.SUFFIXES)
_TIME_POWER = {name: column.time_power for name, column in DECLARED.items() if column.time_power}
_SHARES = (*(name for name, column in DECLARED.items() if column.kind == "share"), "scrap", "loss")
_LEAD_TIMES = {"lead_time", "purchase_time", "production_time"}
_HOURS = r"(?i)(?<!per[ _])(?<!/)(?<![a-z])(?:h|hrs?|hours?)(?![a-z])"
_SECONDS_AN_HOUR = 3600
_SECONDS_A_DAY = 86_400


def _other_columns(grid: Grid, used: set[int]) -> dict[str, pd.Series]:
    """By header. One without a header of its own goes by its position, such as "#4", unless it is empty too."""
    others = {}
    for position, header in enumerate(grid.headers):
        if position in used:
            continue
        cells = grid.cells[position]
        if header and header not in grid.headers[:position]:
            others[header] = cells
        elif header or (as_text(cells) != "").any():
            others[f"#{position + 1}"] = cells
    return others


@dataclass
class TableReader:
    """Reads any number of tables under one set of options, and keeps what it learned."""

    options: ReadOptions = field(default_factory=ReadOptions)
    findings: Findings = field(default_factory=Findings)
    sources: list[Source] = field(default_factory=list)  # the columns matched in each table
    files: list[Path] = field(default_factory=list)
    ids: pd.Index = field(default_factory=lambda: pd.Index([], dtype="str"))  # of the items, once they are read
    items: Table | None = None  # likewise, with what a joined table and the BOM have told of them
    heads: list[tuple[Grid, dict[str, int]]] = field(default_factory=list)  # each table's first rows, and its columns
    flags: dict[str, Any] = field(default_factory=dict)  # see `Plan`
    stored_options: set[str] = field(default_factory=set)  # those that come from inventory.toml
    tallies: list[Tally] = field(default_factory=list)  # of the tables of today's state
    decimal_marks: dict[str, set[str]] = field(default_factory=dict)  # that the files have shown, by delimiter
    reads_state: bool = False  # whether stock and open orders will follow

    def __post_init__(self) -> None:
        self.matcher = Matcher(self.options.columns, self.options.ignore, self.findings)
        self.picker = Picker(self.options.where, self.options.prefer, self.findings)
        self.statuses = Statuses(self.options.status)
        self.sheets = Sheets(self.options.sheet, self.findings)

    def grid(self, path: Path, table: str) -> tuple[Grid, dict[str, int]]:
        """The rows that are data, and the position of each of our columns among the cells."""
        self.files.append(path)
        grid, repeats = self._rows(path, table)
        columns = self.matcher.match(table, grid, self.ids)
        self.heads.append((replace(grid, cells=grid.cells.head(HEAD).copy()), dict(columns)))
        if (
            not columns
            and table not in ("demand", "forecast", "in_stock")
            and any(re.fullmatch(NUMBER, h) for h in grid.headers)
        ):
            self._refuse_missing_header(grid.without_header(), table)
        layout = layout_of(table, grid.headers)
        if layout.name:
            self.findings.notice(f"{grid.name}: read as {layout.name}.")
        grid, columns = with_items_from_headings(grid, columns, self.ids, self.findings)
        grid = data_rows(replace(grid, implied=layout.options), columns, self.ids, self.findings)
        if table == "bom":
            ask_about_repeated_bom(grid, repeats, columns, self.findings)
        picked = self.picker.pick(table, grid, columns)
        # A BOM line that is left out still says which parent the lines below it have.
        return replace(grid, picked=picked) if table == "bom" else replace(grid, cells=grid.cells[picked]), columns

    @property
    def currency(self) -> str | None:
        """As the costs name it: in a currency column, in their cells or in their header."""
        for grid, columns in self.heads:
            for name in ("currency", "unit_cost", "holding_cost"):
                texts = [*as_text(grid.cells[columns[name]]), grid.headers[columns[name]]] if name in columns else []
                found = re.search(r"\b[A-Z]{3}\b(?= )" if name == "currency" else CURRENCY, " ".join(texts))
                if found:
                    return found[0]
        return None

    def read(self, path: Path, table: str) -> Table:
        """A table that is read row by row."""
        found = self.table(*self.grid(path, table))
        found.source.row_report.use(found.frame.index)
        return found

    def require_columns_used(self) -> None:
        """A choice for a table of today's state may be idle: one inventory.toml serves all commands."""
        read = {source.kind for source in self.sources}
        idle_tables = set() if self.reads_state else set(STATE) - read
        idle_prefixes = tuple(table + mark for table in idle_tables for mark in ".=")

        def refuse(choice: object, reason: str) -> None:
            self.findings.problem(f"{choice}: {reason}. Check its spelling.")

        for table in self.options.row_ranges.keys() - read - idle_tables:
            refuse(f"--rows {table}=...", "no such table is read")
        for ours, theirs in sorted(self.matcher.unused):
            if not ours.startswith(idle_prefixes):
                refuse(f"--column {ours}={theirs}", "no table has that header")
        for condition in self.picker.unused:
            if condition.table not in idle_tables:
                refuse(condition, "no table that it applies to has that header")
        for header in sorted(self.matcher.never_ignored):
            if not header.startswith(idle_prefixes):
                refuse(f"--ignore {header}", "no table has that header")
        for sheet in sorted(self.sheets.unused):
            if not sheet.startswith(idle_prefixes):
                refuse(f"--sheet {sheet}", "no workbook has that sheet")
        self.findings.raise_questions()

    def _rows(self, path: Path, table: str) -> tuple[Grid, pd.Index]:
        """Those of the table that is meant, with a row_report of all; and the rows that repeat its header."""
        grid = self._read(path, table)
        grid = replace(grid, kind=table, row_report=RowReport(grid.header_row + len(grid.cells)))
        if grid.header_row and self.matcher.has_no_header(table, grid):
            grid = grid.without_header()
        if grid.header_row:
            grid.row_report.leave_out([grid.header_row], "header")
        grid.row_report.leave_out(np.setdiff1d(np.arange(len(grid.above)) + 1, grid.cells.index[:HEAD]), "of a title")
        grid, repeats = without_blank_rows(grid)
        if table not in self.options.row_ranges:
            return first_table(grid, repeats, partial(self.matcher.score, table), self.ids, self.findings), repeats
        first, last = self.options.row_ranges[table]
        numbers = grid.cells.index
        return grid.without(numbers[(numbers < first) | (numbers > last)], "outside --rows"), repeats[:0]

    def options_for(self, grid: Grid) -> ReadOptions:
        """With what a known layout implies, where the user said nothing."""
        return replace(self.options, **{k: v for k, v in grid.implied.items() if getattr(self.options, k) is None})

    def table(self, grid: Grid, columns: Mapping[str, int], *, list_unused: bool = True) -> Table:
        """The grid's `columns` under our names. The others are kept as `unused`, for the questions about them."""
        others = _other_columns(grid, set(columns.values()))
        if others and list_unused:
            self.findings.notice(f"{grid.name}: columns not used: {some(list(others), 30)}.")
        not_ignored = [header for header in others if not self.matcher.is_ignored(grid.kind, header)]
        unused = pd.DataFrame({header: others[header] for header in not_ignored})
        headers = {name: grid.headers[position] for name, position in columns.items()}
        source = Source(
            grid.name,
            headers,
            grid.kind,
            partial(likely_headers, unused=unused, ids=self.ids, table=grid.kind),
            grid.row_report,
            partial(candidates, unused=unused),
        )
        self.sources.append(source)
        frame = pd.DataFrame({name: grid.cells[k] for name, k in columns.items()}, index=grid.cells.index)
        frame = self._in_numbers(frame, source, grid)
        if len(self.ids):
            for name in frame.columns.intersection(ID_FIELDS):
                frame[name] = self._as_item_ids(as_text(frame[name]), source.at(None, name))
        table = Table(frame, source, self.findings, unused=unused)
        if "item" in table and grid.kind not in ("items", "bom"):
            ask_about_ids(table, self.ids)
        layout = layout_of(grid.kind, grid.headers)
        if list_unused and not self.options.ignore_others:
            self.findings.unknown_columns += unknown_columns(
                table, self.picked_by(grid.kind), self.ids, bool(layout.name)
            )
        return layout.interpret(table, self)

    def picked_by(self, table: str) -> set[str]:
        """The headers by which the user chose a table's rows."""
        return {header for kind, header in self.picker.columns if kind == table}

    def parsed(self, grid: Grid, *names: str) -> Table:
        """A grid whose columns are ours of these names."""
        source = Source(grid.name, dict(zip(names, grid.headers, strict=True)))
        frame = self._in_numbers(grid.cells.set_axis(list(names), axis=1), source, grid)
        return Table(frame, source, self.findings)

    def _in_numbers(self, frame: pd.DataFrame, source: Source, grid: Grid) -> pd.DataFrame:
        """The frame with the cells that are numbers as numbers, and times and rates for one period."""
        numeric = {name: frame[name] for name in frame if is_number(name)}
        if grid.kind == "in_stock" and "quantity" in frame:
            words = as_text(frame["quantity"]).str.lower()
            numeric["quantity"] = words.mask(words.isin(YES), "1").mask(words.isin(NO) & (words != ""), "0")
        if "lead_time_unit" in frame:  # "2" and "W" become "2 W"
            unit = as_text(frame["lead_time_unit"])
            for name in numeric.keys() & _LEAD_TIMES:
                amount = as_text(frame[name])
                numeric[name] = amount.where((amount == "") | (unit == ""), amount + " " + unit)
        times = [name for name in numeric if _TIME_POWER.get(name) == 1]
        durations = {name: self._durations(numeric[name], source.at(None, name)) for name in times}
        for name, periods in durations.items():
            if periods.notna().any():
                numeric[name] = numeric[name].mask(periods.notna())
        marks = self.decimal_marks.setdefault(grid.delimiter, set())
        parsed = parse_numbers(numeric, source, grid.delimiter, self.options.decimal, self.findings, marks)
        columns = {}
        for name, (values, percent) in parsed.items():
            if pd.api.types.is_float_dtype(values):  # otherwise it is about to be refused
                values = self._as_share(values, percent, name, source, grid) if name in _SHARES else values
                values = self._per_period(values, name, source) if name in _TIME_POWER else values
            columns[name] = values.fillna(durations[name]) if name in durations else values
        return frame.assign(**columns)

    def _durations(self, cells: pd.Series, place: str) -> pd.Series:
        """In periods, the cells that name their unit, such as "2W" or "10 days"; NaN for the others."""
        text = as_text(cells)
        distinct = pd.Series(text.unique(), dtype="str")
        worded = distinct[distinct.str.contains(r"[A-Za-z:]")]
        days = pd.Series([days_in(cell) for cell in worded], worded, dtype=float)
        seconds = pd.to_numeric(distinct, errors="coerce").set_axis(distinct).dropna()
        if (seconds >= _SECONDS_A_DAY).any() and (seconds % _SECONDS_AN_HOUR == 0).all():
            self.findings.notice(f"{place}: these are taken to be seconds.")
            days = pd.concat([days, seconds / _SECONDS_A_DAY])
        if days.isna().all():
            return pd.Series(np.nan, cells.index)
        return text.map(days).astype(float) / self.options.days_per_period

    def _as_item_ids(self, text: pd.Series, place: str) -> pd.Series:
        """Some systems name an item as "[A-1] Stool", or by its description alone."""
        codes, named = pd.factorize(text)
        unknown = named[(self.ids.get_indexer(named) < 0) & (named != "")]
        if self.items is None or not len(unknown):
            return text
        meant = bare_ids(unknown.to_series())
        meant = meant[meant.isin(self.ids)]
        if "description" in self.items and len(meant) < len(unknown):
            names = pd.DataFrame({name: self.items.text(name) for name in ("description", "item")}).drop_duplicates()
            names = names[names["description"].isin(unknown)].drop_duplicates("description", keep=False)
            if len(names):
                self.findings.notice(f"{place}: {counted(len(names), 'item')} found by description.")
            meant = meant.combine_first(names.set_index("description")["item"])
        ids = named.to_numpy(object, copy=True)
        ids[named.get_indexer(meant.index)] = meant.to_numpy(object)
        return pd.Series(ids[codes], text.index, "str") if len(meant) else text

    def _refuse_missing_header(self, grid: Grid, table: str) -> None:
        wanted = {"bom": ["parent", "component", "quantity"], "items": ["item", "lead_time"]}.get(table, ["item"])
        likely = likely_headers(wanted, grid.cells.set_axis(grid.headers, axis=1), self.ids) or {"item": "#1"}
        source = Source(grid.name, kind=table)
        by_position = answer(column=[source.naming(ours, header) for ours, header in likely.items()])
        text = "the file seems to have no header row. Add one, or name the columns by position."
        raise InputError(source.question(None, text, [by_position], grid.cells.index[0], grid.cells.iloc[0]))

    def _read(self, path: Path, table: str) -> Grid:
        score = partial(self.matcher.score, table)
        if path.suffix.lower() == ".parquet":
            return _read_parquet(path)
        if path.suffix.lower() not in workbook.SUFFIXES:
            return read_delimited(path, score, self.options.encoding, self.findings)
        return from_rows(*self.sheets.rows(path, table), score)

    def _per_period(self, values: pd.Series, name: str, source: Source) -> pd.Series:
        header = source.headers[name]
        # A resource's capacity may itself be counted in hours, as in "hours per week".
        unit = time_unit(re.sub(_HOURS, " ", header) if source.kind == "resources" else header)
        if (
            unit is None
            and self.options.days_per_period > 1
            and _TIME_POWER[name] == 1
            and source.headers[name] != name
        ):
            self.findings.notice(
                f"{source.at(None, name)}: taken as {self.options.period}s. For days, add '(days)' to the header."
            )
        ratio = 1 if unit is None else DAYS[unit] / self.options.days_per_period
        if ratio == 1:
            return values
        self.findings.notice(
            f"{source.at(None, name)}: converted at {ratio:.4g} periods to the {unit}; "
            f"a period is {self.options.days_per_period:.4g} day(s).",
            remedy=Remedy("period"),
        )
        return values * ratio ** _TIME_POWER[name]

    def _as_share(self, values: pd.Series, percent: np.ndarray, name: str, source: Source, grid: Grid) -> pd.Series:
        """From 0 to 1. Cells that are marked as `percent` are so already; a bare 95 or 0.95 must be judged."""
        bare = (values > 0) & ~percent
        scrap_unit = self.options_for(grid).scrap_unit if name == "scrap" else None
        if name == "loss":
            in_percent = bare & (says_percent(source.headers[name]) or bool((values[bare] >= 1).any()))
        elif name != "scrap":
            in_percent = bare & (values >= 50)
        elif scrap_unit:
            in_percent = bare & (scrap_unit == "percent")
            values = values.mask(bare & (scrap_unit == "factor"), values - 1)
        elif (
            says(source.headers[name], "factor|multiplier|faktor")
            and bare.any()
            and values[bare].between(1, 2, "left").all()
        ):
            in_percent = bare
            answers = [answer("1 is no scrap", scrap_unit="factor"), *one_of("scrap_unit", "percent")]
            text = "this could be a factor on the quantity, or a percentage."
            self.findings.problem(source.question(name, text, answers, bare.idxmax(), values[bare]))
        else:
            in_percent = bare & (says_percent(source.headers[name]) or bool((values[bare] >= 1).any()))
            if bare.any() and not in_percent.any():
                text = "this could be a percentage or a fraction."
                answers = one_of("scrap_unit", "percent", "fraction")
                self.findings.problem(source.question(name, text, answers, bare.idxmax(), values[bare]))
        if in_percent.any():
            self.findings.notice(f"{source.at(None, name)}: read as percentages.")
        return values.mask(in_percent, values / 100)


def _read_parquet(path: Path) -> Grid:
    data = read_bytes(path)
    try:
        frame = pd.read_parquet(io.BytesIO(data), dtype_backend="numpy_nullable")  # long ids beside nulls stay whole
    except (ValueError, OSError, TypeError, NotImplementedError):
        raise InputError(f"{path}: this is not a readable Parquet file. Export it again.") from None
    frame = frame.reset_index(drop=frame.index.names == [None])
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Grid(str(path), [str(name).strip() for name in frame.columns], cells, header_row=0)
