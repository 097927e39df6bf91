"""Exponential smoothing of demand without its season, and the choice of how fast the level follows.

Demand and the season's factors are [period, item], with NaN where demand is unknown.
"""

from collections.abc import Iterable

import numpy as np

from .seasons import running_totals

SETTLING = 4  # periods after a launch whose errors do not count
ALL_ITEMS = 4  # the weight of all items' errors in a choice for one item, whose errors weigh 1
_SMOOTHINGS = np.array([0.8, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.005])
_IN_A_TIE = 0.5  # the smoothing where the past cannot tell them apart
_LEAST_FACTOR = 0.1  # of a period that had demand, though its season expects none


def smoothed(
    demand: np.ndarray, factors: Iterable[np.ndarray], smoothing: np.ndarray, state: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The level before the first period and after each, and the `state` from which it can go on.

    The level is a discounted sum of demand over a discounted sum of the factors. So it needs no starting value, and
    skips what is unknown. After 10 and 40, with a smoothing of 0.5, it is (0.5 x 10 + 40) / (0.5 + 1):

    >>> smoothed(np.array([[10.0], [40.0]]), np.ones((2, 1)), np.array([0.5]))[0].ravel().tolist()
    [0.0, 10.0, 30.0]
    """
    sum_of_demand, sum_of_factors = np.zeros((2, demand.shape[1]), demand.dtype) if state is None else state
    smoothing = smoothing.astype(demand.dtype)
    least_factor = demand.dtype.type(_LEAST_FACTOR)
    levels = np.empty((len(demand) + 1, demand.shape[1]), demand.dtype)
    levels[0] = level_of(sum_of_demand, sum_of_factors)
    for period, (seen, factor) in enumerate(zip(demand, factors, strict=False)):
        is_known = ~np.isnan(seen)
        factor = np.maximum(factor, least_factor * (seen > 0), dtype=demand.dtype) * is_known
        kept = 1 - smoothing * np.minimum(factor, 1)  # a period in which little is expected says little
        sum_of_demand = kept * sum_of_demand + np.where(is_known, seen, 0)
        sum_of_factors = kept * sum_of_factors + factor
        levels[period + 1] = level_of(sum_of_demand, sum_of_factors)
    return levels, np.array([sum_of_demand, sum_of_factors], float)


def level_of(sum_of_demand: np.ndarray, sum_of_factors: np.ndarray) -> np.ndarray:
    """In units a period; 0 before anything is known."""
    return sum_of_demand / np.maximum(sum_of_factors, 1e-9)


def windows(history: np.ndarray, factors: np.ndarray, ahead: int, settling: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """For each period: the demand in the known ones of the next `ahead`, and the sum of their factors.

    A level times the second is its forecast of the first. Just after a launch, and for `settling` periods, both are 0.
    """
    is_known = ~np.isnan(history)
    skipped = np.minimum(max(SETTLING, settling), is_known.sum(axis=0) // 2)
    first = is_known.argmax(axis=0) + skipped
    has_settled = np.arange(len(history) - ahead + 1)[:, None] >= first

    def sums(values: np.ndarray) -> np.ndarray:
        if ahead > 1:
            totals = running_totals(values)
            values = totals[ahead:] - totals[:-ahead]
        return values * has_settled

    return sums(np.where(is_known, history, 0)), sums(factors * is_known)


def log_losses(history: np.ndarray, factors: np.ndarray, smoothings: Iterable[np.ndarray], ahead: int) -> np.ndarray:
    """[smoothing, item]: the logarithm of the squared errors over `ahead` periods, so that all items count alike."""
    actual, weight = windows(history, factors, ahead)
    squares = []
    for smoothing in smoothings:
        levels, _ = smoothed(history, factors, smoothing)
        errors = actual - levels[:-ahead] * weight
        squares.append(dot(errors, errors))
    return np.log(np.array(squares) + 1e-12 * dot(actual, actual) + 1e-300)


def best_smoothing(history: np.ndarray, factors: np.ndarray, ahead: int, sample: slice) -> np.ndarray:
    """By item: the best by its errors and those of all items. If the `sample` skips items, all get the same."""
    losses = log_losses(history[:, sample].copy(), factors[:, sample].copy(), _SMOOTHINGS, ahead)
    losses += 1e-6 * abs(_SMOOTHINGS - _IN_A_TIE)[:, None]
    of_all_items = losses.mean(axis=1, keepdims=True)
    judged_by = ALL_ITEMS * of_all_items + losses if sample.step == 1 else of_all_items
    return np.broadcast_to(_SMOOTHINGS[judged_by.argmin(axis=0)], history.shape[1])


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """By item: the sum of their products over the periods."""
    return np.einsum("ti,ti->i", first, second).astype(float)
