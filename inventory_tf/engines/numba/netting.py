"""MRP netting as a loop over periods, items and the periods ahead. See "Netting" in docs/model.md.

Only orders are followed here, never material. Plans and forecasts are running totals, so that an item reads its
parents' plans over its whole cover in one step. With a cover of 0 this is the rule of a reorder point.
"""

from typing import NamedTuple

import numpy as np

from .access import Array, Record, Vector, add, inline, kernel
from .forward import greater, lesser
from .lanes import Mask, below, ceil, fill, load, prefetch, select, store

_ROUNDING = 0.1  # of the tolerance: what a requirement may be above a whole number
_ROWS_AHEAD = 12  # of a plan, which are fetched before they are read
_EVERY_LANE = Mask(np.iinfo(Mask).max)


class Plant(NamedTuple):
    order: np.ndarray  # parents before components
    items: np.ndarray  # [item] records; see `simulation/netting.py`
    parents_plan: np.ndarray  # [link]: the row of `plans` at which the parent's plan starts
    quantity: np.ndarray  # [link]
    steps: np.ndarray  # for one item after another: the periods ahead for which its plan is worked out
    forecast: np.ndarray  # [item with demand, period]: the total before that period
    tolerance: float
    rise: np.ndarray  # [item, period]: of the safety stock; or no rows
    next_run: int  # the periods whose orders one run places
    # [calendar, period], or no rows:
    longer_cover: np.ndarray  # what closed days and order days add to the cover of an order that starts then
    last_chance: np.ndarray  # the periods until the last order day before the next run


class Noise(NamedTuple):
    demand: Array  # [period, item with demand]
    rate: Array  # [before the first period and after each, item with demand]: a factor on the forecast; or no rows
    reviews: np.ndarray  # [period, calendar] masks
    is_run: np.ndarray  # [period]: whether orders are worked out


class NettingRun(NamedTuple):
    plant: Plant
    noise: Noise
    # Above the safety stock. For an item that starts at its level it comes without the requirement.
    position: Array  # [item]
    plans: Array  # for each item, by periods ahead: the total of its planned orders
    # What is asked for. Either may have no rows.
    requirement: Array  # [before the first period and in each, item]: the gross requirement over the item's cover
    orders: Array  # [period modulo `next_run`, item]


class _Lots(NamedTuple):
    """An item's lot rule, in its unit. It is read once a plan, so that the loop keeps it in registers."""

    least: float  # the smallest valid order
    gap: float
    multiple: float  # 0 for any amount
    per_multiple: float
    rounding: float  # a smaller shortfall is none


@inline
def _from_parents(run: NettingRun, it: Record, ahead: int) -> Vector:
    """What the parents' planned starts take, from this period to so many ahead."""
    total = fill(run.plans, 0)
    for link in range(np.uintp(it.first_link), np.uintp(it.end_link)):
        row = run.plant.parents_plan[link] + ahead
        prefetch(run.plans, row + _ROWS_AHEAD)
        total = total + load(run.plans, row) * run.plant.quantity[link]
    return total


@inline
def _gross(run: NettingRun, it: Record, i: int, t: int, k: int, demand: Vector, rate: Vector) -> Vector:
    """All that is needed from period t on, until the cover of an order that starts in k periods ends."""
    plant = run.plant
    cover = it.cover
    if len(plant.longer_cover) and it.is_netted:
        cover += plant.longer_cover[np.uintp(it.calendar), np.uintp(max(0, t + k))]
    gross = _from_parents(run, it, k + cover)
    if it.demand_column >= 0:
        sums = plant.forecast[np.uintp(it.demand_column)]
        outside_cover = max(0, cover - it.service_time)
        gross = gross + (rate * (sums[np.uintp(t + 1 + k + outside_cover)] - sums[np.uintp(t + 1)]) + demand)
    if len(plant.rise):
        gross = gross + plant.rise[i, min(max(0, t + k), plant.rise.shape[1] - 1)]
    return gross


@inline
def _lots_of(run: NettingRun, it: Record) -> _Lots:
    rounding = (it.span + it.scale) * run.plant.tolerance
    return _Lots(it.least, it.gap, it.multiple, it.per_multiple, rounding)


