"""`--follow-demand`: a running forecast, by exponential smoothing of the history."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..network.core import Network

_SMOOTHINGS = (0.05, 0.1, 0.2, 0.3, 0.5)
_AS_GOOD = 1.05  # of errors this close to the least, the quickest smoothing wins: it copes best with a change to come
_NEAR_ZERO = 0.1  # of a typical period's demand, where there is any
_MOST_UNFORESEEN = 0.03  # of all demand
_LEAST_SHARE = 0.01  # of mean demand, so that the level of an item that has gone quiet still defines its cover


def smooth(demand: np.ndarray, smoothing: float | np.ndarray, first: np.ndarray) -> np.ndarray:
    """The forecast before the first period of `demand`, and after each: F = F + smoothing (demand - F).

    >>> smooth(np.array([20.0, 0.0]), 0.5, np.array(10.0)).tolist()
    [10.0, 15.0, 7.5]
    """
    forecast = np.empty((len(demand) + 1, *demand.shape[1:]))
    forecast[0] = first
    for t, seen in enumerate(demand):
        forecast[t + 1] = forecast[t] + smoothing * (seen - forecast[t])
    return forecast


def _from_the_first_periods(history: np.ndarray, smoothing: float) -> np.ndarray:
    return smooth(history, smoothing, history[: max(7, round(1 / smoothing))].mean(axis=0))


def can_follow(history: np.ndarray, smoothing: float) -> np.ndarray:
    """Not where demand comes out of the blue: no cover of a forecast near zero serves it, and a huge one would pile
    up stock after each order."""
    typical = (history**2).sum(axis=0) / history.sum(axis=0)
    unforeseen = _from_the_first_periods(history, smoothing)[:-1] < _NEAR_ZERO * typical
    return (history * unforeseen).sum(axis=0) <= _MOST_UNFORESEEN * history.sum(axis=0)


def over_history(history: np.ndarray, smoothing: float) -> np.ndarray:
    """The running forecast; for an item that cannot follow, its mean."""
    return np.where(can_follow(history, smoothing), _from_the_first_periods(history, smoothing), history.mean(axis=0))


def following(network: Network) -> Network:
    """The network with a smoothing, and with the latest running forecast as its mean demand."""
    resampled, history = network.demand_distribution == "history", network.demand_history
    if network.smoothing is not None:
        return network
    if network.forecast is not None:
        raise InputError("--follow-demand is for history without a forecast. Drop it, or drop --forecast.")
    if not resampled.any():
        raise InputError("--follow-demand needs history. Pass --demand FILE, and leave demand_distribution blank.")
    smoothing = _choose(history, network.cumulative_lead_time[resampled])
    scale = np.ones(len(network))
    scale[resampled] = np.maximum(over_history(history, smoothing)[-1] / network.demand_mean[resampled], _LEAST_SHARE)
    mean, std = network.demand_mean * scale, network.demand_std * scale
    return replace(network, smoothing=smoothing, demand_mean=mean, demand_std=std)


def _choose(history: np.ndarray, lead_times: np.ndarray) -> float:
    """By the errors of forecasting a typical lead time's demand, added up over the items."""
    ahead = int(np.clip(np.median(lead_times), 1, max(1, len(history) // 4)))
    total = np.cumsum(np.vstack([0 * history[:1], history]), axis=0)
    actual = (total[ahead:] - total[:-ahead]) / ahead
    errors = {
        smoothing: np.sqrt(((actual - over_history(history, smoothing)[:-ahead]) ** 2).mean(axis=0)).sum()
        for smoothing in _SMOOTHINGS
    }
    return max(smoothing for smoothing, error in errors.items() if error <= _AS_GOOD * min(errors.values()))
