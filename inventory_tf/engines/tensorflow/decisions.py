"""What the step needs for rules: their decisions, the claims that follow, and what they keep between periods."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from ...errors import InputError
from ...rules import Period, Rules, Tensor
from ..model import Model


class Decisions:
    """Each rule is given the result of the one before."""

    def __init__(self, rules: Sequence[Rules]) -> None:
        self._rules = rules

    def __call__(self, name: str, p: Period, standard: Tensor) -> Tensor:
        for rules in self._rules:
            rule = getattr(rules, name)
            if rule:
                standard = tf.broadcast_to(tf.cast(rule(p, standard), standard.dtype), standard.shape)
        return standard

    def changes(self, *names: str) -> bool:
        return any(getattr(rules, name) for rules in self._rules for name in names)


class Claims:
    """The queue is new orders plus waiting ones, and `A @` each of those is known already."""

    def __init__(self, decide: Decisions) -> None:
        self._whole_queue = not decide.changes("release")

    def need(self, p: Period, owed_before: Tensor) -> Tensor:
        """A @ released."""
        return p.internal_demand + owed_before if self._whole_queue else p.bom.product(p.released)

    def used(self, p: Period, owed_after: Tensor) -> Tensor:
        """A @ started."""
        return p.need - owed_after if self._whole_queue else p.bom.product(p.started)


class Memory:
    """Each part of the carry is () where no rule needs it."""

    def __init__(self, model: Model, rules: Sequence[Rules], decide: Decisions) -> None:
        with_state = next((one for one in rules if one.memory or one.second_order), Rules())
        self._decide = decide
        self._size = with_state.memory
        self._entry = None
        if with_state.second_order:
            lead_time = np.ravel(with_state.second_lead_time)
            if lead_time.size not in (1, model.size):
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


def draws_at_random(graph: tf.Graph) -> bool:
    """Whether it, or a function that it calls, has a random operation. The standard step has none."""
    definition = graph.as_graph_def()
    nodes = itertools.chain(definition.node, *(function.node_def for function in definition.library.function))
    return any(re.search("Random|TruncatedNormal|Multinomial|Stateful(Uniform|Standard)", node.op) for node in nodes)
