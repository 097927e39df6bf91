"""Ways to hold a matrix and multiply by it."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf
from scipy import sparse

from ...rules import Tensor
from .padding import pad_rows

_ENTRIES_OF_A_BLOCK = 200_000
_MOST_BLOCKS = 8


def in_graph(tensors: Any) -> Any:
    """A custom gradient in a while loop cannot capture eager tensors, but it can capture these."""
    return tf.nest.map_structure(tf.identity, tensors)


class Matrix:
    tensors: Any

    def __init__(self, matrix: sparse.csr_array) -> None:
        raise NotImplementedError

    def times(self, values: Tensor) -> Tensor:
        """The product. Its gradient is stated, or a while loop would also work out that of the matrix."""

        @tf.custom_gradient
        def product(x: Tensor) -> tuple[Tensor, Callable[[Tensor], Tensor]]:
            tensors = in_graph(self.tensors)
            return self._apply(tensors, x, False), lambda d: self._apply(tensors, tf.convert_to_tensor(d), True)

        return product(values)

    def _apply(self, tensors: Any, values: Tensor, transposed: bool) -> Tensor:
        raise NotImplementedError


class Sparse(Matrix):
    def __init__(self, matrix: sparse.csr_array) -> None:
        entries = matrix.sorted_indices().tocoo()
        indices = tf.constant(np.stack([entries.row, entries.col], axis=1), tf.int64)
        self.tensors = (indices, tf.constant(entries.data))
        self._shape = matrix.shape

    def _apply(self, tensors: Any, values: Tensor, transposed: bool) -> Tensor:
        matrix = tf.SparseTensor(*tensors, self._shape)
        product = tf.sparse.sparse_dense_matmul(matrix, values, adjoint_a=transposed)
        return tf.ensure_shape(product, [self._shape[transposed], values.shape[1]])


class Scattering(Matrix):
    """`tf.sparse` for few columns. Its product runs on one core, so a large one is cut into blocks of rows.

    A product that adds to one row again and again waits for each sum. So each block is held transposed, and
    multiplied as its adjoint: neighbouring entries then add to different rows.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._blocks = [_transposed_blocks(one) for one in (matrix, matrix.T.tocsr())]
        self.tensors = [[block.tensors for block in blocks] for blocks in self._blocks]

    def _apply(self, tensors: Any, values: Tensor, transposed: bool) -> Tensor:
        blocks = zip(self._blocks[transposed], tensors[transposed], strict=True)
        return tf.concat([block._apply(entries, values, True) for block, entries in blocks], 0)


def _transposed_blocks(matrix: sparse.csr_array) -> list[Sparse]:
    """Of about as many entries each."""
    count = int(np.clip(matrix.nnz // _ENTRIES_OF_A_BLOCK, 1, _MOST_BLOCKS))
    cuts = np.searchsorted(matrix.indptr, np.arange(1, count) * matrix.nnz / count)
    ends = np.unique([0, *cuts, matrix.shape[0]])
    return [Sparse(matrix[first:end].T.tocsr()) for first, end in itertools.pairwise(ends)]


class Picking(Sparse):
    """The matrix whose product with x is x[rows]. That is a gather, and its gradient a sparse product."""

    def __init__(self, rows: np.ndarray, size: int, dtype: np.dtype) -> None:
        entries = np.ones(len(rows), dtype), rows, np.arange(len(rows) + 1)
        super().__init__(sparse.csr_array(entries, (len(rows), size)))
        self.tensors = self.tensors, tf.constant(rows[:, None], tf.int32)

    def _apply(self, tensors: Any, values: Tensor, transposed: bool) -> Tensor:
        matrix, rows = tensors
        return super()._apply(matrix, values, True) if transposed else tf.gather_nd(values, rows)


class Compressed(Sparse):
    """TensorFlow's CSR product: several times faster than `tf.sparse` when there are many columns."""

    def _apply(self, tensors: Any, values: Tensor, transposed: bool) -> Tensor:
        matrix = tf.raw_ops.SparseTensorToCSRSparseMatrix(
            indices=tensors[0], values=tensors[1], dense_shape=tf.constant(self._shape, tf.int64)
        )
        product = tf.raw_ops.SparseMatrixMatMul(a=matrix, b=values, transpose_a=transposed)
        return tf.ensure_shape(product, [self._shape[transposed], values.shape[1]])


class Dense(Matrix):
    def __init__(self, matrix: sparse.csr_array) -> None:
        entries = matrix.tocoo()
        self.tensors = tf.scatter_nd(np.stack([entries.row, entries.col], axis=1), entries.data, matrix.shape)

    def _apply(self, tensors: Any, values: Tensor, transposed: bool) -> Tensor:
        return tf.matmul(tensors, values, transpose_a=transposed)


class Padded(Matrix):
    def __init__(self, matrix: sparse.csr_array) -> None:
        self.tensors = pad_rows(matrix), pad_rows(matrix.T.tocsr())

    def _apply(self, tensors: Any, values: Tensor, transposed: bool) -> Tensor:
        return tensors[transposed].sum(lambda links: links.quantity * links.far(values))


class Subset:
    """Some of the items. Spreads their rows over all items by a gather, which XLA runs faster than a scatter."""

    def __init__(self, members: np.ndarray, size: int) -> None:
        row = np.full(size, -1)
        row[members] = np.arange(len(members))
        self._row = tf.constant(np.maximum(row, 0), tf.int32)
        self._member = tf.constant(row[:, None] >= 0)

    def spread(self, values: Tensor, otherwise: Tensor) -> Tensor:
        return tf.where(self._member, tf.gather(values, self._row), otherwise)
