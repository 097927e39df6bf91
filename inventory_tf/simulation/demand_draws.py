"""Draws outside demand as [period, item with demand, replication], in each item's unit."""

import numpy as np
from scipy import special

from ..demand.forecast import Forecast
from ..demand.resampling import Resampler, block_length
from ..network.core import Network
from ..periods import WEEK, weekly_cycle

_WEEKS_FOR_WEEKDAYS = 4  # of history, from which blocks keep their weekday
_LEAST_LASTING_ERROR = 1e-3  # as a coefficient of variation
Shape = tuple[int, int, int]


def default_block_length(network: Network) -> int:
    """The periods of history that are drawn in one piece."""
    if not network.demand_history.size:
        return 1
    longest_cover = network.cumulative_cover[network.demand_distribution == "history"].max()
    return block_length(network.demand_history, int(longest_cover), _cycle(network))


def _cycle(network: Network) -> int:
    is_long_enough = len(network.demand_history) >= _WEEKS_FOR_WEEKDAYS * WEEK
    return weekly_cycle(network.periods_per_year) if is_long_enough else 1


def _resampler(network: Network, block_length: int) -> Resampler:
    """It takes a while to make, so it is kept with the network's sources for as long as the history stays."""
    sources = network.demand_sources
    history = network.demand_history
    cycle = _cycle(network)
    kept = {} if sources is None else sources.resamplers
    made_from, resampler = kept.get((block_length, cycle), (None, None))
    if resampler is None or made_from is not history:
        named = np.full(len(network), "") if sources is None else sources.kind
        is_doubted = named[network.demand_distribution == "history"] != "history"  # unless the user asked for it
        resampler = Resampler(history, is_doubted, block_length, cycle)
        kept[block_length, cycle] = history, resampler
    return resampler


def _place_in_history(network: Network, warmup: int) -> int | None:
    """The periods from the start of the history to that of a scenario, where the calendar makes weekdays matter."""
    calendar = network.calendar
    history = network.history
    if calendar is None or history is None or not network.has_calendar or history.unit != calendar.unit:
        return None
    return calendar.now - warmup - history.first


