"""What the reader made of the folder, in a planner's words. It runs in the worker that keeps the network."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ..cli.flags import Input, StateInput
from ..cli.opening import load_with_state, reader_of
from ..cli.overview import overview
from ..errors import InputError
from ..io.columns.headers import fields_of, is_among
from ..io.columns.matching import name_of
from ..io.formats.grid import Grid
from ..io.reader import require_columns_used
from ..io.settings_file import FILES, forget_answers, save_answers
from ..network.table import as_text
from ..notices import Notice, Question
from . import folder

_ROWS, _MOST_UNUSED = 5, 24  # of a preview
_SAYS = {
    "fill_rate": "Aim at a fill rate of {}",
    "service_level": "Aim at a service level of {}",
    "default": "Where it is missing, take {}",
    "join": "Take more columns from {}",
    "ignore": "Leave out the column {}",
    "where": "Read only the rows with {}",
    "prefer": "Among alternatives, take {}",
    "sheet": "Read the sheet {}",
    "rows": "Read only the rows {}",
    "history": "Count the dates {}",
    "as_of": "Today is {}",
    "period": "Plan by {}",
    "very_late": "Very late orders: {} them",
    "other_units": "Lines in other units: {}",
    "decimal": "The decimal mark is a {}",
}
_VALUES = {"dmy": "day, month, year", "mdy": "month, day, year"}
TABLES = {name: name.replace("_", " ").capitalize() for name in (*FILES, "join")} | {
    "bom": "Bill of materials",
    "demand": "Demand history",
    "stock": "Stock on hand",
    "in_stock": "Days in stock",
    "join": "More columns of the items",
}


class Column(NamedTuple):
    header: str  # as `--column` takes it
    taken_for: str
    cells: list[str]


class Preview(NamedTuple):
    place: str
    table: str
    columns: list[Column]
    hidden: int  # columns
    fields: list[str]


@dataclass
class Reading:
    previews: list[Preview] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)  # by table
    items: int = 0  # none, unless all is well
    links: int = 0
    overview: list[str] = field(default_factory=list)
    has_state: bool = False
    has_history: bool = False


@lru_cache(1)
def read(stamp: str) -> Reading:
    found, source, reader = Reading(), Input("."), None
    try:
        reader, paths = reader_of(source, StateInput())
        network, state = load_with_state(reader, paths, source, needed=False)
        require_columns_used(reader)
        found.items, found.links, found.overview = len(network), network.links, list(overview(network))
        found.has_state, found.has_history = state is not None, network.history is not None
    except InputError as error:
        found.questions = list(error.questions)
        found.problems = [problem for problem in error.problems if not isinstance(problem, Question)]
    if reader is not None:
        found.previews, found.notices = [_preview(*head) for head in reader.heads], reader.findings.notices
        found.files = {one.table: one.place.partition(" [")[0] for one in found.previews}
    return found


def _preview(grid: Grid, columns: dict[str, int]) -> Preview:
    taken = {position: name for name, position in columns.items()}
    unused = [k for k in range(len(grid.headers)) if k not in taken]
    shown = [
        Column(name_of(k, grid.headers) or f"#{k + 1}", taken.get(k, ""), list(as_text(grid.cells[k][:_ROWS])))
        for k in sorted([*taken, *unused[:_MOST_UNUSED]])
    ]
    return Preview(grid.name, grid.kind, shown, len(unused[_MOST_UNUSED:]), sorted({*fields_of(grid.kind), *columns}))


def retake_columns(preview: Preview, chosen: Mapping[str, str]) -> None:
    """`chosen` has one of our columns, or a blank, by the number of the column in the preview."""
    wanted = [chosen.get(str(number), column.taken_for) for number, column in enumerate(preview.columns)]
    if twice := [name for name in wanted if name and wanted.count(name) > 1]:
        raise InputError(f"Only one column can be the {field_name(twice[0])}. Set the other to 'not used'.")
    for column, name in zip(preview.columns, wanted, strict=True):
        if name != column.taken_for:
            outdated = [answer for answer in folder.answers() if _is_about(answer, preview.table, column.header, name)]
            forget_answers(folder.SETTINGS, outdated)
            new = ("column", f"{preview.table}.{name}={column.header}")
            save_answers(folder.SETTINGS, [new if name else ("ignore", f"{preview.table}.{column.header}")])


def _is_about(answer: tuple[str, str], table: str, header: str, ours: str) -> bool:
    name, value = answer[0], answer[1].removeprefix(f"{table}.")
    if name == "ignore":
        return value == header
    key, _, theirs = value.partition("=")
    return name in ("column", "columns") and "." not in key and (key == ours or is_among(theirs, [header]))


def field_name(name: str) -> str:
    return name.replace("_", " ")


def in_words(name: str, value: str) -> str:
    """An option of inventory.toml.

    >>> in_words("column", "demand.quantity=Menge"), in_words("date_order", "dmy")
    ("'Menge' is the quantity (demand history)", 'Date order: day, month, year')
    """
    table, dot, rest = value.partition(".")
    scope, value = (
        (f" ({TABLES[table].lower()})", rest) if dot and table in TABLES and name not in TABLES else ("", value)
    )
    if name in ("column", "columns"):
        ours, _, theirs = value.partition("=")
        return (f"'{theirs}' is" if theirs else "No column is") + f" the {field_name(ours)}{scope}"
    text = _SAYS.get(name, TABLES.get(name, field_name(name).capitalize()) + ": {}")
    return text.format(_VALUES.get(value, value)) + scope
