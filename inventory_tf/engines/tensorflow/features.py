"""Capacity, shared resources, lost sales and priority, written as ordinary rules."""

import copy

import numpy as np
import tensorflow as tf

from ...rules import Period, Rules, Tensor
from ..model import Model
from .decisions import Decisions
from .kinks import Kinks
from .matrices import Subset


def _within_capacity(model: Model) -> Rules:
    kinks = Kinks(model)

    def release(p: Period, queue: Tensor) -> Tensor:
        rounding = tf.stop_gradient(tf.nn.relu(queue - p.capacity))
        return tf.where(kinks.is_short(p.capacity, queue), p.capacity, queue - rounding)

    return Rules(release=release)


def _within_resources(model: Model) -> Rules:
    (items, turn) = model.resource_order
    count = len(model.resource_capacity)
    turns = int(turn.max()) + 1
    kinks = Kinks(model, model.resource_capacity[:, None])
    users = Subset(items, model.size)
    items, cell = (tf.constant(x, tf.int32) for x in (items, model.resource[items] * turns + turn))
    use = tf.constant(model.resource_use[:, None], model.dtype)
    capacity = tf.constant(model.resource_capacity[:, None, None], model.dtype)

    def release(_: Period, queue: Tensor) -> Tensor:
        """Each turn gets what the ones before left, and grants its items the same share."""
        load = tf.math.unsorted_segment_sum(tf.gather(use * queue, items), cell, count * turns)
        load = tf.reshape(load, [count, turns, -1])
        before = tf.cumsum(load, axis=1, exclusive=True)
        share = kinks.share(tf.where(kinks.is_short(before, capacity), capacity - before, 0), load)
        return queue * users.spread(tf.gather(tf.reshape(share, [count * turns, -1]), cell), 1)

    return Rules(release=release)


def _lose_unmet_demand(p: Period, unmet: Tensor) -> Tensor:
    return tf.where(~p.lost_sales, unmet, 0)


def _in_turn(model: Model, users_rules: Rules | None) -> Rules:
    kinks = Kinks(model)
    decide = Decisions([users_rules] if users_rules else [])
    classes = [tf.constant(members[:, None]) for members in model.classes]

    def production(p: Period, standard: Tensor) -> Tensor:
        """Eq. 4 for one class of parents after another, each from what the ones before left."""
        turn = copy.copy(p)
        started = tf.zeros_like(standard)
        for members in classes:
            released = tf.where(members, p.released, 0)
            turn.need = p.bom.product(released)
            share = decide("allocation", turn, kinks.share(turn.free, turn.need))
            starts = released * kinks.at_most_one(p.bom.minimum(share))
            taken = p.bom.product(starts)
            started = started + starts
            turn.free = kinks.without_rounding(turn.free - taken, taken)
        return started

    return Rules(production=production)


LOST_SALES = Rules(backorder=_lose_unmet_demand)


def all_rules(model: Model, users_rules: Rules | None) -> list[Rules]:
    """The rules in force, each given the result of the one before. Capacity has the last word."""
    in_turn = _in_turn(model, users_rules) if len(model.classes) > 1 else None
    wanted = (
        LOST_SALES if model.lost_sales.any() else None,
        in_turn,
        users_rules,
        _within_capacity(model) if np.isfinite(model.capacity).any() else None,
        _within_resources(model) if (model.resource >= 0).any() else None,
    )
    return [rules for rules in wanted if rules]
