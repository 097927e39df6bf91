"""What the user is told and asked.

A notice carries its meaning as data, and no code reads its wording. It is also a string, as the terminal prints it,
so that a program can join or log notices as they are.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Literal, NamedTuple

Severity = Literal["info", "warning"]


class Topic(StrEnum):
    """What a notice is about."""

    FILES = "files"  # how they were read, and what was assumed where they are silent
    OPTIONS = "options"  # those that were taken over, or are not used
    METHOD = "method"  # how the figures were worked out; a planner need not know
    MODEL = "model"  # the rules under which the network is simulated
    DEMAND = "demand"
    SHORT_HISTORY = "short history"
    FEW_ORDERS = "few orders"  # in an item's history
    PATTERN = "pattern"  # a trend, a season or a shift
    FORECAST_BIAS = "forecast bias"
    ONE_OFFS = "one-offs"
    REPLAY = "replay"  # the history went otherwise than the simulation
    TARGETS = "targets"
    BUDGET = "budget"
    STOCK_LIMITS = "stock limits"
    LOTS = "lots"
    CAPACITY = "capacity"
    STEADY_STATE = "steady state"  # the warm-up is too short, or there is none
    PRECISION = "precision"  # too few scenarios, or too few digits
    SHELF_LIFE = "shelf life"
    PLAN = "plan"  # it does not fit today's data
    SEARCH = "search"  # where it began or how it ended
    RULES = "rules"  # the user's own, in Python
    TODAY = "today"  # its stock and orders
    ERP = "erp"


class Remedy(NamedTuple):
    """The option that would change what a notice says. The terminal shows its flag, and the page its control.

    >>> Remedy("working_days, holidays").flags, Remedy("one_offs keep", "Keep them").flags
    ('--working-days, --holidays', '--one-offs keep')
    """

    option: str  # named as in Python, perhaps with a value; several are separated by commas
    advice: str = ""  # a sentence that names no flag, without its full stop

    @property
    def flags(self) -> str:
        return ", ".join(flag_of(option) for option in self.option.split(", "))


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


class Notice(str):
    """An assumption that was made for the user, or a warning that the answer may be wrong.

    >>> notice = Notice("Levels stay fixed.", Topic.MODEL, remedy=Remedy("follow_demand", "Let them move"))
    >>> notice, notice.without_flags
    ('Levels stay fixed. Let them move (--follow-demand).', 'Levels stay fixed. Let them move.')
    """

    text: str
    topic: Topic
    severity: Severity
    remedy: Remedy | None
    about: str  # what it concerns, without the figures that change from day to day; by default its text

    def __new__(
        cls,
        text: str,
        topic: Topic = Topic.FILES,
        remedy: Remedy | None = None,
        severity: Severity = "info",
        about: str | None = None,
    ) -> Notice:
        whole = _sentences(text, severity, remedy)
        if remedy is not None:
            whole = f"{whole.removesuffix('.')} ({remedy.flags})."
        notice = super().__new__(cls, whole)
        notice.text = text
        notice.topic = topic
        notice.severity = severity
        notice.remedy = remedy
        notice.about = text if about is None else about
        return notice

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Notice, (self.text, self.topic, self.remedy, self.severity, self.about)

    @property
    def without_flags(self) -> str:
        return _sentences(self.text, self.severity, self.remedy)

    def is_like(self, other: Notice) -> bool:
        """Whether both say the same, but for their figures."""
        return self == other or (self.topic, self.about) == (other.topic, other.about)

    def as_data(self) -> dict[str, str]:
        """As summary.json has it."""
        data = {"text": self.text, "topic": self.topic.value, "severity": self.severity}
        if self.about != self.text:
            data["about"] = self.about
        return data if self.remedy is None else data | self.remedy._asdict()

    @staticmethod
    def from_data(data: Mapping[str, str]) -> Notice:
        remedy = Remedy(data["option"], data["advice"]) if "option" in data else None
        severity: Severity = "warning" if data["severity"] == "warning" else "info"
        return Notice(data["text"], Topic(data["topic"]), remedy, severity, data.get("about"))


def _sentences(text: str, severity: Severity, remedy: Remedy | None) -> str:
    opening = "Warning: " if severity == "warning" else ""
    advice = f" {remedy.advice}." if remedy is not None and remedy.advice else ""
    return opening + text + advice


def warning(text: str, topic: Topic, remedy: Remedy | None = None, about: str | None = None) -> Notice:
    return Notice(text, topic, remedy, "warning", about)


def unused_option(option: str, reason: str) -> Notice:
    return Notice(f"{flag_of(option)} is not used: {reason}.", Topic.OPTIONS)


def as_notices(texts: Iterable[str], topic: Topic = Topic.FILES) -> tuple[Notice, ...]:
    """Each once. Plain text is an assumption on this `topic`."""
    return tuple(text if isinstance(text, Notice) else Notice(text, topic) for text in dict.fromkeys(texts))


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
    pairs: list[tuple[str, str]] = []
    for name, given in options.items():
        values = [given] if isinstance(given, str) else given
        pairs += [(name, value) for value in values]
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
