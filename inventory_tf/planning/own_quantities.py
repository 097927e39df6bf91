"""Quantities that the planner has set for today, and what follows from them. They are in good units here."""

from typing import NamedTuple

import numpy as np

from ..errors import figure
from ..network.columns import ROUNDING
from .today import Today


class Edit(NamedTuple):
    """By item."""

    proposed: np.ndarray
    own: np.ndarray  # NaN where the planner has set none
    is_reworked: np.ndarray  # the parts beneath those, which go by the rule


def beneath(today: Today, is_changed: np.ndarray) -> np.ndarray:
    """By item: whether it goes into one of those, at any depth."""
    found = np.zeros(len(is_changed), dtype=bool)
    reached = is_changed
    while reached.any():
        reached = (today.terms.bom @ reached > 0) & ~found
        found |= reached
    return found


def broken_lot_rule(today: Today, item: int, good_units: float) -> str:
    """What is wrong with this quantity, and the nearest that would do; blank if nothing is."""
    network = today.network
    quantity = good_units / network.good_share[item]
    least = network.min_order[item]
    multiple = network.order_multiple[item]
    step = multiple or float(today.in_pieces[item])
    above = max(quantity, least)
    if step:
        above = np.ceil(above / step - ROUNDING) * step
    if quantity == 0 or np.isclose(above, quantity):
        return ""
    rules = []
    if least:
        rules.append(f"at least {figure(least)}")
    if step:
        rules.append(f"in multiples of {figure(multiple)}" if multiple else "in whole units")
    below = above - step if step and above - step >= least else 0
    return f"It is ordered {' and '.join(rules)}, so {figure(below)} or {figure(above)} would keep the lot rule."
