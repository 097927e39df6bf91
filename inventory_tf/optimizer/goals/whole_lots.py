"""Whole lots have no gradient. So the descent lets lots start in part, and its levels are then settled on the true
rule: parts get a share of their parents' lot, and each product makes up for what is still late."""

from functools import partial

import numpy as np

from ...simulation.whole_lots import snapped
from ..search import schedule
from ..search.driver import Search
from ..search.roots import downhill
from ..search.space import Space
from .products import Products, Score


def usable(search: Search, space: Space, levels: np.ndarray) -> np.ndarray:
    """Within the space, in whole units if it asks for them, and without what whole lots would never use."""
    network, levels = search.simulator.network, np.ceil(levels) if space.integer else levels
    if network.starts_whole_lots.any() and search.cycles is not None:
        levels = snapped(network, levels, search.cycles.step)
    return space.clip(np.ceil(levels) if space.integer else levels)


def settle(search: Search, space: Space, levels: np.ndarray, products: Products) -> np.ndarray:
    network = search.simulator.network
    lots = network.bom.multiply(network.order_multiple * network.starts_whole_lots).tocsr()
    lump = lots.max(axis=1).toarray().ravel()
    shares, tried = np.zeros(len(levels)), dict[bytes, tuple[Score, np.ndarray]]()

    def raised(group: np.ndarray, share: float) -> np.ndarray:
        return usable(search, space, levels + np.where(group, share, shares) * lump)

    def attempt(group: np.ndarray, share: float) -> Score:
        parts = raised(group, share)
        if (key := parts.tobytes()) not in tried:
            nearest = min(tried.values(), key=lambda trial: trial[0], default=(None, levels))[1]
            tried[key] = products.roughly(space, np.where(products.are_products, nearest, parts))
        return tried[key][0]

    layers = [network.layer == layer for layer in np.unique(network.layer[lump > 0])[: schedule.LUMP_LAYERS]]
    worth = network.holding_cost * lump
    costly = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > schedule.OWN_LUMP * worth.sum())]
    for group in [lump > 0, *layers, *(np.arange(len(levels)) == part for part in costly)]:
        # Shares that snap to the same levels are one point, or the walk would end on that flat.
        start = shares[group].max()
        distinct = {raised(group, share).tobytes(): share for share in (*reversed(schedule.LUMPS), start)}
        shares[group] = downhill(sorted(distinct.values()), start, partial(attempt, group))
    return products.solve(space, min(tried.values(), key=lambda trial: trial[0])[1], priced=True)
