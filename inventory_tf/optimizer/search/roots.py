"""Searches along one number that need no gradient."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

_GROWTH = 3  # a step is at most so many times the last one
_CHANGE = 0.02  # a smaller change of a function's value says nothing of its slope


class Roots:
    """Secant steps on many falling functions at once, each kept within its bounds and its own bracket."""

    def __init__(self, x: np.ndarray, slope: np.ndarray, low: Any, high: Any) -> None:
        self.x, self.slope, self._bounds = x, slope, (low, high)
        unseen = np.full((2, len(x)), np.nan)  # a point and its value
        self._last = self._below = self._above = self._least = unseen

    def step(self, value: np.ndarray) -> None:
        """From the functions' values at `x` to the next `x`."""
        here = np.array([self.x, value])
        run, rise = here - self._last
        self._below, self._above = np.where(value > 0, here, self._below), np.where(value > 0, self._above, here)
        self._least = np.where(value >= self._least[1] - _CHANGE, self._least, here)
        with np.errstate(divide="ignore", invalid="ignore"):
            falls = rise * run < 0
            self.slope = np.where(falls & (abs(rise) > _CHANGE), rise / run, self.slope)
            move = -value / np.where(falls, rise / run, self.slope)
            most = np.fmax(_GROWTH * abs(run), abs(value / self.slope) * ~(abs(run) > 0))
            move = np.where(falls | ~(abs(run) > 0), move.clip(-most, most), np.sign(value) * most)
            (left, at_left), (right, at_right) = self._below, self._above
            between = left + (right - left) * np.clip(at_left / (at_left - at_right), 0.2, 0.8)
        strays = ~np.isnan(between) & ((self.x + move - left) * (self.x + move - right) >= 0) & (value != 0)
        self._last, self.x = here, np.clip(np.where(strays, between, self.x + move), *self._bounds)

    @property
    def answer(self) -> np.ndarray:
        """A function that has stopped falling above 0 gets the least `x` that did as well."""
        stalled = np.isnan(self._above[0]) & (self._last[0] > self._least[0]) & (self._last[1] > 5 * _CHANGE)
        return np.where(stalled, self._least[0], self.x)


def downhill(grid: Sequence[float], start: float, cost: Callable[[float], Any]) -> float:
    """A point of the grid that is no dearer than its neighbours, found in strides of two and then of one."""
    at, cost_at = grid.index(start), cache(lambda k: cost(grid[k]))
    cost_at(at)
    for strides in ((-2, 2), (-1, 1)):  # the best safety factor is mostly below the textbook's
        for stride in strides:
            before = at
            while 0 <= at + stride < len(grid) and cost_at(at + stride) < cost_at(at):
                at += stride
            if at != before:
                break
    return grid[at]
