"""Spreads the replications of a job over a Dask cluster."""

from __future__ import annotations

import math
import uuid
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from ..errors import InputError, SimulationError
from ..scenarios import BLOCK, Sampler, Scenarios
from .memory import machine_memory
from .runner import Batch, Job, Runner, merge

_PATIENCE = 30  # seconds to wait for a scheduler, or for its first worker


class _Resident(WorkerPlugin):
    """The network on each worker. As a plug-in it travels once, also to workers that join or restart later."""

    def __init__(self, runner: Runner, sampler: Sampler, budget: int | None) -> None:
        self._recipe = runner.name, runner.model, runner.rules, runner.device
        self._budget, self.sampler = budget, sampler

    def setup(self, worker: Any) -> None:
        budget = self._budget or int(0.7 * (worker.memory_manager.memory_limit or 0)) or machine_memory()
        self.runner = Runner(*self._recipe, budget // worker.state.nthreads)


def _work(name: str, job: Job, scenarios: Scenarios) -> Batch:
    resident = get_worker().plugins[name]
    return merge(resident.runner.batches(job, replace(scenarios, _sampler=resident.sampler), cores=1))


class Cluster:
    """Only levels and seeds go out, and only costs and gradients come back. `client` may be an address."""

    def __init__(self, client: Any, runner: Runner, sampler: Sampler, budget: int | None) -> None:
        self._own_client = isinstance(client, str)
        try:
            self._client = Client(client, timeout=_PATIENCE, set_as_default=False) if self._own_client else client
            self._client.wait_for_workers(1, timeout=_PATIENCE)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask worker answers at {client}: {error}. Start `dask scheduler` and `dask worker`, "
                "and pass the scheduler's address."
            ) from None
        self._name = f"inventory-tf-{uuid.uuid4().hex}"
        self._client.register_plugin(_Resident(runner, sampler, budget), name=self._name)

    def batches(self, job: Job, scenarios: Scenarios) -> Iterator[Batch]:
        count, threads = scenarios.replications, max(1, sum(self._client.nthreads().values()))
        share = BLOCK * math.ceil(count / BLOCK / threads)
        bare = replace(scenarios, _sampler=None, _kept={})  # type: ignore[arg-type]
        parts = [
            replace(bare, _first=bare._first + start, replications=min(share, count - start))
            for start in range(0, count, share)
        ]
        futures = [self._client.submit(_work, self._name, job, part, pure=False) for part in parts]
        try:
            return iter(self._client.gather(futures))
        except KilledWorker:
            raise SimulationError("Workers keep dying, most likely short of memory. Lower --memory.") from None

    def close(self) -> None:
        if self._client.status == "running":
            self._client.unregister_worker_plugin(self._name)
        if self._own_client:
            self._client.close()
