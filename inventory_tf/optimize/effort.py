"""How much work a network gets. It depends on the size alone, never on the clock, so a seed repeats exactly."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..simulator import Simulator


class Effort(NamedTuple):
    steps: int
    validation: int  # replications on which candidates are compared
    evaluation: int  # fresh replications behind the reported cost


def default_effort(simulator: Simulator) -> Effort:
    """Small networks get thousands of steps. Huge ones need fewer, as their errors average out over items."""
    model = simulator._model
    draws = 400 * len(model.demand_items) + 250 * len(model.random_items)
    # About the seconds that a step takes on two cores with the `numba` engine.
    seconds = 0.0025 + 1e-9 * model.horizon * (75 * model.size + 8 * model.bom.nnz + draws)

    def replications(budget: float, most: int) -> int:
        return 16 * int(np.clip(budget / seconds, 1, most // 16))

    steps = int(np.clip(550 * (seconds / 0.1) ** -0.6, 80, 2000))
    return Effort(steps, replications(0.5, 512), replications(3, 4096))
