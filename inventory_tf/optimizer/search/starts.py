"""Where the loop starts, and how it finishes.

The cost has many local minima, so where there are steps enough, short descents from two starts are compared, and a
third is tried if they disagree.
"""

import numpy as np

from . import quasi_newton, schedule
from .descent import Descent, Multipliers, descend
from .driver import Search, Stop
from .effort import is_large
from .pruning import LocationPrice
from .schedule import Pace, Trial
from .space import Space


def from_best_start(
    search: Search, space: Space, starts: dict[str, np.ndarray], steps: int, spare: int, *constraints: Multipliers
) -> tuple[str, Descent]:
    """The name of the start that won, and where it led. L-BFGS-B may take `spare` steps more."""
    points, end = {name: space.clip(levels) for name, levels in starts.items()}, search.steps_done + steps
    costs = dict(zip(points, search.compare(list(points.values())), strict=True))
    cheapest = min(costs, key=costs.__getitem__)
    search.best = points[cheapest]
    hopeless = {name for name in points if costs[name] > schedule.HOPELESS * costs[cheapest]}
    hopeless = hopeless if steps < schedule.SCARCE_STEPS else set()
    if search.simulator.on_floor:
        pace = schedule.ON_FLOOR._replace(rate=min(schedule.ON_FLOOR.rate, schedule.TRAVEL_ON_FLOOR / max(1, steps)))
        return cheapest, refine(search, space, points[cheapest], steps, pace, *constraints)
    is_smooth = search.simulator.network.orders_in_lots.mean() > schedule.IN_LOTS
    if steps < schedule.TRIAL_STEPS or is_smooth or {schedule.TEXTBOOK, schedule.LEAD_TIME} <= hopeless:
        pace = schedule.PRICING if constraints else _pace(search, steps)
        return cheapest, refine(search, space, points[cheapest], steps, pace, *constraints, sparing=not constraints)

    trials, pricing = list[Trial](), round(schedule.PRICING_SHARE * steps) * bool(constraints)
    steps, end = steps - pricing, end - pricing
    for trial in schedule.TRIALS.values():
        start = cheapest if trial.start is None or trial.start in hopeless else trial.start
        trials.append(trial._replace(start=start))
        own, count = space.for_trial(trial), round(trial.share * steps)
        search.contenders.append(descend(search, own, f"trying {start}", points[start], count, trial.pace).levels)
        if len(trials) == 2 and np.ptp(two := search.compare(search.contenders)) < schedule.AGREE * two.min():
            break
    trials, ends = [*trials, Trial(cheapest, schedule.FINE)], [*search.contenders, points[cheapest]]
    winner = int(search.compare(ends).argmin())
    search.best, search.contenders, left = ends[winner], [], end - search.steps_done
    found = _finish(search, space, trials[winner], ends[winner], left, spare)
    if constraints:  # the starts were compared at the first prices
        found = descend(search, space, "pricing the targets", found.levels, pricing, schedule.PRICING, *constraints)
    return str(trials[winner].start), found


def _pace(search: Search, steps: int) -> Pace:
    if not is_large(search.simulator) or steps >= schedule.TRIAL_STEPS:
        return schedule.STEADY
    return schedule.BRISK if steps > schedule.FEW_STEPS else schedule.HASTY


class Best:
    """The cheapest levels so far, on the scenarios that all candidates share."""

    def __init__(self, search: Search, levels: np.ndarray) -> None:
        self._search, self.levels, search.best = search, levels, levels

    def offer(self, trial: np.ndarray) -> float:
        """Keeps `trial` if it is cheaper at the latest prices. Returns the share of the cost that it gains."""
        before, after = self._search.compare([self.levels, trial])
        if after < before:
            self._search.best = self.levels = trial
        return float((before - after) / (before or 1))


def refine(
    search: Search,
    space: Space,
    levels: np.ndarray,
    steps: int,
    pace: Pace,
    *constraints: Multipliers,
    sparing: bool = False,
) -> Descent:
    """A descent that is kept only if it gains. If `sparing`, it puts a slight price on each location."""
    best, slight = Best(search, levels), []
    if sparing:
        price = schedule.LOCATIONS_COST * search.compare([levels])[0] / max(1, np.count_nonzero(levels))
        slight.append(LocationPrice(space, price))
    trial, stop = descend(search, space, "refining", levels, steps, pace, *constraints, *slight)
    best.offer(trial)
    return Descent(best.levels, stop)


def _finish(search: Search, space: Space, trial: Trial, levels: np.ndarray, steps: int, spare: int) -> Descent:
    """If tiny steps gain much, the cost has a narrow valley, which L-BFGS-B follows. Otherwise the loop goes on."""
    best, end = Best(search, levels), search.steps_done + steps
    polish = max(schedule.SHORTEST_ROUND, int(steps * schedule.POLISH_SHARE))

    def polished(start: np.ndarray, count: int) -> float:
        return best.offer(descend(search, space, "polishing", start, count, schedule.POLISH).levels)

    if (gain := polished(levels, polish)) < schedule.NARROW:
        return refine(search, space.for_trial(trial), best.levels, end - search.steps_done, trial.pace)
    polish = round(schedule.QUASI_NEWTON_POLISH * polish)
    count = end + spare - search.steps_done - polish
    if count > 0:
        gain = polished(quasi_newton.follow(search, space, best.levels, count), polish)
    return Descent(best.levels, Stop.CONVERGED if abs(gain) < schedule.GAIN else Stop.STEPS)
