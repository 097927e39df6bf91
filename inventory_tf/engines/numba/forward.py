"""Algorithm 1 as loops over items, a vector of replications at a time.

A period takes two passes. Orders go from parents to components. Supply goes back up, which also delivers
production with lead time 0 in time; bought parts do both in one visit. What parents took from a component is
`need - A @ production backlog`, so it is settled in the next period's order pass, which reads the parents anyway.

An item reads its neighbours and writes only to itself, so the items of a stage can be shared among threads.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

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
from .lanes import Mask, below, ceil, fill, lane, load, prefetch, prefetch_pair, select, store
from .layout import AHEAD, ITEMS_AHEAD, Buffers, ItemLayout, LaneState
from .team import Member, items_of, meet

ON_HAND, BACKLOG, MISSED, LOST, ORDERS, STARTED, PLACED = range(7)  # as in model.RECORDED


@inline
def is_short(have: Vector, want: Vector, scale: float, tolerance: float) -> int:
    return below(select(below(have, 0), 0, have) + (want + scale) * tolerance, want)


@inline
def record(run: Buffers, what: int, t: int, warmup: int, i: int, value: Vector) -> None:
    rows = run.records.shape[1]
    items = run.records.shape[2]
    if rows and t >= warmup:
        add(run.records, what * rows * items + i, value)
    if rows > 1 and run.traced >> what & 1:
        store(run.records, (what * rows + 1 + t) * items + i, value)


@inline
def scatter(net: ItemLayout, ring: Array, lead_times: Array, i: int, t: int, turn: int, started: Vector) -> None:
    """Each lane has its own lead time. An item with lots starts nothing in most."""
    lanes = below(0, started)
    drawn = lead_times[np.uintp(t), lead_column(net, lead_times, i, t + 1)]
    while lanes:
        k = trailing_zeros(lanes)
        ring[np.uintp(slot_ahead(net, i, turn, drawn[k]))].lane[k] += lane(started, k)
        lanes = Mask(lanes & (lanes - 1))


@inline
def _ship(net: ItemLayout, ring: Array, lead_times: Array, i: int, t: int, started: Vector) -> Vector:
    """Put what item i starts on its way. Returns what arrives."""
    lead = item(net, i).lead_time
    turn = turn_of(net, i, t)
    if lead == 0:
        started = started + load(ring, slot_of(net, i, 0))
        store(ring, slot_of(net, i, 0), 0)
        return started
    if lead < 0:
        scatter(net, ring, lead_times, i, t, turn, started)
        started = fill(ring, 0)
    slot = slot_of(net, i, turn)
    prefetch(ring, slot + ITEMS_AHEAD)
    arrivals = load(ring, slot)
    store(ring, slot, started)
    return arrivals


@inline
def _order_up_to_level(net: ItemLayout, state: LaneState, i: int, demand: Vector) -> tuple[Vector, Any]:
    """The paper's order, and the lanes in which it moves with the level."""
    excess = load(state.excess, i)
    wanted = demand + select(below(excess, 0), 0 - excess, 0)
    ordered: Any = is_short(excess, wanted, item(net, i).scale, net.tolerance)
    if item(net, i).starts_at_level:
        ordered = Mask(~below(demand, excess))
    store(state.excess, i, select(ordered, 0, excess - demand))
    return select(ordered, demand - excess, 0), ordered


@inline
def _order_in_lots(
    net: ItemLayout, state: LaneState, run: Buffers, t: int, i: int, demand: Vector
) -> tuple[Vector, Any]:
    """The same for an item with lots, whose order cost is paid here. See "Lots" in docs/model.md."""
    rule = run.ordering.lots[np.uintp(i)]
    shortfall = demand - load(state.excess, i)
    size = select(below(shortfall, 0), 0 - shortfall, shortfall)
    noise = (size + rule.span + item(net, i).scale) * net.tolerance
    review = run.ordering.reviews[np.uintp(t), rule.calendar]
    ordering = Mask(review & below(noise, shortfall))
    lot = shortfall + rule.gap
    lot = select(below(lot, rule.least), rule.least, lot)
    if rule.multiple > 0:
        lot = ceil((lot - select(below(noise, rule.slack), noise, rule.slack)) / rule.multiple) * rule.multiple
    order = select(ordering, lot, 0)
    store(state.excess, i, select(below(noise, size), order - shortfall, 0))
    if rule.order_cost > 0 and t >= net.warmup:
        add(state.cost, 0, select(ordering, fill(state.cost, rule.order_cost), 0))
    return order, Mask(review & below(0, shortfall + rule.span + noise))


