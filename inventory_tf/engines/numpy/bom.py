"""The matrix A, sparse or dense, and the minimum over an item's components."""

import numpy as np

from ...network.graph import split_layers
from ..model import Model


class NumpyBom:
    def __init__(self, model: Model, dense: bool) -> None:
        # A in blocks of rows, one for each layer under the final products.
        blocks = [(rows, model.bom[rows]) for rows in split_layers(model.layer)[1:]]
        self.layers = [(rows, block.toarray() if dense else block) for rows, block in blocks]
        self._tolerance = model.tolerance
        # The links, sorted by parent.
        self.by_parent = model.bom.T.tocsr()
        self._made = np.flatnonzero(model.made)
        self._first = self.by_parent.indptr[self._made]
        self._degree = np.diff(self.by_parent.indptr)[self._made]
        self._component = self.by_parent.indices.astype(np.intp)

    def __matmul__(self, per_parent: np.ndarray) -> np.ndarray:
        result = np.zeros_like(per_parent)
        for rows, block in self.layers:
            result[rows] = block @ per_parent
        return result

    def transposed(self, per_component: np.ndarray) -> np.ndarray:
        result = np.zeros_like(per_component)
        for rows, block in self.layers:
            result += block.T @ per_component[rows]
        return result

    def minimum(self, share: np.ndarray) -> np.ndarray:
        """k: the smallest share among each item's components; 1 for a bought part."""
        least = np.ones_like(share)
        if self._made.size:
            least[self._made] = np.minimum.reduceat(share.take(self._component, axis=0), self._first)
        return least

    def ties(self, share: np.ndarray, least: np.ndarray) -> np.ndarray:
        """dk/dr for each link: components that tie for the minimum share it equally."""
        if not self._made.size:
            return share[:0]
        limit = (least[self._made] + self._tolerance).repeat(self._degree, axis=0)
        tied = (share.take(self._component, axis=0) <= limit).astype(share.dtype)
        return tied / np.maximum(np.add.reduceat(tied, self._first), 1).repeat(self._degree, axis=0)

    def to_components(self, per_parent: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """For each component, the sum over its links of `weight` times the parent's value."""
        per_link = weight * per_parent[self._made].repeat(self._degree, axis=0)
        sums = [np.bincount(self._component, column, len(per_parent)) for column in per_link.T]
        return np.stack(sums, axis=1).astype(per_parent.dtype)
