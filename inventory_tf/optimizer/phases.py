"""The default method, as a list of phases. Each takes a `Draft`, and returns a better one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..network.textbook import SAFETY_FACTOR, economic_lots
from ..notices import Notice, Topic
from ..options.commands import Settings
from .baselines.simple_rules import GUARANTEED, TEXTBOOK, SimpleRules
from .goals import budget, mrp, targets
from .goals.locations import only_best, reopen, thin_out
from .goals.lot_sizes import LotSizes
from .goals.products import Products
from .goals.rounding import in_steps, whole_units
from .search import schedule
from .search.descent import descend
from .search.driver import Search
from .search.outcome import Found, Stop
from .search.problem import Problem
from .search.pruning import prune
from .search.space import Space
from .search.starts import Starts, from_best_start

_FOR_ANY_LIMIT = ("choose lots", "descend", "adjust lots")  # the searches of a frontier share these


@dataclass(frozen=True, eq=False)
class Brief:
    """What stays the same from phase to phase."""

    search: Search
    settings: Settings
    rules: SimpleRules
    space: Space  # of full levels, before any lots have taken room from it
    more_starts: Starts = field(default_factory=dict)

    @property
    def has_two_passes(self) -> bool:
        """In the paper's model, a search for free levels comes before that under netting."""
        return self.search.home.mrp and not self.search.home.on_floor


@dataclass(frozen=True, eq=False)
class Draft:
    """The plan so far."""

    problem: Problem
    levels: np.ndarray
    all_open: Space  # the problem's space, before any location was closed
    lots: np.ndarray  # by item: the size that its orders should come near
    is_second_pass: bool = False
    starts: Starts = field(default_factory=dict)  # of the descent
    best_start: str = ""
    stop: Stop = Stop.STEPS
    is_on_a_budget: bool = False  # whether it has been fitted to one

    def at(self, problem: Problem, levels: np.ndarray) -> "Draft":
        return replace(self, problem=problem, levels=levels)


Phase = Callable[[Brief, Draft, int], Draft]  # given its number of steps


def run_auto(
    search: Search, problem: Problem, settings: Settings, steps: int, rules: SimpleRules, starts: Starts | None = None
) -> Found:
    """`starts` are tried beside the ordinary ones."""
    brief = Brief(search, settings, rules, problem.space, starts or {})
    draft = _first_draft(brief, problem)
    first_pass = _phases(brief, is_second_pass=False)
    second_pass = _phases(brief, is_second_pass=True) if brief.has_two_passes else {}

    shares = sum(_share(brief, name, False) for name in first_pass)
    shares += sum(_share(brief, name, True) for name in second_pass)
    wanted = steps if settings.steps else round(steps * shares)
    planned = search.affordable(draft.problem, wanted, draft.levels)
    steps_each = steps if planned == wanted and not settings.steps else planned / shares

    def run(draft: Draft, phases: dict[str, Phase], is_second_pass: bool = False) -> Draft:
        for name, phase in phases.items():
            draft = phase(brief, draft, int(steps_each * _share(brief, name, is_second_pass) + 1e-9))
            search.fall_back_on(draft.problem, draft.levels)
        return draft

    with search.sharing(steps_each):
        draft = run(draft, {name: phase for name, phase in first_pass.items() if name in _FOR_ANY_LIMIT})
    draft = run(draft, {name: phase for name, phase in first_pass.items() if name not in _FOR_ANY_LIMIT})
    stages = {"without --mrp": draft.levels} if second_pass else {}
    draft = run(draft, second_pass, is_second_pass=True)
    return Found(
        draft.problem,
        draft.problem.in_full(draft.levels),
        stop_reason=Stop.TIME if planned < wanted else draft.stop,
        notices=(Notice(f"The best start was {draft.best_start}.", Topic.METHOD),),
        stages=stages,
        steps_each=steps_each,
    )


def with_chosen_lots(search: Search, problem: Problem, settings: Settings, steps: int, rules: SimpleRules) -> Problem:
    """Only as much of the search as chooses the lots."""
    brief = Brief(search, settings, rules, problem.space)
    draft = _first_draft(brief, problem)
    draft = _choose_lots(brief, draft, int(steps * schedule.PHASES["choose lots"]))
    return _adjust_lots(brief, draft, int(steps * schedule.PHASES["adjust lots"])).problem


