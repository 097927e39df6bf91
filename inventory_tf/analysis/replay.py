"""What a plan does on the history itself, period by period as it came."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..demand.series import Series
from ..network.core import Levels, Network
from ..notices import warning
from ..simulation.results import SimulationResult
from ..simulation.simulator import Simulator, backend_of, replay_of, variant_of

_MANY_ITEMS = 500  # NumPy then takes a noticeable time over a long history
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
    network, counted = planner.network, counted or len(history)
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
        scenario = replay_of(simulator, path, seen, seed, is_history=True)
        result = simulator.simulate(levels, scenario, trajectories=in_full)
        return Replay(result, counted, demand, simulator.levels_by_period(levels, scenario) if in_full else None)


def _compiling_least(planner: Simulator) -> dict[str, str]:
    model = backend_of(planner).model
    if planner.on_floor:
        return {}
    if planner.rules:
        return {"engine": "tf-sparse", "dtype": "float64"}
    is_loaded = planner.engine == "numba" and model.size > _MANY_ITEMS
    return {"engine": "numba"} if model.beyond_the_paper or is_loaded else {"engine": "numpy", "dtype": "float64"}


def replay_beside(planner: Simulator, result: SimulationResult, seed: int) -> tuple[Replay | None, list[str]]:
    """The replay that goes with a simulated plan wherever there is history, and what to say of it."""
    history = planner.network.history
    if history is None:
        return None, []
    if not forecast_covers(planner.network, history):
        return None, ["The history is not replayed, as the forecast does not cover it."]
    replay = replay_history(planner, result.plan, history, seed)
    achieved, promised = replay.simulation.overall_fill_rate, result.overall_fill_rate
    shortfall = warning(
        f"on a replay of the history the fill rate is {achieved:.1%}, against {promised:.1%} in the "
        "simulation. So the history had worse runs than most scenarios. Try a backtest."
    )
    return replay, [shortfall] * bool(achieved < promised - _WORSE)
