"""The public front of the engines: checks what it is given, and labels what comes back."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .. import limits
from ..demand.draws import default_block_length
from ..demand.following import following
from ..demand.following import notices as forecast_notices
from ..demand.patterns import history_warnings
from ..engines.model import RECORDED
from ..errors import InputError, counted, require_choice, require_whole, some
from ..network.core import Levels, Network
from ..network.policy import Terms, gaps_of, terms_of
from ..notices import as_notices, warning
from ..rules import Rules, Tensor
from .modelling import model_of
from .moving import moving_levels
from .netting import Netting
from .precision import choose_dtype
from .results import GradientResult, SimulationResult, gradient_result, simulation_result
from .running.backend import Backend
from .running.choice import TENSORFLOW_ENGINES, choose_engine
from .running.memory import parse_memory, too_large
from .running.runner import Job
from .scenarios import Sampler, Scenarios
from .warmup import default_warmup, warmup_warnings
from .whole_lots import in_whole_lots, require_gradient, whole_lot_notices


class Simulator:
    """Simulates a network under base-stock levels, and differentiates the cost by them.

    `periods` defaults to 100, or to the length of a forecast. Under a forecast or `follow_demand`, levels move around
    the numbers given, in whole units if `integer`, unless `constant_levels`. History is resampled `block_length`
    periods at a time. `mrp` orders by MRP netting, and `whole_lots` starts made items only in whole multiples. Levels
    that were planned so bring that with them.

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
        mrp: bool = False,
        whole_lots: bool = False,
    ) -> None:
        _require_demand_options(network, follow_demand, constant_levels, block_length)
        network = following(network) if follow_demand else network
        network = in_whole_lots(network) if whole_lots else network
        about_lots = whole_lot_notices(network, whole_lots)
        if periods is None:
            periods = _default_periods(network)
        self.warmup_was_given = warmup is not None
        warmup = default_warmup(network) if warmup is None else warmup
        require_whole("--periods", periods, 1, limits.HORIZON)
        require_whole("--warmup", warmup, 0, limits.HORIZON - periods)
        dtype, about_dtype = choose_dtype(network, dtype)
        self.network, self.periods, self.warmup = network, int(periods), int(warmup)
        self.dtype, self.rules = dtype, rules
        self.block_length, self.integer = block_length or default_block_length(network), integer
        sampler = Sampler(network, self.warmup, self.warmup + self.periods, self.block_length)
        self.mrp, timing = mrp, (dtype, integer, self.warmup, sampler.horizon)
        self.levels_move = not constant_levels and network.forecast is not None
        moving = moving_levels(network, *timing) if self.levels_move and not mrp else None
        self._netting = Netting(network, *timing, self.levels_move) if mrp else None
        self._terms, self._variant = Terms.under(network, mrp, integer), dict[Any, Simulator]()
        model = model_of(network, sampler, self.warmup, dtype, moving, self._netting)
        self.engine, self.engine_reason = choose_engine(engine, model, rules, expected_replications, device)
        self._may_change_engine = engine == "auto"
        budget = None if memory is None else parse_memory(memory)
        self._options = {"rules": rules, "memory": memory, "client": client, "device": device, "integer": integer}
        self._options |= {"constant_levels": constant_levels, "block_length": block_length, "mrp": mrp}
        self._backend = Backend(self.engine, model, sampler, rules, device, budget, client)
        self._backend.require_fit("simulate", 1)
        about_demand = [*_demand_notices(self), *history_warnings(network)]
        self.notices = list(
            as_notices([*about_demand, *about_lots, *about_dtype, *warmup_warnings(network, self.warmup)])
        )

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
        return replay_of(self, path, path, seed, is_history)

    def simulate(
        self, levels: Levels, scenarios: Scenarios, *, trajectories: bool = False, constant: bool = False
    ) -> SimulationResult:
        """The cost, and what it consists of for each item. `constant` levels stay as they are even under a forecast."""
        if (own := self._under_terms_of(levels)) is not self:
            return own.simulate(levels, scenarios, trajectories=trajectories, constant=constant)
        values, horizon = self.network.align(levels) if constant else self._as_run(levels), self._backend.model.horizon
        needed = 2 * len(RECORDED) * horizon * len(values) * scenarios.replications * np.dtype(self.dtype).itemsize
        if trajectories and needed > self._backend.runner.budget:
            raise too_large("Keeping trajectories", needed, self._backend.runner.budget, "Use fewer replications")
        job = Job("simulate", values, rows=1 + horizon * trajectories, gap=self._gaps(levels), constant=constant)
        return self._result(job, scenarios)

    def gradient(self, levels: Levels, scenarios: Scenarios, *, method: str = "bp") -> GradientResult:
        """The cost and its derivative by each level. The NumPy engines also offer `method="ipa"`."""
        require_choice("method", method, ("bp", "ipa") if self.engine.startswith("numpy") else ("bp",))
        if (own := self._under_terms_of(levels)) is not self:
            return own.gradient(levels, scenarios, method=method)
        require_gradient(self.network)
        job = Job("ipa" if method == "ipa" else "gradient", self._as_run(levels), gap=self._gaps(levels))
        return gradient_result(self.network, self._backend.run(job, scenarios))

    def levels_by_period(self, levels: Levels, replay: Scenarios | None = None) -> pd.DataFrame:
        """[period from 1, item]: the level ordered up to after each period's demand.

        That is for all periods of a `replay`; else for those of a forecast; else for the coming one.
        """
        if (own := self._under_terms_of(levels)) is not self:
            return own.levels_by_period(levels, replay)
        values, model, network = self._as_run(levels), self._backend.model, self.network
        first, count = (0, model.horizon) if replay else (self.warmup, _coming_periods(self))
        table = np.tile(values, (count, 1))
        if model.levels_move and (replay or network.forecast):
            scenario, job = replay or self._as_forecast(), Job("simulate", values, gap=self._gaps(levels))
            path = self._backend.runner.policies(job, scenario, scenario._draw(0, 1), 0, 1).path
            assert path is not None
            table = path(first, first + count).level[:, 1:, 0].T
        return pd.DataFrame(table, pd.RangeIndex(1, count + 1, name="period"), network.items)

    def tf_cost(
        self, levels: Tensor, scenarios: Scenarios, *, demand_mean: Tensor = None, capacity: Tensor = None
    ) -> Tensor:
        """The mean cost as a tensor, for use under your own `tf.GradientTape`.

        Tensors are in the order of `network.items`. A change of `demand_mean` shifts normal demand, and scales
        other demand in proportion. Variables used by custom rules get their gradient too.
        """
        require_gradient(self.network)
        if self._may_change_engine and self.engine not in TENSORFLOW_ENGINES:
            return self._on_tensorflow.tf_cost(levels, scenarios, demand_mean=demand_mean, capacity=capacity)
        if self.engine not in TENSORFLOW_ENGINES:
            raise InputError(f"tf_cost needs a TensorFlow engine, not {self.engine}. Pass engine='tf'.")
        if capacity is not None and not np.isfinite(self.network.capacity).any():
            raise InputError("The network has no capacities to vary. Give some item a capacity.")
        if demand_mean is not None and (self.levels_move or self.mrp):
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
        while self._variant:
            self._variant.popitem()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _on_tensorflow(self) -> Simulator:
        return variant_of(self, engine="tf", client=None)

    def _under_terms_of(self, levels: Levels) -> Simulator:
        """A simulator for the rule that these levels bring. The last one is kept."""
        terms = terms_of(levels, self.network)
        if terms is self._terms or not (terms.mrp or terms.columns):
            return self
        if terms not in self._variant:
            network, integer = terms.applied_to(self.network), self.integer or terms.integer
            if network is self.network and self.mrp >= terms.mrp and integer == self.integer:
                return self
            for last in self._variant.values():
                last.close()
            self._variant = {terms: variant_of(self, network=network, mrp=self.mrp or terms.mrp, integer=integer)}
        return self._variant[terms]

    def _as_run(self, levels: Levels) -> np.ndarray:
        values = self.network.align(levels)
        if self._netting is None:
            return values
        if (then := terms_of(levels, self.network).usual) is not None:  # safety stocks stay when demand has changed
            values = values + np.nan_to_num(self._netting.usual - then.reindex(self.network.items).to_numpy()) * (
                values > 0
            )
        return self._netting.as_run(values)

    def _as_forecast(self) -> Scenarios:
        """One scenario in which, as far as the levels can tell, the forecast comes true."""
        if self._netting is None:
            return self.sample(1)
        demand = self._netting.forecast[: self._backend.model.horizon, :, None]
        return Scenarios(1, 0, self._backend.sampler, _path=(demand, np.zeros((0, 0, 1))))

    def _result(self, job: Job, scenarios: Scenarios) -> SimulationResult:
        fixed = job.constant or job.netted is not None
        terms = Terms(columns=self._terms.columns) if fixed else self._terms
        return simulation_result(self.network, job, self.periods, self._backend.run(job, scenarios), terms)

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
        if not network.demand_history.size and network.smoothing is None:
            raise InputError("--block-length is for resampling history, and none is resampled. Drop the flag.")


