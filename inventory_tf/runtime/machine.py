"""The memory, cores and vectors that this process may really use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def machine_memory() -> int:
    """Most of what is free now, within the limit of every control group that the process is in."""
    free = psutil.virtual_memory().available
    for folder in _groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            free = min([free, *_numbers(folder / name)])
    return int(0.85 * free)


@cache
def machine_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder in _groups("cpu"):
        older = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for quota in (_numbers(folder / "cpu.max"), older):
            if len(quota) == 2:  # without a limit, the first is "max" or -1
                cores = min(cores, math.ceil(quota[0] / quota[1]))
    return cores


@cache
def vector_bytes() -> int:
    """64 with AVX-512. Narrower processors all count as 32."""
    import llvmlite.binding as llvm

    with suppress(RuntimeError):  # LLVM cannot tell on every platform
        if llvm.get_host_cpu_features().get("avx512f"):
            return 64
    return 32


def _groups(controller: str) -> Iterator[Path]:
    """The process's own group and all above it, in either version's layout."""
    yield from (CGROUPS, CGROUPS / controller)
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                relative = Path(group.lstrip("/"))
                yield from (CGROUPS / controllers / part for part in (relative, *relative.parents))


def _numbers(path: Path) -> list[int]:
    with suppress(OSError):
        return [int(word) for word in path.read_text().split() if word.isdigit()]
    return []
