"""Step 1 of Section 2.1: each item orders what brings its position back up to its level."""

from __future__ import annotations

import tensorflow as tf

from ...rules import Period, Tensor
from ..model import Model
from .bom import Bom
from .decisions import Decisions
from .explosion import Explosion
from .kinks import Kinks


class Ordering:
    """The definition: period by period, and layer by layer within a period."""

    def __init__(self, model: Model, decide: Decisions) -> None:
        self._decide, self._kinks = decide, Kinks(model)
        self._starts_at_level = tf.constant(model.starts_at_level[:, None])

    def in_advance(self, demand: Tensor) -> Tensor | None:
        """The internal demand of all periods, if it does not depend on the stock."""
        return None

    def place(self, p: Period) -> Tensor:
        """The orders. Also sets the internal demand that they make."""
        p.internal_demand = p.bom.cascade(lambda internal: self._order(p, internal), p.demand)
        return self._order(p, p.internal_demand)

    def excess_after(self, p: Period) -> Tensor:
        """Eq. 1, less the level."""
        return p.orders - _shortfall(p) + p.lost

    def _order(self, p: Period, internal_demand: Tensor) -> Tensor:
        p.internal_demand = internal_demand
        shortfall = _shortfall(p)
        noise = self._kinks.noise(shortfall + tf.maximum(p.excess, 0))
        ordering = (shortfall > noise) | (self._starts_at_level & (shortfall >= 0))
        return self._decide("order", p, tf.where(ordering, shortfall, 0))


class PassingDemandOn(Ordering):
    """The fast path. From a start at the levels, orders are the explosion of demand, known before the loop."""

    def __init__(self, model: Model, bom: Bom) -> None:
        self._explode = Explosion(model, bom.wide_matrix)

    def in_advance(self, demand: Tensor) -> Tensor:
        return self._explode(demand)

    def place(self, p: Period) -> Tensor:
        return p.demand + p.internal_demand

    def excess_after(self, p: Period) -> Tensor:
        return p.excess


def _shortfall(p: Period) -> Tensor:
    """The level less the position, after this period's demand."""
    return p.demand + p.internal_demand - p.excess


def choose_ordering(model: Model, bom: Bom, decide: Decisions) -> Ordering:
    if model.starts_at_level.all() and not decide.changes("order", "backorder"):
        return PassingDemandOn(model, bom)
    return Ordering(model, decide)
