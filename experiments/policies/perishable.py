"""Shelf life under a base-stock rule, with the oldest or the newest units sold first (De Moor et al. 2022)."""

from __future__ import annotations

import numpy as np
import pandas as pd
import tensorflow as tf
from scipy import stats

import inventory_tf as itf
from inventory_tf.rules import Period, Tensor


def network_of(rows: pd.DataFrame, rounded: bool = True) -> itf.Network:
    """Each row is an item. Gamma demand is a long history of its quantiles, so that it can be rounded."""
    items = {"item": rows["id"], "lead_time": rows["lead_time_itf"], "holding_cost": rows["h"], "lost_sales": "yes"}
    share = (np.random.default_rng(0).permutation(20_000) + 0.5) / 20_000
    shape = (rows["mean"] / rows["std"]) ** 2
    sizes = stats.gamma.ppf(share[:, None], shape, scale=rows["mean"] / shape)
    demand = pd.DataFrame(sizes.round() if rounded else sizes, columns=rows["id"].to_numpy())
    history = demand.rename_axis("period").reset_index().melt("period", var_name="item", value_name="quantity")
    return itf.Network.from_frames(pd.DataFrame(items | {"stockout_cost": rows["p"]}), demand=history)


def rules(rows: pd.DataFrame, largest_order: float = 10) -> itf.Rules:
    """`memory[k]` is the stock that can be sold in this period and k more. Opening stock counts as fresh."""
    life = rows["shelf_life"].to_numpy()
    oldest_first = (rows["issue"] == "fifo").to_numpy()[:, None]
    fresh = (np.arange(life.max())[:, None] == life - 1)[..., None]

    def order(period: Period, standard: Tensor) -> Tensor:
        """Works out what will be left of each age, for the rules below too. What expires is replaced at once."""
        stock = period.memory + tf.where(fresh, period.on_hand + period.arrivals - tf.reduce_sum(period.memory, 0), 0)
        older, newer = (tf.cumsum(stock, exclusive=True, reverse=reverse) for reverse in (False, True))
        wanted = tf.nn.relu(period.due - tf.where(oldest_first, older, newer))
        vars(period)["left"] = left = tf.nn.relu(stock - wanted)
        return tf.minimum(standard + left[0], largest_order)

    def discard(period: Period, _: Tensor) -> Tensor:
        return vars(period)["left"][0]

    def remember(period: Period, _: Tensor) -> Tensor:
        return tf.pad(vars(period)["left"][1:], [[0, 1], [0, 0], [0, 0]])

    def cost(period: Period, standard: Tensor) -> Tensor:
        price, waste = (tf.cast(rows[[name]].to_numpy(), standard.dtype) for name in ("unit_cost", "waste_cost"))
        return standard + price * period.orders + waste * period.discarded

    return itf.Rules(order, cost=cost, discard=discard, remember=remember, memory=int(life.max()))
