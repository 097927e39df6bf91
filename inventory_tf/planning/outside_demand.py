"""What customers are expected to take on each day: their orders, and the forecast that those leave."""

from typing import NamedTuple

import numpy as np

from ..demand.dated import with_dates
from ..demand.series import period_numbers
from ..network.core import Network
from ..network.state import PlantState
from ..periods import DAYS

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
    def is_unusual(self) -> bool:
        """Whether anything is booked, or overridden for certain dates."""
        return bool(self.booked.any() or (self.left != self.forecast).any())

    def of(self, table: np.ndarray, items: np.ndarray) -> np.ndarray:
        """One of the tables for these items, with zeros for those that are not sold."""
        rows = np.zeros((len(items), table.shape[1]))
        is_sold = np.isin(items, self.sold)
        rows[is_sold] = table[np.searchsorted(self.sold, items[is_sold])]
        return rows


def outside_demand(network: Network, state: PlantState, horizon: int) -> OutsideDemand:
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
    comes_on_top = orders["is_return"].to_numpy() | (quantity > _one_off_size(network, state, window)[sold][row])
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
        _, ours, theirs = np.intersect1d(sold, given.table.items, return_indices=True)
        forecast[ours] = (given.table.values[given.rows(0, horizon)] * given.bias).T[theirs]
        overridden = np.setdiff1d(overridden, given.table.items)  # the forecast has theirs
    forecast[:, 0] = 0
    expected = forecast.copy()
    if len(overridden):
        items = np.unique(overridden)
        rows = np.searchsorted(sold, items)
        calendar = state.calendar
        changed = with_dates(forecast[rows, 1:].T, items, calendar.now + 1, calendar.unit, network.dated_demand)
        expected[rows, 1:] = changed.T
    return forecast, expected


def delayed(table: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Each row moved later by so many periods, or earlier if that is negative. Zeros come in."""
    source = np.arange(table.shape[1]) - periods[:, None]
    inside = (source >= 0) & (source < table.shape[1])
    return np.where(inside, np.take_along_axis(table, source.clip(0, table.shape[1] - 1), axis=1), 0)


def _forecast_window(network: Network, state: PlantState) -> str:
    """The stretch of time whose forecast an order uses up."""
    is_monthly = network.forecast is not None and network.forecast.table.grain == "month"
    return "month" if is_monthly or state.calendar.unit == "month" else "week"


def _windows(state: PlantState, window: str, horizon: int) -> list[range]:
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
    """An order uses up the forecast of its own day, then of its window's later days, and then of the earlier ones."""
    for window in windows:
        if not orders[:, window].any():
            continue
        carried = np.zeros(len(left))
        for turn, period in enumerate([*window, *reversed(window)]):
            if turn < len(window):
                carried += orders[:, period]
            used = np.minimum(left[:, period], carried)
            left[:, period] -= used
            carried -= used


def by_period(row: np.ndarray, period: np.ndarray, quantity: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """[row, period]. What has passed counts in period 0, and what lies beyond the last period not at all."""
    cells = row * shape[1] + period.clip(0, shape[1] - 1)
    sums = np.bincount(cells, quantity * (period < shape[1]), shape[0] * shape[1])
    return sums.reshape(shape).astype(float, copy=False)
