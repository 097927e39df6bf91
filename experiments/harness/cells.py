"""Runs each measurement in a process of its own, under limits, and keeps it so that a run can resume."""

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

from inventory_tf.engines.machine import machine_memory
from inventory_tf.io.files import atomic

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
    memory: int = field(default_factory=machine_memory)
    used: list[Cell] = field(default_factory=list)  # by the experiment under way
    failures: int = 0

    def __post_init__(self) -> None:
        self.store = self.out / ".progress"
        self.store.mkdir(parents=True, exist_ok=True)

    def sizes(self, full: Sequence[int], quick: Sequence[int]) -> list[int]:
        return [size for size in (quick if self.quick else full) if size <= self.max_size]

    def cell(self, function: Callable[..., Cell], limit: float | None = None, **arguments: Any) -> Cell:
        call = json.dumps([function.__module__, function.__name__, arguments], sort_keys=True)
        key = call + str(bool(os.environ.get("INVENTORY_TF_DATA")))
        path, limit = (
            self.store / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.json",
            limit or self.seconds,
        )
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

    def _run(self, call: str, answer: Path, limit: float) -> Cell:
        answer.unlink(missing_ok=True)
        command = [sys.executable, "-m", "experiments.harness.worker", call, answer.resolve()]
        process = psutil.Popen(command, cwd=ROOT, env=os.environ | {"INVENTORY_TF_CACHE": ""})  # compile times are true
        deadline = time.monotonic() + limit
        try:
            while process.poll() is None:
                if time.monotonic() > deadline:
                    return {"status": "over time", "limit": limit}
                with suppress(psutil.NoSuchProcess):
                    if process.memory_info().rss > self.memory:
                        return {"status": "out of memory"}
                time.sleep(0.1)
        finally:
            if process.poll() is None:
                for member in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.wait()
        if not answer.exists():
            return {"status": "out of memory" if process.returncode == -9 else "failed"}
        result = json.loads(answer.read_text())
        answer.unlink()
        return result
