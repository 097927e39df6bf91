"""Feeds batches of up to eight replications to the kernels."""

from __future__ import annotations

import threading

import numpy as np

from ...scenarios import Draws
from ..model import LARGEST_TEAM, PATH_PERIODS, RECORDED, Model, Outcome, Policy, reverse_in_segments, spans_of
from .backward import backward
from .forward import forward
from .lanes import LANES
from .layout import (
    Adjoint,
    Ordering,
    Run,
    State,
    Tape,
    arrange,
    item_order,
    lot_records,
    several,
    stage_starts,
    vectors,
)
from .team import Member, Team


class NumbaEngine:
    def __init__(self, model: Model) -> None:
        self._model, self._stages = model, stage_starts(model)
        self._order = item_order(model)
        self._position = np.argsort(self._order)
        self._net, self._ring_size = arrange(model, self._order)
        self._review_periods = np.unique(model.review_period)
        self._lots = model.gap, lot_records(model, self._order[:0], model.gap, model.gap)  # for the last gaps
        self._no_tape, self._no_records = self._new_tape(0), self._new_records(0)
        self._thread = threading.local()  # keeps each thread's tape: fresh pages would cost more than the run

    def share_among(self, threads: int) -> None:
        """The calling thread's batches will be shared among so many."""
        if len(self._team().members) != threads:
            self._thread.team = self.new_team(threads)

    def new_team(self, threads: int) -> Team:
        return Team(self._net, self._stages, threads)

    def simulate(self, policy: Policy, draws: Draws, rows: int) -> Outcome:
        count = draws.demand.shape[-1]
        state, records = self._start(policy), self._new_records(rows)
        self._run(
            state, self._inputs(policy, draws, self._model.stockout_cost, records), policy, 0, self._model.horizon
        )
        return Outcome(state.cost.sum(axis=(0, 1))[:count], records[:, :, self._position, :count])

    def gradient(
        self, policy: Policy, draws: Draws, stockout_cost: np.ndarray, segment: int
    ) -> tuple[np.ndarray, np.ndarray]:
        model, net, count = self._model, self._net, draws.demand.shape[-1]
        inputs, tape, costs = self._inputs(policy, draws, stockout_cost, self._no_records), self._tape(segment), []

        def advance(state: State, start: int, stop: int) -> State:
            copy = State(*(vectors(part.shape[:-1], part.dtype.name) for part in state))
            for target, part in zip(copy, state, strict=True):
                target[:] = part
            self._run(copy, inputs, policy, start, stop)
            return copy

        def retreat(state: State, adjoint: Adjoint, start: int, stop: int) -> Adjoint:
            run = _with_path(inputs, policy, start, stop)._replace(tape=tape)

            def there_and_back(me: Member) -> None:
                forward(net, _own(state, me), run, me, start, stop)
                backward(net, adjoint, run, me, start, stop)

            self._team().each(there_and_back)
            costs.append(state.cost.sum(axis=(0, 1))[:count])
            return adjoint

        adjoint = Adjoint(*several([*[model.size] * 5, net.made, 2 * net.made, self._ring_size], model.dtype))
        reverse_in_segments(model.horizon, segment, self._start(policy), adjoint, advance, retreat)
        # A level is the opening stock, or else what the opening position is measured against.
        gradient = adjoint.stock
        if net.order_gradient:
            gradient = np.where(model.starts_at_level[self._order, None], gradient, -adjoint.excess)
            gradient = gradient * _pad(policy.opening().slope[self._order]) + adjoint.rises
        used = (np.arange(LANES) < count).astype(model.dtype)
        return costs[0], np.einsum("ik,k->i", gradient, used)[self._position].astype(float)

    def _run(self, state: State, inputs: Run, policy: Policy, start: int, stop: int) -> None:
        """Without a tape."""
        for span in spans_of(start, stop, stop if policy.path is None else PATH_PERIODS):
            self._run_span(state, _with_path(inputs, policy, *span), *span)

    def _run_span(self, state: State, run: Run, start: int, stop: int) -> None:
        self._team().each(lambda me: forward(self._net, _own(state, me), run, me, start, stop))

    def _team(self) -> Team:
        if not hasattr(self._thread, "team"):
            self._thread.team = self.new_team(1)
        return self._thread.team

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        return values[self._order].astype(self._model.dtype)

    def _inputs(self, policy: Policy, draws: Draws, stockout_cost: np.ndarray, records: np.ndarray) -> Run:
        demand = np.ascontiguousarray(_pad(draws.demand), self._model.dtype)
        lead_times = np.ascontiguousarray(_pad(draws.lead_time))
        return Run(demand, lead_times, self._arranged(stockout_cost), self._ordering(policy), self._no_tape, records)

    def _ordering(self, policy: Policy) -> Ordering:
        (gap, records), fixed = self._lots, np.zeros((0, 0, 0), self._model.dtype)
        if policy.lots is None:
            return Ordering(records, np.zeros((0, 0), np.uint8), fixed, fixed, 0)
        if not len(records) or not np.array_equal(gap, policy.lots.gap):
            records = lot_records(self._model, self._order, policy.lots.gap, policy.lots.span)
            self._lots = policy.lots.gap, records
        t = np.arange(self._model.horizon)[:, None, None] + _pad(policy.lots.phase)
        reviews = np.packbits(t % self._review_periods[:, None] == 0, axis=-1, bitorder="little")
        return Ordering(records, np.ascontiguousarray(reviews[..., 0]), fixed, fixed, 0)

    def _start(self, policy: Policy) -> State:
        model, made = self._model, self._net.made
        rows = (2 * model.size, model.size, model.size, made, 2 * made, model.size, self._ring_size)
        cost = vectors((len(self._team().members), 2), "float64")  # the spare row keeps threads' cache lines apart
        state = State._make([*several(rows, model.dtype), cost])
        levels = policy.opening().level
        levels = levels if levels.shape[1] == 1 else _pad(levels)
        own = levels if policy.lots is None else levels + _pad(policy.lots.opening)
        opening = np.where(model.starts_at_level[:, None], own, model.initial_inventory[:, None])
        state.stock[::2] = self._arranged(np.maximum(opening, 0))
        if self._net.order_gradient:
            state.backlog[:] = self._arranged(np.maximum(-opening, 0))
        if self._net.order_gradient or self._net.has_lots:
            state.excess[:] = self._arranged(opening - levels)
        return state

    def _tape(self, periods: int) -> Tape:
        if len(getattr(self._thread, "tape", self._no_tape).short) != periods:
            self._thread.tape = self._new_tape(periods)
        return self._thread.tape

    def _new_tape(self, periods: int) -> Tape:
        size, dtype = self._model.size, self._model.dtype
        ordered, late, short = np.zeros((3, periods, size), dtype=np.uint8)
        production, rationing = (
            vectors((periods, self._net.made, 2), dtype),
            vectors((periods * size, 2), dtype),
        )
        return Tape(
            ordered,
            late,
            short,
            np.zeros((periods, self._net.made), np.uint8),
            production,
            rationing,
            np.zeros((periods, len(self._stages), LARGEST_TEAM), int),
        )

    def _new_records(self, rows: int) -> np.ndarray:
        return vectors((len(RECORDED), rows, self._model.size), self._model.dtype)


def _own(state: State, me: Member) -> State:
    return state._replace(cost=state.cost[me.number])


def _with_path(run: Run, policy: Policy, start: int, stop: int) -> Run:
    if policy.path is None:
        return run
    level, slope = (np.ascontiguousarray(x if x.shape[-1] == 1 else _pad(x)) for x in policy.path(start, stop))
    return run._replace(ordering=run.ordering._replace(level=level, slope=slope, first=start))


def _pad(values: np.ndarray) -> np.ndarray:
    """Fill the unused lanes with copies of the last replication."""
    spare = LANES - values.shape[-1]
    return np.concatenate([values, values[..., -1:].repeat(spare, -1)], -1) if spare else values
