"""Comparisons that rounding cannot decide. See "Kinks" in docs/model.md."""

import numpy as np
import tensorflow as tf

from ...rules import Tensor
from ..model import Model


class Kinks:
    def __init__(self, model: Model, scale: np.ndarray | None = None) -> None:
        """`scale` is the typical size of the quantities; by default each item's mean demand."""
        self._tolerance = model.tolerance
        self._scale = tf.constant((model.scale if scale is None else scale)[:, None], model.dtype)

    def noise(self, size: Tensor) -> Tensor:
        """What rounding may have added to a quantity of this size."""
        return self._tolerance * (size + self._scale)

    def is_short(self, have: Tensor, want: Tensor) -> Tensor:
        return tf.maximum(have, 0) + self.noise(want) < want

    def share(self, have: Tensor, want: Tensor) -> Tensor:
        """min(1, have / want)."""
        short = self.is_short(have, want)
        return tf.where(short, have / tf.where(short, want, 1), 1)

    def without_rounding(self, stock: Tensor, size: Tensor) -> Tensor:
        """Stock that is zero but for rounding becomes exactly zero; its derivative is untouched."""
        return stock - tf.stop_gradient(tf.where(tf.abs(stock) < self.noise(size), stock, 0))

    @staticmethod
    def at_most_one(share: Tensor) -> Tensor:
        """Unlike tf.minimum this sends no gradient at exactly 1, so the BOM's backward pass can skip every
        parent that is not short."""
        return tf.where(share < 1, share, 1)