def _phases(brief: Brief, is_second_pass: bool) -> dict[str, Phase]:
    """Those that apply, in the schedule's order."""
    home = brief.search.home
    network = home.network
    is_limited = brief.space.max_locations < len(network)
    has_targets = not np.isnan(network.fill_rate_target).all()
    sizes_lots = bool(network.gap_is_open.any()) and not is_second_pass
    has_budget = brief.settings.budget is not None and is_second_pass == brief.has_two_passes
    has_priced = (np.isnan(network.fill_rate_target) & (network.demand_mean > 0)).any()
    may_wait = home.on_floor and home.mrp and bool(has_priced or np.isfinite(network.max_stock).any())
    phases: dict[str, tuple[Phase, bool]] = {
        "choose lots": (_choose_lots, sizes_lots),
        "choose what is to order": (_choose_to_order, is_second_pass),
        "descend": (_descend, True),
        "adjust lots": (_adjust_lots, sizes_lots),
        "try what is to order": (_try_to_order, may_wait),
        "close locations": (_close_locations, is_limited),
        "reopen for targets": (_reopen_for_targets, has_targets and is_limited),
        "price targets": (_price_targets, has_targets and (is_limited or sizes_lots)),
        "fit the budget": (_fit_budget, has_budget),
        "round": (_round, home.on_floor or bool(network.in_whole_units.any())),
        "meet targets": (_meet_targets, has_targets or has_budget or home.on_floor),
    }
    return {name: phases[name][0] for name in schedule.PHASES if phases[name][1]}


def _share(brief: Brief, phase: str, is_second_pass: bool) -> float:
    """Of the network's steps. Two passes divide those of the descent."""
    if brief.has_two_passes and phase == "descend":
        return schedule.NETTED if is_second_pass else schedule.BEFORE_NETTING
    if brief.has_two_passes and phase == "meet targets" and not is_second_pass:
        return schedule.BEFORE_NETTING  # those levels are only a start, and a comparison
    return schedule.PHASES[phase]


def _first_draft(brief: Brief, problem: Problem) -> Draft:
    """The floor is searched under its own order rule from the start, with every item planned ahead."""
    problem = brief.search.on_model(problem, mrp=brief.search.home.on_floor, exact=False)
    problem = targets.at_first_prices(problem.under_its_lots())
    network = problem.network
    if problem.simulator.mrp:
        problem = mrp.netted(problem)
        levels = brief.rules.levels(problem, TEXTBOOK, SAFETY_FACTOR)
    else:
        levels = network.textbook_levels().to_numpy()
    return Draft(problem, problem.space.clip(levels), problem.space, economic_lots(network, network.holding_cost))


def _choose_lots(brief: Brief, draft: Draft, steps: int) -> Draft:
    chosen = LotSizes(brief.search, draft.problem, brief.space).choose(steps)
    return replace(draft, problem=chosen.problem, lots=chosen.lots, levels=chosen.levels)


def _choose_to_order(brief: Brief, draft: Draft, steps: int) -> Draft:
    """From here on, levels are safety stocks."""
    problem = brief.search.on_model(draft.problem.within(draft.all_open), mrp=True, exact=False)
    problem, levels = mrp.choose_to_order(brief.search, targets.at_first_prices(problem), draft.levels, steps)
    return replace(draft.at(problem, levels), all_open=problem.space, is_second_pass=True)


def _try_to_order(brief: Brief, draft: Draft, steps: int) -> Draft:
    of_levels = brief.space.under(draft.problem.network, draft.problem.cycles)
    problem, levels = mrp.try_to_order(brief.search, draft.problem, of_levels, draft.levels, steps)
    return replace(draft.at(problem, levels), all_open=problem.space)


def _starting_points(brief: Brief, draft: Draft) -> Starts:
    problem = draft.problem
    rules = brief.rules
    starts = {
        schedule.LEAD_TIME: rules.levels(problem, TEXTBOOK, 0),
        schedule.TEXTBOOK: rules.levels(problem, TEXTBOOK, SAFETY_FACTOR),
    }
    if GUARANTEED in rules.periods:
        starts["guaranteed-service levels"] = rules.levels(problem, GUARANTEED, SAFETY_FACTOR)
    if not np.isnan(problem.network.base_stock).any():
        starts["today's levels"] = problem.as_searched(problem.network.base_stock)
    if draft.is_second_pass:
        starts["the plan without netting"] = draft.levels
    if len(brief.search.log.inherited):
        starts["the checkpoint's levels"] = brief.search.inherited(problem)
    return starts | {name: problem.as_searched(levels) for name, levels in brief.more_starts.items()}


def _descend(brief: Brief, draft: Draft, steps: int) -> Draft:
    search = brief.search
    search.announce("choosing a start")
    starts = _starting_points(brief, draft)
    spare = round(schedule.SPARE * steps) if brief.settings.steps is None else 0
    constraints = targets.constraints_of(draft.problem)
    best_start, end = from_best_start(search, draft.problem, starts, steps, spare, *constraints)
    draft = draft.at(end.problem, prune(search, end.problem, end.levels))
    return replace(draft, starts=starts, best_start=best_start, stop=end.stop)


