"""The order of an item with a minimum, a multiple, a gap or a review period. See "Lots" in docs/model.md."""

import numpy as np
import tensorflow as tf

from ...rules import Tensor
from ..model import PACK_SLACK, LotPolicy, Model


class LotRule:
    """For all items, or for the given `rows`. Tensors are [those items, replication]."""

    def __init__(self, model: Model, rows: np.ndarray | None = None) -> None:
        self._model = model
        self._rows = rows
        chosen = slice(None) if rows is None else rows
        self._scale = tf.constant(model.scale[chosen, None], model.dtype)
        self._least = tf.constant(model.min_order[chosen, None], model.dtype)
        self._multiple = tf.constant(model.order_multiple[chosen, None], model.dtype)
        self.applies = tf.constant(model.in_lots[chosen, None])
        periods, calendar = np.unique(model.review_period[chosen], return_inverse=True)
        self._periods = tf.constant(periods[:, None], tf.int32)
        self._calendar = tf.constant(calendar, tf.int32)
        self._always_reviews = periods.max() == 1

    def of_its_rows(self, policy: LotPolicy) -> LotPolicy:
        """The policy's rows for these items."""
        return policy._replace(gap=tf.gather(policy.gap, self._rows), span=tf.gather(policy.span, self._rows))

    def order(self, t: Tensor, shortfall: Tensor, policy: LotPolicy) -> Tensor:
        noise = self._noise(shortfall, policy)
        packed = self._multiple > 0
        wanted = tf.maximum(shortfall + policy.gap[:, None], self._least)
        slack = tf.minimum(noise, PACK_SLACK * self._multiple)
        packs = tf.math.ceil((wanted - slack) / tf.where(packed, self._multiple, 1))
        lot = tf.where(packed, packs * self._multiple, wanted)
        return tf.stop_gradient(tf.where(self._is_review(t, policy) & (shortfall > noise), lot, 0))

    def slope(self, t: Tensor, shortfall: Tensor, policy: LotPolicy) -> Tensor:
        """Zero, with the derivative that an order is given where the shortfall depends on the levels.

        A higher level brings the next lot forward, a jump that no tape sees. On average the position rises with
        the level, so the order follows the shortfall at every review, unless stock is above the item's whole cycle.
        """
        in_cycle = shortfall + policy.span[:, None] + self._noise(shortfall, policy) > 0
        return tf.where(self._is_review(t, policy) & in_cycle, shortfall - tf.stop_gradient(shortfall), 0)

    def settle(self, excess: Tensor, orders: Tensor, policy: LotPolicy) -> Tensor:
        """A position that is at the level but for rounding is put there, so that rounding never adds up to a lot."""
        rounding = self.applies & (orders == 0) & (tf.abs(excess) <= self._noise(excess, policy))
        return excess - tf.stop_gradient(tf.where(rounding, excess, 0))

    def _noise(self, shortfall: Tensor, policy: LotPolicy) -> Tensor:
        return self._model.tolerance * (tf.abs(shortfall) + policy.span[:, None] + self._scale)

    def _is_review(self, t: Tensor, policy: LotPolicy) -> Tensor:
        if self._always_reviews:
            return tf.constant(True)
        return tf.gather((t + policy.phase) % self._periods == 0, self._calendar)
