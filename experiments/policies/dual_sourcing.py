"""A fast second supplier at a premium, by the capped dual index (Sun & Van Mieghem 2019)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import tensorflow as tf

import inventory_tf as itf
from inventory_tf.rules import Period, Tensor


def network_of(rows: pd.DataFrame) -> itf.Network:
    """Each row is an item. Uniform demand is a long history in which each size occurs equally often."""
    items = {"item": rows["id"], "lead_time": rows["regular_lead_itf"], "holding_cost": rows["h"]}
    periods = np.random.default_rng(0).permutation(27_720)  # a multiple of each number up to 12
    demand = pd.DataFrame(periods[:, None] % (rows["demand_max"].to_numpy() + 1), columns=rows["id"].to_numpy())
    history = demand.rename_axis("period").reset_index().melt("period", var_name="item", value_name="quantity")
    return itf.Network.from_frames(pd.DataFrame(items | {"stockout_cost": rows["p"]}), demand=history)


def rules(network: itf.Network, premium: Any, fast_lead_time: Any = 1) -> itf.Rules:
    """Bought items have the second supplier. The base-stock level is the regular supplier's index."""
    bought = ~network.made[:, None]
    mean = network.exploded_mean[:, None]
    longest = int(network.lead_time.max())
    fast_lead, premium = (np.broadcast_to(values, len(network)) for values in (fast_lead_time, premium))
    too_late = (np.arange(longest + 1)[:, None] > fast_lead)[..., None]  # for a fast order to be spared
    # In periods of mean demand, so that one step size suits all items.
    fast_level = tf.Variable(fast_lead[:, None] + network.exploded_std[:, None] / mean)
    cap = tf.Variable(np.ones_like(mean))

    def fast(period: Period, none: Tensor) -> Tensor:
        position = period.levels + period.excess - period.demand - period.internal_demand
        soon = position - tf.reduce_sum(tf.where(too_late, period.pipeline(longest + 1), 0), 0)
        return tf.where(bought, tf.nn.relu(tf.cast(mean * fast_level, none.dtype) - soon), 0)

    def regular(period: Period, standard: Tensor) -> Tensor:
        return tf.where(bought, tf.minimum(standard, tf.cast(mean * tf.abs(cap), standard.dtype)), standard)

    def cost(period: Period, standard: Tensor) -> Tensor:
        return standard + tf.cast(premium[:, None], standard.dtype) * period.second_orders

    return itf.Rules(regular, cost=cost, second_order=fast, second_lead_time=fast_lead, variables=[fast_level, cap])
