"""Lost sales: a small Keras network sees the pipeline and scales each order (after Alvo, Russo & Kanoria 2023)."""

from __future__ import annotations

import dataclasses

import keras
import numpy as np
import pandas as pd
import tensorflow as tf

import inventory_tf as itf
from inventory_tf.rules import Period, Tensor


def network_of(rows: pd.DataFrame) -> itf.Network:
    """Each row is an item. Geometric demand from 0 is the negative binomial with a variance of mean (mean + 1)."""
    poisson = rows["demand"] == "poisson"
    items = {"item": rows["id"], "lead_time": rows["lead_time_itf"], "holding_cost": rows["h"], "lost_sales": "yes"}
    demand = {"demand_mean": rows["mean"], "demand_std": np.sqrt(rows["mean"] * np.where(poisson, 1, rows["mean"] + 1))}
    demand["demand_distribution"] = np.where(poisson, "poisson", "negative_binomial")
    return itf.Network.from_frames(pd.DataFrame(items | demand | {"stockout_cost": rows["p"]}))


def rules(network: itf.Network, width: int = 24) -> itf.Rules:
    """One net serves all items that lose sales. Its last layer starts at zero, which is the base-stock rule."""
    sold = np.flatnonzero(network.lost_sales)
    ahead = int(network.lead_time[network.lost_sales].max())
    mean = network.demand_mean[sold, None]
    ratio = network.stockout_cost[sold] / network.holding_cost[sold]
    traits = np.stack([np.log(ratio) / 2, network.lead_time[sold] / ahead, network.demand_std[sold] / mean[:, 0]])
    keras.utils.set_random_seed(0)
    hidden = [keras.layers.Dense(width, "relu", dtype="float64") for _ in range(2)]
    last = keras.layers.Dense(1, kernel_initializer="zeros", dtype="float64")
    net = keras.Sequential([keras.Input([ahead + 4], dtype="float64"), *hidden, last])

    def order(period: Period, standard: Tensor) -> Tensor:
        left = tf.nn.relu(period.on_hand + period.arrivals - period.due)
        state = tf.concat([left[None], period.pipeline(ahead)[1:], standard[None]], 0)
        state = tf.cast(tf.gather(state, sold, axis=1), "float64") / mean
        features = tf.concat([state, traits[..., None] + 0 * state[:1]], 0) - 1
        gate = net(tf.transpose(tf.reshape(features, [ahead + 4, -1])))
        change = tf.reshape(tf.cast(tf.tanh(gate), standard.dtype), [len(sold), -1])
        return standard * (1 + tf.scatter_nd(sold[:, None], change, standard.shape))

    return itf.Rules(order=order, variables=net.trainable_variables)


def in_whole_units(trained: itf.Rules) -> itf.Rules:
    """For use after training: rounding has no gradient."""
    order = trained.order
    assert order is not None
    return dataclasses.replace(trained, order=lambda period, standard: tf.round(order(period, standard)))
