"""Threads that share the items of one batch, so that 16 replications can use more than two cores.

Each takes a fixed part of every stage, and waits for the others at its end. No sum is split among them but that
of the cost, so the gradient is the same to the last bit whatever their number.
"""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..model import ITEM_IN_LINKS
from .access import inline
from .layout import ItemLayout

_APART = 16  # counters are this many words apart, so that no two share a cache line
_SPINS = 2000  # after so many, a waiting thread offers its core to others


class Member(NamedTuple):
    number: int
    bounds: np.ndarray  # [stage, (first item, end)]
    items_before: int  # those of the members before it, in all stages
    arrivals: np.ndarray  # [member, _APART]: how many meetings each has come to


class Team:
    def __init__(self, net: ItemLayout, stages: np.ndarray, size: int) -> None:
        """`stages` holds the first item of each, and the number of items."""
        work = ITEM_IN_LINKS + net.items["end_link"].astype(int) - net.items["first_link"]
        work[: net.made] += np.diff(net.first_component)
        done = np.concatenate([[0], np.cumsum(work)])
        cuts = np.searchsorted(done, np.linspace(done[stages[:-1]], done[stages[1:]], size + 1))
        before = (cuts - cuts[0]).sum(axis=1)
        arrivals = np.zeros((size, _APART), np.int64)
        self.members = [Member(k, cuts[k : k + 2].T.copy(), int(before[k]), arrivals) for k in range(size)]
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


def _counter(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(data, [builder.mul(args[1], args[1].type(_APART))])


@intrinsic
def _publish(_: Any, arrivals: Any, member: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.fence("seq_cst")  # also for what was written past the cache
        builder.store_atomic(args[2], _counter(context, builder, signature, args), "release", 8)

    return types.void(arrivals, types.intp, types.int64), emit


@intrinsic
def _published(_: Any, arrivals: Any, member: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, signature, args), "acquire", 8)

    return types.int64(arrivals, types.intp), emit


@intrinsic
def _offer_core(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), name), [])

    return types.void(), emit


@inline
def meet(me: Member) -> None:
    if len(me.arrivals) > 1:
        count = me.arrivals[me.number, 0] + 1
        _publish(me.arrivals, me.number, count)
        for other in range(len(me.arrivals)):
            spins = 0
            while _published(me.arrivals, other) < count:
                spins += 1
                if spins > _SPINS:
                    _offer_core()


@inline
def own(me: Member, stage: int) -> range:
    return range(me.bounds[stage, 0], me.bounds[stage, 1])


@inline
def part_of(me: Member, first: int, end: int) -> range:
    """An even part of a list."""
    size, count = len(me.arrivals), end - first
    return range(first + count * me.number // size, first + count * (me.number + 1) // size)
