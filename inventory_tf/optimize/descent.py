"""Projected Adam in each item's own unit, so that neither costs nor quantities need tuning."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .search import Search, Step
from .space import Space
from .updates import State, adam, cosine


class Pace(NamedTuple):
    rate: float  # the first step, in units of `Space.unit`
    memory: tuple[float, float]  # Adam's two decay rates
    tail: float = 1  # the power of the cosine; a higher one leaves more time at low rates


# The gradient of a cheap part is its small holding cost, with rare spikes when it stops a costly assembly.
# A short memory forgets a spike soon and so travels far; only a long one weighs the spikes correctly.
BOLD = Pace(0.3, (0.9, 0.95), tail=2)
STEADY = Pace(0.1, (0.8, 0.95), tail=2)
FINE = Pace(0.04, (0.9, 0.995))
FINEST = Pace(0.01, (0.9, 0.99))


def move(state: State, step: Step, gradient: np.ndarray, space: Space, pace: Pace, share: float) -> State:
    """One step, at `share` of the pace's rate."""
    moments, mean, size = adam(state, gradient, step.number, space.floor, pace.memory)
    return state | moments | {"levels": space.clip(state["levels"] - pace.rate * share * space.unit * mean / size)}


def anneal(search: Search, space: Space, phase: str, levels: np.ndarray, steps: int, pace: Pace) -> np.ndarray:
    """A descent whose rate falls to zero, so that the noise dies out."""

    def update(state: State, step: Step) -> State:
        return move(state, step, step.gradient(state["levels"]), space, pace, cosine(step.progress) ** pace.tail)

    return search.descend(phase, {"levels": space.clip(levels)}, steps, update)["levels"]
