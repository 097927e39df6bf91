"""Follows a narrow valley of the cost, in which many levels must move together.

Steps that each item takes by itself only cross such a valley. A quasi-Newton method learns its direction, but needs
a cost without noise, so it works on one set of scenarios at a time. That fits the levels to those scenarios, and a
polish on fresh ones has to follow.
"""

import contextlib
from functools import partial

import numpy as np

from . import schedule
from .driver import Search, Slope
from .space import Space


class _Spent(Exception):
    pass


def follow(search: Search, space: Space, levels: np.ndarray, steps: int) -> np.ndarray:
    end = search.steps_done + steps
    while (left := end - search.steps_done) >= schedule.FEWEST_OF_A_PASS:
        levels = search.on_one_sample("L-BFGS-B", partial(_run, space=space, start=levels, steps=left))
    return levels


def _run(slope: Slope, space: Space, start: np.ndarray, steps: int) -> np.ndarray:
    """L-BFGS-B, until it stalls at a kink or has used `steps`."""
    from scipy import optimize

    # The cost curves by about holding cost over demand. Both are scaled so that units of money do not count.
    stake = space.floor * space.period_unit
    unit = space.period_unit * np.sqrt(np.median(stake) / stake) / 100
    seen: list[tuple[float, np.ndarray]] = []

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        if len(seen) == steps:
            raise _Spent
        cost, gradient = slope(levels := space.clip(point * unit))
        seen.append((cost, levels))
        scale = seen[0][0] or 1
        return cost / scale, gradient * unit / scale

    bounds = optimize.Bounds(space.low / unit, space.high / unit)
    with contextlib.suppress(_Spent):
        options = {"maxcor": schedule.CORRECTIONS, "ftol": 0, "gtol": 0}
        optimize.minimize(objective, start / unit, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
    return min(seen, key=lambda pair: pair[0])[1]
