"""The cover: how long an order must last, and the demand in that time."""

from collections.abc import Mapping

import numpy as np


def cover_of(lead_time: np.ndarray, review_period: np.ndarray) -> np.ndarray:
    """The periods that an order must provide for: until the one before the next order can arrive.

    >>> cover_of(np.array([10, 10]), review_period=np.array([1, 7])).tolist()
    [10, 16]
    """
    return lead_time + review_period - 1


def cover_demand(columns: Mapping[str, np.ndarray], exploded_mean: np.ndarray) -> np.ndarray:
    """Mean demand over the cover. A service time shortens that for outside demand alone.

    With 5 a period from customers who wait 4 periods, and a cover of 10, it is 5 x (10 - 4) = 30.
    """
    cover = cover_of(columns["lead_time"], columns["review_period"])
    return exploded_mean * cover - columns["demand_mean"] * np.minimum(cover, columns["service_time"])
