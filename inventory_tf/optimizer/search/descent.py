"""The loop: a projected Adam step on the levels, then a step on the constraints' multipliers.

Steps are measured in each item's own unit, so neither costs nor quantities need tuning. After each round the mean
levels are costed on common scenarios, and without a gain the rate is cut. The loop has converged when the rate is
tiny. The number of steps is a cap: towards it the rate falls in any case, so that the noise dies out.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...simulation.policies import Job
from . import schedule
from .driver import Search, SearchStep, cost_and_shortage
from .outcome import Stop
from .problem import Problem
from .schedule import Stepping
from .space import Space
from .updates import SearchState, adam, cosine


class Multipliers(Protocol):
    """The prices of a kind of constraint. Their numbers live in the loop's state, so a checkpoint has them."""

    def opening(self) -> SearchState:
        """Their entries of the first state."""

    def in_force(self, problem: Problem, state: SearchState) -> Problem:
        """With this state's stockout prices."""

    def penalty(self, state: SearchState) -> np.ndarray | float:
        """What they add to the gradient, beyond those."""

    def step(self, state: SearchState, step: SearchStep, share: float) -> SearchState:
        """Their entries after a step at this share of their rate."""

    def hold(self, state: SearchState) -> bool:
        """Whether the constraints have held of late."""


class Descent(NamedTuple):
    problem: Problem  # at the prices that it ended with
    levels: np.ndarray
    stop: Stop
    state: SearchState  # the last one


def descend(
    search: Search,
    problem: Problem,
    phase: str,
    levels: np.ndarray,
    steps: int,
    stepping: Stepping,
    *constraints: Multipliers,
) -> Descent:
    round_length = max(schedule.SHORTEST_ROUND, round(schedule.ROUND * steps))
    if problem.simulator.on_floor:  # its few steps end before a round could show that they have converged
        round_length = steps

    def in_force(state: SearchState) -> Problem:
        priced = problem
        for multipliers in constraints:
            priced = multipliers.in_force(priced, state)
        return priced

    def update(state: SearchState, step: SearchStep) -> SearchState:
        priced = in_force(state)
        gradient = step.gradient(state["levels"], priced.stockout_cost, counts_service="markup" in state)
        gradient += sum(multipliers.penalty(state) for multipliers in constraints)

        left = cosine(max(0, step.progress - stepping.plateau) / (1 - stepping.plateau))
        share = min(float(state["rate"]), left**stepping.tail)
        state = move(state, step, gradient, problem.space, stepping, share)
        for multipliers in constraints:
            state |= multipliers.step(state, step, min(float(state["rate"]) ** 0.5, left))
        state["total"] = state.get("total", 0) + state["levels"]

        done = step.number + 1
        if done % round_length or done + round_length > steps:
            return state
        holds = all(multipliers.hold(state) for multipliers in constraints)
        return _after_round(search, priced, state, state.pop("total") / round_length, share, holds)

    start = {"levels": problem.space.clip(levels), "rate": np.array(1.0), "done": np.array(False)}
    for multipliers in constraints:
        start |= multipliers.opening()
    end = search.iterate(problem, phase, start, steps, update)
    return Descent(in_force(end), end["levels"], Stop.CONVERGED if end["done"] else Stop.STEPS, end)


def _after_round(
    search: Search, problem: Problem, state: SearchState, mean_levels: np.ndarray, rate: float, holds: bool
) -> SearchState:
    """This round and the one before are compared at today's prices."""
    batch = search.samples.run(problem, Job("simulate", mean_levels, rows=1), search.samples.few)
    stock, short = cost_and_shortage(problem, batch)
    before = state["stock"] + problem.prices @ state["short"] if "stock" in state else np.inf
    gains = stock + problem.prices @ short < (1 - schedule.GAIN) * before
    state |= {"stock": np.array(stock), "short": short}
    if gains or not holds:
        return state
    was_cut = state["rate"] < 1  # a rate that only the cap has lowered shows nothing
    return state | {"rate": np.array(schedule.CUT * rate), "done": np.array(was_cut and rate < schedule.TINY)}


def move(
    state: SearchState, step: SearchStep, gradient: np.ndarray, space: Space, stepping: Stepping, share: float
) -> SearchState:
    """One step, at a `share` of the full rate: level - rate x share x unit x Adam's direction, which is about 1."""
    moments, mean, size = adam(state, gradient, step.number, space.floor, stepping.memory)
    item_share: np.ndarray | float = share
    if stepping.agility:
        keeps_its_sign = np.sign(gradient * state.get("first", 0))
        gain = state.get("gain", 1) * np.exp(stepping.agility * keeps_its_sign)
        moments["gain"] = gain.clip(*schedule.GAINS)
        item_share = share * state.get("gain", 1)
    unit = space.period_unit if stepping.by_period else space.unit
    levels = state["levels"] - stepping.rate * item_share * unit * mean / size
    return state | moments | {"levels": space.clip(levels)}
