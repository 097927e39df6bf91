"""A network and a state that are by week or month, turned into days, so that an order's dates are true ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..demand.forecast import Forecast
from ..demand.spreading import Periods, spread_forecast
from ..network.columns import ROUNDING
from ..network.core import Network
from ..network.state import Calendar, PlantState
from ..periods import DAYS, WEEK, YEAR

_FORECAST_YEARS = 4  # that are spread, which is beyond any record


def stays_by_period(network: Network, state: PlantState) -> bool:
    """Where days would add nothing, and the plan's grid says more.

    That is so if lead times are whole periods, and either nothing has a date, or sales are lost: their orders are
    refined for one delivery a period.
    """
    if state.calendar.unit == "day":
        return True
    orders = pd.concat([state.open_orders, state.customer_orders])
    are_numbered = bool(orders["day"].isna().all()) and (len(orders) > 0 or not state.calendar.is_dated)
    are_whole = bool((abs(network.lead_time - network.lead_time_mean) < ROUNDING).all())
    return are_whole and (are_numbered or bool(network.lost_sales.any()))


def _whole_days(periods: np.ndarray, days: float) -> np.ndarray:
    """So many periods of so many `days` each. They are rounded up, but so that a month is 30 days.

    >>> _whole_days(np.array([1, 0.5]), DAYS["month"]).tolist()
    [30, 16]
    """
    exact = periods * days
    is_whole_periods = abs(periods - periods.round()) < ROUNDING
    return np.where(is_whole_periods, exact.round(), np.ceil(exact - ROUNDING)).astype(int)


def network_in_days(network: Network, calendar: Calendar) -> Network:
    """Days are taken to be independent: each has 1/n of a period's mean and of its variance."""
    days = DAYS[calendar.unit]
    working_days = days * len(calendar.working_days) / WEEK
    kind = network.demand_distribution
    tables = {item: (_whole_days(values, days), odds) for item, (values, odds) in network.lead_time_tables.items()}
    dated = [
        change if change.how == "times" else change._replace(value=change.value / days)
        for change in network.dated_demand
    ]
    offers = network.dated.offers
    return replace(
        network,
        lead_time=_whole_days(network.lead_time_mean, days),
        lead_time_mean=network.lead_time_mean * days,
        lead_time_std=network.lead_time_std * days,
        lead_time_tables=tables,
        supplier_delay=network.supplier_delay * days,
        receiving_time=network.receiving_time * days,
        service_time=_whole_days(network.service_time, days),
        review_period=_whole_days(network.review_period, days),
        shelf_life=network.shelf_life * days,
        holding_cost=network.holding_cost / days,
        stockout_cost=network.stockout_cost / np.where(network.lost_sales, 1, days),
        demand_mean=network.demand_mean / days,
        demand_std=network.demand_std / np.sqrt(days),
        demand_distribution=np.where(np.isin(kind, ("normal", "history")), "gamma", kind),
        demand_history=np.zeros((0, 0)),
        demand_autocorrelation=np.zeros(len(network)),
        forecast=_forecast_in_days(network.forecast, calendar),
        dated_demand=tuple(dated),
        dated=replace(network.dated, offers=offers.assign(lead_time=offers["lead_time"] * days)),
        capacity=network.capacity / working_days,
        resources={name: capacity / working_days for name, capacity in (network.resources or {}).items()},
        periods_per_year=YEAR,
        provenance=replace(network.provenance, period="day"),
    )


def _forecast_in_days(forecast: Forecast | None, calendar: Calendar) -> Forecast | None:
    """`forecast.start` is the row of the period that today lies in."""
    if forecast is None:
        return None
    rows = forecast.rows(0, round(_FORECAST_YEARS * YEAR / DAYS[calendar.unit]))
    coming = replace(
        forecast.table,
        values=forecast.table.values[rows],
        std=forecast.std[rows],
        first=calendar.now,
        unit=calendar.unit,
        grain=calendar.unit,
    )
    table = spread_forecast(coming, Periods("day", calendar.working_days))
    return replace(forecast, table=table, cycle=YEAR, start=calendar.today.toordinal() - table.first)


def state_in_days(state: PlantState) -> PlantState:
    """An order with a date is due on that day, and one with only a period at that period's distance."""
    calendar = state.calendar
    days = DAYS[calendar.unit]
    today = calendar.today.toordinal()

    def by_day(orders: pd.DataFrame, soonest: int) -> pd.DataFrame:
        period = (orders["day"] - today).mask(orders["day"] == today, soonest)
        return orders.assign(period=period.fillna(orders["period"] * days).round().astype(int))

    return replace(
        state,
        open_orders=by_day(state.open_orders, soonest=1),  # what is due today may yet come
        customer_orders=by_day(state.customer_orders, soonest=0),
        calendar=replace(calendar, unit="day", next_run=round(calendar.next_run * days)),
    )
