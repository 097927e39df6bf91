"""What customers are expected to take on each day: their orders, and the forecast that those leave."""

from typing import NamedTuple

import numpy as np

from ..demand.dated import with_dates
from ..demand.series import period_numbers
from ..network.core import Network
from ..network.state import PlantState
from ..periods import DAYS
from .by_period import by_period, delayed

# A customer order is a one-off above so many of its item's largest ordinary periods, and above two whole windows.
_ONE_OFF_TIMES = 8
_SPREADS = 3


class OutsideDemand(NamedTuple):
    """Tables are [place in `sold`, period in which it falls due], in each item's unit."""

    sold: np.ndarray  # the items that have a forecast or an order
    forecast: np.ndarray  # as the plan knows it
    left: np.ndarray  # of that, after dated overrides and what customer orders have used up
    booked: np.ndarray  # the backlog is in period 0

    @property
    def differs_from_forecast(self) -> bool:
        """Whether anything is booked, or overridden for certain dates."""
        return bool(self.booked.any() or (self.left != self.forecast).any())

    def of(self, table: np.ndarray, items: np.ndarray) -> np.ndarray:
        """One of the tables for these items, with zeros for those that are not sold."""
        rows = np.zeros((len(items), table.shape[1]))
        is_sold = np.isin(items, self.sold)
        rows[is_sold] = table[np.searchsorted(self.sold, items[is_sold])]
        return rows


def outside_demand(network: Network, state: PlantState, horizon: int) -> OutsideDemand:
    """Over so many periods. A customer order uses up the forecast of its week, unless it is a return or a one-off.

    With a forecast of 50 a week, an order of 20 leaves 30, and one of 80 leaves none. That week's demand is then 80.
    """
    orders = state.customer_orders
    overridden = np.array([one.item for one in network.dated_demand], dtype=int)
    sold = np.unique(np.concatenate([network.demand_items, orders["position"], overridden]))
    forecast, expected = _as_seen(network, state, sold, overridden, horizon)
    service_time = network.service_time[sold]
    forecast = delayed(forecast, service_time)
    left = delayed(expected, service_time)

    row = np.searchsorted(sold, orders["position"])
    period = orders["period"].to_numpy()
    quantity = orders["quantity"].to_numpy()
    window = _forecast_window(network, state)
    is_one_off = quantity > _one_off_size(network, state, window)[orders["position"]]
    comes_on_top = orders["is_return"].to_numpy() | is_one_off
    if "comes_on_top" in orders:  # as an order on trial does
        comes_on_top |= orders["comes_on_top"].eq(True).to_numpy()
    using_up = by_period(row, period, quantity * ((period > 0) & ~comes_on_top), left.shape)
    _use_up(left, using_up, _windows(state, window, horizon))
    return OutsideDemand(sold, forecast, left, by_period(row, period, quantity, left.shape))


def _as_seen(
    network: Network, state: PlantState, sold: np.ndarray, overridden: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    """The forecast by the period in which it is seen, without and with dated overrides. Today's has come already."""
    forecast = np.repeat(network.demand_mean[sold, None], horizon, axis=1)
    given = network.forecast
    if given is not None:
        _, rows, columns = np.intersect1d(sold, given.table.items, return_indices=True)
        forecast[rows] = (given.table.values[given.rows(0, horizon)] * given.bias).T[columns]
        overridden = np.setdiff1d(overridden, given.table.items)  # the forecast has their overrides
    forecast[:, 0] = 0
    expected = forecast.copy()
    if len(overridden):
        items = np.unique(overridden)
        rows = np.searchsorted(sold, items)
        calendar = state.calendar
        changed = with_dates(forecast[rows, 1:].T, items, calendar.now + 1, calendar.unit, network.dated_demand)
        expected[rows, 1:] = changed.T
    return forecast, expected


def _forecast_window(network: Network, state: PlantState) -> str:
    """The stretch of time whose forecast an order uses up."""
    is_monthly = network.forecast is not None and network.forecast.table.grain == "month"
    return "month" if is_monthly or state.calendar.unit == "month" else "week"


def _windows(state: PlantState, window: str, horizon: int) -> list[range]:
    """The periods of each week or month of the record."""
    calendar = state.calendar
    if calendar.unit != "day":
        return [range(period, period + 1) for period in range(1, horizon)]
    numbers = period_numbers(calendar.now + np.arange(1, horizon), window)
    starts = 1 + np.flatnonzero(np.diff(numbers, prepend=-1))
    return [range(start, end) for start, end in zip(starts, [*starts[1:], horizon], strict=True)]


def _one_off_size(network: Network, state: PlantState, window: str) -> np.ndarray:
    """By item, in its unit. With demand of 3 +- 2 a day, that is 8 x (3 + 3 x 2) = 72."""
    periods = max(1, 2 * DAYS[window] / DAYS[state.calendar.unit])
    mean = network.demand_mean
    std = network.demand_std
    in_two_windows = periods * mean + _SPREADS * np.sqrt(periods) * std
    return np.maximum(_ONE_OFF_TIMES * (mean + _SPREADS * std), in_two_windows)


def _use_up(left: np.ndarray, orders: np.ndarray, windows: list[range]) -> None:
    """An order uses up the forecast of its day, then of its window's later days, and then of the earlier ones.

    >>> left = np.full((1, 4), 10.0)
    >>> _use_up(left, np.array([[0, 0, 25, 0]]), [range(4)])
    >>> left.tolist()
    [[10.0, 5.0, 0.0, 0.0]]
    """

    def use(period: int, unmet: np.ndarray) -> np.ndarray:
        used = np.minimum(left[:, period], unmet)
        left[:, period] -= used
        return unmet - used

    for window in windows:
        if orders[:, window].any():
            unmet = np.zeros(len(left))
            for period in window:
                unmet = use(period, unmet + orders[:, period])
            for period in reversed(window):
                unmet = use(period, unmet)
