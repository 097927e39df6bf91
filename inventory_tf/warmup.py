"""How long a simulation must run before its periods look like the long run."""

from __future__ import annotations

from .network import Network, graph


def default_warmup(network: Network) -> int:
    """The longest path through the BOM in lead times and waits for a review."""
    return int(graph.longest_path(network.bom, network.layer, network.lead_time + network.review_period - 1).max())
