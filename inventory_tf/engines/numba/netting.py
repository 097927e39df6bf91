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
    forecast: np.ndarray  # [item with demand, period]: the total before that period
    tolerance: float
    whole_units: bool


class Noise(NamedTuple):
    demand: Array  # [period, item with demand]
    rate: Array  # [before the first period and after each, item with demand]: a factor on the forecast; or no rows
    reviews: np.ndarray  # [period, distinct review period] masks


@inline
def _gross(plant: Plant, noise: Noise, plans: Array, it: Any, t: int, gross: Array) -> Vector:
    """gross[k] becomes this period's demand plus all that is needed in the next k + cover. Returns that demand."""
    taken = zero = fill(gross, 0)
    for k in range(it.reach + 1):
        store(gross, k, zero)
    for link in range(it.first_link, it.end_link):
        row, quantity = plant.parents_plan[link], plant.quantity[link]
        taken = taken + load(plans, row) * quantity
        for k in range(it.reach + 1):
            add(gross, k, load(plans, row + k + it.cover) * quantity)
    if it.demand_column >= 0:
        columns, total = noise.demand.shape[1], plant.forecast[it.demand_column, t + 1 :]
        demand = load(noise.demand, t * columns + it.demand_column) if t >= 0 else zero
        rate = load(noise.rate, (t + 1) * columns + it.demand_column) if len(noise.rate) else zero + 1
        taken = taken + demand
        for k in range(it.reach + 1):
            add(gross, k, demand + rate * (total[k + it.outside_cover] - total[0]))
    return taken


@inline
def _lot(plant: Plant, noise: Noise, it: Any, t: int, shortfall: Vector) -> Vector:
    """The order rule of the engines."""
    if not it.in_lots:
        return select(below(0, shortfall), shortfall, 0)
    rounding = (shortfall + it.span + it.scale) * plant.tolerance
    ordering = noise.reviews[t, it.calendar] & below(0, shortfall) & below(rounding, shortfall)
    lot = shortfall + it.gap
    lot = select(below(lot, it.least), it.least, lot)
    if it.multiple > 0 and ordering:
        lot = ceil((lot - select(below(rounding, it.slack), rounding, it.slack)) / it.multiple) * it.multiple
    return select(np.uint16(ordering), lot, 0)


@kernel
def net(plant: Plant, noise: Noise, position: Array, plans: Array, gross: Array, requirement: Array) -> None:
    """Fills `requirement` [item, before the first period and in each]: the gross requirement over the item's cover.

    `position` is that above the safety stock. For an item that starts at its level it comes without the requirement.
    """
    rows = requirement.shape[1]
    for t in range(-1, rows - 1):
        for i in plant.order:
            it = plant.items[i]
            taken = _gross(plant, noise, plans, it, t, gross)
            ahead = exact = load(gross, 0) - taken
            if plant.whole_units:
                ahead = ceil(exact - (exact + it.scale) * _ROUNDING)
            store(requirement, i * rows + t + 1, ahead)
            if t < 0 and it.starts_at_level:
                add(position, i, ahead)
            covered, planned = load(position, i) - (ahead - exact), fill(plans, 0)
            for k in range(it.reach + 1):
                if t + k >= 0:
                    planned = planned + _lot(plant, noise, it, t + k, load(gross, k) - covered - planned)
                store(plans, it.plan + k, planned)
            add(position, i, load(plans, it.plan) - taken)
