"""Draws outside demand as [period, item with demand, replication]."""

from __future__ import annotations

import numpy as np

from ..network.core import Network
from .following import can_follow, over_history, smooth

_LEAD_TIMES_A_BLOCK = 6  # so that few lead times straddle two blocks
_WEEK = 7


def default_block_length(network: Network) -> int:
    resampled = network.demand_distribution == "history"
    lead = (network.cumulative_lead_time + network.review_period - 1)[resampled].max(initial=1)
    return int(min(max(1, len(network.demand_history)), _LEAD_TIMES_A_BLOCK * max(2, lead)))


class DemandDraws:
    def __init__(self, network: Network, warmup: int, horizon: int, block_length: int) -> None:
        items = network.demand_items
        self._mean, self._std = network.demand_mean[None, items, None], network.demand_std[None, items, None]
        self._memory = network.demand_autocorrelation[items, None]
        kind = network.demand_distribution[items]
        kind = np.where((kind == "gamma") & (self._std.ravel() == 0), "normal", kind)
        self._kinds = {name: np.flatnonzero(kind == name) for name in np.unique(kind)}
        self._history, self._block_length = network.demand_history, block_length
        self._daily = network.periods_per_year == 365 and len(self._history) >= 4 * _WEEK
        self._smoothing = network.smoothing
        self._running = over_history(self._history, network.smoothing) if network.smoothing else None
        if (forecast := network.forecast) is not None:
            rows, sold = forecast.rows(-warmup, horizon), np.isin(forecast.table.items, items)
            columns = np.searchsorted(items, forecast.table.items[sold])
            self._mean, self._std = (values.repeat(horizon, axis=0) for values in (self._mean, self._std))
            self._mean[:, columns, 0] = forecast.table.values[rows][:, sold]
            self._std[:, columns, 0] = forecast.std[rows][:, sold]
        in_blocks = "history" in self._kinds and block_length > 1
        self.periods_are_alike = not (in_blocks or self._memory.any() or forecast or network.smoothing)

    def draw(self, rng: np.random.Generator, periods: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The demand, and the running forecast of the resampled items if levels follow it."""
        demand, running = np.empty((periods, len(self._memory), count)), np.zeros((0, 0, count))
        for kind, columns in self._kinds.items():
            if kind == "history":
                past = self._past_periods(rng, periods, count)
                part = self._history[past].transpose(0, 2, 1)
                if self._running is not None:  # as it stood then, so that its errors are the real ones
                    running = self._running[np.vstack([past[:1], past + 1])].transpose(0, 2, 1)
            else:
                # Repeated for each replication, as NumPy broadcasts slowly along a short last axis.
                mean, std = (values[:, columns].repeat(count, axis=2) for values in (self._mean, self._std))
                part = _of_kind(kind, rng, mean, std, self._memory[columns], (periods, len(columns), count))
            if len(self._kinds) == 1:
                return part.astype(float, copy=False), running
            demand[:, columns] = part
        return demand, running

    def running_forecast(self, path: np.ndarray, from_the_start: bool) -> np.ndarray:
        """For replayed demand, which is the history `from_the_start`, or else comes after it."""
        if self._running is None or self._smoothing is None:
            return np.zeros((0, 0, 1))
        first = self._running[0 if from_the_start else -1, :, None]
        return smooth(
            path[:, self._kinds["history"]],
            self._smoothing * can_follow(self._history, self._smoothing)[:, None],
            first,
        )

    def _past_periods(self, rng: np.random.Generator, periods: int, count: int) -> np.ndarray:
        """[period, replication]: blocks of consecutive periods, which wrap round and keep the day of the week."""
        known, length = len(self._history), self._block_length
        if length == 1:
            return rng.integers(known, size=(periods, count))
        cycle = _WEEK if self._daily else 1
        weeks = -(-known // cycle)
        time = np.arange(periods)[:, None] + rng.integers(length * cycle, size=count)
        block, blocks = (time // length, np.arange(count)), (int(time.max()) // length + 1, count)
        past = (time + cycle * rng.integers(weeks, size=blocks)[block]) % (weeks * cycle)
        # The days that the last week lacks come from another.
        return past - (past >= known) * cycle * rng.integers(1, max(2, weeks), size=blocks)[block]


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
    safe_mean, safe_std = np.where(exact, 1, mean), np.where(exact, 2, std)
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
