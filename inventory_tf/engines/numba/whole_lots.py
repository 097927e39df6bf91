"""The forward pass under whole lots. Items take their turn, so it runs on one thread, and it keeps no tape."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model import PACK_SLACK, Model
from .access import (
    Vector,
    add,
    component,
    component_links,
    inline,
    item,
    kernel,
    parent,
    parent_links,
    slot_ahead,
    slot_of,
    turn_of,
)
from .forward import STARTED, greater, is_short, lesser, place_order, receive, record, two_least_shares
from .lanes import below, ceil, fill, lane, load, select, store, width
from .layout import Layout, Run, State


class Turns(NamedTuple):
    """By made item, numbered as in the layout."""

    order: np.ndarray  # those that go one by one, then those that share what is left
    alone: int  # how many go one by one
    multiple: np.ndarray  # 0: any amount
    instant: np.ndarray  # whether what it starts may arrive at once


def turns_of(model: Model, order: np.ndarray) -> Turns:
    ((alone, sharing),), position = model.turns, np.argsort(order)
    multiple = (model.order_multiple * model.whole_lots)[order].astype(model.dtype)
    turns = position[np.concatenate([alone, np.flatnonzero(sharing & model.made)])]
    return Turns(turns, len(alone), multiple, (model.shortest_lead == 0)[order])


@inline
def _take_in(net: Layout, state: State, run: Run, t: int, i: int, started: Vector) -> None:
    """Until the turns are over, `state.share` holds the stock that is left."""
    free = receive(net, state, run, t, i, started)[0]
    store(state.share, i, free)
    store(state.stock, 2 * i, free - load(state.stock, 2 * i + 1))


@inline
def _take_turn(net: Layout, state: State, j: int, multiple: float) -> Vector:
    """What item j starts."""
    queue = load(state.queue, j)
    exactly = nearly = fill(state.queue, np.inf)
    for link in component_links(net, j):
        i, quantity = component(net, link), net.component_quantity[np.uintp(link)]
        have = greater(load(state.share, i), fill(state.share, 0))
        exactly = lesser(exactly, have / quantity)
        nearly = lesser(nearly, (have + (queue * quantity + item(net, i).scale) * net.tolerance) / quantity)
    starts = select(below(nearly, queue), exactly, queue)
    if multiple > 0:
        lots = 0 - ceil(0 - lesser(queue + PACK_SLACK * multiple, nearly) / multiple)
        starts = lesser(lots * multiple, queue)
    for link in component_links(net, j):
        add(state.share, component(net, link), 0 - starts * net.component_quantity[np.uintp(link)])
    return starts


@inline
def _share_what_is_left(net: Layout, state: State) -> None:
    for i in range(len(net.items)):
        need = zero = fill(state.share, 0)
        for link in parent_links(net, i):
            need = need + load(state.queue, parent(net, link)) * net.quantity[np.uintp(link)]
        left = greater(load(state.share, i), zero)
        short = is_short(left, need, item(net, i).scale, net.tolerance)
        store(state.share, i, select(short, left / select(short, need, 1), 1))


@inline
def _send(net: Layout, state: State, run: Run, t: int, j: int, started: Vector) -> None:
    """For an item that has taken in this period's arrivals already."""
    record(run.records, STARTED, t, net.warmup, j, started)
    lead, turn = item(net, j).lead_time, turn_of(net, j, t)
    if lead > 0:
        store(state.ring, slot_of(net, j, turn), started)
    else:
        drawn = run.lead_times[np.uintp(t), np.uintp(-1 - lead)]
        for k in range(width(started)):
            state.ring[np.uintp(slot_ahead(net, j, turn, drawn[k]))].lane[k] += lane(started, k)


@kernel
def forward_in_turns(net: Layout, state: State, run: Run, turns: Turns, start: int, stop: int) -> None:
    """Run periods `start` to `stop` in place."""
    for t in range(start, stop + (stop == net.horizon)):
        holding = fill(state.cost, 0)
        for i in range(len(net.items)):
            on_hand, queue = place_order(net, state, run, t, i, -1)
            holding = holding + on_hand * item(net, i).holding_cost
            if i < net.made:
                store(state.queue, i, queue)
            if t < stop and not (i < net.made and turns.instant[i]):
                _take_in(net, state, run, t, i, queue if i >= net.made else fill(state.queue, 0))
        if t > net.warmup:
            add(state.cost, 0, holding)
        for k in range(net.made if t < stop else 0):
            j = turns.order[k]
            if k == turns.alone:
                _share_what_is_left(net, state)
            if k < turns.alone:
                started = _take_turn(net, state, j, turns.multiple[j])
            else:
                started = load(state.queue, j) * two_least_shares(net, state.share, j)[0]
            store(state.parents, 2 * j + 1, load(state.queue, j) - started)
            store(state.queue, j, 0)
            if turns.instant[j]:
                _take_in(net, state, run, t, j, started)
            else:
                _send(net, state, run, t, j, started)
