"""MRP netting as a loop over periods, items and the periods ahead. See "Netting" in docs/model.md.

Only orders are followed here, never material. Plans and forecasts are running totals, so that an item reads its
parents' plans over its whole cover in one step.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .access import Array, Vector, add, inline, kernel
from .lanes import below, ceil, fill, load, select, store

_ROUNDING = 1e-9


class Plant(NamedTuple):
    order: np.ndarray  # parents before components
    items: np.ndarray  # [item] records; see `simulation/netting.py`
    parents_plan: np.ndarray  # [link]: the row of `plans` at which the parent's plan starts
    quantity: np.ndarray  # [link]
    steps: np.ndarray  # for one item after another: the periods ahead for which its plan is worked out
    forecast: np.ndarray  # [item with demand, period]: the total before that period
    tolerance: float
    whole_units: bool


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
def _from_outside(plant: Plant, noise: Noise, plans: Array, it: Any, t: int, ahead: int) -> Vector:
    """This period's demand, and the forecast for so many more."""
    total = fill(plans, 0)
    if it.demand_column >= 0:
        columns, sums = noise.demand.shape[1], plant.forecast[np.uintp(it.demand_column)]
        total = total + (sums[np.uintp(t + 1 + ahead)] - sums[np.uintp(t + 1)])
        if len(noise.rate):
            total = total * load(noise.rate, (t + 1) * columns + it.demand_column)
        if t >= 0:
            total = total + load(noise.demand, t * columns + it.demand_column)
    return total


@inline
def _lot(plant: Plant, noise: Noise, it: Any, t: int, shortfall: Vector) -> Vector:
    """The order rule of the engines."""
    if not it.in_lots:
        return select(below(0, shortfall), shortfall, 0)
    rounding = (it.span + it.scale) * plant.tolerance
    lot = shortfall + it.gap
    lot = select(below(lot, it.least), it.least, lot)
    if it.multiple > 0:
        slack = shortfall * plant.tolerance + rounding
        lot = ceil((lot - select(below(slack, it.slack), slack, it.slack)) / it.multiple) * it.multiple
    lot = select(below(rounding, shortfall), lot, 0)
    return select(noise.reviews[t, it.calendar], lot, 0) if it.waits else lot


@kernel
def net(plant: Plant, noise: Noise, position: Array, plans: Array, requirement: Array) -> None:
    """Fills `requirement` [before the first period and in each, item]: the gross requirement over the item's cover.

    `position` is that above the safety stock. For an item that starts at its level it comes without the requirement.
    """
    rows, size = requirement.shape
    for t in range(-1, rows - 1):
        for i in plant.order:
            it = plant.items[i]
            taken = _from_parents(plant, plans, it, 0) + _from_outside(plant, noise, plans, it, t, 0)
            covered = planned = fill(plans, 0)
            for k in plant.steps[it.first_step : it.end_step]:
                gross = _from_parents(plant, plans, it, k + it.cover)
                gross = gross + _from_outside(plant, noise, plans, it, t, k + it.outside_cover)
                if k == 0:
                    ahead = exact = gross - taken
                    if plant.whole_units:
                        ahead = ceil(exact - (exact + it.scale) * _ROUNDING)
                    store(requirement, (t + 1) * size + i, ahead)
                    if t < 0 and it.starts_at_level:
                        add(position, i, ahead)
                    covered = load(position, i) - (ahead - exact)
                if t + k >= 0:
                    planned = planned + _lot(plant, noise, it, t + k, gross - covered - planned)
                store(plans, it.plan + k, planned)
            add(position, i, load(plans, it.plan) - taken)
