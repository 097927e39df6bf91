"""Chooses the gap of each item that has an order cost and no `min_max_gap`.

The cost jumps as a gap grows, so there is no gradient to follow. A few sets of lots are tried instead, each for all
items at once and with levels fitted to it. Parts of the network that share no link each keep their own best.
"""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...network.cycles import Cycles
from ...network.textbook import cycles_for_lots, economic_lots
from ..search import schedule
from ..search.descent import descend
from ..search.driver import Search
from ..search.problem import Problem
from ..search.schedule import Stepping
from ..search.space import Space
from ..search.support import textbook_levels


class ChosenLots(NamedTuple):
    problem: Problem  # under them
    lots: np.ndarray  # by item, in its unit: the size that its orders should come near
    levels: np.ndarray


class _Candidate(NamedTuple):
    lots: np.ndarray
    levels: np.ndarray
    cost: np.ndarray  # of the item's whole part of the network


class LotSizes:
    """`space` is that of full levels, before any lots have taken room from it."""

    def __init__(self, search: Search, problem: Problem, space: Space) -> None:
        self._search = search
        self._problem = problem
        self._space = space
        self._network = problem.network
        self._part = sparse.csgraph.connected_components(problem.network.bom, directed=False)[1]

    def choose(self, steps: int) -> ChosenLots:
        """Try EOQ, smaller lots for items whose components must hold them too, and ordering every period."""
        network = self._network
        economic = economic_lots(network, network.holding_cost)
        of_the_parts = network.bom.T @ network.holding_cost
        options = [
            *(economic_lots(network, network.holding_cost + weight * of_the_parts) for weight in schedule.LOT_WEIGHTS),
            np.where(network.made, 0, economic),
            np.zeros(len(network)),
        ]
        options = self._distinct(options)[: max(3, steps // schedule.LOT_FEWEST_STEPS)]
        trials = [self._try(lots, self._textbook(lots), steps // len(options), schedule.STEADY) for lots in options]
        return self._chosen(reduce(_better, trials))

    def adjust(self, lots: np.ndarray, levels: np.ndarray, steps: int) -> ChosenLots:
        """Stretch and shrink the lots of bought items, then of made ones, twice over, and keep what pays."""
        network = self._network
        groups = [group for group in (~network.made, network.made) if (group & network.gap_is_open).any()]
        moves = [sign * group for group in groups for sign in (1, -1)]
        moves = (moves + moves)[: steps // schedule.LOT_FEWEST_STEPS]

        best = _Candidate(lots, levels, self._part_costs(self._problem, levels))
        tried = {self._cycles(lots).gap.tobytes()}
        for signs in moves:
            moved = self._stretched(best.lots, signs)
            gaps = self._cycles(moved).gap.tobytes()
            if gaps not in tried:
                tried.add(gaps)
                start = best.levels + (best.levels > 0) * (self._textbook(moved) - self._textbook(best.lots))
                best = _better(best, self._try(moved, start, steps // len(moves), schedule.LOT_REFIT))
        return self._chosen(best)

    def _stretched(self, lots: np.ndarray, signs: np.ndarray) -> np.ndarray:
        cycles = self._cycles(lots)
        least_step = np.maximum(cycles.withdrawal, self._network.order_multiple)
        moved = cycles.lot + signs * np.maximum(least_step, schedule.LOT_STRETCH * cycles.lot)
        return np.where(signs == 0, lots, np.maximum(moved, 0))

    def _distinct(self, options: list[np.ndarray]) -> list[np.ndarray]:
        by_gaps: dict[bytes, np.ndarray] = {}
        for lots in options:
            by_gaps.setdefault(self._cycles(lots).gap.tobytes(), lots)
        return list(by_gaps.values())

    def _cycles(self, lots: np.ndarray) -> Cycles:
        return cycles_for_lots(self._network, lots)

    def _under(self, lots: np.ndarray) -> Problem:
        cycles = self._cycles(lots)
        space = self._space.under(self._network, cycles).above(self._problem.origin)
        return replace(self._problem, cycles=cycles, space=space)

    def _textbook(self, lots: np.ndarray) -> np.ndarray:
        return textbook_levels(replace(self._problem, cycles=self._cycles(lots)))

    def _try(self, lots: np.ndarray, start: np.ndarray, steps: int, stepping: Stepping) -> _Candidate:
        problem = self._under(lots)
        levels = descend(self._search, problem, "sizing lots", start, steps, stepping).levels
        return _Candidate(lots, levels, self._part_costs(problem, levels))

    def _part_costs(self, problem: Problem, levels: np.ndarray) -> np.ndarray:
        search = self._search
        if problem.simulator.rules:  # a user's cost is known only in total
            return np.full(len(levels), search.compare(problem, [levels])[0])
        by_item = search.remember("item costs", lambda: {"costs": search.item_costs(problem, levels)})["costs"]
        return np.bincount(self._part, by_item)[self._part]

    def _chosen(self, best: _Candidate) -> ChosenLots:
        problem = self._under(best.lots)
        self._search.fall_back_on(problem, best.levels)
        return ChosenLots(problem, best.lots, best.levels)


def _better(first: _Candidate, second: _Candidate) -> _Candidate:
    """For each part of the network."""
    is_cheaper = second.cost < first.cost
    return _Candidate._make(np.where(is_cheaper, *pair) for pair in zip(second, first, strict=True))
