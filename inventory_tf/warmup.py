"""How long a simulation must run before its periods look like the long run."""

from __future__ import annotations

from .network import Network, graph


def default_warmup(network: Network) -> int:
    """The longest path through the BOM in lead times and waits for a review. The first review orders only a part
    of a cycle's demand, so one more is waited for."""
    waits = network.review_period - 1
    return int(graph.longest_path(network.bom, network.layer, network.lead_time + waits).max() + waits.max())
