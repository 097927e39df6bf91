"""`--method auto` as a list of phases. Each takes the levels so far, and leaves better ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .baselines.yardstick import GUARANTEED, TEXTBOOK, SimpleRules
from .goals import mrp
from .goals.locations import only_best, reopen, thin_out
from .goals.lot_sizes import LotSizes
from .goals.rounding import whole_units
from .goals.targets import Targets, first_prices
from .search import race, schedule
from .search.descent import anneal
from .search.loop import Search
from .search.space import Space
from .search.tidy import tidy
from .settings import Found, Settings


class Draft:
    """The plan as it passes from phase to phase."""

    def __init__(self, search: Search, space: Space, rules: SimpleRules, may_overrun: bool) -> None:
        self.search, self.network, self.rules, self.may_overrun = search, search.simulator.network, rules, may_overrun
        self.space = self.all_open = space.under(self.network, search.cycles)
        self.levels = self.space.clip(np.asarray(self.network.textbook_levels()))
        self.lots, self.targets = LotSizes(search, space), Targets(search)
        self.starts: dict[str, np.ndarray] = {}
        self.stop_reason, self.notices, self.stages = "", list[str](), dict[str, np.ndarray]()


Phase = Callable[[Draft, int], None]  # given its number of steps
_FOR_ANY_LIMIT = ("choose lots", "descend", "adjust lots")


def _phases(draft: Draft, settings: Settings) -> dict[str, Phase]:
    """Those that apply, in the schedule's order."""
    network = draft.network
    limited, targets = draft.space.max_locations < len(network), not np.isnan(network.fill_rate_target).all()
    sizing = bool(network.gap_is_open.any())
    phases: dict[str, tuple[Phase, bool]] = {
        "choose lots": (_choose_lots, sizing),
        "descend": (_descend, True),
        "adjust lots": (_adjust_lots, sizing),
        "price targets roughly": (_price_targets_roughly, targets and limited),
        "close locations": (_close_locations, limited),
        "reopen for targets": (_reopen_for_targets, targets and limited),
        "price targets": (_price_targets, targets),
        "offer spare places": (_offer_spare_places, targets and limited),
        "meet targets": (_meet_targets, targets),
        "restrict to mrp": (_restrict_to_mrp, settings.mrp),
        "price targets under mrp": (_price_targets, targets and settings.mrp),
        "meet targets under mrp": (_meet_targets, targets and settings.mrp),
        "round": (_round_up if targets else _round, settings.integer),
    }
    return {name: phases[name][0] for name in schedule.PHASES if phases[name][1]}


def run_auto(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    network = search.simulator.network
    if not np.isnan(network.fill_rate_target).all():
        search.stockout_cost = first_prices(network)
    draft = Draft(search, space, rules, may_overrun=settings.steps is None)
    phases = _phases(draft, settings)
    total = sum(schedule.PHASES[name] for name in phases)
    wanted = steps if settings.steps else round(steps * total)
    search.planned = planned = search.affordable(wanted, draft.levels)
    budget = steps if planned == wanted and not settings.steps else planned / total

    def run(names: list[str]) -> None:
        for name in names:
            phases[name](draft, int(budget * schedule.PHASES[name] + 1e-9))
            search.best = draft.levels

    with search.sharing(budget):
        run([name for name in phases if name in _FOR_ANY_LIMIT])
    run([name for name in phases if name not in _FOR_ANY_LIMIT])
    return Found(draft.levels, "time limit" if planned < wanted else draft.stop_reason, draft.notices, draft.stages)


def _choose_lots(draft: Draft, steps: int) -> None:
    draft.space, draft.levels = draft.lots.choose(steps)


def _starting_points(draft: Draft) -> dict[str, np.ndarray]:
    network, rules, cycles = draft.network, draft.rules, draft.search.cycles
    starts = {
        schedule.LEAD_TIME: rules.levels(TEXTBOOK, 0, cycles),
        schedule.TEXTBOOK: rules.levels(TEXTBOOK, schedule.SAFETY_FACTOR, cycles),
    }
    if GUARANTEED in rules.periods:
        starts["guaranteed-service levels"] = rules.levels(GUARANTEED, schedule.SAFETY_FACTOR, cycles)
    if not np.isnan(network.base_stock).any():
        starts["today's levels"] = network.base_stock
    if draft.search.inherited is not None:
        starts["the checkpoint's levels"] = draft.search.inherited
    return starts


def _descend(draft: Draft, steps: int) -> None:
    search, space, before = draft.search, draft.space, draft.search.steps_done
    search.announce("choosing a start")
    draft.starts = _starting_points(draft)
    heat, levels = race.race(search, space, draft.starts, steps)
    if (left := steps - (search.steps_done - before)) == steps:
        levels, draft.stop_reason = race.refine(search, space.for_heat(heat), levels, steps, heat.pace, sparing=True)
    else:
        spare = round(schedule.VALLEY_SPARE * steps) * draft.may_overrun
        levels, draft.stop_reason = race.settle(search, space, heat, levels, left, spare)
    draft.levels = tidy(search, space, levels)
    draft.notices.append(f"The best start was {heat.start}.")


def _adjust_lots(draft: Draft, steps: int) -> None:
    draft.space, levels = draft.lots.adjust(draft.levels, steps - steps // 4)
    levels = draft.search.cheapest(
        [levels, anneal(draft.search, draft.space, "refining", levels, steps // 4, schedule.FINEST)]
    )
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
    for share in schedule.REOPENINGS:
        if not (closed & (draft.space.high == 0)).any():
            return
        pricing, closing = (
            round(part * share * steps) for part in (schedule.REOPENING_PRICING, 1 - schedule.REOPENING_PRICING)
        )
        draft.levels = draft.targets.reprice(draft.space, draft.levels, pricing)
        missing = closed & (draft.space.high == 0) & draft.targets.missing(draft.levels)
        if not (missing & ~reopened & ~draft.all_open.essential).any():
            return
        reopened |= missing
        draft.targets.forget_prices(missing)
        draft.space, draft.levels = reopen(search, draft.all_open, draft.levels, reopened, closing)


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
    simple = [draft.rules.levels(name, schedule.SAFETY_FACTOR, draft.search.cycles) for name in draft.rules.periods]
    draft.space, levels, draft.stop_reason = mrp.restrict(draft.search, draft.space, draft.levels, simple, steps)
    draft.levels = tidy(draft.search, draft.space, levels)


def _round(draft: Draft, steps: int) -> None:
    draft.levels = whole_units(draft.search, draft.space, draft.levels, max(2, steps))


def _round_up(draft: Draft, steps: int) -> None:
    draft.levels = np.ceil(draft.levels)
