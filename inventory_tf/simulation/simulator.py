"""The public front of the engines: checks what it is given, and labels what comes back."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .. import limits
from ..demand.draws import default_block_length
from ..demand.following import can_follow, following
from ..demand.patterns import history_warnings
from ..engines.model import RECORDED
from ..errors import InputError, counted, require_choice, require_whole, some
from ..network.core import Levels, Network
from ..network.policy import gaps_of
from ..notices import as_notices
from ..rules import Rules, Tensor
from .modelling import model_of
from .moving import moving_levels
from .precision import choose_dtype
from .results import GradientResult, SimulationResult, gradient_result, simulation_result
from .running.backend import Backend
from .running.choice import TENSORFLOW_ENGINES, choose_engine
from .running.memory import parse_memory, too_large
from .running.runner import Job
from .scenarios import Sampler, Scenarios
from .warmup import default_warmup, warmup_warnings


class Simulator:
    """Simulates a network under base-stock levels, and differentiates the cost by them.

    `periods` defaults to 100, or to the length of a forecast. Under a forecast or `follow_demand`, levels move around
    the numbers given, in whole units if `integer`, unless `constant_levels`. History is resampled `block_length`
    periods at a time.

    `warmup` defaults to what the long run needs, and `dtype` to float32 where that is fine enough.
    `memory` is a budget in bytes, or such as "8GB".
    `client` is a Dask client or a scheduler's address. `device` places a TensorFlow engine, as in "/GPU:0".
    `expected_replications` tells `engine="auto"` how long the whole job is; by default it has no end.

    >>> import inventory_tf as itf
    >>> simulator = Simulator(itf.read_network("example:kodak"), engine="numpy")
    >>> simulator.simulate(simulator.network.textbook_levels(), simulator.sample(8)).overall_fill_rate > 0.9
    True
    """

    def __init__(
        self,
        network: Network,
        periods: int | None = None,
        warmup: int | None = None,
        engine: str = "auto",
        dtype: str | None = None,
        *,
        rules: Rules | None = None,
        memory: int | str | None = None,
        client: Any = None,
        device: str | None = None,
        expected_replications: float = math.inf,
        follow_demand: bool = False,
        constant_levels: bool = False,
        block_length: int | None = None,
        integer: bool = False,
    ) -> None:
        _require_demand_options(network, follow_demand, constant_levels, block_length)
        network = following(network) if follow_demand else network
        if periods is None:
            periods = 100 if network.forecast is None else len(network.forecast.table)
        self.warmup_was_given = warmup is not None
        warmup = default_warmup(network) if warmup is None else warmup
        require_whole("--periods", periods, 1, limits.HORIZON)
        require_whole("--warmup", warmup, 0, limits.HORIZON - periods)
        dtype, about_dtype = choose_dtype(network, dtype)
        self.network, self.periods, self.warmup = network, int(periods), int(warmup)
        self.dtype, self.rules = dtype, rules
        self.block_length, self.integer = block_length or default_block_length(network), integer
        sampler = Sampler(network, self.warmup, self.warmup + self.periods, self.block_length)
        moving = None if constant_levels else moving_levels(network, dtype, integer, self.warmup, sampler.horizon)
        self.levels_move = moving is not None
        model = model_of(network, sampler, self.warmup, dtype, moving)
        self.engine, self.engine_reason = choose_engine(engine, model, rules, expected_replications, device)
        self._may_change_engine = engine == "auto"
        budget = None if memory is None else parse_memory(memory)
        self._options = {"rules": rules, "memory": memory, "client": client, "device": device, "integer": integer}
        self._options |= {"constant_levels": constant_levels, "block_length": block_length}
        self._backend = Backend(self.engine, model, sampler, rules, device, budget, client)
        self._backend.require_fit("simulate", 1)
        about_demand = [*_demand_notices(self), *history_warnings(network)]
        self.notices = list(as_notices([*about_demand, *about_dtype, *warmup_warnings(network, self.warmup)]))

    def sample(self, replications: int = 16, seed: int = 0) -> Scenarios:
        """Random scenarios. Replication k of a seed is the same in any batch, engine or worker."""
        require_whole("--replications", replications, 1, limits.REPLICATIONS)
        require_whole("--seed", seed, 0)
        return Scenarios(int(replications), int(seed), self._backend.sampler)

    def replay(self, demand: pd.DataFrame, seed: int = 0, *, is_history: bool = False) -> Scenarios:
        """One scenario with the given demand: a row for each period, warm-up included, a column for each item.

        Items without a column have no demand. `seed` serves any random lead times. If levels follow demand, the
        running forecast goes on from the end of the network's history, or starts with it if the path `is_history`.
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
        sampler, path = self._backend.sampler, np.ascontiguousarray(path[..., None])
        return Scenarios(1, seed, sampler, _path=(path, sampler.demand.running_forecast(path, is_history)))

    def simulate(
        self, levels: Levels, scenarios: Scenarios, *, trajectories: bool = False, constant: bool = False
    ) -> SimulationResult:
        """The cost, and what it consists of for each item. `constant` levels stay as they are even under a forecast."""
        values, horizon = self.network.align(levels), self._backend.model.horizon
        needed = 2 * len(RECORDED) * horizon * len(values) * scenarios.replications * np.dtype(self.dtype).itemsize
        if trajectories and needed > self._backend.runner.budget:
            raise too_large("Keeping trajectories", needed, self._backend.runner.budget, "Use fewer replications")
        job = Job("simulate", values, rows=1 + horizon * trajectories, gap=self._gaps(levels), constant=constant)
        return simulation_result(self.network, job, self.periods, self._backend.run(job, scenarios))

    def gradient(self, levels: Levels, scenarios: Scenarios, *, method: str = "bp") -> GradientResult:
        """The cost and its derivative by each level. The NumPy engines also offer `method="ipa"`."""
        require_choice("method", method, ("bp", "ipa") if self.engine.startswith("numpy") else ("bp",))
        job = Job("ipa" if method == "ipa" else "gradient", self.network.align(levels), gap=self._gaps(levels))
        return gradient_result(self.network, self._backend.run(job, scenarios))

    def levels_by_period(self, levels: Levels, replay: Scenarios | None = None) -> pd.DataFrame:
        """[period from 1, item]: the level ordered up to after each period's demand.

        That is for all periods of a `replay`; else for the counted ones of a forecast; else for the coming one.
        """
        values, model, network = self.network.align(levels), self._backend.model, self.network
        first, count = (0, model.horizon) if replay else (self.warmup, self.periods if network.forecast else 1)
        if model.moving is None or not (replay or network.forecast):
            table = np.tile(values, (count, 1))
        else:
            draws = (replay or self.sample(1))._draw(0, 1)
            table = model.moving.path(values, draws, first, first + count).level[:, 1:, 0].T
        return pd.DataFrame(table, pd.RangeIndex(1, count + 1, name="period"), network.items)

    def tf_cost(
        self, levels: Tensor, scenarios: Scenarios, *, demand_mean: Tensor = None, capacity: Tensor = None
    ) -> Tensor:
        """The mean cost as a tensor, for use under your own `tf.GradientTape`.

        Tensors are in the order of `network.items`. A change of `demand_mean` shifts normal demand, and scales
        other demand in proportion. Variables used by custom rules get their gradient too.
        """
        if self._may_change_engine and self.engine not in TENSORFLOW_ENGINES:
            return self._on_tensorflow.tf_cost(levels, scenarios, demand_mean=demand_mean, capacity=capacity)
        if self.engine not in TENSORFLOW_ENGINES:
            raise InputError(f"tf_cost needs a TensorFlow engine, not {self.engine}. Pass engine='tf'.")
        if capacity is not None and not np.isfinite(self.network.capacity).any():
            raise InputError("The network has no capacities to vary. Give some item a capacity.")
        if demand_mean is not None and self.levels_move:
            raise InputError("Levels that move depend on demand outside the tape. Leave out demand_mean.")
        if demand_mean is not None and self.network.lots is not None:
            raise InputError("More demand brings lots forward, which no tape sees. Leave out demand_mean.")
        from .sensitivity import mean_cost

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

    @cached_property
    def _on_tensorflow(self) -> Simulator:
        return variant_of(self, engine="tf", client=None)

    def _gaps(self, levels: Any) -> np.ndarray | None:
        network = self.network
        gap = gaps_of(levels, network)
        if (stray := (gap > 0) & ~network.orders_in_lots).any():
            raise InputError(
                f"The levels have a min_max_gap for {some(network.items[stray])}, which the network orders without "
                "lots. Give those items a min_max_gap or an order_cost in the network too."
            )
        return None if network.lots is None else gap


