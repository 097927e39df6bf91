"""The paper's two-stage procedure (Section 5.2): an L1 penalty picks the locations, then SGD refits them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .search import Search, Step
from .space import Space
from .updates import State, extrapolate, sgd, shrink, ssgd

OPTIMIZERS = ("fista", "ssgd", "sgd")
_HALVING = 50  # the step size is t_0 / (1 + k / _HALVING)


def default_constants(search: Search, space: Space, start: np.ndarray) -> tuple[float, float]:
    """An L1 weight and a step size of about the right size. The paper tunes both for each network."""

    def update(state: State, step: Step) -> State:
        return state | {"square": state["square"] + step.gradient(start) ** 2 / 2}

    square = search.descend("sizing the step", {"levels": start, "square": 0 * start}, 2, update)["square"]
    size = 0.2 / float(((np.sqrt(square) + space.floor) / space.unit).max())  # the boldest step is 0.2 units
    return 0.01 * float(np.quantile(space.unit, 0.01)) / size, size  # and the penalty's 0.01 of a small unit


def first_stage(
    search: Search,
    space: Space,
    start: np.ndarray,
    steps: int,
    optimizer: str,
    weight: float,
    step_size: float,
) -> np.ndarray:
    """Minimize cost + weight * sum of levels (Eq. 12). Plain SGD leaves the penalty out."""

    def fista(state: State, step: Step) -> State:
        size, ahead = (
            _size(step_size, step),
            space.clip(extrapolate(state["levels"], state["previous"], step.number)),
        )
        levels = space.clip(shrink(sgd(ahead, step.gradient(ahead), size), size * weight))
        return {"levels": levels, "previous": state["levels"]}

    if optimizer == "fista":
        return search.descend("stage 1", {"levels": start, "previous": start}, steps, fista)["levels"]
    update = _subgradient(space, step_size, weight if optimizer == "ssgd" else 0)
    return search.descend("stage 1", {"levels": start}, steps, update)["levels"]


def second_stage(search: Search, space: Space, levels: np.ndarray, steps: int, step_size: float) -> np.ndarray:
    update = _subgradient(space.only_at(levels > 0), step_size, 0)
    return search.descend("stage 2", {"levels": levels}, steps, update)["levels"]


def _subgradient(space: Space, step_size: float, weight: float) -> Callable[[State, Step], State]:
    def update(state: State, step: Step) -> State:
        levels = state["levels"]
        return {"levels": space.clip(ssgd(levels, step.gradient(levels), _size(step_size, step), weight))}

    return update


def _size(first: float, step: Step) -> float:
    return first / (1 + step.number / _HALVING)
