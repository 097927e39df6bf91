"""One period of the model (Section 2.1 of the paper). All three TensorFlow engines run this code."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import tensorflow as tf

from ...rules import Period, Rules, Tensor
from ..model import Model


class State(NamedTuple):
    """Each is [item, replication]."""

    excess: Tensor  # IP - S
    on_hand: Tensor  # I
    backlog: Tensor  # B_out
    waiting: Tensor  # O_b, the production backlog
    owed: Tensor  # B_in = A O_b, the components that it still calls for (Eq. 15)


class Step:
    def __init__(self, model: Model, rules: Sequence[Rules]) -> None:
        self._model, self._rules = model, rules
        self._scale = tf.constant(model.scale[:, None], model.dtype)
        self._starts_at_level = tf.constant(model.starts_at_level[:, None])
        # From a start at the levels, standard orders are the explosion of demand, known before the loop.
        self.passes_demand_on = bool(model.starts_at_level.all()) and not self._changes("order", "backorder")

    def __call__(self, p: Period, state: State) -> tuple[State, Tensor]:
        """The next state and each item's cost. `p` arrives with the period's inputs, and is filled in."""
        p.excess, p.on_hand, p.backlog = state.excess, state.on_hand, state.backlog

        # Step 1: order, parents before components.
        if self.passes_demand_on:
            p.orders = p.demand + p.internal_demand
        else:
            p.internal_demand = p.bom.cascade(lambda internal: self._order(p, internal), p.demand)
            p.orders = self._order(p, p.internal_demand)
        p.queue = p.orders + state.waiting
        p.released = self._decide("release", p, p.queue)
        called = p.internal_demand + state.owed  # A @ queue, with no pass over the BOM
        p.need = p.bom.product(p.released) if self._changes("release") else called

        # Steps 2 and 3: receive, serve and produce. Lead time 0 feeds production back into the receipts.
        p.started = p.released
        for _ in range(self._model.rounds):
            backlog = self._serve(p)
            short = self._is_short(p.free, p.need)
            p.share = self._decide("allocation", p, tf.where(short, p.free / tf.where(short, p.need, 1), 1))
            least = p.bom.minimum(p.share)
            # Caps a rule's share at 1. Unlike tf.minimum it sends no gradient at exactly 1, so the BOM's
            # backward pass can skip every parent that is not short.
            p.started = self._decide("production", p, p.released * tf.where(least < 1, least, 1))  # Eq. 4
        if self._model.has_instant:
            backlog = self._serve(p)
        waiting = p.queue - p.started  # Eq. 5
        owed = p.bom.product(waiting)
        used = p.bom.product(p.started) if self._changes("release") else called - owed
        p.on_hand, p.backlog = self._without_rounding(p.free - used, p.need), backlog  # Eq. 6

        # Step 4: cost.
        cost = self._decide("cost", p, p.holding_cost * p.on_hand + p.stockout_cost * (p.backlog + p.lost))
        excess = p.excess if self.passes_demand_on else p.orders - self._shortfall(p) + p.lost  # Eq. 1
        return State(excess, p.on_hand, p.backlog, waiting, owed), cost

    def _order(self, p: Period, internal_demand: Tensor) -> Tensor:
        p.internal_demand = internal_demand
        shortfall = self._shortfall(p)
        noise = self._noise(shortfall + tf.maximum(p.excess, 0))
        ordering = (shortfall > noise) | (self._starts_at_level & (shortfall >= 0))
        return self._decide("order", p, tf.where(ordering, shortfall, 0))

    def _shortfall(self, p: Period) -> Tensor:
        return p.demand + p.internal_demand - p.excess

    def _serve(self, p: Period) -> Tensor:
        """Eq. 2 and 3: sets the free stock and the lost sales, and returns the new backlog."""
        stock, wanted = p.on_hand + p.arrivals, p.backlog + p.due
        if self._model.has_instant:
            stock += tf.where(p.instant, p.started, 0)
        late = self._is_short(stock, wanted)
        unmet = tf.where(late, wanted - stock, 0)
        backlog = self._decide("backorder", p, unmet)
        p.lost = unmet - backlog if self._changes("backorder") else tf.zeros_like(unmet)
        p.free = stock - wanted + unmet
        return backlog

    def _noise(self, size: Tensor) -> Tensor:
        return self._model.tolerance * (size + self._scale)

    def _is_short(self, have: Tensor, want: Tensor) -> Tensor:
        return tf.maximum(have, 0) + self._noise(want) < want

    def _without_rounding(self, stock: Tensor, size: Tensor) -> Tensor:
        """Stock that is zero but for rounding becomes exactly zero; its derivative is untouched."""
        return stock - tf.stop_gradient(tf.where(tf.abs(stock) < self._noise(size), stock, 0))

    def _changes(self, *names: str) -> bool:
        return any(getattr(rules, name) for rules in self._rules for name in names)

    def _decide(self, name: str, p: Period, standard: Tensor) -> Tensor:
        for rules in self._rules:
            if rule := getattr(rules, name):
                standard = tf.broadcast_to(tf.cast(rule(p, standard), standard.dtype), standard.shape)
        return standard
