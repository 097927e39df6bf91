"""Feeds batches of up to eight replications to the kernels."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from ...scenarios import Draws
from ..model import RECORDED, Model, Outcome, reverse_in_segments
from . import kernels
from .lanes import LANES
from .layout import Adjoint, Run, State, Tape, arrange, item_order, vectors


class NumbaEngine:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._order = item_order(model)
        self._position = np.argsort(self._order)
        self._net, self._ring_size = arrange(model, self._order)
        self._no_tape, self._no_records = self._new_tape(0), self._new_records(0)
        self._thread = threading.local()  # keeps each thread's tape: fresh pages would cost more than the run

    def simulate(self, levels: np.ndarray, draws: Draws, rows: int) -> Outcome:
        count = draws.demand.shape[-1]
        state, records = self._start(levels), self._new_records(rows)
        inputs = *self._pad(draws), self._arranged(self._model.stockout_cost)
        kernels.forward(self._net, state, Run(*inputs, self._no_tape, records), 0, self._model.horizon)
        return Outcome(state.cost[0, :count], records[:, :, self._position, :count])

    def gradient(
        self, levels: np.ndarray, draws: Draws, stockout_cost: np.ndarray, segment: int
    ) -> tuple[np.ndarray, np.ndarray]:
        model, net, count = self._model, self._net, draws.demand.shape[-1]
        demand, lead_times = self._pad(draws)
        inputs = demand, lead_times, self._arranged(stockout_cost)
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
            kernels.backward(net, adjoint, *inputs[1:], start, stop, tape, top)
            return adjoint

        shapes: tuple[Any, ...] = (*[model.size] * 4, net.made, (net.made, 2), self._ring_size)
        adjoint = Adjoint(*(vectors(shape, model.dtype) for shape in shapes))
        reverse_in_segments(model.horizon, segment, self._start(levels), adjoint, advance, retreat)
        # A level is the opening stock, or else what the opening position is measured against.
        used = (np.arange(LANES) < count).astype(model.dtype)
        by_stock, by_excess = (
            np.einsum("ik,k->i", part, used)[self._position] for part in (adjoint.stock, adjoint.excess)
        )
        return costs[0], np.where(model.starts_at_level, by_stock, -by_excess).astype(float)

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        return values[self._order].astype(self._model.dtype)

    def _pad(self, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        """Fill the unused lanes with copies of the last replication."""
        if spare := LANES - draws.demand.shape[-1]:
            draws = Draws(*(np.concatenate([part, part[..., -1:].repeat(spare, -1)], -1) for part in draws))
        return np.ascontiguousarray(draws.demand, self._model.dtype), np.ascontiguousarray(draws.lead_time)

    def _start(self, levels: np.ndarray) -> State:
        model, made = self._model, self._net.made
        shapes = ((model.size, 2), model.size, model.size, made, (made, 2), made, self._ring_size)
        state = State._make([*(vectors(shape, model.dtype) for shape in shapes), vectors(1, "float64")])
        opening = np.where(model.starts_at_level, levels, model.initial_inventory)
        state.stock[:, 0] = self._arranged(np.maximum(opening, 0))[:, None]
        if self._net.order_gradient:
            state.backlog[:] = self._arranged(np.maximum(-opening, 0))[:, None]
            state.excess[:] = self._arranged(opening - levels)[:, None]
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
