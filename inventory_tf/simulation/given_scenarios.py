"""Scenarios from arrays that a user gives."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, some
from ..network.core import Network
from .sampler import GivenPaths, Sampler
from .scenarios import Scenarios

_FEWEST_TO_TRAIN_ON = 8
_HELD_OUT = 0.25  # of them, for the report


def given_scenarios(
    network: Network, sampler: Sampler, demand: ArrayLike | None, lead_time: ArrayLike | None, seed: int
) -> Scenarios:
    """Both arrays are [period, item, replication]. One that is left out is drawn from the `seed`."""
    given = {}
    if demand is not None:
        if network.smoothing is not None:
            raise InputError("Levels that follow demand learn from one path at a time. Use replay().")
        given["demand"] = _paths("demand", demand, network, sampler.horizon, network.demand_items, 0)
    if lead_time is not None:
        paths = _paths("lead_time", lead_time, network, sampler.horizon, sampler.random_items, network.lead_time)
        _require_possible_lead_times(network, sampler, paths)
        given["lead_time"] = paths
    counts = {paths.shape[-1] for paths in given.values()}
    if len(counts) != 1:
        raise InputError("Give demand, lead_time or both, with the same number of replications.")
    return Scenarios(counts.pop(), seed, sampler, _given=given)


def _require_possible_lead_times(network: Network, sampler: Sampler, paths: np.ndarray) -> None:
    """The engines have room only for the lead times that the sampler could draw."""
    items = sampler.random_items
    least = sampler.shortest_lead[items]
    most = sampler.longest_lead[items]
    is_bad = ((paths % 1 > 0) | (paths < least[:, None]) | (paths > most[:, None])).any(axis=(0, 2))
    if is_bad.any():
        first = is_bad.argmax()
        raise InputError(
            f"lead_time: give '{network.items[items[first]]}' whole numbers from {least[first]} to {most[first]}, or a "
            "larger lead_time_std in the network."
        )


def timing_of(scenarios: object, periods: int | None, warmup: int | None) -> dict[str, int]:
    """The `periods` and `warmup` of a search on these scenarios. Those that are given must agree."""
    if not isinstance(scenarios, Scenarios):
        raise InputError("scenarios must come from a Simulator. Pass its scenarios(demand=ARRAY).")
    sampler = scenarios._sampler
    timing = {"periods": sampler.horizon - sampler.warmup, "warmup": sampler.warmup}
    if periods not in (None, timing["periods"]) or warmup not in (None, timing["warmup"]):
        raise InputError(
            f"The scenarios have {timing['warmup']:,} periods of warm-up and {timing['periods']:,} that count. "
            "Drop periods and warmup, or make the scenarios with a Simulator that has yours."
        )
    return timing


def paths_to_train_on(scenarios: Scenarios) -> GivenPaths:
    """What the user did not give is drawn afresh."""
    if scenarios.replications < _FEWEST_TO_TRAIN_ON:
        raise InputError(
            f"A search needs {_FEWEST_TO_TRAIN_ON} scenarios or more, as it keeps some back for its report. "
            "Give more, or pass one path as the demand history."
        )
    arrays = scenarios._given or {"demand": scenarios.demand, "lead_time": scenarios.lead_time}
    return GivenPaths(arrays, int(_HELD_OUT * scenarios.replications))


def _paths(
    name: str, given: ArrayLike, network: Network, horizon: int, items: np.ndarray, fixed: ArrayLike
) -> np.ndarray:
    """The paths of the `items`. If the array has all items, the others must have their `fixed` value."""
    try:
        paths = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is no array of numbers. Give one of [period, item, replication].") from None
    if paths.ndim != 3 or len(paths) != horizon or paths.shape[1] not in (len(items), len(network)) or not paths.size:
        raise InputError(
            f"{name} has the shape {paths.shape}. Give [period, item, replication]: {horizon:,} periods with the "
            f"warm-up, and all {len(network):,} items or the {len(items):,} that `sample` has."
        )
    if not (np.isfinite(paths) & (paths >= 0)).all():
        raise InputError(f"{name} has negative or non-finite entries. Give 0 or more.")
    if paths.shape[1] == len(items):
        return paths
    differs = (paths != np.reshape(fixed, (-1, 1))).any(axis=(0, 2))
    differs[items] = False
    if differs.any():
        column = "demand_mean" if name == "demand" else "lead_time_std"
        raise InputError(f"{name} varies for {some(network.items[differs])}. Give those a {column} in the network.")
    return paths[:, items]
