"""`--method auto` as a list of phases. Each takes the levels so far, and leaves better ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import auto
from .descent import FINEST, anneal
from .locations import thin_out
from .lot_sizes import LotSizes
from .rounding import whole_units
from .search import Search
from .settings import Found, Settings
from .space import Space
from .targets import Targets, first_prices


class Draft:
    """The plan as it passes from phase to phase."""

    def __init__(self, search: Search, space: Space, warm: np.ndarray | None) -> None:
        self.search, self.network = search, search.simulator.network
        self.space = space.under(self.network, search.cycles)
        self.lots = LotSizes(search, space)
        self.levels = self.space.clip(np.asarray(self.network.textbook_levels())) if warm is None else warm
        self.starts: dict[str, np.ndarray] = {}
        self.stop_reason, self.notices = "", list[str]()
        self.targets = Targets(search)


class Phase(NamedTuple):
    run: Callable[[Draft, int], None]  # given its number of steps
    share: float  # of the network's step budget
    applies: bool


def run_auto(search: Search, space: Space, settings: Settings, steps: int, warm: np.ndarray | None) -> Found:
    """`warm` is a good answer under a looser location limit."""
    network = search.simulator.network
    limited, targets = space.max_locations < len(network), not np.isnan(network.fill_rate_target).all()
    sizing = warm is None and bool(network.gap_is_open.any())
    first = 0.2 * limited  # locations are closed under prices that are already about right
    phases = [
        Phase(_choose_lots, 0.25, sizing),
        Phase(_descend, 1.0, warm is None),
        Phase(_adjust_lots, 0.5, sizing),
        Phase(_price_targets_roughly, first, targets and limited),
        Phase(_close_locations, 0.8, limited),
        Phase(_price_targets, (1.2 - first) / 3, targets),
        Phase(_meet_targets, (1.2 - first) * 2 / 3, targets),
        Phase(_round_up if targets else _round, 0.05, settings.integer),
    ]
    phases = [phase for phase in phases if phase.applies]

    if targets:
        search.stockout_cost = first_prices(network)
    total = sum(phase.share for phase in phases)
    wanted = round(steps * (1 if settings.steps else total))
    search.planned = search.affordable(wanted, space.clip(np.asarray(network.textbook_levels())))
    draft = Draft(search, space, warm)
    for phase in phases:
        phase.run(draft, int(search.planned * phase.share / total + 1e-9))
        search.best = draft.levels
    return Found(draft.levels, "time limit" if search.planned < wanted else draft.stop_reason, draft.notices)


def _choose_lots(draft: Draft, steps: int) -> None:
    draft.space, draft.levels = draft.lots.choose(steps)


def _adjust_lots(draft: Draft, steps: int) -> None:
    draft.space, levels = draft.lots.adjust(draft.levels, steps - steps // 4)
    levels = draft.search.cheapest([levels, anneal(draft.search, draft.space, "refining", levels, steps // 4, FINEST)])
    draft.levels = auto.tidy(draft.search, draft.space, levels)


def _descend(draft: Draft, steps: int) -> None:
    search, before = draft.search, draft.search.steps_done
    search.announce("choosing a start")
    draft.starts = auto.starting_points(draft.network, search.cycles)
    heat, levels = auto.race(search, draft.space, draft.starts, steps)
    left = steps - (search.steps_done - before)
    levels, draft.stop_reason = auto.refine(search, heat.space, levels, left, heat.pace)
    draft.levels = auto.tidy(search, draft.space, levels)
    draft.notices.append(f"The best start was {heat.start}.")


def _price_targets_roughly(draft: Draft, steps: int) -> None:
    draft.levels = draft.targets.reprice(draft.space, draft.levels, steps)


def _close_locations(draft: Draft, steps: int) -> None:
    search, space, levels = draft.search, draft.space, draft.levels
    if not space.allows(levels):
        levels, draft.stop_reason = thin_out(search, space, levels, steps)
        allowed = list(filter(space.allows, map(space.clip, draft.starts.values())))
        levels = search.cheapest([levels, *allowed]) if allowed else levels
    draft.levels = levels
    draft.space = space.only_at(space.keep_best(levels + space.essential, levels * space.floor) > 0)


def _price_targets(draft: Draft, steps: int) -> None:
    draft.levels = auto.tidy(draft.search, draft.space, draft.targets.reprice(draft.space, draft.levels, steps))


def _meet_targets(draft: Draft, steps: int) -> None:
    draft.levels = draft.targets.calibrate(draft.space, draft.levels, steps)


def _round(draft: Draft, steps: int) -> None:
    draft.levels = whole_units(draft.search, draft.space, draft.levels, max(2, steps))


def _round_up(draft: Draft, steps: int) -> None:
    draft.levels = np.ceil(draft.levels)
