"""The BOM as an operator on [item, replication] tensors: the only thing in which the TF engines differ."""

from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf

from ...network.graph import split_layers
from ...rules import Tensor
from ..model import Model
from .matrices import Compressed, Matrix, Padded, Subset, in_graph


class Bom:
    """A as a `tf.SparseTensor` or a dense matrix, as in the paper's Section 6.1.3."""

    compiled = False

    def __init__(self, model: Model, matrix: type[Matrix]) -> None:
        self.wide_matrix = matrix  # for products with a column for every period
        self._model, self._matrix = model, matrix
        self._whole = matrix(model.bom)
        self._blocks: list[tuple[Subset, Any]] | None = None
        self._made = tf.constant(model.made[:, None])
        self._links = self._list_links()

    def product(self, per_parent: Tensor) -> Tensor:
        """For each component, the sum over its parents of quantity times `per_parent`."""
        return self._whole.times(per_parent) if self._model.bom.nnz else tf.zeros_like(per_parent)

    def cascade(self, order: Callable[[Tensor], Tensor], like: Tensor) -> Tensor:
        """Solve `internal = A @ order(internal)`, layer by layer, so that each link is read once."""
        internal = tf.zeros_like(like)
        for layer, block in self._layer_blocks():
            internal = layer.spread(block.times(order(internal)), internal)
        return internal

    def minimum(self, per_component: Tensor) -> Tensor:
        """For each item, the least value among its components; 1 for a bought part. Ties share the gradient."""
        if not self._model.bom.nnz:
            return tf.ones_like(per_component)

        @tf.custom_gradient
        def least_of(values: Tensor) -> tuple[Tensor, Callable[[Tensor], Tensor]]:
            links = in_graph(self._links)
            least = self._least(links, values)
            return least, lambda d_least: self._share(links, values, least + self._model.tolerance, d_least)

        return least_of(per_component)

    def _layer_blocks(self) -> list[tuple[Subset, Any]]:
        if self._blocks is None:
            bom, layers = self._model.bom, split_layers(self._model.layer)[1:]
            with tf.init_scope():
                self._blocks = [(Subset(rows, self._model.size), self._matrix(bom[rows])) for rows in layers]
        return self._blocks

    def _list_links(self) -> Any:
        links = self._model.bom.T.tocsr().tocoo()
        return tf.constant(links.row, tf.int32), tf.constant(links.col, tf.int32)

    def _least(self, links: Any, values: Tensor) -> Tensor:
        parent, component = links
        least = tf.math.unsorted_segment_min(tf.gather(values, component), parent, self._model.size)
        return tf.where(self._made, least, 1)

    def _share(self, links: Any, values: Tensor, limit: Tensor, d_least: Tensor) -> Tensor:
        """Few links carry a gradient, so they are listed first and the sums run over them alone."""
        (parent, component), (size, width) = links, values.shape
        limit = tf.where(d_least == 0, tf.constant(-np.inf, limit.dtype), limit)
        tied = tf.where(tf.gather(values, component) <= tf.gather(limit, parent))  # rows of (link, replication)
        source, target = (tf.cast(tf.gather(end, tied[:, :1]), tf.int64) * width + tied[:, 1:] for end in links)
        count = tf.scatter_nd(source, tf.ones_like(source[:, 0], values.dtype), [size * width])
        each = tf.gather_nd(tf.reshape(d_least, [-1]) / tf.maximum(count, 1), source)
        return tf.reshape(tf.scatter_nd(target, each, [size * width]), values.shape)


class PaddedBom(Bom):
    """The layout for XLA, whose scatter is slow on a CPU: both directions only gather."""

    compiled = True

    def __init__(self, model: Model) -> None:
        super().__init__(model, Padded)
        self.wide_matrix = Compressed

    def _list_links(self) -> Any:
        return self._whole.tensors

    def _least(self, links: Any, values: Tensor) -> Tensor:
        _, components = links
        return components.min(lambda table: table.far(values))

    def _share(self, links: Any, values: Tensor, limit: Tensor, d_least: Tensor) -> Tensor:
        def ties(table: Any) -> Tensor:
            return tf.where(table.far(values) <= table.near(limit), tf.sign(table.quantity), 0)

        def shares(table: Any) -> Tensor:
            return tf.where(table.near(values) <= table.far(limit), table.far(each) * tf.sign(table.quantity), 0)

        parents, components = links
        each = d_least / tf.maximum(components.sum(ties), 1)
        return parents.sum(shares)
