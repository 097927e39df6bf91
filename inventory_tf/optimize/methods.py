"""The three methods, each as a sequence of phases."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from . import guaranteed_service, paper
from .phases import run_auto
from .rounding import whole_units
from .search import Search
from .settings import Found, Settings
from .space import Space
from .yardstick import SimpleRules


def run_paper(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    network = search.simulator.network
    if not np.isnan(network.fill_rate_target).all():
        raise InputError("--method paper minimizes cost and knows no fill-rate targets. Use --method auto.")
    space = space.under(network, search.cycles)
    search.best = start = space.clip(np.asarray(network.textbook_levels(0)))
    search.planned = planned = search.affordable(steps, start)
    weight, size = paper.default_constants(search, space, start)
    weight, size = weight if settings.l1_weight is None else settings.l1_weight, settings.step_size or size
    optimizer = settings.optimizer or "fista"
    search.best = first = paper.first_stage(search, space, start, planned - planned // 3, optimizer, weight, size)
    levels = paper.second_stage(search, space, first, planned // 3, size)
    if settings.integer:
        levels = whole_units(search, space, levels, max(2, planned // 20))
    notice = f"From lead-time demand: {optimizer} with --l1-weight {weight:.4g} and --step-size {size:.4g}, then SGD."
    return Found(levels, "step budget used" if planned == steps else "time limit", [notice], {"stage 1": first})


def run_gs(search: Search, space: Space, settings: Settings, steps: int, rules: SimpleRules) -> Found:
    network = search.simulator.network
    if guaranteed_service.work(network) > 1e11:
        raise InputError("The lead times are too long for --method gs. Use a longer --period, or --method auto.")
    factor = 1.645 if settings.safety_factor is None else settings.safety_factor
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
    levels = np.ceil(levels) if settings.integer else levels
    return Found(levels, "exact on a tree" if solution.exact else "heuristic: the BOM is not a tree", notices)


RUN = {"auto": run_auto, "paper": run_paper, "gs": run_gs}
