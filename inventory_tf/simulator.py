"""The public front of the engines: checks what it is given, and labels what comes back."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd

from . import limits
from .engines.choice import TENSORFLOW_ENGINES, choose_engine
from .engines.memory import machine_memory, parse_memory, too_large
from .engines.model import RECORDED, TOLERANCE, Model
from .engines.runner import Batch, Job, Runner, merge
from .errors import InputError, SimulationError, require_choice, require_whole, some
from .network.core import Levels, Network
from .results import GradientResult, SimulationResult, gradient_result, simulation_result
from .rules import Rules, Tensor
from .scenarios import Sampler, Scenarios


class Simulator:
    """Simulates a network under base-stock levels, and differentiates the cost by them.

    `warmup` defaults to the longest cumulative lead time. `memory` is a budget in bytes, or such as "8GB".
    `client` is a Dask client or a scheduler's address. `device` places a TensorFlow engine, as in "/GPU:0".
    `expected_replications` tells `engine="auto"` how long the whole job is.
    """

    def __init__(
        self,
        network: Network,
        periods: int = 100,
        warmup: int | None = None,
        engine: str = "auto",
        dtype: str = "float32",
        *,
        rules: Rules | None = None,
        memory: int | str | None = None,
        client: Any = None,
        device: str | None = None,
        expected_replications: float = 16,
    ) -> None:
        warmup = int(network.cumulative_lead_time.max()) if warmup is None else warmup
        require_whole("--periods", periods, 1, limits.HORIZON)
        require_whole("--warmup", warmup, 0, limits.HORIZON - periods)
        require_choice("--dtype", dtype, TOLERANCE)
        self.network, self.periods, self.warmup = network, int(periods), int(warmup)
        self.dtype, self.rules = dtype, rules
        self._sampler = Sampler(network, self.warmup + self.periods)
        self._model = Model.of(network, self._sampler, self.warmup, dtype)
        self.engine, self.engine_reason = choose_engine(engine, self._model, rules, expected_replications)
        budget = None if memory is None else parse_memory(memory)
        self._runner = Runner(self.engine, self._model, rules, device, budget or machine_memory())
        self._cluster = None if client is None else _connect(client, self._runner, self._sampler, budget)
        if self._cluster is None:  # refuse now what cannot run at all
            self._runner.plan(Job("simulate", np.zeros(0)), 1)

    def sample(self, replications: int = 16, seed: int = 0) -> Scenarios:
        """Random scenarios. Replication k of a seed is the same in any batch, engine or worker."""
        require_whole("--replications", replications, 1, limits.REPLICATIONS)
        require_whole("--seed", seed, 0)
        return Scenarios(int(replications), int(seed), self._sampler)

    def replay(self, demand: pd.DataFrame, seed: int = 0) -> Scenarios:
        """One scenario with the given demand: a row for each period, warm-up included, a column for each item.

        Items without a column have no demand. `seed` serves any random lead times.
        """
        require_whole("--seed", seed, 0)
        names, horizon = self.network.items[self.network.demand_items], self._model.horizon
        demand = demand.rename(columns=str)
        if len(demand) != horizon:
            raise InputError(
                f"The demand path has {len(demand):,} periods. Make warmup + periods, now {horizon:,}, match."
            )
        if len(extra := demand.columns[demand.any()].difference(names)):
            raise InputError(
                f"The demand path has demand for {some(extra)}, and the network has none. "
                "Give each a demand_mean and a stockout cost, or pass the same file as --demand too."
            )
        path = demand.reindex(columns=names, fill_value=0).to_numpy(float)
        if not (np.isfinite(path) & (path >= 0)).all():
            raise InputError("The demand path has negative or non-finite entries. Give 0 or more.")
        return Scenarios(1, seed, self._sampler, _path=np.ascontiguousarray(path[..., None]))

    def simulate(self, levels: Levels, scenarios: Scenarios, *, trajectories: bool = False) -> SimulationResult:
        """The cost, and what it consists of for each item."""
        values, horizon = self.network.align(levels), self._model.horizon
        needed = 2 * len(RECORDED) * horizon * len(values) * scenarios.replications * np.dtype(self.dtype).itemsize
        if trajectories and needed > self._runner.budget:
            raise too_large("Keeping trajectories", needed, self._runner.budget, "Use fewer replications")
        batch = self._run(Job("simulate", values, rows=1 + horizon * trajectories), scenarios)
        return simulation_result(self.network, values, self.periods, batch)

    def gradient(self, levels: Levels, scenarios: Scenarios, *, method: str = "bp") -> GradientResult:
        """The cost and its derivative by each level. The NumPy engines also offer `method="ipa"`."""
        require_choice("method", method, ("bp", "ipa") if self.engine.startswith("numpy") else ("bp",))
        job = Job("ipa" if method == "ipa" else "gradient", self.network.align(levels))
        return gradient_result(self.network, self._run(job, scenarios))

    def tf_cost(
        self, levels: Tensor, scenarios: Scenarios, *, demand_mean: Tensor = None, capacity: Tensor = None
    ) -> Tensor:
        """The mean cost as a tensor, for use under your own `tf.GradientTape`.

        Tensors are in the order of `network.items`. A change of `demand_mean` shifts normal demand, and scales
        other demand in proportion. Variables used by custom rules get their gradient too.
        """
        if self.engine not in TENSORFLOW_ENGINES:
            raise InputError(f"tf_cost needs a TensorFlow engine, not {self.engine}. Pass engine='tf'.")
        if capacity is not None and not np.isfinite(self.network.capacity).any():
            raise InputError("The network has no capacities to vary. Give some item a capacity.")
        from .engines.tensorflow.sensitivity import mean_cost

        self._check(scenarios)
        return mean_cost(self._runner, self.network, scenarios, levels, demand_mean, capacity)

    def close(self) -> None:
        """Release threads, and the network's copies on a cluster."""
        self._runner.close()
        if self._cluster is not None:
            self._cluster.close()
            self._cluster = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check(self, scenarios: Scenarios) -> None:
        theirs, ours = scenarios._sampler, self._sampler
        if theirs is not ours and not (
            theirs.horizon == ours.horizon
            and np.array_equal(theirs.demand_items, ours.demand_items)
            and np.array_equal(theirs.random_items, ours.random_items)
            and (theirs.longest_lead[ours.random_items] <= ours.longest_lead[ours.random_items]).all()
        ):
            raise InputError("These scenarios are for another network or horizon. Draw them with this simulator.")

    def _run(self, job: Job, scenarios: Scenarios) -> Batch:
        self._check(scenarios)
        batch = merge((self._cluster or self._runner).batches(job, scenarios))
        if not (np.isfinite(batch.cost).all() and (batch.gradient is None or np.isfinite(batch.gradient).all())):
            remedy = "try --dtype float64, or larger units" if self.dtype == "float32" else "use larger units"
            raise SimulationError(
                "The cost or its gradient is not a finite number. Look for a huge cost, quantity, level or step "
                f"size{', or a division by zero in your rules' if self.rules else ''}; {remedy}."
            )
        return batch


def _connect(client: Any, runner: Runner, sampler: Sampler, budget: int | None) -> Any:
    try:
        from .engines.cluster import Cluster
    except ModuleNotFoundError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    return Cluster(client, runner, sampler, budget)
