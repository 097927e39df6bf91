"""Fits levels to a given set of stocked items, the support."""

from typing import Any

import numpy as np

from ...network import graph
from ...network.core import Network
from ...network.textbook import SAFETY_FACTOR, covering_levels
from . import schedule
from .descent import descend
from .driver import Search
from .space import Space


def exposure(network: Network, support: np.ndarray) -> np.ndarray:
    """The periods until an item's order arrives, if it waits for every component that is not stocked."""
    components_of, total = network.bom.T.tocsr(), network.lead_time + network.review_period - 1
    for rows in reversed(graph.split_layers(network.layer)):
        total[rows] += graph.row_max(components_of[rows], total * ~support)
    return total


def widened(search: Search, space: Space, support: np.ndarray) -> Space:
    """With steps that suit how long each item waits: one above closed locations has far to go."""
    network = search.simulator.network
    return space.with_lead_times(network, search.cycles, exposure(network, support))


def covering(search: Search, support: np.ndarray) -> np.ndarray:
    """Textbook levels for those waits."""
    network = search.simulator.network
    periods = np.maximum(0, exposure(network, support) - network.service_time * (network.layer == 0))
    return by_formula(search, periods, SAFETY_FACTOR, network.lead_time_std) * support


def by_formula(search: Search, periods: np.ndarray, safety_factor: float, lead_time_std: Any) -> np.ndarray:
    """Levels that cover so many periods; under netting, which provides for means and lots itself, safety stocks."""
    network = search.simulator.network
    if search.origin is None:
        return covering_levels(network, periods, safety_factor, search.cycles, lead_time_std)
    return covering_levels(network, periods, safety_factor, None, lead_time_std) - network.exploded_mean * periods


def best_of(search: Search, trials: list[tuple[Space, np.ndarray]], phase: str, steps: int) -> tuple[Space, np.ndarray]:
    """Descends briefly in each space, from its levels or from textbook ones, and returns the cheapest."""
    distinct = {(space.low.tobytes(), space.high.tobytes()): (space, levels) for space, levels in reversed(trials)}
    spaces, ends = [], []
    for space, levels in reversed(distinct.values()):
        support = space.high > 0
        spaces.append(widened(search, space, support & ((levels > 0) | (space.low > 0))))
        start = search.cheapest([space.clip(levels), space.clip(covering(search, support))])
        ends += [start, descend(search, spaces[-1], phase, start, steps // len(distinct), schedule.STEADY).levels]
    winner = int(search.compare(ends).argmin())
    return spaces[winner // 2], ends[winner]
