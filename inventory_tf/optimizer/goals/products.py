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
from ...simulation.sampler import CALIBRATION
from ...simulation.scenarios import Scenarios
from ...simulation.simulator import backend_of
from ..search import schedule
from ..search.driver import Search
from ..search.effort import default_effort, fresh_share
from ..search.problem import Problem
from ..search.roots import Roots
from ..search.support import widened
from . import rare_orders

_LEAST = 0.02  # of a ratio's denominator, added to both sides so that its logarithm is finite
_SMALL_SAMPLE = 64  # scenarios
# In spreads of demand: the first guess of the slope of `_wanting`, its range, and the width of a difference.
_FIRST_SLOPE = -1.5
_SLOPES = -10, -0.1
_WIDTH = 0.2


class Score(NamedTuple):
    """The lower, the better."""

    out_of_reach: int  # targets missed by items that can hold no more
    cost: float  # without the stockouts of items that have a target


class Seen(NamedTuple):
    """By item, as means of a scenario."""

    cost: float  # as in `Score`
    on_hand: np.ndarray  # units times periods
    short: np.ndarray  # likewise
    missed: np.ndarray  # share of the demand due
    error: np.ndarray  # its standard error
    curves: LevelCurves | None = None


class Products:
    """Solves on samples that grow, up to one that so many `steps` would have drawn.

    The one that `is_last` gets as many scenarios as the report, however few the steps: the report would see it miss.
    Only a time limit goes before that. Its methods take problems on the same simulator as this one.
    """

    def __init__(self, search: Search, problem: Problem, steps: float, is_last: bool = False) -> None:
        network = problem.network
        self._search = search
        self._network = network
        self._samples = _growing_samples(search, problem, steps, is_last)
        self._largest = self._samples[-1].replications
        self.are_products = (network.demand_mean > 0) & (np.diff(network.bom.indptr) == 0)
        orders_stay = ~backend_of(problem.simulator).model.follows_levels & (not problem.simulator.rules)
        self._has_curve = self.are_products & orders_stay
        self._slope: np.ndarray | None = None  # of `_wanting`, as last seen

    def sooner(self, problem: Problem, scenarios: Scenarios) -> Products:
        """With the same aims, but ending on the first of these scenarios if that saves much time."""
        if problem.simulator.on_floor or not problem.has_targets or 2 * scenarios.replications > self._largest:
            return self
        other = copy.copy(self)
        other._samples = [self._samples[0], first_of(scenarios)]
        return other

    def solve(self, problem: Problem, levels: np.ndarray, priced: bool, near: bool = False) -> np.ndarray:
        """Products without a target are left as they are, unless `priced`. Levels are `near` if from `roughly`."""
        last = len(self._samples) - (1 if problem.has_targets else 2)  # a cost is flat near its least
        stages = [last] if near else sorted({0, last})
        if (self._moved(problem, priced) & ~self._has_curve).any():
            stages = list(range(last + 1))
        solved = levels
        for stage in stages:
            solved = self._on_sample(problem, levels, solved, priced, stage)[0]

        space = problem.space
        if not space.whole.any():
            return solved
        return space.clip(np.where(np.isnan(problem.targets), space.rounded(solved), space.rounded_up(solved)))

    def mend(self, problem: Problem, levels: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        """As `solve`, but an item keeps its `earlier` level if that still seems to just meet its target."""
        allowed = 1 - problem.targets
        levels = np.where(self.are_products & ~np.isnan(allowed), earlier, levels)
        seen = self.see(problem, levels, self._samples[-1])
        doubt = schedule.STILL_FINE * seen.error
        has_too_much = self.are_products & (seen.missed < (1 - schedule.MOST_MARGIN) * allowed - doubt)
        has_too_little = seen.missed > allowed + doubt
        stays = ~has_too_much & ~has_too_little
        if stays.all():
            return levels
        space = problem.space
        held = replace(space, low=np.where(stays, levels, space.low), high=np.where(stays, levels, space.high))
        return self.solve(problem.within(held), levels, priced=False)

    def roughly(self, problem: Problem, levels: np.ndarray) -> tuple[Score, np.ndarray]:
        """On the smallest sample, to compare levels of the parts."""
        solved, seen = self._on_sample(problem, levels, levels, True, 0, schedule.ROUGHLY)
        seen = seen or self.see(problem, solved, self._samples[0])
        is_stuck = (solved >= problem.space.high) & (seen.missed > 1 - problem.targets + 2 * seen.error)
        return Score(int(is_stuck.sum()), seen.cost), solved

    def see(self, problem: Problem, levels: np.ndarray, scenarios: Scenarios, scale: np.ndarray | None = None) -> Seen:
        """With a `scale` for each item with demand, also the curves around these levels."""
        network = self._network
        self._search.check_clock()
        batch = self._search.samples.run(problem, Job("simulate", levels, rows=1, bin_scale=scale), scenarios)
        total = dict(zip(RECORDED, batch.totals / len(batch.cost), strict=True))
        short = total["backlog"] + total["lost"]
        fill_rate, error = np.full((2, len(levels)), np.nan)
        fill_rate[network.demand_items], error[network.demand_items] = fill_rates(batch.service)
        cost = batch.cost.mean() + (_true_prices(problem) - network.stockout_cost) @ short
        curves = None if scale is None else LevelCurves(batch.shortages, scale)
        return Seen(float(cost), total["on_hand"], short, 1 - fill_rate, np.nan_to_num(error), curves)

    def _moved(self, problem: Problem, priced: bool) -> np.ndarray:
        """The items whose level is solved for."""
        return (~np.isnan(problem.targets) & (self._network.demand_mean > 0)) | (self.are_products & priced)

    def _on_sample(
        self, problem: Problem, given: np.ndarray, start: np.ndarray, priced: bool, stage: int, rough: float = 0
    ) -> tuple[np.ndarray, Seen | None]:
        """The levels on one sample, and how they do there if the curves tell that."""
        moved = self._moved(problem, priced)
        if not moved.any():
            return start, None
        space = problem.space
        by_curve = moved & self._has_curve
        by_secant = moved & ~self._has_curve
        has_target = ~np.isnan(problem.targets)
        scenarios = self._samples[stage]

        spread = np.maximum(widened(problem, problem.in_full(given) > 0).spread, space.spread)
        low = np.where(moved & self.are_products, space.low, given)
        high = np.where(moved, space.high, given)
        roots = Roots(start, _FIRST_SLOPE / spread if self._slope is None else self._slope, low, high)
        scale = schedule.BIN_SCALE * np.maximum(spread, self._order_size)
        bin_scale = scale[self._network.demand_items] if by_curve.any() else None
        width = (by_secant & ~has_target) * np.maximum(_WIDTH * spread, space.whole)

        levels = start
        for _ in range(schedule.SAMPLES[stage].trials):
            ran = np.maximum(0, levels - width / 2)
            seen = self.see(problem, ran, scenarios, bin_scale)
            on_curve = np.clip(ran + self._best_shift(problem, seen, scenarios), low, high)
            shift = np.where(by_curve, on_curve - ran, 0)
            wanting = self._wanting(problem, seen, ran, width, scenarios) * by_secant
            can_move = by_secant & np.where(wanting > 0, roots.x < high, roots.x > low)
            roots.step(wanting)
            levels = np.where(by_curve, ran + shift, roots.x)

            noise = schedule.ONE_STEP_AWAY * seen.error / np.maximum(seen.missed, 1 - problem.targets)
            close = np.fmax(np.where(has_target, *schedule.CLOSE_ENOUGH), noise * (stage > 0))
            off = (wanting / np.maximum(close, rough))[can_move]
            are_mostly_close = (abs(off) > 1).sum() <= schedule.STRAGGLERS * by_secant.sum()
            is_one_far_too_low = stage > 0 and (off > schedule.FAR_OFF).any()
            are_bins_coarse = (abs(shift) > schedule.FINE_BINS * scale).any()
            if are_mostly_close and not is_one_far_too_low and not are_bins_coarse:
                break
        self._slope = roots.slope.clip(_SLOPES[0] / spread, _SLOPES[1] / spread)
        return np.where(by_curve, levels, roots.answer), None if by_secant.any() else self._shifted(
            problem, seen, shift
        )

    @property
    def _order_size(self) -> np.ndarray:
        """Of a typical customer's order, in units: the variance of demand over its mean."""
        mean = self._network.demand_mean
        return np.divide(self._network.demand_std**2, mean, out=np.zeros(len(mean)), where=mean > 0)

    def _aim(self, problem: Problem, seen: Seen, scenarios: Scenarios) -> np.ndarray:
        """The share of its demand that each item is to miss. The margin is for the sample that has the last word.

        With a target of 97% and a standard error of 0.2 points, it is 2.8%.
        """
        allowed = 1 - problem.targets
        error = seen.error * np.sqrt(scenarios.replications / self._largest)
        return allowed - np.minimum(schedule.MARGIN * error, schedule.MOST_MARGIN * allowed)

    def _best_shift(self, problem: Problem, seen: Seen, scenarios: Scenarios) -> np.ndarray:
        """By item, in units, from the levels that were seen."""
        network = self._network
        sold = network.demand_items
        shift = np.zeros(len(network))
        if seen.curves is None:
            return shift
        allowed = 1 - problem.targets[sold]
        cheapest = seen.curves.cheapest_shift(network.holding_cost[sold], _true_prices(problem)[sold])
        meeting = seen.curves.shift_to_miss(np.nan_to_num(self._aim(problem, seen, scenarios)[sold]))
        meeting = meeting * ~np.isnan(seen.missed[sold])  # demand that the sample never saw tells nothing of the level

        rare = np.flatnonzero((rare_orders.has_formula(network) & self._has_curve)[sold] & ~np.isnan(allowed))
        is_drawn = backend_of(problem.simulator).sampler.given is None
        if len(rare) and scenarios is self._samples[-1] and is_drawn:
            aim = (1 - schedule.RARE_MARGIN) * allowed[rare]
            meeting[rare] = rare_orders.shift_to_miss(network, seen.curves, rare, aim)
        shift[sold] = np.where(np.isnan(allowed), cheapest, meeting)
        return shift

    def _shifted(self, problem: Problem, seen: Seen, shift: np.ndarray) -> Seen:
        """Its cost and demand missed, with the products' levels moved so far."""
        curves = seen.curves
        assert curves is not None
        sold = self._network.demand_items
        holding = self._network.holding_cost[sold, None] * curves.on_hand
        cost = holding + _true_prices(problem)[sold, None] * curves.backlog
        change_a_period = (curves.at(cost, shift[sold]) - curves.at(cost, np.zeros(len(sold)))).sum()
        missed = seen.missed.copy()
        missed[sold] = np.where(shift[sold] == 0, missed[sold], curves.at(curves.missed, shift[sold]))
        return seen._replace(cost=seen.cost + problem.simulator.periods * float(change_a_period), missed=missed)

    def _wanting(
        self, problem: Problem, seen: Seen, levels: np.ndarray, width: np.ndarray, scenarios: Scenarios
    ) -> np.ndarray:
        """Above 0 where an item wants more stock. It is the logarithm of a ratio, which falls nearly in a line.

        That is the demand missed over what may be; or, without a target, what `width` more units save over their cost.
        """
        for_more = seen.missed
        against = self._aim(problem, seen, scenarios)
        least = _LEAST * (1 - problem.targets)
        if width.any():
            prices = _true_prices(problem)
            holding = self._network.holding_cost
            more = self.see(problem, levels + width, scenarios)
            for_more = np.where(width > 0, prices * (seen.short - more.short), for_more)
            against = np.where(width > 0, holding * (more.on_hand - seen.on_hand), against)
            always_held = np.where(holding > 0, holding, 1e-3 * prices) * width * problem.simulator.periods
            least = np.where(width > 0, _LEAST * always_held, least)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(np.log((for_more.clip(0) + least) / (against.clip(0) + least)), posinf=0, neginf=0)


def _true_prices(problem: Problem) -> np.ndarray:
    """Without those that only stand for a target."""
    return np.where(np.isnan(problem.targets), problem.prices, 0)


def _growing_samples(search: Search, problem: Problem, steps: float, is_last: bool) -> list[Scenarios]:
    samples = search.samples
    simulator = problem.simulator
    if simulator.on_floor:  # each new scenario would have to be netted
        return [samples.few, samples.common, samples.common]
    wanted = samples.replications * steps * schedule.SAMPLE_A_STEP * fresh_share(simulator)
    if is_last and math.isinf(search.deadline) and problem.has_targets:
        wanted = max(wanted, default_effort(simulator).evaluation)
    largest = np.clip(wanted, min(_SMALL_SAMPLE, samples.validation), schedule.LARGEST_SAMPLE)
    smallest = min(largest, _SMALL_SAMPLE, samples.validation // 2)
    sizes = [max(largest * sample.share, smallest) for sample in schedule.SAMPLES]
    backend = backend_of(simulator)
    by_size = {size: backend.scenarios(BLOCK * math.ceil(size / BLOCK), samples.seed, CALIBRATION) for size in sizes}
    return [by_size[size] for size in sizes]
