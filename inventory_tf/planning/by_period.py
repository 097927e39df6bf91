"""Small operations on tables of [row, period], which all parts of the record use."""

import numpy as np
from numpy.typing import ArrayLike


def by_period(row: np.ndarray, period: np.ndarray, quantity: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The table of these quantities. What has passed counts in period 0, and what lies beyond the end not at all.

    >>> by_period(np.zeros(3, int), np.array([-2, 1, 9]), np.array([5.0, 6, 7]), (1, 3)).tolist()
    [[5.0, 6.0, 0.0]]
    """
    rows, periods = shape
    cells = row * periods + period.clip(0, periods - 1)
    sums = np.bincount(cells, quantity * (period < periods), rows * periods)
    return sums.reshape(shape).astype(float, copy=False)


def at(table: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Each row's values in the periods that are given for it; the last value for any beyond the end.

    >>> at(np.array([[10, 20, 30]]), np.array([[1, 9]])).tolist()
    [[20, 30]]
    """
    return np.take_along_axis(table, periods.clip(0, table.shape[1] - 1), axis=1)


def delayed(table: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Each row moved later by so many periods, or earlier if that is negative. Zeros come in.

    >>> delayed(np.array([[1, 2, 3], [1, 2, 3]]), np.array([1, -1])).tolist()
    [[0, 1, 2], [2, 3, 0]]
    """
    source = np.arange(table.shape[1]) - periods[:, None]
    is_inside = (source >= 0) & (source < table.shape[1])
    return np.where(is_inside, at(table, source), 0)


def sort_keys(row: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Numbers that sort by `row`, and within one by `value`. With them, one binary search serves all rows.

    They are complex, as NumPy sorts those by their real part first, and no digit of the value is lost to the row.

    >>> keys = sort_keys(np.array([0, 0, 1, 1]), np.array([5, 80, 2, 7]))
    >>> int(np.searchsorted(keys, sort_keys(np.array(1), np.array(3))))
    3
    """
    return row + 1j * value


def looked_up(values: ArrayLike, places: ArrayLike, otherwise: ArrayLike) -> np.ndarray:
    """The `values` at these places, and `otherwise` where the place is -1, which stands for none.

    >>> looked_up(np.array([10, 20]), np.array([1, -1]), 0).tolist()
    [20, 0]
    """
    return np.append(values, otherwise)[np.asarray(places)]
