"""Each parent's scarcest component, from `tf.sparse` products and `reduce_min`.

Without XLA, a gather and a segment minimum each copy one short row at a time. A sparse product does that gather in a
tight loop, into tables of [slot, parent] whose minimum runs along whole rows.
"""

from collections.abc import Callable

import numpy as np
import tensorflow as tf
from scipy import sparse

from ...rules import Tensor
from .matrices import Sparse
from .padding import widths_for

_EMPTY = np.inf  # stands in the slots that a parent with fewer components leaves


class Scarcest:
    def __init__(self, bom: sparse.csr_array, tolerance: float) -> None:
        self._tolerance = tolerance
        by_parent = bom.T.tocsr()
        size = bom.shape[0]
        degree = np.diff(by_parent.indptr)
        self._tables: list[tuple[Sparse, int]] = []  # what fills each, and its number of slots
        parents = []
        narrower = 0
        for width in widths_for(degree, 1):
            rows = np.flatnonzero((degree > narrower) & (degree <= width))
            slot = np.arange(width)[:, None]
            link = by_parent.indptr[rows] + np.minimum(slot, degree[rows] - 1)
            components = np.where(slot < degree[rows], by_parent.indices[link], size)
            self._tables.append((Sparse(_picking(components.ravel(), size + 1, bom.dtype)), width))
            parents.append(rows)
            narrower = width
        self._to_items = Sparse(_picking(np.concatenate(parents), size, bom.dtype).T.tocsr())
        self._is_bought = tf.constant(degree[:, None] == 0, bom.dtype)

    def __call__(self, per_component: Tensor) -> Tensor:
        """1 for a bought part."""
        values = tf.pad(per_component, [[0, 1], [0, 0]], constant_values=_EMPTY)
        least = [self._least_of(tf.reshape(fill.times(values), [slots, -1])) for fill, slots in self._tables]
        by_parent = tf.reshape(tf.concat(least, 0), [-1, per_component.shape[1]])
        return self._to_items.times(by_parent) + self._is_bought

    def _least_of(self, table: Tensor) -> Tensor:
        """Slots that tie within the tolerance share the gradient equally."""

        @tf.custom_gradient
        def least_of(table: Tensor) -> tuple[Tensor, Callable[[Tensor], Tensor]]:
            least = tf.reduce_min(table, 0)
            is_tied = table <= least + self._tolerance

            def share(d_least: Tensor) -> Tensor:
                weight = tf.cast(is_tied, table.dtype)
                return weight * (d_least / tf.reduce_sum(weight, 0))

            return least, share

        return least_of(table)


def _picking(rows: np.ndarray, size: int, dtype: np.dtype) -> sparse.csr_array:
    """The matrix whose product with x is x[rows]."""
    return sparse.csr_array((np.ones(len(rows), dtype), rows, np.arange(len(rows) + 1)), (len(rows), size))
