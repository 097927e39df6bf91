"""Threads that share the items of one batch, so that a huge network can use several cores without a tape for each.

Each takes a fixed part of every stage, and sleeps at its end until the others are through. No sum is split among
them but that of the cost, so the gradient is the same to the last bit whatever their number.

They wait on Python's own locks. Compiled code can take those without the interpreter, on every platform.
"""

import ctypes
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numba import types

from ..model import ITEM_IN_LINKS
from .access import inline
from .layout import ItemLayout

_WAIT = 1  # Python's flag for an acquisition that blocks
_acquire = types.ExternalFunction("PyThread_acquire_lock", types.intc(types.uintp, types.intc))
_release = types.ExternalFunction("PyThread_release_lock", types.void(types.uintp))
_new_lock = ctypes.PYFUNCTYPE(ctypes.c_size_t)(("PyThread_allocate_lock", ctypes.pythonapi))
_take_lock = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_size_t, ctypes.c_int)(("PyThread_acquire_lock", ctypes.pythonapi))
_free_lock = ctypes.PYFUNCTYPE(None, ctypes.c_size_t)(("PyThread_free_lock", ctypes.pythonapi))


class Member(NamedTuple):
    number: int
    bounds: np.ndarray  # [stage, (first item, end)]
    items_before: int  # those of the members before it, in all stages
    # [even or odd meeting, member that arrives, member that waits]: a lock that is open once the first has arrived.
    # There are two sets, as a member may arrive at the next meeting before another has woken from this one.
    locks: np.ndarray
    meetings: np.ndarray  # one number: how many it has been to


class Team:
    def __init__(self, net: ItemLayout, stages: np.ndarray, size: int) -> None:
        """`stages` holds the first item of each, and the number of items."""
        work = ITEM_IN_LINKS + net.items["end_link"].astype(int) - net.items["first_link"]
        work[: net.made] += np.diff(net.first_component)
        done = np.concatenate([[0], np.cumsum(work)])
        cuts = np.searchsorted(done, np.linspace(done[stages[:-1]], done[stages[1:]], size + 1))
        before = (cuts - cuts[0]).sum(axis=1)

        locks = [_shut_lock() for _ in range(2 * size * size)]
        for lock in locks:
            weakref.finalize(self, _free_lock, lock).atexit = False
        shared = np.array(locks, np.uintp).reshape(2, size, size)
        self.members = [
            Member(number, cuts[number : number + 2].T.copy(), int(before[number]), shared, np.zeros(1, np.int64))
            for number in range(size)
        ]
        self.shares = np.diff(done[cuts], axis=0).sum(axis=1) / done[-1]  # of the work
        self._pool = ThreadPoolExecutor(size - 1) if size > 1 else None

    def each(self, task: Callable[[Member], None]) -> None:
        """Never call this from the main thread with several members: Ctrl-C could leave the others waiting."""
        if self._pool is None:
            return task(self.members[0])
        gate = threading.Barrier(len(self.members))

        def together(member: Member) -> None:
            gate.wait()
            task(member)

        try:
            others = [self._pool.submit(together, member) for member in self.members[1:]]
        except RuntimeError:  # no thread could be started; those that were must not wait for it
            gate.abort()
            raise
        together(self.members[0])
        for other in others:
            other.result()


def _shut_lock() -> int:
    lock = _new_lock()
    _take_lock(lock, _WAIT)
    return int(lock)


@inline
def meet(me: Member) -> None:
    """Returns when all members have come. The last to come does not wait."""
    turn = me.meetings[0] % 2
    me.meetings[0] += 1
    for other in range(me.locks.shape[1]):
        if other != me.number:
            _release(me.locks[turn, me.number, other])
    for other in range(me.locks.shape[1]):
        if other != me.number:
            _acquire(me.locks[turn, other, me.number], _WAIT)


@inline
def items_of(me: Member, stage: int) -> range:
    return range(me.bounds[stage, 0], me.bounds[stage, 1])


@inline
def part_of(me: Member, first: int, end: int) -> range:
    """An even part of a list."""
    size = me.locks.shape[1]
    count = end - first
    return range(first + count * me.number // size, first + count * (me.number + 1) // size)