@inline
def settle(net: ItemLayout, state: LaneState, run: Buffers, t: int, i: int, deferred: bool) -> tuple[Vector, Vector]:
    """Item i's stock of period t - 1 (Eq. 6), and what its parents order now. Sets their need."""
    prefetch_pair(state.stock, 2 * (i + ITEMS_AHEAD))
    prefetch(net.items, i + ITEMS_AHEAD)
    internal = owed = fill(state.stock, 0)
    for link in parent_links(net, i):
        prefetch_pair(state.parents, 2 * parent(net, link + AHEAD))
        j = parent(net, link)
        quantity = net.quantity[np.uintp(link)]
        internal = internal + load(state.parents, 2 * j) * quantity
        owed = owed + load(state.parents, 2 * j + 1) * quantity
    on_hand = load(state.stock, 2 * i)
    if t > 0:
        on_hand = on_hand + owed if deferred else on_hand
        on_hand = select(
            below(on_hand, (load(state.stock, 2 * i + 1) + item(net, i).scale) * net.tolerance), 0, on_hand
        )
        record(run, ON_HAND, t - 1, net.warmup, i, on_hand)
    keep(state.stock, i, on_hand, internal + owed)
    return on_hand, internal


@inline
def place_order(net: ItemLayout, state: LaneState, run: Buffers, t: int, i: int, row: int, internal: Vector) -> Vector:
    """Step 1 for item i."""
    order = internal
    if item(net, i).demand_column >= 0:
        order = order + load(run.demand, t * run.demand.shape[1] + item(net, i).demand_column)
    if item(net, i).has_position:
        if len(run.ordering.level):
            add(state.excess, i, 0 - rise(net, run.ordering.level, i, t - run.ordering.first, state.excess))
        if item(net, i).in_lots:
            order, ordered = _order_in_lots(net, state, run, t, i, order)
        else:
            order, ordered = _order_up_to_level(net, state, i, order)
        if row >= 0 and item(net, i).follows_levels:
            run.tape.ordered[np.uintp(row), np.uintp(i)] = ordered
    if run.records.shape[1]:
        record(run, ORDERS, t, net.warmup, i, order)
        record(run, PLACED, t, net.warmup, i, select(below(0, order), fill(state.stock, 1), 0))
    return order


@inline
def wanted_from(net: ItemLayout, state: LaneState, run: Buffers, t: int, i: int) -> tuple[Vector, Vector]:
    """The outside demand that falls due, and that together with the backlog."""
    due = fill(run.demand, 0)
    column = item(net, i).demand_column
    seen = t - item(net, i).service_time
    if column >= 0 and seen >= 0:
        due = load(run.demand, seen * run.demand.shape[1] + column)
    return due, load(state.backlog, i) + due


@inline
def serve(
    net: ItemLayout, state: LaneState, run: Buffers, t: int, i: int, stock: Vector, loses: bool
) -> tuple[Vector, Vector, Any]:
    """Eq. 2 and 3. Returns the free stock, the unmet demand, and the lanes that have some."""
    column = item(net, i).demand_column
    if column < 0 and not net.opens_elsewhere:  # then any item may open with a backlog
        return stock, fill(state.stock, 0), Mask(0)
    due, wanted = wanted_from(net, state, run, t, i)
    late = is_short(stock, wanted, item(net, i).scale, net.tolerance)
    unmet = select(late, wanted - stock, 0)
    store(state.backlog, i, fill(state.stock, 0) if loses else unmet)
    if column >= 0 and len(run.net_stock):
        store(run.net_stock, t * run.net_stock.shape[1] + column, stock - wanted)
    if late and t >= net.warmup:
        add(state.cost, 0, unmet * run.stockout_cost[i])
        if 0 <= column < len(run.missed):
            add(run.missed, column, lesser(unmet, due))
    record(run, LOST if loses else BACKLOG, t, net.warmup, i, unmet)
    record(run, MISSED, t, net.warmup, i, lesser(unmet, due))
    return select(late, 0, stock - wanted), unmet, late


@inline
def keep(array: Array, row: int, first: Vector, second: Vector) -> None:
    store(array, 2 * row, first)
    store(array, 2 * row + 1, second)


@inline
def share_of(have: Vector, want: Vector, scale: float, tolerance: float) -> tuple[Vector, Vector, Any]:
    """min(1, have / want); 1 / want where that is less than 1, and else 0; and those lanes."""
    short = is_short(have, want, scale, tolerance)
    inverse = 1 / select(short, want, 1)
    return select(short, have * inverse, 1), select(short, inverse, 0), short


