"""Items that take their turn, each starting the whole lots that the parts left allow. No gradient passes."""

from __future__ import annotations

import numpy as np
import tensorflow as tf

from ...rules import Tensor
from ..model import PACK_SLACK, Model


class OneByOne:
    def __init__(self, model: Model, items: np.ndarray) -> None:
        links = model.bom.T.tocsr()[items]
        count = np.diff(links.indptr)
        real = np.arange(count.max(initial=0)) < count[:, None]
        parts, quantity = np.zeros(real.shape, np.int32), np.zeros(real.shape, model.dtype)  # padded with quantity 0
        parts[real], quantity[real] = links.indices, links.data
        multiple = (model.order_multiple * model.whole_lots)[items].astype(model.dtype)
        scale = model.scale[parts][..., None].astype(model.dtype)
        self._count, self._tolerance = len(items), model.tolerance
        self._rows = [tf.constant(x) for x in (items.astype(np.int32), multiple, parts, quantity[..., None], scale)]

    def __call__(self, released: Tensor, started: Tensor, free: Tensor) -> tuple[Tensor, Tensor]:
        """What has started and what is free after their turns."""

        def turn(k: Tensor, started: Tensor, free: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            item, multiple, parts, quantity, scale = (tf.gather(rows, k) for rows in self._rows)
            queue, have = tf.gather(released, item), tf.maximum(tf.gather(free, parts), 0)

            def allowed_by(stock: Tensor) -> Tensor:
                return tf.reduce_min(tf.where(quantity > 0, stock / quantity, np.inf), axis=0)

            nearly = allowed_by(have + self._tolerance * (queue * quantity + scale))
            lots = tf.floor(tf.minimum(queue + PACK_SLACK * multiple, nearly) / multiple) * multiple
            starts = tf.where(multiple > 0, tf.minimum(lots, queue), tf.where(nearly < queue, allowed_by(have), queue))
            started = tf.tensor_scatter_nd_add(started, [[item]], starts[None])
            return k + 1, started, tf.tensor_scatter_nd_sub(free, parts[:, None], starts * quantity)

        if self._count:
            _, started, free = tf.while_loop(lambda k, *_: k < self._count, turn, (0, started, free))
            free = tf.maximum(free, 0)
        return started, free
