"""Lets rules replace the decisions of the standard model."""

from __future__ import annotations

from collections.abc import Sequence

import tensorflow as tf

from ...rules import Period, Rules, Tensor


class Decisions:
    """Each rule is given the result of the one before."""

    def __init__(self, rules: Sequence[Rules]) -> None:
        self._rules = rules

    def __call__(self, name: str, p: Period, standard: Tensor) -> Tensor:
        for rules in self._rules:
            if rule := getattr(rules, name):
                standard = tf.broadcast_to(tf.cast(rule(p, standard), standard.dtype), standard.shape)
        return standard

    def changes(self, *names: str) -> bool:
        return any(getattr(rules, name) for rules in self._rules for name in names)
