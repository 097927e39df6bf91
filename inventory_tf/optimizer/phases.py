"""`--method auto` as a list of phases. Each takes the levels so far, and leaves better ones."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..network.textbook import SAFETY_FACTOR
from ..options.commands import Settings
from .baselines.simple_rules import GUARANTEED, TEXTBOOK, SimpleRules
from .goals import mrp
from .goals.budget import Budget
from .goals.locations import only_best, reopen, thin_out
from .goals.lot_sizes import LotSizes
from .goals.products import Products
from .goals.rounding import in_steps, whole_units
from .goals.targets import Targets
from .search import schedule
from .search.descent import descend
from .search.driver import Found, Search, Stop
from .search.pruning import prune
from .search.space import Space
from .search.starts import from_best_start

Starts = dict[str, np.ndarray]


class Draft:
    """The plan as it passes from phase to phase."""

    def __init__(self, search: Search, space: Space, settings: Settings, rules: SimpleRules) -> None:
        self.search, self.network, self.rules, self.settings = search, search.home.network, rules, settings
        self.of_levels = space  # where the others may be of safety stocks
        self.space = self.all_open = space.under(self.network, search.cycles)
        self.levels = self.space.clip(np.asarray(self.network.textbook_levels()))
        self.lots, self.targets = LotSizes(search, space), Targets(search)
        self.budget: Budget | None = None
        self.netting = False  # whether this is the pass under netting
        self.given, self.starts = Starts(), Starts()
        self.stop, self.best_start = Stop.STEPS, ""

    def share(self, phase: str, netting: bool) -> float:
        """Of the network's steps. Two passes divide those of the descent."""
        if not self.has_two_passes:
            return schedule.PHASES[phase]
        if phase == "meet targets" and not netting:
            return schedule.BEFORE_NETTING  # those levels are only a start, and a comparison
        if phase != "descend":
            return schedule.PHASES[phase]
        return schedule.NETTED if netting else schedule.BEFORE_NETTING

    @property
    def has_two_passes(self) -> bool:
        """In the paper's model, a search for free levels comes before that under netting."""
        return self.search.home.mrp and not self.search.home.on_floor

    @property
    def is_limited(self) -> bool:
        return self.space.max_locations < len(self.network)

    @property
    def has_targets(self) -> bool:
        return not np.isnan(self.network.fill_rate_target).all()


Phase = Callable[[Draft, int], None]  # given its number of steps
_FOR_ANY_LIMIT = ("choose lots", "descend", "adjust lots")


def _phases(draft: Draft, netting: bool) -> dict[str, Phase]:
    """Those that apply, in the schedule's order."""
    network, settings, limited, targets = draft.network, draft.settings, draft.is_limited, draft.has_targets
    on_floor = draft.search.home.on_floor
    sizing = bool(network.gap_is_open.any()) and not netting
    budget = settings.budget is not None and netting == draft.has_two_passes
    has_priced = (np.isnan(network.fill_rate_target) & (network.demand_mean > 0)).any()
    may_wait = on_floor and draft.search.home.mrp and (has_priced or np.isfinite(network.max_stock).any())
    phases: dict[str, tuple[Phase, bool]] = {
        "choose lots": (_choose_lots, sizing),
        "choose what is to order": (_choose_to_order, netting),
        "descend": (_descend, True),
        "adjust lots": (_adjust_lots, sizing),
        "try what is to order": (_try_to_order, bool(may_wait)),
        "close locations": (_close_locations, limited),
        "reopen for targets": (_reopen_for_targets, targets and limited),
        "price targets": (_price_targets, targets and (limited or sizing)),
        "fit the budget": (_fit_budget, budget),
        "round": (_round, on_floor or bool(network.in_whole_units.any())),
        "meet targets": (_meet_targets, targets or budget or on_floor),
    }
    return {name: phases[name][0] for name in schedule.PHASES if phases[name][1]}


def run_auto(
    search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules, starts: Starts | None = None
) -> Found:
    """`starts` are tried beside the usual ones."""
    draft, stages = _first_draft(search, space, settings, rules), {}
    draft.given = starts or {}
    free, netted = _phases(draft, False), _phases(draft, True) if draft.has_two_passes else {}
    total = sum(draft.share(name, False) for name in free) + sum(draft.share(name, True) for name in netted)
    wanted = steps if settings.steps else round(steps * total)
    search.planned = planned = search.affordable(wanted, draft.levels)
    each = steps if planned == wanted and not settings.steps else planned / total

    def run(phases: dict[str, Phase], netting: bool = False) -> None:
        for name, phase in phases.items():
            phase(draft, int(each * draft.share(name, netting) + 1e-9))
            search.best = draft.levels

    with search.sharing(each):
        run({name: phase for name, phase in free.items() if name in _FOR_ANY_LIMIT})
    run({name: phase for name, phase in free.items() if name not in _FOR_ANY_LIMIT})
    if netted:
        stages["without --mrp"] = draft.levels
        run(netted, netting=True)
    reason = Stop.TIME if planned < wanted else draft.stop
    return Found(
        search.in_full(draft.levels), reason, [f"The best start was {draft.best_start}."], stages, each, draft.budget
    )


