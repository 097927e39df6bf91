"""The public front of the engines: checks what it is given, and labels what comes back."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import limits
from ..engines.model import RECORDED
from ..errors import InputError, require_choice, require_whole, some
from ..io.plans import as_plan
from ..network.core import Levels, Network
from ..network.following import following
from ..network.order_policy import CONSTANT, OrderPolicy
from ..network.patterns import history_warnings
from ..network.plan import Plan
from ..notices import Notice, Topic, as_notices, warning
from ..options.commands import TENSORFLOW_ENGINES, ModelOptions
from ..options.declaring import takes
from ..options.keywords import SimulatorKeywords
from ..rules import Tensor
from ..runtime.batching import parse_memory, too_large
from ..runtime.choice import choose_engine
from .backend import Backend
from .defaults import choose_dtype, default_periods, default_warmup, warmup_warnings
from .demand_draws import default_block_length
from .given_scenarios import given_scenarios
from .model_notices import demand_notices, left_out_notices
from .moving import MovingLevels
from .netting import Netting, as_netted
from .policies import Job, model_of
from .results import GradientResult, SimulationResult, faults_of_rules, gradient_result, simulation_result
from .sampler import Sampler
from .scenarios import Scenarios


class Simulator:
    """Simulates a network under base-stock levels, and differentiates the cost by them.

    Without a switch it is the paper's model; `whole_lots=True` is the shop floor. A plan is run under its
    switches too, but for those that are turned off here. Under a forecast or `follow_demand`, levels move around the
    numbers given, unless `constant_levels`.
    With a `client`, use it in a `with` block or call `close()`.

    >>> import inventory_tf as itf
    >>> simulator = Simulator(itf.read_network("example:kodak"), engine="numpy")
    >>> simulator.simulate(simulator.network.textbook_levels(), simulator.sample(8)).overall_fill_rate > 0.9
    True
    """

    @takes(ModelOptions.declared())
    def __init__(
        self,
        network: Network,
        periods: int | None = None,
        warmup: int | None = None,
        engine: str = "auto",
        dtype: str | None = None,
        **given: Unpack[SimulatorKeywords],
    ) -> None:
        options = ModelOptions(periods=periods, warmup=warmup, engine=engine, dtype=dtype, **given)
        _require_demand_options(network, options)
        if options.follow_demand:
            network = following(network)
        if options.integer is not None:
            network = network.with_whole_units(options.integer)
        self.options = options
        self.network = network
        self.on_floor = _is_on_floor(network, options)

        self.warmup_was_given = warmup is not None
        self.periods = int(periods or default_periods(network))
        self.warmup = int(default_warmup(network) if warmup is None else warmup)
        require_whole("--periods", self.periods, 1, limits.HORIZON)
        require_whole("--warmup", self.warmup, 0, limits.HORIZON - self.periods)
        self.dtype, about_dtype = choose_dtype(network, dtype, self.on_floor)
        self.rules = options.rules
        self.mrp = bool(options.mrp)
        self.block_length = options.block_length or default_block_length(network)
        self.levels_move = network.forecast is not None and not options.constant_levels

        sampler = Sampler(network, self.warmup, self.warmup + self.periods, self.block_length)
        moving = None
        self._netting = None
        if self.mrp:
            self._netting = Netting(network, self.dtype, self.warmup, sampler.horizon, self.levels_move)
        elif self.levels_move:
            moving = MovingLevels(network, self.dtype, self.warmup, sampler.horizon)
        self._policy = OrderPolicy.under(network, self.mrp, self.on_floor, bool(options.constant_levels))
        self._about_rules: list[Notice] = []
        self._variant: dict[OrderPolicy, Simulator] = {}
        model = model_of(
            network, sampler, self.warmup, self.dtype, moving, self._netting, self.on_floor, self.levels_move
        )

        self.engine, self.engine_reason = choose_engine(
            engine, model, self.rules, options.expected_replications, options.device
        )
        budget = None if options.memory is None else parse_memory(options.memory)
        self._backend = Backend(self.engine, model, sampler, self.rules, options.device, budget, options.client)
        self._backend.require_fit("simulate", 1)
        sampler.shelf.room = min(sampler.shelf.room, self._backend.runner.budget / 4)
        notices = demand_notices(network, options, self.block_length, self.on_floor)
        notices += history_warnings(network) + about_dtype
        if not self.on_floor:
            notices += left_out_notices(network)
        self.notices = list(as_notices([*notices, *warmup_warnings(network, self.warmup)]))

    def sample(self, replications: int = 16, seed: int = 0) -> Scenarios:
        """Random scenarios. Their `demand` is [period, item of their `demand_items`, replication], and their
        `lead_time` likewise for their `random_items`. Both lists are positions in `network.items`.

        Replication k of a seed is the same in any batch, engine or worker.
        """
        require_whole("--replications", replications, 1, limits.REPLICATIONS)
        require_whole("--seed", seed, 0)
        return Scenarios(int(replications), int(seed), self._backend.sampler)

    def scenarios(
        self, demand: ArrayLike | None = None, lead_time: ArrayLike | None = None, seed: int = 0
    ) -> Scenarios:
        """Your own, as [period, item, replication] arrays like those of `sample`, or with all items.

        What is not given, and the noise for rules, is drawn from the `seed`.
        """
        require_whole("--seed", seed, 0)
        return given_scenarios(self.network, self._backend.sampler, demand, lead_time, int(seed))

    def replay(self, demand: pd.DataFrame, seed: int = 0, *, is_history: bool = False) -> Scenarios:
        """One scenario with the given demand: a row for each period, warm-up included, a column for each item.

        Items without a column have no demand. `seed` serves any random lead times. If levels follow demand, the
        rolling forecast goes on from the end of the network's history, or starts with it if the path `is_history`.
        """
        require_whole("--seed", seed, 0)
        if not isinstance(demand, pd.DataFrame):
            raise InputError("replay takes a data frame. For [period, item, replication] arrays, use scenarios().")
        names = self.network.items[self.network.demand_items]
        horizon = self._backend.model.horizon
        demand = demand.rename(columns=str)
        if len(demand) != horizon:
            raise InputError(
                f"The demand path has {len(demand):,} periods. Make warmup + periods, now {horizon:,}, match."
            )
        extra = demand.columns[demand.any()].difference(names)
        if len(extra):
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
        """The cost, and what it consists of for each item. `constant` levels stay as they are even under a forecast.

        The result has `cost`, `cost_stderr`, `costs`, `locations`, `inventory_value`, `resources`, the `plan` as it
        was run, and `to_frame()`, which with `full=True` has all columns of base_stock.csv. Series by item:
        `safety_stock`, `on_hand`, `backlog`, `fill_rate`, `lost_sales` and `utilization` are means a period;
        `holding_cost` and `stockout_cost` are totals; lots add `min_max_gap`, `orders_placed` and `order_cost`.
        `trajectories` maps on_hand, backlog, missed, lost, orders, started and placed to [period, item, replication].
        """
        plan = self._plan_of(levels)
        if constant:
            plan = replace(plan, policy=OrderPolicy(whole_lots=plan.policy.whole_lots, lots=plan.policy.lots))
        variant, job = job_for(self, plan)
        if constant:
            job = replace(job, levels=plan.levels_in(variant.network), constant=True)
        horizon = variant._backend.model.horizon
        if trajectories:
            cells = len(RECORDED) * horizon * len(job.levels) * scenarios.replications
            needed = 2 * cells * np.dtype(self.dtype).itemsize  # the batches, and their joined copy
            budget = variant._backend.runner.budget
            if needed > budget:
                raise too_large("Keeping trajectories", needed, budget, "Use fewer replications")
        job = replace(job, rows=1 + horizon if trajectories else 1)
        result = variant._result(job, self._handed_to(variant, scenarios), plan)
        self.notices = list(as_notices([*self.notices, *variant._about_rules]))
        return result

    def gradient(self, levels: Levels, scenarios: Scenarios, *, method: str = "bp") -> GradientResult:
        """The `cost`, `cost_stderr` and `gradient` by each level. The NumPy engines also offer `method="ipa"`."""
        require_choice("method", method, ("bp", "ipa") if self.engine.startswith("numpy") else ("bp",))
        variant, job = job_for(self, self._plan_of(levels))
        job = replace(job, kind="ipa" if method == "ipa" else "gradient")
        batch = variant._backend.run(job, self._handed_to(variant, scenarios))
        self._watch_rules(batch.is_random)
        return gradient_result(variant.network, batch)

    def levels_by_period(self, levels: Levels, replay: Scenarios | None = None) -> pd.DataFrame:
        """[period from 1, item]: the level ordered up to after each period's demand.

        That is for all periods of a `replay`; else for those of a forecast; else for the coming one.
        """
        variant, job = job_for(self, self._plan_of(levels))
        model = variant._backend.model
        network = variant.network
        first = 0 if replay else variant.warmup
        count = model.horizon if replay else _coming_periods(variant)
        table = np.tile(job.levels, (count, 1))
        if model.levels_move and (replay or network.forecast):
            scenario = self._handed_to(variant, replay) if replay else variant._as_forecast()
            path = variant._backend.runner.policies(job, scenario, scenario._draw(0, 1), 0, 1).path
            assert path is not None
            table = path(first, first + count).level[:, 1:, 0].T
        return pd.DataFrame(table, pd.RangeIndex(1, count + 1, name="period"), network.items)

    def tf_cost(
        self,
        levels: Tensor,
        scenarios: Scenarios,
        *,
        demand_mean: Tensor = None,
        capacity: Tensor = None,
        reduce: bool = True,
    ) -> Tensor:
        """The mean cost as a tensor, or without `reduce` each replication's, for use under your own `tf.GradientTape`.

        Tensors are in the order of `network.items`. A change of `demand_mean` shifts normal demand, and scales
        other demand in proportion. Variables used by custom rules get their gradient too.
        """
        if self.options.whole_lots:
            raise InputError("The shop floor is no TensorFlow program. Drop whole_lots, or use gradient().")
        given: dict[str, Any] = {"demand_mean": demand_mean, "capacity": capacity, "reduce": reduce}
        if self.options.engine == "auto" and self.engine not in TENSORFLOW_ENGINES:
            return self._on_tensorflow.tf_cost(levels, scenarios, **given)
        if self.engine not in TENSORFLOW_ENGINES:
            raise InputError(f"tf_cost needs a TensorFlow engine, not {self.engine}. Pass engine='tf'.")
        if capacity is not None and not np.isfinite(self.network.capacity).any():
            raise InputError("The network has no capacities to vary. Give some item a capacity.")
        if demand_mean is not None and (self.levels_move or self.mrp):
            raise InputError("Levels that move depend on demand outside the tape. Leave out demand_mean.")
        if demand_mean is not None and self.network.lots is not None:
            raise InputError("More demand brings lots forward, which no tape sees. Leave out demand_mean.")
        from .tf_cost import cost_tensor

        plan = Plan(pd.Series(dtype=float))  # a tensor brings nothing with it
        if isinstance(levels, pd.Series | pd.DataFrame | str | os.PathLike) or Plan.within(levels):
            plan = self._plan_of(levels)
            variant, job = job_for(self, plan)
            if variant is not self:
                scenarios = self._handed_to(variant, scenarios)
                return variant.tf_cost(plan, scenarios, **given)
            levels = job.levels
        self._backend.require_usable(scenarios)
        runner = self._backend.runner
        cost = cost_tensor(runner, self.network, scenarios, levels, gap=self._gaps(plan), **given)
        self._watch_rules(runner.engine.is_random)
        return cost

    def close(self) -> None:
        """Release threads, and the network's copies on a cluster."""
        self._backend.close()
        while self._variant:
            _, variant = self._variant.popitem()
            variant.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _on_tensorflow(self) -> Simulator:
        return variant_of(self, engine="tf", client=None)

    def _plan_of(self, levels: Levels) -> Plan:
        return as_plan(levels, self.network)

    def _under(self, policy: OrderPolicy) -> Simulator:
        """A simulator with the policy's lots and switches: this one, or a variant, of which the last is kept."""
        if policy is self._policy:
            return self
        if policy in self._variant:
            return self._variant[policy]
        network = policy.applied_to(self.network)
        changes: dict[str, Any] = {name: True for name in policy.switches_on(network) if self._can_turn_on(name)}
        if "whole_lots" in changes:
            changes |= {"engine": "auto", "dtype": None}
        if self.options.integer is False and network.in_whole_units.any():
            network = replace(network, in_whole_units=self.network.in_whole_units) if policy.lots else self.network
        if network is self.network and not changes:
            return self
        for last in self._variant.values():
            last.close()
        variant = variant_of(self, network=network, **changes)
        self._variant = {policy: variant}
        return variant

    def _can_turn_on(self, switch: str) -> bool:
        """Whether it is off, and was not turned off."""
        if switch == "whole_lots" and (self.on_floor or self.options.rule_out_the_floor):
            return False
        if switch == "follow_demand" and self.network.smoothing is not None:
            return False
        return getattr(self.options, switch) is None

    def _handed_to(self, variant: Simulator, scenarios: Scenarios) -> Scenarios:
        """Demand that is followed is drawn around its forecast, so such a plan needs other scenarios."""
        if variant.network.smoothing == self.network.smoothing:
            return scenarios
        if scenarios._path is not None:
            path = scenarios._path[0][..., 0]
            return replay_of(variant, path, path, scenarios.seed, False)
        text = "the plan follows demand, so these scenarios are drawn anew around its forecast."
        warnings.warn(f"{text} Pass follow_demand=True to the Simulator.", stacklevel=3)
        return replace(scenarios, _sampler=variant._backend.sampler, _kept={})

    def _as_run(self, plan: Plan) -> np.ndarray:
        """The plan's levels on today's demand and, under netting, as an MRP system would take them."""
        levels = plan.levels_today(self.network)
        return levels if self._netting is None else as_netted(self.network, levels)

    def _as_forecast(self) -> Scenarios:
        """One scenario in which, as far as the levels can tell, the forecast comes true."""
        if self._netting is None:
            return self.sample(1)
        demand = self._netting.forecast[: self._backend.model.horizon, :, None]
        return Scenarios(1, 0, self._backend.sampler, _path=(demand, np.zeros((0, 0, 1))))

    def _result(self, job: Job, scenarios: Scenarios, given: Plan) -> SimulationResult:
        policy = self._policy
        if job.constant or job.netted is not None:
            level_rule = CONSTANT if job.constant and policy.level_rule else ""
            policy = OrderPolicy(False, policy.whole_lots, level_rule=level_rule, lots=policy.lots)
        flags = self.network.provenance.flags
        plan = Plan.on(self.network, job.levels, job.gap, policy=policy, goal=given.goal, flags=flags)
        plan = replace(plan, choices=given.choices)
        batch = self._backend.run(job, scenarios)
        self._watch_rules(batch.is_random, batch.overdrawn / (self.periods * len(batch.cost)))
        return simulation_result(self.network, plan, job, self._backend.model, batch)

    def _watch_rules(self, is_random: bool, overdrawn: np.ndarray | float = 0) -> None:
        """Each fault of a user's rules is a warning in Python, once, and stays among the notices."""
        for text in faults_of_rules(self.network, is_random, overdrawn) if self.rules else ():
            fault = warning(text, Topic.RULES)
            if fault not in self._about_rules:
                self._about_rules.append(fault)
                self.notices = list(as_notices([*self.notices, fault]))
                warnings.warn(text, stacklevel=3)

    def _gaps(self, plan: Plan) -> np.ndarray | None:
        network = self.network
        gap = plan.gaps_in(network)
        stray = (gap > 0) & ~network.orders_in_lots
        if stray.any():
            raise InputError(
                f"The levels have a min_max_gap for {some(network.items[stray])}, which the network orders without "
                "lots. Give those items a min_max_gap or an order_cost in the network too."
            )
        return None if network.lots is None else gap


