"""Chooses the gap of each item that has an order cost and no `min_max_gap`.

The cost jumps as a gap grows, so there is no gradient to follow. A few sets of lots are tried instead, each for all
items at once and with levels fitted to it. Parts of the network that share no link each keep their own best.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...network.cycles import Cycles
from ...network.textbook import SAFETY_FACTOR, cycles_for_lots, economic_lots
from ..search import schedule
from ..search.descent import descend
from ..search.driver import Search
from ..search.schedule import Pace
from ..search.space import Space
from ..search.support import by_formula


class Candidate(NamedTuple):
    lots: np.ndarray  # that orders should come near
    levels: np.ndarray
    cost: np.ndarray  # of the item's whole part of the network


class LotSizes:
    def __init__(self, search: Search, space: Space) -> None:
        self._search, self._space = search, space
        self._network = network = search.simulator.network
        self._made = network.made
        self._part = sparse.csgraph.connected_components(network.bom, directed=False)[1]
        self._lots = economic_lots(network, network.holding_cost)

    def choose(self, steps: int) -> tuple[Space, np.ndarray]:
        """Try EOQ, smaller lots for items whose components must hold them too, and ordering every period."""
        network = self._network
        beneath = network.bom.T @ network.holding_cost
        options = [economic_lots(network, network.holding_cost + weight * beneath) for weight in schedule.LOT_WEIGHTS]
        options = self._distinct([*options, np.where(self._made, 0, self._lots), 0 * self._lots])
        options = options[: max(3, steps // schedule.LOT_FEWEST_STEPS)]
        trials = [self._try(lots, self._textbook(lots), steps // len(options), schedule.STEADY) for lots in options]
        return self._adopt(reduce(_better, trials))

    def adjust(self, levels: np.ndarray, steps: int) -> tuple[Space, np.ndarray]:
        """Stretch and shrink the lots of bought items, then of made ones, and keep what pays."""
        network = self._network
        groups = [group for group in (~self._made, self._made) if (group & network.gap_is_open).any()]
        moves = [sign * group for group in groups for sign in (1, -1)]
        moves = (2 * moves)[: steps // schedule.LOT_FEWEST_STEPS]
        best, tried = Candidate(self._lots, levels, self._part_costs(levels)), [self._cycles(self._lots).gap]
        for sign in moves:
            lots = self._stretched(best.lots, sign)
            if not any(np.array_equal(self._cycles(lots).gap, gap) for gap in tried):
                tried.append(self._cycles(lots).gap)
                start = best.levels + (best.levels > 0) * (self._textbook(lots) - self._textbook(best.lots))
                best = _better(best, self._try(lots, start, steps // len(moves), schedule.LOT_REFIT))
        return self._adopt(best)

    def _stretched(self, lots: np.ndarray, sign: np.ndarray) -> np.ndarray:
        cycles = self._cycles(lots)
        unit = np.maximum(cycles.lump, self._network.order_multiple)
        moved = cycles.lot + sign * np.maximum(unit, schedule.LOT_STRETCH * cycles.lot)
        return np.where(sign == 0, lots, np.maximum(moved, 0))

    def _distinct(self, options: list[np.ndarray]) -> list[np.ndarray]:
        by_gap: dict[bytes, np.ndarray] = {}
        for lots in options:
            by_gap.setdefault(self._cycles(lots).gap.tobytes(), lots)
        return list(by_gap.values())

    def _cycles(self, lots: np.ndarray) -> Cycles:
        return cycles_for_lots(self._network, lots)

    def _textbook(self, lots: np.ndarray) -> np.ndarray:
        network = self._network
        search = self._search
        with search.under(self._cycles(lots), search.origin):
            return by_formula(search, network.cover_time, SAFETY_FACTOR, network.lead_time_std)

    def _space_under(self, cycles: Cycles | None) -> Space:
        return self._space.under(self._network, cycles).above(self._search.origin, np.zeros(len(self._made), bool))

    def _try(self, lots: np.ndarray, start: np.ndarray, steps: int, pace: Pace) -> Candidate:
        search, cycles = self._search, self._cycles(lots)
        with search.under(cycles, search.origin):
            levels = descend(search, self._space_under(cycles), "sizing lots", start, steps, pace).levels
            return Candidate(lots, levels, self._part_costs(levels))

    def _part_costs(self, levels: np.ndarray) -> np.ndarray:
        search = self._search
        if search.simulator.rules:  # a user's cost is known only in total
            return np.full(len(levels), search.compare([levels])[0])
        by_item = search.remember("item costs", lambda: {"costs": search.item_costs(levels)})["costs"]
        return np.bincount(self._part, by_item)[self._part]

    def _adopt(self, trial: Candidate) -> tuple[Space, np.ndarray]:
        self._lots, self._search.cycles, self._search.best = trial.lots, self._cycles(trial.lots), trial.levels
        return self._space_under(self._search.cycles), trial.levels


def _better(first: Candidate, second: Candidate) -> Candidate:
    return Candidate._make(np.where(second.cost < first.cost, *pair) for pair in zip(second, first, strict=True))
