"""A supplier that fails and recovers as a Markov chain."""

import numpy as np
import pandas as pd
import tensorflow as tf
from scipy import stats

import inventory_tf as itf
from inventory_tf.rules import Period, Tensor

_LONGEST = 1000  # periods of one disruption that the closed form counts


def network_of(rows: pd.DataFrame) -> itf.Network:
    """Each row is an item, with a lead time of 1 and normal demand."""
    return itf.Network.from_frames(rows.drop(columns=["fail", "recover"]).assign(lead_time=1))


def rules(rows: pd.DataFrame) -> itf.Rules:
    """While the supplier is down, orders wait. The memory is whether it was down in the last period."""
    fail, recover = (rows[[name]].to_numpy() for name in ("fail", "recover"))

    def is_down(period: Period) -> Tensor:
        odds = fail + period.memory[0] * (1 - recover - fail)
        return tf.cast(period.noise[0] < odds, period.noise.dtype)

    def release(period: Period, queue: Tensor) -> Tensor:
        return queue * (1 - is_down(period))

    return itf.Rules(release=release, noise=1, memory=1, remember=lambda period, _: is_down(period)[None])


def exact_cost(row: pd.Series, levels: np.ndarray) -> np.ndarray:
    """A period's. In the n-th period of a disruption, the level has met the demand of n + 1 periods."""
    n = np.arange(_LONGEST)[:, None]
    odds = np.where(n == 0, 1, row["fail"] * (1 - row["recover"]) ** (n - 1.0))
    spread = row["demand_std"] * np.sqrt(n + 1)
    z = (levels - row["demand_mean"] * (n + 1)) / spread
    short = spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    cost = row["holding_cost"] * (z * spread + short) + row["stockout_cost"] * short
    return (odds * cost).sum(axis=0) / odds.sum()
