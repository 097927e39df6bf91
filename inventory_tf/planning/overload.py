"""Safety stock gives way on a resource that is overloaded now.

A resource works its orders off in turn. If it is weeks behind, each order that only refills a safety stock delays
those that customers wait for. So the items that need the resource aim at a share of their safety stock for a while.
All take the same share, which evens out their risk. results/drives.md shows what that gains.
"""

import copy
from dataclasses import replace

import numpy as np

from ..errors import some
from ..network import graph
from ..notices import Notice, Topic
from ..periods import DAYS
from .by_period import looked_up
from .capacity import is_behind, machines
from .requirements import Requirements
from .today import Today

_SHARES = (0.75, 0.5)  # that are tried in turn. The first half of a safety stock is worth far more than the second
_HELD_DAYS = 21  # for which the share holds
_REFILLED_DAYS = 91  # over which it then rises to the whole


def within_capacity(today: Today) -> Requirements:
    """The MRP run with the largest share under which no resource is behind, or else with the smallest."""
    run = Requirements(today, {})
    machine, capacity = machines(today.network)
    share = np.ones(len(capacity))  # by resource
    for lower in _SHARES:
        behind = is_behind(run)
        if not behind.any():
            break
        share[behind] = lower
        run = Requirements(_with_shares(today, looked_up(share, machine, 1)), {})
    if (run.today.rule.safety_stock < today.rule.safety_stock).any():
        today.notices.append(
            Notice(
                f"{some(capacity.index[share < 1])} cannot start all that is asked for within a week of the next run. "
                f"So the items that need it keep only {share.min():.0%} of their safety stock for now.",
                Topic.CAPACITY,
            )
        )
    return run


def _with_shares(today: Today, of_resource: np.ndarray) -> Today:
    """Today with lower safety stocks, which rise again. Each item takes the lowest share among itself and its parts.

    `of_resource` is by item: the share that its resource allows.
    """
    parts_of = today.terms.bom.T.tocsr()
    cut = 1 - of_resource
    for items in reversed(graph.split_layers(today.terms.layer)):
        cut[items] = np.maximum(cut[items], graph.row_max(parts_of[items], cut))
    rule = today.rule
    cut *= rule.nets & (rule.safety_stock > 0) & ~today.network.is_pinned

    days = np.arange(today.days.horizon) * DAYS[today.state.calendar.unit]
    still_cut = 1 - ((days - _HELD_DAYS) / _REFILLED_DAYS).clip(0, 1)
    level = rule.level * (1 - cut[:, None] * still_cut)
    eased = copy.copy(today)
    eased.rule = replace(rule, level=level, safety_stock=rule.safety_stock * (1 - cut))
    return eased
