"""`--method auto` as a list of phases. Each takes the levels so far, and leaves better ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .baselines.yardstick import SimpleRules
from .goals import mrp
from .goals.locations import only_best, reopen, thin_out
from .goals.lot_sizes import LotSizes
from .goals.rounding import whole_units
from .goals.targets import Targets, first_prices
from .search import race as auto
from .search.descent import FINEST, anneal
from .search.loop import Search
from .search.space import Space
from .search.tidy import tidy
from .settings import Found, Settings

_SPARE = 0.3  # of the descent's steps: what a narrow valley may take beyond a default budget


class Draft:
    """The plan as it passes from phase to phase."""

    def __init__(self, search: Search, space: Space, rules: SimpleRules, may_overrun: bool) -> None:
        self.search, self.network, self.rules, self.may_overrun = search, search.simulator.network, rules, may_overrun
        self.space = self.all_open = space.under(self.network, search.cycles)
        self.levels = self.space.clip(np.asarray(self.network.textbook_levels()))
        self.lots, self.targets = LotSizes(search, space), Targets(search)
        self.starts: dict[str, np.ndarray] = {}
        self.stop_reason, self.notices, self.stages = "", list[str](), dict[str, np.ndarray]()


class Phase(NamedTuple):
    run: Callable[[Draft, int], None]  # given its number of steps
    share: float  # of the network's step budget
    applies: bool


def run_auto(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    network = search.simulator.network
    limited, targets = space.max_locations < len(network), not np.isnan(network.fill_rate_target).all()
    sizing = bool(network.gap_is_open.any())
    for_any_limit = [
        Phase(_choose_lots, 0.25, sizing),
        Phase(_descend, 1.0, True),
        Phase(_adjust_lots, 0.5, sizing),
    ]
    for_this_limit = [
        Phase(_price_targets_roughly, 0.2, targets and limited),  # so that locations close under fair prices
        Phase(_close_locations, 0.8, limited),
        Phase(_reopen_for_targets, 0.6, targets and limited),
        Phase(_price_targets, 0.4, targets),
        Phase(_offer_spare_places, 0, targets and limited),
        Phase(_meet_targets, 0.8, targets),
        Phase(_restrict_to_mrp, 1.0, settings.mrp),
        Phase(_price_targets, 0.3, targets and settings.mrp),
        Phase(_meet_targets, 0.6, targets and settings.mrp),
        Phase(_round_up if targets else _round, 0.05, settings.integer),
    ]

    if targets:
        search.stockout_cost = first_prices(network)
    draft = Draft(search, space, rules, may_overrun=settings.steps is None)
    total = sum(phase.share for phase in for_any_limit + for_this_limit if phase.applies)
    wanted = steps if settings.steps else round(steps * total)
    search.planned = planned = search.affordable(wanted, draft.levels)
    budget = steps if planned == wanted and not settings.steps else planned / total

    def run(phases: list[Phase]) -> None:
        for phase in phases:
            if phase.applies:
                phase.run(draft, int(budget * phase.share + 1e-9))
                search.best = draft.levels

    with search.sharing(budget):
        run(for_any_limit)
    run(for_this_limit)
    return Found(draft.levels, "time limit" if planned < wanted else draft.stop_reason, draft.notices, draft.stages)


def _choose_lots(draft: Draft, steps: int) -> None:
    draft.space, draft.levels = draft.lots.choose(steps)


def _descend(draft: Draft, steps: int) -> None:
    search, space, before = draft.search, draft.space, draft.search.steps_done
    search.announce("choosing a start")
    draft.starts = auto.starting_points(search, draft.rules)
    heat, levels = auto.race(search, space, draft.starts, steps)
    if (left := steps - (search.steps_done - before)) == steps:
        levels, draft.stop_reason = auto.refine(search, heat.space, levels, steps, heat.pace, sparing=True)
    else:
        spare = round(_SPARE * steps) * draft.may_overrun
        levels, draft.stop_reason = auto.settle(search, space, heat, levels, left, spare)
    draft.levels = tidy(search, space, levels)
    draft.notices.append(f"The best start was {heat.start}.")


def _adjust_lots(draft: Draft, steps: int) -> None:
    draft.space, levels = draft.lots.adjust(draft.levels, steps - steps // 4)
    levels = draft.search.cheapest([levels, anneal(draft.search, draft.space, "refining", levels, steps // 4, FINEST)])
    draft.all_open, draft.levels = draft.space, tidy(draft.search, draft.space, levels)


def _price_targets_roughly(draft: Draft, steps: int) -> None:
    draft.levels = draft.targets.reprice(draft.space, draft.levels, steps)


def _close_locations(draft: Draft, steps: int) -> None:
    search, space, levels = draft.search, draft.space, draft.levels
    if not space.allows(levels + space.essential):
        levels, draft.stop_reason = (closed := thin_out(search, space, levels, steps))[1:]
        allowed = list(filter(space.allows, map(space.clip, draft.starts.values())))
        if (cheapest := search.cheapest([levels, *allowed]) if allowed else levels) is levels:
            draft.space, draft.levels = closed[:2]
            return
        levels = cheapest
    has_target = ~np.isnan(draft.network.fill_rate_target)
    draft.space = only_best(space, np.where(levels > 0, 2 + levels * space.floor, has_target))
    draft.levels = draft.space.clip(levels)


def _reopen_for_targets(draft: Draft, steps: int) -> None:
    """Only stock of its own can hold an item to its target. One that needs it takes another's place."""
    search, reopened = draft.search, np.zeros(len(draft.network), dtype=bool)
    closed = ~np.isnan(draft.network.fill_rate_target) & (draft.all_open.high > 0)
    for share in (0.5, 0.3, 0.2):
        if not (closed & (draft.space.high == 0)).any():
            return
        draft.levels = draft.targets.reprice(draft.space, draft.levels, round(0.4 * share * steps))
        missing = closed & (draft.space.high == 0) & draft.targets.missing(draft.levels)
        if not (missing & ~reopened & ~draft.all_open.essential).any():
            return
        reopened |= missing
        draft.targets.forget_prices(missing)
        draft.space, draft.levels = reopen(search, draft.all_open, draft.levels, reopened, round(0.6 * share * steps))


def _price_targets(draft: Draft, steps: int) -> None:
    draft.levels = tidy(draft.search, draft.space, draft.targets.reprice(draft.space, draft.levels, steps))


def _offer_spare_places(draft: Draft, steps: int) -> None:
    """Places that the search left empty go to items with targets."""
    has_target = ~np.isnan(draft.network.fill_rate_target)
    worth = 4.0 * (draft.levels > 0) + 2 * draft.targets.missing(draft.levels) + has_target
    draft.space = replace(draft.space, high=only_best(draft.all_open, worth).high)


def _meet_targets(draft: Draft, steps: int) -> None:
    draft.levels = draft.targets.calibrate(draft.space, draft.levels, steps)


def _restrict_to_mrp(draft: Draft, steps: int) -> None:
    draft.stages["without --mrp"] = draft.levels
    simple = [draft.rules.levels(name, 1.645, draft.search.cycles) for name in draft.rules.periods]
    draft.space, levels, draft.stop_reason = mrp.restrict(draft.search, draft.space, draft.levels, simple, steps)
    draft.levels = tidy(draft.search, draft.space, levels)


def _round(draft: Draft, steps: int) -> None:
    draft.levels = whole_units(draft.search, draft.space, draft.levels, max(2, steps))


def _round_up(draft: Draft, steps: int) -> None:
    draft.levels = np.ceil(draft.levels)
