"""The two ways a job ends early, and the collector that lets one run report every problem."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .notices import Answer, Notice, Question, Remedy, Topic, warning

SHOWN_PROBLEMS = 20
_SAMPLES = 3
_SHOWN_ANSWERS = 5
_MAIN_TABLES = ("items", "bom", "demand", "forecast", "in_stock", "levels")


class InputError(ValueError):
    """Bad input or usage. The message says where the fault is and how to mend it; `questions` lists what an option
    would settle."""

    def __init__(self, message: str = "", problems: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems) or (message,)

    @property
    def questions(self) -> tuple[Question, ...]:
        """Those of the problems that a reading option settles."""
        return tuple(problem for problem in self.problems if isinstance(problem, Question))


class Reported(Exception):
    """A table cannot be read any further, for a reason that is among the problems already."""


class SimulationError(RuntimeError):
    """A run that cannot go on, such as one whose cost is no longer a finite number."""


class CacheFailed(SimulationError):
    """XLA could not read or save a compiled program. The same job will run without that cache."""


class ClusterLost(SimulationError):
    """The scheduler or the last worker has gone."""


@dataclass(frozen=True)
class Source:
    """Where a table came from: its name, and the user's header for each of our columns."""

    name: str
    headers: Mapping[str, str] = field(default_factory=dict)
    kind: str = ""  # "items", "bom" and so on
    # From missing columns to the header that is likely to hold each, where one is.
    likely: Callable[[list[str]], Mapping[str, str]] = lambda missing: {}
    row_report: Any = None  # of a file's rows
    candidates: Callable[[str], list[str]] = lambda column: []  # the headers whose cells would fit a missing column

    def at(self, row: object = None, column: str | None = None) -> str:
        place = self.name if row is None else f"{self.name}, row {row}"
        return place if column is None else f"{place}, column '{self.headers.get(column, column)}'"

    def question(
        self, column: str | None, text: str, answers: Sequence[Answer], row: object = None, cells: Any = ()
    ) -> Question:
        """`column` is ours, or a header. `cells` are those that it is about."""
        filled = (str(cell).strip() for cell in cells if cell is not None and cell == cell)
        answers = [one.within(self.kind) for one in answers]
        samples = tuple(itertools.islice(_distinct(filter(None, filled)), _SAMPLES))
        subject = f"{self.at(row, column)}: {text}" + (f" It has {some(samples)}." if samples else "")
        question = Question(f"{subject} Pass {', or '.join(map(str, answers))}.")
        question.file = self.name
        question.table = self.kind
        question.column = self.headers.get(column or "", column)
        question.subject = subject
        question.samples = samples
        question.answers = tuple(answers)
        return question

    def column_question(self, header: str, content: str, answers: Sequence[Answer], cells: Any) -> Question:
        """About a column that is not known. It may be many of ours, so those are listed by their names alone."""
        text = f"it is not known what these {content} are, and they may change a quantity."
        full = self.question(header, text, answers, cells=cells)
        likeliest, *less_likely = full.answers
        shown = [likeliest]
        others = []
        for one in less_likely:
            option, value = one.options[0]
            if option == "column":
                others.append(value.partition("=")[0])
            else:
                shown.append(one)
        ways = [str(one) for one in shown[:_SHOWN_ANSWERS]]
        if others:
            ways.append(f'--column "OURS={header}" with one of {", ".join(others)}')
        question = Question(f"{full.subject} Pass {', or '.join(ways)}.")
        vars(question).update(vars(full), is_about_an_unknown_column=True)
        return question

    def naming(self, column: str, header: str) -> str:
        """The value of the `--column` that takes this header as our column."""
        is_shared = self.kind not in _MAIN_TABLES or column in ("item", "quantity", "site")  # with other tables
        return f"{self.kind}.{column}={header}" if is_shared and self.kind else f"{column}={header}"


def _distinct(texts: Iterable[str]) -> Iterator[str]:
    seen = set()
    for text in texts:
        if text not in seen:
            seen.add(text)
            yield text


@dataclass
class Findings:
    """Problems, which stop the job, and notices, which are assumptions made for the user."""

    problems: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    count: int = 0
    unknown_columns: list[Question] = field(default_factory=list)  # they wait, so that all are asked in one step

    def problem(self, message: str) -> None:
        if message in self.problems:
            return
        self.count += 1
        if len(self.problems) < SHOWN_PROBLEMS or isinstance(message, Question):
            self.problems.append(message)

    def cells(self, source: Source, column: str | None, bad: Any, explain: Callable[[Any], str]) -> None:
        """Report each entry of the Series `bad`, whose index holds the row numbers."""
        for row, value in bad.head(SHOWN_PROBLEMS).items():
            self.problem(f"{source.at(row, column)}: {explain(value)}")
        self.count += max(0, len(bad) - SHOWN_PROBLEMS)

    def notice(self, *messages: str, topic: Topic = Topic.FILES, remedy: Remedy | None = None) -> None:
        """Each message is a `Notice` already, or the text of one."""
        for message in messages:
            notice = message if isinstance(message, Notice) else Notice(message, topic, remedy)
            if notice not in self.notices:
                self.notices.append(notice)

    def warn(
        self, message: str, topic: Topic = Topic.FILES, remedy: Remedy | None = None, about: str | None = None
    ) -> None:
        self.notice(warning(message, topic, remedy, about))

    def raise_problems(self) -> None:
        if self.count:
            self.raise_questions()

    def raise_questions(self) -> None:
        """The problems, and with them the unknown columns that no other question is about."""
        asked = [problem for problem in self.problems if isinstance(problem, Question)]
        unknown = []
        for column in dict.fromkeys(self.unknown_columns):
            if not any(question.covers(column) for question in asked):
                unknown.append(column)
        problems = [*self.problems, *unknown]
        count = self.count + len(unknown)
        if not count:
            return
        lines = list(problems)
        if count > 1:
            lines = [f"{count:,} problems:", *(f"- {problem}" for problem in problems)]
        if count > len(problems):
            lines.append(f"... and {count - len(problems):,} more.")
        if len(unknown) > 1:
            lines.append("When you have named the columns that matter, --ignore-others passes over the rest.")
        raise InputError("\n".join(lines), problems)


def some(names: Sequence[Any] | Any, most: int = 3) -> str:
    """The first few of `names`, quoted, for a message."""
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(choices)}.")


def require_whole(name: str, value: Any, least: int, most: float = float("inf")) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        span = f"of {least:,} or more" if most == float("inf") else f"from {least:,} to {most:,}"
        raise InputError(f"{name} is {value!r}. Give a whole number {span}.")


def require_between(name: str, value: float | None, low: float, high: float = float("inf")) -> None:
    """Refuse a value outside the open interval; None means that it was not given."""
    if value is not None and not low < value < high:
        span = f"above {low:g}" + ("" if high == float("inf") else f" and below {high:g}")
        raise InputError(f"{name} is {value!r}. Give a number {span}.")


def figure(value: float) -> str:
    """
    >>> figure(1200.4), figure(12.504), figure(-1e-9)
    ('1,200', '12.5', '0')
    """
    return f"{round(value, 0 if abs(value) >= 100 else 2) + 0.0:,.10g}"
