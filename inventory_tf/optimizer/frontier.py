"""Cost against the number of locations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import require_whole
from ..network.core import Network
from ..simulation.simulator import Simulator
from .api import Run, simulator_for, solve
from .evaluation import EARLY_ENDS
from .outcome import OptimizationResult
from .search.loop import Progress, Shared
from .settings import Settings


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


def frontier(
    network: Network,
    locations: Sequence[int] | None = None,
    *,
    points: int = 6,
    fill_rate: float | None = None,
    integer: bool = False,
    steps: int | None = None,
    seed: int = 0,
    replications: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Frontier:
    """Optimize without a limit, then under each of `locations`, or under `points` limits spread below that.

    Each limit is solved as `optimize` would solve it alone. Other options are `mrp` and those of `Simulator`.
    """
    run = Run(seed, replications, progress=progress)
    settings = Settings(integer=integer, steps=steps, mrp=options.pop("mrp", False))
    with simulator_for(network, fill_rate, options | {"integer": integer}) as simulator:
        return trace(simulator, settings, run, locations, points)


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
