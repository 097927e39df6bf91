"""The main descent: race the starts, then refine the winner until the gain is lost in the noise."""

import numpy as np

from ...simulation.results import half_width
from . import schedule, valley
from .descent import anneal
from .effort import is_large
from .loop import Search
from .schedule import Heat, Pace
from .space import Space

CONVERGED, UNFINISHED = "converged: another round gained less than 0.1% beyond the noise", "step budget used"


def race(search: Search, space: Space, starts: dict[str, np.ndarray], steps: int) -> tuple[Heat, np.ndarray]:
    """The winning heat and where it ended; or, if `steps` do not allow heats, the cheapest start."""
    points = {name: space.clip(levels) for name, levels in starts.items()}
    costs = dict(zip(points, search.compare(list(points.values())).mean(axis=1), strict=True))
    best, large = min(costs, key=costs.__getitem__), is_large(search.simulator)
    search.best = points[best]
    hopeless = {name for name in points if costs[name] > schedule.HOPELESS * costs[best]}
    hopeless = hopeless if steps < schedule.SCARCE_STEPS else set()
    too_few = steps < (schedule.LARGE_RACE_STEPS if large else schedule.RACE_STEPS)
    if too_few or {schedule.TEXTBOOK, schedule.LEAD_TIME} <= hopeless:
        return Heat(best, schedule.BRISK if large and steps < schedule.RACE_STEPS else schedule.STEADY), points[best]
    heats = []
    for heat in schedule.HEATS.values():
        start = best if heat.start is None or heat.start in hopeless else heat.start
        heats.append(heat._replace(start=start))
        end = anneal(
            search, space.for_heat(heat), f"trying {start}", points[start], round(heat.share * steps), heat.pace
        )
        search.contenders.append(end)
    heats, ends = [*heats, Heat(best, schedule.FINE)], [*search.contenders, points[best]]
    winner = int(search.compare(ends).mean(axis=1).argmin())
    search.best, search.contenders = ends[winner], []
    return heats[winner], ends[winner]


class Best:
    """The cheapest levels so far, on the scenarios that all candidates share."""

    def __init__(self, search: Search, levels: np.ndarray) -> None:
        self._search, self.levels, self._cost = search, levels, search.compare([levels])[0]
        search.best = levels

    @property
    def cost(self) -> float:
        return float(self._cost.mean())

    def offer(self, trial: np.ndarray) -> float:
        """Keeps `trial` if it is cheaper. Returns the share of the cost that it gains beyond the noise."""
        cost = self._search.compare([trial])[0]
        gain = self._cost - cost
        if gain.mean() > 0:
            self._search.best, self.levels, self._cost = trial, trial, cost
        return float(gain.mean() - np.nan_to_num(half_width(gain))) / (self.cost or 1)


def refine(
    search: Search, space: Space, levels: np.ndarray, steps: int, pace: Pace, sparing: bool = False
) -> tuple[np.ndarray, str]:
    """A descent, and a gentle round from the best levels so far. Returns those and why it stopped.

    If `sparing`, the descent puts a slight price on each location, and what it closes stays closed.
    """
    best, last = Best(search, levels), round(schedule.LAST_ROUND * steps)
    price = schedule.LOCATIONS_COST * best.cost / max(1, int(np.count_nonzero(levels))) * sparing
    best.offer(trial := anneal(search, space, "refining", levels, steps - last, pace, price))
    if price and best.levels is trial:
        space = space.only_at((trial > 0) | space.essential)
    gain = best.offer(anneal(search, space, "refining", best.levels, last, schedule.FINE))
    converged = last >= schedule.FEWEST_TO_JUDGE and -schedule.TOO_BOLD < gain <= schedule.WORTHWHILE
    return best.levels, CONVERGED if converged else UNFINISHED


def settle(
    search: Search, space: Space, heat: Heat, levels: np.ndarray, steps: int, spare: int
) -> tuple[np.ndarray, str]:
    """After a race. If tiny steps gain much, the heats only jumped about in a narrow valley, and it is followed,
    with `spare` steps more. Otherwise the winner is refined."""
    best, end = Best(search, levels), search.steps_done + steps
    polish = max(schedule.FEWEST_TO_JUDGE, int(steps * schedule.POLISH_SHARE))
    gain = best.offer(anneal(search, space, "polishing", levels, polish, schedule.POLISH))
    if gain < schedule.NARROW:
        levels, reason = refine(search, space.for_heat(heat), best.levels, end - search.steps_done, heat.pace)
        return levels, CONVERGED if gain <= schedule.WORTHWHILE and levels is best.levels else reason
    polish = round(schedule.VALLEY_POLISH * polish)

    def follow(length: int) -> float:
        trial = valley.follow(search, space, best.levels, length)
        return best.offer(anneal(search, space, "polishing", trial, polish, schedule.POLISH))

    if (first := end + spare - search.steps_done - polish) > 0:
        gain = follow(first)
        if spare and abs(gain) > schedule.TOO_BOLD:  # a pass can stall on its own scenarios, so one proves little
            gains = [follow(int(spare * schedule.VALLEY_PASS)) for _ in range(schedule.VALLEY_PASSES)]
            gain = max(gains, key=abs, default=gain)
    return best.levels, CONVERGED if abs(gain) <= schedule.WORTHWHILE else UNFINISHED
