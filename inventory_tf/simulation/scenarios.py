"""Random demand and lead times, drawn outside the engines so that all of them see the same."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..engines.model import BLOCK, Draws
from ..network.core import Network
from .demand_draws import DemandDraws
from .shelf import Shelf

_SIGMAS = 6  # a normal lead time is cut off this far above its mean, which bounds the delay line
KEPT_BYTES = 2**29  # scenarios up to this size are drawn once and kept
_CELLS_IN_CACHE = 100_000
_SHELF_BYTES = 2**30
_POOL_USES, _POOL_COLUMNS = 8, 4  # times that each period is used; fewer random columns are drawn afresh
_LEAD_TIME_USES = 64  # where the pool holds nothing else, and each scenario has demand of its own
# A search fits the chance errors of a small pool, so one is as large as can be drawn in a moment.
_POOL_CELLS = 2**18
_POOL_HORIZONS = (16, 128)
_POOL_BYTES = 2**27

# Streams of one seed are independent. `Simulator.sample` and every reported cost use the first.
REPORTING, TRAINING, VALIDATION, CALIBRATION = range(4)
_CYCLES, _NOISE = 1, 2  # name a block's further generators; 0 is taken by the pool
_NOISE_STEPS = 2**23  # the middles of so many are exact in float32


class _Pool(NamedTuple):
    key: tuple[int, ...]
    draws: Draws  # many horizons long
    periods: np.ndarray  # [block, period]: those of `draws` that each block is made of


@dataclass(frozen=True, eq=False)
class OwnPaths:
    """A user's scenarios, in place of drawn ones. The last few are kept for the report; a search sees the others."""

    arrays: dict[str, np.ndarray]  # by the field of `Draws` that each replaces
    held_out: int

    def in_place_of(self, draws: Draws, stream: int, start: int, stop: int) -> Draws:
        """A stream goes round its paths again and again."""
        count = next(iter(self.arrays.values())).shape[-1]
        seen = count - self.held_out
        numbers = np.arange(start, stop)
        chosen = seen + numbers % self.held_out if stream == REPORTING else numbers % seen
        own = {name: paths.take(chosen, -1).astype(getattr(draws, name).dtype) for name, paths in self.arrays.items()}
        return draws._replace(**own)


