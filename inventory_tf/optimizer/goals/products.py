"""Each product's own level, given those of its parts: where it just meets its target, or else where it costs least.

One run gives most products' service at every level (see `level_curves.py`). The others get secant steps, all at once:
those that lose sales, open with stock or follow a forecast, and items that are both sold and used. The last are
parts: they are raised to their target, and never lowered.
"""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.comparisons import first_of
from ...engines.model import BLOCK, RECORDED
from ...simulation.level_curves import LevelCurves
from ...simulation.policies import Job
from ...simulation.results import fill_rates
from ...simulation.scenarios import CALIBRATION, Scenarios
from ..search import schedule
from ..search.driver import Search
from ..search.effort import default_effort, fresh_share
from ..search.roots import Roots
from ..search.space import Space
from ..search.support import widened
from . import rare_orders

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
    curves: LevelCurves | None = None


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
        if search.simulator.on_floor:  # each new scenario would have to be netted
            self._samples = [search.few, search.common, search.common]
        self._largest = self._samples[-1].replications
        self.are_products = (self._network.demand_mean > 0) & (np.diff(self._network.bom.indptr) == 0)
        is_plain = ~search.backend.model.follows_levels & (not search.simulator.rules)
        self._by_curve = self.are_products & is_plain
        self._slope: np.ndarray | None = None  # of `_want`, as last seen

    @staticmethod
    def for_steps(search: Search, steps: float, is_last: bool = False) -> Products:
        """The last word on targets gets as many scenarios as the report, however few the steps: the report would
        see it miss. Only a time limit goes before that."""
        replications = search.replications * steps * schedule.SAMPLE_A_STEP * fresh_share(search.simulator)
        if is_last and math.isinf(search.deadline) and not np.isnan(search.targets).all():
            replications = max(replications, default_effort(search.simulator).evaluation)
        return Products(search, replications)

    def sooner(self, scenarios: Scenarios) -> Products:
        """With the same aims, but ending on the first of these scenarios if that saves much time."""
        if (
            self._search.simulator.on_floor
            or np.isnan(self._search.targets).all()
            or 2 * scenarios.replications > self._largest
        ):
            return self
        other = copy.copy(self)
        other._samples = [self._samples[0], first_of(scenarios)]
        return other

    def solve(self, space: Space, levels: np.ndarray, priced: bool, near: bool = False) -> np.ndarray:
        """Products without a target are left as they are, unless `priced`. Levels are `near` if from `roughly`."""
        solved, has_targets = levels, not np.isnan(self._search.targets).all()
        last = len(self._samples) - 1 - (not has_targets)  # a cost is flat near its least
        by_curves = [last] if near else sorted({0, last})
        for stage in range(last + 1) if (self._moved(priced) & ~self._by_curve).any() else by_curves:
            solved = self._solve(space, levels, solved, priced, stage)[0]
        return self._whole(space, solved)

    def mend(self, space: Space, levels: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        """As `solve`, but an item keeps its `earlier` level if that still seems to just meet its target."""
        allowed = 1 - self._search.targets
        levels = np.where(self.are_products & ~np.isnan(allowed), earlier, levels)
        seen = self.see(levels, self._samples[-1])
        too_much = self.are_products & (
            seen.missed < (1 - schedule.MOST_MARGIN) * allowed - schedule.STILL_FINE * seen.error
        )
        fine = ~too_much & ~(seen.missed > allowed + schedule.STILL_FINE * seen.error)
        held = replace(space, low=np.where(fine, levels, space.low), high=np.where(fine, levels, space.high))
        return levels if fine.all() else self.solve(held, levels, priced=False)

    def roughly(self, space: Space, levels: np.ndarray) -> tuple[Score, np.ndarray]:
        """On the smallest sample, to compare levels of the parts."""
        solved, seen = self._solve(space, levels, levels, True, 0, schedule.ROUGHLY)
        seen = seen or self.see(solved, self._samples[0])
        stuck = (solved >= space.high) & (seen.missed > 1 - self._search.targets + 2 * seen.error)
        return Score(int(stuck.sum()), seen.cost), solved

    def see(self, levels: np.ndarray, scenarios: Scenarios, scale: np.ndarray | None = None) -> Seen:
        """With a `scale` for each item with demand, also the curves around these levels."""
        search, network = self._search, self._network
        search.check_clock()
        batch = search.run(Job("simulate", levels, rows=1, bin_scale=scale), scenarios)
        total = dict(zip(RECORDED, batch.totals / len(batch.cost), strict=True))
        short, service = total["backlog"] + total["lost"], np.full((2, len(levels)), np.nan)
        service[:, network.demand_items] = fill_rates(batch.service)
        cost = batch.cost.mean() + (self._prices - network.stockout_cost) @ short
        curves = None if scale is None else LevelCurves(batch.shortages, scale)
        return Seen(float(cost), total["on_hand"], short, 1 - service[0], np.nan_to_num(service[1]), curves)

    @property
    def _prices(self) -> np.ndarray:
        search = self._search
        return np.where(np.isnan(search.targets), search.prices, 0)

    def _moved(self, priced: bool) -> np.ndarray:
        return (~np.isnan(self._search.targets) & (self._network.demand_mean > 0)) | (self.are_products & priced)

    def _solve(
        self, space: Space, given: np.ndarray, start: np.ndarray, priced: bool, stage: int, rough: float = 0
    ) -> tuple[np.ndarray, Seen | None]:
        """The levels on one sample, and how they do there if the curves tell that."""
        if not (moved := self._moved(priced)).any():
            return start, None
        by_curve, by_secant, targeted = moved & self._by_curve, moved & ~self._by_curve, ~np.isnan(self._search.targets)
        spread = np.maximum(widened(self._search, space, self._search.in_full(given) > 0).spread, space.spread)
        low, high = np.where(moved & self.are_products, space.low, given), np.where(moved, space.high, given)
        roots = Roots(start, -1.5 / spread if self._slope is None else self._slope, low, high)
        scenarios, sold, levels = self._samples[stage], self._network.demand_items, start
        scale = schedule.BIN_SCALE * np.maximum(spread, self._order_size)
        width = (by_secant & ~targeted) * np.maximum(0.2 * spread, space.whole)
        for _ in range(schedule.SAMPLES[stage][1]):
            ran = np.maximum(0, levels - width / 2)
            seen = self.see(ran, scenarios, scale[sold] if by_curve.any() else None)
            shift = np.where(by_curve, np.clip(ran + self._best_shift(seen, scenarios), low, high) - ran, 0)
            want = self._want(seen, ran, width, scenarios) * by_secant
            free = by_secant & np.where(want > 0, roots.x < high, roots.x > low)
            noise = schedule.ONE_STEP_AWAY * seen.error / np.maximum(seen.missed, 1 - self._search.targets)
            close = np.fmax(np.where(targeted, *schedule.CLOSE_ENOUGH), noise * (stage > 0))
            roots.step(want)
            levels = np.where(by_curve, ran + shift, roots.x)
            off = (want / np.maximum(close, rough))[free]
            too_low = stage > 0 and (off > schedule.FAR_OFF).any()
            is_coarse = (abs(shift) > schedule.FINE_BINS * scale).any()
            if (abs(off) > 1).sum() <= schedule.STRAGGLERS * by_secant.sum() and not too_low and not is_coarse:
                break
        self._slope = roots.slope.clip(-10 / spread, -0.1 / spread)
        return np.where(by_curve, levels, roots.answer), None if by_secant.any() else self._shifted(seen, shift)

    @property
    def _order_size(self) -> np.ndarray:
        mean = self._network.demand_mean
        return np.divide(self._network.demand_std**2, mean, out=np.zeros(len(mean)), where=mean > 0)

    def _aim(self, seen: Seen, scenarios: Scenarios) -> np.ndarray:
        """The share of its demand that each item is to miss. The margin is for the sample that has the last word."""
        allowed = 1 - self._search.targets
        error = seen.error * np.sqrt(scenarios.replications / self._largest)
        return allowed - np.minimum(schedule.MARGIN * error, schedule.MOST_MARGIN * allowed)

    def _best_shift(self, seen: Seen, scenarios: Scenarios) -> np.ndarray:
        network, sold, shift = self._network, self._network.demand_items, np.zeros(len(self._network))
        if seen.curves is None:
            return shift
        aim, allowed = self._aim(seen, scenarios)[sold], 1 - self._search.targets[sold]
        cheapest = seen.curves.cheapest_shift(network.holding_cost[sold], self._prices[sold])
        # Demand that the sample never saw tells nothing of the level.
        meeting = seen.curves.shift_to_miss(np.nan_to_num(aim)) * ~np.isnan(seen.missed[sold])
        rare = np.flatnonzero((rare_orders.has_formula(network) & self._by_curve)[sold] & ~np.isnan(allowed))
        if len(rare) and scenarios is self._samples[-1] and self._search.backend.sampler.own is None:
            meeting[rare] = rare_orders.shift_to_miss(
                network, seen.curves, rare, (1 - schedule.RARE_MARGIN) * allowed[rare]
            )
        shift[sold] = np.where(np.isnan(allowed), cheapest, meeting)
        return shift

    def _shifted(self, seen: Seen, shift: np.ndarray) -> Seen:
        """Its cost and demand missed, with the products' levels moved so far."""
        curves, sold, missed = seen.curves, self._network.demand_items, seen.missed.copy()
        assert curves is not None
        cost = self._network.holding_cost[sold, None] * curves.on_hand + self._prices[sold, None] * curves.backlog
        change = (curves.at(cost, shift[sold]) - curves.at(cost, 0 * shift[sold])).sum()
        missed[sold] = np.where(shift[sold] == 0, missed[sold], curves.at(curves.missed, shift[sold]))
        return seen._replace(cost=seen.cost + self._search.simulator.periods * float(change), missed=missed)

    def _want(self, seen: Seen, levels: np.ndarray, width: np.ndarray, scenarios: Scenarios) -> np.ndarray:
        """Above 0 where an item wants more stock. It is the log of a ratio, which falls nearly in a line: of demand
        missed to what may be; or of what `width` more units save to their cost."""
        good, bad, least = seen.missed, self._aim(seen, scenarios), _LEAST * (1 - self._search.targets)
        if width.any():
            more, holding = self.see(levels + width, scenarios), self._network.holding_cost
            good = np.where(width > 0, self._prices * (seen.short - more.short), good)
            bad = np.where(width > 0, holding * (more.on_hand - seen.on_hand), bad)
            scale = np.where(holding > 0, holding, 1e-3 * self._prices) * width * self._search.simulator.periods
            least = np.where(width > 0, _LEAST * scale, least)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(np.log((good.clip(0) + least) / (bad.clip(0) + least)), posinf=0, neginf=0)

    def _whole(self, space: Space, levels: np.ndarray) -> np.ndarray:
        if not space.whole.any():
            return levels
        return space.clip(np.where(np.isnan(self._search.targets), space.rounded(levels), space.rounded_up(levels)))
