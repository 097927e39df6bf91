"""Decides which of a file's columns is which of ours: by the user's choice, a known layout, or the usual names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import chain

import pandas as pd

from ...errors import Findings, InputError, Source, some
from ...network.table import as_text
from ...notices import answer
from ..erp.layouts import layout_of
from ..formats.grid import Grid
from .advice import ID_FIELDS, holds_ids
from .headers import LABELS, TABLES, fields_of, is_among, is_number, preference, recognize, spelling
from .knowledge import KNOWN

Candidates = dict[str, list[int]]  # our column -> positions


class Matcher:
    """Remembers which of the user's `--column` and `--ignore` choices were used."""

    def __init__(self, chosen: Mapping[str, str], ignored: Sequence[str], findings: Findings) -> None:
        self._chosen, self._ignored, self._findings = chosen, ignored, findings
        self.unused = {ours for ours, theirs in chosen.items() if theirs}
        self.never_ignored = set(ignored)
        for ours in chosen:
            table, _, field = ours.rpartition(".")
            if not any(field in fields_of(name) for name in TABLES if table in ("", name)):
                known = ", ".join(dict.fromkeys(field for name in TABLES for field in fields_of(name)))
                raise InputError(f"--column {ours}=...: there is no such column. Ours are: {known}.")

    def choices(self, table: str) -> dict[str, str]:
        """The `--column` keys that bear on this table, by our column; one for the table alone comes last."""
        keys = sorted(self._chosen, key=lambda ours: "." in ours)
        scoped = ((ours, *ours.rpartition(".")[::2]) for ours in keys)
        return {ours: field for ours, scope, field in scoped if scope in ("", table) and field in fields_of(table)}

    def is_declined(self, table: str, field: str) -> bool:
        """By `--column field=`."""
        return any(name == field and not self._chosen[ours] for ours, name in self.choices(table).items())

    def is_ignored(self, header: str) -> bool:
        named = {name for name in self._ignored if name == header or spelling(name) == spelling(header) != ""}
        self.never_ignored -= named
        return bool(named)

    def has_no_header(self, table: str, row: Sequence[str]) -> bool:
        """Columns are chosen by position, and this first row is data."""
        placed = {
            field: k
            for ours, field in self.choices(table).items()
            if (k := _position(self._chosen[ours], row)) is not None
        }
        named = any(is_number(field) and re.search(r"[^\W\d]{2}", row[k]) for field, k in placed.items())
        return bool(placed) and not named and not any(recognize(table, cell) for cell in row)

    def score(self, table: str, row: Sequence[str]) -> int:
        layout = layout_of(table, row).get("columns", {})
        names = [*(name for name in self._chosen.values() if not name.lstrip("#").isdigit()), *chain(*layout.values())]
        theirs = set(map(spelling, names)) - {""}
        return len({spelling(cell) for cell in row if spelling(cell) in theirs or recognize(table, cell)})

    def match(self, table: str, grid: Grid, ids: pd.Index) -> dict[str, int]:
        """Our column -> position. `ids` are the items, once they are known."""
        headers, found = grid.headers, self._by_choice(table, grid.headers)
        taken = {k for places in found.values() for k in places} | {
            k for k, h in enumerate(headers) if self.is_ignored(h)
        }
        for field, names in layout_of(table, headers).get("columns", {}).items():
            places = [
                k for name in names for k, header in enumerate(headers) if is_among(header, [name]) and k not in taken
            ]
            if places and field not in found and not _is_line_number(table, field, grid, places[0]):
                found[field], taken = places[:1], taken | set(places)
        settled = set(found)
        for k, header in enumerate(headers):
            if (
                k not in taken
                and (usual := recognize(table, header))
                and usual not in settled
                and not _only_sounds_alike(usual, header, grid.cells[k])
            ):
                found.setdefault(usual, []).append(k)
        if table == "bom":
            _place_plain_ids(found, grid, ids)
        return {field: self._one(table, field, places, grid, ids) for field, places in found.items() if places}

    def _by_choice(self, table: str, headers: Sequence[str]) -> Candidates:
        found = {}
        for ours, field in self.choices(table).items():
            theirs = self._chosen[ours].strip()
            places = [k for k, header in enumerate(headers) if theirs and header == theirs]
            if not places and (position := _position(theirs, headers)) is not None:
                places = [position]
            places = places or [k for k, header in enumerate(headers) if theirs and is_among(header, [theirs])]
            if places or not theirs:
                found[field] = places
                self.unused.discard(ours)
        return found

    def _one(self, table: str, field: str, places: list[int], grid: Grid, ids: pd.Index) -> int:
        """Several candidates are an error only if they differ and the choice matters."""
        if len(places) == 1:
            return places[0]
        texts = {k: as_text(grid.cells[k]) for k in places}
        places = [k for k in places if (texts[k] != "").any()] or places
        if field in ID_FIELDS:
            places = [k for k in places if holds_ids(texts[k], ids)] or places
        if field in (*LABELS, "description") or all(texts[k].equals(texts[places[0]]) for k in places):
            return min(places, key=lambda k: preference(table, grid.headers[k]))
        names = [grid.headers[k] for k in places]
        answers = [answer(column=f"{table}.{field}={_name_of(k, grid.headers)}") for k in places]
        text = f"columns {some(names, 9)} could each be '{field}'."
        self._findings.problem(Source(grid.name, kind=table).question(None, text, answers, grid.header_row))
        return places[0]


def _name_of(position: int, headers: Sequence[str]) -> str:
    """As `--column` takes it."""
    is_repeated = sum(is_among(header, [headers[position]]) for header in headers) > 1
    return f"#{position + 1}" if is_repeated else headers[position]


def _position(theirs: str, headers: Sequence[str]) -> int | None:
    """From "#3" or "3"."""
    match = re.fullmatch(r"#?([1-9][0-9]{0,3})", theirs.strip())
    return int(match[1]) - 1 if match and int(match[1]) <= len(headers) else None


def _only_sounds_alike(field: str, header: str, cells: pd.Series) -> bool:
    """A column of words under such a header, as in Priority: High, is something else."""
    if field not in KNOWN["often_words"] or (header == field and field != "priority"):
        return False
    text = as_text(cells)
    return bool((text != "").any()) and not text.str.contains(r"(?i)\d|^[-+]?(?:nan|inf|infinity)$").any()


def _is_line_number(table: str, field: str, grid: Grid, position: int) -> bool:
    """A column such as "No." may just count the rows, beside another that has the ids."""
    if field != "item" or table != "items" or not any(recognize(table, h) == "item" for h in grid.headers):
        return False
    return recognize(table, grid.headers[position]) != "item" and is_among(grid.headers[position], ["No."])


def _place_plain_ids(found: Candidates, grid: Grid, ids: pd.Index) -> None:
    """A BOM's column called "Item" is whichever of component and parent is missing, unless it numbers the lines."""
    plain = found.pop("item", [])
    known = [k for k in plain if not len(ids) or holds_ids(as_text(grid.cells[k]), ids)]
    if plain and "component" not in found:
        found["component"] = known or plain
    elif plain and "parent" not in found and "level" not in found:
        found["parent"] = known or [k for k in plain if not as_text(grid.cells[k]).str.fullmatch(r"[\d.]{0,4}").all()]
