"""One period of the model (Section 2.1 of the paper). All three TensorFlow engines run this code."""

from typing import NamedTuple

import tensorflow as tf

from ...rules import Period, Tensor
from ..model import Model
from .decisions import Claims, Decisions
from .kinks import Kinks
from .ordering import Ordering


class State(NamedTuple):
    """Each is [item, replication]."""

    excess: Tensor  # IP - S
    on_hand: Tensor  # I
    backlog: Tensor  # B_out
    waiting: Tensor  # O_b, the production backlog
    owed: Tensor  # B_in = A O_b, the components that it still calls for (Eq. 15)


class Step:
    """`decide(name, p, x)` is just `x`, unless capacity, lost sales, priority or a user's rule changes it."""

    def __init__(self, model: Model, decide: Decisions, ordering: Ordering) -> None:
        self._model = model
        self._decide = decide
        self._ordering = ordering
        self._kinks = Kinks(model)
        self._claims = Claims(decide)

    def __call__(self, p: Period, state: State) -> tuple[State, Tensor]:
        """The next state and each item's cost. `p` arrives with the period's inputs, and is filled in."""
        p.excess = state.excess
        p.on_hand = state.on_hand
        p.backlog = state.backlog
        if self._decide.changes("receive"):
            p.rejected = p.arrivals - self._decide("receive", p, p.arrivals)
            p.arrivals = p.arrivals - p.rejected
            p.excess = p.excess - p.rejected

        # Step 1: order up to the level, parents before components.
        p.orders = self._ordering.place(p)
        p.queue = p.orders + state.waiting
        p.released = self._decide("release", p, p.queue)
        p.need = self._claims.need(p, state.owed)  # A @ released

        # Steps 2 and 3: serve outside demand, then produce with what is left. Once, unless a lead time is 0.
        p.started = p.released
        for _ in range(self._model.rounds):
            backlog = self._serve(p)
            p.started = self._produce(p)
        if self._model.has_instant:
            backlog = self._serve(p)
        waiting = p.queue - p.started  # Eq. 5
        owed = p.bom.product(waiting)
        used = self._claims.used(p, owed)  # A @ started
        p.on_hand = self._kinks.without_rounding(p.free - used, p.need)  # Eq. 6
        p.backlog = backlog
        if self._decide.changes("discard"):
            p.discarded = self._decide("discard", p, tf.zeros_like(p.on_hand))
            p.on_hand -= p.discarded

        # Step 4: pay.
        cost = p.holding_cost * p.on_hand + p.stockout_cost * (p.backlog + p.lost)
        cost = self._decide("cost", p, self._ordering.with_order_cost(p, cost))
        return State(self._ordering.excess_after(p), p.on_hand, p.backlog, waiting, owed), cost

    def _serve(self, p: Period) -> Tensor:
        """Eq. 2 and 3: sets the free stock and the lost sales, and returns the new backlog."""
        stock = p.on_hand + p.arrivals
        wanted = p.backlog + p.due
        if self._model.has_instant:
            stock += tf.where(p.instant, p.started, 0)
        unmet = tf.where(self._kinks.is_short(stock, wanted), wanted - stock, 0)
        backlog = self._decide("backorder", p, unmet)
        p.lost = unmet - backlog if self._decide.changes("backorder") else tf.zeros_like(unmet)
        p.free = stock - wanted + unmet
        return backlog

    def _produce(self, p: Period) -> Tensor:
        """Eq. 4: a short component grants all its parents the same share, and a parent starts its least share."""
        p.share = self._decide("allocation", p, self._kinks.share(p.free, p.need))
        return self._decide("production", p, p.released * self._kinks.at_most_one(p.bom.minimum(p.share)))
