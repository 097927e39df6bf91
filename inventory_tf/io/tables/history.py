"""From order lines or a wide table to (period, item, quantity) rows."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...demand.series import in_life
from ...errors import InputError, Reported, some
from ...notices import answer
from ...table import Table, as_text
from ..columns.advice import holds_ids, telling_apart
from ..columns.headers import KNOWN, WORDS, is_among, says, spelling
from ..formats.dates import month_number
from ..formats.grid import Grid
from .movements import as_demand
from .periods import is_time, months_in_a_row, period_column, with_whole_labels
from .reading import TableReader
from .units import unit_factors

_APART = f"{WORDS['of_a_measure']}|{WORDS['a_place']}"
_FEWEST_FOR_A_LAUNCH = 6  # periods; in fewer, blanks may all lie at the ends by chance


def read_history(
    reader: TableReader, path: Path, kind: str = "demand", items: Table | None = None, grain: str | None = None
) -> Table:
    """`kind` is "demand", "forecast" or "in_stock". With a `grain`, it is read by that in place of the period."""
    grid, columns = reader.grid(path, kind)
    time = _time_column(grid, columns)
    wide = time_headers(grid) if "item" in columns and time not in columns else []
    if wide:
        table = _stack(reader, grid, columns, wide, "period")
    elif (
        time in columns and "item" not in columns and "quantity" not in columns and not _is_long(reader, grid, columns)
    ):
        named = [
            k for k, header in enumerate(grid.headers) if header and spelling(header) not in ("total", "grandtotal")
        ]
        table = _stack(reader, grid, columns, [k for k in named if k not in columns.values()], "item")
    else:
        table = reader.table(grid, columns)
    if not len(table):
        raise InputError(f"{grid.name}: it has no demand rows. Fill it in, or leave it out.")
    if not table.require(time if time in table else "period", "item", "quantity"):
        raise Reported
    if reader.options.blank_demand == "missing":
        table = replace(table, blanks_are_missing=True)
    if kind == "demand":
        table = as_demand(table, reader.options.demand_sign, reader.picked_by(kind))
    if kind != "in_stock" and "unit" in table and table.is_numeric("quantity"):
        factors = unit_factors(table, "unit", table.text("item"), table.text("unit"), items)
        table = table.with_columns(quantity=table.frame["quantity"] * factors)
    _ask_about_added_rows(table, items)
    options = reader.options if grain is None else replace(reader.options, period=grain, periods_per_year=None)
    table = with_whole_labels(table, time, options)
    periods = period_column(table, time, options, kind)
    table = table.with_columns(period=periods.numbers)
    grid.row_report.use(grid.cells.index)
    return replace(table, period_unit=periods.unit, grain=periods.grain).rows(table.frame["period"].notna())


def _time_column(grid: Grid, columns: dict[str, int]) -> str:
    """Of a week, a month and a day beside each other, the finest becomes the period. A date needs none of them."""
    parts = [name for name in ("day", "week", "month") if name in columns]
    if "date" in columns or ("period" in columns and "year" not in columns):
        for name in ("year", *parts):
            columns.pop(name, None)
        if "date" in columns:
            columns.pop("period", None)
    elif parts and "period" not in columns:
        finest = parts[0]
        if finest == "day" and len(parts) > 1:
            are_weekday_names = not as_text(grid.cells[columns["day"]]).str.contains(r"\d").any()
            if are_weekday_names:
                finest = parts[1]
        columns["period"] = columns.pop(finest)
    return "date" if "date" in columns else "period"


def _is_long(reader: TableReader, grid: Grid, columns: dict[str, int]) -> bool:
    """Whether the items stand in a column whose header was not recognized, and not across."""
    others = [k for k in range(len(grid.headers)) if k not in columns.values()]
    if not others:
        return True
    if reader.ids.isin(grid.headers).any():
        return False
    return any(holds_ids(grid.cells[k], reader.ids) for k in others)


def time_headers(grid: Grid) -> list[int]:
    return [k for k, header in enumerate(grid.headers) if header and is_time(header)]


def _stack(reader: TableReader, grid: Grid, columns: dict[str, int], wide: list[int], across: str) -> Table:
    """A wide table as a long one. The headers at `wide` are periods or items, as `across` says."""
    keys = {name: k for name, k in columns.items() if k not in wide and name not in ("quantity", "std")}
    used = {*keys.values(), *wide}
    others = [k for k, header in enumerate(grid.headers) if header and k not in used]
    if others:
        reader.findings.notice(f"{grid.name}: columns not used: {some([grid.headers[k] for k in others], 30)}.")
    measures = [k for k in others if says(grid.headers[k], _APART)]  # kept, to be asked about
    labels = [grid.headers[k] for k in wide]
    if across == "period" and "year" not in keys and all(map(month_number, labels)):
        labels = [f"month {number}" for number in months_in_a_row([month_number(label) for label in labels])]

    long = _one_row_a_cell(grid, wide, labels, [*keys.values(), *measures])
    positions = {name: k for k, name in enumerate([across, "quantity", *keys])}
    table = reader.table(long, positions, list_unused=False)

    blank = ~table.given("quantity").reshape(len(wide), -1)
    missing = _blanks_are_missing(table, blank.T if across == "item" else blank, reader.options.blank_demand)
    source = replace(table.source, headers={name: grid.headers[k] for name, k in keys.items()})
    return replace(table, source=source, blanks_are_missing=missing)


def _one_row_a_cell(grid: Grid, wide: list[int], labels: list[str], kept: list[int]) -> Grid:
    """Its columns are: the label of the cell's column, the cell, and the `kept` cells of its row."""
    columns = [
        np.repeat(labels, len(grid.cells)),
        pd.concat([grid.cells[k].astype(object) for k in wide]).to_numpy(),
        *(np.tile(as_text(grid.cells[k]), len(wide)) for k in kept),
    ]
    # Each row is named by its cell, so that a message points into the wide table.
    places = [f"{row}, under '{grid.headers[k]}'" for k in wide for row in grid.cells.index]
    headers = ["headers", "cells", *(grid.headers[k] for k in kept)]
    return replace(grid, headers=headers, cells=pd.DataFrame(dict(enumerate(columns)), index=places))


