"""Writes a plan's files, all or none."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from ..errors import InputError
from ..io.formats.files import all_or_none, is_among_files, prepare_folder
from ..io.formats.text import for_spreadsheets
from ..io.outputs import DATES, INPUTS
from ..io.plans import BY_MONTH, summary_beside
from ..network.core import Network
from ..network.following import forecast
from ..optimizer.solution import Solution
from .page import render
from .summary import Report

_FILES = ("base_stock.csv", "summary.json", "report.html")
WORKBOOK = "plan.xlsx"
BY_PERIOD = "levels_by_period.csv"
ERP = "erp.csv"
FORECAST = "forecast.csv"
_SHEET_ROWS = 1_048_575
_ROWS_AT_A_TIME = 1_000_000


def file_names(workbook: bool) -> list[str]:
    """All that `write_plan` may write, but for erp.csv and forecast.csv."""
    return [*_FILES, INPUTS, BY_PERIOD, BY_MONTH, *[WORKBOOK] * workbook]


def write_plan(report: Report, folder: Path, workbook: bool, inputs: Sequence[Path]) -> list[Path]:
    """Returns the files of an earlier plan that were removed, as this one has none. Inputs are never among them."""
    evaluation = report.evaluation
    by_period = evaluation.levels_by_period
    solution = report.backtest.plan if report.backtest else evaluation
    erp = solution.to_erp() if isinstance(solution, Solution) and solution.erp else None
    is_unused = {
        WORKBOOK: not workbook,
        BY_PERIOD: by_period is None,
        ERP: erp is None,
        INPUTS: report.inputs is None and "planned_on" in summary_beside(folder),
        BY_MONTH: report.by_month is None,
        FORECAST: report.model is None and "forecast" in summary_beside(folder),
    }
    stale = [folder / name for name in is_unused if is_unused[name] and (folder / "summary.json").is_file()]
    stale = [path for path in stale if path.is_file() and not is_among_files(path, inputs)]
    if erp is not None:
        prepare_folder(folder, [ERP], inputs)
    with all_or_none(folder, stale) as draft:
        write_csv(report.table, draft / "base_stock.csv")
        write_summary(report.summary, render(report), draft)
        if report.inputs is not None:
            write_inputs(report.inputs, report.network, draft)
        if by_period is not None:
            _write_by_period(by_period.set_axis(report.network.keys, axis=1), report.dates, draft / BY_PERIOD)
        if report.by_month is not None:
            write_csv(report.by_month, draft / BY_MONTH, float_format="%.10g")
        if erp is not None:
            write_csv(erp.set_index(erp.columns[0]), draft / ERP, "%.12g")
        if report.model is not None:
            write_csv(forecast(report.network).set_index("item"), draft / FORECAST, float_format="%.6g")
        if workbook:
            _write_workbook(report, draft / WORKBOOK)
    return stale


def write_summary(summary: dict[str, Any], page: str, folder: Path) -> None:
    (folder / "summary.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def require_room_for_forecast(folder: Path) -> None:
    """Users have files of that name too."""
    if (folder / FORECAST).exists() and "forecast" not in summary_beside(folder):
        raise InputError(
            f"{folder / FORECAST} is not from an earlier plan, and would be overwritten. Choose another --out."
        )


def write_csv(table: pd.DataFrame, path: Path, float_format: str | None = None) -> None:
    """The index is the first column."""
    table, encoding, quoting = for_spreadsheets(table.reset_index())
    table.to_csv(path, index=False, encoding=encoding, quoting=quoting, float_format=float_format)


def _write_by_period(levels: pd.DataFrame, dates: pd.DatetimeIndex | None, path: Path) -> None:
    ids, encoding, quoting = for_spreadsheets(levels.columns.to_frame(index=False))
    times = pd.DataFrame({"period": levels.index} | ({} if dates is None else {"date": dates.strftime("%Y-%m-%d")}))
    count = max(1, _ROWS_AT_A_TIME // len(levels))
    with path.open("w", encoding=encoding, newline="") as file:
        for first in range(0, len(ids), count):
            rows = ids[first : first + count].merge(times, how="cross")
            rows["base_stock"] = levels.to_numpy()[:, first : first + count].T.ravel()
            rows.to_csv(file, index=False, header=not first, quoting=quoting)


def _write_workbook(report: Report, path: Path) -> None:
    figures = pd.json_normalize(report.summary).iloc[0]
    summary = pd.DataFrame([(k, v) for k, v in figures.items() if not isinstance(v, list)], columns=["name", "value"])
    write_workbook({"levels": report.table.reset_index(), "summary": summary}, report.notices, path)


def write_workbook(tables: Mapping[str, pd.DataFrame], notices: Iterable[str], path: Path | BinaryIO) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook(write_only=True)

    def add_sheet(name: str, width: int, rows: Iterable[Iterable[Any]]) -> None:
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for letter in "ABCDEFGHIJKLMNOP":
            sheet.column_dimensions[letter].width = width

        def cell(value: Any) -> Any:
            if isinstance(value, pd.Timestamp):
                return value.date()
            if not isinstance(value, str):
                return None if pd.isna(value) else value
            text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
            text.data_type = "s"  # never a formula
            return text

        for row in rows:
            sheet.append([cell(value) for value in row])

    for name, table in tables.items():
        width = 36 if name == "summary" else 22
        for part, start in enumerate(range(0, max(1, len(table)), _SHEET_ROWS), 1):
            rows = table[start : start + _SHEET_ROWS].itertuples(index=False)
            title = name if part == 1 else f"{name} {part}"
            add_sheet(title, width, [table.columns, *rows])
    notices = list(notices)
    if notices:
        add_sheet("assumptions", 140, [(notice,) for notice in ("assumption", *notices)])
    book.save(path)


def write_long(table: pd.DataFrame, path: Path) -> None:
    """Pandas would take longer over its many rows than the simulation did."""
    columns = {}
    is_ascii = True
    for name, values in table.items():
        if isinstance(values.dtype, pd.StringDtype):
            codes, texts = pd.factorize(values)
            beside = pd.DataFrame({name: texts} if name == table.columns[0] else {"": 0, name: texts})
            safe, encoding, _ = for_spreadsheets(beside)
            is_ascii &= encoding == "utf-8"
            columns[name] = pa.array(safe[name].str.encode("utf-8", "replace"), pa.string()).take(codes)
        else:
            columns[name] = pa.array(values.to_numpy("datetime64[D]") if name in DATES else values, from_pandas=True)
    with path.open("wb") as file:
        file.write(",".join(table).encode("utf-8" if is_ascii else "utf-8-sig") + b"\n")
        csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=False))


def write_inputs(inputs: pd.DataFrame, network: Network, folder: Path) -> None:
    write_long(inputs.set_axis(network.keys).reset_index(), folder / INPUTS)
