"""Greatest common divisors of quantities. 0 divides by anything; NaN stands for "any amount"."""

from __future__ import annotations

import numpy as np
from scipy import sparse

_EXACT = 1e-9  # a remainder below this share of the larger number is rounding
_FINEST = 1e-6  # a divisor below this share is no lattice worth keeping to


def common_step(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Euclid's algorithm.

    >>> common_step(np.array([0.3, 10, 4]), np.array([0.5, 0, np.nan])).round(9).tolist()
    [0.1, 10.0, nan]
    """
    large, small = np.maximum(first, second), np.minimum(first, second)
    size, alone = large.copy(), small == 0
    while (going := np.flatnonzero(small > _EXACT * size)).size:
        rest = large[going] % small[going]
        large[going], small[going] = small[going], np.minimum(rest, small[going] - rest)
    return np.where(alone | (large > _FINEST * size), large, np.nan)


def common_step_of_rows(matrix: sparse.csr_array, per_column: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each row, the common step of `start` and of each entry times its column's value."""
    step, amounts = start.copy(), matrix.data * per_column[matrix.indices]
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    step[rows[np.isnan(amounts)]] = np.nan
    while len(rows):  # each round takes one amount of each row, and drops those that the new step divides
        first = np.diff(rows, prepend=-1) > 0
        step[rows[first]] = common_step(step[rows[first]], amounts[first])
        with np.errstate(divide="ignore", invalid="ignore"):
            times = amounts / step[rows]
            left = ~first & (np.isinf(times) | (abs(times - times.round()) > _FINEST))
        rows, amounts = rows[left], amounts[left]
    return step
