"""Which sheet of a workbook holds which table."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...errors import Findings, InputError, Source, some
from ...notices import one_of
from ..columns.headers import TABLES, is_among
from .workbook import Rows, Workbook


class Sheets:
    """`chosen` are the values of `--sheet`: TABLE=NAME, or a NAME for whichever workbook has it."""

    def __init__(self, chosen: Sequence[str], findings: Findings) -> None:
        parts = {choice: choice.partition("=") for choice in chosen}
        self._chosen = {
            c: (table, name) if table in TABLES and name else ("", c) for c, (table, _, name) in parts.items()
        }
        self.unused, self._findings, self._books = set(chosen), findings, dict[Path, Workbook]()
        self._shared: dict[str, str] = {}

    def names(self, path: Path) -> list[str]:
        if path not in self._books:
            self._books[path] = Workbook(path)
        return self._books[path].names

    def share(self, table: str, other: str) -> None:
        """The `other` table is on the same sheet as `table`."""
        self._shared[other] = table

    def find(self, path: Path, table: str) -> str | None:
        """The sheet that was chosen for this table, or is named after it."""
        table = self._shared.get(table, table)
        return self._by_choice(path, table) or next((n for n in self.names(path) if is_among(n, [table])), None)

    def rows(self, path: Path, table: str) -> tuple[str, Rows]:
        """The table's place, for messages, and its cells."""
        named, book = self.find(path, table) or self._by_choice(path, ""), self._books[path]
        visible = [name for name in book.names if name not in book.hidden] or book.names
        sheets = {name: book.sheet(name) for name in ([named] if named else visible)}
        filled = [name for name, sheet in sheets.items() if any(c not in (None, "") for r in sheet.rows for c in r)]
        if len(filled) > 1:
            answers = one_of("sheet", *(f"{table}={name}" for name in filled[:9]))
            raise InputError(Source(str(path), kind=table).question(None, "it has several sheets.", answers))
        name = (filled or list(sheets))[0]
        place, sheet = f"{path} [{name}]", sheets[name]
        if name in book.hidden:
            self._findings.notice(f"{place}: this sheet is hidden, and is read all the same.")
        elif book.hidden and not named:
            self._findings.notice(f"{path}: hidden sheets are not read ({some(book.hidden)}).")
        if sheet.hidden_rows:
            self._findings.notice(
                f"{place}: hidden rows are read too ({some(sheet.hidden_rows)}). Use --where to filter."
            )
        if sheet.merged:
            self._findings.notice(f"{place}: a merged cell counts for each of its rows, in its first column.")
        return place, sheet.filled_rows()

    def _by_choice(self, path: Path, table: str) -> str | None:
        for choice, (scope, wanted) in self._chosen.items():
            if scope == table and (found := [name for name in self.names(path) if is_among(name, [wanted])]):
                self.unused.discard(choice)
                return found[0]
        return None
