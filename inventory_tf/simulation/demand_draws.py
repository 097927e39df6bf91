"""Draws outside demand as [period, item with demand, replication]."""

import numpy as np
from scipy import special

from ..demand.resampling import Resampler, block_length
from ..network.core import Network
from ..periods import WEEK, weekly_cycle


def default_block_length(network: Network) -> int:
    if not network.demand_history.size:
        return 1
    lead = network.cumulative_cover[network.demand_distribution == "history"]
    return block_length(network.demand_history, int(lead.max()), _cycle(network))


def _cycle(network: Network) -> int:
    return weekly_cycle(network.periods_per_year) if len(network.demand_history) >= 4 * WEEK else 1


def _resampler(network: Network, block_length: int) -> Resampler:
    sources = network.demand_sources
    history = network.demand_history
    named, kept = (np.full(len(network), ""), {}) if sources is None else (sources.kind, sources.resamplers)
    key = (block_length, _cycle(network))
    if kept.get(key, (None,))[0] is not history:
        kept[key] = history, Resampler(history, named[network.demand_distribution == "history"] != "history", *key)
    return kept[key][1]


def _place_in_history(network: Network, warmup: int) -> int | None:
    """The periods from the start of the history to that of a scenario, where the calendar makes weekdays matter."""
    calendar = network.calendar
    history = network.history
    if calendar is None or history is None or not network.has_calendar or history.unit != calendar.unit:
        return None
    return calendar.now - warmup - history.first


class DemandDraws:
    def __init__(self, network: Network, warmup: int, horizon: int, block_length: int) -> None:
        items = network.demand_items
        self._mean = network.demand_mean[None, items, None]
        self._std = network.demand_std[None, items, None]
        self._memory = network.demand_autocorrelation[items, None]
        kind = network.demand_distribution[items]
        kind = np.where((kind == "gamma") & (self._std.ravel() == 0), "normal", kind)
        self._kinds = {name: np.flatnonzero(kind == name) for name in np.unique(kind)}
        # A forecast's error that lasts through a replication, and the share of its square that all items share.
        self._lasting, self._shared = np.zeros((2, len(items), 1))
        if "history" in self._kinds:
            self._resampler = _resampler(network, block_length)
            self._first_period = _place_in_history(network, warmup)
        forecast = network.forecast
        if forecast is not None:
            rows = forecast.rows(-warmup, horizon)
            sold = np.isin(forecast.table.items, items)
            columns = np.searchsorted(items, forecast.table.items[sold])
            self._mean, self._std = (values.repeat(horizon, axis=0) for values in (self._mean, self._std))
            self._mean[:, columns, 0] = (forecast.table.values[rows] * forecast.bias)[:, sold]
            self._std[:, columns, 0] = forecast.std[rows][:, sold]
            if forecast.table.common_error is not None:
                self._lasting[columns, 0] = forecast.table.common_error[sold]
                self._shared[columns, 0] = forecast.model.shared[sold] if forecast.model else 0
        self.periods_are_alike = not ("history" in self._kinds or self._memory.any() or forecast)

    def draw(self, rng: np.random.Generator, periods: int, count: int) -> np.ndarray:
        demand = np.empty((periods, len(self._memory), count))
        error = self._lasting_error(rng, count) if self._lasting.any() else None
        for kind, columns in self._kinds.items():
            if kind == "history":
                part = self._resampler.draw(rng, periods, count, self._first_period)
            else:
                # Repeated for each replication, as NumPy broadcasts slowly along a short last axis.
                mean, std = (values[:, columns].repeat(count, axis=2) for values in (self._mean, self._std))
                if error is not None:
                    mean = mean * error[columns]
                    std = std * np.sqrt(error[columns])
                part = _of_kind(kind, rng, mean, std, self._memory[columns], (periods, len(columns), count))
            if len(self._kinds) == 1:
                return part.astype(float, copy=False)
            demand[:, columns] = part
        return demand

    def _lasting_error(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """[item, replication]: a gamma factor with mean 1."""
        own = rng.standard_normal((len(self._lasting), count))
        shared = rng.standard_normal(count)
        rank = special.ndtr(np.sqrt(1 - self._shared) * own + np.sqrt(self._shared) * shared)
        shape = np.maximum(self._lasting, 1e-3) ** -2
        return np.where(self._lasting > 1e-3, np.maximum(special.gammaincinv(shape, rank) / shape, 1e-9), 1)


def _of_kind(
    kind: str, rng: np.random.Generator, mean: np.ndarray, std: np.ndarray, memory: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """With `memory` r, each period keeps a random part of the last: the distribution stays, and the correlation
    over k periods is r^k."""
    later = range(1, shape[0]) if memory.any() else ()
    fresh = np.where(np.arange(shape[0])[:, None, None] > 0, 1 - memory, 1) if later else 1
    if kind == "normal":
        noise = rng.standard_normal(shape)
        for t in later:
            noise[t] = memory * noise[t - 1] + np.sqrt(1 - memory**2) * noise[t]
        noise *= std
        noise += mean
        return np.maximum(0, noise, out=noise)
    if kind == "poisson":
        demand = rng.poisson(mean * fresh, shape)
        for t in later:
            demand[t] += rng.binomial(demand[t - 1], memory)
        return demand
    # A forecast can have periods with no demand, or with no spread.
    exact = mean * std == 0
    safe_mean = np.where(exact, 1, mean)
    safe_std = np.where(exact, 2, std)
    if kind == "gamma":
        size = (safe_mean / safe_std) ** 2
        demand = rng.standard_gamma(size * fresh, shape) * (safe_std**2 / safe_mean)
    else:
        variance = np.maximum(safe_std**2, safe_mean * (1 + 1e-9))
        size = safe_mean**2 / (variance - safe_mean)
        demand = rng.negative_binomial(size * fresh, safe_mean / variance, shape)
    for t in later:
        kept = rng.beta(size[0] * memory + 1e-12, size[0] * (1 - memory), shape[1:]) * (memory > 0)
        demand[t] += kept * demand[t - 1] if kind == "gamma" else rng.binomial(demand[t - 1], kept)
    demand[demand <= 1e-15 * mean] = 0  # they would be slow subnormals in float32
    return np.where(exact, mean, demand) if exact.any() else demand
