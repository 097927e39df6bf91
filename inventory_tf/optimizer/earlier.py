"""`--from PLAN`: a short search from an earlier plan, which changes only the levels that it pays to change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, counted
from ..network.core import Network
from ..network.plan import Plan
from ..network.textbook import SAFETY_FACTOR, usual_requirement
from ..options.commands import Settings
from ..simulation.policies import Job
from .baselines.simple_rules import SimpleRules
from .goals import mrp
from .goals.products import Products
from .goals.rounding import in_steps, whole_units
from .goals.targets import Targets
from .phases import run_auto, solved
from .search import schedule
from .search.driver import Found, Search, Stop
from .search.effort import default_effort
from .search.space import Space
from .search.support import by_formula


@dataclass(frozen=True, eq=False)
class Earlier:
    """By item of today's network; NaN for a new one."""

    levels: np.ndarray  # what the plan's records in an ERP system amount to today
    moved: np.ndarray  # its safety stocks on top of today's lead-time demand
    gap: np.ndarray
    netted: bool
    unknown: int  # items of the plan that have gone

    @staticmethod
    def of(plan: Plan, network: Network) -> Earlier:
        levels = plan.levels.reindex(network.items).to_numpy(float)
        if np.isnan(levels).all():
            raise InputError("The plan of --from has none of the network's items. Name a plan for this network.")
        Plan.on(network, np.nan_to_num(levels), None).levels_in(network)  # refuses bad ones
        then, gap = (
            np.full(len(network), np.nan) if column is None else column.reindex(network.items).to_numpy(float)
            for column in (plan.policy.lead_time_demand, plan.gaps)
        )
        netted = bool(plan.policy.mrp)
        moved = np.maximum(0, levels - then + usual_requirement(network))
        moved = np.where((levels > 0) & ~np.isnan(then), moved, levels)
        gap = np.where(plan.policy.has_other_lots(network), np.nan, gap)
        gone = plan.levels.index.difference(network.items)
        return Earlier(moved if netted else levels, moved, gap, netted, len(gone))


def run_from(
    earlier: Earlier, search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules
) -> Found:
    """Falls back on the whole search where the earlier plan is far off."""
    network, new = search.home.network, np.isnan(earlier.levels)
    notices = [f"Started from the earlier plan; {counted(int(new.sum()), 'item')} new, {earlier.unknown:,} gone."]
    before = search.cycles
    found = _adjust(earlier, search, space, settings, steps) if earlier.netted == search.home.mrp else None
    if found is None:
        search.cycles, search.origin, search.stockout_cost, search.best = before, None, None, None
        start = np.where(new, network.textbook_levels(), earlier.moved)
        found = run_auto(search, space, settings, steps, rules, {"the earlier plan": start})
        notices.append(
            "That plan is far from what is asked now, or its order rule differs, so the whole search was run."
        )
    changed = ~np.isclose(found.levels, earlier.levels, rtol=1e-9, atol=1e-9)
    found.notices += [*notices, f"{changed.sum():,} of {len(network):,} levels have changed: see change_from_plan."]
    found.stages["earlier plan"] = np.where(new, found.levels, earlier.levels)
    found.change = changed * (found.levels - np.nan_to_num(earlier.levels))
    return found


def _adjust(earlier: Earlier, search: Search, space: Space, settings: Settings, steps: int) -> Found | None:
    network, new = search.home.network, np.isnan(earlier.levels)
    search.move_to(mrp=True, exact=False)
    if network.lots is not None and search.cycles is not None:
        given = network.gap_is_open & ~np.isnan(earlier.gap)
        search.cycles = network.lots.cycles(np.where(given, earlier.gap, search.cycles.gap))
    space = space.under(network, search.cycles)
    if search.home.mrp:
        search.origin, space = mrp.netted(network, space, earlier.levels == 0)
    textbook = by_formula(search, network.cover_time, SAFETY_FACTOR, network.lead_time_std)
    was, moved = (np.where(new, textbook, search.as_searched(x)) for x in (earlier.levels, earlier.moved))
    was, moved = space.clip(space.rounded_up(was)), space.clip(moved)
    stale = new | (abs(moved - was) > schedule.SLIGHT_MOVE * space.spread)
    search.best = start = np.where(stale, moved, was)
    if space.max_locations < len(network):
        if not space.allows(start + space.essential * new):
            return None
        space = space.only_at((start > 0) | (space.essential & new))
    if settings.budget is not None or not space.allows(start):
        return None

    share = schedule.FROM_STEPS_ON_FLOOR if search.home.on_floor else schedule.FROM_STEPS
    steps = search.planned = search.affordable(
        settings.steps or round(share * default_effort(search.home).steps), start
    )
    targets = Targets(search)
    targets.price_as_at(start)
    job = Job("gradient", start, search.stockout_cost)
    slope = search.remember("slope", lambda: {"slope": search.run(job, search.common).gradient})["slope"]
    trial = targets.reprice(space, start, steps, schedule.FROM)
    costs = list(search.compare([start, trial]))
    if not (is_near := costs[1] >= (1 - schedule.NEAR) * costs[0]):
        trial = targets.reprice(space, trial, schedule.FROM_LONGER * steps)
        *costs, afresh = search.compare([start, trial, space.clip(textbook)])
        if afresh < costs[1]:
            return None
    levels = _fewest_changes(search, start, np.where(stale, np.inf, (start - trial) * slope), trial, costs)
    if search.home.on_floor:
        levels = np.where(stale | (levels != start), in_steps(search, space, levels), levels)
        search.move_to(mrp=True, exact=True)
    elif space.whole.any():
        levels = whole_units(search, space, levels, max(2, steps // 10))
    if not np.isnan(search.targets).all():
        products = Products.for_steps(search, schedule.FROM_SAMPLE * steps)
        levels = solved(search, "meeting the targets", products.mend, space, levels, np.where(stale, levels, was))
    search.best = levels
    return Found(search.in_full(levels), Stop.ADJUSTED, is_adjusted=is_near)


def _fewest_changes(
    search: Search, start: np.ndarray, promise: np.ndarray, trial: np.ndarray, costs: list[float]
) -> np.ndarray:
    """The `trial` for as few items as gain nearly all that it does, those of most `promise` first."""
    order = np.argsort(-promise, kind="stable")
    enough = (1 + schedule.FROM_NOTHING) * costs[1]
    if costs[0] <= enough:
        return start
    best, low, high = trial, int(np.isinf(promise).sum()), int((promise > 0).sum())
    for _ in range(schedule.FROM_TRIALS):
        count, levels = (low + high) // 2, start.copy()
        levels[order[:count]] = trial[order[:count]]
        if search.compare([levels])[0] <= enough:
            best, high = levels, count
        else:
            low = min(count + 1, high)
    return best
