"""Fits levels to a given set of stocked items, the support."""

import numpy as np

from ...network import graph
from ...network.core import Network
from ...network.textbook import SAFETY_FACTOR, covering_levels
from . import schedule
from .descent import descend
from .driver import Search
from .problem import Problem
from .space import Space


def exposure(network: Network, support: np.ndarray) -> np.ndarray:
    """The periods that each item must cover, if it waits for every component that is not stocked.

    With a cover of 2 above an unstocked part with a cover of 5, that is 7.
    """
    components_of = network.bom.T.tocsr()
    periods = network.cover.copy()
    for items in reversed(graph.split_layers(network.layer)):
        periods[items] += graph.row_max(components_of[items], periods * ~support)
    return periods


def widened(problem: Problem, support: np.ndarray) -> Space:
    """With steps that suit how long each item waits: one above closed locations has far to go."""
    network = problem.network
    return problem.space.with_covers(network, problem.cycles, exposure(network, support))


def covering(problem: Problem, support: np.ndarray) -> np.ndarray:
    """Textbook levels for those waits."""
    network = problem.network
    promised = network.service_time * (network.layer == 0)
    periods = np.maximum(0, exposure(network, support) - promised)
    return by_formula(problem, periods, SAFETY_FACTOR, network.lead_time_std) * support


def by_formula(
    problem: Problem, periods: np.ndarray, safety_factor: float, lead_time_std: np.ndarray | float
) -> np.ndarray:
    """Levels that cover so many periods; under netting, which provides for means and lots itself, safety stocks."""
    network = problem.network
    if problem.origin is None:
        return covering_levels(network, periods, safety_factor, problem.cycles, lead_time_std)
    return covering_levels(network, periods, safety_factor, None, lead_time_std) - network.exploded_mean * periods


def textbook_levels(problem: Problem) -> np.ndarray:
    """With which each item covers its own lead time."""
    network = problem.network
    return by_formula(problem, network.cover_time, SAFETY_FACTOR, network.lead_time_std)


def best_of(
    search: Search, problem: Problem, trials: list[tuple[Space, np.ndarray]], phase: str, steps: int
) -> tuple[Problem, np.ndarray]:
    """Descends briefly in each space, from its levels or from textbook ones, and returns the cheapest."""
    distinct = {(space.low.tobytes(), space.high.tobytes()): (space, levels) for space, levels in reversed(trials)}
    problems = []
    candidates = []
    for space, levels in reversed(distinct.values()):
        support = space.high > 0
        stocked = support & ((levels > 0) | (space.low > 0))
        trial = problem.within(widened(problem.within(space), stocked))
        start = search.cheapest(trial, [space.clip(levels), space.clip(covering(trial, support))])
        end = descend(search, trial, phase, start, steps // len(distinct), schedule.STEADY).levels
        problems += [trial, trial]
        candidates += [start, end]
    winner = int(search.compare(problem, candidates).argmin())
    return problems[winner], candidates[winner]
