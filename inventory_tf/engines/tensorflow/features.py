"""Capacity, lost sales, priority and whole lots, written as ordinary rules."""

from __future__ import annotations

import copy

import numpy as np
import tensorflow as tf

from ...rules import Period, Rules, Tensor
from ..model import Model
from .decisions import Decisions
from .kinks import Kinks
from .whole_lots import OneByOne


def _release_within_capacity(p: Period, queue: Tensor) -> Tensor:
    return tf.where(queue > p.capacity, p.capacity, queue)


def _lose_unmet_demand(p: Period, unmet: Tensor) -> Tensor:
    return tf.where(~p.lost_sales, unmet, 0)


def _in_turn(model: Model, own: Rules | None) -> Rules:
    kinks, decide = Kinks(model), Decisions([own] if own else [])
    turns = [(OneByOne(model, items), tf.constant(sharing[:, None])) for items, sharing in model.turns]

    def production(p: Period, standard: Tensor) -> Tensor:
        """Eq. 4 for one class of parents after another, each from what the ones before left."""
        turn, started = copy.copy(p), tf.zeros_like(standard)
        for one_by_one, members in turns:
            started, turn.free = one_by_one(p.released, started, turn.free)
            released = tf.where(members, p.released, 0)
            turn.need = p.bom.product(released)
            share = decide("allocation", turn, kinks.share(turn.free, turn.need))
            starts = released * kinks.at_most_one(p.bom.minimum(share))
            started, turn.free = started + starts, kinks.without_rounding(turn.free - p.bom.product(starts), turn.need)
        return started

    return Rules(production=production)


CAPACITY = Rules(release=_release_within_capacity)
LOST_SALES = Rules(backorder=_lose_unmet_demand)


def all_rules(model: Model, own: Rules | None) -> list[Rules]:
    """The rules in force, each given the result of the one before. Capacity has the last word."""
    in_turn = _in_turn(model, own) if len(model.classes) > 1 or model.whole_lots.any() else None
    wanted = (
        LOST_SALES if model.lost_sales.any() else None,
        in_turn,
        own,
        CAPACITY if np.isfinite(model.capacity).any() else None,
    )
    return [rules for rules in wanted if rules]
