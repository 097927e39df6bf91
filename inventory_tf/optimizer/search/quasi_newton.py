"""For a cost that is ill-conditioned: it falls only if many levels move together.

Steps that each item takes by itself only zigzag across that direction. A quasi-Newton method learns it, but needs a
cost without noise, so it works on one set of scenarios at a time. That fits the levels to those scenarios, and some
fine-tuning on fresh ones has to follow.
"""

import contextlib
from functools import partial

import numpy as np

from . import schedule
from .driver import Search, Slope
from .problem import Problem
from .space import Space


class _Spent(Exception):
    pass


def follow(search: Search, problem: Problem, levels: np.ndarray, steps: int) -> np.ndarray:
    """One pass after another, each on scenarios of its own, until the steps are used."""
    end = search.steps_done + steps
    while end - search.steps_done >= schedule.FEWEST_OF_A_PASS:
        solver = partial(_one_pass, space=problem.space, start=levels, steps=end - search.steps_done)
        levels = search.on_one_sample(problem, "L-BFGS-B", solver)
    return levels


def _one_pass(slope: Slope, space: Space, start: np.ndarray, steps: int) -> np.ndarray:
    """L-BFGS-B, until it stalls at a kink or has used `steps`."""
    from scipy import optimize

    # The cost curves by about holding cost over demand. Both are scaled so that units of money do not count.
    stake = space.floor * space.period_unit
    unit = space.period_unit * np.sqrt(np.median(stake) / stake) / 100
    costs: list[float] = []
    tried: list[np.ndarray] = []

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        if len(costs) == steps:
            raise _Spent
        levels = space.clip(point * unit)
        cost, gradient = slope(levels)
        costs.append(cost)
        tried.append(levels)
        first_cost = costs[0] or 1
        return cost / first_cost, gradient * unit / first_cost

    bounds = optimize.Bounds(space.low / unit, space.high / unit)
    options = {"maxcor": schedule.CORRECTIONS, "ftol": 0, "gtol": 0}
    with contextlib.suppress(_Spent):
        optimize.minimize(objective, start / unit, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
    return tried[int(np.argmin(costs))]