@inline
def _supply(
    net: ItemLayout, state: LaneState, run: Buffers, t: int, i: int, row: int, top: int, started: Vector
) -> int:
    """Steps 2 and 3 for item i as a component. Returns the new height of the rationing stack."""
    prefetch(state.share, i + ITEMS_AHEAD)
    record(run, STARTED, t, net.warmup, i, started)
    stock = load(state.stock, 2 * i) + _ship(net, state.ring, run.lead_times, i, t, started)
    (free, _, late) = serve(net, state, run, t, i, stock, False)
    need = load(state.stock, 2 * i + 1)
    store(state.stock, 2 * i, free - need)
    share, inverse, short = share_of(free, need, item(net, i).scale, net.tolerance)
    store(state.share, i, share)
    if row >= 0:
        run.tape.late[np.uintp(row), np.uintp(i)] = late
        run.tape.short[np.uintp(row), np.uintp(i)] = short
        if short:
            prefetch_pair(run.tape.rationing, 2 * (top + ITEMS_AHEAD))
            keep(run.tape.rationing, top, share, inverse)
            return top + 1
    return top


@inline
def lesser(left: Vector, right: Vector) -> Vector:
    return select(below(left, right), left, right)


@inline
def greater(left: Vector, right: Vector) -> Vector:
    return select(below(right, left), left, right)


@inline
def _two_least_shares(net: ItemLayout, shares: Array, j: int) -> tuple[Vector, Vector]:
    """Among the components of item j. Two pairs take the links in turn, so that no step waits for the last."""
    first = second = other_first = other_second = fill(shares, 1)
    for link in component_links(net, j):
        prefetch(shares, component(net, link + AHEAD))
        share = load(shares, component(net, link))
        new_first = lesser(first, share)
        new_second = lesser(second, greater(first, share))
        first = other_first
        second = other_second
        other_first = new_first
        other_second = new_second
    return lesser(first, other_first), lesser(greater(first, other_first), lesser(second, other_second))


@inline
def available_to(
    net: ItemLayout, state: LaneState, run: Buffers, j: int, queue: Vector, row: int, column: int
) -> Vector:
    """Eq. 4: the share of its queue that made item j starts. `row` and `column` are its place on the tape."""
    available, next_least = _two_least_shares(net, state.share, j)
    if row >= 0:
        held = below(available, 1)
        run.tape.held[np.uintp(row), np.uintp(column)] = held
        if held:
            limit = available + net.tolerance
            each = queue
            place = row * run.tape.held.shape[1] + column
            if held & ~below(limit, next_least):
                ties = zero = fill(state.share, 0)
                for link in component_links(net, j):
                    ties = ties + select(below(limit, load(state.share, component(net, link))), 0, zero + 1)
                each = queue / ties
            prefetch_pair(run.tape.production, 2 * (place + ITEMS_AHEAD))
            keep(run.tape.production, place, each, available)
    return available


@inline
def _produce(net: ItemLayout, state: LaneState, run: Buffers, j: int, row: int) -> Vector:
    """Eq. 4 and 5: what made item j starts."""
    prefetch(net.items, j + ITEMS_AHEAD)
    prefetch(state.queue, j + ITEMS_AHEAD)
    prefetch_pair(state.stock, 2 * (j + ITEMS_AHEAD))
    prefetch_pair(state.parents, 2 * (j + ITEMS_AHEAD))
    queue = load(state.queue, j)
    available = available_to(net, state, run, j, queue, row, j)
    store(state.parents, 2 * j + 1, queue * (1 - available))
    return queue * available


@inline
def _mark(run: Buffers, me: Member, row: int, stage: int, top: int) -> None:
    """So that the backward pass can read a stage's part of the stack in rising order, which caches foresee."""
    if 0 <= row < len(run.tape.marks):
        run.tape.marks[row, stage, me.number] = top


@kernel
def forward(net: ItemLayout, state: LaneState, run: Buffers, me: Member, start: int, stop: int) -> None:
    """Buffers periods `start` to `stop` in place. A tape or records with no rows are not written."""
    top = me.items_before * len(run.tape.short)
    bought = len(me.bounds) - 1
    for t in range(start, stop + (stop == net.horizon)):
        row = t - start if len(run.tape.short) else -1
        holding = fill(state.cost, 0)
        for stage in range(bought):
            for i in items_of(me, stage):
                on_hand, internal = settle(net, state, run, t, i, True)
                holding = holding + on_hand * item(net, i).holding_cost
                if t < stop:
                    order = place_order(net, state, run, t, i, row, internal)
                    store(state.parents, 2 * i, order)
                    store(state.queue, i, order + load(state.parents, 2 * i + 1))
            meet(me)
        _mark(run, me, row, bought, top)
        for i in items_of(me, bought):
            on_hand, internal = settle(net, state, run, t, i, True)
            holding = holding + on_hand * item(net, i).holding_cost
            if t < stop:
                top = _supply(net, state, run, t, i, row, top, place_order(net, state, run, t, i, row, internal))
        meet(me)
        if t > net.warmup:
            add(state.cost, 0, holding)
        for stage in range(bought - 1 if t < stop else -1, -1, -1):
            _mark(run, me, row, stage, top)
            for j in items_of(me, stage):
                top = _supply(net, state, run, t, j, row, top, _produce(net, state, run, j, row))
            meet(me)
