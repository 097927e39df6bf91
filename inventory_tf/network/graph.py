"""Passes over a BOM matrix, whose row is the component and whose column is the parent.

The examples use a bicycle (item 0) of 2 wheels (item 1), each with 36 spokes (item 2).
"""

import numpy as np
from scipy import sparse

_EXACT_WORK = 1e9  # multiplications that an exact answer may take
_PROBES = 256  # beyond that, random projections: each standard deviation is within about 4%
_BLOCK = 64


def matrix_of(component: np.ndarray, parent: np.ndarray, quantity: np.ndarray, size: int) -> sparse.csr_array:
    """The matrix of these BOM lines. Repeated ones add up."""
    where = component.astype(np.int32), parent.astype(np.int32)
    matrix = sparse.csr_array((quantity, where), shape=(size, size))
    matrix.sum_duplicates()
    return matrix


def find_layers(bom: sparse.csr_array, most: int) -> np.ndarray:
    """Each item's longest distance from a final product; -1 in or under a loop, or past `most` layers."""
    components_of = bom.T.tocsr()
    waiting = np.diff(bom.indptr)
    layer = np.full(bom.shape[0], -1)
    ready = np.flatnonzero(waiting == 0)
    for depth in range(most):
        if not ready.size:
            break
        layer[ready] = depth
        reached, times = np.unique(components_of[ready].indices, return_counts=True)
        waiting[reached] -= times
        ready = reached[waiting[reached] == 0]
    return layer


def find_loop(bom: sparse.csr_array) -> list[int]:
    """One loop as a path from parent to component that ends where it starts; empty if there is none."""
    _, group = sparse.csgraph.connected_components(bom, connection="strong")
    looped = np.flatnonzero((np.bincount(group)[group] > 1) | (bom.diagonal() != 0))
    if not looped.size:
        return []
    components_of = bom.T.tocsr()
    item = int(looped[0])
    seen = dict[int, int]()
    while item not in seen:
        seen[item] = len(seen)
        below = components_of.indices[components_of.indptr[item] : components_of.indptr[item + 1]]
        item = int(below[group[below] == group[item]][0])
    return [*list(seen)[seen[item] :], item]


def split_layers(layer: np.ndarray) -> list[np.ndarray]:
    """The items of each layer, final products first."""
    return np.split(np.argsort(layer, kind="stable"), np.cumsum(np.bincount(layer))[:-1])


def explode(bom: sparse.csr_array, layer: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """The gross requirement: outside demand plus all that it calls for further down. It solves x = demand + bom @ x.

    >>> bom = matrix_of(np.array([1, 2]), np.array([0, 1]), np.array([2.0, 36]), 3)
    >>> explode(bom, np.arange(3), np.array([10.0, 1, 0])).tolist()
    [10.0, 21.0, 756.0]
    """
    total = demand.copy()
    for rows in split_layers(layer)[1:]:
        total[rows] += bom[rows] @ total
    return total


def times_bom(bom: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    """The product of a BOM, or of some of its rows, with [period, item, replication]."""
    periods, size, count = values.shape
    by_item = values.swapaxes(0, 1).reshape(size, -1)
    return (bom @ by_item).reshape(bom.shape[0], periods, count).swapaxes(0, 1)


def roll_up(bom: sparse.csr_array, layer: np.ndarray, added: np.ndarray) -> np.ndarray:
    """What is `added` at each item, plus that of everything in it, as in a cost roll-up.

    >>> bom = matrix_of(np.array([1, 2]), np.array([0, 1]), np.array([2.0, 36]), 3)
    >>> roll_up(bom, np.arange(3), np.array([100, 2, 0.5])).tolist()
    [140.0, 20.0, 0.5]
    """
    return explode(bom.T.tocsr(), layer.max() - layer, added)


def row_max(matrix: sparse.csr_array, values: np.ndarray, empty: float = 0) -> np.ndarray:
    """For each row, the largest of `values` over its columns."""
    result = np.full(matrix.shape[0], empty, dtype=values.dtype)
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        result[filled] = np.maximum.reduceat(values[matrix.indices], matrix.indptr[:-1][filled])
    return result


def longest_path(bom: sparse.csr_array, layer: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The largest sum of `length` along a path from each item down to a bought part: the cumulative lead time.

    >>> bom = matrix_of(np.array([1, 2]), np.array([0, 1]), np.array([2.0, 36]), 3)
    >>> longest_path(bom, np.arange(3), np.array([2, 3, 20])).tolist()
    [25, 23, 20]
    """
    components_of = bom.T.tocsr()
    total = length.copy()
    for rows in reversed(split_layers(layer)):
        total[rows] += row_max(components_of[rows], total)
    return total


def exploded_variance(
    bom: sparse.csr_array, layer: np.ndarray, std: np.ndarray, from_history: np.ndarray, history: np.ndarray
) -> np.ndarray:
    """The variance of each item's gross requirement in one period, in its unit squared.

    Outside demand is written as a sum of independent factors, each of variance 1. An item's variance is then the sum
    of the squares of the exploded factors. A part that goes twice into a product with a `std` of 3, and once into
    another with 8, has 6^2 + 8^2 = 100.
    """
    factors = sparse.diags_array(std).tocsc()[:, (std > 0) & ~from_history]
    if from_history.any():  # one factor for each past period keeps the correlation between items
        centred = (history - history.mean(axis=0)).T / np.sqrt(len(history))
        place = sparse.eye_array(len(layer), format="csc")[:, from_history]
        factors = sparse.hstack([factors, place @ sparse.csc_array(centred)], format="csc")
    count = factors.shape[1]
    if count > _PROBES and count * (bom.nnz + len(layer)) > _EXACT_WORK:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], size=(count, _PROBES))
        factors = factors @ sparse.csc_array(signs / np.sqrt(_PROBES))
    variance = np.zeros(len(layer))
    for start in range(0, factors.shape[1], _BLOCK):
        block = explode(bom, layer, factors[:, start : start + _BLOCK].toarray(order="C"))
        variance += np.einsum("ij,ij->i", block, block)
    return variance
