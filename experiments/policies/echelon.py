"""Rosling's (1989) balanced echelon policy, which is optimal for an assembly tree: no part is ordered so early
that it would wait for one that takes longer."""

import numpy as np
import tensorflow as tf
from scipy.sparse import csgraph

import inventory_tf as itf
from inventory_tf.rules import Period, Tensor


def rules(network: itf.Network, start: np.ndarray | None = None) -> itf.Rules:
    """For trees with quantities of 1. The echelon levels are the variable, and local levels only the opening stock."""
    size = len(network)
    to_product = np.linalg.inv(np.eye(size) - network.bom.toarray())  # [item, itself and those that it goes into]
    total_lead = to_product @ network.lead_time
    tree = csgraph.connected_components(network.bom, directed=False)[1]
    longer_by = np.where(tree == tree[:, None], total_lead - total_lead[:, None], 0)
    pacer = np.where(longer_by > 0, longer_by, np.inf).argmin(axis=1)  # the item with the next longer total lead time
    ahead = longer_by[np.arange(size), pacer]
    twin = ((longer_by == 0) & (tree == tree[:, None])).argmax(axis=1)  # items with the same total share one level
    remembered = max(1, int(ahead.max()))
    is_too_recent = (np.arange(1, remembered + 1)[:, None] < ahead)[..., None]  # [periods ago, item, 1]

    mean = network.exploded_mean
    spread = network.exploded_std * np.sqrt(total_lead)
    start = mean * total_lead + spread if start is None else start
    safety_factor = tf.Variable((start - mean * total_lead) / spread)  # so that one step size suits all items

    def order(period: Period, standard: Tensor) -> Tensor:
        echelon = tf.constant(to_product, standard.dtype)
        position = echelon @ (period.levels + period.excess - period.demand)
        too_recent = tf.reduce_sum(tf.where(is_too_recent, tf.gather(period.memory, pacer, axis=1), 0), axis=0)
        matched = tf.gather(position, pacer) - too_recent  # what the pacer can supply by the same day
        level = tf.cast(tf.gather(mean * total_lead + spread * safety_factor, twin), standard.dtype)[:, None]
        return tf.nn.relu(tf.where(ahead[:, None] > 0, tf.minimum(level, matched), level) - position)

    def remember(period: Period, orders: Tensor) -> Tensor:
        return tf.concat([period.orders[None], orders[:-1]], axis=0)

    return itf.Rules(order=order, memory=remembered, remember=remember, variables=[safety_factor], step_size=0.03)
