"""The orders that are proposed for today, before the planner changes any."""

from dataclasses import dataclass, replace

import numpy as np

from .capacity import levelled
from .overload import within_capacity
from .refining import refined
from .requirements import Given, Requirements
from .today import Today


@dataclass(frozen=True, eq=False)
class Proposal:
    """Quantities are good units."""

    run: Requirements  # the MRP run that has these orders
    by_rule: Given  # what the record alone calls for
    gain: np.ndarray  # by item, in money: what it saves to differ from that
    as_given: Today  # before safety stocks gave way on an overloaded resource
    planned_earlier: dict[int, np.ndarray]  # see `Requirements.at_least`
    may_split: bool  # whether work orders start in part

    def with_quantities(self, quantity: np.ndarray) -> "Proposal":
        """The MRP run again, with these orders until the next one. Where they are NaN, it goes by the rule."""
        if np.isnan(quantity).all():
            return self
        today = self.run.today
        items = np.arange(len(quantity))
        first_order_day = today.days.next_order_day(items, np.zeros_like(items))
        before_next_run = np.where(first_order_day < today.next_run, first_order_day, 0)
        start = np.where(self.by_rule.quantity > 0, self.by_rule.start, before_next_run)
        return replace(self, run=Requirements(today, self.planned_earlier, Given(quantity, start)))


def propose(today: Today, by_rule: bool, may_split: bool) -> Proposal:
    """Unless `by_rule`, the orders of items that lose sales are refined in scenarios."""
    run, planned_earlier = levelled(within_capacity(today))
    no_gain = np.zeros(len(today.network))
    proposal = Proposal(run, run.todays_orders, no_gain, today, planned_earlier, may_split)
    if by_rule:
        return proposal
    better = refined(run, may_split)
    return replace(proposal, gain=better.gain).with_quantities(np.where(better.gain > 0, better.quantity, np.nan))
