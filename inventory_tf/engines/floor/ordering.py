"""The orders that the floor works off: MRP netting, or reorder points as its simplest case, for eight scenarios."""

import numpy as np

from ..numba.access import inline, kernel, subroutine
from ..numba.netting import NettingRun, net_period
from .layout import Books, Conditions, FloorState, Shop
from .working import afternoon, morning, open_floor


@inline
def _write_down(run: NettingRun, ordered: np.ndarray, sequence: np.ndarray, books: Books, day: int) -> None:
    """Moves the day's orders to the books. `ordered` is `run.orders` as [day of the run, item, lane]."""
    today = ordered[day % run.plant.next_run]
    for lane in range(len(books.first)):
        count = books.first[lane, day]
        for item in sequence:
            books.item[lane, count] = item
            books.quantity[lane, count] = today[item, lane]
            count += today[item, lane] > 0
        books.first[lane, day + 1] = count
    today[:] = 0


@subroutine
def order_day(run: NettingRun, ordered: np.ndarray, sequence: np.ndarray, books: Books, day: int) -> None:
    """`sequence` has the items in the order in which they claim their parts."""
    net_period(run, day)
    if day >= 0:
        _write_down(run, ordered, sequence, books, day)


@kernel
def order_days(run: NettingRun, ordered: np.ndarray, sequence: np.ndarray, books: Books, first: int, end: int) -> None:
    for day in range(first, end):
        order_day(run, ordered, sequence, books, day)


@kernel
def order_and_work(
    run: NettingRun,
    ordered: np.ndarray,
    position: np.ndarray,
    sequence: np.ndarray,
    books: Books,
    shop: Shop,
    met: Conditions,
    states: tuple[FloorState, ...],
) -> None:
    """A lost sale is not replenished, so here ordering and the floor take turns. `position` is [item, lane]."""
    for state in states:
        open_floor(shop, met, state)
    for day in range(shop.horizon):
        for state in states:
            morning(shop, met, state, day)
            for column, item in enumerate(shop.sold):
                position[item, state.lane] += state.customers[column].lost_today
        order_day(run, ordered, sequence, books, day)
        for state in states:
            afternoon(shop, met, books, state, day)
