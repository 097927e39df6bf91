"""What a plan does on the history itself, period by period as it came."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..demand.series import Series
from ..network.core import Levels, Network
from ..notices import Notice, Topic, warning
from ..simulation.results import SimulationResult
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of, replay_of, simulate_today, variant_of

_MANY_ITEMS = 500  # NumPy then takes a noticeable time over a long history
_UNLIKE = 0.03  # between the fill rate that the plant achieved and that of its settings here
_WORSE = 0.02  # a replay this far below the promised fill rate gets a warning


@dataclass(frozen=True, eq=False)
class Replay:
    simulation: SimulationResult = field(repr=False)  # of the counted periods
    periods: int
    demand: pd.DataFrame = field(repr=False)  # [period from 1, item with demand], of the whole history
    levels_by_period: pd.DataFrame | None = field(repr=False)  # likewise for all items, if asked for

    @property
    def stock_periods(self) -> float:
        """Mean stock on hand, in periods of outside demand."""
        demand = self.simulation.demand.sum()
        return float(self.simulation.on_hand.sum() / demand) if demand else float("nan")


def forecast_covers(network: Network, history: Series) -> bool:
    """Whether there was a forecast for every period of the history, or needs none."""
    table = network.forecast.table if network.forecast and not network.forecast.model else history
    return table.unit == history.unit and 0 <= history.first - table.first <= len(table) - len(history)


def replay_history(
    planner: Simulator, levels: Levels, history: Series, seed: int, counted: int | None = None, in_full: bool = False
) -> Replay:
    """The last `counted` periods count; by default all. Demand without history, and lead times, are drawn."""
    counted = counted or len(history)
    with _on_the_history(planner, history, seed, counted) as (simulator, scenario, demand):
        result = simulator.simulate(levels, scenario, trajectories=in_full)
        return Replay(result, counted, demand, simulator.levels_by_period(levels, scenario) if in_full else None)


def replay_today(planner: Simulator, history: Series, seed: int, counted: int) -> SimulationResult | None:
    """Likewise for today's settings, if they are given."""
    if planner.network.todays_plan() is None:
        return None
    with _on_the_history(planner, history, seed, counted) as (simulator, scenario, _):
        return simulate_today(simulator, scenario)


def achieved_fill_rate(network: Network, history: Series, counted: int) -> float:
    """The share of the last `counted` periods' demand that the plant shipped on time. NaN if that is not known."""
    shipments = network.provenance.shipments
    dates = history.dates(len(history) - counted, 1)
    if shipments is None or dates is None:
        return np.nan
    sums = shipments[shipments.index >= dates[0].toordinal()].sum()
    return float(sums["on_time"] / sums["quantity"]) if sums["quantity"] else np.nan


def what_the_model_misses(achieved: float, today: SimulationResult | None, counted: int) -> list[Notice]:
    if today is None or not abs(today.overall_fill_rate - achieved) > _UNLIKE:
        return []
    text = f"in the last {counted:,} {today.network.period}s the plant shipped {achieved:.1%} on time, where today's "
    text += f"settings give {today.overall_fill_rate:.1%} here on the same demand. So the model misses something, such "
    text += "as late suppliers, a capacity or orders known in advance. Trust differences more than levels."
    return [warning(text, Topic.REPLAY, about="what the plant shipped")]


@contextmanager
def _on_the_history(
    planner: Simulator, history: Series, seed: int, counted: int
) -> Iterator[tuple[Simulator, Scenarios, pd.DataFrame]]:
    """A simulator, its one scenario, and the demand of that."""
    network = planner.network
    warmup = len(history) - counted
    if network.forecast is not None:
        start = history.first - network.forecast.table.first + warmup
        network = replace(network, forecast=replace(network.forecast, start=start))
    first_counted = history.dates(warmup, 1)
    if network.calendar is not None and first_counted is not None:
        network = replace(network, calendar=replace(network.calendar, today=first_counted[0].date()))
    # The past did not open with today's stock.
    network = replace(network, initial_inventory=np.full(len(network), np.nan))
    changes = {"network": network, "periods": counted, "warmup": warmup, **_compiling_least(planner)}
    with variant_of(planner, **changes, client=None, device=None) as simulator:
        path = simulator.sample(1, seed).demand[..., 0].copy()
        _, ours, theirs = np.intersect1d(network.demand_items, history.items, return_indices=True)
        path[:, ours] = np.nan_to_num(history.values[:, theirs])
        demand = pd.DataFrame(path, pd.RangeIndex(1, len(path) + 1, name="period"), network.items[network.demand_items])
        seen = path.copy()
        seen[:, ours] = history.usable[:, theirs]
        yield simulator, replay_of(simulator, path, seen, seed, is_history=True), demand


def _compiling_least(planner: Simulator) -> dict[str, str]:
    model = backend_of(planner).model
    if planner.on_floor:
        return {}
    if planner.rules:
        return {"engine": "tf-sparse", "dtype": "float64"}
    is_loaded = planner.engine == "numba" and model.size > _MANY_ITEMS
    return {"engine": "numba"} if model.beyond_the_paper or is_loaded else {"engine": "numpy", "dtype": "float64"}


def replay_beside(planner: Simulator, result: SimulationResult, seed: int) -> tuple[Replay | None, list[Notice]]:
    """The replay that goes with a simulated plan wherever there is history, and what to say of it."""
    history = planner.network.history
    if history is None:
        return None, []
    if not forecast_covers(planner.network, history):
        return None, [Notice("The history is not replayed, as the forecast does not cover it.", Topic.REPLAY)]
    replay = replay_history(planner, result.plan, history, seed)
    achieved = replay.simulation.overall_fill_rate
    promised = result.overall_fill_rate
    shortfall = warning(
        f"on a replay of the history the fill rate is {achieved:.1%}, against {promised:.1%} in the "
        "simulation. So the history had worse runs than most scenarios. Try a backtest.",
        Topic.REPLAY,
        about="the promise",
    )
    notices: list[Notice] = [shortfall] if achieved < promised - _WORSE else []
    counted = min(round(planner.network.periods_per_year), max(1, len(history) // 2))
    shipped = achieved_fill_rate(planner.network, history, counted)
    if not np.isnan(shipped):
        notices[:0] = what_the_model_misses(shipped, replay_today(planner, history, seed, counted), counted)
    return replay, notices
