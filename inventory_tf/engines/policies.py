"""Turns a job's levels and gaps into what one batch of replications needs."""

from __future__ import annotations

import math

import numpy as np

from ..network.cycles import Cycles
from ..scenarios import Scenarios
from .model import LotPolicy, Model, Policy

_LONGEST_CALENDAR = 2**30


class Policies:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._opened = np.flatnonzero(model.in_lots & model.starts_at_level)
        self._calendar = min(_LONGEST_CALENDAR, math.lcm(*np.unique(model.review_period).tolist()))
        self._cycles: Cycles | None = None  # of the last gaps, which seldom change

    def __call__(
        self, levels: np.ndarray, gap: np.ndarray | None, scenarios: Scenarios, start: int, stop: int
    ) -> Policy:
        return Policy(levels, self._lots(gap, scenarios, start, stop))

    def _lots(self, gap: np.ndarray | None, scenarios: Scenarios, start: int, stop: int) -> LotPolicy | None:
        model, cycles = self._model, self._cycles
        if model.lots is None:
            return None
        gap = model.gap if gap is None else gap
        opening, phase = np.zeros((model.size, stop - start)), np.zeros(stop - start, dtype=np.int32)
        if (uniform := scenarios._points_in_cycle(1 + len(self._opened), start, stop)) is not None:
            if cycles is None or not np.array_equal(cycles.gap, gap):
                self._cycles = cycles = model.lots.cycles(gap)
            phase[:] = uniform[0] * self._calendar
            opening[self._opened] = cycles.opening(self._opened, uniform[1:])
        return LotPolicy(gap, np.maximum(gap, model.min_order) + model.order_multiple, opening, phase)
