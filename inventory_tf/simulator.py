"""The public front of the engines: checks what it is given, and labels what comes back."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd

from . import limits
from .backend import Backend
from .engines.choice import TENSORFLOW_ENGINES, choose_engine
from .engines.memory import parse_memory, too_large
from .engines.model import RECORDED, TOLERANCE, Model
from .engines.runner import Job
from .errors import InputError, require_choice, require_whole, some
from .network.core import Levels, Network
from .network.policy import gaps_of
from .results import GradientResult, SimulationResult, gradient_result, simulation_result
from .rules import Rules, Tensor
from .scenarios import Sampler, Scenarios
from .warmup import default_warmup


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
        warmup = default_warmup(network) if warmup is None else warmup
        require_whole("--periods", periods, 1, limits.HORIZON)
        require_whole("--warmup", warmup, 0, limits.HORIZON - periods)
        require_choice("--dtype", dtype, TOLERANCE)
        self.network, self.periods, self.warmup = network, int(periods), int(warmup)
        self.dtype, self.rules = dtype, rules
        sampler = Sampler(network, self.warmup + self.periods)
        model = Model.of(network, sampler, self.warmup, dtype)
        self.engine, self.engine_reason = choose_engine(engine, model, rules, expected_replications)
        budget = None if memory is None else parse_memory(memory)
        self._backend = Backend(self.engine, model, sampler, rules, device, budget, client)
        self._backend.require_fit("simulate", 1)

    def sample(self, replications: int = 16, seed: int = 0) -> Scenarios:
        """Random scenarios. Replication k of a seed is the same in any batch, engine or worker."""
        require_whole("--replications", replications, 1, limits.REPLICATIONS)
        require_whole("--seed", seed, 0)
        return Scenarios(int(replications), int(seed), self._backend.sampler)

    def replay(self, demand: pd.DataFrame, seed: int = 0) -> Scenarios:
        """One scenario with the given demand: a row for each period, warm-up included, a column for each item.

        Items without a column have no demand. `seed` serves any random lead times.
        """
        require_whole("--seed", seed, 0)
        names, horizon = self.network.items[self.network.demand_items], self._backend.model.horizon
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
        return Scenarios(1, seed, self._backend.sampler, _path=np.ascontiguousarray(path[..., None]))

    def simulate(self, levels: Levels, scenarios: Scenarios, *, trajectories: bool = False) -> SimulationResult:
        """The cost, and what it consists of for each item."""
        values, horizon = self.network.align(levels), self._backend.model.horizon
        needed = 2 * len(RECORDED) * horizon * len(values) * scenarios.replications * np.dtype(self.dtype).itemsize
        if trajectories and needed > self._backend.runner.budget:
            raise too_large("Keeping trajectories", needed, self._backend.runner.budget, "Use fewer replications")
        job = Job("simulate", values, rows=1 + horizon * trajectories, gap=self._gaps(levels))
        return simulation_result(self.network, job, self.periods, self._backend.run(job, scenarios))

    def gradient(self, levels: Levels, scenarios: Scenarios, *, method: str = "bp") -> GradientResult:
        """The cost and its derivative by each level. The NumPy engines also offer `method="ipa"`."""
        require_choice("method", method, ("bp", "ipa") if self.engine.startswith("numpy") else ("bp",))
        job = Job("ipa" if method == "ipa" else "gradient", self.network.align(levels), gap=self._gaps(levels))
        return gradient_result(self.network, self._backend.run(job, scenarios))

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
        if demand_mean is not None and self.network.lots is not None:
            raise InputError("More demand brings lots forward, which no tape sees. Leave out demand_mean.")
        from .engines.tensorflow.sensitivity import mean_cost

        self._backend.require_own(scenarios)
        return mean_cost(
            self._backend.runner, self.network, scenarios, levels, demand_mean, capacity, self._gaps(levels)
        )

    def close(self) -> None:
        """Release threads, and the network's copies on a cluster."""
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _gaps(self, levels: Any) -> np.ndarray | None:
        network = self.network
        gap = gaps_of(levels, network.items, network.min_max_gap)
        if (stray := (gap > 0) & ~network.orders_in_lots).any():
            raise InputError(
                f"The levels have a min_max_gap for {some(network.items[stray])}, which the network orders without "
                "lots. Give those items a min_max_gap or an order_cost in the network too."
            )
        return None if network.lots is None else gap


def backend_of(simulator: Simulator) -> Backend:
    """For the package's own use."""
    return simulator._backend
