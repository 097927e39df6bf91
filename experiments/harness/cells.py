"""Runs each measurement in a process of its own, under limits, and keeps it so that a run can resume.

The cells of a quick session share a process, since starting one takes longer than they do.
"""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from inventory_tf.io.formats.files import atomic
from inventory_tf.runtime.machine import machine_memory

Cell = dict[str, Any]  # a measurement, or {"status": why there is none}
ROOT = Path(__file__).parents[2]


def commit() -> str:
    def git(*words: str) -> str:
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()

    try:
        edited = git("status", "--porcelain", "inventory_tf", "experiments")
        return git("rev-parse", "--short", "HEAD") + (" (edited)" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


@dataclass
class Session:
    out: Path
    quick: bool = False
    seconds: float = 600
    max_size: int = 500_000
    command: str = ""
    against: Path | None = None  # a checkout of another release
    capped_steps: int = 90  # of stage 1, on a network too large to finish
    memory: int = field(default_factory=machine_memory)
    used: list[Cell] = field(default_factory=list)  # by the experiment under way
    failures: int = 0
    shares_a_process: bool = False  # set by an experiment that times nothing

    def __post_init__(self) -> None:
        self._worker: psutil.Popen | None = None
        self.store = self.out / ".progress"
        self.store.mkdir(parents=True, exist_ok=True)

    def sizes(self, full: Sequence[int], quick: Sequence[int]) -> list[int]:
        return [size for size in (quick if self.quick else full) if size <= self.max_size]

    def cell(self, function: Callable[..., Cell], limit: float | None = None, **arguments: Any) -> Cell:
        call = json.dumps([function.__module__, function.__name__, arguments], sort_keys=True)
        key = call + str(bool(os.environ.get("INVENTORY_TF_DATA")))
        path = self.store / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"
        limit = limit or self.seconds
        result = json.loads(path.read_text()) if path.exists() else None
        if result is None or result.get("status") == "failed" or result.get("limit", limit) < limit:
            result = {"commit": commit()} | self._run(call, path.with_suffix(".new"), limit)
            with atomic(path) as draft:
                draft.write_text(json.dumps(result))
            print(
                function.__name__,
                arguments,
                "->",
                result.get("status") or f"{result.get('seconds', 0):.3g} s",
                flush=True,
            )
        self.failures += result.get("status") == "failed"
        self.used.append(result)
        return result

    def rows(self, function: Callable[..., Cell], cases: list[dict[str, Any]], **fixed: Any) -> pd.DataFrame:
        """A row for each case of an optimization: its arguments, then its cell's figures."""
        options = fixed | ({"steps": 30} if self.quick else {})
        cells = [case | self.cell(function, 10 * self.seconds, **case, **options) for case in cases]
        return pd.DataFrame(cells).drop(columns=["commit", "peak_gb"], errors="ignore")

    def close(self) -> None:
        worker = self._worker
        if worker is not None:
            self._worker = None
            with suppress(psutil.NoSuchProcess):
                for member in [*worker.children(recursive=True), worker]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            worker.communicate()

    def _run(self, call: str, answer: Path, limit: float) -> Cell:
        answer.unlink(missing_ok=True)
        if self._worker is None:
            command = [sys.executable, "-m", "experiments.harness.worker"]
            environment = os.environ | {"INVENTORY_TF_CACHE": ""}  # so that compile times are true
            self._worker = psutil.Popen(command, cwd=ROOT, env=environment, stdin=subprocess.PIPE, text=True)
        reusable = False
        try:
            print(json.dumps([call, str(answer.resolve())]), file=self._worker.stdin, flush=True)
            result = self._await(self._worker, answer, limit)
            reusable = (self.quick or self.shares_a_process) and "status" not in result
            return result
        finally:
            if not reusable:
                self.close()

    def _await(self, worker: psutil.Popen, answer: Path, limit: float) -> Cell:
        deadline = time.monotonic() + limit
        while not answer.exists():
            if worker.poll() is not None:
                return {"status": "out of memory" if worker.returncode == -9 else "failed"}
            if time.monotonic() > deadline:
                return {"status": "over time", "limit": limit}
            with suppress(psutil.NoSuchProcess):
                if worker.memory_info().rss > self.memory:
                    return {"status": "out of memory"}
            time.sleep(0.1)
        result = json.loads(answer.read_text())
        answer.unlink()
        return result
