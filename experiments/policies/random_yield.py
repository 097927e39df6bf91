"""Of each delivery, a random share is good. The rest is found on arrival, and ordered again."""

import numpy as np
import pandas as pd

import inventory_tf as itf
from inventory_tf.rules import Period, Tensor

_RUNS = 400_000
_PERIODS = 40


def network_of(rows: pd.DataFrame) -> itf.Network:
    """Each row is an item, with a lead time of 1 and normal demand."""
    return itf.Network.from_frames(rows.drop(columns="least_yield").assign(lead_time=1))


def rules(rows: pd.DataFrame) -> itf.Rules:
    """The yield is uniform between `least_yield` and 1."""
    least = rows[["least_yield"]].to_numpy()

    def receive(period: Period, arrivals: Tensor) -> Tensor:
        return arrivals * (least + (1 - least) * period.noise[0])

    return itf.Rules(receive=receive, noise=1)


def exact_cost(row: pd.Series, levels: np.ndarray) -> np.ndarray:
    """A period's. Each order is the demand plus what was bad of the last, and the stock is the level less that order.

    So this is a newsvendor who faces the orders, whose distribution is drawn here without the package.
    """
    rng = np.random.default_rng(0)
    orders = np.zeros(_RUNS)
    for _ in range(_PERIODS):
        demand = rng.normal(row["demand_mean"], row["demand_std"], _RUNS).clip(0)
        orders = demand + orders * (1 - rng.uniform(row["least_yield"], 1, _RUNS))
    short = np.array([(orders - level).clip(0).mean() for level in levels])
    return row["holding_cost"] * (levels - orders.mean() + short) + row["stockout_cost"] * short
