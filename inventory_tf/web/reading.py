"""What the reader made of the folder, in a planner's words. It runs in the worker that keeps the network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError
from ..io.columns.headers import fields_of, is_among
from ..io.columns.matching import name_of
from ..io.formats.grid import Grid
from ..notices import Notice, Question, Topic
from ..options.reading import FILES
from ..table import as_text
from ..workflows.files import check
from ..workflows.live import pull
from . import folder

_ROWS = 5  # of a preview
_MOST_UNUSED = 24  # columns in it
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
    "far_off": "Orders due in decades: {}",
    "status": "Status {}",
    "other_units": "Lines in other units: {}",
    "decimal": "The decimal mark is a {}",
    "next_run": "Orders are worked out every {} periods",
    "skip": "Do not read {}",
    "unlimited": "No limit on {}",
    "review_day": "A review day is {}",
    "blank_quantity": "A BOM line without a quantity: {}",
    "blank_orders": "Order lines without a quantity: {} them",
    "part_issues": "Issues of parts: {}",
    "repeated_orders": "Of orders in two files, count the {}",
    "one_offs": "One-off orders: {}",
}
_VALUES = {"dmy": "day, month, year", "mdy": "month, day, year"}
TABLES = {name: name.replace("_", " ").capitalize() for name in (*FILES, "join")} | {
    "bom": "Bill of materials",
    "demand": "Demand history",
    "stock": "Stock on hand",
    "in_stock": "Days in stock",
    "join": "More columns of the items",
}


class PreviewColumn(NamedTuple):
    header: str  # as `--column` takes it
    taken_for: str
    cells: list[str]


class Preview(NamedTuple):
    place: str
    table: str
    columns: list[PreviewColumn]
    hidden: int  # columns
    fields: list[str]


@dataclass
class Reading:
    previews: list[Preview] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    files: dict[str, list[str]] = field(default_factory=dict)  # by table
    items: int = 0  # none, unless all is well
    links: int = 0
    overview: list[str] = field(default_factory=list)
    totals: list[str] = field(default_factory=list)
    has_state: bool = False
    history_periods: int = 0
    after_the_sales: str = ""  # the next day, if the history is daily
    has_one_offs: bool = False


@lru_cache(1)
def read(stamp: str) -> Reading:
    checked = check(".")
    found = Reading(notices=checked.notices, overview=checked.overview, has_state=checked.has_state)
    found.previews = [_preview(*head) for head in checked.reader.heads]
    for one in found.previews:
        found.files.setdefault(one.table, []).append(one.place.partition(" [")[0])
    found.totals = checked.totals
    if checked.error is not None:
        found.questions = list(checked.error.questions)
        found.problems = [problem for problem in checked.error.problems if not isinstance(problem, Question)]
    if checked.network is not None:
        found.items = len(checked.network)
        found.links = checked.network.links
        found.history_periods = 0 if checked.network.history is None else len(checked.network.history)
        found.has_one_offs = bool(checked.network.provenance.one_offs)
        history = checked.network.history
        if history is not None and history.unit == "day":
            found.after_the_sales = history.label(len(history))
    return found


def pull_tables() -> list[str]:
    """They take the place of the exports, and are of today. Returns the notices."""
    pulled = pull(".")
    folder.choose({name: [] for name in [*pulled.tables, "as_of"]})
    return [notice.without_flags for notice in pulled.notices if notice.topic != Topic.OPTIONS]


def _preview(grid: Grid, columns: dict[str, int]) -> Preview:
    taken = {position: name for name, position in columns.items()}
    unused = [k for k in range(len(grid.headers)) if k not in taken]
    shown = [
        PreviewColumn(name_of(k, grid.headers) or f"#{k + 1}", taken.get(k, ""), list(as_text(grid.cells[k][:_ROWS])))
        for k in sorted([*taken, *unused[:_MOST_UNUSED]])
    ]
    return Preview(grid.name, grid.kind, shown, len(unused[_MOST_UNUSED:]), sorted({*fields_of(grid.kind), *columns}))


def retake_columns(preview: Preview, chosen: Mapping[str, str]) -> None:
    """`chosen` has one of our columns, or a blank, by the number of the column in the preview."""
    wanted = [chosen.get(str(number), column.taken_for) for number, column in enumerate(preview.columns)]
    twice = [name for name in wanted if name and wanted.count(name) > 1]
    if twice:
        raise InputError(f"Only one column can be the {field_name(twice[0])}. Set the other to 'not used'.")
    added = []
    outdated = []
    for column, name in zip(preview.columns, wanted, strict=True):
        if name != column.taken_for:
            outdated += [answer for answer in folder.answers() if _is_about(answer, preview.table, column.header, name)]
            named = ("column", f"{preview.table}.{name}={column.header}")
            added.append(named if name else ("ignore", f"{preview.table}.{column.header}"))
    folder.change_answers(added, outdated)


def _is_about(answer: tuple[str, str], table: str, header: str, ours: str) -> bool:
    name = answer[0]
    value = answer[1].removeprefix(f"{table}.")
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
    scope = ""
    if dot and table in TABLES and name not in TABLES:
        scope = f" ({TABLES[table].lower()})"
        value = rest
    if name in ("column", "columns"):
        ours, _, theirs = value.partition("=")
        return (f"'{theirs}' is" if theirs else "No column is") + f" the {field_name(ours)}{scope}"
    text = _SAYS.get(name, TABLES.get(name, field_name(name).capitalize()) + ": {}")
    return text.format(_VALUES.get(value, value)) + scope