def _ask_about_added_rows(table: Table, items: Table | None) -> None:
    """Rows of several customers or orders add up. Those of several plants, or of actuals and a forecast, do not."""
    suspects = {str(h): cells for h, cells in table.unused.items() if says(str(h), _APART)}
    has_sites = items is not None and "site" in items and bool(items.text("item").duplicated().any())
    if has_sites or "site" in table:  # then a missing site is asked about, and any other place lies within one
        suspects = {h: cells for h, cells in suspects.items() if says(h, WORDS["of_a_measure"])}
    if "site" in table and not has_sites:
        header = table.source.headers["site"]
        if is_among(header, KNOWN["plants"]):
            suspects[header] = table.frame["site"]
        elif table.text("site").nunique() > 1:
            table.findings.notice(f"{table.source.at(None, 'site')}: the items have no sites, so these are added up.")
    for header in telling_apart(table.text("item").to_frame(), pd.DataFrame(suspects)) if suspects else ():
        values = as_text(suspects[header])
        answers = [
            answer(where=f"{table.source.kind}.{header}={values.mode()[0]}"),
            answer("to add them", ignore=header),
        ]
        if header in table.unused and says(header, WORDS["a_place"]):
            answers.reverse()
            if items is not None and header in items.unused:
                answers.insert(0, answer("to make each a site", column=f"site={header}"))
        table.ask(header, "rows that differ in it would be added up.", answers, cells=values)


def _blanks_are_missing(table: Table, blank: np.ndarray, chosen: str | None) -> bool:
    """`blank` is [period, item]. A pivot table writes no zeros, and has blanks between its figures too."""
    if chosen is not None or not blank.any():
        return chosen == "missing"
    pivoted = (blank & in_life(~blank)).any() and not (table.frame["quantity"] == 0).any()
    return not pivoted and len(blank) >= _FEWEST_FOR_A_LAUNCH
