"""The guaranteed-service model of Graves & Willems (2000), the paper's benchmark in Section 6.3.

Each item quotes a service time S and is quoted SI, the longest of its components'. With a lead time L, it covers the
net lead time tau = SI + L - S with the level `m tau + z sigma sqrt(tau)`. An item that takes 5 days, is quoted 4 and
quotes 0 so covers 9 days. The objective is the holding cost of all safety stock, in money a period.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...network import graph
from ...network.core import Network
from ...network.cycles import Cycles
from ...network.textbook import SAFETY_FACTOR, covering_levels

_CELLS = 200_000  # of [item, S, SI] handled at once
_QUICK = 2e7  # cells of a dynamic program that can be solved for each of
_PRICES = 9
_TURNS = 12  # forests that the heuristic tries


@dataclass(frozen=True)
class GuaranteedService:
    levels: np.ndarray
    service_time: np.ndarray
    net_lead_time: np.ndarray
    objective: float
    exact: bool  # False where the network is no forest, and the answer a heuristic's


class _Times(NamedTuple):
    """By item, in periods: S and tau."""

    service: np.ndarray
    net_lead: np.ndarray


def work(network: Network) -> float:
    """The number of cells that the dynamic program fills, at most."""
    return len(network) * (_with_review_waits(network).cumulative_lead_time.max() + 1.0) ** 2


def solve(
    network: Network, safety_factor: float, effort: float = 2e9, cycles: Cycles | None = None, price: float = 0
) -> GuaranteedService:
    """Exact on a forest. Otherwise a heuristic, which fills about `effort` cells.

    It solves a spanning forest of the costliest links and repairs the others. Then it solves other forests in
    turn, each with the links left out pinned to a time that the current answer allows, so none makes it worse.
    `price` is charged for each item that holds stock.
    """
    given = network
    network = _with_review_waits(network)
    links = network.bom.tocoo()
    weight = network.holding_cost * given.exploded_std  # the cost of covering one period with one standard deviation
    promised = network.cumulative_lead_time.copy()
    promised[network.demand_items] = np.minimum(promised, network.service_time)[network.demand_items]
    at_once = np.zeros(len(network), dtype=int)

    def objective(times: _Times) -> float:
        return float(weight @ np.sqrt(times.net_lead) + price * np.count_nonzero(times.net_lead))

    def solved(forest: sparse.csr_array, latest: np.ndarray, earliest: np.ndarray) -> _Times:
        return _repair(network, _solve_forest(network, forest, weight, price, latest, earliest))

    forest = _spanning_forest(links, weight[links.row])
    is_exact = forest.nnz == links.nnz
    best = solved(forest, promised, at_once)
    if not is_exact:
        best = min(best, _repair(network, at_once), key=objective)
        rng = np.random.default_rng(0)
        for turn in range(int(min(_TURNS, effort // work(network)))):
            forest = _spanning_forest(links, weight[links.row] * rng.lognormal(0, 3, links.nnz))
            is_left_out = forest[links.row, links.col] == 0
            component = links.row[is_left_out]
            parent = links.col[is_left_out]
            inbound = best.service + best.net_lead - network.lead_time
            pinned = inbound[parent] if turn % 2 else best.service[component]
            latest = promised.copy()
            earliest = at_once.copy()
            np.minimum.at(latest, component, pinned)
            np.maximum.at(earliest, parent, pinned)
            best = min(best, solved(forest, latest, earliest), key=objective)
    levels = covering_levels(given, best.net_lead, safety_factor, cycles)
    return GuaranteedService(levels, best.service, best.net_lead, safety_factor * objective(best), is_exact)


def within_limit(network: Network, max_locations: int, cycles: Cycles | None) -> np.ndarray | None:
    """Levels at so many items at most, by the least price on a location that achieves it; None if that would take
    long, or no price does."""
    weight = network.holding_cost * network.exploded_std
    if work(network) > _QUICK or not weight.any():
        return None
    low = np.log(weight[weight > 0].min() / 100)
    high = np.log(100 * weight.sum())
    found = None
    for _ in range(_PRICES):
        middle = (low + high) / 2
        solution = solve(network, SAFETY_FACTOR, effort=0, cycles=cycles, price=np.exp(middle))
        if np.count_nonzero(solution.net_lead_time) <= max_locations:
            high = middle
            found = solution.levels
        else:
            low = middle
    return found


def _with_review_waits(network: Network) -> Network:
    return replace(network, lead_time=network.cover) if (network.review_period > 1).any() else network


def _spanning_forest(links: sparse.coo_array, importance: np.ndarray) -> sparse.csr_array:
    rank = np.empty(len(importance))
    rank[np.argsort(-importance, kind="stable")] = 1 + np.arange(len(importance))
    return sparse.csr_array(sparse.csgraph.minimum_spanning_tree(sparse.csr_array((rank, links.coords), links.shape)))


def _repair(network: Network, service_time: np.ndarray) -> _Times:
    """Service times that are feasible on every link, and the net lead times that follow from them."""
    components_of = network.bom.T.tocsr()
    service_time = service_time.copy()
    ready = network.lead_time.copy()
    for rows in reversed(graph.split_layers(network.layer)):
        ready[rows] += graph.row_max(components_of[rows], service_time)
        service_time[rows] = np.minimum(service_time[rows], ready[rows])
    return _Times(service_time, ready - service_time)


def _root(forest: sparse.csr_array) -> tuple[np.ndarray, list[np.ndarray]]:
    """Each item's neighbour towards its tree's root (the item count for a root), and the items by depth."""
    size = forest.shape[0]
    roots = np.unique(sparse.csgraph.connected_components(forest, directed=False)[1], return_index=True)[1]
    depth, towards, _ = sparse.csgraph.dijkstra(
        forest, directed=False, indices=roots, return_predecessors=True, unweighted=True, min_only=True
    )
    return np.where(towards < 0, size, towards), graph.split_layers(depth.astype(int))


def _alike_in_size(items: np.ndarray, outbound: np.ndarray, inbound: np.ndarray) -> Iterator[np.ndarray]:
    """The items in groups whose tables of so many `outbound` by `inbound` times can be filled together."""
    size_class = np.log2(inbound[items]).astype(int) // 2
    for value in np.unique(size_class):
        alike = items[size_class == value]
        cells = len(alike) * outbound[alike].max() * inbound[alike].max()
        yield from np.array_split(alike, min(len(alike), 1 + cells // _CELLS))


def _solve_forest(
    network: Network,
    forest: sparse.csr_array,
    weight: np.ndarray,
    price: float,
    latest: np.ndarray,
    earliest: np.ndarray,
) -> np.ndarray:
    """The dynamic program: from the leaves to the roots, all items of one depth at a time, and back.

    Each item's S is at most `latest`, and its SI at least `earliest`.
    """
    size = len(network)
    times = np.arange(network.cumulative_lead_time.max() + 1)
    towards, depths = _root(forest)
    supplies = np.ones(size, dtype=bool)  # whether the item is a component of its neighbour; so is a root
    inner = np.flatnonzero(towards < size)
    if inner.size:
        supplies[inner] = network.layer[inner] > network.layer[towards[inner]]
    # The least cost of the subtrees behind an item's components, given its SI; behind its parents, given its S.
    upstream, downstream = np.zeros((2, size + 1, len(times)))
    upstream[:size][times < earliest[:, None]] = np.inf
    downstream[:size][times > latest[:, None]] = np.inf
    root = np.sqrt(np.arange(2 * len(times)))
    # The least cost of an item's subtree given the time that it shares with its neighbour (S if it
    # supplies, else SI), and the other time that attains it.
    best = np.full((size, len(times)), np.inf)
    other = np.zeros((size, len(times)), dtype=np.int32)
    # No component quotes a time beyond its cumulative lead time, so a later SI would only cost more.
    latest_inbound = np.maximum(network.cumulative_lead_time - network.lead_time, earliest)
    for depth in reversed(depths):
        for rows in _alike_in_size(depth, latest + 1, latest_inbound + 1):
            supplying = rows[supplies[rows]]
            supplied = rows[~supplies[rows]]
            inbound_times = times[: latest_inbound[rows].max() + 1]
            at_a_time = max(1, _CELLS // len(inbound_times))  # all, unless lead times are huge
            outbound_times = times[: latest[rows].max() + 1]
            for first in range(0, len(outbound_times), at_a_time):
                quoted = outbound_times[first : first + at_a_time]
                net_lead = inbound_times + network.lead_time[rows, None, None] - quoted[:, None]  # [item, S, SI]
                cost = weight[rows, None, None] * root.take(net_lead, mode="clip")
                if price:
                    cost += price * (net_lead > 0)
                cost += upstream[rows[:, None], inbound_times][:, None, :] + downstream[rows][:, quoted, None]
                cost[net_lead < 0] = np.inf

                by_outbound = cost[supplies[rows]]
                best[supplying[:, None], quoted] = by_outbound.min(axis=2)
                other[supplying[:, None], quoted] = by_outbound.argmin(axis=2)
                by_inbound = cost[~supplies[rows]]
                cells = supplied[:, None], inbound_times
                is_cheaper = by_inbound.min(axis=1) < best[cells]
                best[cells] = np.where(is_cheaper, by_inbound.min(axis=1), best[cells])
                other[cells] = np.where(is_cheaper, first + by_inbound.argmin(axis=1), other[cells])
        up = depth[supplies[depth]]
        down = depth[~supplies[depth]]
        np.add.at(upstream, towards[up], np.minimum.accumulate(best[up], axis=1))
        np.add.at(downstream, towards[down], np.minimum.accumulate(best[down, ::-1], axis=1)[:, ::-1])

    outbound = np.zeros(size + 1, dtype=int)
    inbound = np.full(size + 1, times[-1])
    for rows in depths:
        neighbour = towards[rows, None]
        is_supplying = supplies[rows]
        allowed = np.where(is_supplying[:, None], times <= inbound[neighbour], times >= outbound[neighbour])
        shared = np.where(allowed, best[rows], np.inf).argmin(axis=1)
        outbound[rows] = np.where(is_supplying, shared, other[rows, shared])
        inbound[rows] = np.where(is_supplying, other[rows, shared], shared)
    return outbound[:size]
