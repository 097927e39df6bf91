"""Each parent's scarcest component, without XLA.

A segment minimum goes through one short row at a time. So the components' values are gathered into a few tables of
[slot, parent], whose minimum runs along whole rows.
"""

from collections.abc import Callable

import numpy as np
import tensorflow as tf
from scipy import sparse

from ...rules import Tensor
from .matrices import Picking
from .padding import widths_for

_LINKS_OF_A_TABLE = 8000  # they take as long as starting the operations of one more table
_EMPTY = np.inf  # stands in the slots that a parent with fewer components leaves


class Scarcest:
    def __init__(self, bom: sparse.csr_array, tolerance: float) -> None:
        self._tolerance = tolerance
        by_parent = bom.T.tocsr()
        size = bom.shape[0]
        degree = np.diff(by_parent.indptr)
        self._tables: list[tuple[Picking, int]] = []  # what fills each, and its number of slots
        parents = []
        narrower = 0
        for width in widths_for(degree, 1, _LINKS_OF_A_TABLE):
            rows = np.flatnonzero((degree > narrower) & (degree <= width))
            slot = np.arange(width)[:, None]
            link = by_parent.indptr[rows] + np.minimum(slot, degree[rows] - 1)
            components = np.where(slot < degree[rows], by_parent.indices[link], size)
            self._tables.append((Picking(components.ravel(), size + 1, bom.dtype), width))
            parents.append(rows)
            narrower = width
        made = np.concatenate(parents)
        place = np.full(size, len(made))
        place[made] = np.arange(len(made))
        self._to_items = Picking(place, len(made) + 1, bom.dtype)

    def __call__(self, per_component: Tensor) -> Tensor:
        """1 for a bought part."""
        values = tf.pad(per_component, [[0, 1], [0, 0]], constant_values=_EMPTY)
        least = [self._least_of(tf.reshape(fill.times(values), [slots, -1])) for fill, slots in self._tables]
        by_parent = tf.reshape(tf.concat(least, 0), [-1, per_component.shape[1]])
        return self._to_items.times(tf.pad(by_parent, [[0, 1], [0, 0]], constant_values=1))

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
