"""Update rules: pure functions of their own state and a gradient. None of them sees the model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

SearchState = dict[str, np.ndarray]  # always has "levels"; all of it goes into a checkpoint


def cosine(progress: float) -> float:
    """Falls from 1 to 0 as `progress` goes from 0 to 1."""
    return 0.5 * (1 + np.cos(np.pi * progress))


def adam(
    state: SearchState, gradient: np.ndarray, k: int, floor: np.ndarray, memory: tuple[float, float]
) -> tuple[SearchState, np.ndarray, np.ndarray]:
    """The new moments, and Adam's numerator and denominator after step k, counted from 0.

    m = b1 m + (1 - b1) g and v = b2 v + (1 - b2) g^2 give the direction m / (sqrt(v) + floor).
    """
    first = memory[0] * state.get("first", 0) + (1 - memory[0]) * gradient
    second = memory[1] * state.get("second", 0) + (1 - memory[1]) * gradient**2
    size = np.sqrt(second / (1 - memory[1] ** (k + 1))) + floor
    return {"first": first, "second": second}, first / (1 - memory[0] ** (k + 1)), size


def sgd(levels: np.ndarray, gradient: np.ndarray, step: float) -> np.ndarray:
    """S - t g.

    >>> sgd(np.array([5.0]), np.array([2.0]), 0.5)
    array([4.])
    """
    return levels - step * gradient


def ssgd(levels: np.ndarray, gradient: np.ndarray, step: float, weight: float) -> np.ndarray:
    """S - t (g + lambda sign(S)): the subgradient step of Section 5.2."""
    return sgd(levels, gradient + weight * np.sign(levels), step)


def shrink(values: np.ndarray, amount: float) -> np.ndarray:
    """The proximal operator of the L1 norm: sign(x) max(0, |x| - t lambda)."""
    return np.sign(values) * np.maximum(0, np.abs(values) - amount)


def extrapolate(levels: np.ndarray, previous: np.ndarray, k: int) -> np.ndarray:
    """FISTA's y = x + k / (k + r) (x - previous x), with r = 3."""
    return levels + k / (k + 3) * (levels - previous)


def limit_move(levels: np.ndarray, wanted: np.ndarray, limit: Sequence[Any] | None) -> np.ndarray:
    """With a limit (a, b), each level changes by at most max(a, b * level).

    >>> limit_move(np.array([10.0, 200.0]), np.array([0.0, 300.0]), (3, 0.03)).tolist()
    [7.0, 206.0]
    """
    if limit is None:
        return wanted
    most = np.maximum(limit[0], limit[1] * levels)
    return wanted.clip(levels - most, levels + most)