def _default_periods(network: Network) -> int:
    """100, or those of a given forecast; under a yearly season that was found, the nearest whole years."""
    if (forecast := network.forecast) is None or (forecast.model and not forecast.model.has_year.any()):
        return 100
    return len(forecast.table) * (max(1, round(100 / len(forecast.table))) if forecast.model else 1)


def _coming_periods(simulator: Simulator) -> int:
    if (forecast := simulator.network.forecast) is None:
        return 1
    if forecast.model is None:
        return simulator.periods
    return min(simulator.periods, len(forecast.table) if forecast.model.has_year.any() else forecast.cycle)


def replay_of(simulator: Simulator, path: np.ndarray, seen: np.ndarray, seed: int, is_history: bool) -> Scenarios:
    """`path` is [period, item with demand]. A forecaster learns from what is `seen` of it, which may have NaN."""
    network, running = simulator.network, np.zeros((0, 0))
    if network.forecast is not None and (model := network.forecast.model) is not None and network.history is not None:
        seen = seen[:, np.searchsorted(network.demand_items, network.forecast.table.items)]
        running = model.running(seen, None if is_history else len(network.history) - simulator.warmup) / model.level
    return Scenarios(
        1, seed, simulator._backend.sampler, _path=(np.ascontiguousarray(path[..., None]), running[..., None])
    )


