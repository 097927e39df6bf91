"""How long a simulation must run before its periods look like the long run."""

from __future__ import annotations

import numpy as np

from ..errors import some
from ..network import graph
from ..network.columns import ROUNDING
from ..network.core import Network
from ..network.textbook import economic_cycles
from ..notices import warning

_RELAXATIONS = 5  # a queue that starts empty then has its long-run mean to within about 1%
_LONGEST_QUEUE = 10_000  # periods


def default_warmup(network: Network) -> int:
    """The longest path through the BOM in lead times, waits for a review and the time for queues to build up; and
    no less than any service time. The first review orders only a part of a cycle's demand, so one more is added."""
    waits = network.review_period - 1
    queues = np.minimum(_queue_times(network), _LONGEST_QUEUE).astype(int)
    path = graph.longest_path(network.bom, network.layer, network.lead_time + waits + queues).max()
    plain = graph.longest_path(network.bom, network.layer, network.lead_time + waits).max() if queues.any() else path
    return int(max(min(path, plain + _LONGEST_QUEUE) + waits.max(), network.service_time[network.demand_items].max()))


def _queue_times(network: Network) -> np.ndarray:
    """By item, at its own capacity or at its resource."""
    if not network.is_limited.any():
        return np.zeros(len(network))
    memory = max(0, network.demand_autocorrelation.max())
    variance, cycles = network.exploded_std**2 * (1 + memory) / (1 - memory), economic_cycles(network)
    mean, lot = network.exploded_mean, np.zeros(len(network)) if cycles is None else cycles.lot
    shared = map(network.on_resources, (mean, variance * network.resource_use, lot))
    at_resource = np.append(_relaxation(network.resource_capacity.to_numpy(), *shared), 0)[network.resource_of]
    return np.maximum(_relaxation(network.capacity, mean, variance, lot), at_resource)


def _relaxation(capacity: np.ndarray, mean: np.ndarray, variance: np.ndarray, lot: np.ndarray) -> np.ndarray:
    """A queue with spare capacity d and a variance v a period relaxes in v / d^2 periods. 0 if it never does."""
    capacity = np.where(capacity > mean * (1 + ROUNDING), capacity, np.inf)
    times = _RELAXATIONS * variance / (capacity - mean) ** 2
    return np.where(times < 1, 0, np.ceil(times)) + np.floor(lot / capacity)


def warmup_warnings(network: Network, warmup: int) -> list[str]:
    needed = _queue_times(network)
    if not (slow := needed > max(warmup, 10)).any():
        return []
    return [
        warning(
            f"the queue at {some(network.items[slow])} takes about {needed.max():,.0f} periods to build up, "
            f"and the warm-up is {warmup:,}. In the long run the fill rate will be lower than reported. "
            "Raise --warmup or the capacity."
        )
    ]
