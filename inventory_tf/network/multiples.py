"""Rounding to a multiple, such as a pack. A multiple of 0 stands for any amount."""

import numpy as np
from numpy.typing import ArrayLike

from .columns import ROUNDING


def round_up(quantity: ArrayLike, multiple: ArrayLike) -> np.ndarray:
    """The least multiple that is at least the `quantity`, in the unit of both. An excess that is noise is cut off.

    >>> round_up([130, 150.00000000001, 7.5], [50, 50, 0]).tolist()
    [150.0, 150.0, 7.5]
    """
    has_multiple = np.greater(multiple, 0)
    step = np.where(has_multiple, multiple, 1)
    count = np.ceil(np.divide(quantity, step) - ROUNDING)
    return np.where(has_multiple, count * step + 0.0, quantity)  # the sum turns -0.0 into 0.0


def round_down(quantity: ArrayLike, multiple: ArrayLike) -> np.ndarray:
    """The largest multiple that is at most the `quantity`.

    >>> round_down([130, 149.99999999999], 50).tolist()
    [100.0, 150.0]
    """
    return 0.0 - round_up(np.negative(quantity), multiple)
