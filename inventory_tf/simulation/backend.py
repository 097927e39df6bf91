"""Runs jobs on arrays, here or on a cluster: the internal interface behind `Simulator`.

The optimizer and the experiments get one from `simulator.backend_of`. It checks no levels and labels nothing.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..errors import ClusterLost, InputError, SimulationError
from ..rules import Rules
from ..runtime.machine import machine_memory
from .policies import FullModel, Job, JobKind
from .runner import Batch, Runner
from .sampler import Sampler
from .scenarios import Scenarios

if TYPE_CHECKING:  # Dask is optional
    from distributed import Client

    from .cluster import Cluster


class Backend:
    def __init__(
        self,
        engine: str,
        model: FullModel,
        sampler: Sampler,
        rules: Rules | None,
        device: str | None,
        budget: int | None,
        client: Client | str | None,
    ) -> None:
        self.model = model
        self.sampler = sampler
        self.runner = Runner(engine, model, rules, device, budget or machine_memory())
        self.deadline = math.inf  # of the monotonic clock; a cluster without workers is not awaited beyond it
        self._cluster = None if client is None else _connect(client, self.runner, sampler, budget)

    def scenarios(self, replications: int, seed: int, stream: int, first: int = 0) -> Scenarios:
        """Replications from number `first` on, of one of the seed's independent streams."""
        return Scenarios(replications, seed, self.sampler, stream, first)

    def require_fit(self, kind: JobKind, replications: int) -> None:
        """Refuse now a job of this kind that the memory cannot hold. Workers judge that for themselves."""
        if self._cluster is None:
            self.runner.plan(Job(kind, np.zeros(0)), replications)

    def require_usable(self, scenarios: Scenarios) -> None:
        if not self.sampler.serves(scenarios._sampler):
            raise InputError("These scenarios are for another network or horizon. Draw them with this simulator.")

    def run(self, job: Job, scenarios: Scenarios) -> Batch:
        """All replications of the `scenarios`, as one batch."""
        self.require_usable(scenarios)
        if self._cluster is None:
            batch = self.runner.run(job, scenarios)
        else:
            try:
                batch = self._cluster.run(job, scenarios, self.deadline)
            except ClusterLost:
                self._leave_cluster()
                raise
        self._require_finite(batch)
        return batch

    def _require_finite(self, batch: Batch) -> None:
        if np.isfinite(batch.cost).all() and (batch.gradient is None or np.isfinite(batch.gradient).all()):
            return
        causes = "a huge cost, quantity, level or step size"
        if self.runner.rules:
            causes += ", or a division by zero in your rules"
        remedy = "try --dtype float64, or larger units" if self.model.dtype == "float32" else "use larger units"
        raise SimulationError(f"The cost or its gradient is not a finite number. Look for {causes}; {remedy}.")

    def close(self) -> None:
        self.runner.close()
        self._leave_cluster()

    def leave_cluster_if_idle(self) -> None:
        """After a break, so that the last evaluation does not wait for workers that have gone."""
        if self._cluster is not None and not self._cluster.threads:
            self._leave_cluster()

    def _leave_cluster(self) -> None:
        if self._cluster is not None:
            self._cluster.close()
            self._cluster = None


def _connect(client: Client | str, runner: Runner, sampler: Sampler, budget: int | None) -> Cluster:
    try:
        from .cluster import Cluster
    except ModuleNotFoundError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    return Cluster(client, runner, sampler, budget)
