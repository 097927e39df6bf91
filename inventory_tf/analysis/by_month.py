"""Under netting, a safety stock for each month, where one figure for the year would be the high season's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..network.core import Network
from ..network.plan import Plan
from ..network.state import Calendar
from ..network.textbook import normal_loss
from ..periods import YEAR
from ..simulation.moving import MovingLevels
from ..simulation.results import SimulationResult, fill_rates, simulation_result
from ..simulation.runner import Batch
from ..simulation.sampler import CALIBRATION
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of, job_for
from .comparisons import Comparison, against

MONTHS = pd.RangeIndex(1, 13, name="month")
_SEASONAL = 1.5  # the widest month's spread of demand over the narrowest's
_MOST_CELLS = 5e7  # items times the periods of a year
_ROUNDS = 4  # in which the products that serve less well than with one figure get more
_RAISE = 1.15  # by this factor
_SLACK = 0.05  # of what a product misses with one figure


def safety_by_month(
    simulator: Simulator, result: SimulationResult, scenarios: Scenarios
) -> tuple[pd.DataFrame | None, Comparison | None]:
    """[item, month] for the seasonal items, and how it does on the `scenarios` of the `result`; or None twice."""
    network = simulator.network
    year = round(network.periods_per_year)
    forecast = network.forecast
    safety = result.safety_stock.to_numpy()
    is_dated = forecast is not None and forecast.table.unit and len(forecast.table) >= year
    if not (simulator.mrp and simulator.levels_move and is_dated) or len(network) * year > _MOST_CELLS:
        return None, None
    spread = _spread_by_month(network, year)
    seasonal = (safety > 0) & (spread.max(axis=1) > _SEASONAL * spread.min(axis=1)) & ~network.is_pinned
    if not seasonal.any():
        return None, None
    table = pd.DataFrame(_alike_in_service(safety[seasonal], spread[seasonal]), network.items[seasonal], MONTHS)

    backend = backend_of(simulator)
    _, job = job_for(simulator, result.plan)
    job = replace(job, rows=1)
    periods = backend.model.horizon + 2 * int(network.cumulative_lead_time.max())
    dates = _dates(network, -simulator.warmup, periods + year)

    def run(table: pd.DataFrame | None, sample: Scenarios) -> Batch:
        rise = None if table is None else _rise(table, network, safety, dates, periods)
        return backend.run(replace(job, safety_rise=rise), sample)

    sample = backend.scenarios(scenarios.replications, scenarios.seed, CALIBRATION)

    def share_missed(table: pd.DataFrame | None) -> np.ndarray:
        fill_rate, _ = fill_rates(run(table, sample).service)
        return 1 - fill_rate

    allowed = np.fmax((1 + _SLACK) * share_missed(None), 1 - network.fill_rate_target[network.demand_items])
    for _round in range(_ROUNDS):
        worse = network.items[network.demand_items][share_missed(table) > allowed].intersection(table.index)
        if not len(worse):
            break
        table.loc[worse] *= _RAISE
    is_whole = network.in_whole_units[seasonal]
    table.loc[is_whole] = np.ceil(table.loc[is_whole])
    return table, against(result, simulation_result(network, result.plan, job, backend.model, run(table, scenarios)))


def _spread_by_month(network: Network, year: int) -> np.ndarray:
    """[item, month]: the standard deviation of demand over the cover, for orders that arrive in that month."""
    months = _months_served(network, _dates(network, 0, 2 * year + int(network.cover_time.max()) + 1), year)
    by_period = MovingLevels(network, "float64", 0, year).spreads[:, 1:]
    relative = np.array([np.ma.array(by_period, mask=months != month).mean(axis=1).filled(1) for month in MONTHS]).T
    on_average = network.exploded_std * np.sqrt(np.maximum(1, network.cover_time))
    return relative * on_average[:, None]


def rise_by_month(
    plan: Plan, network: Network, safety: np.ndarray, calendar: Calendar, periods: int
) -> np.ndarray | None:
    """[item, period from today]: what the plan's table adds to the `safety` stocks; None if it has none."""
    if plan.by_month is None or not plan.policy.mrp or network.forecast is None:
        return None
    table = plan.by_month[plan.by_month.index.isin(network.items[~network.is_pinned])]
    dates = calendar.dates(np.arange(periods + int(network.cover_time.max()) + 2))
    return _rise(table, network, safety, dates, periods)


def table_of(plan: Plan, network: Network) -> pd.DataFrame:
    """The content of safety_stock_by_month.csv."""
    assert plan.by_month is not None and network.forecast is not None
    year = round(network.periods_per_year)
    position = network.items.get_indexer(plan.by_month.index)
    sold = np.repeat(network.demand_mean[:, None], 12, axis=1)
    forecast = network.forecast
    coming = pd.DataFrame(forecast.table.values[forecast.rows(0, year)], _dates(network, 0, year).month)
    sold[forecast.table.items] = coming.groupby(level=0).mean().reindex(MONTHS).bfill().ffill().to_numpy().T
    use = sold
    for _ in range(network.layers):
        use = sold + network.bom @ use
    daily = np.where(use > 0, use, np.nan)[position].ravel() * year / YEAR
    safety = plan.by_month.to_numpy().ravel()
    all_year = (plan.levels - plan.policy.lead_time_demand)[plan.by_month.index]
    columns = {"safety_stock": safety, "days_of_cover": safety / daily, "all_year": all_year.to_numpy().repeat(12)}
    return pd.DataFrame({"month": np.tile(MONTHS, len(position))} | columns, network.keys[position.repeat(12)])


def _dates(network: Network, first: int, count: int) -> pd.DatetimeIndex:
    assert network.forecast is not None
    dates = network.forecast.table.dates(network.forecast.start + first, count)
    assert dates is not None
    return dates


def _months_served(network: Network, dates: pd.DatetimeIndex, periods: int) -> np.ndarray:
    """[item, period]: the month in which that period's order arrives."""
    return dates.month.to_numpy().take(
        np.arange(periods) + np.ceil(network.cover_time).astype(int)[:, None], mode="clip"
    )


def _rise(
    table: pd.DataFrame, network: Network, safety: np.ndarray, dates: pd.DatetimeIndex, periods: int
) -> np.ndarray:
    by_month = table.reindex(network.items).to_numpy() - safety[:, None]
    return np.take_along_axis(np.nan_to_num(by_month), _months_served(network, dates, periods) - 1, axis=1)


def _alike_in_service(safety: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """[item, month]: safety stocks under which normal demand would miss as much in a year as under the one `safety`.

    Each month's is the same multiple of that month's `spread`. Where nothing would be missed, the widest month keeps
    the one figure, and the others get their share of it.
    """
    z = safety[:, None] / np.maximum(spread, 1e-9 * safety[:, None])
    missed = (spread * normal_loss(z)).sum(axis=1) / spread.sum(axis=1)
    grid = np.linspace(6, 0, 601)
    factor = np.interp(missed, normal_loss(grid), grid)
    return spread * np.where(factor < grid[0], factor, safety / spread.max(axis=1))[:, None]
