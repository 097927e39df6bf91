"""Everything that is printed. Users' text is never read as markup, and never steers the terminal."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..notices import as_notices
from ..report.formats import number, percent, yardsticks

if TYPE_CHECKING:
    from ..optimizer.search.loop import Progress

WATCHER: ContextVar[Callable[[Progress], None] | None] = ContextVar("watcher", default=None)  # of a command's progress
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


def summary(figures: dict[str, Any]) -> None:
    low, high = figures["cost_interval"]
    interval = "" if low is None else f" (95% interval {number(low)} to {number(high)})"
    rows = [(f"Cost of {figures['periods']} periods", number(figures["cost"]) + interval)]
    rows += [("The interval covers", figures["interval_covers"])] * bool(interval)
    for name, other in yardsticks(figures["comparisons"]):
        spread = "" if other["low"] is None else f" ({number(other['low'])} to {number(other['high'])})"
        rows.append((f"Saving against {name}", f"{percent(other['share'])}: {number(other['saving'])}{spread}"))
        rows += [("", f"which misses {other['unmet_targets']:,} of the targets")] * bool(other["unmet_targets"])
    if free := figures["comparisons"].get("without_mrp"):
        side = "above" if free["saving"] <= 0 else "below"
        rows.append(("Cost of --mrp", f"{percent(abs(free['share'] or 0))} {side} {number(free['cost'])}"))
    if figures.get("order_cost"):
        rows.append(("Order cost within it", number(figures["order_cost"])))
    rows.append(("Fill rate", percent(figures["fill_rate"])))
    if whole := figures.get("in_whole_lots"):
        rows.append(("In whole lots", f"cost {number(whole['cost'])}, fill rate {percent(whole['fill_rate'])}"))
    if figures["inventory_value"] is not None:
        rows.append(("Stock value", number(figures["inventory_value"])))
    if "promised_fill_rate" in figures:
        rows.append(("Promised fill rate", percent(figures["promised_fill_rate"])))
        rows.append(("Mean stock", f"{number(figures['stock_periods'])} periods of demand"))
    if "replay" in figures:
        rows.append(("On a replay of the history", percent(figures["replay"]["fill_rate"])))
    for name, one in list(figures.get("resources", {}).items())[:1]:
        rows.append(("Busiest resource", f"{name}, at {percent(one['utilization'])}"))
    rows.append(("Locations", f"{figures['locations']:,} of {figures['items']:,} items"))
    rows += [("Stopped", figures["stop_reason"])] if "stop_reason" in figures else []
    table(("", ""), rows)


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
            if watch := WATCHER.get():
                watch(progress)
            bar.update(task, description=progress.phase, completed=progress.step, total=progress.steps or None)
            if math.isfinite(progress.cost):
                bar.update(task, cost=f"cost {number(progress.cost)}")

        yield show
