"""Step 1 of Section 2.1: each item orders what brings its position back up to its level."""

import tensorflow as tf

from ...rules import Period, Tensor
from ..model import LotPolicy, Model
from .bom import Bom
from .decisions import Decisions
from .explosion import Exploded, Explosion
from .kinks import Kinks
from .lots import LotRule
from .matrices import Subset


class Ordering:
    """The definition: period by period, and layer by layer within a period."""

    def __init__(self, model: Model, decide: Decisions) -> None:
        self._model = model
        self._decide = decide
        self._kinks = Kinks(model)
        self._starts_at_level = tf.constant(model.starts_at_level[:, None])
        self._order_cost = tf.constant(model.order_cost[:, None], model.dtype)
        self._lots = LotRule(model) if model.has_lots else None

    def in_advance(self, start: Tensor, demand: Tensor, excess: Tensor, lots: LotPolicy | None) -> Exploded | None:
        """What can be known of these periods' orders before the loop."""
        return None

    def place(self, p: Period) -> Tensor:
        """The orders. Also sets the internal demand that they make."""
        if self._model.lost_sales.any():
            # This period's loss is already known, unless the order itself arrives in time to prevent it.
            stock = p.on_hand + p.arrivals
            wanted = p.backlog + p.due
            p._foreseen = tf.where(p.lost_sales & ~p.instant & self._kinks.is_short(stock, wanted), wanted - stock, 0)
        p.internal_demand = p.bom.cascade(lambda internal: self._order(p, internal), p.demand)
        return self._order(p, p.internal_demand)

    def excess_after(self, p: Period) -> Tensor:
        """Eq. 1, less the level."""
        excess = p.orders - _shortfall(p) + (p.lost - p._foreseen - p.discarded)
        return self._lots.settle(excess, p.orders, p._lots) if self._lots else excess

    def with_order_cost(self, p: Period, cost: Tensor) -> Tensor:
        return cost + tf.where(p.orders > 0, self._order_cost, 0) if self._model.order_cost.any() else cost

    def _order(self, p: Period, internal_demand: Tensor) -> Tensor:
        p.internal_demand = internal_demand
        if self._decide.changes("second_order"):
            p.second_orders = self._decide("second_order", p, tf.zeros_like(internal_demand))
        shortfall = _shortfall(p)
        noise = self._kinks.noise(shortfall + tf.maximum(p.excess, 0))
        orders = tf.where((shortfall > noise) | (self._starts_at_level & (shortfall >= 0)), shortfall, 0)
        if self._lots:
            lot = self._lots.order(p.t, shortfall, p._lots) + self._lots.slope(p.t, shortfall, p._lots)
            orders = tf.where(self._lots.applies, lot, orders)
        return self._decide("order", p, orders)


class InAdvance(Ordering):
    """The fast path. From a start at fixed levels, orders depend on demand alone, and need no tape."""

    def __init__(self, model: Model, decide: Decisions, bom: Bom) -> None:
        super().__init__(model, decide)
        self._explode = Explosion(model, bom)
        self._parents = Subset(self._explode.parents, model.size)

    def in_advance(self, start: Tensor, demand: Tensor, excess: Tensor, lots: LotPolicy | None) -> Exploded:
        return self._explode(start, demand, excess, lots)

    def place(self, p: Period) -> Tensor:
        p.internal_demand, parents_orders = p._exploded
        orders = p.demand + p.internal_demand
        if self._lots:
            orders = tf.where(self._lots.applies, self._lots.order(p.t, _shortfall(p), p._lots), orders)
        # Worked out again, a parent's lot might be rounded into another period than its components were told.
        return orders if parents_orders is None else self._parents.spread(parents_orders, orders)

    def excess_after(self, p: Period) -> Tensor:
        if self._lots is None:
            return p.excess
        return tf.stop_gradient(tf.where(self._lots.applies, super().excess_after(p), 0))


def _shortfall(p: Period) -> Tensor:
    """The level less the position, after this period's demand."""
    return p.demand - p._foreseen + p.internal_demand - p.excess - p.second_orders


def choose_ordering(model: Model, bom: Bom, decide: Decisions) -> Ordering:
    if model.orders_depend_on_levels or decide.changes("order", "backorder", "second_order", "discard", "receive"):
        return Ordering(model, decide)
    return InAdvance(model, decide, bom)
