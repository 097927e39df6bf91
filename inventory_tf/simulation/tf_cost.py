"""The simulated cost as a TensorFlow function of levels, demand means and capacities."""

import numpy as np
import tensorflow as tf

from ..engines.model import spans_of
from ..errors import InputError
from ..network.core import Network
from ..rules import Tensor
from .policies import Job
from .runner import Runner
from .scenarios import Scenarios


def cost_tensor(
    runner: Runner,
    network: Network,
    scenarios: Scenarios,
    levels: Tensor,
    demand_mean: Tensor,
    capacity: Tensor,
    gap: np.ndarray | None,
    reduce: bool,
) -> Tensor:
    """The mean cost over the `scenarios`, or without `reduce` that of each. See `Simulator.tf_cost`."""
    dtype = runner.model.dtype
    count = scenarios.replications
    levels = _by_item(levels, len(network), dtype)
    demand_mean = _by_item(demand_mean, len(network), dtype)
    capacity = _by_item(capacity, len(network), dtype)
    plan = runner.plan(Job("gradient", np.zeros(0)), count, cores=1)  # a tape belongs to one thread
    if runner.model.levels_move and not hasattr(levels, "numpy"):
        raise InputError("Levels that move are worked out from their values. Call tf_cost outside tf.function.")
    numbers = levels.numpy() if runner.model.levels_move else np.zeros(len(network))

    costs = []
    for start, stop in spans_of(0, count, plan.batch):
        draws = runner.draws(scenarios, start, stop)
        policy = runner.policies(Job("gradient", numbers, gap=gap), scenarios, draws, start, stop)
        demand = None if demand_mean is None else _demand_at(demand_mean, network, draws.demand, dtype)
        costs.append(runner.engine.differentiable_cost(levels, policy, draws, capacity, demand, reduce, plan))
    return sum(costs) / count if reduce else tf.concat(costs, 0)


def _demand_at(demand_mean: Tensor, network: Network, drawn: np.ndarray, dtype: str) -> Tensor:
    """The `drawn` demand at another mean. Normal demand shifts where it is not cut off, and other demand scales."""
    mean = network.demand_mean[network.demand_items]
    is_normal = network.demand_distribution[network.demand_items] == "normal"
    slope = np.where(is_normal[:, None], drawn > 0, drawn / mean[:, None])
    change = tf.gather(demand_mean, network.demand_items) - mean.astype(dtype)
    return tf.maximum(drawn.astype(dtype) + change[:, None] * slope.astype(dtype), 0)


def _by_item(values: Tensor, size: int, dtype: str) -> Tensor:
    if values is None:
        return None
    tensor = tf.cast(tf.convert_to_tensor(values, dtype_hint=dtype), dtype)
    if tensor.shape != [size]:
        raise InputError(f"A tensor has shape {tensor.shape}. Give one value for each of {size:,} items.")
    return tensor
