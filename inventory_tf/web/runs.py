"""Runs of the commands, one at a time. Each is an ordinary output folder, with its choices in run.json."""

import datetime
import json
import re
import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, SimulationError
from ..io.formats.files import atomic
from ..io.migrations import FORMAT, upgraded_run, upgraded_summary
from ..io.outputs import EDITED, EDITS, INPUTS, edits_in, names_of, read_output
from ..optimizer.search.driver import Progress
from ..options.commands import COMMANDS
from ..workflows.frontier import frontier
from ..workflows.orders import orders
from ..workflows.planning import CHECKPOINT, optimize
from . import folder, worker

RUNS = Path("runs")
_COMMANDS: dict[str, Callable[..., Any]] = {"plan": optimize, "curve": frontier, "orders": orders}


@dataclass(frozen=True)
class Run:
    name: str  # of its folder, such as 003-plan
    options: dict[str, Any] = field(default_factory=dict)  # by flag; True or False for a switch
    plan: str = ""  # the run that a curve or orders belong to
    started: str = ""
    files: str = ""  # the folder's stamp at the time
    error: str = ""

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
        return (self.path / ("frontier.csv" if self.kind == "curve" else "summary.json")).is_file()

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
        return all(self.summary.get(key) == other.summary.get(key) for key in ("as_of", "state"))

    @property
    def downloads(self) -> list[str]:
        return sorted(path.name for path in self.path.iterdir() if path.suffix in (".csv", ".xlsx", ".html"))

    def save(self) -> None:
        with atomic(self.path / "run.json") as draft:
            draft.write_text(json.dumps({"format": FORMAT} | asdict(self), indent=2), encoding="utf-8")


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
    if not (found := [run for run in among if run.name == name]):
        raise InputError(f"There is no such run as '{name}'. Choose one under Plan.")
    return found[0]


class Jobs:
    def __init__(self) -> None:
        self.worker, self.running, self._thread = worker.Worker(), "", threading.Thread()

    def start(self, kind: str, options: dict[str, Any], plan: str = "") -> Run:
        self._require_idle()
        taken = [int(found[0]) for path in RUNS.glob(f"*-{kind}") if (found := re.match(r"\d+", path.name))]
        now = f"{datetime.datetime.now():%Y-%m-%d %H:%M}"
        run = Run(f"{max(taken, default=0) + 1:03}-{kind}", options, plan, now)
        run.path.mkdir(parents=True)
        self.go_on(run)
        return run

    def go_on(self, run: Run) -> None:
        """From its checkpoint, if it has one and the files are the same."""
        self._require_idle()
        resume = (run.path / CHECKPOINT).is_file() and run.files == folder.stamp()
        run = replace(run, error="", files=folder.stamp())
        run.save()
        signals = self.worker.signals
        self.running, signals.stop.value, signals.phase.value, signals.share.value = run.name, 0, b"", 0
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
        except Exception as error:  # whatever it was, the page must say so
            expected = isinstance(error, InputError | SimulationError)
            text = str(error) if expected else f"The calculation failed: {error!r}"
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
    earlier = finished("orders")[:1] if run.kind == "orders" else []
    _COMMANDS[run.kind](".", **given, out=run.path, progress=watch)
    for last in filter(run.replaces, earlier):
        edits = edits_in(last.path, read_output(last.path / "orders.csv"))
        known = set(names_of(read_output(run.path / INPUTS)))
        kept = {f"item {name}": value for name, value in edits.items() if name in known}
        (run.path / EDITS).write_text(json.dumps(kept), encoding="utf-8")
        work_in_edits(run)


def work_in_edits(run: Run) -> None:
    """In a worker. The run's own files stay as proposed."""
    if edits := edits_in(run.path, read_output(run.path / "orders.csv")):
        orders(".", **run.keywords, quantities=edits, out=run.path / EDITED)
