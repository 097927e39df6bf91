"""The three methods, each as a sequence of phases."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..network.textbook import SAFETY_FACTOR
from ..options.commands import Settings
from .baselines import guaranteed_service
from .baselines.simple_rules import SimpleRules
from .goals.rounding import whole_units
from .paper import stages as paper
from .paper.recipe import Recipe
from .phases import run_auto
from .search.driver import Found, Search, Stop
from .search.space import Space


def run_paper(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    network = search.simulator.network
    if not np.isnan(network.fill_rate_target).all():
        raise InputError("--method paper minimizes cost and knows no fill-rate targets. Use --method auto.")
    space, given = space.under(network, search.cycles), settings.recipe
    if given is None and (settings.l1_weight, settings.step_size) == (None, None):
        given = paper.default_recipe(network, search.simulator.periods)
    recipe = given or Recipe(step_size=1, l1_weight=0)
    if settings.steps is None and recipe.move_limit is not None:
        steps = max(steps, paper.LIMITED_STEPS)
    start = space.clip(paper.start_of(network, recipe))
    first_steps = steps - steps // 3 if recipe.steps is None else recipe.steps
    wanted = first_steps + (steps // 3 if recipe.second_steps is None else recipe.second_steps)
    search.best = start
    search.planned = planned = search.affordable(wanted, start)
    if len(search.log.inherited):
        search.best = start = space.clip(search.inherited())
    if given is None:  # plain steps, with no limit on a move
        weight, size = paper.sized_constants(search, space, start)
        recipe = Recipe(size, weight)
    recipe = replace(recipe, step_size=settings.step_size or recipe.step_size)
    recipe = recipe if settings.l1_weight is None else replace(recipe, l1_weight=settings.l1_weight)

    optimizer, first_steps, before = (
        settings.optimizer or "fista",
        first_steps * planned // max(1, wanted),
        search.steps_done,
    )
    search.best = first = paper.first_stage(search, space, start, first_steps, optimizer, recipe)
    levels = paper.second_stage(search, space, first, planned - first_steps, recipe)
    reason = Stop.STEPS if search.steps_done - before == planned else Stop.TOLERANCE
    if space.whole.any():
        levels = whole_units(search, space, levels, max(2, planned // 20))
    origin = "lead-time demand" if recipe.start is None else "small levels"
    constants = f"--l1-weight {recipe.l1_weight:.4g} and --step-size {recipe.step_size:.4g}"
    notice = f"From {origin}: {optimizer} with {constants}, then SGD."
    return Found(levels, reason if planned == wanted else Stop.TIME, [notice], {"stage 1": first})


def run_gs(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    network = search.simulator.network
    if guaranteed_service.work(network) > 1e11:
        raise InputError("The lead times are too long for --method gs. Use a longer --period, or --method auto.")
    factor = SAFETY_FACTOR if settings.safety_factor is None else settings.safety_factor
    solution = guaranteed_service.solve(network, factor, cycles=search.cycles)
    notices = [
        f"Guaranteed service with safety factor {factor:g}: its own objective is {solution.objective:.6g} a period. "
        "It plans with fixed lead times, and without stockout costs, fill-rate targets, capacity, lost sales or "
        "initial inventory; the simulated cost includes them."
    ]
    if not solution.exact:
        notices.append("The BOM is not a tree, so the guaranteed-service levels come from a heuristic.")
    levels = space.under(network, search.cycles).clip(solution.levels)
    if not np.array_equal(levels, solution.levels):
        notices.append("The guaranteed-service levels were cut to min_stock and max_stock afterwards.")
    levels = space.rounded_up(levels)
    return Found(levels, Stop.EXACT if solution.exact else Stop.HEURISTIC, notices)


RUN = {"auto": run_auto, "paper": run_paper, "gs": run_gs}
