"""The floor's gradient rests on orders that do not depend on the stocks, and lost sales break that. So the descent
lets those customers wait, and the products' own stocks are then solved with their sales lost."""

from dataclasses import replace

import numpy as np

from ...network.core import Network

_SHORTAGE = 0.5  # the typical depth of a shortage, in standard deviations of demand over the cover


def with_backlog(network: Network) -> Network:
    """The cost of a lost unit is spread over the periods for which it would be waited for.

    That is about the depth of a shortage over the demand of a period, and at least one.
    """
    if not network.lost_sales.any():
        return network
    depth = _SHORTAGE * network.spread_over(np.maximum(1, network.cover), None)
    wait = np.divide(depth, network.exploded_mean, out=np.ones(len(network)), where=network.lost_sales)
    return replace(
        network, lost_sales=np.zeros(len(network), bool), stockout_cost=network.stockout_cost / np.maximum(1, wait)
    )
