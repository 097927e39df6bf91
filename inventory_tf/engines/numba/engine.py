"""Feeds batches of up to eight replications to the kernels."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from ...scenarios import Draws
from ..model import RECORDED, Model, Outcome, Policy, reverse_in_segments
from . import kernels
from .lanes import LANES
from .layout import Adjoint, Ordering, Run, State, Tape, arrange, item_order, lot_records, vectors


class NumbaEngine:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._order = item_order(model)
        self._position = np.argsort(self._order)
        self._net, self._ring_size = arrange(model, self._order)
        self._review_periods = np.unique(model.review_period)
        self._lots = model.gap, lot_records(model, self._order[:0], model.gap, model.gap)  # for the last gaps
        self._no_tape, self._no_records = self._new_tape(0), self._new_records(0)
        self._thread = threading.local()  # keeps each thread's tape: fresh pages would cost more than the run

    def simulate(self, policy: Policy, draws: Draws, rows: int) -> Outcome:
        count = draws.demand.shape[-1]
        state, records = self._start(policy), self._new_records(rows)
        inputs = self._inputs(policy, draws, self._model.stockout_cost)
        kernels.forward(self._net, state, Run(*inputs, self._no_tape, records), 0, self._model.horizon)
        return Outcome(state.cost[0, :count], records[:, :, self._position, :count])

    def gradient(
        self, policy: Policy, draws: Draws, stockout_cost: np.ndarray, segment: int
    ) -> tuple[np.ndarray, np.ndarray]:
        model, net, count = self._model, self._net, draws.demand.shape[-1]
        inputs = self._inputs(policy, draws, stockout_cost)
        tape, costs = self._tape(segment), []

        def advance(state: State, start: int, stop: int) -> State:
            copy = State(*(vectors(part.shape[:-1], part.dtype.name) for part in state))
            for target, part in zip(copy, state, strict=True):
                target[:] = part
            kernels.forward(net, copy, Run(*inputs, self._no_tape, self._no_records), start, stop)
            return copy

        def retreat(state: State, adjoint: Adjoint, start: int, stop: int) -> Adjoint:
            top = kernels.forward(net, state, Run(*inputs, tape, self._no_records), start, stop)
            costs.append(state.cost[0, :count])
            kernels.backward(net, adjoint, *inputs[1:3], start, stop, tape, top)
            return adjoint

        shapes: tuple[Any, ...] = (*[model.size] * 4, net.made, (net.made, 2), self._ring_size)
        adjoint = Adjoint(*(vectors(shape, model.dtype) for shape in shapes))
        reverse_in_segments(model.horizon, segment, self._start(policy), adjoint, advance, retreat)
        # A level is the opening stock, or else what the opening position is measured against.
        used = (np.arange(LANES) < count).astype(model.dtype)
        by_stock, by_excess = (
            np.einsum("ik,k->i", part, used)[self._position] for part in (adjoint.stock, adjoint.excess)
        )
        return costs[0], np.where(model.starts_at_level, by_stock, -by_excess).astype(float)

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        return values[self._order].astype(self._model.dtype)

    def _inputs(self, policy: Policy, draws: Draws, stockout_cost: np.ndarray) -> tuple[Any, Any, Any, Ordering]:
        demand = np.ascontiguousarray(_pad(draws.demand), self._model.dtype)
        lead_times = np.ascontiguousarray(_pad(draws.lead_time))
        return demand, lead_times, self._arranged(stockout_cost), self._ordering(policy)

    def _ordering(self, policy: Policy) -> Ordering:
        gap, records = self._lots
        if policy.lots is None:
            return Ordering(records, np.zeros((0, 0), np.uint8))
        if not len(records) or not np.array_equal(gap, policy.lots.gap):
            records = lot_records(self._model, self._order, policy.lots.gap, policy.lots.span)
            self._lots = policy.lots.gap, records
        t = np.arange(self._model.horizon)[:, None, None] + _pad(policy.lots.phase)
        reviews = np.packbits(t % self._review_periods[:, None] == 0, axis=-1, bitorder="little")
        return Ordering(records, np.ascontiguousarray(reviews[..., 0]))

    def _start(self, policy: Policy) -> State:
        model, made = self._model, self._net.made
        shapes = ((model.size, 2), model.size, model.size, made, (made, 2), made, self._ring_size)
        state = State._make([*(vectors(shape, model.dtype) for shape in shapes), vectors(1, "float64")])
        levels = policy.levels[:, None]
        own = levels if policy.lots is None else levels + _pad(policy.lots.opening)
        opening = np.where(model.starts_at_level[:, None], own, model.initial_inventory[:, None])
        state.stock[:, 0] = self._arranged(np.maximum(opening, 0))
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
        return Tape(ordered, late, short, production, rationing)

    def _new_records(self, rows: int) -> np.ndarray:
        return vectors((len(RECORDED), rows, self._model.size), self._model.dtype)


def _pad(values: np.ndarray) -> np.ndarray:
    """Fill the unused lanes with copies of the last replication."""
    spare = LANES - values.shape[-1]
    return np.concatenate([values, values[..., -1:].repeat(spare, -1)], -1) if spare else values
