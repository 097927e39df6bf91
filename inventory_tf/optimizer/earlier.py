"""Renewing a plan: a short search from the earlier one, which changes only the levels that it pays to change."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import InputError, counted
from ..network.core import Network
from ..network.plan import Plan
from ..network.textbook import mean_requirement
from ..notices import Notice, Topic
from ..options.commands import Settings
from ..simulation.policies import Job
from .baselines.simple_rules import SimpleRules
from .goals import mrp, targets
from .goals.products import Products
from .goals.rounding import in_steps, whole_units
from .phases import meeting_targets, run_auto
from .search import schedule
from .search.driver import Search
from .search.effort import default_effort
from .search.outcome import Found, Stop
from .search.problem import Problem
from .search.support import textbook_levels
from .search.updates import SearchState


@dataclass(frozen=True, eq=False)
class Earlier:
    """By item of today's network; NaN for a new one."""

    levels: np.ndarray  # what the plan's records in an ERP system amount to today
    moved: np.ndarray  # its safety stocks on top of today's lead-time demand
    gap: np.ndarray
    is_netted: bool
    gone: int  # items of the plan that the network no longer has

    @staticmethod
    def of(plan: Plan, network: Network) -> Earlier:
        def by_item(column: pd.Series | None) -> np.ndarray:
            return np.full(len(network), np.nan) if column is None else column.reindex(network.items).to_numpy(float)

        levels = by_item(plan.levels)
        if np.isnan(levels).all():
            raise InputError("The plan of --from has none of the network's items. Name a plan for this network.")
        Plan.on(network, np.nan_to_num(levels), None).levels_in(network)  # refuses bad ones

        requirement_then = by_item(plan.policy.lead_time_demand)
        moved = np.maximum(0, levels - requirement_then + mean_requirement(network))
        moved = np.where((levels > 0) & ~np.isnan(requirement_then), moved, levels)
        gap = np.where(plan.policy.has_other_lots(network), np.nan, by_item(plan.gaps))
        is_netted = bool(plan.policy.mrp)
        gone = len(plan.levels.index.difference(network.items))
        return Earlier(moved if is_netted else levels, moved, gap, is_netted, gone)

    @property
    def is_new(self) -> np.ndarray:
        return np.isnan(self.levels)


def run_from(
    earlier: Earlier, search: Search, problem: Problem, settings: Settings, steps: int, rules: SimpleRules
) -> Found:
    """Falls back on the whole search where the earlier plan is far off."""
    network = problem.network
    new = counted(int(earlier.is_new.sum()), "item")
    texts = [f"Started from the earlier plan; {new} new, {earlier.gone:,} gone."]
    found = _adjusted(earlier, search, problem, settings) if earlier.is_netted == search.home.mrp else None
    if found is None:
        start = np.where(earlier.is_new, network.textbook_levels(), earlier.moved)
        found = run_auto(search, problem, settings, steps, rules, {"the earlier plan": start})
        texts.append("That plan is far from what is asked now, or its order rule differs, so the whole search was run.")

    has_changed = ~np.isclose(found.levels, earlier.levels, rtol=1e-9, atol=1e-9)
    texts.append(f"{has_changed.sum():,} of {len(network):,} levels have changed: see change_from_plan.")
    return replace(
        found.telling(*(Notice(text, Topic.SEARCH) for text in texts)),
        stages={**found.stages, "earlier plan": np.where(earlier.is_new, found.levels, earlier.levels)},
        change=has_changed * (found.levels - np.nan_to_num(earlier.levels)),
    )


def _as_earlier(earlier: Earlier, search: Search, problem: Problem) -> Problem:
    """With the earlier plan's lots, and its items made to order."""
    network = problem.network
    problem = search.on_model(problem, mrp=True, exact=False)
    if network.lots is not None and problem.cycles is not None:
        is_kept = network.gap_is_open & ~np.isnan(earlier.gap)
        problem = replace(problem, cycles=network.lots.cycles(np.where(is_kept, earlier.gap, problem.cycles.gap)))
    problem = problem.under_its_lots()
    return mrp.netted(problem, earlier.levels == 0) if search.home.mrp else problem


