"""Cost against the number of locations, and stock against service."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, require_between, require_whole
from ..network.core import Network
from ..simulation.simulator import Simulator, variant_of
from .api import Run, simulator_for, solve
from .evaluation import EARLY_ENDS
from .outcome import OptimizationResult, against
from .search.loop import Progress, Shared
from .settings import Settings

_STOCK = ("fill_rate", "inventory_value", "holding_cost")


class Frontier(dict[int, OptimizationResult]):
    """The result for each limit on locations, in rising order. The last has no limit."""

    def to_frame(self) -> pd.DataFrame:
        rows = {
            limit: {
                "locations": result.locations,
                "cost": result.cost,
                "cost_stderr": result.cost_stderr,
                "fill_rate": result.simulation.overall_fill_rate,
                "unmet_targets": len(result.unmet_targets),
                **{f"saving_against_{name}": other.share for name, other in result.comparisons.items()},
            }
            for limit, result in self.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("max_locations")


class ServiceFrontier(dict[float, OptimizationResult]):
    """The result for each fill rate, in rising order."""

    def to_frame(self) -> pd.DataFrame:
        rows = {}
        for rate, result in self.items():
            own = against(result.simulation, result.simulation)
            rows[rate] = {name: getattr(own, name) for name in (*_STOCK, "cost", "locations", "unmet_targets")}
            for other in ("simple_rule", "today"):
                if other in result.comparisons:
                    rows[rate] |= {f"{other}_{name}": getattr(result.comparisons[other], name) for name in _STOCK}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("fill_rate_target")


def frontier(
    network: Network,
    locations: Sequence[int] | None = None,
    *,
    fill_rates: Sequence[float] | None = None,
    points: int = 6,
    fill_rate: float | None = None,
    integer: bool = False,
    steps: int | None = None,
    seed: int = 0,
    replications: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Any:
    """Optimize without a limit, then under each of `locations`, or under `points` limits spread below that.

    Each limit is solved as `optimize` would solve it alone. With `fill_rates`, each of them is in turn the target
    of all items with demand. Other options are those of `Simulator`.
    """
    run = Run(seed, replications, progress=progress)
    settings = Settings(integer=integer, steps=steps, mrp=options.get("mrp", False))
    if fill_rates is not None and (locations is not None or fill_rate is not None):
        raise InputError("fill_rates goes with neither locations nor fill_rate. Give one of them.")
    with simulator_for(network, fill_rate, options | {"integer": integer}) as simulator:
        if fill_rates is not None:
            return trace_service(simulator, settings, run, fill_rates)
        return trace(simulator, settings, run, locations, points)


def trace_service(simulator: Simulator, settings: Settings, run: Run, rates: Sequence[float]) -> ServiceFrontier:
    network, results = simulator.network, ServiceFrontier()
    for rate in rates if len(rates) else [0]:
        require_between("--fill-rates", rate, 0, 1)
    for rate in sorted(set(rates)):
        aimed = replace(network, fill_rate_target=np.where(network.demand_mean > 0, rate, np.nan))
        with variant_of(simulator, network=aimed) as own:
            results[rate] = solve(own, settings, run)
        if results[rate].stop_reason in EARLY_ENDS:
            break
    return results


def trace(simulator: Simulator, settings: Settings, run: Run, limits: Sequence[int] | None, points: int) -> Frontier:
    network = simulator.network
    require_whole("--points", points, 2)
    forced = int((network.min_stock > 0).sum())
    for limit in limits or ():
        require_whole("--locations", limit, forced)
    shared: Shared = {}
    last = free = solve(simulator, settings, run, shared)
    results = {len(network): last}
    if limits is None:
        spread = np.linspace(last.locations, max(1, forced, 0.15 * last.locations), points)[1:]
        limits = [int(limit) for limit in spread.round() if forced <= limit < last.locations]
    for limit in sorted(set(limits) - {len(network)}, reverse=True):
        if last.stop_reason in EARLY_ENDS:
            break
        last = solve(simulator, replace(settings, max_locations=limit), run, shared) if limit < free.locations else free
        results[limit] = last
    # A plan with fewer locations is allowed under every higher limit too.
    ordered, best = Frontier(), last
    for limit in sorted(results):
        best = ordered[limit] = min(results[limit], best, key=lambda result: (len(result.unmet_targets), result.cost))
    return ordered
