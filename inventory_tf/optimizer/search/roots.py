"""Searches along one number that need no gradient."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_GROWTH = 3  # a step is at most so many times the last one
_CHANGE = 0.02  # a smaller change of a function's value says nothing of its slope
_STALLED = 5 * _CHANGE  # a function that stops falling above this will not reach 0
_INSIDE = 0.2, 0.8  # the part of a bracket that a point falls into when the secant leaves it


class _Points(NamedTuple):
    """One for each function; NaN where there is none yet."""

    x: np.ndarray
    value: np.ndarray

    def replaced(self, where: np.ndarray, other: "_Points") -> "_Points":
        return _Points(np.where(where, other.x, self.x), np.where(where, other.value, self.value))


class Roots:
    """Secant steps on many falling functions at once, each kept within its bounds and its own bracket.

    >>> roots = Roots(np.array([0.0]), slope=np.array([-1.0]), low=0, high=10)
    >>> for _ in range(2):
    ...     roots.step(6 - 2 * roots.x)
    >>> roots.x.tolist()
    [3.0]
    """

    def __init__(self, x: np.ndarray, slope: np.ndarray, low: ArrayLike, high: ArrayLike) -> None:
        self.x = x
        self.slope = slope
        self._low = np.asarray(low)
        self._high = np.asarray(high)
        unseen = _Points(np.full(len(x), np.nan), np.full(len(x), np.nan))
        self._last = unseen
        self._below = unseen  # the last point below the root
        self._above = unseen
        self._least = unseen  # the first point with about the least value

    def step(self, value: np.ndarray) -> None:
        """From the functions' values at `x` to the next `x`."""
        here = _Points(self.x, value)
        self._below = self._below.replaced(value > 0, here)
        self._above = self._above.replaced(~(value > 0), here)
        self._least = self._least.replaced(~(value >= self._least.value - _CHANGE), here)
        with np.errstate(divide="ignore", invalid="ignore"):
            by_secant = self.x + self._secant_move(value)
            width = self._above.x - self._below.x
            share = self._below.value / (self._below.value - self._above.value)
            in_bracket = self._below.x + width * np.clip(share, *_INSIDE)
        is_outside = (by_secant - self._below.x) * (by_secant - self._above.x) >= 0
        strays = ~np.isnan(in_bracket) & is_outside & (value != 0)
        self._last = here
        self.x = np.clip(np.where(strays, in_bracket, by_secant), self._low, self._high)

    def _secant_move(self, value: np.ndarray) -> np.ndarray:
        """Also notes the slope. A function that did not fall gets the longest move that is allowed."""
        run = self.x - self._last.x
        rise = value - self._last.value
        has_moved = abs(run) > 0
        falls = rise * run < 0
        self.slope = np.where(falls & (abs(rise) > _CHANGE), rise / run, self.slope)
        move = -value / np.where(falls, rise / run, self.slope)
        longest = np.fmax(_GROWTH * abs(run), abs(value / self.slope) * ~has_moved)
        return np.where(falls | ~has_moved, move.clip(-longest, longest), np.sign(value) * longest)

    @property
    def answer(self) -> np.ndarray:
        """A function that has stopped falling above 0 gets the least `x` that did as well."""
        has_stalled = np.isnan(self._above.x) & (self._last.x > self._least.x) & (self._last.value > _STALLED)
        return np.where(has_stalled, self._least.x, self.x)


def downhill(grid: Sequence[float], start: float, cost: Callable[[float], tuple[float, ...]]) -> float:
    """A point of the grid that is no dearer than its neighbours, found in strides of two and then of one.

    >>> downhill([0, 1, 2, 3, 4, 5], start=4, cost=lambda x: (abs(x - 1),))
    1
    """
    at = grid.index(start)
    cost_at = cache(lambda place: cost(grid[place]))
    cost_at(at)
    for strides in ((-2, 2), (-1, 1)):  # the best safety factor is mostly below the textbook's
        for stride in strides:
            before = at
            while 0 <= at + stride < len(grid) and cost_at(at + stride) < cost_at(at):
                at += stride
            if at != before:
                break
    return grid[at]
