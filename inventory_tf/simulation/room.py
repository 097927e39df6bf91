"""Planning within capacities: work that will not fit later is planned earlier. See "Capacity" in docs/model.md."""

import numpy as np

from ..network.core import Network

_RESERVE = 0.2  # of a period's spread: capacity that is left free to catch up with the forecast's errors


class Room:
    """What is left of each capacity in each of `width` periods, as one layer after another is scheduled."""

    def __init__(self, network: Network, width: int) -> None:
        self._network = network
        mean = network.exploded_mean
        variance = network.exploded_std**2
        open_share = network.share_of_working_periods  # a capacity is that of a working day
        self._of_items = _planned_rate(network.capacity * open_share, mean, variance)
        of_resources = _planned_rate(
            network.resource_capacity.to_numpy() * open_share,
            network.on_resources(mean),
            network.on_resources(variance * network.resource_use),
        )
        # [period, resource]. The last column is for the items without a resource.
        self._of_resources = np.tile(np.append(of_resources, np.inf), (width, 1))

    def schedule(self, items: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[item, period]: the `starts` as they fit, and what has been started early by the end of each period.

        With a capacity of 10, starts of 5, 5 and 18 become 8, 10 and 10. Items share a full resource in proportion.
        """
        resource = self._network.resource_of[items] % self._of_resources.shape[1]
        use = self._network.resource_use[items]
        fitted = np.empty_like(starts)
        early = np.empty_like(starts)
        carried_back = np.zeros(len(items))
        for period in reversed(range(starts.shape[1])):
            early[:, period] = carried_back
            wanted = carried_back + starts[:, period]
            allowed = np.minimum(wanted, self._of_items[items])
            free = self._of_resources[period]
            load = np.bincount(resource, use * allowed, len(free))
            share = np.divide(free, load, out=np.ones(len(free)), where=load > free)
            fitted[:, period] = allowed * share[resource]
            self._of_resources[period] = np.maximum(0, free - load)
            carried_back = wanted - fitted[:, period]
        return fitted, early


def _planned_rate(capacity: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The capacity less a reserve, a period. It is never below the mean load, which no head start could make up for.

    >>> _planned_rate(np.array([100.0]), mean=np.array([80.0]), variance=np.array([400.0])).tolist()
    [96.0]
    """
    reserve = np.minimum(_RESERVE * np.sqrt(variance), (capacity - mean) / 2)
    return np.maximum(mean, capacity - reserve)
