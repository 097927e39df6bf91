"""Writes a plan's files, all or none."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..demand.following import forecast
from ..errors import InputError
from ..io.formats.folders import all_or_none
from ..io.formats.text import for_spreadsheets
from .page import render
from .plan import Plan

_FILES = ("base_stock.csv", "summary.json", "report.html")
WORKBOOK, BY_PERIOD, ERP = "plan.xlsx", "levels_by_period.csv", "erp.csv"
FORECAST = "forecast.csv"
_SHEET_ROWS = 1_048_575
_ROWS_AT_A_TIME = 1_000_000


def file_names(workbook: bool) -> list[str]:
    """All that `write_plan` may write, but for erp.csv and forecast.csv."""
    return [*_FILES, BY_PERIOD, *[WORKBOOK] * workbook]


def write_plan(plan: Plan, folder: Path, workbook: bool, inputs: list[Path]) -> list[Path]:
    """Returns the files of an earlier plan that were removed, as this one has none. Inputs are never among them."""
    unused = [WORKBOOK] * (not workbook) + [BY_PERIOD] * (plan.levels_by_period is None) + [ERP] * (plan.erp is None)
    unused += [FORECAST] * (plan.model is None and wrote_a_forecast(folder))
    stale = [folder / name for name in unused if (folder / name).is_file() and (folder / "summary.json").is_file()]
    stale = [path for path in stale if not any(path.samefile(source) for source in inputs)]
    with all_or_none(folder, stale) as draft:
        levels, summary, report = (draft / name for name in _FILES)
        write_csv(plan.table, levels)
        if plan.levels_by_period is not None:
            _write_by_period(plan.levels_by_period.set_axis(plan.network.keys, axis=1), plan.dates, draft / BY_PERIOD)
        if plan.erp is not None:
            write_csv(plan.erp.set_index(plan.erp.columns[0]), draft / ERP)
        if plan.model is not None:
            write_csv(forecast(plan.network).set_index("item"), draft / FORECAST, float_format="%.6g")
        summary.write_text(json.dumps(plan.summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
        report.write_text(render(plan), encoding="utf-8", errors="replace")
        if workbook:
            _write_workbook(plan, draft / WORKBOOK)
    return stale


def require_room_for_forecast(folder: Path) -> None:
    """Users have files of that name too."""
    if (folder / FORECAST).exists() and not wrote_a_forecast(folder):
        raise InputError(
            f"{folder / FORECAST} is not from an earlier plan, and would be overwritten. Choose another --out."
        )


def wrote_a_forecast(folder: Path) -> bool:
    try:
        return "forecast" in json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError, TypeError):
        return False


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


def _write_workbook(plan: Plan, path: Path) -> None:
    figures = pd.json_normalize(plan.summary).iloc[0]
    summary = pd.DataFrame([(k, v) for k, v in figures.items() if not isinstance(v, list)], columns=["name", "value"])
    write_workbook({"levels": plan.table.reset_index(), "summary": summary}, plan.notices, path)


def write_workbook(tables: Mapping[str, pd.DataFrame], notices: Iterable[str], path: Path) -> None:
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
            if not isinstance(value, str):
                return None if pd.isna(value) else value
            text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
            text.data_type = "s"  # never a formula
            return text

        for row in rows:
            sheet.append([cell(value) for value in row])

    for name, table in tables.items():
        for part, start in enumerate(range(0, max(1, len(table)), _SHEET_ROWS)):
            rows = table[start : start + _SHEET_ROWS].itertuples(index=False)
            add_sheet(name + (f" {part + 1}" if part else ""), 36 if name == "summary" else 18, [table.columns, *rows])
    add_sheet("assumptions", 140, [(notice,) for notice in ("assumption", *notices)])
    book.save(path)
