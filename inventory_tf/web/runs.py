"""Runs of the commands, one at a time. Each is an ordinary output folder, with its choices in run.json."""

import datetime
import json
import re
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, SimulationError
from ..io.migrations import FORMAT, upgraded_run, upgraded_summary
from ..io.outputs import EDITED, EDITS, INPUTS, as_placed, edits_in, names_of, read_output
from ..optimizer.search.driver import Progress
from ..options.commands import COMMANDS
from ..workflows.frontier import frontier
from ..workflows.orders import Day, OrdersResult, orders
from ..workflows.planning import CHECKPOINT, backtest, optimize
from . import folder, worker
from .changing import ONE_AT_A_TIME, changing

RUNS = Path("runs")
_COMMANDS: dict[str, Callable[..., Any]] = {"plan": optimize, "curve": frontier, "orders": orders, "proof": backtest}
_last_day: dict[tuple[str, str], Day] = {}  # in a worker, by the name of the run and the stamp of the files


@dataclass(frozen=True)
class Run:
    name: str  # of its folder, such as 003-plan
    options: dict[str, Any] = field(default_factory=dict)  # by flag; True or False for a switch
    plan: str = ""  # the run that a curve, a proof or orders belong to
    started: str = ""
    files: str = ""  # the folder's stamp at the time
    error: str = ""
    edits_from: str = ""  # the orders before these, whose edits stay if these replace them

    @property
    def kind(self) -> str:
        return self.name.partition("-")[2]

    @property
    def number(self) -> int:
        return int(self.name.partition("-")[0])

    @property
    def path(self) -> Path:
        return RUNS / self.name

    @property
    def has_result(self) -> bool:
        if self.kind == "curve":
            return (self.path / "frontier.csv").is_file()
        try:
            return bool(self.summary)
        except (OSError, ValueError, AttributeError):  # it is not there yet, or damaged
            return False

    @property
    def summary(self) -> dict[str, Any]:
        path = self.path / "summary.json"
        return upgraded_summary(json.loads(path.read_text(encoding="utf-8")), str(path))

    @property
    def keywords(self) -> dict[str, Any]:
        declared = {one.flag: one for one in COMMANDS[_COMMANDS[self.kind].__name__].values()}
        return {declared[f"--{k}"].name: declared[f"--{k}"].from_text(value) for k, value in self.options.items()}

    def replaces(self, other: "Run") -> bool:
        """Whether both are orders of one day with the same open orders, so that none has been placed in between."""
        ours = self.summary
        theirs = other.summary
        is_unknown = not (ours["state"] and theirs["state"])  # the first orders did not record it
        return bool(ours["as_of"] == theirs["as_of"] and (is_unknown or ours["state"] == theirs["state"]))

    @property
    def has_edits_to_work_in(self) -> bool:
        is_to_be_carried = bool(self.edits_from) and not (self.path / EDITS).is_file()
        return is_to_be_carried or (as_placed(self.path) == self.path and bool(edits_in(self.path)))

    @property
    def downloads(self) -> list[str]:
        return sorted(path.name for path in self.path.iterdir() if path.suffix in (".csv", ".xlsx", ".html"))

    def save(self) -> None:
        with changing() as change:
            content = json.dumps({"format": FORMAT} | asdict(self), indent=2)
            change.draft(self.path / "run.json").write_text(content, encoding="utf-8")

    def save_edits(self, edits: Mapping[str, float]) -> None:
        """By item. What was worked out from the earlier ones no longer counts."""
        with changing() as change:
            change.remove(self.path / EDITED / "summary.json", keeps_the_old=False)
            content = json.dumps({f"item {name}": quantity for name, quantity in edits.items()})
            change.draft(self.path / EDITS).write_text(content, encoding="utf-8")


def all_runs(kind: str = "", plan: str = "") -> list[Run]:
    """The newest first."""
    found = []
    for path in RUNS.glob("*/run.json"):
        if re.fullmatch(rf"\d+-({kind or '|'.join(_COMMANDS)})", path.parent.name):
            try:
                stored = upgraded_run(json.loads(path.read_text(encoding="utf-8")), path.parent.name)
                found.append(replace(Run(**stored), name=path.parent.name))
            except InputError as error:
                found.append(Run(path.parent.name, error=str(error)))
            except (OSError, ValueError, TypeError, AttributeError):
                found.append(Run(path.parent.name, error=f"{path} is damaged."))
    return sorted((run for run in found if plan in ("", run.plan)), key=lambda run: -run.number)


def finished(kind: str, plan: str = "") -> list[Run]:
    return [run for run in all_runs(kind, plan) if run.has_result]


