"""Decides which of a file's columns is which of ours: by the user's choice, a known layout, or the common names."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import pandas as pd

from ...errors import Findings, InputError, Source, some
from ...notices import Topic, answer
from ...options.reading import pairs
from ...table import as_text
from ..erp.systems import layout_of
from ..formats.grid import HEAD, Grid
from .advice import ID_FIELDS, NUMBER, fits, holds_ids, holds_numbers
from .headers import (
    KNOWN,
    LABELS,
    TABLES,
    fields_of,
    is_among,
    is_number,
    may_be,
    preference,
    recognize,
    says,
    spelling,
)

Candidates = dict[str, list[int]]  # our column -> positions


class Matcher:
    """Remembers which of the user's `--column` and `--ignore` choices were used."""

    def __init__(self, chosen: Mapping[str, Any], ignored: Sequence[str], findings: Findings) -> None:
        self._chosen = [(ours, theirs) for ours, names in chosen.items() for theirs in pairs(names or [""])]
        self._chosen.sort(key=lambda choice: "." in choice[0])  # one for a table alone has the last word
        self._ignored = ignored
        self._findings = findings
        self.unused = {choice for choice in self._chosen if choice[1]}
        self.never_ignored = set(ignored)
        for ours in chosen:
            table, _, field = ours.rpartition(".")
            if not any(field in fields_of(name) for name in TABLES if table in ("", name)):
                known = ", ".join(dict.fromkeys(field for name in TABLES for field in fields_of(name)))
                raise InputError(f"--column {ours}=...: there is no such column. Ours are: {known}.")

    def choices(self, table: str) -> list[tuple[str, str, str]]:
        """The `--column` choices that bear on this table: the key, our column, and the header."""
        scoped = ((ours, *ours.rpartition(".")[::2], theirs) for ours, theirs in self._chosen)
        return [
            (key, field, theirs)
            for key, scope, field, theirs in scoped
            if scope in ("", table) and field in fields_of(table)
        ]

    def is_declined(self, table: str, field: str) -> bool:
        """By `--column field=`."""
        return any(name == field and not theirs for _, name, theirs in self.choices(table))

    def is_ignored(self, table: str, header: str) -> bool:
        named = set()
        for choice in self._ignored:
            typed = choice.removeprefix(f"{table}.")
            is_spelt_alike = spelling(header) != "" and spelling(typed) == spelling(header)
            if typed == header or is_spelt_alike:
                named.add(choice)
        self.never_ignored -= named
        return bool(named)

    def has_no_header(self, table: str, grid: Grid) -> bool:
        """Columns are chosen by position, and the first row is data: it has no words above a column of numbers."""
        row = grid.headers
        top = grid.cells.head(HEAD)
        chosen = {_position(theirs, row): field for _, field, theirs in self.choices(table)}
        placed = {position: field for position, field in chosen.items() if position is not None}
        if not placed or any(recognize(table, cell) for cell in row):
            return False
        for position, cell in enumerate(row):
            if not re.search(r"[^\W\d]{2}", cell):  # it has no word
                continue
            field = placed.get(position)
            if field is not None and is_number(field):
                return False
            if field not in ID_FIELDS and not re.search(r"\d", cell) and holds_numbers(top[position]):
                return False
        return True

    def score(self, table: str, row: Sequence[str]) -> int:
        """How many different headers of this row are known, or chosen by the user."""
        chosen = [theirs for _, theirs in self._chosen if not theirs.lstrip("#").isdigit()]
        of_the_export = chain(*layout_of(table, row).headers.values())
        expected = {spelling(name) for name in chain(chosen, of_the_export)} - {""}
        known = [cell for cell in row if spelling(cell) in expected or _is_known(table, cell)]
        return len(set(map(spelling, known)))

    def match(self, table: str, grid: Grid, ids: pd.Index) -> dict[str, int]:
        """Our column -> position. `ids` are the items, once they are known.

        The user's choices come first, then the layout of a known export, then known headers, then less certain ones.
        """
        headers = grid.headers
        found = self._by_choice(table, headers)
        ignored = {k for k, header in enumerate(headers) if self.is_ignored(table, header)}
        taken = set(chain(*found.values())) | ignored
        taken |= _add_by_layout(table, found, taken, grid)
        _add_recognized(table, found, taken, grid)
        _add_less_certain(table, found, taken | set(chain(*found.values())), grid, ids)

        ignored_ids = [k for k in ignored if recognize(table, headers[k]) == "item"]
        if table == "bom":
            _place_plain_ids(found, grid, ids)
        elif "item" not in found and ignored_ids:
            found["item"] = ignored_ids
            text = f"{grid.name}: '{headers[ignored_ids[0]]}' is used in spite of --ignore, as it has the ids."
            self._findings.notice(text, topic=Topic.OPTIONS)

        columns = {field: self._one(table, field, places, grid, ids) for field, places in found.items() if places}
        if "order" in fields_of(table) and "order" not in found:
            for k in found.get("item", []):  # such as an "ID" that turned out not to be the item
                if k != columns["item"] and "order" in may_be(table, headers[k]):
                    columns.setdefault("order", k)
        return columns

    def _by_choice(self, table: str, headers: Sequence[str]) -> Candidates:
        found = {}
        used = dict[str, str]()
        for ours, field, given in self.choices(table):
            theirs = given.strip()
            places = [k for k, header in enumerate(headers) if theirs and header == theirs]
            position = _position(theirs, headers)
            if not places and position is not None:
                places = [position]
            places = places or [k for k, header in enumerate(headers) if theirs and is_among(header, [theirs])]
            if field == "scrap" and places and recognize(table, headers[places[0]]) == "loss":
                field = "loss"  # a share of the output, and not an allowance on top of the input
            if places or not theirs:
                if used.setdefault(ours, given) != given:
                    self._findings.notice(
                        f"Of --column {ours}={used[ours]} and ={given}, the {table} use the last.", topic=Topic.OPTIONS
                    )
                found[field] = places
                self.unused.discard((ours, given))
        return found

    def _one(self, table: str, field: str, places: list[int], grid: Grid, ids: pd.Index) -> int:
        """Several candidates are an error only if they differ and the choice matters."""
        if len(places) == 1:
            return places[0]
        texts = {k: as_text(grid.cells[k]) for k in places}
        places = [k for k in places if (texts[k] != "").any()] or places
        if field in ID_FIELDS:
            places = [k for k in places if holds_ids(texts[k], ids)] or places
        is_only_shown = field in (*LABELS, "description")
        if is_only_shown or all(texts[k].equals(texts[places[0]]) for k in places):
            return min(places, key=lambda k: preference(table, grid.headers[k]))
        names = [grid.headers[k] for k in places]
        answers = [answer(column=f"{table}.{field}={name_of(k, grid.headers)}") for k in places]
        text = f"columns {some(names, 9)} could each be '{field}'."
        self._findings.problem(
            Source(grid.name, kind=table).question(None, text, answers, grid.header_row, texts[places[0]])
        )
        return places[0]


