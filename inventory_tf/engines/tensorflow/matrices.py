"""Ways to hold a matrix and multiply by it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf
from scipy import sparse

from ...rules import Tensor
from .padding import pad_rows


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
        self.tensors, self._shape = (indices, tf.constant(entries.data)), matrix.shape

    def _apply(self, tensors: Any, values: Tensor, transposed: bool) -> Tensor:
        matrix = tf.SparseTensor(*tensors, self._shape)
        product = tf.sparse.sparse_dense_matmul(matrix, values, adjoint_a=transposed)
        return tf.ensure_shape(product, [self._shape[transposed], values.shape[1]])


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
        self._row, self._member = tf.constant(np.maximum(row, 0), tf.int32), tf.constant(row[:, None] >= 0)

    def spread(self, values: Tensor, otherwise: Tensor) -> Tensor:
        return tf.where(self._member, tf.gather(values, self._row), otherwise)
