"""The three methods, each as a sequence of phases."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, require_between, require_choice, require_whole
from . import auto, guaranteed_service, paper
from .locations import thin_out
from .rounding import whole_units
from .search import Search
from .space import Space
from .targets import Targets, first_prices

METHODS = ("auto", "paper", "gs")
_OWN_OPTIONS = {
    "auto": ("max_locations", "steps"),
    "paper": ("l1_weight", "step_size", "optimizer", "steps"),
    "gs": ("safety_factor",),
}


@dataclass(frozen=True)
class Settings:
    """What decides the answer, besides the network and the simulator."""

    method: str = "auto"
    max_locations: int | None = None
    integer: bool = False
    steps: int | None = None
    l1_weight: float | None = None
    step_size: float | None = None
    optimizer: str | None = None
    safety_factor: float | None = None

    def __post_init__(self) -> None:
        require_choice("--method", self.method, METHODS)
        for owner, names in _OWN_OPTIONS.items():
            for name in names:
                if getattr(self, name) is not None and name not in _OWN_OPTIONS[self.method]:
                    flag = name.replace("_", "-")
                    raise InputError(f"--{flag} belongs to --method {owner}. Drop it, or change the method.")
        require_whole("--max-locations", self.max_locations or 0, 0)
        require_whole("--steps", 1 if self.steps is None else self.steps, 1)
        require_choice("--optimizer", self.optimizer or "fista", paper.OPTIMIZERS)
        require_between("--step-size", self.step_size, 0)
        require_between("--l1-weight", self.l1_weight or None, 0)
        require_between("--safety-factor", self.safety_factor or None, 0)


@dataclass
class Found:
    levels: np.ndarray
    stop_reason: str
    notices: list[str] = field(default_factory=list)
    stages: dict[str, np.ndarray] = field(default_factory=dict)


def _shares(cold: bool, limited: bool, targets: bool, integer: bool) -> dict[str, float]:
    """The steps of each phase of `auto`, as multiples of the network's step budget."""
    first = 0.2 * limited  # locations are closed under prices that are already about right
    return {
        "descent": 1.0 * cold,
        "first pricing": first * targets,
        "closing": 0.8 * limited,
        "pricing": (1.2 - first) / 3 * targets,
        "calibration": (1.2 - first) * 2 / 3 * targets,
        "rounding": 0.05 * integer,
    }


def run_auto(search: Search, space: Space, settings: Settings, steps: int, warm: np.ndarray | None) -> Found:
    """`warm` is a good answer under a looser location limit."""
    network = search.simulator.network
    targets = Targets(search) if not np.isnan(network.fill_rate_target).all() else None
    if targets:
        search.stockout_cost = first_prices(network)
    limited = space.max_locations < len(network)
    shares = _shares(warm is None, limited, bool(targets), settings.integer)
    total = sum(shares.values())
    wanted = round(steps * (1 if settings.steps else total))
    search.planned = search.affordable(wanted, space.clip(np.asarray(network.textbook_levels())))
    budget = {phase: int(search.planned * share / (total or 1) + 1e-9) for phase, share in shares.items()}

    starts: dict[str, np.ndarray] = {}
    found = Found(np.zeros(0), "")
    if warm is None:
        search.announce("choosing a start")
        starts = auto.starting_points(network)
        heat, levels = auto.race(search, space, starts, budget["descent"])
        left = budget["descent"] - search.steps_done
        levels, found.stop_reason = auto.refine(search, heat.space, levels, left, heat.pace)
        levels = auto.tidy(search, space, levels)
        found.notices.append(f"The best start was {heat.start}.")
    else:
        levels = warm
    if targets and limited:
        levels = targets.reprice(space, levels, budget["first pricing"])
    if (levels > 0).sum() > space.max_locations:
        levels, found.stop_reason = thin_out(search, space, levels, budget["closing"])
        allowed = [start for start in map(space.clip, starts.values()) if (start > 0).sum() <= space.max_locations]
        levels = search.cheapest([levels, *allowed]) if allowed else levels
    if limited:
        space = space.only_at(space.keep_best(levels + space.essential, levels * space.floor) > 0)
    if targets:
        levels = auto.tidy(search, space, targets.reprice(space, levels, budget["pricing"]))
        levels = targets.calibrate(space, levels, budget["calibration"])
    search.best = levels
    if settings.integer:
        levels = np.ceil(levels) if targets else whole_units(search, space, levels, max(2, budget["rounding"]))
    if search.planned < wanted:
        found.stop_reason = "time limit"
    found.levels = levels
    return found


def run_paper(search: Search, space: Space, settings: Settings, steps: int, warm: np.ndarray | None) -> Found:
    network = search.simulator.network
    if not np.isnan(network.fill_rate_target).all():
        raise InputError("--method paper minimizes cost and knows no fill-rate targets. Use --method auto.")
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


def run_gs(search: Search, space: Space, settings: Settings, steps: int, warm: np.ndarray | None) -> Found:
    network = search.simulator.network
    if guaranteed_service.work(network) > 1e11:
        raise InputError("The lead times are too long for --method gs. Use a longer --period, or --method auto.")
    factor = 1.645 if settings.safety_factor is None else settings.safety_factor
    solution = guaranteed_service.solve(network, factor)
    notices = [
        f"Guaranteed service with safety factor {factor:g}: its own objective is {solution.objective:.6g} a period. "
        "It plans with fixed lead times, and without stockout costs, fill-rate targets, capacity, lost sales or "
        "initial inventory; the simulated cost includes them."
    ]
    if not solution.exact:
        notices.append("The BOM is not a tree, so the guaranteed-service levels come from a heuristic.")
    levels = space.clip(solution.levels)
    if not np.array_equal(levels, solution.levels):
        notices.append("The guaranteed-service levels were cut to min_stock and max_stock afterwards.")
    levels = np.ceil(levels) if settings.integer else levels
    return Found(levels, "exact on a tree" if solution.exact else "heuristic: the BOM is not a tree", notices)


RUN = {"auto": run_auto, "paper": run_paper, "gs": run_gs}
