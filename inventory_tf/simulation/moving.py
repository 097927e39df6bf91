"""Levels that move through time around the one number that each item is given. See docs/demand.md."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ..engines.model import Draws, Path
from ..network import graph
from ..network.core import Network

_RESERVE = 0.2  # of a period's spread: capacity that is left free to catch up with the forecast's errors


class MovingLevels:
    width: int  # the periods that are worked out

    def __init__(self, network: Network, dtype: str) -> None:
        self._dtype = dtype
        self._layer = network.layer
        self._bom = network.bom.astype(dtype)
        self._whole = network.in_whole_units
        fixed = network.pinned_base_stock
        low, high = (np.where(np.isnan(fixed), limit, fixed) for limit in (network.min_stock, network.max_stock))
        self._limits = [limit.astype(dtype)[:, None, None] for limit in (low, high)]
        self._limited = bool(low.any() or np.isfinite(high).any())

    def path(self, levels: np.ndarray, draws: Draws, start: int, stop: int) -> Path:
        """For periods `start` to `stop`, within `min_stock` and `max_stock`."""
        numbers = levels.astype(self._dtype)[:, None, None]
        level, slope = self._free_path(numbers, draws, slice(start, stop + 1))
        if self._limited:
            low = np.minimum(self._limits[0], numbers)
            high = np.maximum(self._limits[1], numbers)
            slope = slope * ((low <= level) & (level <= high))
            level = level.clip(low, high)
        if self._whole.any():
            level = np.where(self._whole[:, None, None], level.round(), level)
        return Path(level, slope)

    def held(self, levels: np.ndarray, draws: Draws, start: int, stop: int) -> Path:
        """The same for levels that stay as they are."""
        level = np.repeat(levels.astype(self._dtype)[:, None, None], stop + 1 - start, axis=1)
        return Path(level, np.ones_like(level))

    def _free_path(self, numbers: np.ndarray, draws: Draws, span: slice) -> Path:
        raise NotImplementedError

    @cached_property
    def _layers(self) -> list[tuple[np.ndarray, sparse.csr_array]]:
        return [(rows, self._bom[rows]) for rows in graph.split_layers(self._layer)]


class Planned(MovingLevels):
    """The requirement over the lead time, plus a safety stock in proportion to its spread.

    The number is the level in an average period. Below the mean requirement it gives that share of the
    requirement, so that 0 still means no stock.
    """

    def __init__(self, network: Network, dtype: str, warmup: int, horizon: int) -> None:
        super().__init__(network, dtype)
        assert network.forecast is not None
        self._forecast = network.forecast
        self._first = -1 - warmup
        self._horizon = horizon
        self._mean = network.demand_mean
        self._std = network.demand_std
        self._lead_std = network.lead_time_std
        self._periods = network.cover_time
        self._cover = np.ceil(network.cover_time).astype(int)
        self._ahead = np.maximum(0, self._cover - network.review_period // 2)  # by which an order comes before its need
        self._usual = (network.exploded_mean * self._periods).astype(dtype)[:, None, None]
        self._usual_rate = network.exploded_mean
        self.width = horizon + 2 + int(graph.longest_path(network.bom, network.layer, self._cover).max())
        self._network = network
        if network.is_limited.any():  # the last periods must see the next peak
            self.width += len(network.forecast.table)

    def _free_path(self, numbers: np.ndarray, draws: Draws, span: slice) -> Path:
        requirement, spread = (values[:, span, None] for values in self._shapes)
        below = numbers < self._usual
        share = requirement / np.where(below, self._usual, 1)
        level = np.where(below, numbers * share, requirement + (numbers - self._usual) * spread)
        return Path(level, np.where(below, share, spread))

    @cached_property
    def _shapes(self) -> tuple[np.ndarray, np.ndarray]:
        """[item, period]: the requirement over the lead time after each period, and its spread over the usual."""
        table = self._forecast.table
        rows = self._forecast.rows(self._first, self.width)
        window = np.maximum(self._cover, 1)
        needed, early = self._explode(self._mean, table.values[rows], 1)
        rate = self._window_sums(needed, window) / window[:, None]
        variance = self._window_sums(self._explode(self._std**2, self._forecast.std[rows] ** 2, 2)[0], window)
        variance += (rate * self._lead_std[:, None]) ** 2
        usual = window * graph.explode(self._bom.power(2), self._layer, self._std**2)
        usual += (self._usual_rate * self._lead_std) ** 2
        spread = np.sqrt(np.divide(variance, usual[:, None], out=np.ones_like(variance), where=usual[:, None] > 0))
        spread[self._network.is_pinned] = 1
        return (rate * self._periods[:, None] + early).astype(self._dtype), spread.astype(self._dtype)

    @property
    def spreads(self) -> np.ndarray:
        """[item, before the first period and after each]: that of demand over the lead time, over the usual one."""
        return self._shapes[1]

    @property
    def built_ahead(self) -> np.ndarray:
        """[item, period], where some item has a capacity."""
        return self._explode(self._mean, self._forecast.table.values[self._forecast.rows(self._first, self.width)], 1)[
            1
        ]

    def _explode(self, level: np.ndarray, forecast: np.ndarray, power: int) -> tuple[np.ndarray, np.ndarray]:
        """As MRP does: a part is needed when its parent starts, a lead time before the parent is needed.

        Also returns what is built ahead for want of capacity. Variances, with `power` 2, are not moved for that.
        """
        needed = np.repeat(level[:, None], self.width, axis=1)
        needed[self._forecast.table.items] = forecast.T
        started = np.zeros_like(needed)
        limited = self._network.is_limited & (power == 1)
        room = Room(self._network, self.width)
        early = np.zeros((len(needed), self._horizon + 1 if limited.any() else 1))
        for rows, block in self._layers:
            needed[rows] += block.power(power) @ started
            for ahead in np.unique(self._ahead[rows]):
                alike = rows[self._ahead[rows] == ahead]
                started[alike, : self.width - ahead] = needed[alike, ahead:]
            rows = rows[limited[rows]]
            if len(rows):
                started[rows], built = room.schedule(rows, started[rows])
                early[rows] = built[:, : self._horizon + 1]
        return needed, early

    def _window_sums(self, values: np.ndarray, window: np.ndarray) -> np.ndarray:
        total = np.cumsum(values, axis=1, out=values)
        count = self._horizon + 1
        sums = np.empty((len(values), count))
        for length in np.unique(window):
            alike = window == length
            sums[alike] = total[alike, length : length + count] - total[alike, :count]
        return sums


class Following(Planned):
    """In a replay the forecast is renewed after each period. The requirement moves in proportion to it, and the safety
    stock as its spread does. Drawn scenarios keep the latest forecast, and carry its error instead."""

    def _free_path(self, numbers: np.ndarray, draws: Draws, span: slice) -> Path:
        path = super()._free_path(numbers, draws, span)
        model = self._forecast.model
        if model is None or not draws.rolling_forecast.size:
            return path
        rate = np.tile(self._mean[:, None], len(path.level[0]))
        rate[self._forecast.table.items] *= draws.rolling_forecast[span, :, 0].T
        rate = graph.explode(self._bom, self._layer, rate)
        usual = self._usual_rate[:, None]
        ratio = np.divide(rate, usual, out=np.ones_like(rate), where=usual > 0)[..., None].astype(self._dtype)
        below = numbers < self._usual
        requirement = self._shapes[0][:, span, None]
        wider = np.where(below, ratio, ratio ** (model.power / 2))
        return Path(requirement * ratio + (path.level - requirement) * wider, path.slope * wider)


def moving_levels(network: Network, dtype: str, warmup: int, horizon: int) -> MovingLevels:
    return (Planned if network.smoothing is None else Following)(network, dtype, warmup, horizon)


def built_ahead(network: Network) -> np.ndarray:
    """By item, in its unit: the most that must be made early for a whole week, as the forecast exceeds a capacity."""
    assert network.forecast is not None
    length = len(network.forecast.table)
    early = Planned(network, "float64", 0, length).built_ahead
    week = min(length, max(1, round(network.periods_per_year / 52)))
    return np.lib.stride_tricks.sliding_window_view(early, week, axis=1).min(axis=2).max(axis=1)


class Room:
    """What is left of each capacity in each of `width` periods, as one layer after another is scheduled.

    Work that will not fit later is planned earlier. See "Capacity" in docs/model.md.
    """

    def __init__(self, network: Network, width: int) -> None:
        self._network = network
        mean = network.exploded_mean
        variance = network.exploded_std**2
        open_share = network.share_of_working_periods  # a capacity is that of a working day
        self._own = _planned_rate(network.capacity * open_share, mean, variance)
        load = network.on_resources(mean), network.on_resources(variance * network.resource_use)
        # The last column is for the items without a resource.
        self._shared = np.tile(
            np.append(_planned_rate(network.resource_capacity.to_numpy() * open_share, *load), np.inf), (width, 1)
        )

    def schedule(self, items: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[item, period]: the `starts` as they fit, and what has been started early by the end of each period."""
        resource = self._network.resource_of[items] % self._shared.shape[1]
        use = self._network.resource_use[items]
        fitted = np.empty_like(starts)
        early = np.empty_like(starts)
        carried = np.zeros(len(items))
        for t in reversed(range(starts.shape[1])):
            early[:, t] = carried
            wanted = carried + starts[:, t]
            left = self._shared[t]
            allowed = np.minimum(wanted, self._own[items])
            load = np.bincount(resource, use * allowed, len(left))
            share = np.divide(left, load, out=np.ones(len(left)), where=load > left)
            fitted[:, t] = allowed * share[resource]
            self._shared[t] = np.maximum(0, left - load)
            carried = wanted - fitted[:, t]
        return fitted, early


def _planned_rate(capacity: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Never below the mean load, which no head start could make up for."""
    return np.maximum(mean, capacity - np.minimum(_RESERVE * np.sqrt(variance), (capacity - mean) / 2))
