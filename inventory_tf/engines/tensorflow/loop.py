"""Runs the step through time in a `tf.while_loop`, so the graph does not grow with the horizon."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from ...rules import Period, Rules, Tensor
from ..model import RECORDED, LotPolicy, Model, Path
from .bom import Bom
from .decisions import Decisions, Memory, draws_at_random
from .delay import delay_line
from .explosion import Exploded
from .matrices import Subset
from .ordering import choose_ordering
from .step import State, Step

Carry = tuple[State, Any, Any]  # the state, the delay line, and what rules keep


class Parameters(NamedTuple):
    """Each is [item]."""

    levels: Tensor
    stockout_cost: Tensor
    capacity: Tensor


class Inputs(NamedTuple):
    """The noise of consecutive periods, time first."""

    start: Tensor  # the number of the first period
    demand: Tensor  # [period, item with demand, replication]
    due: Tensor  # likewise
    lead_time: Tensor  # [period, item with a random lead time, replication]
    lots: LotPolicy | None
    path: Path | None  # if levels move: [before the first period and in each, item, replication or 1]
    exploded: Exploded | None  # if orders are known in advance
    receipts: Tensor = None  # [period, item, replication]: zeros that arrive, for the derivative by one more unit
    noise: Tensor = None  # [period, number, item, replication], for a user's rules


class Loop:
    def __init__(self, model: Model, bom: Bom, rules: Sequence[Rules], has_users_rules: bool) -> None:
        self._model = model
        self._bom = bom
        self._has_users_rules = has_users_rules
        self._recorded = (*RECORDED, "overdrawn") if has_users_rules else RECORDED
        self.is_random = False  # whether a rule was seen to draw numbers of its own
        decide = Decisions(rules)
        self._ordering = choose_ordering(model, bom, decide)
        self._step = Step(model, decide, self._ordering)
        self._delay = delay_line(model, bom.compiled)
        self._memory = Memory(model, rules, decide)
        self._holding_cost = tf.constant(model.holding_cost[:, None], model.dtype)
        self._lost_sales = tf.constant(model.lost_sales[:, None])
        self._lead_time = tf.constant(model.lead_time[:, None], tf.int32)
        self._starts_at_level = tf.constant(model.starts_at_level[:, None])
        self._initial = tf.constant(np.nan_to_num(model.initial_inventory[:, None]), model.dtype)
        self._with_demand = Subset(model.demand_items, model.size)
        self._with_random_lead = Subset(model.random_items, model.size)

    def inputs(self, given: Inputs, excess: Tensor | None) -> Inputs:
        """Adds what is known of the orders in advance. `excess` is that at the start of these periods."""
        return given._replace(exploded=self._ordering.in_advance(given.start, given.demand, excess, given.lots))

    def opening(self, levels: Tensor, inputs: Inputs) -> Carry:
        zeros = tf.zeros([self._model.size, inputs.demand.shape[-1]], levels.dtype)
        levels = _level(levels[:, None], inputs.path, 0)
        above = zeros if inputs.lots is None else inputs.lots.opening
        stock = tf.where(self._starts_at_level, levels + above, self._initial)
        excess = tf.where(self._starts_at_level, above, self._initial - levels)
        backlog = tf.where(stock < 0, -stock, 0)
        kept = self._memory.opening(zeros)
        return State(excess, stock + backlog, backlog, zeros, zeros), self._delay.empty(zeros), kept

    def run(
        self, carry: Carry, parameters: Parameters, inputs: Inputs, rows: int = 0, watch_demand: bool = False
    ) -> tuple[Carry, Tensor, Tensor]:
        """The carry after the periods of `inputs`, their cost by replication, and `rows` rows of records."""
        periods, _, replications = inputs.demand.shape
        dtype = parameters.levels.dtype
        levels, stockout_cost, capacity = (values[:, None] for values in parameters)

        def at(values: Tensor, k: Tensor) -> Tensor:
            return tf.gather(values, k) if watch_demand else tf.stop_gradient(tf.gather(values, k))

        def body(k: Tensor, carry: Carry, cost: Tensor, totals: Any, history: Any) -> tuple[Any, ...]:
            state, line, kept = carry
            p = Period()
            p.t = inputs.start + k
            p.bom = self._bom
            p.levels = levels
            p.capacity = capacity
            p.holding_cost = self._holding_cost
            p.stockout_cost = stockout_cost
            p.lost_sales = self._lost_sales
            p.demand = p.due = self._with_demand.spread(at(inputs.demand, k), 0)
            if self._model.service_time.any():
                p.due = self._with_demand.spread(at(inputs.due, k), 0)
            if inputs.path is not None:
                p.levels = _level(levels, inputs.path, k + 1)
                state = state._replace(excess=state.excess - (p.levels - _level(levels, inputs.path, k)))
            p._lots = inputs.lots
            p._exploded = [None if known is None else at(known, k) for known in inputs.exploded or ()]
            lead_time = self._lead_time
            if self._model.random_items.size:
                drawn = tf.gather(inputs.lead_time, k)
                lead_time = self._with_random_lead.spread(drawn, lead_time)
            p.instant = lead_time == 0
            p.arrivals = self._delay.arrivals(line)
            if inputs.receipts is not None:
                p.arrivals += tf.gather(inputs.receipts, k)
            if inputs.noise is not None:
                p.noise = tf.gather(inputs.noise, k)
            self._memory.recall(p, kept, partial(self._delay.ahead, line, p.t))

            state, item_cost = self._step(p, state)

            line = self._delay.advance(line, p.t, p.started, lead_time)
            counted = tf.cast(p.t >= self._model.warmup, dtype)
            cost += counted * item_cost
            if rows:
                seen = vars(p) | {
                    "missed": tf.minimum(p.backlog + p.lost, p.due),
                    "placed": tf.cast(p.orders > 0, dtype),
                    "overdrawn": tf.nn.relu(-p.on_hand),
                }
                values = tf.stack([seen[name] for name in self._recorded])
                totals += counted * values
                history = history.write(k, values) if rows > 1 else history
            kept = self._memory.keep(p, kept)
            if self._has_users_rules and not tf.executing_eagerly():
                self.is_random |= draws_at_random(k.graph)
            return k + 1, (state, line, kept), cost, totals, history

        shape = [len(self._recorded), self._model.size, replications]
        totals = tf.zeros(shape, dtype) if rows else ()
        history = tf.TensorArray(dtype, periods, element_shape=shape) if rows > 1 else ()
        _, carry, cost, totals, history = tf.while_loop(
            lambda k, *_: k < periods,
            body,
            (tf.constant(0), carry, tf.zeros(shape[1:], dtype), totals, history),
            maximum_iterations=periods,
            parallel_iterations=1,
        )
        records = totals[None] if rows else tf.zeros([0, *shape], dtype)
        if rows > 1:
            records = tf.concat([records, history.stack()], 0)
        return carry, tf.reduce_sum(tf.cast(cost, tf.float64), axis=0), tf.transpose(records, [1, 0, 2, 3])


def _level(levels: Tensor, path: Path | None, row: Tensor) -> Tensor:
    """A moving level comes with its value, and is tied to the item's number by its slope."""
    if path is None:
        return levels
    level, slope = (tf.stop_gradient(tf.gather(part, row)) for part in path)
    return level + slope * (levels - tf.stop_gradient(levels))
