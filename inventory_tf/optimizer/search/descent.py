"""Projected Adam in each item's own unit, so that neither costs nor quantities need tuning."""

from typing import Any

import numpy as np

from . import schedule
from .loop import Search, SearchStep
from .pruning import closing_penalty
from .schedule import Pace
from .space import Space
from .updates import SearchState, adam, cosine


def move(
    state: SearchState, step: SearchStep, gradient: np.ndarray, space: Space, pace: Pace, share: Any
) -> SearchState:
    """One step, at `share` of the pace's rate."""
    moments, mean, size = adam(state, gradient, step.number, space.floor, pace.memory)
    if pace.agility:
        gain = state.get("gain", 1) * np.exp(pace.agility * np.sign(gradient * state.get("first", 0)))
        moments["gain"] = gain.clip(*schedule.GAINS)
        share = share * state.get("gain", 1) * min(1, (step.number + 1) / schedule.RUN_IN)
    return state | moments | {"levels": space.clip(state["levels"] - pace.rate * share * space.unit * mean / size)}


def anneal(
    search: Search, space: Space, phase: str, levels: np.ndarray, steps: int, pace: Pace, price: float = 0
) -> np.ndarray:
    """A descent whose rate falls to zero, so that the noise dies out. `price` is charged for holding stock at all."""

    def update(state: SearchState, step: SearchStep) -> SearchState:
        gradient = step.gradient(state["levels"]) + (price and closing_penalty(space, state["levels"], price))
        return move(state, step, gradient, space, pace, cosine(step.progress) ** pace.tail)

    return search.descend(phase, {"levels": space.clip(levels)}, steps, update)["levels"]
