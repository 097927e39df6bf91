"""Reorder points that move with a forecast, around the one number that each item is given. See docs/demand.md.

The number is the level in an average period. In another period, the level is that period's requirement over the cover,
plus the safety stock times its spread over that of an average period. A level of 50 for a mean requirement of 40 so
becomes 80 + 10 x 1.5 = 95 where twice as much is needed, with a spread that is half as large again.

Below the mean requirement, the number gives that share of each period's requirement. So 0 still means no stock.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..engines.model import Draws, Path
from ..network import graph
from ..network.core import Network
from ..periods import PERIODS_PER_YEAR
from .room import Room


class _Needs(NamedTuple):
    """Each is [item, before the first period and after each]."""

    requirement: np.ndarray  # over the cover, with what must be built ahead
    spread: np.ndarray  # of that, over the spread of an average period


class MovingLevels:
    """`width` is the number of periods that are worked out, as the last levels look beyond the horizon."""

    def __init__(self, network: Network, dtype: str, warmup: int, horizon: int) -> None:
        assert network.forecast is not None
        self._network = network
        self._forecast = network.forecast
        self._dtype = dtype
        self._warmup = warmup
        self._horizon = horizon
        self._bom = network.bom.astype(dtype)
        self._cover = np.ceil(network.cover_time).astype(int)
        self._ahead = np.maximum(0, self._cover - network.review_period // 2)  # by which an order comes before its need
        self._mean_requirement = self._by_item(network.exploded_mean * network.cover_time)

        pinned = network.pinned_base_stock
        lowest = np.where(np.isnan(pinned), network.min_stock, pinned)
        highest = np.where(np.isnan(pinned), network.max_stock, pinned)
        self._has_limits = bool(lowest.any() or np.isfinite(highest).any())
        self._lowest = self._by_item(lowest)
        self._highest = self._by_item(highest)

        self.width = horizon + 2 + int(graph.longest_path(network.bom, network.layer, self._cover).max())
        if network.is_limited.any():  # the last periods must see the next peak
            self.width += len(network.forecast.table)

    def path(self, levels: np.ndarray, draws: Draws, start: int, stop: int) -> Path:
        """The levels for periods `start` to `stop`, within `min_stock` and `max_stock`."""
        numbers = self._by_item(levels)
        span = slice(start, stop + 1)
        level, slope = self._as_forecast(numbers, span)
        if self._network.smoothing is not None and draws.rolling_forecast.size:
            level, slope = self._as_renewed(Path(level, slope), numbers, draws, span)
        if self._has_limits:
            lowest = np.minimum(self._lowest, numbers)
            highest = np.maximum(self._highest, numbers)
            slope = slope * ((lowest <= level) & (level <= highest))
            level = level.clip(lowest, highest)
        is_whole = self._network.in_whole_units
        if is_whole.any():
            level = np.where(is_whole[:, None, None], level.round(), level)
        return Path(level, slope)

    def held(self, levels: np.ndarray, draws: Draws, start: int, stop: int) -> Path:
        """The same for levels that stay as they are."""
        level = np.repeat(self._by_item(levels), stop + 1 - start, axis=1)
        return Path(level, np.ones_like(level))

    @property
    def spreads(self) -> np.ndarray:
        """[item, before the first period and after each]: that of demand over the cover, over an average period's."""
        return self._needs.spread

    @property
    def built_ahead(self) -> np.ndarray:
        """[item, period]: what has been made early for want of capacity. Only where some item has one."""
        _, early = self._explode(self._network.demand_mean, self._forecast.table.values, power=1)
        return early

    def _by_item(self, values: np.ndarray) -> np.ndarray:
        """As [item, 1, 1], to go with [item, period, replication]."""
        return values.astype(self._dtype)[:, None, None]

    def _as_forecast(self, numbers: np.ndarray, span: slice) -> Path:
        requirement = self._needs.requirement[:, span, None]
        spread = self._needs.spread[:, span, None]
        is_below = numbers < self._mean_requirement
        share = requirement / np.where(is_below, self._mean_requirement, 1)
        safety_stock = numbers - self._mean_requirement
        level = np.where(is_below, numbers * share, requirement + safety_stock * spread)
        return Path(level, np.where(is_below, share, spread))

    def _as_renewed(self, path: Path, numbers: np.ndarray, draws: Draws, span: slice) -> Path:
        """The `path` in a replay, where the forecast is renewed after each period.

        The requirement moves in proportion to the forecast, and the safety stock as its spread does. Drawn scenarios
        keep the latest forecast, and carry its error instead.
        """
        network = self._network
        model = self._forecast.model
        assert model is not None
        rate = np.tile(network.demand_mean[:, None], len(path.level[0]))
        rate[self._forecast.table.items] *= draws.rolling_forecast[span, :, 0].T
        rate = graph.explode(self._bom, network.layer, rate)
        mean_rate = network.exploded_mean[:, None]
        growth = np.divide(rate, mean_rate, out=np.ones_like(rate), where=mean_rate > 0)
        growth = growth[..., None].astype(self._dtype)
        growth_of_rest = np.where(numbers < self._mean_requirement, growth, growth ** (model.power / 2))
        requirement = self._needs.requirement[:, span, None]
        level = requirement * growth + (path.level - requirement) * growth_of_rest
        return Path(level, path.slope * growth_of_rest)

    @cached_property
    def _needs(self) -> _Needs:
        network = self._network
        window = np.maximum(self._cover, 1)
        needed, early = self._explode(network.demand_mean, self._forecast.table.values, power=1)
        rate = self._window_sums(needed, window) / window[:, None]
        requirement = rate * network.cover_time[:, None] + early

        variances, _ = self._explode(network.demand_std**2, self._forecast.std**2, power=2)
        variance = self._window_sums(variances, window)
        variance += (rate * network.lead_time_std[:, None]) ** 2
        average = window * graph.explode(self._bom.power(2), network.layer, network.demand_std**2)
        average += (network.exploded_mean * network.lead_time_std) ** 2
        spread = np.sqrt(np.divide(variance, average[:, None], out=np.ones_like(variance), where=average[:, None] > 0))
        spread[network.is_pinned] = 1
        return _Needs(requirement.astype(self._dtype), spread.astype(self._dtype))

    def _explode(self, steady: np.ndarray, forecast: np.ndarray, power: int) -> tuple[np.ndarray, np.ndarray]:
        """[item, period]: the gross requirement, and what is built ahead for want of capacity.

        As in an MRP run, a part is needed when its parent starts, a lead time before the parent is needed. Outside
        demand is that of the `forecast`, by row of its table, or else `steady`. Variances have the `power` 2, and are
        not moved for capacity.
        """
        needed = np.repeat(steady[:, None], self.width, axis=1)
        needed[self._forecast.table.items] = forecast[self._forecast.rows(-1 - self._warmup, self.width)].T
        started = np.zeros_like(needed)
        is_limited = self._network.is_limited & (power == 1)
        room = Room(self._network, self.width)
        early = np.zeros((len(needed), self._horizon + 1 if is_limited.any() else 1))
        for rows, quantities in self._layers:
            needed[rows] += quantities.power(power) @ started
            for ahead in np.unique(self._ahead[rows]):
                alike = rows[self._ahead[rows] == ahead]
                started[alike, : self.width - ahead] = needed[alike, ahead:]
            limited = rows[is_limited[rows]]
            if len(limited):
                started[limited], built = room.schedule(limited, started[limited])
                early[limited] = built[:, : self._horizon + 1]
        return needed, early

    def _window_sums(self, values: np.ndarray, window: np.ndarray) -> np.ndarray:
        """After each period, the sum of each item's next `window` values. They are overwritten, to save memory."""
        total = np.cumsum(values, axis=1, out=values)
        count = self._horizon + 1
        sums = np.empty((len(values), count))
        for length in np.unique(window):
            alike = window == length
            sums[alike] = total[alike, length : length + count] - total[alike, :count]
        return sums

    @cached_property
    def _layers(self) -> list[tuple[np.ndarray, sparse.csr_array]]:
        """The items of each layer, and their rows of the BOM."""
        return [(rows, self._bom[rows]) for rows in graph.split_layers(self._network.layer)]


def built_ahead(network: Network) -> np.ndarray:
    """By item, in its unit: the most that must be made early for a whole week, as the forecast exceeds a capacity."""
    assert network.forecast is not None
    length = len(network.forecast.table)
    early = MovingLevels(network, "float64", 0, length).built_ahead
    week = min(length, max(1, round(network.periods_per_year / PERIODS_PER_YEAR["week"])))
    for_a_week = np.lib.stride_tricks.sliding_window_view(early, week, axis=1).min(axis=2)
    return for_a_week.max(axis=1)
