"""An item with little data leans on the other items."""

import numpy as np

_FEWEST_ITEMS = 5
_MOST_PULL = 2  # standard errors, so that an item that is plainly unlike the others keeps its figure
_MAD_TO_STD = 1.48  # a normal distribution's standard deviation over its median absolute deviation
_LEAST_VARIETY = 0.02  # the variance between items' logarithms that is always allowed for


def borrowed(estimates: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Positive `estimates`, each moved towards the others as far as the variance of its logarithm, `noise`, calls for.

    Each logarithm moves the share noise / (noise + variety) of the way to the median, where the variety is the
    variance between the items' true values. NaN takes the others' figure, or stays if there are none.

    >>> borrowed(np.array([1, 1, 1, 1, 4, np.nan]), np.array([0, 0, 0, 0, 0.01, 0])).round(1).tolist()
    [1.0, 1.0, 1.0, 1.0, 3.3, 1.0]
    """
    with np.errstate(divide="ignore"):
        logs = np.log(estimates) + noise / 2  # the log of a noisy estimate is low by this much
    is_known = np.isfinite(logs)
    if is_known.sum() < _FEWEST_ITEMS:
        return estimates
    centre = np.median(logs[is_known])
    std_of_logs = _MAD_TO_STD * np.median(abs(logs[is_known] - centre))
    variety = max(_LEAST_VARIETY, std_of_logs**2 - np.median(noise[is_known]))
    distance = centre - np.where(is_known, logs, centre)
    most = _MOST_PULL * np.sqrt(noise)
    pull = np.clip(distance * noise / (noise + variety), -most, most)
    return np.where(np.isnan(estimates), np.exp(centre), np.exp(logs + pull))
