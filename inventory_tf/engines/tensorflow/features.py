"""Capacity and lost sales, written as ordinary rules."""

from __future__ import annotations

import numpy as np
import tensorflow as tf

from ...rules import Period, Rules, Tensor
from ..model import Model


def _release_within_capacity(p: Period, queue: Tensor) -> Tensor:
    return tf.where(queue > p.capacity, p.capacity, queue)


def _lose_unmet_demand(p: Period, unmet: Tensor) -> Tensor:
    return tf.where(~p.lost_sales, unmet, 0)


CAPACITY = Rules(release=_release_within_capacity)
LOST_SALES = Rules(backorder=_lose_unmet_demand)


def all_rules(model: Model, own: Rules | None) -> list[Rules]:
    """The rules in force, each given the result of the one before. Capacity has the last word."""
    wanted = (LOST_SALES, model.lost_sales.any()), (own, True), (CAPACITY, np.isfinite(model.capacity).any())
    return [rules for rules, applies in wanted if rules and applies]