def run_named(name: str, among: list[Run]) -> Run:
    found = [run for run in among if run.name == name]
    if not found:
        raise InputError(f"There is no such run as '{name}'. Choose one under Plan.")
    return found[0]


class Jobs:
    def __init__(self) -> None:
        self.worker = worker.Worker()
        self.running = ""
        self._thread = threading.Thread()

    def start(self, kind: str, options: dict[str, Any], plan: str = "", edits_from: str = "") -> Run:
        self._require_idle()
        numbers = [re.match(r"\d+", path.name) for path in RUNS.glob(f"*-{kind}")]
        taken = [int(number[0]) for number in numbers if number]
        now = f"{datetime.datetime.now():%Y-%m-%d %H:%M}"
        run = Run(f"{max(taken, default=0) + 1:03}-{kind}", options, plan, now, edits_from=edits_from)
        self.go_on(run)
        return run

    def go_on(self, run: Run) -> None:
        """From its checkpoint, if it has one and the files are the same."""
        self._require_idle()
        resume = (run.path / CHECKPOINT).is_file() and run.files == folder.stamp()
        run = replace(run, error="", files=folder.stamp())
        run.save()
        signals = self.worker.signals
        self.running = run.name
        signals.stop.value = 0
        signals.phase.value = b""
        signals.share.value = 0
        self._thread = threading.Thread(target=self._follow, args=(run, resume), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """A search ends after its step, and writes the best levels so far. Asked again, or with none, it is killed."""
        signals = self.worker.signals
        if self.running and (signals.stop.value or not signals.phase.value):
            self.worker.kill()
        signals.stop.value = 1

    def close(self) -> None:
        if self.running:
            self.stop()
            self._thread.join()

    def status(self) -> dict[str, Any]:
        signals = self.worker.signals
        phase = signals.phase.value.decode(errors="ignore")
        return {"run": self.running, "phase": phase, "share": signals.share.value, "stopping": bool(signals.stop.value)}

    def _require_idle(self) -> None:
        if self.running:
            raise InputError("Another run is at work. Wait for it, or stop it.")

    def _follow(self, run: Run, resume: bool) -> None:
        try:
            self.worker(_work, run, resume)
            with ONE_AT_A_TIME:
                if run.kind == "orders" and run.has_edits_to_work_in:
                    self.worker(work_in_edits, run)
        except Exception as error:  # whatever it was, the page must say so
            expected = isinstance(error, InputError | SimulationError)
            text = str(error) if expected else f"The calculation failed: {error!r}"
            with ONE_AT_A_TIME, suppress(InputError):  # a full disk takes no message either
                replace(run, error="It was stopped." if self.worker.signals.stop.value else text).save()
        finally:
            self.running = ""


def _work(run: Run, resume: bool) -> None:
    """In the worker."""
    stopped = False

    def watch(progress: Progress) -> None:
        nonlocal stopped
        worker.shared.phase.value = progress.phase.encode()[:190]
        worker.shared.share.value = progress.step / (progress.steps or float("inf"))
        if worker.shared.stop.value and not stopped:
            stopped = True
            raise KeyboardInterrupt

    given = run.keywords | ({"resume": True} if resume else {})
    _last_day.clear()
    result = _COMMANDS[run.kind](".", **given, out=run.path, progress=watch)
    if isinstance(result, OrdersResult):
        _last_day[run.name, run.files] = result.day


def carry_edits(run: Run) -> None:
    """From the orders that these replace, unless that is done."""
    if not run.edits_from or (run.path / EDITS).is_file():
        return
    edits = {}
    for earlier in finished("orders"):
        if earlier.name == run.edits_from and run.replaces(earlier):
            carry_edits(earlier)
            known = set(names_of(read_output(run.path / INPUTS)))
            edits = {name: quantity for name, quantity in edits_in(earlier.path).items() if name in known}
    run.save_edits(edits)


def work_in_edits(run: Run) -> None:
    """In a worker. The run's own files stay as proposed. Other files than it had would give other orders."""
    carry_edits(run)
    edits = edits_in(run.path)
    if edits and run.files == folder.stamp():
        as_proposed(run, run.files).with_quantities(edits).save(run.path / EDITED, run.keywords.get("xlsx", False))


def as_proposed(run: Run, stamp: str) -> OrdersResult:
    """In a worker: the run's orders from the files of this stamp. What was read and netted for them is kept."""
    if (run.name, stamp) not in _last_day:
        _last_day.clear()
        options = {name: value for name, value in run.keywords.items() if name != "xlsx"}
        _last_day[run.name, stamp] = orders(".", **options).day
    return OrdersResult(_last_day[run.name, stamp])
