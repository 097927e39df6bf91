"""Quantities that the planner has set for today, and what follows from them. They are in good units here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import figure
from ..network.multiples import round_up
from ..notices import Notice, Topic, warning
from .proposal import Proposal
from .today import Today


class Edit(NamedTuple):
    """By item."""

    proposed: np.ndarray
    planners: np.ndarray  # NaN where the planner has set none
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
    above = float(round_up(max(quantity, least), step))
    if quantity == 0 or np.isclose(above, quantity):
        return ""
    rules = []
    if least:
        rules.append(f"at least {figure(least)}")
    if step:
        rules.append(f"in multiples of {figure(multiple)}" if multiple else "in whole units")
    below = above - step if step and above - step >= least else 0
    return f"It is ordered {' and '.join(rules)}, so {figure(below)} or {figure(above)} would keep the lot rule."


def edit_of(proposal: Proposal, planners: np.ndarray) -> Edit:
    """`planners` has the planner's quantities in good units, and NaN for the other items."""
    proposed = proposal.run.todays_orders.quantity
    is_set = ~np.isnan(planners)
    is_changed = is_set & (planners != proposed)
    return Edit(proposed, planners, is_reworked=beneath(proposal.run.today, is_changed) & ~is_set)


def edited(proposal: Proposal, edit: Edit) -> Proposal:
    """The parts beneath the planner's changes are worked out again, and all other lines stay."""
    stays_refined = (proposal.gain > 0) & np.isnan(edit.planners) & ~edit.is_reworked
    quantity = np.where(stays_refined, edit.proposed, edit.planners)
    return replace(proposal, gain=proposal.gain * stays_refined).with_quantities(quantity)


def lot_rule_warnings(today: Today, edit: Edit) -> list[Notice]:
    network = today.network
    warnings = []
    for item in np.flatnonzero(~np.isnan(edit.planners)).tolist():
        fault = broken_lot_rule(today, item, edit.planners[item])
        if fault:
            ordered = figure(edit.planners[item] / network.good_share[item])
            warnings.append(warning(f"you order {ordered} of '{network.items[item]}'. {fault}", Topic.LOTS))
    return warnings
