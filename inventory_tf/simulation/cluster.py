"""Spreads the replications of a job over a Dask cluster."""

import math
import time
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace

from distributed import Client, Future, KilledWorker, Worker, WorkerPlugin, get_worker

from .._version import __version__
from ..engines.model import BLOCK
from ..errors import ClusterLost, InputError, SimulationError
from ..runtime.machine import machine_memory
from .policies import Job
from .runner import Batch, Runner, merge
from .sampler import Sampler
from .scenarios import Scenarios

_PATIENCE = 30  # seconds to wait for a scheduler, or for a worker
_LOOK = 0.5  # seconds between looks at a cluster that has not answered
_MEMORY_SHARE = 0.7  # of a worker's limit; Dask pauses one that takes much more


class _Resident(WorkerPlugin):
    """The network on each worker. As a plug-in it travels once, also to workers that join or restart later."""

    def __init__(self, runner: Runner, sampler: Sampler, budget: int | None) -> None:
        self._recipe = runner.name, runner.model, runner.rules, runner.device
        self._budget = budget
        self.sampler = sampler
        self.version = __version__

    def setup(self, worker: Worker) -> None:
        limit = worker.memory_manager.memory_limit or 0
        budget = self._budget or int(_MEMORY_SHARE * limit) or machine_memory()
        self.runner = Runner(*self._recipe, budget // worker.state.nthreads)


def _work(name: str, job: Job, scenarios: Scenarios) -> Batch:
    resident = get_worker().plugins[name]
    if resident.version != __version__:  # a worker that joined later
        raise InputError(_other_version(__version__, resident.version))
    return resident.runner.run(job, replace(scenarios, _sampler=resident.sampler), cores=1)


def _other_version(theirs: str | None, ours: str) -> str:
    return f"A Dask worker has inventory-tf {theirs or 'not installed'}, and this is {ours}. Install the same on all."


class Cluster:
    """Only levels and seeds go out, and only costs and gradients come back. `client` may be an address."""

    def __init__(self, client: Client | str, runner: Runner, sampler: Sampler, budget: int | None) -> None:
        self._opened_the_client = isinstance(client, str)
        try:
            self._client = (
                Client(client, timeout=_PATIENCE, set_as_default=False) if isinstance(client, str) else client
            )
            self._client.wait_for_workers(1, timeout=_PATIENCE)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask worker answers at {client}: {error}. Start `dask scheduler` and `dask worker`, "
                "and pass the scheduler's address."
            ) from None
        self._require_same_version()
        self._name = f"inventory-tf-{uuid.uuid4().hex}"
        self._client.register_plugin(_Resident(runner, sampler, budget), name=self._name)

    def _require_same_version(self) -> None:
        def version() -> str | None:  # travels as code, so that a worker of any version can answer
            try:
                from .. import __version__
            except ImportError:
                return None
            return __version__

        for theirs in set(self._client.run(version).values()) - {__version__}:
            if self._opened_the_client:
                self._client.close()
            raise InputError(_other_version(theirs, __version__))

    @property
    def threads(self) -> int:
        """0 if no worker is left, or the scheduler does not answer."""
        with suppress(OSError, CancelledError, AttributeError, RuntimeError):
            if self._client.status == "running":
                return sum(self._client.sync(self._client.scheduler.ncores_running, callback_timeout=5).values())
        return 0

    def run(self, job: Job, scenarios: Scenarios, deadline: float) -> Batch:
        """Each thread of the cluster gets an equal share of whole blocks."""
        count = scenarios.replications
        share = BLOCK * math.ceil(count / BLOCK / max(1, self.threads))
        bare = replace(scenarios, _sampler=None, _kept={})  # type: ignore[arg-type]
        parts = [
            replace(bare, _first=bare._first + start, replications=min(share, count - start))
            for start in range(0, count, share)
        ]
        try:
            futures = [self._client.submit(_work, self._name, job, part, pure=False) for part in parts]
            self._await(futures, deadline)
            return merge(future.result(_PATIENCE) for future in futures)
        except KilledWorker:
            raise ClusterLost("Dask workers keep dying, most likely short of memory. Lower --memory.") from None
        except (InputError, SimulationError):
            raise
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise ClusterLost("The Dask scheduler no longer answers.") from None
            raise

    def _await(self, futures: list[Future], deadline: float) -> None:
        """For as long as there is a worker, and a while for one to come back."""
        give_up = math.inf
        while True:
            with suppress(TimeoutError):
                for future in futures:
                    future.exception(_LOOK)  # returns once the future is done
                return
            give_up = math.inf if self.threads else min(give_up, deadline, time.monotonic() + _PATIENCE)
            if time.monotonic() > give_up:
                raise ClusterLost("No Dask worker is left, or the scheduler no longer answers.")

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            if self.threads:
                self._client.unregister_worker_plugin(self._name)
            if self._opened_the_client:
                self._client.close(timeout=5)
