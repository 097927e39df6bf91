"""A search on scenarios that the user gives."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..options.commands import RunOptions
from ..simulation.given_scenarios import paths_to_train_on, timing_of
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of

_OF_DRAWN_SCENARIOS = ("evaluation_replications", "follow_demand", "block_length", "client")


def options_for(scenarios: Scenarios, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that follow from them."""
    for name in _OF_DRAWN_SCENARIOS:
        if given.get(name):
            raise InputError(f"{name} is for scenarios that are drawn. Drop it, or your own scenarios.")
    return timing_of(scenarios, given.get("periods"), given.get("warmup")) | {"follow_demand": False}


def train_on(scenarios: Scenarios, simulator: Simulator, run: RunOptions) -> tuple[RunOptions, str]:
    """Puts them in the place of all that the simulator would draw. Returns how to run it, and what to tell the user."""
    backend = backend_of(simulator)
    backend.require_usable(scenarios)
    backend.sampler.given = paths = paths_to_train_on(scenarios)
    seen = scenarios.replications - paths.held_out
    notice = f"The search ran on the first {seen:,} of your scenarios, and the figures are those of the other"
    return replace(run, evaluation_replications=paths.held_out), f"{notice} {paths.held_out:,}."
