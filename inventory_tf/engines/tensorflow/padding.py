"""Sparse rows as a few padded tables, which XLA gathers and reduces in fused loops."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
import tensorflow as tf
from scipy import sparse
from tensorflow.compiler.tf2xla.python import xla

from ...rules import Tensor

_FOLD = 6  # gathers fused into one loop; more are faster to run and slower to compile
_UNROLLED = 24  # wider tables are left to a reduce operation
_FEW_ROWS = 100  # with so few, starting a loop takes longer than running it
_TABLE_COST = 0.05  # one more table costs as much as this share of the links


class Links(NamedTuple):
    """Links as [slot, row]. Padding repeats a row's last link with quantity 0."""

    rows: Tensor
    columns: Tensor
    quantity: Tensor

    def near(self, values: Tensor) -> Tensor:
        return tf.gather(values, self.rows)

    def far(self, values: Tensor) -> Tensor:
        return tf.gather(values, self.columns)


class PaddedRows(NamedTuple):
    """Rows of about the same length share a table, so a few huge rows do not pad all the others."""

    tables: tuple[tuple[Links, ...], ...]  # each cut into at most _FOLD parts of one shape
    place: Tensor  # of each row among the rows of all tables

    def sum(self, term: Callable[[Links], Tensor]) -> Tensor:
        return self._reduce(term, tf.add, tf.reduce_sum, 0)

    def min(self, term: Callable[[Links], Tensor]) -> Tensor:
        """An empty row gives 1."""
        return self._reduce(term, tf.minimum, tf.reduce_min, 1)

    def _reduce(self, term: Callable[[Links], Tensor], pair: Callable, across: Callable, empty: int) -> Tensor:
        apart = _apart if self.place.shape[0] > _FEW_ROWS else tf.identity
        results: list[Tensor] = []
        for table in self.tables:
            terms = [term(part) for part in table]
            # With one replication, a loop for each gather measured up to twice as fast as a fused one.
            slots = apart(reduce(pair, terms)) if terms[0].shape[-1] > 1 else reduce(pair, map(apart, terms))
            results.append(reduce(pair, tf.unstack(slots)) if slots.shape[0] <= _UNROLLED else across(slots, 0))
        results.append(tf.fill([1, results[0].shape[1]], tf.constant(empty, results[0].dtype)))
        return apart(tf.gather(apart(tf.concat([apart(result) for result in results], 0)), self.place))


def _apart(values: Tensor) -> Tensor:
    """Keep XLA from fusing across this point, where the fused loop would not vectorize."""
    return xla.optimization_barrier(values)[0]


def pad_rows(matrix: sparse.csr_array) -> PaddedRows:
    matrix = matrix.sorted_indices()
    degree = np.diff(matrix.indptr)
    tables = []
    place = np.full(len(degree), np.count_nonzero(degree))
    filled = 0
    narrower = 0
    for width in widths_for(degree, _FOLD, 300 + _TABLE_COST * degree.sum()):
        rows = np.flatnonzero((degree > narrower) & (degree <= width))
        slot = np.arange(width)[:, None]
        real = slot < degree[rows]
        link = matrix.indptr[rows] + np.minimum(slot, degree[rows] - 1)
        near = tf.constant(rows, tf.int32)
        far = matrix.indices[link].astype(np.int32)
        quantity = (matrix.data[link] * real)[..., None]
        parts = min(width, _FOLD)
        # A fused loop takes neighbouring slots. Columns rise along a row, so it stays in one part of the cache.
        table = [(far[k::parts], quantity[k::parts]) for k in range(parts)]
        tables.append(tuple(Links(near, *map(tf.constant, part)) for part in table))
        place[rows] = filled + np.arange(len(rows))
        filled = filled + len(rows)
        narrower = width
    return PaddedRows(tuple(tables), tf.constant(place, tf.int32))


def widths_for(degree: np.ndarray, fold: int, overhead: float) -> list[int]:
    """The table widths that waste least, by dynamic programming. Those above `fold` are multiples of it, and
    each table costs as much as `overhead` links."""
    degree = degree[degree > 0]
    widths, rows = np.unique(np.where(degree > fold, -(-degree // fold) * fold, degree), return_counts=True)
    below = np.concatenate([[0], np.cumsum(rows)])
    cost = np.zeros(len(widths) + 1)
    previous = np.zeros(len(widths) + 1, dtype=int)
    for end, width in enumerate(widths, 1):
        options = cost[:end] + (below[end] - below[:end]) * width + overhead
        previous[end] = options.argmin()
        cost[end] = options.min()
    chosen = []
    end = len(widths)
    while end:
        chosen.append(int(widths[end - 1]))
        end = previous[end]
    return chosen[::-1]
