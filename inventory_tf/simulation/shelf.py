"""Arrays that took long to work out, kept within a limit on memory."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

Kept = TypeVar("Kept", bound=tuple)


class Shelf:
    """Beyond `room` bytes, what was used longest ago goes. Threads may share it."""

    def __init__(self, room: float) -> None:
        self.room = room
        self._kept: dict[Hashable, tuple[Any, int]] = {}  # with its size, the latest last
        self._size = 0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[float]]:
        return Shelf, (self.room,)  # another process starts empty

    def get(self, key: Hashable, work_out: Callable[[], Kept]) -> Kept:
        """What is kept under the `key`, or else what `work_out` returns. Other threads do not wait for that."""
        with self._lock:
            if key in self._kept:
                value, size = self._kept.pop(key)
                self._kept[key] = value, size
                return value
        value = work_out()
        size = _bytes_in(value)
        with self._lock:
            if key not in self._kept:
                self._kept[key] = value, size
                self._size += size
            while self._size > self.room:
                oldest = next(iter(self._kept))
                _, freed = self._kept.pop(oldest)
                self._size -= freed
        return value


def _bytes_in(value: object) -> int:
    if isinstance(value, tuple):
        return sum(map(_bytes_in, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0
