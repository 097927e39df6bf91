"""The guaranteed-service model of Graves & Willems (2000), the paper's benchmark in Section 6.3.

Each item quotes a service time S and is quoted SI, the longest of its components'. It covers the net lead time
tau = SI + L - S with the level `m tau + z sigma sqrt(tau)`. The objective is the holding cost of safety stock.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..network import Network, graph

_CELLS = 4_000_000  # of [item, S, SI] handled at once


@dataclass(frozen=True)
class GuaranteedService:
    levels: np.ndarray
    service_time: np.ndarray
    objective: float
    exact: bool  # False where the network is no forest, and the answer a heuristic's


def work(network: Network) -> float:
    """The number of cells that the dynamic program fills, at most."""
    return len(network) * (network.cumulative_lead_time.max() + 1.0) ** 2


def solve(network: Network, safety_factor: float) -> GuaranteedService:
    """Exact on a forest. Otherwise it solves the forest of the costliest links and repairs the other links."""
    weight = network.holding_cost * network.exploded_std
    latest = network.cumulative_lead_time.copy()
    latest[network.demand_items] = np.minimum(latest, network.service_time)[network.demand_items]
    links = network.bom.tocoo()
    rank = 1.0 + np.argsort(np.argsort(-weight, kind="stable"))
    forest = csgraph.minimum_spanning_tree(sparse.csr_array((rank[links.row], links.coords), links.shape))
    exact = forest.nnz == links.nnz
    options = [_solve_forest(network, sparse.csr_array(forest), weight, latest)]
    if not exact:
        options.append(np.zeros_like(latest))
    service_time, net_lead = min((_repair(network, s) for s in options), key=lambda o: weight @ np.sqrt(o[1]))
    safety = safety_factor * network.exploded_std * np.sqrt(net_lead)
    levels = network.exploded_mean * net_lead + safety
    return GuaranteedService(levels, service_time, float(network.holding_cost @ safety), exact)


def _repair(network: Network, service_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Service times that are feasible on every link, and the net lead times that follow from them."""
    components_of = network.bom.T.tocsr()
    service_time, ready = service_time.copy(), network.lead_time.copy()
    for rows in reversed(graph.split_layers(network.layer)):
        ready[rows] += graph.row_max(components_of[rows], service_time)
        service_time[rows] = np.minimum(service_time[rows], ready[rows])
    return service_time, ready - service_time


def _root(forest: sparse.csr_array) -> tuple[np.ndarray, list[np.ndarray]]:
    """Each item's neighbour towards its tree's root (the item count for a root), and the items by depth."""
    size = forest.shape[0]
    roots = np.unique(csgraph.connected_components(forest, directed=False)[1], return_index=True)[1]
    depth, towards, _ = csgraph.dijkstra(
        forest, directed=False, indices=roots, return_predecessors=True, unweighted=True, min_only=True
    )
    return np.where(towards < 0, size, towards), graph.split_layers(depth.astype(int))


def _solve_forest(network: Network, forest: sparse.csr_array, weight: np.ndarray, latest: np.ndarray) -> np.ndarray:
    """The dynamic program: from the leaves to the roots, all items of one depth at a time, and back."""
    size, times = len(network), np.arange(network.cumulative_lead_time.max() + 1)
    towards, depths = _root(forest)
    supplies = np.ones(size, dtype=bool)  # whether the item is a component of its neighbour; so is a root
    inner = np.flatnonzero(towards < size)
    if inner.size:
        supplies[inner] = network.layer[inner] > network.layer[towards[inner]]
    # The least cost of the subtrees behind an item's components, given its SI; behind its parents, given its S.
    upstream, downstream = np.zeros((2, size + 1, len(times)))
    # The least cost of an item's own subtree given the time that it shares with its neighbour (S if it
    # supplies, else SI), and the other time that attains it.
    best, other = np.empty((size, len(times))), np.empty((size, len(times)), dtype=np.int32)
    for depth in reversed(depths):
        for rows in np.array_split(depth, min(len(depth), 1 + len(depth) * len(times) ** 2 // _CELLS)):
            net_lead = times + network.lead_time[rows, None, None] - times[:, None]  # [item, S, SI]
            cost = weight[rows, None, None] * np.sqrt(np.maximum(net_lead, 0))
            cost += upstream[rows, None, :] + downstream[rows, :, None]
            cost[(net_lead < 0) | (times[:, None] > latest[rows, None, None])] = np.inf
            cost = np.where(supplies[rows, None, None], cost, cost.transpose(0, 2, 1))
            best[rows], other[rows] = cost.min(axis=2), cost.argmin(axis=2)
        up, down = depth[supplies[depth]], depth[~supplies[depth]]
        np.add.at(upstream, towards[up], np.minimum.accumulate(best[up], axis=1))
        np.add.at(downstream, towards[down], np.minimum.accumulate(best[down, ::-1], axis=1)[:, ::-1])

    outbound, inbound = np.zeros(size + 1, dtype=int), np.full(size + 1, times[-1])
    for rows in depths:
        neighbour, own = towards[rows, None], supplies[rows]
        allowed = np.where(own[:, None], times <= inbound[neighbour], times >= outbound[neighbour])
        shared = np.where(allowed, best[rows], np.inf).argmin(axis=1)
        outbound[rows] = np.where(own, shared, other[rows, shared])
        inbound[rows] = np.where(own, other[rows, shared], shared)
    return outbound[:size]
