"""`--method auto`: race the starts, then refine the winner until the gain is lost in the noise."""

from __future__ import annotations

import numpy as np

from ..network import Network
from ..results import half_width
from . import guaranteed_service
from .descent import BOLD, BRISK, FINE, STEADY, anneal
from .search import Search
from .space import Space

_WORTHWHILE = 0.001  # a round that cannot be shown to gain this share of the cost has converged
_SHORTEST_HEAT = 100  # steps; fewer say little about where a start leads
_HOPELESS = 5  # when steps are scarce, a start this many times dearer than the best is not tried
# Shares of the steps. A brisk round overshoots on cheap parts, so it pays only with steps left to come back.
_ROUNDS = ((0.5, BRISK), (0.3, STEADY), (0.13, FINE), (0.07, FINE._replace(rate=0.005)))
_FEW_STEPS, _SHORT_ROUNDS = 250, ((0.85, STEADY), (0.15, FINE))
_GS_WORK = 4e9  # beyond this the guaranteed-service start takes longer than it saves


def starting_points(network: Network) -> dict[str, np.ndarray]:
    starts = {"lead-time demand": network.textbook_levels(0), "textbook levels": network.textbook_levels()}
    if guaranteed_service.work(network) < _GS_WORK:
        starts["guaranteed-service levels"] = guaranteed_service.solve(network, 1.645, effort=3e8).levels
    if not np.isnan(network.base_stock).any():
        starts["today's levels"] = network.base_stock
    return {name: np.asarray(levels) for name, levels in starts.items()}


def race(search: Search, space: Space, starts: dict[str, np.ndarray], steps: int) -> tuple[str, np.ndarray]:
    """The cost has many local minima. Try as many starts and paces as a share of `steps` allows."""
    names, points = list(starts), [space.clip(levels) for levels in starts.values()]
    costs = search.compare(points).mean(axis=1)
    ranked, budget = np.argsort(costs, kind="stable"), int(0.4 * steps)
    search.best = points[ranked[0]]
    if budget < 2 * len(points) * _SHORTEST_HEAT:
        ranked = ranked[costs[ranked] <= _HOPELESS * costs.min()]
    entries = [(ranked[0], STEADY), *((k, pace) for pace in (BRISK, BOLD) for k in np.roll(ranked, -1))]
    entries = entries[: budget // _SHORTEST_HEAT]
    if len(entries) < 2:
        return names[ranked[0]], search.best
    ends = [
        anneal(search, space, f"trying {names[k]}", points[k], budget // len(entries), pace)
        for k, pace in entries
    ]
    origins, ends = [*(k for k, _ in entries), ranked[0]], [*ends, search.best]
    winner = int(search.compare(ends).mean(axis=1).argmin())
    return names[origins[winner]], ends[winner]


def refine(search: Search, space: Space, levels: np.ndarray, steps: int) -> tuple[np.ndarray, str]:
    """Ever gentler rounds of descent, each from the best levels so far. Returns those and why it stopped."""
    search.best, cost = levels, search.compare([levels])[0]
    for share, pace in _SHORT_ROUNDS if steps < _FEW_STEPS else _ROUNDS:
        trial = anneal(search, space, "refining", levels, round(share * steps), pace)
        trial_cost = search.compare([trial])[0]
        gain = cost - trial_cost
        if gain.mean() > 0:
            search.best, cost = (levels := trial), trial_cost
        if pace.rate <= FINE.rate and gain.mean() - half_width(gain) <= _WORTHWHILE * cost.mean():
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
