"""The level of a product whose orders are so rare that a sample holds few of them.

Its stock before a period's demand is independent of that demand. So the run gives the stock, and the distribution
itself gives what an order would miss against it.
"""

import numpy as np
from scipy import special

from ...network.core import Network
from ...network.patterns import is_sporadic
from ...simulation.level_curves import LevelCurves

_HALVINGS = 24


def has_formula(network: Network) -> np.ndarray:
    """By item."""
    kind = network.demand_distribution
    mean = network.demand_mean
    known = (kind == "gamma") | ((kind == "negative_binomial") & (network.demand_std**2 > mean))
    independent = (network.demand_autocorrelation == 0) & (network.service_time == 0) & (network.lead_time > 0)
    return known & independent & is_sporadic(network) & (network.forecast is None)


def shift_to_miss(network: Network, curves: LevelCurves, columns: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """As `LevelCurves.shift_to_miss`, for these of the items with demand."""
    items = network.demand_items[columns]
    (shortage, often) = (part[columns] for part in curves.before_demand())
    row, place = np.nonzero(often)
    shortage = shortage[row, place]
    often = often[row, place]
    mean = network.demand_mean[items]
    variance = network.demand_std[items] ** 2
    is_gamma = network.demand_distribution[items] == "gamma"
    low = curves.shifts[columns, 0]
    high = curves.shifts[columns, -1] + 20 * variance / mean
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        missed = _share_beyond(np.maximum(0, middle[row] - shortage), mean[row], variance[row], is_gamma[row])
        too_low = np.bincount(row, often * missed, len(items)) > allowed
        low = np.where(too_low, middle, low)
        high = np.where(too_low, high, middle)
    return high


def _share_beyond(stock: np.ndarray, mean: np.ndarray, variance: np.ndarray, is_gamma: np.ndarray) -> np.ndarray:
    """E max(0, demand - stock) / E demand, for a gamma or negative binomial demand."""
    with np.errstate(all="ignore"):
        shape = mean**2 / variance
        scaled = stock * mean / variance
        gamma = special.gammaincc(shape + 1, scaled) - stock / mean * special.gammaincc(shape, scaled)
        size = mean**2 / (variance - mean)
        failure = 1 - mean / variance
        whole = np.floor(stock)
        counted = np.where(whole > 0, special.betainc(whole, size + 1, failure), 1)
        return np.where(is_gamma, gamma, counted - stock / mean * special.betainc(whole + 1, size, failure))
