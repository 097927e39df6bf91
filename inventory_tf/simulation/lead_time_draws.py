"""Draws lead times, in whole periods, as [period in which the order starts, random item, replication]."""

import numpy as np

from .. import limits
from ..engines.model import BLOCK
from ..network.core import Network

_SIGMAS = 6  # a normal lead time is cut off this far above its mean, which bounds the delay line
_CELLS_IN_CACHE = 100_000  # that are drawn at a time


class LeadTimeDraws:
    """`items` are those whose lead time is random: first the normal ones, and then those with a table of odds.

    `shortest` and `longest` are by item of the network.
    """

    def __init__(self, network: Network) -> None:
        tabled = np.array(sorted(network.lead_time_tables), dtype=int)
        normal = np.setdiff1d(np.flatnonzero(network.lead_time_std > 0), tabled)
        self.items = np.concatenate([normal, tabled])
        self._mean = network.lead_time_mean[normal, None].astype(np.float32)
        self._std = network.lead_time_std[normal, None].astype(np.float32)
        self._cutoff = np.minimum(np.ceil(self._mean + _SIGMAS * self._std), limits.LEAD_TIME)

        # Both are [entry of the table, item, 1]. A uniform number above a threshold takes the next value.
        tables = [network.lead_time_tables[item] for item in tabled]
        width = max((len(values) for values, _ in tables), default=1)
        self._values = np.zeros((width, len(tables), 1), dtype=np.int16)
        self._thresholds = np.ones((width, len(tables), 1), dtype=np.float32)
        for column, (values, odds) in enumerate(tables):
            self._values[:, column, 0] = np.pad(values, (0, width - len(values)), mode="edge")
            self._thresholds[: len(odds) - 1, column, 0] = np.cumsum(odds)[:-1]

        self.shortest = network.lead_time.copy()
        self.shortest[normal] = 1
        self.shortest[tabled] = self._values.min(axis=0)[:, 0]
        self.longest = network.lead_time.copy()
        self.longest[normal] = self._cutoff[:, 0]
        self.longest[tabled] = self._values.max(axis=0)[:, 0]

    def draw(self, rng: np.random.Generator, periods: int) -> np.ndarray:
        """For one block of replications."""
        lead_times = np.empty((periods, len(self.items), BLOCK), dtype=np.int16)
        at_a_time = max(1, _CELLS_IN_CACHE // max(1, lead_times[0].size))
        parts = [lead_times[first : first + at_a_time] for first in range(0, periods, at_a_time)]
        normal = len(self._mean)
        if normal:
            self._fill_normal(rng, [part[:, :normal] for part in parts])
        if normal < len(self.items):
            self._fill_from_tables(rng, [part[:, normal:] for part in parts])
        return lead_times

    def _fill_normal(self, rng: np.random.Generator, parts: list[np.ndarray]) -> None:
        """Rounded, and from 1 to the cutoff."""
        mean = _widen(self._mean)
        std = _widen(self._std)
        cutoff = _widen(self._cutoff)
        for part in parts:
            drawn = rng.standard_normal(part.shape, dtype=np.float32)
            drawn *= std
            drawn += mean
            np.rint(drawn, out=drawn)
            np.maximum(drawn, 1, out=drawn)
            part[:] = np.minimum(drawn, cutoff, out=drawn)

    def _fill_from_tables(self, rng: np.random.Generator, parts: list[np.ndarray]) -> None:
        thresholds = _widen(self._thresholds[:-1])
        rises = _widen(np.diff(self._values, axis=0))
        for part in parts:
            uniform = rng.random(part.shape, dtype=np.float32)
            drawn = np.zeros(part.shape, np.int16) + self._values[0]
            for threshold, rise in zip(thresholds, rises, strict=True):
                drawn += (uniform >= threshold) * rise
            part[:] = drawn


def _widen(values: np.ndarray) -> np.ndarray:
    """Repeated for each replication of a block: NumPy broadcasts slowly along a short last axis."""
    return np.repeat(values, BLOCK, axis=-1)