def _require_demand_options(network: Network, options: ModelOptions) -> None:
    if not len(network.demand_items):
        raise InputError(
            "No item has demand, so there is no stock to plan. Fill in demand_mean and demand_std, or add a demand "
            "table. For customer orders alone, run `orders`."
        )
    if options.constant_levels and not options.follow_demand and network.forecast is None:
        raise InputError("--constant-levels holds levels that would follow a --forecast. Pass one, or drop the flag.")
    if options.block_length is not None:
        require_whole("--block-length", options.block_length, 1, limits.HORIZON)
        if not network.demand_history.size and network.smoothing is None:
            raise InputError("--block-length is for resampling history, and none is resampled. Drop the flag.")


def _is_on_floor(network: Network, options: ModelOptions) -> bool:
    """An item whose `whole_lots` says yes asks for it too."""
    if options.whole_lots and options.rule_out_the_floor:
        raise InputError(
            "The shop floor of --whole-lots runs on Numba alone, and takes no rules of your own. Drop it, or those."
        )
    if options.whole_lots is None:
        return bool((network.whole_lots == 1).any()) and not options.rule_out_the_floor
    return options.whole_lots


def _coming_periods(simulator: Simulator) -> int:
    """How far `levels_by_period` looks ahead: one period, the given forecast, or one cycle of the season."""
    forecast = simulator.network.forecast
    if forecast is None:
        return 1
    if forecast.model is None:
        return simulator.periods
    return min(simulator.periods, len(forecast.table) if forecast.model.has_year.any() else forecast.cycle)


