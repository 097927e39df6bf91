"""The set of allowed levels, and the natural scale of each."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, some
from ...network.columns import ROUNDING
from ...network.core import Network
from ...network.cycles import Cycles
from ...network.textbook import mean_requirement


@dataclass(frozen=True)
class Space:
    low: np.ndarray
    high: np.ndarray
    spread: np.ndarray  # of demand over the lead time
    unit: np.ndarray  # a step of 1 in this unit is about as bold for every item
    period_unit: np.ndarray  # the same from demand a period, so that a long lead time does not lengthen the steps
    floor: np.ndarray  # gradients below this are rounding noise
    essential: np.ndarray  # items that must keep their place among the locations
    max_locations: int
    whole: np.ndarray  # the items that are kept in whole units
    may_wait: bool = True  # whether items may be made to order under netting

    @staticmethod
    def of(network: Network, periods: int, max_locations: int | None) -> Space:
        low = network.min_stock
        high = network.max_stock
        mean = network.exploded_mean
        whole = network.in_whole_units
        if network.is_pinned.any():
            pinned = network.pinned_levels(mean_requirement(network))
            pinned = np.where(whole, np.ceil(pinned - ROUNDING), pinned)
            low = np.where(network.is_pinned, pinned, low)
            high = np.where(network.is_pinned, pinned, high)
        if whole.any():
            low = np.where(whole, np.ceil(low), low)
            high = np.where(whole, np.floor(high), high)
            empty = low > high
            if empty.any():
                raise InputError(
                    f"No whole number lies between min_stock and max_stock of {some(network.items[empty])}. "
                    "Widen the limits, or pass --no-integer."
                )
        forced = int((low > 0).sum())
        if max_locations is not None and forced > max_locations:
            raise InputError(f"{forced:,} items have a min_stock or a pin. Give a --max-locations of at least that.")
        high = np.where(mean > 0, high, low)  # stock that no demand reaches is of no use
        costs = np.concatenate([network.holding_cost, network.stockout_cost])
        cheapest = costs[costs > 0].min() if costs.any() else 1.0
        floor = 1e-5 * periods * np.maximum(network.holding_cost, cheapest)
        # A fill-rate target cannot be met from upstream if the item's own lead time is too long.
        essential = (low > 0) | (~np.isnan(network.fill_rate_target) & (network.cover_time > 0))
        limit = len(network) if max_locations is None else max_locations
        return Space(low, high, *_scales(network, None, network.cover), floor, essential, limit, whole)

    def under(self, network: Network, cycles: Cycles | None) -> Space:
        """The same space for these lots. A chosen gap takes up room under `max_stock`."""
        if cycles is None:
            return self
        room = network.max_stock - cycles.gap * network.gap_is_open
        high = np.clip(np.where(self.whole, np.floor(room), room), self.low, self.high)
        return replace(self, high=high).with_covers(network, cycles, network.cover)

    def above(self, origin: np.ndarray | None, is_to_order: np.ndarray | bool = False) -> Space:
        """The space of safety stocks on top of `origin`. Items made to order have none."""
        if origin is None:
            return self
        low = np.maximum(0, self.low - origin)
        high = np.where(is_to_order, 0, np.maximum(0, self.high - origin))
        return replace(self, low=low, high=high, essential=self.essential & ((low > 0) | (self.low == 0)))

    def with_covers(self, network: Network, cycles: Cycles | None, cover: np.ndarray) -> Space:
        """The same space with the scales of items that cover so many periods."""
        spread, unit, period_unit = _scales(network, cycles, cover)
        return replace(self, spread=spread, unit=unit, period_unit=period_unit)

    def clip(self, levels: np.ndarray) -> np.ndarray:
        return np.clip(levels, self.low, self.high)

    def rounded_up(self, levels: np.ndarray) -> np.ndarray:
        """Those of the items in whole units."""
        return np.where(self.whole, np.ceil(levels - ROUNDING), levels)

    def rounded(self, levels: np.ndarray) -> np.ndarray:
        return np.where(self.whole, np.round(levels), levels)

    def allows(self, levels: np.ndarray) -> bool:
        """Whether these levels keep to the limit on locations."""
        return int((levels > 0).sum()) <= self.max_locations

    def only_at(self, support: np.ndarray) -> Space:
        """The same space with stock forbidden elsewhere."""
        return replace(self, high=np.where(support, self.high, self.low))

    def keep_best(self, levels: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """Zero all but the `max_locations` stocked items of most worth, minimums and essential items first."""
        rank = np.lexsort((-worth, ~self.essential, self.low == 0, levels == 0))
        kept = levels.copy()
        kept[rank[self.max_locations :]] = 0
        return kept

    def project(self, levels: np.ndarray) -> np.ndarray:
        """Allowed levels near these. A crude cut where there are too many locations."""
        levels = self.clip(levels)
        return self.keep_best(levels, levels * self.floor)


def _scales(network: Network, cycles: Cycles | None, cover: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`Space.spread`, `unit` and `period_unit`, all in the item's unit.

    A parent's lot moves the best level by about its size. The item's own lot matters only at its lower end.
    """
    mean = network.exploded_mean
    periods = np.maximum(cover, 1)
    spread = network.spread_over(periods, cycles)
    of_its_lot = 0.0 if cycles is None else np.sqrt(cycles.excess_variance)
    unit = np.where(mean > 0, spread + 0.2 * mean * periods + 0.5 * of_its_lot, 1)
    period_unit = np.where(mean > 0, np.maximum(7 * mean, 0.7 * spread + 0.35 * of_its_lot), 1)
    return np.maximum(spread + 0.1 * of_its_lot, 0.05 * unit), unit, period_unit
