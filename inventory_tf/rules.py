"""The public way to change the model: replace one decision of the TensorFlow step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import limits
from .errors import InputError, require_between, require_whole

Tensor = Any  # a tf.Tensor; TensorFlow is imported only when an engine needs it


class Period:
    """What a rule sees. Tensors are [item, replication] or [item, 1], in the order of `network.items`.

    The step fills in the attributes from top to bottom; a rule may read those above its own.

    >>> def late_fee(period: Period, standard):
    ...     return standard + 2.0 * period.backlog**2
    """

    t: Tensor  # counted from 0, warm-up included
    bom: Any  # .product(x) sums quantity * x over parents; .minimum(x) is the least x among components
    levels: Tensor
    holding_cost: Tensor
    stockout_cost: Tensor
    capacity: Tensor  # inf where there is no limit
    lost_sales: Tensor  # bool
    demand: Tensor  # outside demand seen in this period
    due: Tensor  # outside demand that falls due in this period
    instant: Tensor  # bool: what starts in this period has lead time 0
    arrivals: Tensor  # of what started in earlier periods
    pipeline: Callable[[int], Tensor]  # pipeline(n)[k] arrives k periods from now, so [0] is `arrivals`
    memory: Tensor  # [Rules.memory, item, replication]: what `remember` returned in the last period
    noise: Tensor  # [Rules.noise, item, replication]: uniform between 0 and 1, and drawn with the scenarios
    excess: Tensor  # inventory position less the level, before this period's demand
    on_hand: Tensor  # at the start of the period; from `discard` on, at its end
    backlog: Tensor  # of outside demand, likewise
    # receive
    rejected: Tensor = 0  # from here on, `arrivals` and `excess` are without it
    internal_demand: Tensor  # what the parents' orders call for
    # second_order
    second_orders: Tensor = 0
    # order
    orders: Tensor
    queue: Tensor  # orders plus earlier ones that have not started
    # release
    released: Tensor
    need: Tensor  # what the parents' released work calls for
    # backorder
    lost: Tensor
    free: Tensor  # stock left for parents after outside demand
    # allocation
    share: Tensor
    # production
    started: Tensor
    # discard
    discarded: Tensor = 0
    # cost, remember

    _lots: Any  # for the standard order rule alone
    _exploded: Any
    _foreseen: Any = 0  # the lost sales that are known when ordering


Rule = Callable[[Period, Tensor], Tensor]


@dataclass(frozen=True)
class Rules:
    """Each rule is `f(period, standard)`: given what the standard model would decide, it returns its own.

    A rule is made of TensorFlow operations, and the tape differentiates it with the rest.

    >>> Rules(cost=lambda period, standard: standard + 0.01 * period.backlog**2)  # doctest: +SKIP
    """

    order: Rule | None = None  # how much each item orders
    release: Rule | None = None  # how much of the queue claims components
    backorder: Rule | None = None  # how much unmet outside demand waits; the rest is lost
    allocation: Rule | None = None  # the share of its parents' need that each component grants
    production: Rule | None = None  # how much each item starts
    cost: Rule | None = None  # each item's cost of the period
    # Each of these two is given zeros.
    second_order: Rule | None = None  # from outside the network; the standard order is less by as much
    discard: Rule | None = None  # stock thrown away at the end of the period; the next order replaces it
    remember: Rule | None = None  # given this period's `memory`, the next one's. It starts at zero
    memory: int = 0  # how many numbers each item remembers
    second_lead_time: Any = 1  # periods; one number, or one for each item
    variables: Sequence[Any] = ()  # TensorFlow or Keras variables, which `optimize` trains in place
    step_size: float = 0.01  # Adam's first, for those variables
    receive: Rule | None = None  # how much of the arrivals is good; this period's order replaces the rest
    noise: int = 0  # how many random numbers each item gets in each period

    def __post_init__(self) -> None:
        require_whole("memory", self.memory, 0)
        require_whole("noise", self.noise, 0)
        require_between("step_size", self.step_size, 0)
        if bool(self.memory) != bool(self.remember):
            raise InputError("A memory needs both its size and a rule. Pass memory=COUNT and remember=RULE.")
        for periods in np.ravel(self.second_lead_time).tolist():
            require_whole("second_lead_time", periods, 1, limits.LEAD_TIME)
