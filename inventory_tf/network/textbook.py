"""The formulas of the textbook: safety stock, the level that covers a lead time, and the economic lot.

They give the baseline, and where a search starts. Quantities are in each item's unit, and times in periods.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from .columns import ROUNDING
from .cycles import Cycles, gap_for_lot
from .data import NetworkData

SAFETY_FACTOR = 1.645  # of textbook levels: the 95% quantile of a normal distribution
_LONGEST_LOT = 2  # years; the formula has no answer for an item that is free to hold


def mean_requirement(network: NetworkData) -> np.ndarray:
    """The level of an item without safety stock: its lead-time demand, rounded up if it is kept in whole units."""
    demand = network.lead_time_demand
    return np.where(network.in_whole_units, np.ceil(demand * (1 - ROUNDING)), demand)


def safety_stock_of(network: NetworkData, levels: np.ndarray) -> np.ndarray:
    """A level of 50 with a mean requirement of 40 has a safety stock of 10. That of a reorder point may be negative."""
    return levels - mean_requirement(network)


def normal_loss(z: np.ndarray) -> np.ndarray:
    """E[max(0, Z - z)] of a standard normal Z: the mean shortage with a safety stock of z standard deviations.

    >>> normal_loss(np.array([0, 1.645])).round(3).tolist()
    [0.399, 0.021]
    """
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z)


def covering_levels(
    network: NetworkData,
    periods: np.ndarray,
    safety_factor: float,
    cycles: Cycles | None,
    lead_time_std: np.ndarray | float = 0,
) -> np.ndarray:
    """The levels that cover demand over so many periods, with `safety_factor` standard deviations to spare.

    That is mean x periods + factor x sqrt(periods x variance + (mean x lead_time_std)^2). For 10 +- 3 a period over 4
    periods with a factor of 2, it is 40 + 2 x 6 = 52. An item's own lots keep its position above the level, and its
    parents' lots add to the variance.
    """
    mean = network.exploded_mean
    variance = periods * network.exploded_std**2 + (mean * lead_time_std) ** 2
    if cycles is None:
        return mean * periods + safety_factor * np.sqrt(variance)
    variance = variance + cycles.added_variance(periods) + cycles.excess_variance * (periods > 0)
    return np.maximum(0, mean * periods - cycles.mean_excess + safety_factor * np.sqrt(variance))


def economic_lots(network: NetworkData, holding_cost: np.ndarray) -> np.ndarray:
    """EOQ = sqrt(2 x order cost x mean demand / holding cost), with the last two for one period.

    At 50 an order, 10 a period and 0.1 a unit and period, it is 100.
    """
    mean = network.exploded_mean
    if_free = np.full(len(mean), np.inf)
    square = np.divide(2 * network.order_cost * mean, holding_cost, out=if_free, where=holding_cost > 0)
    return np.minimum(np.sqrt(square), _LONGEST_LOT * network.periods_per_year * mean)


def cycles_for_lots(network: NetworkData, lots: np.ndarray) -> Cycles:
    """Open gaps are set so that orders come near `lots`, in whole withdrawals, and stay under `max_stock`."""
    assert network.lots is not None
    is_open = network.gap_is_open
    room = network.max_stock - np.maximum(network.min_stock, network.lead_time_demand)

    def choose(rows: np.ndarray, withdrawal: np.ndarray) -> np.ndarray:
        gap = gap_for_lot(lots[rows], withdrawal, network.min_order[rows], network.order_multiple[rows])
        gap = gap.clip(0, room[rows].clip(0))
        gap = np.where(network.in_whole_units[rows], np.floor(gap + ROUNDING), gap)
        return np.where(is_open[rows], gap, np.nan_to_num(network.min_max_gap[rows]))

    return network.lots.cycles(choose)


def economic_cycles(network: NetworkData) -> Cycles | None:
    if network.lots is None:
        return None
    return cycles_for_lots(network, economic_lots(network, network.holding_cost))
