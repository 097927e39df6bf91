"""The orders of all periods at once, for models in which they do not depend on the stock."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from scipy import sparse

from ...network.graph import split_layers
from ...rules import Tensor
from ..model import SMALL_NETWORK, LotPolicy, Model
from .bom import Bom
from .lots import LotRule


class Exploded(NamedTuple):
    internal_demand: Tensor  # [period, item, replication]
    orders: Tensor | None  # [period, item of `Explosion.parents`, replication], where there are lots


class Explosion:
    """With a column for every period and replication, a product reads each link once and adds whole rows."""

    def __init__(self, model: Model, bom: Bom) -> None:
        # The known rows are: outside demand, then the orders of the made items, layer after layer.
        # One last product gives the internal demand of every item.
        layers = [rows[model.made[rows]] for rows in split_layers(model.layer)]
        layers = [rows for rows in layers if rows.size]
        self.parents = np.concatenate([np.zeros(0, dtype=int), *layers])
        outside = sparse.eye_array(model.size, dtype=model.dtype, format="csc")[:, model.demand_items]
        inside = model.bom.tocsc()[:, self.parents]
        both = sparse.hstack([outside, inside], format="csr")
        width = len(model.demand_items)
        self._layers = []
        for rows in layers:
            in_lots = _through_time(LotRule(model, rows), bom.compiled) if model.in_lots[rows].any() else None
            self._layers.append((rows, bom.wide_matrix(both[rows][:, :width]), in_lots))
            width += len(rows)
        self._all = bom.wide_matrix(sparse.hstack([sparse.csc_array(outside.shape, dtype=model.dtype), inside], "csr"))
        # Outside XLA, a transposition moves one number at a time.
        compiled = bom.compiled and model.size >= SMALL_NETWORK
        self._swap = tf.function(partial(tf.transpose, perm=[1, 0, 2]), autograph=False, jit_compile=compiled)
        self._keeps_orders = model.has_lots and bool(layers)

    def __call__(self, start: Tensor, demand: Tensor, excess: Tensor | None, policy: LotPolicy | None) -> Exploded:
        """`demand` is [period, item with demand, replication], from period `start` on, and `excess` as of then."""
        periods, sold, replications = demand.shape

        def by_period(wide: Tensor) -> Tensor:
            return self._swap(tf.reshape(wide, [-1, periods, replications]))

        def by_item(values: Tensor) -> Tensor:
            return tf.reshape(self._swap(values), [-1, periods * replications])

        known = by_item(demand)
        for rows, block, in_lots in self._layers:
            orders = block.times(known)
            if in_lots is not None:
                orders = by_item(in_lots(start, by_period(orders), tf.gather(excess, rows), policy))
            known = tf.concat([known, orders], 0)
        return Exploded(by_period(self._all.times(known)), by_period(known[sold:]) if self._keeps_orders else None)


def _through_time(rule: LotRule, compiled: bool) -> Any:
    """The function from a layer's demand in each period to its orders."""

    def orders_of(start: Tensor, demand: Tensor, excess: Tensor, policy: LotPolicy) -> Tensor:
        policy = rule.of_its_rows(policy)

        def period(before: tuple[Tensor, Tensor, Tensor], demand: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            t, excess, _ = before
            shortfall = demand - excess
            orders = tf.where(rule.applies, rule.order(t, shortfall, policy), demand)
            return t + 1, rule.settle(orders - shortfall, orders, policy), orders

        return tf.scan(period, demand, (start, excess, excess))[2]

    return tf.function(partial(orders_of), autograph=False, jit_compile=compiled)
