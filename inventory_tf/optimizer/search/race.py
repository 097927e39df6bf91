"""`--method auto`: race the starts, then refine the winner until the gain is lost in the noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...simulation.results import half_width
from ..baselines.yardstick import GUARANTEED, TEXTBOOK, SimpleRules
from . import valley
from .descent import BOLD, BRISK, FINE, FINEST, POLISH, STEADY, Pace, anneal
from .effort import is_large
from .loop import Search
from .space import Space

_WORTHWHILE = 0.001  # a round that cannot be shown to gain this share of the cost has converged
_TOO_BOLD = 0.005  # a round that loses this share
_LOCATIONS_COST = 8e-4  # the price of all locations together, as a share of the cost
_NARROW = 0.015  # a polish that gains this share
_FEWEST_TO_JUDGE = 10  # steps of a round
_CONVERGED, _UNFINISHED = "converged: another round gained less than 0.1% beyond the noise", "step budget used"
_RACE_STEPS = 500  # with fewer, heats are too short to say where a start and a pace lead
_HOPELESS = 5  # when steps are scarce, a start this many times dearer than the best is not tried
_LEAD_TIME, _TEXTBOOK = "lead-time demand", "textbook levels"


class Heat(NamedTuple):
    start: str
    pace: Pace
    space: Space  # whose unit measures the steps


def starting_points(search: Search, rules: SimpleRules) -> dict[str, np.ndarray]:
    network, cycles = search.simulator.network, search.cycles
    starts = {_LEAD_TIME: rules.levels(TEXTBOOK, 0, cycles), _TEXTBOOK: rules.levels(TEXTBOOK, 1.645, cycles)}
    if GUARANTEED in rules.periods:
        starts["guaranteed-service levels"] = rules.levels(GUARANTEED, 1.645, cycles)
    if not np.isnan(network.base_stock).any():
        starts["today's levels"] = network.base_stock
    if search.inherited is not None:
        starts["the checkpoint's levels"] = search.inherited
    return starts


def race(search: Search, space: Space, starts: dict[str, np.ndarray], steps: int) -> tuple[Heat, np.ndarray]:
    """The cost has many local minima, and no one pace suits all networks. Run three heats if `steps` allow.

    Wide BOMs do best at a steady pace. Long lead times need a long gentle descent, which stays in its valley.
    Small networks gain from bold steps, which leave it. Returns the winner and where it ended.
    """
    points = {name: space.clip(levels) for name, levels in starts.items()}
    costs = dict(zip(points, search.compare(list(points.values())).mean(axis=1), strict=True))
    best = min(costs, key=costs.__getitem__)
    search.best = points[best]
    hopeless = {name for name in points if steps < 2 * _RACE_STEPS and costs[name] > _HOPELESS * costs[best]}
    large = is_large(search.simulator)  # one long descent beats three short ones for longer there
    if steps < _RACE_STEPS * (4 if large else 1) or {_TEXTBOOK, _LEAD_TIME} <= hopeless:
        return Heat(best, BRISK if large and steps < _RACE_STEPS else STEADY, space), points[best]
    textbook, lead_time = (best if name in hopeless else name for name in (_TEXTBOOK, _LEAD_TIME))
    heats = [Heat(best, STEADY, space), Heat(textbook, FINE, space.by_period()), Heat(lead_time, BOLD, space)]
    for (name, pace, own), share in zip(heats, (0.14, 0.4, 0.22), strict=True):
        search.contenders.append(anneal(search, own, f"trying {name}", points[name], round(share * steps), pace))
    heats, ends = [*heats, Heat(best, FINE, space)], [*search.contenders, points[best]]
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
    """Ever gentler rounds of descent, each from the best levels so far. Returns those and why it stopped.

    A round that ends dearer than it began was too bold, and says nothing about convergence. If `sparing`, the first
    round puts a slight price on each location, and what it closes stays closed.
    """
    best = Best(search, levels)
    rounds = ((0.6, pace), (0.25, FINE), (0.15, FINEST)) if steps >= _RACE_STEPS / 3 else ((0.85, pace), (0.15, FINE))
    for number, (share, own) in enumerate(rounds):
        price = _LOCATIONS_COST * best.cost / max(1, int(np.count_nonzero(levels))) * (sparing and not number)
        trial = anneal(search, space, "refining", best.levels, round(share * steps), own, price)
        gain = best.offer(trial)
        if price and best.levels is trial:
            space = space.only_at((trial > 0) | space.essential)
        if number and round(share * steps) >= _FEWEST_TO_JUDGE and -_TOO_BOLD < gain <= _WORTHWHILE:
            return best.levels, _CONVERGED
    return best.levels, _UNFINISHED


def settle(
    search: Search, space: Space, heat: Heat, levels: np.ndarray, steps: int, spare: int
) -> tuple[np.ndarray, str]:
    """After a race. If tiny steps gain much, the heats only jumped about in a narrow valley, and it is followed,
    with `spare` steps more. Otherwise the winner is refined."""
    best, end, polish = Best(search, levels), search.steps_done + steps, max(_FEWEST_TO_JUDGE, steps // 4)
    gain = best.offer(anneal(search, space, "polishing", levels, polish, POLISH))
    if gain < _NARROW:
        levels, reason = refine(search, heat.space, best.levels, end - search.steps_done, heat.pace)
        return levels, _CONVERGED if gain <= _WORTHWHILE and levels is best.levels else reason
    polish = round(1.5 * polish)
    first = end + spare - search.steps_done - polish

    def follow(length: int) -> float:
        trial = valley.follow(search, space, best.levels, length)
        return best.offer(anneal(search, space, "polishing", trial, polish, POLISH))

    if first > 0:
        gain = follow(first)
        if spare and abs(gain) > _TOO_BOLD:  # a pass can stall on its own scenarios, so one proves little
            gain = max(follow(spare * 2 // 3), follow(spare * 2 // 3), key=abs)
    return best.levels, _CONVERGED if abs(gain) <= _WORTHWHILE else _UNFINISHED
