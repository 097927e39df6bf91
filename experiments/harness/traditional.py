"""The "traditional algorithm" of Table 1: Section 2.1 with scalar loops over all pairs of items.

It covers the paper's experiments: fixed lead times of 1 or more, and no service times.
"""

from __future__ import annotations

import numpy as np

import inventory_tf as itf


def simulate(network: itf.Network, levels: np.ndarray, demand: np.ndarray) -> float:
    """The cost of one path of `demand`, which is [period, item with demand]."""
    size = len(network)
    items = range(len(network))
    a = [[0.0] * size for _ in items]  # a[i][j] units of i go into j
    links = network.bom.tocoo()
    for i, j, quantity in zip(links.row.tolist(), links.col.tolist(), links.data.tolist(), strict=True):
        a[i][j] = quantity
    S = levels.tolist()
    lead = network.lead_time.tolist()
    position = S[:]
    on_hand = S[:]
    backlog = [0.0] * size
    waiting = [0.0] * size
    arrivals = [[0.0] * size for _ in range(len(demand) + max(lead))]
    cost = 0.0
    for t, row in enumerate(demand):
        outside = [0.0] * size
        queue = [0.0] * size
        orders = [0.0] * size
        available = [1.0] * size
        for i, amount in zip(network.demand_items, row.tolist(), strict=True):
            outside[i] = amount
        for i in np.argsort(network.layer).tolist():
            internal = need = 0.0
            for j, quantity in enumerate(a[i]):
                if quantity:
                    internal += quantity * orders[j]
                    need += quantity * queue[j]
            orders[i] = max(0.0, S[i] - (position[i] - outside[i] - internal))
            position[i] += orders[i] - outside[i] - internal
            queue[i] = orders[i] + waiting[i]
            net = on_hand[i] + arrivals[t][i] - backlog[i] - outside[i]
            on_hand[i] = max(0.0, net)
            backlog[i] = max(0.0, -net)
            if on_hand[i] < need:
                for j, quantity in enumerate(a[i]):
                    if quantity:
                        available[j] = min(available[j], on_hand[i] / need)
        for i in items:
            for j, quantity in enumerate(a[i]):
                if quantity:
                    on_hand[i] -= quantity * queue[j] * available[j]
            arrivals[t + lead[i]][i] += queue[i] * available[i]
            waiting[i] = queue[i] * (1 - available[i])
            cost += network.holding_cost[i] * on_hand[i] + network.stockout_cost[i] * backlog[i]
    return float(cost)