def replay_of(simulator: Simulator, path: np.ndarray, seen: np.ndarray, seed: int, is_history: bool) -> Scenarios:
    """`path` is [period, item with demand]. A forecaster learns from what is `seen` of it, which may have NaN."""
    network = simulator.network
    forecast = network.forecast
    growth = np.zeros((0, 0))  # of the forecast after each period, over the latest one
    if forecast is not None and forecast.model is not None and network.history is not None:
        seen = seen[:, np.searchsorted(network.demand_items, forecast.table.items)]
        first = None if is_history else len(network.history) - simulator.warmup
        growth = forecast.model.rolling(seen, first) / forecast.model.level
    demand = np.ascontiguousarray(path[..., None])
    return Scenarios(1, seed, simulator._backend.sampler, _path=(demand, growth[..., None]))


def variant_of(simulator: Simulator, **changes: Any) -> Simulator:
    """Not public: a simulator like this one but for `changes`."""
    same = {name: getattr(simulator, name) for name in ("network", "periods", "warmup", "engine", "dtype")}
    if simulator.on_floor:
        same["dtype"] = simulator.options.dtype  # the paper's model need not keep the floor's float64
    options: dict[str, Any] = vars(simulator.options) | same | {"expected_replications": math.inf} | changes
    variant = Simulator(**options)
    if (variant.warmup, variant.periods) == (simulator.warmup, simulator.periods):
        variant._backend.sampler.given = simulator._backend.sampler.given
    return variant


def simulate_today(simulator: Simulator, scenarios: Scenarios) -> SimulationResult | None:
    """Today's settings, if they are given. Under netting, safety stocks are netted, and other levels held."""
    network = simulator.network
    plan = network.todays_plan()
    if plan is None:
        return None
    if simulator._netting is None or not network.netted_today.any():
        return simulator.simulate(plan, scenarios, constant=True)
    variant, job = job_for(simulator, plan)
    rounding_up = simulator._netting.requirement - network.lead_time_demand  # to whole units
    levels = plan.levels_in(network) + rounding_up * network.netted_today
    job = replace(job, levels=levels, rows=1, netted=network.netted_today)
    return variant._result(job, scenarios, plan)


def backend_of(simulator: Simulator) -> Backend:
    """Not public: what runs the simulator's jobs on bare arrays."""
    return simulator._backend


def job_for(simulator: Simulator, plan: Plan) -> tuple[Simulator, Job]:
    """Not public: the simulator that runs a plan under its policy, and the plan's job there."""
    variant = simulator._under(plan.policy)
    return variant, Job("simulate", variant._as_run(plan), gap=variant._gaps(plan))