def _require_demand_options(network: Network, follow: bool, constant: bool, block_length: int | None) -> None:
    if constant and (follow or network.forecast is None):
        raise InputError("--constant-levels holds levels that would follow a --forecast. Pass one, or drop the flag.")
    if block_length is not None:
        require_whole("--block-length", block_length, 1, limits.HORIZON)
        if not network.demand_history.size:
            raise InputError("--block-length is for resampling history, and none is resampled. Drop the flag.")


def _demand_notices(simulator: Simulator) -> list[str]:
    network, notices = simulator.network, []
    if network.demand_history.size:
        notices.append(f"History is drawn in blocks of {counted(simulator.block_length, 'period')} (--block-length).")
    if network.smoothing is not None:
        notices.append(
            f"Each level is its periods_of_cover times a running forecast, with smoothing {network.smoothing:g}. "
            "base_stock is that for the coming period, and costs are for demand as it ranged in the history."
        )
        if (erratic := ~can_follow(network.demand_history, network.smoothing)).any():
            names = network.items[network.demand_distribution == "history"][erratic]
            notices.append(f"The demand of {some(names)} is too erratic to follow, so its mean is used throughout.")
    elif simulator.levels_move:
        notices.append(
            "Levels follow the forecast: base_stock is that of an average period. Load levels_by_period.csv."
        )
    return notices


def variant_of(simulator: Simulator, **changes: Any) -> Simulator:
    """For the package's own use: a simulator like this one but for `changes`."""
    same = {name: getattr(simulator, name) for name in ("network", "periods", "warmup", "engine", "dtype")}
    return Simulator(**same | simulator._options | changes)


def backend_of(simulator: Simulator) -> Backend:
    """For the package's own use."""
    return simulator._backend
