"""MRP netting as a loop over periods, items and the periods ahead. See "Netting" in docs/model.md.

Only orders are followed here, never material. Plans and forecasts are running totals, so that an item reads its
parents' plans over its whole cover in one step. With a cover of 0 this is the rule of a reorder point.
"""

from typing import Any, NamedTuple

import numpy as np

from .access import Array, Vector, add, inline, kernel
from .forward import greater, lesser
from .lanes import below, ceil, fill, load, select, store

_ROUNDING = 0.1  # of the tolerance: what a requirement may be above a whole number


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


@inline
def _from_parents(run: NettingRun, it: Any, ahead: int) -> Vector:
    """What the parents' planned starts take, from this period to so many ahead."""
    total = fill(run.plans, 0)
    for link in range(np.uintp(it.first_link), np.uintp(it.end_link)):
        total = total + load(run.plans, run.plant.parents_plan[link] + ahead) * run.plant.quantity[link]
    return total


@inline
def _gross(run: NettingRun, it: Any, i: int, t: int, k: int, demand: Vector, rate: Vector) -> Vector:
    """All that is needed from period t on, until the cover of an order that starts in k periods ends."""
    plant = run.plant
    cover = it.cover
    if len(plant.longer_cover) and it.is_netted:
        cover += plant.longer_cover[it.calendar, max(0, t + k)]
    gross = _from_parents(run, it, k + cover)
    if it.demand_column >= 0:
        sums = plant.forecast[np.uintp(it.demand_column)]
        outside_cover = max(0, cover - it.service_time)
        gross = gross + (rate * (sums[np.uintp(t + 1 + k + outside_cover)] - sums[np.uintp(t + 1)]) + demand)
    if len(plant.rise):
        gross = gross + plant.rise[i, min(max(0, t + k), plant.rise.shape[1] - 1)]
    return gross


@inline
def _lot(run: NettingRun, it: Any, t: int, shortfall: Vector, until_next_run: Vector) -> Vector:
    """The order rule of the engines. A shortfall sets off an order, which meets that until the next run."""
    tolerance = run.plant.tolerance
    rounding = (it.span + it.scale) * tolerance
    lot = greater(until_next_run + it.gap, fill(run.plans, it.least))
    if it.multiple > 0:
        slack = lesser(until_next_run * tolerance + rounding, fill(run.plans, it.slack))
        lot = ceil((lot - slack) * (1 / it.multiple)) * it.multiple
    lot = select(below(rounding, shortfall), lot, 0)
    return select(run.noise.reviews[np.uintp(t), np.uintp(it.calendar)], lot, 0) if it.waits else lot


@inline
def _covered(run: NettingRun, it: Any, i: int, t: int, gross: Vector, taken: Vector) -> Vector:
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
    covered = _covered(run, it, i, t, gross, _from_parents(run, it, 0) + demand)

    placed = plant.next_run if t >= 0 else 0
    planned = fill(run.plans, 0)
    for step in range(np.uintp(it.first_step), np.uintp(it.end_step)):
        k = plant.steps[step]
        if t + k >= 0 and (not it.waits or noise.reviews[np.uintp(t + k), np.uintp(it.calendar)]):
            if k > 0:
                gross = _gross(run, it, i, t, k, demand, rate)
            if it.in_lots:
                shortfall = gross - covered - planned
                until_next_run = shortfall
                if plant.next_run > 1 and plant.last_chance[it.calendar, t + k] > 0:
                    last = _gross(run, it, i, t, k + plant.last_chance[it.calendar, t + k], demand, rate)
                    until_next_run = greater(shortfall, last - covered - planned)
                lot = _lot(run, it, t + k, shortfall, until_next_run)
                planned = planned + lot
                if k < placed and len(run.orders):
                    store(run.orders, (t + k) % plant.next_run * run.orders.shape[1] + i, lot)
            else:
                planned = greater(planned, gross - covered)
        store(run.plans, it.plan + k, planned)
    last_placed = max(0, placed - 1)
    add(run.position, i, load(run.plans, it.plan + last_placed) - (_from_parents(run, it, last_placed) + demand))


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
