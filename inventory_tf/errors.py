"""The two ways a job ends early, and the collector that lets one run report every problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

SHOWN_PROBLEMS = 20


class InputError(ValueError):
    """Bad input or usage. The message says where the fault is and how to mend it."""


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
    # From missing columns to the flag that would supply each, where one is likely to.
    remedies: Callable[[list[str]], Mapping[str, str]] | None = None

    def at(self, row: object = None, column: str | None = None) -> str:
        place = self.name if row is None else f"{self.name}, row {row}"
        return place if column is None else f"{place}, column '{self.headers.get(column, column)}'"


@dataclass
class Findings:
    """Problems, which stop the job, and notices, which are assumptions made for the user."""

    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    count: int = 0

    def problem(self, message: str) -> None:
        if message in self.problems:
            return
        self.count += 1
        if len(self.problems) < SHOWN_PROBLEMS:
            self.problems.append(message)

    def cells(self, source: Source, column: str | None, bad: Any, explain: Callable[[Any], str]) -> None:
        """Report each entry of the Series `bad`, whose index holds the row numbers."""
        for row, value in bad.head(SHOWN_PROBLEMS).items():
            self.problem(f"{source.at(row, column)}: {explain(value)}")
        self.count += max(0, len(bad) - SHOWN_PROBLEMS)

    def notice(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)

    def raise_problems(self) -> None:
        if self.count == 1:
            raise InputError(self.problems[0])
        if self.count:
            more = self.count - len(self.problems)
            lines = [f"{self.count:,} problems:", *(f"- {problem}" for problem in self.problems)]
            raise InputError("\n".join([*lines, f"... and {more:,} more."] if more else lines))


def some(names: Sequence[Any] | Any, most: int = 3) -> str:
    """The first few of `names`, quoted, for a message."""
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if value not in (choices := list(choices)):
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
