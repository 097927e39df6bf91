"""Everything that is printed. Users' text is never read as markup, and never steers the terminal."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..notices import as_notices
from ..report.formats import number

if TYPE_CHECKING:
    from ..optimizer.search.driver import Progress

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def _text(message: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda match: repr(match[0])[1:-1], message), style)


def say(message: str, style: str = "", *, stderr: bool = False) -> None:
    console = Console(stderr=stderr, soft_wrap=True)
    console.print(_text(message.encode(console.encoding, "backslashreplace").decode(console.encoding), style))


def error(message: str) -> None:
    say(f"Error: {message}", "red", stderr=True)


def notices(messages: Iterable[str], quiet: bool = False) -> None:
    for message in as_notices(messages):
        if message.severity == "warning":
            say(message, "yellow", stderr=True)
        elif not quiet:
            say(f"- {message}", "dim")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    grid = Table(*headings, box=None, show_header=any(headings), pad_edge=False)
    for row in rows:
        grid.add_row(*map(_text, row))
    Console().print(grid)


@contextmanager
def progress_bar(quiet: bool, phase: str = "starting") -> Iterator[Callable[[Progress], None]]:
    console = Console(stderr=True)
    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.TextColumn("{task.fields[cost]}"),
        bars.TimeRemainingColumn(),
    )
    hidden = quiet or not console.is_terminal
    with bars.Progress(*columns, console=console, transient=True, disable=hidden, speed_estimate_period=120) as bar:
        task = bar.add_task(phase, total=None, cost="")

        def show(progress: Progress) -> None:
            bar.update(task, description=progress.phase, completed=progress.step, total=progress.steps or None)
            if math.isfinite(progress.cost):
                bar.update(task, cost=f"cost {number(progress.cost)}")

        yield show


@contextmanager
def status_line(quiet: bool) -> Iterator[Callable[[str], None]]:
    with Console(stderr=True, quiet=quiet).status("connecting") as status:
        yield lambda text: status.update(_text(text))
