"""Wraps the loop in `tf.function` and `GradientTape`."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import tensorflow as tf
from tensorflow.python.eager import context, record

from ...errors import InputError, SimulationError
from ...rules import Rules, Tensor
from ..model import (
    SMALL_NETWORK,
    BatchPlan,
    Draws,
    LotPolicy,
    Model,
    Outcome,
    Path,
    Policy,
    Slopes,
    reverse_in_segments,
)
from .bom import Bom, PaddedBom
from .features import all_rules
from .loop import Carry, Inputs, Loop, Parameters
from .matrices import Dense, Scattering


def _traced(method: Callable[..., Any], jit_compile: bool | None = None) -> Any:
    """Without the `partial`, TensorFlow counts the traces of all engines together, and warns of retracing."""
    return tf.function(partial(method), autograph=False, jit_compile=jit_compile)


def gpu_memory() -> int | None:
    """The bytes that TensorFlow may use on its smallest GPU, as the user has configured the devices."""
    return min((one.memory_limit for one in local_devices() if one.device_type == "GPU"), default=None)


def local_devices() -> list[Any]:
    from tensorflow.python.client import device_lib

    return device_lib.list_local_devices(context.context().config)


@contextmanager
def _without_temporary_variables() -> Iterator[None]:
    """To save memory, TensorFlow's graph optimizer would add large tensors up in a variable. Two threads that run
    the same function then clash over it. This holds for the calling thread alone."""
    eager = context.context()
    before = eager.function_call_options
    config = tf.compat.v1.ConfigProto.FromString(before.config_proto_serialized)
    rewrites = config.graph_options.rewrite_options
    rewrites.memory_optimization = rewrites.NO_MEM_OPT
    eager.function_call_options = context.FunctionCallOptions(before.executor_type, config)
    try:
        yield
    finally:
        eager.function_call_options = before


def _require_device(device: str | None) -> None:
    """TensorFlow would fall back to the CPU in silence."""
    names = [found.name for found in tf.config.list_logical_devices()]
    if device and not any(device.upper().strip("/") in name.upper() for name in names):
        raise SimulationError(f"TensorFlow has no device '{device}'. Choose among: {', '.join(names)}.")


class TensorFlowEngine:
    """Levels and scenarios are arguments of the traced functions, so new ones cause no retracing."""

    def __init__(self, model: Model, name: str, rules: Rules | None, device: str | None = None) -> None:
        self._model = model
        self._device = device
        _require_device(device)
        if name == "tf-dense":  # on newer GPUs, a float32 product would keep only ten bits
            tf.config.experimental.enable_tensor_float_32_execution(False)
        self.result_device = ""  # where the last result was computed
        with tf.device(device):
            bom = PaddedBom(model) if name == "tf" else Bom(model, Dense if name == "tf-dense" else Scattering)
            self._loop = Loop(model, bom, all_rules(model, rules), rules is not None)
            self._capacity = tf.constant(model.capacity, model.dtype)
        traced = partial(_traced, jit_compile=bom.compiled)
        self._inputs = _traced(self._loop.inputs)
        self._explodes_inside = bom.compiled and model.size < SMALL_NETWORK  # which saves a call
        self._simulate = traced(self._trace_simulate)
        self._gradient = traced(self._trace_gradient)
        self._linearize = traced(self._trace_linearize)
        self._variables = list[Tensor]()
        self._gradient_by_stock = traced(self._trace_gradient_by_stock)
        self._advance = traced(self._loop.run)
        self._retreat = traced(self._trace_retreat)

    def simulate(self, policy: Policy, draws: Draws, rows: int, plan: BatchPlan) -> Outcome:
        count = draws.demand.shape[-1]
        policy, draws = _filled_up(policy, draws, plan)
        with self._on_device():
            parameters = self._parameters(policy.levels, self._model.stockout_cost)
            recorded = max(rows, plan.is_padded)  # on a small network, totals cost less than another compilation
            cost, records = self._fetch(*self._simulate(parameters, self._span(policy, draws), int(recorded)))
        return Outcome(cost[:count], records[:, :rows, :, :count])

    def gradient(self, policy: Policy, draws: Draws, stockout_cost: np.ndarray, plan: BatchPlan) -> Slopes:
        count = draws.demand.shape[-1]
        policy, draws = _filled_up(policy, draws, plan)
        by_stock = None
        with self._on_device():
            parameters = self._parameters(policy.levels, stockout_cost)
            counts = tf.constant(np.arange(draws.demand.shape[-1]) < count, tf.float64)
            if policy.by_stock:
                found = self._gradient_by_stock(parameters, self._span(policy, draws), counts)
                cost, gradient, by_receipt = self._fetch(*found)
                by_stock = by_receipt[..., :count]
            elif plan.segment >= self._model.horizon:
                cost, gradient = self._fetch(*self._gradient(parameters, self._span(policy, draws), counts))
            else:
                cost, gradient = self._fetch(*self._gradient_in_segments(parameters, policy, draws, plan.segment))
        return Slopes(cost[:count], gradient.astype(float).ravel(), None, by_stock)

    def differentiable_cost(
        self,
        levels: Tensor,
        policy: Policy,
        draws: Draws,
        capacity: Tensor | None,
        demand: Tensor | None,
        reduce: bool,
        plan: BatchPlan,
    ) -> Tensor:
        """The batch's total cost, or each replication's, as a tensor that an outer tape can differentiate.

        A tape cannot be carried out of an XLA program. So the inner tape gives the derivatives, and the outer
        one is handed a linear function that has the same value and the same derivatives here. Without `reduce`, the
        batch is run again when the outer tape has each replication's weight.
        """
        dtype = self._model.dtype
        watch_demand = demand is not None
        count = draws.demand.shape[-1]
        policy, draws = _filled_up(policy, draws, plan)
        filling = draws.demand.shape[-1] - count
        with self._on_device():
            limit = self._capacity if capacity is None else tf.cast(capacity, dtype)
            parameters = Parameters(tf.cast(levels, dtype), self._tensor(self._model.stockout_cost), limit)
            inputs = self._span(policy, draws)
            if demand is not None:
                demand = tf.pad(demand, [[0, 0], [0, 0], [0, filling]])
                inputs = self._inputs(inputs._replace(demand=demand, due=self._due(demand), exploded=None), None)
            alike = tf.ones(count, dtype)
            # Traced on a thread that has no tape. An outer tape that sees a rule's variables would ask for second
            # derivatives; and with recording stopped, the inner tape would see nothing either.
            with ThreadPoolExecutor(1) as thread:
                trace = self._linearize.get_concrete_function
                traced = thread.submit(trace, parameters, inputs, tf.pad(alike, [[0, filling]]), watch_demand).result()

            def linearize(weights: Tensor) -> Any:
                with self._on_device(), record.stop_recording():
                    costs, slopes = traced(parameters, inputs, tf.pad(weights, [[0, filling]]), watch_demand)
                    return costs[:count], slopes

            costs, slopes = linearize(alike)
            sources = [tf.convert_to_tensor(one) for one in self._sources(parameters, inputs, watch_demand)]
            if not reduce:
                return tf.custom_gradient(lambda *_: (tf.identity(costs), lambda d: linearize(d)[1]))(*sources)
            cost = tf.reduce_sum(costs)
            for source, slope in zip(sources, slopes, strict=True):
                change = tf.where(tf.math.is_finite(source), source - tf.stop_gradient(source), 0)
                cost += tf.cast(tf.reduce_sum(slope * change), dtype)
            return cost

    @property
    def is_random(self) -> bool:
        return self._loop.is_random

    @contextmanager
    def _on_device(self) -> Iterator[None]:
        try:
            with tf.device(self._device), _without_temporary_variables():
                yield
        except tf.errors.InvalidArgumentError as error:
            if "Trying to access resource" not in error.message:
                raise
            raise InputError(
                f"A rule's variable is on another device than the simulation, {self._device or 'the default one'}. "
                "Make it under `with tf.device(...)` for that device, or use engine='tf-sparse'."
            ) from None

    def _sources(self, parameters: Parameters, inputs: Inputs, watch_demand: bool) -> list[Tensor]:
        noise = [inputs.demand, inputs.due, *(inputs.exploded or ())] if watch_demand else []
        return [
            parameters.levels,
            parameters.capacity,
            *(x for x in noise if x is not None),
            *self._variables,
        ]

    def _trace_linearize(self, parameters: Parameters, inputs: Inputs, weights: Tensor, watch_demand: bool) -> Any:
        with tf.GradientTape() as tape:
            tape.watch(self._sources(parameters, inputs, watch_demand))
            costs = tf.cast(self._trace_simulate(parameters, inputs, 0, watch_demand)[0], self._model.dtype)
        self._variables = list(tape.watched_variables())  # those of the user's rules
        return costs, _pull_back(tape, costs, weights, self._sources(parameters, inputs, watch_demand))

    def _due(self, demand: Tensor) -> Tensor:
        seen = self._model.seen_in
        cells = np.maximum(seen, 0) * seen.shape[1] + np.arange(seen.shape[1])
        return tf.where(seen[..., None] >= 0, tf.gather(tf.reshape(demand, [seen.size, -1]), cells), 0)

    def _trace_simulate(
        self, parameters: Parameters, inputs: Inputs, rows: int, watch_demand: bool = False
    ) -> tuple[Tensor, Tensor]:
        if inputs.exploded is None:
            inputs = self._loop.inputs(inputs, inputs.lots and inputs.lots.opening)
        opening = self._loop.opening(parameters.levels, inputs)
        return self._loop.run(opening, parameters, inputs, rows, watch_demand)[1:]

    def _trace_gradient(self, parameters: Parameters, inputs: Inputs, counts: Tensor) -> tuple[Tensor, Tensor]:
        """`counts` is 1 for each replication, and 0 for one that only fills the batch up."""
        with tf.GradientTape() as tape:
            tape.watch(parameters.levels)
            cost, _ = self._trace_simulate(parameters, inputs, 0)
        return cost, tape.gradient(cost, parameters.levels, counts)

    def _trace_gradient_by_stock(
        self, parameters: Parameters, inputs: Inputs, counts: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """By the levels, and by the receipts."""
        sources = parameters.levels, inputs.receipts
        with tf.GradientTape() as tape:
            tape.watch(sources)
            cost, _ = self._trace_simulate(parameters, inputs, 0)
        return cost, *_pull_back(tape, cost, counts, sources)

    def _trace_retreat(self, carry: Carry, d_after: Carry, parameters: Parameters, inputs: Inputs) -> Any:
        with tf.GradientTape() as tape:
            tape.watch((carry, parameters.levels))
            after, cost, _ = self._loop.run(carry, parameters, inputs)
        return cost, *_pull_back(tape, (after, cost), (d_after, tf.ones_like(cost)), (carry, parameters.levels))

    def _gradient_in_segments(
        self, parameters: Parameters, policy: Policy, draws: Draws, segment: int
    ) -> tuple[Tensor, Tensor]:
        costs = []
        gradients = []

        def advance(carry: Carry, start: int, stop: int) -> Carry:
            return self._advance(carry, parameters, self._span(policy, draws, start, stop, carry))[0]

        def retreat(carry: Carry, d_after: Carry, start: int, stop: int) -> Carry:
            inputs = self._span(policy, draws, start, stop, carry)
            cost, d_carry, d_levels = self._retreat(carry, d_after, parameters, inputs)
            costs.append(cost)
            gradients.append(d_levels)
            return d_carry

        with tf.GradientTape() as tape:
            tape.watch(parameters.levels)
            opening = self._loop.opening(parameters.levels, self._given(policy, draws, 0, 1))
        zeros = tf.nest.map_structure(tf.zeros_like, opening)
        d_opening = reverse_in_segments(self._model.horizon, segment, opening, zeros, advance, retreat)
        return sum(costs), sum(gradients) + _pull_back(tape, opening, d_opening, parameters.levels)

    def _parameters(self, levels: np.ndarray, stockout_cost: np.ndarray) -> Parameters:
        return Parameters(self._tensor(levels), self._tensor(stockout_cost), self._capacity)

    def _span(
        self, policy: Policy, draws: Draws, start: int = 0, stop: int | None = None, carry: Carry | None = None
    ) -> Inputs:
        """The inputs of these periods. `carry` is that at their start, unless they are the first."""
        given = self._given(policy, draws, start, stop)
        if self._explodes_inside and carry is None:
            return given
        return self._inputs(given, given.lots and (given.lots.opening if carry is None else carry[0].excess))

    def _given(self, policy: Policy, draws: Draws, start: int, stop: int | None) -> Inputs:
        demand = self._tensor(draws.demand[start:stop])
        due = self._tensor(self._model.due(draws.demand)[start:stop])
        lead_time = tf.constant(draws.lead_time[start:stop].astype(np.int32))  # a GPU cannot gather int16
        lots = policy.lots and LotPolicy._make([*map(self._tensor, policy.lots[:3]), tf.constant(policy.lots.phase)])
        path = policy.path and Path(*(self._tensor(x.swapaxes(0, 1)) for x in policy.path(start, start + len(demand))))
        noise = self._tensor(draws.noise[start:stop]) if draws.noise.size else None
        inputs = Inputs(tf.constant(start), demand, due, lead_time, lots, path, None, noise=noise)
        if not policy.by_stock:
            return inputs
        periods, _, count = demand.shape
        return inputs._replace(receipts=tf.zeros((periods, self._model.size, count), self._model.dtype))

    def _tensor(self, values: np.ndarray) -> Tensor:
        with np.errstate(over="ignore"):
            return tf.constant(values.astype(self._model.dtype))

    def _fetch(self, *results: Tensor) -> list[np.ndarray]:
        """Copying to the host also waits until the device has finished."""
        self.result_device = results[0].device
        return [result.numpy() for result in results]


def _filled_up(policy: Policy, draws: Draws, plan: BatchPlan) -> tuple[Policy, Draws]:
    """To the plan's width, with copies of the last replication."""
    count = draws.demand.shape[-1]
    if not plan.is_padded or count == plan.batch:
        return policy, draws
    chosen = np.minimum(np.arange(plan.batch), count - 1)
    return policy.of_replications(chosen), draws.of_replications(chosen)


def _pull_back(tape: tf.GradientTape, outputs: Any, d_outputs: Any, sources: Any) -> Any:
    gradients = tape.gradient(
        tf.nest.flatten(outputs), sources, tf.nest.flatten(d_outputs), unconnected_gradients="zero"
    )
    return tf.nest.map_structure(tf.convert_to_tensor, gradients)
