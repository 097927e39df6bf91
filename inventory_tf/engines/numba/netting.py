"""MRP netting as a loop over periods, items and the periods ahead. See "Netting" in docs/model.md.

Only orders are followed here, never material. Plans and forecasts are running totals, so that an item reads its
parents' plans over its whole cover in one step.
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
    whole_units: bool
    rise: np.ndarray  # [item, period]: of the safety stock; or no rows


class Noise(NamedTuple):
    demand: Array  # [period, item with demand]
    rate: Array  # [before the first period and after each, item with demand]: a factor on the forecast; or no rows
    reviews: np.ndarray  # [period, distinct review period] masks


@inline
def _from_parents(plant: Plant, plans: Array, it: Any, ahead: int) -> Vector:
    """What the parents' planned starts take, from this period to so many ahead."""
    total = fill(plans, 0)
    for link in range(np.uintp(it.first_link), np.uintp(it.end_link)):
        total = total + load(plans, plant.parents_plan[link] + ahead) * plant.quantity[link]
    return total


@inline
def _lot(plant: Plant, noise: Noise, it: Any, t: int, shortfall: Vector) -> Vector:
    """The order rule of the engines."""
    rounding = (it.span + it.scale) * plant.tolerance
    lot = greater(shortfall + it.gap, fill(noise.demand, it.least))
    if it.multiple > 0:
        slack = lesser(shortfall * plant.tolerance + rounding, fill(noise.demand, it.slack))
        lot = ceil((lot - slack) * (1 / it.multiple)) * it.multiple
    lot = select(below(rounding, shortfall), lot, 0)
    return select(noise.reviews[np.uintp(t), np.uintp(it.calendar)], lot, 0) if it.waits else lot


@inline
def _plan(plant: Plant, noise: Noise, position: Array, plans: Array, requirement: Array, t: int, i: int) -> None:
    it, demand, rate = plant.items[i], fill(plans, 0), fill(plans, 1)
    is_sold, sums = it.demand_column >= 0, plant.forecast[max(0, it.demand_column), t + 1 :]
    if is_sold and t >= 0:
        demand = load(noise.demand, t * noise.demand.shape[1] + it.demand_column)
    if is_sold and len(noise.rate):
        rate = load(noise.rate, (t + 1) * noise.demand.shape[1] + it.demand_column)
    taken, covered, planned, before = _from_parents(plant, plans, it, 0) + demand, demand, fill(plans, 0), sums[0]
    for step in range(np.uintp(it.first_step), np.uintp(it.end_step)):
        k = plant.steps[step]
        gross = _from_parents(plant, plans, it, k + it.cover)
        if is_sold:
            gross = gross + (rate * (sums[np.uintp(k + it.outside_cover)] - before) + demand)
        if len(plant.rise):
            gross = gross + plant.rise[i, min(max(0, t + k), plant.rise.shape[1] - 1)]
        if k == 0:
            ahead = exact = gross - taken
            if plant.whole_units:
                ahead = ceil(exact - (gross + it.scale) * (_ROUNDING * plant.tolerance))
            store(requirement, (t + 1) * requirement.shape[1] + i, ahead)
            if t < 0 and it.starts_at_level:
                add(position, i, ahead)
            covered = load(position, i) - (ahead - exact)
        if t + k >= 0 and it.in_lots:
            planned = planned + _lot(plant, noise, it, t + k, gross - covered - planned)
        elif t + k >= 0:
            planned = greater(planned, gross - covered)
        store(plans, it.plan + k, planned)
    add(position, i, load(plans, it.plan) - taken)


@kernel
def net(plant: Plant, noise: Noise, position: Array, plans: Array, requirement: Array) -> None:
    """Fills `requirement` [before the first period and in each, item]: the gross requirement over the item's cover.

    `position` is that above the safety stock. For an item that starts at its level it comes without the requirement.
    """
    for t in range(-1, len(requirement) - 1):
        for i in plant.order:
            _plan(plant, noise, position, plans, requirement, t, i)
