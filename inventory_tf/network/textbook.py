"""Levels and lots from formulas: the baseline, and where a search starts. `network` is a `Network`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from .columns import ROUNDING
from .cycles import Cycles, gap_for_lot

SAFETY_FACTOR = 1.645  # of textbook levels
_LONGEST_LOT = 2  # years; the formula has no answer for an item that is free to hold


def normal_loss(z: np.ndarray) -> np.ndarray:
    """E[max(0, Z - z)] of a standard normal Z: the mean shortage with a safety stock of z standard deviations.

    >>> normal_loss(np.array([0, 1.645])).round(3).tolist()
    [0.399, 0.021]
    """
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z)


def cover_demand(columns: Mapping[str, Any], exploded_mean: np.ndarray) -> np.ndarray:
    """Mean demand over lead time + review period - 1. A service time shortens that for outside demand alone."""
    cover = columns["lead_time"] + columns["review_period"] - 1
    return exploded_mean * cover - columns["demand_mean"] * np.minimum(cover, columns["service_time"])


def mean_requirement(network: Any) -> np.ndarray:
    """The level of an item without safety stock: its lead-time demand, rounded up if it is kept in whole units."""
    demand = network.lead_time_demand
    return np.where(network.in_whole_units, np.ceil(demand * (1 - ROUNDING)), demand)


def covering_levels(
    network: Any, periods: np.ndarray, safety_factor: float, cycles: Cycles | None, lead_time_std: Any = 0
) -> np.ndarray:
    """The levels that cover demand over so many periods, with `safety_factor` standard deviations to spare.

    An item's own lots keep its position above the level, and its parents' lots make its demand lumpy.
    """
    mean = network.exploded_mean
    variance = periods * network.exploded_std**2 + (mean * lead_time_std) ** 2
    if cycles is None:
        return mean * periods + safety_factor * np.sqrt(variance)
    variance = variance + cycles.added_variance(periods) + cycles.excess_variance * (periods > 0)
    return np.maximum(0, mean * periods - cycles.mean_excess + safety_factor * np.sqrt(variance))


def economic_lots(network: Any, holding_cost: np.ndarray) -> np.ndarray:
    """EOQ = sqrt(2 K m / h)."""
    mean = network.exploded_mean
    square = np.divide(
        2 * network.order_cost * mean, holding_cost, out=np.full(len(mean), np.inf), where=holding_cost > 0
    )
    return np.minimum(np.sqrt(square), _LONGEST_LOT * network.periods_per_year * mean)


def cycles_for_lots(network: Any, lots: np.ndarray) -> Cycles:
    """Open gaps are set so that orders come near `lots`, in whole withdrawals, and stay under `max_stock`."""
    is_open, room = network.gap_is_open, network.max_stock - np.maximum(network.min_stock, network.lead_time_demand)

    def choose(rows: np.ndarray, withdrawal: np.ndarray) -> np.ndarray:
        gap = gap_for_lot(lots[rows], withdrawal, network.min_order[rows], network.order_multiple[rows])
        gap = gap.clip(0, room[rows].clip(0))
        gap = np.where(network.in_whole_units[rows], np.floor(gap + ROUNDING), gap)
        return np.where(is_open[rows], gap, np.nan_to_num(network.min_max_gap[rows]))

    return network.lots.cycles(choose)


def economic_cycles(network: Any) -> Cycles | None:
    if network.lots is None:
        return None
    return cycles_for_lots(network, economic_lots(network, network.holding_cost))
