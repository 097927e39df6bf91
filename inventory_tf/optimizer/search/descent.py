"""Projected Adam in each item's own unit, so that neither costs nor quantities need tuning."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .loop import Search, Step
from .space import Space
from .tidy import closing_penalty
from .updates import State, adam, cosine


class Pace(NamedTuple):
    rate: float  # the first step, in units of `Space.unit`
    memory: tuple[float, float]  # Adam's two decay rates
    tail: float = 1  # the power of the cosine; a higher one leaves more time at low rates
    agility: float = 0  # an item's step grows by this share while its gradient keeps its sign, and else shrinks


# The gradient of a cheap part is its small holding cost, with rare spikes when it stops a costly assembly.
# A short memory forgets a spike soon and so travels far; only a long one weighs the spikes correctly.
BOLD = Pace(0.3, (0.9, 0.95), tail=2)
STEADY = Pace(0.1, (0.8, 0.95), tail=2)
BRISK = Pace(0.1, (0.6, 0.9))  # for the few steps of a large network
FINE = Pace(0.04, (0.9, 0.995))
FINEST = Pace(0.01, (0.9, 0.99))
# Where demand hardly varies, the other paces jump about in a valley that is far narrower than their steps.
POLISH = Pace(0.004, (0.95, 0.95), agility=0.05)
_GAINS = 0.03, 10
_RUN_IN = 10  # steps over which an agile pace gets up to its rate, so that its first ones do not undo the start


def move(state: State, step: Step, gradient: np.ndarray, space: Space, pace: Pace, share: Any) -> State:
    """One step, at `share` of the pace's rate."""
    moments, mean, size = adam(state, gradient, step.number, space.floor, pace.memory)
    if pace.agility:
        gain = state.get("gain", 1) * np.exp(pace.agility * np.sign(gradient * state.get("first", 0)))
        moments["gain"] = gain.clip(*_GAINS)
        share = share * state.get("gain", 1) * min(1, (step.number + 1) / _RUN_IN)
    return state | moments | {"levels": space.clip(state["levels"] - pace.rate * share * space.unit * mean / size)}


def anneal(
    search: Search, space: Space, phase: str, levels: np.ndarray, steps: int, pace: Pace, price: float = 0
) -> np.ndarray:
    """A descent whose rate falls to zero, so that the noise dies out. `price` is charged for holding stock at all."""

    def update(state: State, step: Step) -> State:
        gradient = step.gradient(state["levels"]) + (price and closing_penalty(space, state["levels"], price))
        return move(state, step, gradient, space, pace, cosine(step.progress) ** pace.tail)

    return search.descend(phase, {"levels": space.clip(levels)}, steps, update)["levels"]