def _adjusted(earlier: Earlier, search: Search, problem: Problem, settings: Settings) -> Found | None:
    """None if the whole search is needed."""
    problem = _as_earlier(earlier, search, problem)
    space = problem.space
    is_new = earlier.is_new
    textbook = textbook_levels(problem)
    as_it_was = space.clip(space.rounded_up(np.where(is_new, textbook, problem.as_searched(earlier.levels))))
    moved = space.clip(np.where(is_new, textbook, problem.as_searched(earlier.moved)))
    is_stale = is_new | (abs(moved - as_it_was) > schedule.SLIGHT_MOVE * space.spread)
    start = np.where(is_stale, moved, as_it_was)
    search.fall_back_on(problem, start)
    if space.max_locations < len(start):
        if not space.allows(start + space.essential * is_new):
            return None
        problem = problem.within(space.only_at((start > 0) | (space.essential & is_new)))
    if settings.budget is not None or not space.allows(start):
        return None

    share = schedule.FROM_STEPS_ON_FLOOR if search.home.on_floor else schedule.FROM_STEPS
    steps = search.affordable(problem, settings.steps or round(share * default_effort(search.home).steps), start)
    problem = targets.priced_as_at(search, problem, start)
    slope = _slope_at(search, problem, start)
    problem, trial = targets.reprice(search, problem, start, steps, schedule.FROM)
    start_cost, trial_cost = search.compare(problem, [start, trial])
    is_near = trial_cost >= (1 - schedule.NEAR) * start_cost
    if not is_near:
        problem, trial = targets.reprice(search, problem, trial, schedule.FROM_LONGER * steps)
        start_cost, trial_cost, afresh = search.compare(problem, [start, trial, problem.space.clip(textbook)])
        if afresh < trial_cost:
            return None

    levels = start
    highest_cost = (1 + schedule.FROM_NOTHING) * trial_cost
    if start_cost > highest_cost:
        promise = np.where(is_stale, np.inf, (start - trial) * slope)
        levels = _fewest_changes(search, problem, start, trial, promise, highest_cost)
    if search.home.on_floor:
        levels = np.where(is_stale | (levels != start), in_steps(problem, levels), levels)
        problem = search.on_model(problem, mrp=True, exact=True)
    elif space.whole.any():
        levels = whole_units(search, problem, levels, max(2, steps // 10))
    if problem.has_targets:
        products = Products(search, problem, schedule.FROM_SAMPLE * steps)
        unmended = levels
        levels = meeting_targets(
            search, lambda: products.mend(problem, unmended, np.where(is_stale, unmended, as_it_was))
        )
    search.fall_back_on(problem, levels)
    return Found(problem, problem.in_full(levels), Stop.ADJUSTED, is_adjusted=bool(is_near))


def _slope_at(search: Search, problem: Problem, levels: np.ndarray) -> np.ndarray:
    def measure() -> SearchState:
        job = Job("gradient", levels, problem.stockout_cost)
        return {"slope": search.samples.run(problem, job, search.samples.common).gradient}

    return search.remember("slope", measure)["slope"]


def _fewest_changes(
    search: Search, problem: Problem, start: np.ndarray, trial: np.ndarray, promise: np.ndarray, highest_cost: float
) -> np.ndarray:
    """The `trial` for as few items as keep to the cost, those of most `promise` first. They are found by halving."""
    by_promise = np.argsort(-promise, kind="stable")
    best = trial
    at_least = int(np.isinf(promise).sum())
    at_most = int((promise > 0).sum())
    for _ in range(schedule.FROM_TRIALS):
        count = (at_least + at_most) // 2
        changed = by_promise[:count]
        levels = start.copy()
        levels[changed] = trial[changed]
        if search.compare(problem, [levels])[0] <= highest_cost:
            best = levels
            at_most = count
        else:
            at_least = min(count + 1, at_most)
    return best
