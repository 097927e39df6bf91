"""Starts the command line of a checkout, and times it."""

import os
import subprocess
import sys
import time
from collections.abc import Callable

import psutil


def start(checkout: str, *words: object) -> psutil.Popen:
    line = [sys.executable, "-m", "inventory_tf", *map(str, words), "--quiet"]
    return psutil.Popen(line, cwd=checkout, env=os.environ | {"PYTHONPATH": checkout}, stderr=subprocess.DEVNULL)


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
