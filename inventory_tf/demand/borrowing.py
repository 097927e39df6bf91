"""An item with little data of its own leans on the others."""

import numpy as np

_FEWEST_ITEMS = 5
_MOST_PULL = 2  # standard errors, so that an item that is plainly unlike the others keeps its own figure


def borrowed(estimates: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Positive `estimates`, each moved towards the others as far as the variance of its logarithm, `noise`, calls for.

    NaN takes the others' figure, or stays if there are none.

    >>> borrowed(np.array([1, 1, 1, 1, 4, np.nan]), np.array([0, 0, 0, 0, 0.01, 0])).round(1).tolist()
    [1.0, 1.0, 1.0, 1.0, 3.3, 1.0]
    """
    with np.errstate(divide="ignore"):
        logs = np.log(estimates) + noise / 2  # the log of a noisy estimate is low by this much
    known = np.isfinite(logs)
    if known.sum() < _FEWEST_ITEMS:
        return estimates
    centre = np.median(logs[known])
    spread = max(0.02, (1.48 * np.median(abs(logs[known] - centre))) ** 2 - np.median(noise[known]))
    most = _MOST_PULL * np.sqrt(noise)
    pull = np.clip((centre - np.where(known, logs, centre)) * noise / (noise + spread), -most, most)
    return np.where(np.isnan(estimates), np.exp(centre), np.exp(logs + pull))