def _demand_notices(simulator: Simulator) -> list[str]:
    network, notices = simulator.network, forecast_notices(simulator.network)
    if network.smoothing is not None and simulator._options["block_length"]:
        notices.append("--block-length is not used: demand is drawn around the forecast, and not resampled.")
    if network.demand_history.size:
        notices.append(f"History is drawn in blocks of {counted(simulator.block_length, 'period')} (--block-length).")
    if simulator.mrp:
        notices.append("Orders are netted as in an MRP run: the number to enter there is safety_stock.")
        if network.lost_sales.any() and (network.made & network.orders_in_lots).any():
            notices.append(warning("netting plans the parts as if no sale were lost, so its figures are approximate."))
    if simulator.levels_move and network.is_limited.any():
        blind = warning("an MRP run does not see capacity, so it builds nothing ahead of a peak. Try without --mrp.")
        notices.append(blind if simulator.mrp else "Work that will not fit into a capacity is planned earlier.")
    if simulator.levels_move and not simulator.mrp:
        notices.append(
            "Levels follow the forecast: base_stock is that of an average period. Load levels_by_period.csv."
        )
    return notices


def variant_of(simulator: Simulator, **changes: Any) -> Simulator:
    """For the package's own use: a simulator like this one but for `changes`."""
    same = {name: getattr(simulator, name) for name in ("network", "periods", "warmup", "engine", "dtype")}
    options = same | simulator._options | changes
    if options["network"].starts_whole_lots.any() and options["engine"].startswith("numpy"):
        options["engine"] = "numba"
    return Simulator(**options)


def simulate_today(simulator: Simulator, scenarios: Scenarios) -> SimulationResult | None:
    """Today's policy, if it is given. Under netting, its safety stocks are netted, and its other levels held."""
    network, netting = simulator.network, simulator._netting
    if (levels := network.todays_levels()) is None:
        return None
    if netting is None or not network.netted_today.any():
        return simulator.simulate(levels, scenarios, constant=True)
    own = simulator._under_terms_of(levels)
    values = network.base_stock + (netting.usual - network.lead_time_demand) * network.netted_today
    return own._result(Job("simulate", values, rows=1, gap=own._gaps(levels), netted=network.netted_today), scenarios)


def backend_of(simulator: Simulator) -> Backend:
    """For the package's own use."""
    return simulator._backend


def job_for(simulator: Simulator, levels: Levels) -> tuple[Simulator, Job]:
    """For the package's own use: the simulator that runs these levels under their own rule, and their job there."""
    own = simulator._under_terms_of(levels)
    return own, Job("simulate", own._as_run(levels), gap=own._gaps(levels))
