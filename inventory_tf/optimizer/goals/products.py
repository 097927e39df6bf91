"""Each product's own level, given those of its parts: where it just meets its target, or else where it costs least.

A product's level bears on no other item, so one simulation tries a new level for all of them at once. An item that
is both sold and used is a part: it is raised to its target, and never lowered.
"""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engines.model import BLOCK, RECORDED
from ...network.columns import ROUNDING
from ...simulation.policies import Job
from ...simulation.results import fill_rates
from ...simulation.scenarios import CALIBRATION, Scenarios
from ..search import schedule
from ..search.loop import Search
from ..search.roots import Roots
from ..search.space import Space
from ..search.support import widened

_LEAST = 0.02  # of a ratio's denominator, added to both sides so that its logarithm is finite


class Score(NamedTuple):
    """The lower, the better."""

    out_of_reach: int  # targets missed by items that can hold no more
    cost: float  # without the stockouts of items that have a target


class Seen(NamedTuple):
    """By item, as means of a replication."""

    cost: float  # as in `Score`
    on_hand: np.ndarray
    short: np.ndarray
    missed: np.ndarray  # share of the demand due
    error: np.ndarray  # its standard error


class Products:
    """`replications` is the size of the largest sample."""

    def __init__(self, search: Search, replications: float) -> None:
        self._search, self._network = search, search.simulator.network
        most = np.clip(replications, min(64, search.validation), schedule.LARGEST_SAMPLE)
        sizes = [max(most * share, min(most, 64, search.validation // 2)) for share, _ in schedule.SAMPLES]
        samples = {
            size: search.backend.scenarios(BLOCK * int(np.ceil(size / BLOCK)), search.seed, CALIBRATION)
            for size in sizes
        }
        self._samples = [samples[size] for size in sizes]
        self._largest = self._samples[-1].replications
        self.are_products = (self._network.demand_mean > 0) & (np.diff(self._network.bom.indptr) == 0)
        self._slope: np.ndarray | None = None  # of `_want`, as last seen

    @staticmethod
    def for_steps(search: Search, steps: float) -> Products:
        return Products(search, search.replications * steps * schedule.SAMPLE_A_STEP)

    def sooner(self, scenarios: Scenarios) -> Products:
        """With the same aims, but ending on these scenarios if that saves much time."""
        if np.isnan(self._search.targets).all() or 2 * scenarios.replications > self._largest:
            return self
        other = copy.copy(self)
        other._samples = [self._samples[0], scenarios]
        return other

    def solve(self, space: Space, levels: np.ndarray, priced: bool) -> np.ndarray:
        """Products without a target are left as they are, unless `priced`."""
        solved, has_targets = levels, not np.isnan(self._search.targets).all()
        for stage in range(len(self._samples) - (not has_targets)):  # a cost is flat near its least
            solved = self._solve(space, levels, solved, priced, stage)
        return self._whole(space, solved)

    def mend(self, space: Space, levels: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        """As `solve`, but an item keeps its `earlier` level if that still seems to just meet its target."""
        allowed, (above, below) = 1 - self._search.targets, schedule.STILL_FINE
        levels = np.where(self.are_products & ~np.isnan(allowed), earlier, levels)
        seen = self.see(levels, self._samples[-1])
        too_much = self.are_products & (seen.missed < (1 - schedule.MOST_MARGIN) * allowed - below * seen.error)
        fine = ~too_much & ~(seen.missed > allowed + above * seen.error)
        held = replace(space, low=np.where(fine, levels, space.low), high=np.where(fine, levels, space.high))
        return levels if fine.all() else self.solve(held, levels, priced=False)

    def roughly(self, space: Space, levels: np.ndarray) -> tuple[Score, np.ndarray]:
        """On the smallest sample, to compare levels of the parts."""
        solved = self._solve(space, levels, levels, True, 0, schedule.ROUGHLY)
        seen = self.see(solved, self._samples[0])
        stuck = (solved >= space.high) & (seen.missed > 1 - self._search.targets + 2 * seen.error)
        return Score(int(stuck.sum()), seen.cost), solved

    def see(self, levels: np.ndarray, scenarios: Scenarios) -> Seen:
        search, network = self._search, self._network
        search.check_clock()
        batch = search.run(Job("simulate", levels, rows=1), scenarios)
        total = dict(zip(RECORDED, batch.totals / len(batch.cost), strict=True))
        short, service = total["backlog"] + total["lost"], np.full((2, len(levels)), np.nan)
        service[:, network.demand_items] = fill_rates(batch.service)
        cost = batch.cost.mean() + (self._prices - network.stockout_cost) @ short
        return Seen(float(cost), total["on_hand"], short, 1 - service[0], np.nan_to_num(service[1]))

    @property
    def _prices(self) -> np.ndarray:
        search = self._search
        prices = self._network.stockout_cost if search.stockout_cost is None else search.stockout_cost
        return np.where(np.isnan(search.targets), prices, 0)

    def _solve(
        self, space: Space, given: np.ndarray, start: np.ndarray, priced: bool, stage: int, rough: float = 0
    ) -> np.ndarray:
        targeted = ~np.isnan(self._search.targets) & (self._network.demand_mean > 0)
        by_price = self.are_products & ~targeted & priced
        if not (moved := targeted | by_price).any():
            return start
        spread = np.maximum(widened(self._search, space, self._search.in_full(given) > 0).spread, space.spread)
        low, high = np.where(moved & self.are_products, space.low, given), np.where(moved, space.high, given)
        roots = Roots(start, -1.5 / spread if self._slope is None else self._slope, low, high)
        for _ in range(schedule.SAMPLES[stage][1]):
            want, noise = self._want(roots.x, by_price * np.maximum(0.2 * spread, space.integer), self._samples[stage])
            free = moved & np.where(want > 0, roots.x < high, roots.x > low)
            close = np.fmax(np.where(targeted, *schedule.CLOSE_ENOUGH), schedule.ONE_STEP_AWAY * noise * (stage > 0))
            roots.step(want * moved)
            off = (want / np.maximum(close, rough))[free]
            too_low = stage > 0 and (off > schedule.FAR_OFF).any()
            if (abs(off) > 1).sum() <= schedule.STRAGGLERS * moved.sum() and not too_low:
                break
        self._slope = roots.slope.clip(-10 / spread, -0.1 / spread)
        return roots.answer

    def _want(self, levels: np.ndarray, width: np.ndarray, scenarios: Scenarios) -> tuple[np.ndarray, np.ndarray]:
        """Above 0 where an item wants more stock; and for targets, its standard error. It is the log of a ratio, which
        falls nearly in a line: of demand missed to what may be; or of what `width` more units save to their cost."""
        lower = np.maximum(0, levels - width / 2)
        seen, allowed = self.see(lower, scenarios), 1 - self._search.targets
        # The margin is for the sample that has the last word.
        error = seen.error * np.sqrt(scenarios.replications / self._largest)
        good, bad = seen.missed, allowed - np.minimum(schedule.MARGIN * error, schedule.MOST_MARGIN * allowed)
        least = _LEAST * allowed
        if width.any():
            more, holding = self.see(lower + width, scenarios), self._network.holding_cost
            good = np.where(width > 0, self._prices * (seen.short - more.short), good)
            bad = np.where(width > 0, holding * (more.on_hand - seen.on_hand), bad)
            scale = np.where(holding > 0, holding, 1e-3 * self._prices) * width * self._search.simulator.periods
            least = np.where(width > 0, _LEAST * scale, least)
        with np.errstate(divide="ignore", invalid="ignore"):
            want = np.log((good.clip(0) + least) / (bad.clip(0) + least))
        return np.nan_to_num(want, posinf=0, neginf=0), seen.error / np.maximum(seen.missed, allowed)

    def _whole(self, space: Space, levels: np.ndarray) -> np.ndarray:
        if not space.integer:
            return levels
        return space.clip(np.where(np.isnan(self._search.targets), np.round(levels), np.ceil(levels - ROUNDING)))