class DemandDraws:
    """Each item is drawn from its distribution, around its mean or its forecast, or from the history."""

    def __init__(self, network: Network, warmup: int, horizon: int, block_length: int) -> None:
        items = network.demand_items
        self._mean = network.demand_mean[None, items, None]  # [period or 1, item, 1]
        self._std = network.demand_std[None, items, None]
        self._correlation = network.demand_autocorrelation[items, None]
        kind = network.demand_distribution[items]
        kind = np.where((kind == "gamma") & (self._std.ravel() == 0), "normal", kind)
        self._columns_by_kind = {name: np.flatnonzero(kind == name) for name in np.unique(kind)}
        self._lasting = np.zeros((len(items), 1))  # a forecast's error that lasts through a replication
        self._shared = np.zeros((len(items), 1))  # the share of its square that all items have in common

        is_resampled = "history" in self._columns_by_kind
        if is_resampled:
            self._resampler = _resampler(network, block_length)
            self._first_period = _place_in_history(network, warmup)
        if network.forecast is not None:
            self._follow(network.forecast, items, warmup, horizon)
        self.periods_are_alike = not (is_resampled or self._correlation.any() or network.forecast)

    def _follow(self, forecast: Forecast, items: np.ndarray, warmup: int, horizon: int) -> None:
        """Give the items of the forecast a mean and a spread for each period."""
        table = forecast.table
        rows = forecast.rows(-warmup, horizon)
        is_sold = np.isin(table.items, items)
        columns = np.searchsorted(items, table.items[is_sold])
        self._mean = self._mean.repeat(horizon, axis=0)
        self._std = self._std.repeat(horizon, axis=0)
        self._mean[:, columns, 0] = (table.values[rows] * forecast.bias)[:, is_sold]
        self._std[:, columns, 0] = forecast.std[rows][:, is_sold]
        if table.common_error is not None:
            self._lasting[columns, 0] = table.common_error[is_sold]
            self._shared[columns, 0] = forecast.model.shared[is_sold] if forecast.model else 0

    def draw(self, rng: np.random.Generator, periods: int, count: int) -> np.ndarray:
        """So many periods of `count` replications."""
        demand = np.empty((periods, len(self._correlation), count))
        error = self._lasting_error(rng, count) if self._lasting.any() else None
        for kind, columns in self._columns_by_kind.items():
            if kind == "history":
                part = self._resampler.draw(rng, periods, count, self._first_period)
            else:
                # Repeated for each replication, as NumPy broadcasts slowly along a short last axis.
                mean = self._mean[:, columns].repeat(count, axis=2)
                std = self._std[:, columns].repeat(count, axis=2)
                if error is not None:
                    mean = mean * error[columns]
                    std = std * np.sqrt(error[columns])
                part = _of_kind(kind, rng, mean, std, self._correlation[columns], (periods, len(columns), count))
            if len(self._columns_by_kind) == 1:
                return part.astype(float, copy=False)
            demand[:, columns] = part
        return demand

    def _lasting_error(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """[item, replication]: a gamma factor with mean 1, correlated between items through a normal rank."""
        of_each = rng.standard_normal((len(self._lasting), count))
        of_all = rng.standard_normal(count)
        rank = special.ndtr(np.sqrt(1 - self._shared) * of_each + np.sqrt(self._shared) * of_all)
        shape = np.maximum(self._lasting, _LEAST_LASTING_ERROR) ** -2
        factor = np.maximum(special.gammaincinv(shape, rank) / shape, 1e-9)
        return np.where(self._lasting > _LEAST_LASTING_ERROR, factor, 1)


def _of_kind(
    kind: str, rng: np.random.Generator, mean: np.ndarray, std: np.ndarray, correlation: np.ndarray, shape: Shape
) -> np.ndarray:
    """Demand from the distribution of this name.

    With a `correlation` r, each period keeps a random part of the last, and only the rest is drawn afresh. The
    distribution stays as it is, and the correlation over k periods is r^k.
    """
    if kind == "normal":
        return _normal(rng, mean, std, correlation, shape)
    if kind == "poisson":
        return _poisson(rng, mean, correlation, shape)
    return _gamma_or_negative_binomial(kind, rng, mean, std, correlation, shape)


def _periods_that_keep_some(correlation: np.ndarray, periods: int) -> range:
    return range(1, periods if correlation.any() else 1)


def _fresh_share(correlation: np.ndarray, periods: int) -> np.ndarray | int:
    """All of the first period, and 1 - r of each later one."""
    if not correlation.any():
        return 1
    return np.where(np.arange(periods)[:, None, None] > 0, 1 - correlation, 1)


def _normal(
    rng: np.random.Generator, mean: np.ndarray, std: np.ndarray, correlation: np.ndarray, shape: Shape
) -> np.ndarray:
    """Cut off at zero."""
    demand = rng.standard_normal(shape)
    for period in _periods_that_keep_some(correlation, len(demand)):
        demand[period] = correlation * demand[period - 1] + np.sqrt(1 - correlation**2) * demand[period]
    demand *= std
    demand += mean
    return np.maximum(0, demand, out=demand)


def _poisson(rng: np.random.Generator, mean: np.ndarray, correlation: np.ndarray, shape: Shape) -> np.ndarray:
    demand = rng.poisson(mean * _fresh_share(correlation, shape[0]), shape)
    for period in _periods_that_keep_some(correlation, len(demand)):
        demand[period] += rng.binomial(demand[period - 1], correlation)
    return demand


def _gamma_or_negative_binomial(
    kind: str, rng: np.random.Generator, mean: np.ndarray, std: np.ndarray, correlation: np.ndarray, shape: Shape
) -> np.ndarray:
    """Both add up by their `size`, so the part that a period keeps has a beta distribution."""
    is_exact = mean * std == 0  # a forecast can have periods with no demand, or with no spread
    safe_mean = np.where(is_exact, 1, mean)
    safe_std = np.where(is_exact, 2, std)
    fresh = _fresh_share(correlation, shape[0])
    if kind == "gamma":
        size = (safe_mean / safe_std) ** 2
        demand = rng.standard_gamma(size * fresh, shape) * (safe_std**2 / safe_mean)
    else:
        variance = np.maximum(safe_std**2, safe_mean * (1 + 1e-9))
        size = safe_mean**2 / (variance - safe_mean)
        demand = rng.negative_binomial(size * fresh, safe_mean / variance, shape)
    for period in _periods_that_keep_some(correlation, len(demand)):
        kept = rng.beta(size[0] * correlation + 1e-12, size[0] * (1 - correlation), shape[1:]) * (correlation > 0)
        before = demand[period - 1]
        demand[period] += kept * before if kind == "gamma" else rng.binomial(before, kept)
    demand[demand <= 1e-15 * mean] = 0  # they would be slow subnormals in float32
    return np.where(is_exact, mean, demand) if is_exact.any() else demand
