"""The mean cost of the worst runs as the objective: the conditional value at risk.

CVaR is the least value, over a threshold, of threshold + E max(0, cost - threshold) / share.
"""

import numpy as np
import tensorflow as tf

import inventory_tf as itf
from inventory_tf.rules import Period, Tensor


def rules(network: itf.Network, warmup: int, periods: int, share: float, usual_cost: float) -> itf.Rules:
    """The memory adds up each run's cost, and the last period is charged for all. The threshold is trained."""
    threshold = tf.Variable(1.0, dtype="float64")  # in `usual_cost`, so that the default step size suits it

    def so_far(period: Period, cost: Tensor) -> Tensor:
        return period.memory[0] + tf.where(period.t >= warmup, tf.reduce_sum(cost, axis=0), 0)

    def charge(period: Period, standard: Tensor) -> Tensor:
        period.total = so_far(period, standard)  # type: ignore[attr-defined]
        limit = tf.cast(usual_cost * threshold, standard.dtype)
        tail = limit + tf.nn.relu(so_far(period, standard) - limit) / share
        return tf.where(period.t == warmup + periods - 1, tail / len(network), 0)

    def remember(period: Period, memory: Tensor) -> Tensor:
        return period.total[None]  # type: ignore[attr-defined]

    return itf.Rules(cost=charge, memory=1, remember=remember, variables=[threshold])


def of_costs(costs: np.ndarray, share: float) -> float:
    """By sorting."""
    return float(np.sort(costs)[-round(share * len(costs)) :].mean())
