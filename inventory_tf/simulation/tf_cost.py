"""The simulated cost as a TensorFlow function of levels, demand means and capacities."""

import numpy as np
import tensorflow as tf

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
    dtype = runner.model.dtype
    count = scenarios.replications
    costs = []
    levels, demand_mean, capacity = (_by_item(x, len(network), dtype) for x in (levels, demand_mean, capacity))
    plan = runner.plan(Job("gradient", np.zeros(0)), count, cores=1)  # a tape belongs to one thread
    if runner.model.levels_move and not hasattr(levels, "numpy"):
        raise InputError("Levels that move are worked out from their values. Call tf_cost outside tf.function.")
    numbers = levels.numpy() if runner.model.levels_move else np.zeros(len(network))
    for start in range(0, count, plan.batch):
        stop = min(start + plan.batch, count)
        draws = runner.draws(scenarios, start, stop)
        demand = None
        policy = runner.policies(Job("gradient", numbers, gap=gap), scenarios, draws, start, stop)
        if demand_mean is not None:
            mean = network.demand_mean[network.demand_items]
            normal = network.demand_distribution[network.demand_items] == "normal"
            slope = np.where(normal[:, None], draws.demand > 0, draws.demand / mean[:, None])
            change = tf.gather(demand_mean, network.demand_items) - mean.astype(dtype)
            demand = tf.maximum(draws.demand.astype(dtype) + change[:, None] * slope.astype(dtype), 0)
        costs.append(runner.engine.differentiable_cost(levels, policy, draws, capacity, demand, reduce, plan))
    return sum(costs) / count if reduce else tf.concat(costs, 0)


def _by_item(values: Tensor, size: int, dtype: str) -> Tensor:
    if values is None:
        return None
    tensor = tf.cast(tf.convert_to_tensor(values, dtype_hint=dtype), dtype)
    if tensor.shape != [size]:
        raise InputError(f"A tensor has shape {tensor.shape}. Give one value for each of {size:,} items.")
    return tensor
