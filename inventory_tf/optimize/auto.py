"""`--method auto`: race the starts, then refine the winner until the gain is lost in the noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..network import Network
from ..network.cycles import Cycles
from ..network.textbook import covering_levels
from ..results import half_width
from . import guaranteed_service
from .descent import BOLD, FINE, FINEST, STEADY, Pace, anneal
from .search import Search
from .space import Space

_WORTHWHILE = 0.001  # a round that cannot be shown to gain this share of the cost has converged
_RACE_STEPS = 500  # with fewer, heats are too short to say where a start and a pace lead
_HOPELESS = 5  # when steps are scarce, a start this many times dearer than the best is not tried
_LEAD_TIME, _TEXTBOOK = "lead-time demand", "textbook levels"
_GS_WORK = 4e9  # beyond this the guaranteed-service start takes longer than it saves


class Heat(NamedTuple):
    start: str
    pace: Pace
    space: Space  # whose unit measures the steps


def starting_points(network: Network, cycles: Cycles | None) -> dict[str, np.ndarray]:
    starts = {
        name: covering_levels(network, network.cover_time, factor, cycles, network.lead_time_std)
        for name, factor in ((_LEAD_TIME, 0), (_TEXTBOOK, 1.645))
    }
    if guaranteed_service.work(network) < _GS_WORK:
        starts["guaranteed-service levels"] = guaranteed_service.solve(network, 1.645, 3e8, cycles).levels
    if not np.isnan(network.base_stock).any():
        starts["today's levels"] = network.base_stock
    return {name: np.asarray(levels) for name, levels in starts.items()}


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
    if steps < _RACE_STEPS or {_TEXTBOOK, _LEAD_TIME} <= hopeless:
        return Heat(best, STEADY, space), points[best]
    textbook, lead_time = (best if name in hopeless else name for name in (_TEXTBOOK, _LEAD_TIME))
    heats = [Heat(best, STEADY, space), Heat(textbook, FINE, space.by_period()), Heat(lead_time, BOLD, space)]
    for (name, pace, own), share in zip(heats, (0.14, 0.4, 0.22), strict=True):
        search.contenders.append(anneal(search, own, f"trying {name}", points[name], round(share * steps), pace))
    heats, ends = [*heats, Heat(best, FINE, space)], [*search.contenders, points[best]]
    winner = int(search.compare(ends).mean(axis=1).argmin())
    search.best, search.contenders = ends[winner], []
    return heats[winner], ends[winner]


def refine(search: Search, space: Space, levels: np.ndarray, steps: int, pace: Pace) -> tuple[np.ndarray, str]:
    """Ever gentler rounds of descent, each from the best levels so far. Returns those and why it stopped."""
    search.best, cost = levels, search.compare([levels])[0]
    rounds = ((0.6, pace), (0.25, FINE), (0.15, FINEST)) if steps >= _RACE_STEPS / 3 else ((0.85, pace), (0.15, FINE))
    for number, (share, own) in enumerate(rounds):
        trial = anneal(search, space, "refining", levels, round(share * steps), own)
        trial_cost = search.compare([trial])[0]
        gain = cost - trial_cost
        if gain.mean() > 0:
            search.best, cost = (levels := trial), trial_cost
        if number and gain.mean() - half_width(gain) <= _WORTHWHILE * cost.mean():
            return levels, "converged: another round gained less than 0.1% beyond the noise"
    return levels, "step budget used"


def tidy(search: Search, space: Space, levels: np.ndarray) -> np.ndarray:
    """Noise leaves crumbs where the best level is 0. Sweep up as many as cost nothing to lose."""
    options = [levels]
    for crumb in (0.003, 0.03):
        swept = space.clip(np.where(levels < crumb * space.unit, 0, levels))
        if not np.array_equal(swept, options[-1]):
            options.append(swept)
    if len(options) == 1:
        return levels
    costs = search.compare(options).mean(axis=1)
    return options[np.flatnonzero(costs <= costs[0] * (1 + 1e-4))[-1]]
