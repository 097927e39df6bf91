"""`frontier`: cost against the number of locations, and stock against service."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from ..analysis.comparisons import against
from ..errors import InputError, require_between, require_whole
from ..io.formats.files import all_or_none, locked, prepare_folder
from ..network.core import Network
from ..notices import Topic, unused_option, warning
from ..optimizer.search.driver import Shared
from ..optimizer.solving import solve
from ..options.commands import COMMANDS, FrontierOptions, RunOptions, Settings
from ..options.declaring import takes
from ..options.keywords import FrontierKeywords
from ..options.reading import PathLike
from ..report import plots
from ..report.write import write_csv
from ..simulation.simulator import Simulator, variant_of
from . import switches
from .planning import OptimizationResult, reported
from .workspace import Workspace

FRONTIER_FILES = ("frontier.csv", "frontier_levels.csv", "frontier.png")
_STOCK = ("fill_rate", "inventory_value", "holding_cost")
_POINTS = 6


class Curve(dict[Any, OptimizationResult]):
    """A result for each point, in rising order."""

    prefix: str  # of each point's columns of levels

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def save(self, folder: PathLike) -> None:
        """Write what the command writes."""
        prepare_folder(Path(folder), FRONTIER_FILES)
        with locked(Path(folder)):
            self._write(Path(folder))

    def _write(self, folder: Path) -> None:
        with all_or_none(folder) as draft:
            table, levels, picture = (draft / name for name in FRONTIER_FILES)
            write_csv(self.to_frame(), table)
            write_csv(self._levels(), levels)
            plots.frontier(self).savefig(picture, dpi=130)

    def _levels(self) -> pd.DataFrame:
        """A column for each plan; beside it its safety stocks under netting, and its gaps where they differ."""
        last = self[max(self)].simulation
        columns = {}
        for key, result in self.items():
            name = f"{self.prefix}_{key:g}"
            simulation = result.simulation
            columns[name] = simulation.plan.levels
            if simulation.plan.policy.mrp:
                columns[f"{name}_safety_stock"] = simulation.safety_stock
            if simulation.min_max_gap is not None and not simulation.min_max_gap.equals(last.min_max_gap):
                columns[f"{name}_min_max_gap"] = simulation.min_max_gap
        if last.min_max_gap is not None:
            columns["min_max_gap"] = last.min_max_gap
        return pd.DataFrame(columns).set_axis(last.network.keys)


class Frontier(Curve):
    """The result for each limit on locations. The last has no limit."""

    prefix = "max"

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


class ServiceFrontier(Curve):
    """The result for each fill rate."""

    prefix = "fill"

    def to_frame(self) -> pd.DataFrame:
        rows = {}
        for rate, result in self.items():
            figures = against(result.simulation, result.simulation)
            rows[rate] = {name: getattr(figures, name) for name in (*_STOCK, "cost", "locations", "unmet_targets")}
            for other in ("simple_rule", "today"):
                if other in result.comparisons:
                    rows[rate] |= {f"{other}_{name}": getattr(result.comparisons[other], name) for name in _STOCK}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("fill_rate_target")


@takes(COMMANDS["frontier"])
def frontier(
    network: Network | PathLike | None = None, locations: Sequence[int] | None = None, **given: Unpack[FrontierKeywords]
) -> Curve:
    """Optimize without a limit, then under each of `locations`, or under `points` limits spread below that.

    Each limit is solved as `optimize` would solve it alone. With `fill_rates`, each of them is in turn the target
    of all items with demand. The result maps each point to a result of `optimize`, and has `to_frame()` and `save`.

    >>> frontier("example:kodak", [2], steps=20).to_frame().index.tolist()
    [2, 10]
    """
    options = FrontierOptions.among(given | {"locations": locations})
    rates = options.fill_rates
    if rates is not None:
        if (locations is not None or options.points or given.get("fill_rate")) or not len(rates):
            raise InputError("--fill-rates takes a list, and goes with none of --locations, --points and --fill-rate.")
        for rate in rates:
            require_between("--fill-rates", rate, 0, 1)
        if not isinstance(network, Network):
            given["fill_rate"] = rates[0]  # so that items need no stockout cost
    with Workspace(network, given) as work:
        read = work.read()
        if locations is not None and options.points is not None:
            work.reader.findings.notice(unused_option("points", "the limits on locations are given"))
        if rates is not None:
            work.reader.findings.notice(
                "Each fill rate is in turn the target of all items with demand.", topic=Topic.TARGETS
            )
        work.begin(FRONTIER_FILES)
        chosen = switches.for_a_search(read, given)
        work.tell(chosen.notices)
        tracer = _Tracer(work.simulator(chosen.network, **chosen.on), Settings.among(given), RunOptions.among(given))
        curve = tracer.by_locations(locations, options.points or _POINTS) if rates is None else tracer.by_service(rates)
        if any(len(result.unmet_targets) for result in curve.values()):
            work.tell(
                [warning(f"in some plans, fill-rate targets are not met. See {FRONTIER_FILES[0]}.", Topic.TARGETS)]
            )
        if work.out is not None:
            curve._write(work.out)
        return curve


class _Tracer(NamedTuple):
    simulator: Simulator
    settings: Settings
    run: RunOptions

    def by_service(self, rates: Sequence[float]) -> Curve:
        network = self.simulator.network
        results = ServiceFrontier()
        for rate in sorted(set(rates)):
            provenance = replace(network.provenance, flags={**network.provenance.flags, "fill_rate": rate})
            targets = np.where(network.demand_mean > 0, rate, np.nan)
            aimed = replace(network, fill_rate_target=targets, provenance=provenance)
            with variant_of(self.simulator, network=aimed) as simulator:
                results[rate] = self._solve(simulator, None, {})
            if results[rate].stop_reason.is_early:
                break
        return results

    def by_locations(self, limits: Sequence[int] | None, points: int) -> Curve:
        network = self.simulator.network
        forced = int((network.min_stock > 0).sum())
        for limit in () if limits is None else limits:
            require_whole("--locations", limit, forced)
        shared: Shared = {}
        last = free = self._solve(self.simulator, None, shared)
        results = {len(network): last}
        if limits is None:
            spread = np.linspace(last.locations, max(1, forced, 0.15 * last.locations), points)[1:]
            limits = [int(limit) for limit in spread.round() if forced <= limit < last.locations]
        for limit in sorted(set(limits) - {len(network)}, reverse=True):
            if last.stop_reason.is_early:
                break
            last = results[limit] = self._solve(self.simulator, limit, shared) if limit < free.locations else free

        # A plan with fewer locations is allowed under every higher limit too.
        ordered = Frontier()
        best = last
        for limit in sorted(results):
            best = ordered[limit] = min(results[limit], best, key=lambda one: (len(one.unmet_targets), one.cost))
        return ordered

    def _solve(self, simulator: Simulator, limit: int | None, shared: Shared) -> OptimizationResult:
        started = time.monotonic()
        settings = replace(self.settings, max_locations=limit)
        return reported(solve(simulator, settings, self.run, shared), simulator, settings, self.run, started)
