"""The three methods. Each takes a problem of full levels, and answers with what it has found."""

from collections.abc import Callable
from dataclasses import replace

from ..errors import InputError
from ..network.textbook import SAFETY_FACTOR
from ..notices import Notice, Remedy, Topic
from ..options.commands import Settings
from .baselines import guaranteed_service
from .baselines.simple_rules import SimpleRules
from .goals.rounding import whole_units
from .paper import stages as paper
from .paper.recipe import Recipe
from .phases import run_auto
from .search.driver import Search
from .search.outcome import Found, Stop
from .search.problem import Problem

Method = Callable[[Search, Problem, Settings, int, SimpleRules], Found]  # the number is that of the steps
_MOST_GS_WORK = 1e11


def run_paper(search: Search, problem: Problem, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    if problem.has_targets:
        raise InputError("--method paper minimizes cost and knows no fill-rate targets. Use --method auto.")
    problem = problem.under_its_lots()
    space = problem.space
    given = settings.recipe
    if given is None and settings.l1_weight is None and settings.step_size is None:
        given = paper.default_recipe(problem.network, problem.simulator.periods)
    recipe = given or Recipe(step_size=1, l1_weight=0)
    if settings.steps is None and recipe.move_limit is not None:
        steps = max(steps, paper.LIMITED_STEPS)
    first_steps = steps - steps // 3 if recipe.steps is None else recipe.steps
    wanted = first_steps + (steps // 3 if recipe.second_steps is None else recipe.second_steps)

    start = space.clip(paper.start_of(problem.network, recipe))
    search.fall_back_on(problem, start)
    planned = search.affordable(problem, wanted, start)
    if len(search.log.inherited):
        start = space.clip(search.inherited(problem))
        search.fall_back_on(problem, start)
    if given is None:
        recipe = paper.sized_recipe(search, problem, start)
    if settings.step_size is not None:
        recipe = replace(recipe, step_size=settings.step_size)
    if settings.l1_weight is not None:
        recipe = replace(recipe, l1_weight=settings.l1_weight)

    optimizer = settings.optimizer or "fista"
    first_steps = first_steps * planned // max(1, wanted)
    steps_before = search.steps_done
    chosen = paper.first_stage(search, problem, start, first_steps, optimizer, recipe)
    search.fall_back_on(problem, chosen)
    levels = paper.second_stage(search, problem, chosen, planned - first_steps, recipe)
    stop = Stop.STEPS if search.steps_done - steps_before == planned else Stop.TOLERANCE
    if space.whole.any():
        levels = whole_units(search, problem, levels, max(2, planned // 20))

    text = f"From {'lead-time demand' if recipe.start is None else 'small levels'}: {optimizer} with an L1 weight of "
    text += f"{recipe.l1_weight:.4g} and a step size of {recipe.step_size:.4g}, then SGD."
    notice = Notice(text, Topic.METHOD, Remedy("l1_weight, step_size"))
    return Found(problem, levels, stop if planned == wanted else Stop.TIME, (notice,), {"stage 1": chosen})


def run_gs(search: Search, problem: Problem, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    if guaranteed_service.work(problem.network) > _MOST_GS_WORK:
        raise InputError("The lead times are too long for --method gs. Use a longer --period, or --method auto.")
    factor = SAFETY_FACTOR if settings.safety_factor is None else settings.safety_factor
    solution = guaranteed_service.solve(problem.network, factor, cycles=problem.cycles)
    problem = problem.under_its_lots()
    levels = problem.space.clip(solution.levels)
    texts = [
        f"Guaranteed service with safety factor {factor:g}: its own objective is {solution.objective:.6g} a period. "
        "It plans with fixed lead times, and without stockout costs, fill-rate targets, capacity, lost sales or "
        "initial inventory; the simulated cost includes them."
    ]
    if not solution.exact:
        texts.append("The BOM is not a tree, so the guaranteed-service levels come from a heuristic.")
    if (levels != solution.levels).any():
        texts.append("The guaranteed-service levels were cut to min_stock and max_stock afterwards.")
    stop = Stop.EXACT if solution.exact else Stop.HEURISTIC
    return Found(problem, problem.space.rounded_up(levels), stop, tuple(Notice(text, Topic.METHOD) for text in texts))


RUN: dict[str, Method] = {"auto": run_auto, "paper": run_paper, "gs": run_gs}
