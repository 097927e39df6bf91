"""The endless sequences of replications that a seed names.

They are drawn in blocks of eight, each from a generator of its own. So replication k is the same in any batch.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..engines.model import BLOCK, Draws
from ..network.core import Network
from .demand_draws import DemandDraws
from .lead_time_draws import LeadTimeDraws
from .shelf import Shelf

# Streams of one seed are independent. `Simulator.sample` and every reported cost use the first.
REPORTING, TRAINING, VALIDATION, CALIBRATION = range(4)

_SHELF_BYTES = 2**30
_POOL_USES = 8  # times that each period of a pool is used
_LEAD_TIME_USES = 64  # the same where the pool holds nothing else, and each scenario has its demand drawn afresh
_POOL_COLUMNS = 4  # with fewer random items, all is drawn afresh
# A search fits the chance errors of a small pool, so one is as large as can be drawn in a moment.
_POOL_CELLS = 2**18
_POOL_HORIZONS = (16, 128)  # its least and its most length
_POOL_BYTES = 2**27
_SMALLEST_POOL = 4  # horizons, if memory allows no more


class _Pool(NamedTuple):
    key: tuple[int, ...]
    draws: Draws  # many horizons long
    periods: np.ndarray  # [block, period]: those of `draws` that each block is made of


@dataclass(frozen=True, eq=False)
class GivenPaths:
    """A user's scenarios, in place of drawn ones. The last few are kept for the report; a search sees the others."""

    arrays: dict[str, np.ndarray]  # by the field of `Draws` that each replaces
    held_out: int

    def in_place_of(self, draws: Draws, stream: int, start: int, stop: int) -> Draws:
        """The `draws` with these paths in them. A stream goes round its paths again and again."""
        count = next(iter(self.arrays.values())).shape[-1]
        seen = count - self.held_out
        numbers = np.arange(start, stop)
        chosen = seen + numbers % self.held_out if stream == REPORTING else numbers % seen
        return with_arrays(draws, {name: paths.take(chosen, -1) for name, paths in self.arrays.items()})


def with_arrays(draws: Draws, arrays: dict[str, np.ndarray]) -> Draws:
    """The `draws` with some of their fields replaced, each in the type that it had."""
    return draws._replace(**{name: values.astype(getattr(draws, name).dtype) for name, values in arrays.items()})


class Sampler:
    """Draws replications of one network over one horizon."""

    def __init__(self, network: Network, warmup: int, horizon: int, block_length: int) -> None:
        self.warmup = warmup
        self.horizon = horizon
        self.given: GivenPaths | None = None
        self.shelf = Shelf(_SHELF_BYTES)  # for the floor's orders
        self._pool: _Pool | None = None
        self.demand_items = network.demand_items
        self.demand = DemandDraws(network, warmup, horizon, block_length)
        self._lead_times = LeadTimeDraws(network)
        self.random_items = self._lead_times.items
        self.shortest_lead = self._lead_times.shortest
        self.longest_lead = self._lead_times.longest

    @property
    def bytes_per_replication(self) -> int:
        """Demand takes eight bytes a period, and a lead time two."""
        return self.horizon * (8 * len(self.demand_items) + 2 * len(self.random_items))

    def draw(self, seed: int, stream: int, start: int, stop: int) -> Draws:
        """Replications `start` to `stop` of the endless sequence that `seed` and `stream` name."""
        blocks = [self._block(seed, stream, block) for block in blocks_of(start, stop)]
        joined = blocks[0] if len(blocks) == 1 else Draws(*map(_joined, zip(*blocks, strict=True)))
        skipped = start % BLOCK
        draws = joined.cut(skipped, skipped + stop - start)
        return draws if self.given is None else self.given.in_place_of(draws, stream, start, stop)

    def serves(self, other: Sampler) -> bool:
        """Whether an engine built for this sampler can run what `other` draws."""
        return other is self or (
            other.horizon == self.horizon
            and np.array_equal(other.demand_items, self.demand_items)
            and np.array_equal(other.random_items, self.random_items)
            and bool((other.longest_lead[self.random_items] <= self.longest_lead[self.random_items]).all())
        )

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_pool": None}  # a worker draws it again

    def _block(self, seed: int, stream: int, block: int) -> Draws:
        """One block of replications.

        Drawing can cost more than the gradient. So where periods are independent, training scenarios are put together
        from a pool of periods, which is renewed when each has been used often. Calibration takes only its lead times
        from one.
        """
        is_pooled = stream == TRAINING or (stream == CALIBRATION and len(self.random_items) >= _POOL_COLUMNS)
        if not is_pooled or not self._pool_horizons:
            rng = generator(seed, stream, block)
            demand = self.demand.draw(rng, self.horizon, BLOCK)
            return Draws(demand, self._lead_times.draw(rng, self.horizon), np.zeros((0, 0, BLOCK)))

        pool_number, row = divmod(block, self._pool_uses * self._pool_horizons)
        key = (seed, stream, pool_number, 0)
        pool = self._pool  # read once, as another thread may replace it
        if pool is None or pool.key != key:
            pool = self._new_pool(key)
            self._pool = pool
        periods = pool.periods[row]
        if self.demand.periods_are_alike and stream == TRAINING:
            demand = pool.draws.demand.take(periods, axis=0)
        else:
            demand = self.demand.draw(generator(seed, stream, block), self.horizon, BLOCK)
        return Draws(demand, pool.draws.lead_time.take(periods, axis=0), pool.draws.rolling_forecast)

    @property
    def _pool_uses(self) -> int:
        return _POOL_USES if self.demand.periods_are_alike else _LEAD_TIME_USES

    @cached_property
    def _pool_horizons(self) -> int:
        """The length of a pool; 0 if one is not worth having, or too large."""
        columns = len(self.random_items)
        if self.demand.periods_are_alike:
            columns += len(self.demand_items)
        if columns < _POOL_COLUMNS:
            return 0
        fitting = _POOL_BYTES // (BLOCK * self.bytes_per_replication)
        wanted = int(np.clip(_POOL_CELLS // (columns * self.horizon), *_POOL_HORIZONS))
        return min(wanted, fitting) if fitting >= _SMALLEST_POOL else 0

    def _new_pool(self, key: tuple[int, ...]) -> _Pool:
        rng = generator(*key)
        length = self._pool_horizons * self.horizon
        demand = self.demand.draw(rng, length, BLOCK) if self.demand.periods_are_alike else np.zeros(0)
        draws = Draws(demand, self._lead_times.draw(rng, length), np.zeros((0, 0, BLOCK)))
        shuffles = [rng.permutation(length).astype(np.int32) for _ in range(self._pool_uses)]
        return _Pool(key, draws, np.reshape(shuffles, (-1, self.horizon)))


def blocks_of(start: int, stop: int) -> range:
    """The blocks in which these replications are drawn.

    >>> blocks_of(7, 17)
    range(0, 3)
    """
    return range(start // BLOCK, -(-stop // BLOCK))


def generator(seed: int, *key: int) -> np.random.Generator:
    """Those of different keys are independent."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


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
