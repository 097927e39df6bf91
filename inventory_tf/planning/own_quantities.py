"""Quantities that the planner has set for today, and what follows from them."""

from typing import NamedTuple

import numpy as np

from ..errors import figure
from ..network.columns import ROUNDING
from .requirements import Requirements
from .today import Today


class Edit(NamedTuple):
    """By item."""

    proposed: np.ndarray
    own: np.ndarray  # NaN where the planner has set none
    is_reworked: np.ndarray  # the parts beneath those, which go by the rule
    quantity: np.ndarray


def edited(today: Today, proposed: np.ndarray, own: np.ndarray) -> Edit:
    network, run = today.network, today.by_rule
    is_own = ~np.isnan(own)
    beneath, reached = np.zeros(len(network), dtype=bool), is_own & (own != proposed)
    while (reached := (network.bom @ reached > 0) & ~beneath).any():
        beneath |= reached
    is_reworked = beneath & ~is_own
    given = np.where(is_reworked, np.nan, np.where(is_own, own, proposed)), run.todays_orders[1]
    again = Requirements(run.network, run.state, run.days, run.demand, run.rule, given)
    return Edit(proposed, own, is_reworked, again.todays_orders[0])


def broken_lot_rule(today: Today, item: int, quantity: float) -> str:
    """What is wrong with this quantity, and the nearest that would do; blank if nothing is."""
    least, multiple = today.network.min_order[item], today.network.order_multiple[item]
    step = multiple or 1.0 * today.rule.whole[item]
    above = max(quantity, least)
    above = np.ceil(above / step - ROUNDING) * step if step else above
    if quantity == 0 or np.isclose(above, quantity):
        return ""
    rules = [f"at least {figure(least)}"] if least else []
    rules += [f"in multiples of {figure(multiple)}"] if multiple else ["in whole units"] if step else []
    below = above - step if step and above - step >= least else 0
    return f"It is ordered {' and '.join(rules)}, so {figure(below)} or {figure(above)} would keep the lot rule."
