"""Delay lines: they hold what has started until it arrives."""

from typing import Any

import tensorflow as tf

from ...rules import Tensor
from ..model import Model
from .decisions import first

_SHORT = 8  # outside XLA, moving the whole line beats a scatter up to this lead time


class Conveyor:
    """For short lead times: one tensor for each period ahead, and all move up every period."""

    def __init__(self, model: Model) -> None:
        self._length = max(1, int(model.longest_lead.max()))
        self._random = bool(model.random_items.size)
        self._entries = [tf.constant(model.lead_time[:, None] == k + 1, model.dtype) for k in range(self._length)]

    def empty(self, zeros: Tensor) -> Any:
        return (zeros,) * self._length

    def arrivals(self, line: Any) -> Tensor:
        return line[0]

    def ahead(self, line: Any, t: Tensor, periods: int) -> Tensor:
        return first(tf.stack(line), periods)

    def advance(self, line: Any, t: Tensor, started: Tensor, lead_time: Tensor) -> Any:
        entries = self._entries
        if self._random:
            entries = [tf.cast(lead_time == k + 1, started.dtype) for k in range(self._length)]
        entering = [entry * started for entry in entries]
        return (*(ahead + new for ahead, new in zip(line[1:], entering, strict=False)), entering[-1])


class ArrivalCalendar:
    """A ring of periods. XLA updates it and its gradient in place, so its length costs no time."""

    def __init__(self, model: Model) -> None:
        self._slots = int(model.longest_lead.max()) + 1

    def empty(self, zeros: Tensor) -> Any:
        return zeros, tf.zeros([self._slots, *zeros.shape], zeros.dtype)

    def arrivals(self, line: Any) -> Tensor:
        return line[0]

    def ahead(self, line: Any, t: Tensor, periods: int) -> Tensor:
        slots = (t + tf.range(min(periods, self._slots))) % self._slots
        return first(tf.gather_nd(line[1], slots[:, None]), periods)

    def advance(self, line: Any, t: Tensor, started: Tensor, lead_time: Tensor) -> Any:
        """The ring is read last and never reshaped: either would make XLA copy it."""
        arrived, ring = line
        ring = tf.tensor_scatter_nd_add(ring, tf.reshape(t % self._slots, [1, 1]), -arrived[None])
        slot = (t + tf.minimum(lead_time, self._slots - 1)) % self._slots
        rows, width = lead_time.shape
        item, replication = tf.meshgrid(tf.range(rows), tf.range(width), indexing="ij")
        cells = tf.stack([slot, item, replication], -1) if width > 1 else tf.concat([slot, item], -1)
        ring = tf.tensor_scatter_nd_add(ring, cells, tf.where(lead_time > 0, started, 0))
        return tf.gather_nd(ring, tf.reshape((t + 1) % self._slots, [1, 1]))[0], ring


def delay_line(model: Model, compiled: bool) -> Conveyor | ArrivalCalendar:
    return Conveyor(model) if model.longest_lead.max() <= _SHORT and not compiled else ArrivalCalendar(model)