def choose_gaps(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> None:
    """Only as much of the search as sets its `cycles`."""
    draft = _first_draft(search, space, settings, rules)
    _choose_lots(draft, int(steps * schedule.PHASES["choose lots"]))
    _adjust_lots(draft, int(steps * schedule.PHASES["adjust lots"]))


def _first_draft(search: Search, space: Space, settings: Settings, rules: SimpleRules) -> Draft:
    """The floor is searched under its own order rule from the start, with every item planned ahead."""
    search.move_to(mrp=search.home.on_floor, exact=False)
    draft = Draft(search, space, settings, rules)
    if search.simulator.mrp:
        search.origin, draft.space = mrp.netted(draft.network, draft.space, np.zeros(len(draft.network), bool))
        draft.all_open = draft.space
        draft.levels = draft.space.clip(rules.levels(search, TEXTBOOK, SAFETY_FACTOR))
    return draft


def _choose_lots(draft: Draft, steps: int) -> None:
    draft.space, draft.levels = draft.lots.choose(steps)


def _choose_to_order(draft: Draft, steps: int) -> None:
    """From here on, levels are safety stocks."""
    search, free = draft.search, draft.levels
    search.move_to(mrp=True, exact=False)
    draft.targets, draft.netting = Targets(search), True
    draft.all_open, draft.levels = mrp.choose_to_order(search, draft.all_open, free, steps)
    draft.space = draft.all_open


def _try_to_order(draft: Draft, steps: int) -> None:
    of_levels = draft.of_levels.under(draft.network, draft.search.cycles)
    draft.space, draft.levels = mrp.try_to_order(draft.search, of_levels, draft.space, draft.levels, steps)
    draft.all_open = draft.space


def _starting_points(draft: Draft) -> Starts:
    network, rules, search = draft.network, draft.rules, draft.search
    starts = {
        schedule.LEAD_TIME: rules.levels(search, TEXTBOOK, 0),
        schedule.TEXTBOOK: rules.levels(search, TEXTBOOK, SAFETY_FACTOR),
    }
    if GUARANTEED in rules.periods:
        starts["guaranteed-service levels"] = rules.levels(search, GUARANTEED, SAFETY_FACTOR)
    if not np.isnan(network.base_stock).any():
        starts["today's levels"] = search.as_searched(network.base_stock)
    if draft.netting:
        starts["the plan without --mrp"] = draft.levels
    if len(search.log.inherited):
        starts["the checkpoint's levels"] = search.inherited()
    return starts | {name: search.as_searched(levels) for name, levels in draft.given.items()}


def _descend(draft: Draft, steps: int) -> None:
    search, space = draft.search, draft.space
    search.announce("choosing a start")
    draft.starts, spare = _starting_points(draft), round(schedule.SPARE * steps) * (draft.settings.steps is None)
    draft.best_start, end = from_best_start(search, space, draft.starts, steps, spare, *draft.targets.within(space))
    draft.levels, draft.stop = prune(search, space, end.levels), end.stop


def _adjust_lots(draft: Draft, steps: int) -> None:
    draft.space, levels = draft.lots.adjust(draft.levels, steps - steps // 4)
    levels = draft.search.cheapest(
        [levels, descend(draft.search, draft.space, "refining", levels, steps // 4, schedule.FINEST).levels]
    )
    draft.all_open, draft.levels = draft.space, prune(draft.search, draft.space, levels)


def _close_locations(draft: Draft, steps: int) -> None:
    search, space, levels = draft.search, draft.space, draft.levels
    if search.simulator.mrp and draft.has_targets:  # netting alone may meet a target
        space = draft.all_open = replace(space, essential=space.essential & (levels > 0))
    if not space.allows(levels + space.essential):
        levels, draft.stop = (closed := thin_out(search, space, levels, steps))[1:]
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
    draft.levels = prune(draft.search, draft.space, draft.targets.reprice(draft.space, draft.levels, steps))


def _fit_budget(draft: Draft, steps: int) -> None:
    search, each = draft.search, steps // schedule.BUDGET_ROUNDS
    draft.budget = Budget(search, draft.targets, draft.settings.budget or 0)
    draft.levels = draft.budget.fit(draft.levels, lambda levels: draft.targets.reprice(draft.space, levels, each))


def _round(draft: Draft, steps: int) -> None:
    search, space = draft.search, draft.space
    if search.home.on_floor:  # its gradient is that of a whole step, so levels have settled around one
        rounded = [in_steps(search, space, draft.levels), space.clip(space.rounded(draft.levels))]
        draft.levels = search.cheapest(rounded)
    else:
        draft.levels = whole_units(search, space, draft.levels, max(2, steps))


def _meet_targets(draft: Draft, steps: int) -> None:
    search, budget = draft.search, draft.budget
    if search.home.on_floor:
        search.move_to(mrp=True, exact=True)
        draft.targets.price_as_given()
    products = Products.for_steps(search, steps, is_last=budget is None and draft.netting == draft.has_two_passes)
    is_priced = budget is not None or search.home.on_floor

    def solve(levels: np.ndarray) -> np.ndarray:
        return solved(search, "meeting the targets", products.solve, draft.space, levels, is_priced)

    draft.levels = solve(draft.levels) if budget is None else budget.fit(draft.levels, solve)


def solved(search: Search, phase: str, solver: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
    search.announce(phase)
    return search.remember(phase, lambda: {"levels": solver(*arguments)})["levels"]
