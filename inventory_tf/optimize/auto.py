"""`--method auto`: race the starts, then refine the winner until the gain is lost in the noise."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network import Network
from ..results import half_width
from . import guaranteed_service
from .descent import BOLD, BRISK, STEADY, Pace, anneal
from .search import Search
from .space import Space

_WORTHWHILE = 0.001  # a round that cannot be shown to gain this share of the cost has converged
_SHORTEST_HEAT = 120  # steps; fewer say little about where a start leads
_GS_WORK = 4e9  # beyond this the guaranteed-service start takes longer than it saves


def starting_points(network: Network) -> dict[str, np.ndarray]:
    starts = {"lead-time demand": network.textbook_levels(0), "textbook levels": network.textbook_levels()}
    if guaranteed_service.work(network) < _GS_WORK:
        starts["guaranteed-service levels"] = guaranteed_service.solve(network, 1.645, effort=3e8).levels
    if not np.isnan(network.base_stock).any():
        starts["today's levels"] = network.base_stock
    return {name: np.asarray(levels) for name, levels in starts.items()}


def race(search: Search, space: Space, starts: dict[str, np.ndarray], steps: int) -> tuple[str, np.ndarray, Pace]:
    """The cost has many local minima. Try as many starts and paces as half of `steps` allow."""
    points = [space.clip(levels) for levels in starts.values()]
    ranked = np.argsort(search.compare(points).mean(axis=1), kind="stable")
    names, points = [list(starts)[k] for k in ranked], [points[k] for k in ranked]
    search.best = points[0]
    entries = [(k, pace) for pace in (STEADY, BOLD) for k in range(len(points))]
    entries = entries[: steps // 2 // _SHORTEST_HEAT]
    if len(entries) < 2:
        return names[0], points[0], BRISK
    ends = [anneal(search, space, f"trying {names[k]}", points[k], steps // 2 // len(entries), p) for k, p in entries]
    entries, ends = [*entries, (0, BRISK)], [*ends, points[0]]
    winner = int(search.compare(ends).mean(axis=1).argmin())
    return names[entries[winner][0]], ends[winner], entries[winner][1]


def refine(
    search: Search, space: Space, levels: np.ndarray, steps: int, pace: Pace, shares: Sequence[float] = (0.5, 0.25, 0.25)
) -> tuple[np.ndarray, str]:
    """Rounds of descent, each from the best levels so far. Returns those levels and why it stopped."""
    search.best, cost = levels, search.compare([levels])[0]
    reason = "step budget used"
    for number, share in enumerate(shares):
        trial = anneal(search, space, "refining", levels, round(share * steps), pace)
        trial_cost = search.compare([trial])[0]
        gain = cost - trial_cost
        if gain.mean() > 0:
            search.best, cost = (levels := trial), trial_cost
        if number and gain.mean() - np.nan_to_num(half_width(gain)) <= _WORTHWHILE * cost.mean():
            reason = "converged: another round gained less than 0.1% beyond the noise"
            break
        pace = Pace(min(pace.rate, STEADY.rate * 3) / 3, STEADY.memory)
    return levels, reason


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
