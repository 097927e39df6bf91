"""Feeds batches of replications to the kernels, one replication to a lane."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ..model import (
    BLOCK,
    LARGEST_TEAM,
    PATH_PERIODS,
    RECORDED,
    BatchPlan,
    Draws,
    Model,
    Outcome,
    Policy,
    Slopes,
    reverse_in_segments,
    spans_of,
)
from .allocation_backward import allocating_backward
from .allocation_forward import allocating_forward
from .allocation_order import Work, allocation_order_of
from .backward import backward
from .forward import forward
from .lanes import Mask, vector_dtype
from .layout import (
    Adjoint,
    Buffers,
    LaneState,
    OrderArrays,
    Scratch,
    Tape,
    arrange,
    item_order,
    lot_records,
    stage_starts,
    vectors,
)
from .team import Member, Team

KERNELS = forward, backward, allocating_forward, allocating_backward


class NumbaEngine:
    """Vectors have `plan.batch` lanes."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._stages = stage_starts(model)
        self._order = item_order(model)
        self._position = np.argsort(self._order)
        self._net, self._ring_size = arrange(model, self._order)
        self._allocation = allocation_order_of(model, self._order) if model.beyond_the_paper else None
        self._review_periods = np.unique(model.review_period)
        self._lots = model.gap, lot_records(model, self._order[:0], model.gap, model.gap)  # for the last gaps
        self._no_tape = {lanes: self._new_tape(0, lanes) for lanes in (BLOCK, 2 * BLOCK)}
        self._spare_tapes: dict[tuple[int, int], list[Tape]] = {}
        self._thread = threading.local()
        self._scratch = Scratch()

    def new_team(self, threads: int) -> Team:
        return Team(self._net, self._stages, threads)

    def simulate(self, policy: Policy, draws: Draws, rows: int, plan: BatchPlan) -> Outcome:
        count = draws.demand.shape[-1]
        state = self._start(policy, plan)
        inputs = self._inputs(policy, draws, self._model.stockout_cost, rows, plan.batch)
        if policy.net_stock:
            self._spare_tapes = {}  # the descent is over, and the products' curves need its memory
            inputs = inputs._replace(net_stock=vectors(inputs.demand.shape, inputs.demand.dtype))
        self._run(state, inputs, policy, plan, 0, self._model.horizon)
        records = np.zeros((*inputs.records.shape, count), self._model.dtype)  # pages that stay empty cost nothing
        for kind, name in enumerate(RECORDED):
            wanted = slice(None if name in policy.traced else 1)
            records[kind, wanted] = inputs.records["lane"][kind, wanted, :, :count].take(self._position, axis=1)
        return Outcome(
            _cost(state)[:count], records, inputs.net_stock["lane"][..., :count] if policy.net_stock else None
        )

    def gradient(self, policy: Policy, draws: Draws, stockout_cost: np.ndarray, plan: BatchPlan) -> Slopes:
        model = self._model
        net = self._net
        count = draws.demand.shape[-1]
        lanes = plan.batch
        inputs = self._inputs(policy, draws, stockout_cost, 0, lanes)
        costs = list[np.ndarray]()

        def advance(state: LaneState, start: int, stop: int) -> LaneState:
            copy = LaneState(*(vectors(part.shape, part.dtype) for part in state))
            for target, part in zip(copy, state, strict=True):
                target["lane"] = part["lane"]
            self._run(copy, inputs, policy, plan, start, stop)
            return copy

        def retreat(state: LaneState, adjoint: Adjoint, start: int, stop: int) -> Adjoint:
            run = _with_path(inputs, policy, lanes, start, stop)._replace(tape=tape, missed=missed, by_stock=by_stock)
            there = self._kernel(forward, allocating_forward, lanes)
            back = self._kernel(backward, allocating_backward, lanes)

            def there_and_back(me: Member) -> None:
                there(_for_member(state, me), run, me, start, stop)
                back(adjoint, run, me, start, stop)

            self._team(plan).each(there_and_back)
            costs.append(_cost(state)[:count])
            return adjoint

        rows = len(model.demand_items), *[model.size] * 6, 2 * net.made, self._ring_size
        missed, *parts = self._scratch("adjoint", rows, vector_dtype(model.dtype, lanes))
        adjoint = Adjoint(*parts)
        by_stock = vectors((model.horizon * policy.by_stock, model.size), missed.dtype)
        with self._tape(plan) as tape:
            reverse_in_segments(model.horizon, plan.segment, self._start(policy, plan), adjoint, advance, retreat)
        # A level is the opening stock, or else what the opening position is measured against.
        gradient = adjoint.stock["lane"]
        if net.order_gradient:
            gradient = np.where(model.starts_at_level[self._order, None], gradient, -adjoint.excess["lane"])
            gradient = gradient * _pad(policy.opening().slope[self._order], lanes) + adjoint.rises["lane"]
        gradient = np.einsum("ik->i", gradient[:, :count], dtype=float)[self._position]
        by_period = by_stock["lane"][:, self._position, :count] if policy.by_stock else None
        return Slopes(costs[0], gradient, missed["lane"][:, :count].copy(), by_period)

    def _kernel(self, plain: Any, kernel: Any, lanes: int) -> Callable[..., None]:
        """The `plain` one or the `kernel` in turns, as a function of the state, the run, a member and a span."""
        allocation = self._allocation
        if allocation is None:
            return partial(plain, self._net)
        work = Work(
            *self._scratch(
                kernel.__name__, [self._model.size] * len(Work._fields), vector_dtype(self._model.dtype, lanes)
            )
        )
        return lambda state, run, *rest: kernel(self._net, state, run, allocation, work, *rest)

    def _run(self, state: LaneState, inputs: Buffers, policy: Policy, plan: BatchPlan, start: int, stop: int) -> None:
        """Without a tape."""
        kernel = self._kernel(forward, allocating_forward, plan.batch)

        def run_span(start: int, stop: int) -> None:
            run = _with_path(inputs, policy, plan.batch, start, stop)
            self._team(plan).each(lambda me: kernel(_for_member(state, me), run, me, start, stop))

        for span in spans_of(start, stop, stop if policy.path is None else PATH_PERIODS):
            run_span(*span)

    def _team(self, plan: BatchPlan) -> Team:
        """That of the calling thread."""
        if not hasattr(self._thread, "team") or len(self._thread.team.members) != plan.team:
            self._thread.team = self.new_team(plan.team)
        return self._thread.team

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        return values[self._order].astype(self._model.dtype)

    def _inputs(self, policy: Policy, draws: Draws, stockout_cost: np.ndarray, rows: int, lanes: int) -> Buffers:
        vector = vector_dtype(self._model.dtype, lanes)
        periods, columns = draws.demand.shape[:2]
        demand = self._scratch("demand", [periods * columns], vector)[0].reshape(periods, columns)
        demand["lane"] = _pad(draws.demand, lanes)
        lead_times = np.ascontiguousarray(_pad(draws.lead_time, lanes))
        records = vectors((len(RECORDED), rows, self._model.size), vector)
        ordering = self._ordering(policy, lanes)
        return Buffers(
            demand,
            lead_times,
            self._arranged(stockout_cost),
            ordering,
            self._no_tape[lanes],
            records,
            traced=sum(1 << RECORDED.index(name) for name in policy.traced),
            missed=demand[0, :0],
            by_stock=demand[:0],
            net_stock=demand[:0],
        )

    def _ordering(self, policy: Policy, lanes: int) -> OrderArrays:
        (gap, records) = self._lots
        fixed = np.zeros((0, 0, 0), self._model.dtype)
        if policy.lots is None:
            return OrderArrays(records, np.zeros((0, 0), Mask), fixed, fixed, 0)
        if not len(records) or not np.array_equal(gap, policy.lots.gap):
            records = lot_records(self._model, self._order, policy.lots.gap, policy.lots.span)
            self._lots = policy.lots.gap, records
        t = np.arange(self._model.horizon)[:, None, None] + _pad(policy.lots.phase, lanes)
        reviews = (t % self._review_periods[:, None] == 0) @ (1 << np.arange(lanes))
        return OrderArrays(records, reviews.astype(Mask), fixed, fixed, 0)

    def _start(self, policy: Policy, plan: BatchPlan) -> LaneState:
        model = self._model
        lanes = plan.batch
        made = self._net.made if self._allocation is None else model.size  # in turns, bought parts have queues too
        rows = (2 * model.size, model.size, model.size, made, 2 * made, model.size, self._ring_size)
        cost = vectors((plan.team, 2), vector_dtype("float64", lanes))  # a spare row keeps threads' cache lines apart
        state = LaneState._make([*self._scratch("state", rows, vector_dtype(model.dtype, lanes)), cost])
        levels = policy.opening().level
        levels = levels if levels.shape[1] == 1 else _pad(levels, lanes)
        in_cycle = levels if policy.lots is None else levels + _pad(policy.lots.opening, lanes)
        opening = np.where(model.starts_at_level[:, None], in_cycle, model.initial_inventory[:, None])
        state.stock["lane"][::2] = self._arranged(np.maximum(opening, 0))
        if self._net.opens_elsewhere:
            state.backlog["lane"] = self._arranged(np.maximum(-opening, 0))
        if self._net.opens_elsewhere or model.has_lots:
            state.excess["lane"] = self._arranged(opening - levels)
        return state

    @contextmanager
    def _tape(self, plan: BatchPlan) -> Iterator[Tape]:
        """Tapes are used again, as fresh pages would cost more than the run. Those of another plan are freed."""
        key = (plan.segment, plan.batch)
        spare = self._spare_tapes.get(key, [])
        self._spare_tapes = {key: spare}
        try:
            tape = spare.pop()
        except IndexError:
            tape = self._new_tape(*key)
        yield tape
        spare.append(tape)

    def _new_tape(self, periods: int, lanes: int) -> Tape:
        size = self._model.size
        made = self._net.made
        vector = vector_dtype(self._model.dtype, lanes)
        served = size
        rationed = size
        queued = 0
        users = 0
        allocation = self._allocation
        if allocation is not None:
            served = size * (1 + allocation.rounds)
            rationed = len(allocation.claimed) * allocation.rounds
            made = made * allocation.rounds
            queued = size
            users = len(allocation.users)
        masks = {"ordered": size, "late": served, "short": rationed, "held": made}
        return Tape(
            **{name: np.zeros((periods, columns), Mask) for name, columns in masks.items()},
            production=vectors((periods, made, 2), vector),
            rationing=vectors((periods * rationed, 2), vector),
            marks=np.zeros((periods, len(self._stages), LARGEST_TEAM), int),
            limits=np.zeros((periods, queued, 2), Mask),
            resources=vectors((periods, users, 3), vector),
        )


def _for_member(state: LaneState, me: Member) -> LaneState:
    return state._replace(cost=state.cost[me.number])


def _cost(state: LaneState) -> np.ndarray:
    return state.cost["lane"].sum(axis=(0, 1))


def _with_path(run: Buffers, policy: Policy, lanes: int, start: int, stop: int) -> Buffers:
    if policy.path is None:
        return run
    parts = (x if x.shape[-1] == 1 else _pad(x, lanes) for x in policy.path(start, stop))
    level, slope = (np.ascontiguousarray(x.swapaxes(0, 1)) for x in parts)
    return run._replace(ordering=run.ordering._replace(level=level, slope=slope, first=start))


def _pad(values: np.ndarray, lanes: int) -> np.ndarray:
    """Fill the unused lanes with copies of the last replication."""
    spare = lanes - values.shape[-1]
    return np.concatenate([values, values[..., -1:].repeat(spare, -1)], -1) if spare else values
