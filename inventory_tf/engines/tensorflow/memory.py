"""What a user's rules carry from one period to the next: their own numbers, and their second orders."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from ...errors import InputError
from ...rules import Period, Rules, Tensor
from ..model import Model
from .decisions import Decisions


class Memory:
    """Each part of the carry is () where no rule needs it."""

    def __init__(self, model: Model, rules: Sequence[Rules], decide: Decisions) -> None:
        own = next((one for one in rules if one.memory or one.second_order), Rules())
        self._decide, self._size, self._entry = decide, own.memory, None
        if own.second_order:
            if (lead_time := np.ravel(own.second_lead_time)).size not in (1, model.size):
                raise InputError(f"second_lead_time has {lead_time.size} numbers. Give one, or {model.size:,}.")
            self._entry = (np.arange(lead_time.max())[:, None] + 1 == lead_time)[..., None].astype(model.dtype)

    def opening(self, zeros: Tensor) -> Any:
        sizes = self._size, 0 if self._entry is None else len(self._entry)
        return tuple(tf.zeros([size, *zeros.shape], zeros.dtype) if size else () for size in sizes)

    def recall(self, p: Period, kept: Any, ahead: Callable[[int], Tensor]) -> None:
        """`ahead(n)` is the pipeline without the second orders."""
        p.memory, coming = kept
        p.pipeline = ahead
        if self._entry is not None:
            p.arrivals += coming[0]
            p.pipeline = lambda periods: ahead(periods) + first(coming, periods)

    def keep(self, p: Period, kept: Any) -> Any:
        memory, coming = kept
        if self._entry is not None:
            coming = first(coming[1:], len(self._entry)) + self._entry * p.second_orders
        return self._decide("remember", p, memory), coming


def first(rows: Tensor, count: int) -> Tensor:
    """The first rows, filled up with zeros."""
    return tf.pad(rows[:count], [[0, max(0, count - rows.shape[0])], [0, 0], [0, 0]])
