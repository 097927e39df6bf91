"""Chooses the part of a network to draw, and places it on the page."""

import heapq

import numpy as np
from scipy import sparse

from ..network.core import Network

MOST_DRAWN = 60
_MOST_IN_LAYER = 12  # of a part cut from a larger network


def costliest_part(network: Network, cost: np.ndarray) -> np.ndarray:
    """All of a small network; else what grows from the costliest item by adding the costliest neighbour."""
    if len(network) <= MOST_DRAWN:
        return np.arange(len(network))
    neighbours = sparse.csr_array(network.bom + network.bom.T)
    chosen: set[int] = set()
    in_layer = np.zeros(network.layers, dtype=int)
    for seed in np.argsort(-cost, kind="stable")[:MOST_DRAWN]:
        frontier = [(-cost[seed], int(seed))]
        while frontier and len(chosen) < 40:
            item = heapq.heappop(frontier)[1]
            if item not in chosen and in_layer[network.layer[item]] < _MOST_IN_LAYER:
                chosen.add(item)
                in_layer[network.layer[item]] += 1
                near = neighbours.indices[neighbours.indptr[item] : neighbours.indptr[item + 1]]
                for other in near[np.argsort(-cost[near], kind="stable")[:MOST_DRAWN]]:
                    heapq.heappush(frontier, (-cost[other], int(other)))
        if len(chosen) >= 20:
            break
    return np.array(sorted(chosen))


def place(links: sparse.csr_array, layer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x by layer, products on the right; y in 0..1, near each item's neighbours so that few links cross."""
    column = np.unique(layer, return_inverse=True)[1]
    near = ((links + links.T) != 0).toarray()
    y = np.linspace(0, 1, len(layer))
    for depth in [*range(column.max() + 1)] * 4:
        members = np.flatnonzero(column == depth)
        pull = (near[members] @ y + 0.01 * y[members]) / (near[members].sum(axis=1) + 0.01)
        y[members[np.argsort(pull, kind="stable")]] = (np.arange(len(members)) + 0.5) / len(members)
    return -column, y