def _adjust_lots(brief: Brief, draft: Draft, steps: int) -> Draft:
    search = brief.search
    refit_steps = steps // 4
    sizes = LotSizes(search, draft.problem, brief.space)
    problem, lots, levels = sizes.adjust(draft.lots, draft.levels, steps - refit_steps)
    refitted = descend(search, problem, "refining", levels, refit_steps, schedule.FINEST).levels
    levels = prune(search, problem, search.cheapest(problem, [levels, refitted]))
    return replace(draft.at(problem, levels), lots=lots, all_open=problem.space)


def _close_locations(brief: Brief, draft: Draft, steps: int) -> Draft:
    problem = draft.problem
    space = problem.space
    levels = draft.levels
    if problem.simulator.mrp and problem.has_targets:  # netting alone may meet a target
        space = replace(space, essential=space.essential & (levels > 0))
        draft = replace(draft, all_open=space)

    if not space.allows(levels + space.essential):
        closed = thin_out(brief.search, problem.within(space), levels, steps)
        draft = replace(draft, stop=closed.stop)
        few_enough = [start for start in map(space.clip, draft.starts.values()) if space.allows(start)]
        levels = brief.search.cheapest(problem, [closed.levels, *few_enough]) if few_enough else closed.levels
        if levels is closed.levels:
            return draft.at(closed.problem, levels)

    # Places left over go to items with targets.
    has_target = ~np.isnan(problem.network.fill_rate_target)
    space = only_best(space, np.where(levels > 0, 2 + levels * space.floor, has_target))
    return draft.at(problem.within(space), space.clip(levels))


def _reopen_for_targets(brief: Brief, draft: Draft, steps: int) -> Draft:
    """Only stock of its own can hold an item to its target. One that needs it takes another's place."""
    search = brief.search
    problem = draft.problem
    levels = draft.levels
    could_open = ~np.isnan(problem.network.fill_rate_target) & (draft.all_open.high > 0)
    is_reopened = np.zeros(len(levels), dtype=bool)
    for share in schedule.REOPENINGS:
        is_closed = could_open & (problem.space.high == 0)
        if not is_closed.any():
            break
        problem, levels = targets.reprice(search, problem, levels, round(schedule.REOPENING_PRICING * share * steps))
        is_missing = is_closed & targets.missing(search, problem, levels)
        if not (is_missing & ~is_reopened & ~draft.all_open.essential).any():
            break
        is_reopened |= is_missing
        problem = targets.forget_prices(problem, is_missing).within(draft.all_open)
        closing_steps = round((1 - schedule.REOPENING_PRICING) * share * steps)
        problem, levels = reopen(search, problem, levels, is_reopened, closing_steps)
    return draft.at(problem, levels)


def _price_targets(brief: Brief, draft: Draft, steps: int) -> Draft:
    problem, levels = targets.reprice(brief.search, draft.problem, draft.levels, steps)
    return draft.at(problem, prune(brief.search, problem, levels))


def _fit_budget(brief: Brief, draft: Draft, steps: int) -> Draft:
    def refit(problem: Problem, levels: np.ndarray) -> tuple[Problem, np.ndarray]:
        return targets.reprice(brief.search, problem, levels, steps // schedule.BUDGET_ROUNDS)

    fitted = budget.fit(brief.search, draft.problem, draft.levels, brief.settings.budget or 0, refit)
    return replace(draft.at(*fitted), is_on_a_budget=True)


def _round(brief: Brief, draft: Draft, steps: int) -> Draft:
    problem = draft.problem
    if not problem.simulator.on_floor:
        return draft.at(problem, whole_units(brief.search, problem, draft.levels, max(2, steps)))
    # The floor's gradient is that of a whole step, so levels have settled around one.
    candidates = [in_steps(problem, draft.levels), problem.space.clip(problem.space.rounded(draft.levels))]
    return draft.at(problem, brief.search.cheapest(problem, candidates))


def _meet_targets(brief: Brief, draft: Draft, steps: int) -> Draft:
    search = brief.search
    problem = draft.problem
    if search.home.on_floor:  # the descent has waited for lost sales, at prices to suit
        problem = targets.priced(search.on_model(problem, mrp=True, exact=True))
    is_last = not draft.is_on_a_budget and draft.is_second_pass == brief.has_two_passes
    products = Products(search, problem, steps, is_last)
    priced = draft.is_on_a_budget or search.home.on_floor

    def solve(problem: Problem, levels: np.ndarray) -> tuple[Problem, np.ndarray]:
        return problem, meeting_targets(search, lambda: products.solve(problem, levels, priced))

    if draft.is_on_a_budget:
        return draft.at(*budget.fit(search, problem, draft.levels, brief.settings.budget or 0, solve))
    return draft.at(*solve(problem, draft.levels))


def meeting_targets(search: Search, solver: Callable[[], np.ndarray]) -> np.ndarray:
    """The levels that it gives, as an entry of the log."""
    search.announce("meeting the targets")
    return search.remember("meeting the targets", lambda: {"levels": solver()})["levels"]
