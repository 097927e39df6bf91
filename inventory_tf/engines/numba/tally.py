"""Histograms of each product's shortage, from which `simulation/level_curves.py` reads its service at any level."""

import numpy as np

from .access import kernel


@kernel
def tally(net_stock: np.ndarray, demand: np.ndarray, seen: np.ndarray, scale: np.ndarray, sums: np.ndarray) -> None:
    """Adds to `sums`: [item, bin, (count, total) after and then before the period's demand].

    `seen` is [period, item]: when the demand that falls due was seen. A shortage x falls into the bin of
    x / (scale + |x|), so bins are narrow around the level that was run, and cover all numbers.
    """
    half = sums.shape[1] // 2
    for i in range(net_stock.shape[1]):
        for t in range(len(net_stock)):
            for k in range(net_stock.shape[2]):
                after = -np.float64(net_stock[t, i, k])
                before = after - (demand[seen[t, i], i, k] if seen[t, i] >= 0 else 0)
                for column, shortage in ((0, after), (2, before)):
                    place = min(2 * half - 1, max(0, int(half + half * shortage / (scale[i] + abs(shortage)))))
                    sums[i, place, column] += 1
                    sums[i, place, column + 1] += shortage
