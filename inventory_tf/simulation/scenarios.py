"""Random demand and lead times, drawn outside the engines so that all of them see the same."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..engines.model import BLOCK, Draws
from .sampler import REPORTING, Sampler, blocks_of, generator, with_arrays
from .shelf import Shelf

KEPT_BYTES = 2**29  # scenarios up to this size are drawn once and kept
# These name a block's further generators; 0 is taken by the pool.
_CYCLES = 1
_NOISE = 2
_NOISE_STEPS = 2**23  # the middles of so many are exact in float32


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Replications of demand and lead times, from a simulator's `sample`, `scenarios` or `replay`.

    They are drawn when needed, so that a worker can draw its own share from the seed.
    """

    replications: int
    seed: int
    _sampler: Sampler = field(repr=False)
    _stream: int = REPORTING
    _first: int = 0
    _path: tuple[np.ndarray, np.ndarray] | None = field(default=None, repr=False)  # replayed demand and its forecast
    _factor: np.ndarray | None = field(default=None, repr=False)  # on the demand of each item that has some
    _given: dict[str, np.ndarray] = field(default_factory=dict, repr=False)  # a user's, in place of parts of `Draws`
    _kept: dict[tuple[int, int], dict[str, Any]] = field(default_factory=dict, repr=False)

    @property
    def demand(self) -> np.ndarray:
        """[period, item of `demand_items`, replication], warm-up included."""
        return _read_only(self._draw(0, self.replications).demand)

    @property
    def lead_time(self) -> np.ndarray:
        """[period, item of `random_items`, replication], warm-up included."""
        return _read_only(self._draw(0, self.replications).lead_time)

    @property
    def demand_items(self) -> np.ndarray:
        """Positions in `network.items` of the items that have outside demand."""
        return self._sampler.demand_items

    @property
    def random_items(self) -> np.ndarray:
        """Positions in `network.items` of the items whose lead time is random."""
        return self._sampler.random_items

    def _points_in_cycle(self, count: int, start: int, stop: int) -> np.ndarray | None:
        """[count, replication] uniform numbers; None for a replay, which opens at the levels.

        Each row of a block has one number in each eighth, so that few replications show a whole cycle.
        """
        if self._path is not None:
            return None
        blocks = []
        for block in blocks_of(self._first + start, self._first + stop):
            rng = generator(self.seed, self._stream, block, _CYCLES)
            eighths = rng.permuted(np.tile(np.arange(BLOCK), (count, 1)), axis=1)
            blocks.append((eighths + rng.random((count, BLOCK))) / BLOCK)
        return np.hstack(blocks)[:, self._within_blocks(start, stop)]

    def _noise(self, count: int, size: int, start: int, stop: int) -> np.ndarray:
        """[period, count, item, replication] uniform numbers. They leave demand and lead times as they are."""
        shape = self._sampler.horizon, size, BLOCK
        blocks = []
        for block in blocks_of(self._first + start, self._first + stop):
            generators = [generator(self.seed, self._stream, block, _NOISE, number) for number in range(count)]
            blocks.append([rng.integers(_NOISE_STEPS, size=shape) for rng in generators])
        steps = np.concatenate(blocks, axis=-1)[..., self._within_blocks(start, stop)].swapaxes(0, 1)
        return (steps.astype(np.float32) + 0.5) / _NOISE_STEPS

    def _within_blocks(self, start: int, stop: int) -> slice:
        """Where these replications stand among those of the blocks that they are drawn in."""
        skipped = (self._first + start) % BLOCK
        return slice(skipped, skipped + stop - start)

    def _draw(self, start: int, stop: int) -> Draws:
        """These replications, with whatever was given in place of what is drawn."""
        kept = self._store(start, stop, self._sampler.bytes_per_replication)
        if "draws" in kept:
            return kept["draws"]
        chosen = slice(self._first + start, self._first + stop)
        draws = self._sampler.draw(self.seed, self._stream, chosen.start, chosen.stop)
        if self._path is not None:
            demand, rolling_forecast = self._path
            draws = draws._replace(demand=demand, rolling_forecast=rolling_forecast)
        draws = with_arrays(draws, {name: values[..., chosen] for name, values in self._given.items()})
        if self._factor is not None:
            draws = draws._replace(demand=draws.demand * self._factor[:, None].astype(draws.demand.dtype))
        kept["draws"] = draws
        return draws

    def _shelf(self, start: int, stop: int) -> tuple[Shelf, tuple[int, ...]]:
        """Where the orders of these replications are kept, and their name there. Equal draws share them."""
        name = self.seed, self._stream, self._first + start, self._first + stop
        if self._path is None and self._factor is None and not self._given:
            return self._sampler.shelf, name
        return Shelf(0), name

    def _store(self, start: int, stop: int, bytes_per_replication: int) -> dict[str, Any]:
        """For what is worked out from these replications. It is kept for those that fit, if half of all do."""
        fits = bytes_per_replication * max(stop, self.replications / 2) <= KEPT_BYTES
        return self._kept.setdefault((self._first + start, self._first + stop), {}) if fits else {}

    def _part(self, first: int, count: int) -> Scenarios:
        """So many of these replications. They share what is kept for the whole."""
        return replace(self, _first=self._first + first, replications=count)

    def _in_its_block(self, start: int, stop: int) -> tuple[Scenarios, slice]:
        """The whole block that these replications are drawn in, and their place there.

        Netting takes as long for one scenario as for a block, so the floor nets blocks and works off any part of them.
        """
        place = self._within_blocks(start, stop)
        if self._path is not None or self._given or place.stop > BLOCK:
            return self._part(start, stop - start), slice(0, stop - start)
        return self._part(start - place.start, BLOCK), place


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
