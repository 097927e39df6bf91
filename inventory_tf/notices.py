"""What the user is told and asked. Each is a string, which also carries its meaning as data."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable
from typing import Literal, NamedTuple


class Notice(str):
    """An assumption made for the user, or a `warning` that the answer may be wrong."""

    severity: Literal["info", "warning"] = "info"


def warning(text: str) -> Notice:
    notice = Notice(f"Warning: {text}")
    notice.severity = "warning"
    return notice


def as_notices(texts: Iterable[str]) -> tuple[Notice, ...]:
    """Each once. Plain text is an assumption."""
    return tuple(text if isinstance(text, Notice) else Notice(text) for text in dict.fromkeys(texts))


class Answer(NamedTuple):
    """Reading options that settle a question.

    >>> str(answer("if it is a note", ignore="Batch no", as_of="2025-03-31"))
    '--ignore "Batch no" --as-of 2025-03-31 (if it is a note)'
    """

    options: tuple[tuple[str, str], ...]  # each named as in inventory.toml, with its value
    meaning: str = ""
    blank: str = ""  # the end of the last value, such as HEADER, if the user has to fill that in

    @property
    def flags(self) -> str:
        return " ".join(f"--{name.replace('_', '-')} {_typed(name, value)}" for name, value in self.options)

    def filled(self, text: str) -> tuple[tuple[str, str], ...]:
        """The options, with this text in the blank."""
        *options, (name, value) = self.options
        return (*options, (name, value.removesuffix(self.blank) + text)) if self.blank else self.options

    def within(self, table: str) -> Answer:
        """So that it settles this table's question, and changes no other table."""

        def is_general(name: str, value: str) -> bool:
            return bool(table) and (name == "ignore" or (name == "prefer" and "=" not in value))

        return self._replace(options=tuple((k, f"{table}.{v}" if is_general(k, v) else v) for k, v in self.options))

    def __str__(self) -> str:
        return f"{self.flags} ({self.meaning})" if self.meaning else self.flags


def answer(meaning: str = "", /, blank: str = "", **options: str | list[str]) -> Answer:
    pairs = [(name, one) for name, given in options.items() for one in ([given] if isinstance(given, str) else given)]
    return Answer(tuple(pairs), meaning, blank)


def one_of(option: str, *values: str) -> list[Answer]:
    return [Answer(((option, value),)) for value in values]


def _typed(option: str, value: str) -> str:
    if re.search(r'["$`]', value):
        return shlex.quote(value)
    is_plain = re.fullmatch(r"[\w.=-]+", value) and option not in ("where", "ignore", "sheet")
    return value if is_plain else f'"{value}"'


class Question(str):
    """Stops the reading where a guess would change a number. `Source.question` makes one."""

    file: str
    table: str  # "items", "bom" and so on
    column: str | None  # the user's header
    subject: str  # the question without its answers
    samples: tuple[str, ...]  # of the column's cells
    answers: tuple[Answer, ...]  # the likeliest first
    is_about_an_unknown_column = False

    def covers(self, other: Question) -> bool:
        """Whether this one is about the other's column too, or would take it for one of ours."""
        named = [value.rpartition("=")[2] for name, value in self.answers[0].options if name == "column"]
        return self.file == other.file and other.column in (self.column, *named)
