"""The loop: a projected Adam step on the levels, then a step on the constraints' multipliers.

Steps are measured in each item's own unit, so neither costs nor quantities need tuning. After each round the mean
levels are costed on common scenarios, and without a gain the rate is cut. The loop has converged when the rate is
tiny. The number of steps is a cap: towards it the rate falls in any case, so that the noise dies out.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from . import schedule
from .driver import Search, SearchStep, Stop
from .schedule import Pace
from .space import Space
from .updates import SearchState, adam, cosine


class Multipliers(Protocol):
    """The prices of a kind of constraint. Their numbers live in the loop's state, so a checkpoint has them."""

    def opening(self, levels: np.ndarray) -> SearchState: ...

    def penalty(self, state: SearchState) -> Any:
        """What they add to the gradient, beyond the search's stockout prices."""

    def step(self, state: SearchState, step: SearchStep, share: float) -> SearchState: ...

    def adopt(self, state: SearchState) -> None:
        """Puts this state's prices in force."""

    def hold(self, state: SearchState) -> bool:
        """Whether the constraints have held of late."""


class Descent(NamedTuple):
    levels: np.ndarray
    stop: Stop


def descend(
    search: Search, space: Space, phase: str, levels: np.ndarray, steps: int, pace: Pace, *constraints: Multipliers
) -> Descent:
    length = max(schedule.SHORTEST_ROUND, round(schedule.ROUND * steps))
    if search.simulator.on_floor:  # its few steps end before a round could show that they have converged
        length = steps

    def update(state: SearchState, step: SearchStep) -> SearchState:
        for multipliers in constraints:
            multipliers.adopt(state)
        gradient = step.gradient(state["levels"], counts_service="markup" in state)
        gradient += sum(multipliers.penalty(state) for multipliers in constraints)
        share = cosine(max(0, step.progress - pace.plateau) / (1 - pace.plateau))
        state = move(state, step, gradient, space, pace, min(state["rate"], share**pace.tail))
        for multipliers in constraints:
            state |= multipliers.step(state, step, min(float(state["rate"]) ** 0.5, share))
        state["total"] = state.get("total", 0) + state["levels"]
        if (step.number + 1) % length or step.number + 1 + length > steps:
            return state
        holds = all(multipliers.hold(state) for multipliers in constraints)
        return _after_round(search, state, state.pop("total") / length, min(state["rate"], share**pace.tail), holds)

    start = {"levels": space.clip(levels), "rate": np.array(1.0), "done": np.array(False)}
    for multipliers in constraints:
        start |= multipliers.opening(start["levels"])
    end = search.iterate(phase, start, steps, update)
    for multipliers in constraints:
        multipliers.adopt(end)
    return Descent(end["levels"], Stop.CONVERGED if end["done"] else Stop.STEPS)


def _after_round(search: Search, state: SearchState, mean: np.ndarray, rate: Any, holds: bool) -> SearchState:
    """This round and the one before are compared at today's prices."""
    stock, short = search.cost_and_shortage(mean, search.few)
    before = state["stock"] + search.prices @ state["short"] if "stock" in state else np.inf
    gains = stock + search.prices @ short < (1 - schedule.GAIN) * before
    state |= {"stock": np.array(stock), "short": short}
    if gains or not holds:
        return state
    was_cut = state["rate"] < 1  # a rate that only the cap has lowered shows nothing
    return state | {"rate": np.array(schedule.CUT * rate), "done": np.array(was_cut and rate < schedule.TINY)}


def move(
    state: SearchState, step: SearchStep, gradient: np.ndarray, space: Space, pace: Pace, share: Any
) -> SearchState:
    """One step, at `share` of the pace's rate."""
    moments, mean, size = adam(state, gradient, step.number, space.floor, pace.memory)
    if pace.agility:
        gain = state.get("gain", 1) * np.exp(pace.agility * np.sign(gradient * state.get("first", 0)))
        moments["gain"] = gain.clip(*schedule.GAINS)
        share = share * state.get("gain", 1)
    return state | moments | {"levels": space.clip(state["levels"] - pace.rate * share * space.unit * mean / size)}