def _is_known(table: str, header: str) -> bool:
    return bool(recognize(table, header) or may_be(table, header))


def _add_less_certain(table: str, found: Candidates, taken: set[int], grid: Grid, ids: pd.Index) -> None:
    """They give the columns that are still missing, and the items if the common header holds none."""
    has_ids = not len(ids) or any(holds_ids(grid.cells[k], ids) for k in found.get("item", []))
    given = set(found) - (set() if has_ids or table == "bom" else {"item"})
    free = [k for k, header in enumerate(grid.headers) if k not in taken and may_be(table, header)]
    for k in sorted(free, key=lambda k: preference(table, grid.headers[k])):
        for field in may_be(table, grid.headers[k]):
            if field not in given and fits(field, grid.cells[k], ids):
                found.setdefault(field, []).append(k)
                given.add(field)
                break


def name_of(position: int, headers: Sequence[str]) -> str:
    """As `--column` takes it."""
    is_repeated = sum(is_among(header, [headers[position]]) for header in headers) > 1
    return f"#{position + 1}" if is_repeated else headers[position]


def _add_by_layout(table: str, found: Candidates, taken: set[int], grid: Grid) -> set[int]:
    """Adds the columns of a known export to `found`. Returns the positions that this settles."""
    settled: set[int] = set()
    for field, names in layout_of(table, grid.headers).headers.items():
        free = {k: header for k, header in enumerate(grid.headers) if k not in taken and k not in settled}
        places = [k for name in names for k, header in free.items() if is_among(header, [name])]
        if places and field not in found and not _is_line_number(table, field, grid, places[0]):
            found[field] = places[:1]
            settled.update(places)
    return settled


def _add_recognized(table: str, found: Candidates, taken: set[int], grid: Grid) -> None:
    """Adds every column with a known header, for those of our columns that are not `found` yet."""
    settled = set(found)
    for k, header in enumerate(grid.headers):
        if k in taken:
            continue
        field = recognize(table, header)
        if field and field not in settled and not _only_sounds_alike(field, header, grid.cells[k]):
            found.setdefault(field, []).append(k)


def _position(theirs: str, headers: Sequence[str]) -> int | None:
    """From 0, for "#3" or "3". None if that is no position in this table."""
    match = re.fullmatch(r"#?([1-9][0-9]{0,3})", theirs.strip())
    if match is None or int(match[1]) > len(headers):
        return None
    return int(match[1]) - 1


def _only_sounds_alike(field: str, header: str, cells: pd.Series) -> bool:
    """A column of words under such a header is something else: Priority: High, Pack Size: 6 x 2 lb, Sales Unit: PC."""
    if not is_number(field) or (header == field and field != "priority"):
        return False
    if field not in KNOWN["often_words"] and not says(header, r"\bunit$"):
        return False
    text = as_text(cells)
    text = text[text != ""].drop_duplicates()
    return len(text) > 0 and not text.str.fullmatch(rf"(?i){NUMBER}|\d+ ?[a-z]+|[-+]?(?:nan|inf|infinity)").any()


def _is_line_number(table: str, field: str, grid: Grid, position: int) -> bool:
    """A column such as "No." may just count the rows, beside another that has the ids."""
    if field != "item" or table != "items":
        return False
    names_items = [recognize(table, header) == "item" for header in grid.headers]
    return any(names_items) and not names_items[position] and is_among(grid.headers[position], ["No."])


def _place_plain_ids(found: Candidates, grid: Grid, ids: pd.Index) -> None:
    """A BOM's column called "Item" is whichever of component and parent is missing, unless it numbers the lines."""
    plain = found.pop("item", [])
    if not plain:
        return

    def numbers_the_lines(position: int) -> bool:
        is_short_number = as_text(grid.cells[position]).str.fullmatch(r"[\d.]{0,4}")
        return bool(is_short_number.mean() > 0.5)

    known = [k for k in plain if not len(ids) or holds_ids(as_text(grid.cells[k]), ids)]
    if "component" not in found:
        found["component"] = known or plain
    elif "parent" not in found and "level" not in found:
        found["parent"] = known or [k for k in plain if not numbers_the_lines(k)]