class Sampler:
    """Draws replications of one network over one horizon."""

    def __init__(self, network: Network, warmup: int, horizon: int, block_length: int) -> None:
        self.warmup = warmup
        self.horizon = horizon
        self.own: OwnPaths | None = None
        self.shelf = Shelf(_SHELF_BYTES)  # for the floor's orders
        self._pool: _Pool | None = None
        self.demand_items = network.demand_items
        self.demand = DemandDraws(network, warmup, horizon, block_length)

        tabled = np.array(sorted(network.lead_time_tables), dtype=int)
        normal = np.setdiff1d(np.flatnonzero(network.lead_time_std > 0), tabled)
        self.random_items = np.concatenate([normal, tabled])
        self._lead_mean = network.lead_time_mean[normal, None].astype(np.float32)
        self._lead_std = network.lead_time_std[normal, None].astype(np.float32)
        self._lead_top = np.minimum(np.ceil(self._lead_mean + _SIGMAS * self._lead_std), limits.LEAD_TIME)
        tables = [network.lead_time_tables[item] for item in tabled]
        width = max((len(values) for values, _ in tables), default=1)
        self._values = np.zeros((width, len(tables), 1), dtype=np.int16)
        self._thresholds = np.ones((width, len(tables), 1), dtype=np.float32)
        for column, (values, odds) in enumerate(tables):
            self._values[:, column, 0] = np.pad(values, (0, width - len(values)), mode="edge")
            self._thresholds[: len(odds) - 1, column, 0] = np.cumsum(odds)[:-1]

        self.shortest_lead = network.lead_time.copy()
        self.longest_lead = network.lead_time.copy()
        self.shortest_lead[normal] = 1
        self.longest_lead[normal] = self._lead_top[:, 0]
        self.shortest_lead[tabled] = self._values.min(axis=0)[:, 0]
        self.longest_lead[tabled] = self._values.max(axis=0)[:, 0]

    @property
    def bytes_per_replication(self) -> int:
        return self.horizon * (8 * len(self.demand_items) + 2 * len(self.random_items))

    def draw(self, seed: int, stream: int, start: int, stop: int) -> Draws:
        """Replications `start` to `stop` of the endless sequence that `seed` and `stream` name."""
        blocks = [self._block(seed, stream, block) for block in range(start // BLOCK, -(-stop // BLOCK))]
        joined = blocks[0]
        if len(blocks) > 1:
            joined = Draws(*map(_joined, zip(*blocks, strict=True)))
        draws = joined.cut(start % BLOCK, start % BLOCK + stop - start)
        return draws if self.own is None else self.own.in_place_of(draws, stream, start, stop)

    def serves(self, other: Sampler) -> bool:
        """Whether an engine built for this sampler can run what `other` draws."""
        return other is self or (
            other.horizon == self.horizon
            and np.array_equal(other.demand_items, self.demand_items)
            and np.array_equal(other.random_items, self.random_items)
            and bool((other.longest_lead[self.random_items] <= self.longest_lead[self.random_items]).all())
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pool": None}

    def _block(self, seed: int, stream: int, block: int) -> Draws:
        """Drawing can cost more than the gradient. Where periods are independent, training scenarios are put
        together from a pool of periods, which is renewed when each has been used often. Calibration takes
        only its lead times from one."""
        pooled = stream == TRAINING or (stream == CALIBRATION and len(self.random_items) >= _POOL_COLUMNS)
        if not pooled or not self._pool_horizons:
            return self._fresh(_generator(seed, stream, block), self.horizon)
        number, row = divmod(block, self._pool_uses * self._pool_horizons)
        pool = self._pool
        key = (seed, stream, number, 0)
        if pool is None or pool.key != key:
            self._pool = pool = self._new_pool(key)
        periods = pool.periods[row]
        if self.demand.periods_are_alike and stream == TRAINING:
            demand = pool.draws.demand.take(periods, axis=0)
        else:
            demand = self.demand.draw(_generator(seed, stream, block), self.horizon, BLOCK)
        return Draws(demand, pool.draws.lead_time.take(periods, axis=0), pool.draws.rolling_forecast)

    @property
    def _pool_uses(self) -> int:
        return _POOL_USES if self.demand.periods_are_alike else _LEAD_TIME_USES

    @cached_property
    def _pool_horizons(self) -> int:
        """0 if a pool is not worth having, or too large."""
        columns = self.demand.periods_are_alike * len(self.demand_items) + len(self.random_items)
        if columns < _POOL_COLUMNS:
            return 0
        fitting = _POOL_BYTES // (BLOCK * self.bytes_per_replication)
        wanted = int(np.clip(_POOL_CELLS // (columns * self.horizon), *_POOL_HORIZONS))
        return min(wanted, fitting) if fitting >= 4 else 0

    def _new_pool(self, key: tuple[int, ...]) -> _Pool:
        rng = _generator(*key)
        length = self._pool_horizons * self.horizon
        demand = self.demand.draw(rng, length, BLOCK) if self.demand.periods_are_alike else np.zeros(0)
        draws = Draws(demand, self._lead_times(rng, length), np.zeros((0, 0, BLOCK)))
        shuffles = [rng.permutation(length).astype(np.int32) for _ in range(self._pool_uses)]
        return _Pool(key, draws, np.reshape(shuffles, (-1, self.horizon)))

    def _fresh(self, rng: np.random.Generator, periods: int) -> Draws:
        return Draws(self.demand.draw(rng, periods, BLOCK), self._lead_times(rng, periods), np.zeros((0, 0, BLOCK)))

    def _lead_times(self, rng: np.random.Generator, periods: int) -> np.ndarray:
        lead = np.empty((periods, len(self.random_items), BLOCK), dtype=np.int16)
        normal = lead[:, : len(self._lead_mean)]
        tabled = lead[:, len(self._lead_mean) :]
        at_a_time = max(1, _CELLS_IN_CACHE // max(1, lead[0].size))
        spans = [slice(first, first + at_a_time) for first in range(0, periods, at_a_time)]
        if normal.size:
            std, mean, top = map(_widen, (self._lead_std, self._lead_mean, self._lead_top))
            for span in spans:
                noise = rng.standard_normal(normal[span].shape, dtype=np.float32)
                noise *= std
                noise += mean
                np.maximum(np.rint(noise, out=noise), 1, out=noise)
                normal[span] = np.minimum(noise, top, out=noise)
        if tabled.size:
            rises = np.diff(self._values, axis=0)
            steps = [
                (_widen(threshold), _widen(rise)) for threshold, rise in zip(self._thresholds, rises, strict=False)
            ]
            for span in spans:
                uniform = rng.random(tabled[span].shape, dtype=np.float32)
                drawn = np.zeros(uniform.shape, np.int16) + self._values[0]
                for threshold, rise in steps:
                    drawn += (uniform >= threshold) * rise
                tabled[span] = drawn
        return lead


def _joined(blocks: tuple[np.ndarray, ...]) -> np.ndarray:
    """Along the replications. NumPy copies short rows slowly, so each row of a block goes as one element."""
    if not blocks[0].size:
        return np.concatenate(blocks, axis=-1)
    joined = np.empty((*blocks[0].shape[:-1], len(blocks) * BLOCK), blocks[0].dtype)
    row = np.dtype((np.void, BLOCK * joined.itemsize))
    for number, block in enumerate(blocks):
        if block.flags.c_contiguous:
            joined.view(row)[..., number] = block.view(row)[..., 0]
        else:
            joined[..., number * BLOCK : (number + 1) * BLOCK] = block
    return joined


def _generator(seed: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view


def _widen(column: np.ndarray) -> np.ndarray:
    """Repeat a column for each replication of a block: NumPy broadcasts slowly along a short last axis."""
    return np.repeat(column, BLOCK, axis=1)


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
    _own: dict[str, np.ndarray] = field(default_factory=dict, repr=False)  # a user's, in place of parts of `Draws`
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
        start = self._first + start
        stop = self._first + stop
        blocks = []
        for block in range(start // BLOCK, -(-stop // BLOCK)):
            rng = _generator(self.seed, self._stream, block, _CYCLES)
            eighths = rng.permuted(np.tile(np.arange(BLOCK), (count, 1)), axis=1)
            blocks.append((eighths + rng.random((count, BLOCK))) / BLOCK)
        return np.hstack(blocks)[:, start % BLOCK :][:, : stop - start]

    def _noise(self, count: int, size: int, start: int, stop: int) -> np.ndarray:
        """[period, count, item, replication] uniform numbers. They leave demand and lead times as they are."""
        start = self._first + start
        stop = self._first + stop
        shape = self._sampler.horizon, size, BLOCK
        blocks = [
            [
                _generator(self.seed, self._stream, block, _NOISE, k).integers(_NOISE_STEPS, size=shape)
                for k in range(count)
            ]
            for block in range(start // BLOCK, -(-stop // BLOCK))
        ]
        steps = np.concatenate(blocks, axis=-1)[..., start % BLOCK :][..., : stop - start].swapaxes(0, 1)
        return (steps.astype(np.float32) + 0.5) / _NOISE_STEPS

    def _draw(self, start: int, stop: int) -> Draws:
        kept = self._store(start, stop, self._sampler.bytes_per_replication)
        draws = kept.get("draws")
        if draws is None:
            draws = self._sampler.draw(self.seed, self._stream, self._first + start, self._first + stop)
            if self._path is not None:
                draws = draws._replace(demand=self._path[0], rolling_forecast=self._path[1])
            chosen = slice(self._first + start, self._first + stop)
            own = {name: values[..., chosen] for name, values in self._own.items()}
            draws = draws._replace(**{name: values.astype(getattr(draws, name).dtype) for name, values in own.items()})
            if self._factor is not None:
                draws = draws._replace(demand=draws.demand * self._factor[:, None].astype(draws.demand.dtype))
            kept["draws"] = draws
        return draws

    def _shelf(self, start: int, stop: int) -> tuple[Shelf, tuple[int, ...]]:
        """Where the orders of these replications are kept, and their name there. Equal draws share them."""
        name = self.seed, self._stream, self._first + start, self._first + stop
        if self._path is None and self._factor is None and not self._own:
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
        place = (self._first + start) % BLOCK
        if self._path is not None or self._own or place + stop - start > BLOCK:
            return self._part(start, stop - start), slice(0, stop - start)
        return self._part(start - place, BLOCK), slice(place, place + stop - start)
