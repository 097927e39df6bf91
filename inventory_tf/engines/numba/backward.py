"""Algorithms 3 and 4 as loops over items. `d_x` is the derivative of the total cost by x."""

import numpy as np

from .access import (
    Array,
    Vector,
    add,
    component,
    component_links,
    inline,
    item,
    kernel,
    lead_column,
    parent,
    parent_links,
    rise,
    slot_ahead,
    slot_of,
    turn_of,
)
from .lanes import below, fill, load, prefetch, prefetch_pair, select, store, width, with_lane
from .layout import AHEAD, ITEMS_AHEAD, Adjoint, Buffers, ItemLayout
from .team import Member, items_of, meet


@inline
def gather(net: ItemLayout, ring: Array, lead_times: Array, i: int, t: int, turn: int) -> Vector:
    """Each lane from the period in which what it starts arrives."""
    values = fill(ring, 0)
    drawn = lead_times[np.uintp(t), lead_column(net, lead_times, i, t - 1)]
    for k in range(width(values)):
        values = with_lane(values, k, ring[np.uintp(slot_ahead(net, i, turn, drawn[k]))].lane[k])
    return values


@inline
def _ship_adjoint(net: ItemLayout, ring: Array, lead_times: Array, i: int, t: int, d_arrivals: Vector) -> Vector:
    """Returns the derivative by what item i starts."""
    lead = item(net, i).lead_time
    turn = turn_of(net, i, t)
    if lead == 0:
        return d_arrivals
    slot = slot_of(net, i, turn)
    prefetch(ring, slot + ITEMS_AHEAD)
    d_started = load(ring, slot)
    store(ring, slot, d_arrivals)
    return gather(net, ring, lead_times, i, t, turn) if lead < 0 else d_started


@inline
def over_components(net: ItemLayout, per_unit: Array, j: int) -> Vector:
    """Row j of the transposed BOM times `per_unit`. Two sums take the links in turn, so that no step waits."""
    total = other = fill(per_unit, 0)
    for link in component_links(net, j):
        prefetch(per_unit, component(net, link + AHEAD))
        total, other = other, total + load(per_unit, component(net, link)) * net.component_quantity[np.uintp(link)]
    return total + other


@inline
def keep_by_stock(adjoint: Adjoint, run: Buffers, t: int, i: int, d_stock: Vector) -> None:
    store(adjoint.stock, i, d_stock)
    if len(run.by_stock):
        store(run.by_stock, t * run.by_stock.shape[1] + i, d_stock)


@inline
def _supply_adjoint(net: ItemLayout, adjoint: Adjoint, run: Buffers, t: int, row: int, i: int, top: int) -> int:
    """Steps 4, 3 and 2 in reverse, for item i as a component."""
    tape = run.tape
    zero = fill(adjoint.stock, 0)
    counted = fill(adjoint.stock, t >= net.warmup)
    prefetch(adjoint.stock, i + ITEMS_AHEAD)
    prefetch(adjoint.owed, i + ITEMS_AHEAD)
    prefetch(net.items, i + ITEMS_AHEAD)
    d_later = load(adjoint.stock, i)
    d_on_hand = d_later + counted * net.holding_cost[np.uintp(i)]
    d_stock = d_on_hand
    d_rationed = zero
    if tape.short[np.uintp(row), np.uintp(i)]:
        prefetch_pair(tape.rationing, 2 * (top + ITEMS_AHEAD))
        share = load(tape.rationing, 2 * top)
        d_share = zero
        for link in parent_links(net, i):
            prefetch_pair(adjoint.ties, 2 * parent(net, link + AHEAD))
            j = parent(net, link)
            d_share = d_share + select(below(load(adjoint.ties, 2 * j), share), 0, load(adjoint.ties, 2 * j + 1))
        d_share = d_share * load(tape.rationing, 2 * top + 1)
        d_stock = d_stock + d_share
        d_rationed = d_share * share
        top += 1
    late = tape.late[np.uintp(row), np.uintp(i)]
    if late:
        d_stock = select(late, d_later - counted * run.stockout_cost[i], d_stock)
    keep_by_stock(adjoint, run, t, i, d_stock)
    # A parent's backlog always leaves its components on hand, which `component_holding_cost` charges.
    # Only a shortage adds to that.
    store(adjoint.owed, i, d_stock - d_on_hand - d_rationed)
    if i < net.made or item(net, i).follows_levels:
        d_started = _ship_adjoint(net, adjoint.ring, run.lead_times, i, t, d_stock)
        if i < net.made:
            _produce_adjoint(net, adjoint, run, t, row, i, d_started)
        else:
            store(adjoint.queue, i, d_started)
    if item(net, i).follows_levels:
        store(adjoint.need, i, zero - d_on_hand - d_rationed)
    return top


@inline
def _produce_adjoint(
    net: ItemLayout, adjoint: Adjoint, run: Buffers, t: int, row: int, j: int, d_queue: Vector
) -> None:
    """Eq. 5 and 4 in reverse. The components' `adjoint.owed` is still that of the period after."""
    if run.tape.held[np.uintp(row), np.uintp(j)]:
        d_waiting = load(adjoint.queue, j) + over_components(net, adjoint.owed, j)
        d_waiting = d_waiting + fill(adjoint.stock, t >= net.warmup) * net.component_holding_cost[np.uintp(j)]
        at = 2 * (row * net.made + j)
        d_started = d_queue - d_waiting
        prefetch_pair(run.tape.production, at + 2 * ITEMS_AHEAD)
        available = load(run.tape.production, at + 1)
        store(adjoint.ties, 2 * j, available + net.tolerance)
        store(adjoint.ties, 2 * j + 1, d_started * load(run.tape.production, at))
        d_queue = select(below(available, 1), d_waiting + d_started * available, d_queue)
    else:
        store(adjoint.ties, 2 * j + 1, 0)
    store(adjoint.queue, j, d_queue)


@inline
def order_adjoint(net: ItemLayout, adjoint: Adjoint, run: Buffers, t: int, row: int, i: int) -> Vector:
    """Step 1 in reverse, after that of the item's components. Returns the derivative by the demand on it."""
    d_order = load(adjoint.queue, i)
    if i < net.made:
        d_order = d_order + over_components(net, adjoint.need, i)
    d_wanted = select(run.tape.ordered[np.uintp(row), np.uintp(i)], d_order, 0 - load(adjoint.excess, i))
    store(adjoint.excess, i, 0 - d_wanted)
    if len(run.ordering.slope):
        add(adjoint.rises, i, d_wanted * rise(net, run.ordering.slope, i, row, adjoint.rises))
    add(adjoint.need, i, d_wanted)
    return d_wanted


@kernel
def backward(net: ItemLayout, adjoint: Adjoint, run: Buffers, me: Member, start: int, stop: int) -> None:
    """Carry `adjoint` in place from the end of period `stop - 1` to the beginning of period `start`."""
    stages = len(me.bounds)
    for t in range(stop - 1, start - 1, -1):
        for stage in range(stages):
            top = run.tape.marks[t - start, stage, me.number]
            for i in items_of(me, stage):
                top = _supply_adjoint(net, adjoint, run, t, t - start, i, top)
            meet(me)
        for stage in range(stages - 1 if net.order_gradient else -1, -1, -1):
            for i in items_of(me, stage):
                if item(net, i).follows_levels:
                    order_adjoint(net, adjoint, run, t, t - start, i)
            meet(me)
