"""The BOM as an operator on [item, replication] tensors: the only thing in which the TF engines differ."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from ...network.graph import split_layers
from ...rules import Tensor
from ..model import SMALL_NETWORK, Model
from .matrices import Compressed, Dense, Matrix, Padded, Subset, in_graph
from .scarcest import Scarcest


class Bom:
    """A as a `tf.SparseTensor` or a dense matrix, as in the paper's Section 6.1.3."""

    compiled = False

    def __init__(self, model: Model, matrix: type[Matrix]) -> None:
        # For products with a column for every period.
        self.wide_matrix: type[Matrix] = Dense if matrix is Dense else Compressed
        self._model = model
        self._matrix = matrix
        self._whole = matrix(model.bom)
        self._blocks: list[tuple[Subset, Any]] | None = None
        if model.bom.nnz:
            self._minimum = self._new_minimum()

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
        return self._minimum(per_component) if self._model.bom.nnz else tf.ones_like(per_component)

    def _layer_blocks(self) -> list[tuple[Subset, Any]]:
        if self._blocks is None:
            bom = self._model.bom
            layers = split_layers(self._model.layer)[1:]
            with tf.init_scope():
                self._blocks = [(Subset(rows, self._model.size), self._matrix(bom[rows])) for rows in layers]
        return self._blocks

    def _new_minimum(self) -> Callable[[Tensor], Tensor]:
        return Scarcest(self._model.bom, self._model.tolerance)


class PaddedBom(Bom):
    """The layout for XLA, whose scatter is slow on a CPU: both directions only gather."""

    compiled = True

    def __init__(self, model: Model) -> None:
        super().__init__(model, Padded)
        self.wide_matrix = Dense if model.size < SMALL_NETWORK else Compressed

    def _new_minimum(self) -> Callable[[Tensor], Tensor]:
        return self._least

    def _least(self, per_component: Tensor) -> Tensor:
        @tf.custom_gradient
        def least_of(values: Tensor) -> tuple[Tensor, Callable[[Tensor], Tensor]]:
            links = in_graph(self._whole.tensors)
            _, components = links
            least = components.min(lambda table: table.far(values))
            return least, lambda d_least: self._share(links, values, least + self._model.tolerance, d_least)

        return least_of(per_component)

    def _share(self, links: Any, values: Tensor, limit: Tensor, d_least: Tensor) -> Tensor:
        def ties(table: Any) -> Tensor:
            return tf.where(table.far(values) <= table.near(limit), tf.sign(table.quantity), 0)

        def shares(table: Any) -> Tensor:
            return tf.where(table.near(values) <= table.far(limit), table.far(each) * tf.sign(table.quantity), 0)

        parents, components = links
        each = d_least / tf.maximum(components.sum(ties), 1)
        return parents.sum(shares)
