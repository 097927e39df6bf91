"""A process that stays warm between calls. If it dies, the page stands, and the next call starts another."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

from ..errors import SimulationError
from ..runtime import startup

T = TypeVar("T")
_SPAWN = multiprocessing.get_context("spawn")
shared: Any = None  # in a worker: its `Signals`


class Signals:
    """Memory that both sides see. It has no locks, which a killed process could leave shut."""

    def __init__(self) -> None:
        self.pid = _SPAWN.RawValue("q")
        self.stop = _SPAWN.RawValue("b")
        self.phase = _SPAWN.RawArray("c", 200)
        self.share = _SPAWN.RawValue("d")


class Worker:
    def __init__(self) -> None:
        self.signals = Signals()
        self._lock = threading.Lock()
        self._start()

    def __call__(self, function: Callable[..., T], *arguments: Any) -> T:
        with self._lock:
            try:
                future = self._pool.submit(function, *arguments)
            except BrokenProcessPool:  # it died while idle
                self._start()
                future = self._pool.submit(function, *arguments)
        try:
            return future.result()
        except BrokenProcessPool:
            raise SimulationError("The calculation broke off. It may have run out of memory.") from None

    def ahead(self, function: Callable[..., object], *arguments: Any) -> None:
        """Work that may soon be asked for. If it fails, it will fail again then."""
        with suppress(BrokenProcessPool):
            self._pool.submit(function, *arguments)

    def warm_up(self) -> None:
        self.ahead(_load_the_engine)

    def kill(self) -> None:
        for child in multiprocessing.active_children():
            if child.pid == self.signals.pid.value:
                child.kill()

    def _start(self) -> None:
        self._pool = ProcessPoolExecutor(1, _SPAWN, _begin, (self.signals,))


def _begin(signals: Signals) -> None:
    global shared
    shared = signals
    signals.pid.value = os.getpid()
    startup.take_over_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in the terminal is for the server
    threading.Thread(target=_end_with_the_server, daemon=True).start()


def _end_with_the_server() -> None:
    server = multiprocessing.parent_process()
    if server:
        server.join()
        os._exit(0)


def _load_the_engine() -> None:
    from ..io.reader import read_network
    from ..simulation.simulator import Simulator

    with suppress(Exception):
        network = read_network("example:kodak")
        for on_floor in (True, False):
            with Simulator(network, whole_lots=on_floor) as simulator:
                simulator.gradient(network.textbook_plan(), simulator.sample(16))
