"""How much work a network gets. It depends on the size alone, never on the clock, so a seed repeats exactly."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..simulator import Simulator, backend_of


class Effort(NamedTuple):
    steps: int
    validation: int  # replications on which candidates are compared
    evaluation: int  # fresh replications behind the reported cost


def default_effort(simulator: Simulator) -> Effort:
    """Small networks get thousands of steps. Huge ones need fewer, as their errors average out over items."""
    model = backend_of(simulator).model
    # About the seconds that a step of 100 periods takes on two cores with the `numba` engine.
    seconds = 0.0025 + 1e-7 * (75 * model.size + 8 * model.bom.nnz + 400 * len(model.demand_items))
    length = model.horizon / 100

    # Long lead times make a step slower but no more telling, so they hardly lower the number of steps.
    steps = int(np.clip(550 * (seconds * length**0.25 / 0.1) ** -0.6, 80, 1600))

    def replications(budget: float, share_of_steps: float, most: int) -> int:
        return 16 * int(np.clip(max(budget / (seconds * length), share_of_steps * steps), 1, most // 16))

    return Effort(steps, replications(0.5, 0.005, 384), replications(2, 0.02, 4096))
