"""Starts the command line of a checkout, and times it."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psutil


def start(checkout: str, *words: object, one_core: bool = False, **environment: str) -> psutil.Popen:
    line = [sys.executable, "-m", "inventory_tf", *map(str, words), "--quiet"]
    environment = os.environ | environment | {"PYTHONPATH": checkout}
    process = psutil.Popen(line, cwd=checkout, env=environment, stderr=subprocess.DEVNULL)
    if one_core:  # long before it asks how many it has
        process.cpu_affinity(process.cpu_affinity()[:1])
    return process


@contextmanager
def other_work(processes: int) -> Iterator[None]:
    """So many processes that do nothing but keep a core busy."""
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(processes)]
    try:
        yield
    finally:
        for process in busy:
            process.kill()
            process.wait()


def watched(begin: Callable[[], psutil.Popen]) -> tuple[float, int]:
    """A command's seconds and its peak memory."""
    began = time.perf_counter()
    process = begin()
    peak = 0
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"The command ended with code {process.returncode}.")
    return time.perf_counter() - began, peak
