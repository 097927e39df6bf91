"""Under a forecast, work that will not fit later is planned earlier. See "Capacity" in docs/model.md."""

from __future__ import annotations

import numpy as np

from ..network.core import Network

_RESERVE = 0.2  # of a period's spread: capacity that is left free to catch up with the forecast's errors


class Room:
    """What is left of each capacity in each of `width` periods, as one layer after another is scheduled."""

    def __init__(self, network: Network, width: int) -> None:
        self._network, mean, variance = network, network.exploded_mean, network.exploded_std**2
        self._own = _planned_rate(network.capacity, mean, variance)
        load = network.on_resources(mean), network.on_resources(variance * network.resource_use)
        # The last column is for the items without a resource.
        self._shared = np.tile(
            np.append(_planned_rate(network.resource_capacity.to_numpy(), *load), np.inf), (width, 1)
        )

    def schedule(self, items: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[item, period]: the `starts` as they fit, and what has been started early by the end of each period."""
        resource, use = self._network.resource_of[items] % self._shared.shape[1], self._network.resource_use[items]
        fitted, early, carried = np.empty_like(starts), np.empty_like(starts), np.zeros(len(items))
        for t in reversed(range(starts.shape[1])):
            early[:, t], wanted, left = carried, carried + starts[:, t], self._shared[t]
            allowed = np.minimum(wanted, self._own[items])
            load = np.bincount(resource, use * allowed, len(left))
            share = np.divide(left, load, out=np.ones(len(left)), where=load > left)
            fitted[:, t], self._shared[t] = allowed * share[resource], np.maximum(0, left - load)
            carried = wanted - fitted[:, t]
        return fitted, early


def _planned_rate(capacity: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Never below the mean load, which no head start could make up for."""
    return np.maximum(mean, capacity - np.minimum(_RESERVE * np.sqrt(variance), (capacity - mean) / 2))