@inline
def _with_lot(lots: _Lots, slack: Vector, planned: Vector, wanted: Vector) -> Vector:
    """The total of the orders, if one more brings what is `planned` up to what is `wanted`, or above.

    Every order is a multiple, so the total can be rounded in place of the order. That way no step of the plan has to
    wait for the rounding of the step before. An excess of up to `slack` is noise, and is cut off.
    """
    total = wanted + lots.gap
    if lots.multiple > 0:
        total = ceil((total - slack) * lots.per_multiple) * lots.multiple
    return greater(total, planned + lots.least)


@inline
def _covered(run: NettingRun, it: Record, i: int, t: int, gross: Vector, taken: Vector) -> Vector:
    """What stock and open orders meet of the gross requirement. Notes the requirement, and opens the position."""
    exact = gross - taken
    requirement = exact
    if it.whole_requirement or (it.whole_opening and t < 0):
        requirement = ceil(exact - (gross + it.scale) * (_ROUNDING * run.plant.tolerance))
    if len(run.requirement):
        store(run.requirement, (t + 1) * run.requirement.shape[1] + i, requirement)
    if t < 0 and it.starts_at_level:
        add(run.position, i, requirement)
    return load(run.position, i) - (requirement - exact)


@inline
def _plan(run: NettingRun, t: int, i: int) -> None:
    """Plans the item's orders, and places those that start before the next run."""
    plant = run.plant
    noise = run.noise
    it = plant.items[i]
    demand = fill(run.plans, 0)
    rate = fill(run.plans, 1)
    if it.demand_column >= 0 and t >= 0:
        demand = load(noise.demand, t * noise.demand.shape[1] + it.demand_column)
    if it.demand_column >= 0 and len(noise.rate):
        rate = load(noise.rate, (t + 1) * noise.demand.shape[1] + it.demand_column)
    gross = _gross(run, it, i, t, 0, demand, rate)
    taken = _from_parents(run, it, 0) + demand
    covered = _covered(run, it, i, t, gross, taken)

    placed = plant.next_run if t >= 0 else 0
    lots = _lots_of(run, it)
    shortfall = greater(gross - covered, fill(run.plans, 0))
    slack = lesser(shortfall * plant.tolerance + lots.rounding, fill(run.plans, it.slack))
    first_row = it.plan
    in_lots = it.in_lots
    waits = it.waits
    planned = fill(run.plans, 0)
    for step in range(np.uintp(it.first_step), np.uintp(it.end_step)):
        k = plant.steps[step]
        lanes = _EVERY_LANE if t + k >= 0 else Mask(0)
        if waits and lanes:
            lanes = noise.reviews[np.uintp(t + k), np.uintp(it.calendar)]
        if lanes:
            if k > 0:
                gross = _gross(run, it, i, t, k, demand, rate)
            lacking = gross - covered
            if in_lots:
                wanted = lacking  # a shortfall sets off an order, which meets that until the next run
                if plant.next_run > 1 and plant.last_chance[it.calendar, t + k] > 0:
                    last = _gross(run, it, i, t, k + plant.last_chance[it.calendar, t + k], demand, rate)
                    wanted = greater(lacking, last - covered)
                is_short = below(planned, lacking - lots.rounding)
                total = select(is_short, _with_lot(lots, slack, planned, wanted), planned)
                if waits:
                    total = select(lanes, total, planned)
                if k < placed and len(run.orders):
                    store(run.orders, (t + k) % plant.next_run * run.orders.shape[1] + i, total - planned)
                planned = total
            else:
                planned = greater(planned, lacking)
        store(run.plans, first_row + k, planned)
    last_placed = max(0, placed - 1)
    if last_placed:
        taken = _from_parents(run, it, last_placed) + demand
    add(run.position, i, load(run.plans, first_row + last_placed) - taken)


@inline
def net_period(run: NettingRun, t: int) -> None:
    """Period -1 opens the scenario."""
    if t < 0 or run.noise.is_run[t]:
        for i in run.plant.order:
            _plan(run, t, i)
        return
    for i, it in enumerate(run.plant.items):
        if it.demand_column >= 0:
            add(run.position, i, 0 - load(run.noise.demand, t * run.noise.demand.shape[1] + it.demand_column))


@kernel
def net(run: NettingRun) -> None:
    """Fills `run.requirement`."""
    for t in range(-1, len(run.requirement) - 1):
        net_period(run, t)
