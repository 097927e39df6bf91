"""Algorithms 1, 3 and 4 as loops over items, eight replications at a time.

A period takes two passes forward. Orders go from parents to components. Supply goes back up, which also
delivers production with lead time 0 in time; bought parts do both in one visit. What parents took from a
component is `need - A @ production backlog`, so it is settled in the next period's order pass, which reads
the parents anyway.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numba import njit

from .lanes import LANES, below, ceil, fill, lane, load, prefetch, select, store, with_lane
from .layout import AHEAD, Adjoint, Layout, Run, State, Tape

# The kernels allocate nothing, so reference counting (_nrt) would only slow the loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_inline = njit(forceinline=True, **_OPTIONS)

ON_HAND, BACKLOG, MISSED, LOST, ORDERS, STARTED, PLACED = range(7)  # as in model.RECORDED
Vector = Any
Array = np.ndarray


def _kernel(function: Any) -> Any:
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        warnings.warn("Numba has nowhere to keep its code, so each run compiles. Set NUMBA_CACHE_DIR.", stacklevel=1)
        return njit(**_OPTIONS)(function)


@_inline
def _add(array: Array, row: int, value: Vector) -> None:
    store(array, row, load(array, row) + value)


@_inline
def _is_short(have: Vector, want: Vector, scale: float, tolerance: float) -> int:
    return below(select(below(have, 0), 0, have) + (want + scale) * tolerance, want)


@_inline
def _record(records: Array, what: int, t: int, warmup: int, i: int, value: Vector) -> None:
    rows, items = records.shape[1], records.shape[2]
    if rows and t >= warmup:
        _add(records, what * rows * items + i, value)
    if rows > 1:
        store(records, (what * rows + 1 + t) * items + i, value)


@_inline
def _item(net: Layout, i: int) -> Any:
    return net.items[np.uintp(i)]  # an unsigned index spares the test for a negative one


@_inline
def _slot(net: Layout, i: int, t: int) -> int:
    return _item(net, i).ring_start + (t & _item(net, i).ring_mask) * _item(net, i).ring_stride


@_inline
def _links(net: Layout, i: int) -> range:
    return range(np.intp(_item(net, i).first_link), np.intp(_item(net, i).end_link))


@_inline
def _parent(net: Layout, link: int) -> int:
    return net.parent[np.uintp(link)]


@_inline
def _fours(net: Layout, i: int) -> range:
    """Loops that write to parents read four and then write four: on an AMD EPYC, one link at a time measured
    three times as slow."""
    return range(np.intp(_item(net, i).first_link), np.intp(_item(net, i).end_link), 4)


@_inline
def _four(net: Layout, i: int, link: int) -> tuple[int, ...]:
    """Links from `link` on. Item i's last one is repeated to fill up, which only writes the same value again."""
    last: Any = np.intp(_item(net, i).end_link) - 1
    return link, min(link + 1, last), min(link + 2, last), min(link + 3, last)


@_inline
def _parents(net: Layout, links: tuple[int, ...]) -> tuple[int, ...]:
    return _parent(net, links[0]), _parent(net, links[1]), _parent(net, links[2]), _parent(net, links[3])


@_inline
def _load_four(array: Array, rows: tuple[int, ...], step: int, offset: int) -> tuple[Vector, ...]:
    return (
        load(array, step * rows[0] + offset),
        load(array, step * rows[1] + offset),
        load(array, step * rows[2] + offset),
        load(array, step * rows[3] + offset),
    )


@_inline
def _ship(net: Layout, ring: Array, lead_times: Array, i: int, t: int, started: Vector) -> None:
    lead = _item(net, i).lead_time
    if lead >= 0:
        store(ring, _slot(net, i, t + lead), started)
        return
    start, mask, stride = _item(net, i).ring_start, _item(net, i).ring_mask, _item(net, i).ring_stride
    drawn = lead_times[np.uintp(t), np.uintp(-1 - lead)]
    for k in range(LANES):
        ring[np.uintp(start + ((t + min(drawn[k], mask)) & mask) * stride), k] += lane(started, k)


@_inline
def _ship_adjoint(net: Layout, ring: Array, lead_times: Array, i: int, t: int) -> Vector:
    lead = _item(net, i).lead_time
    if lead >= 0:
        return load(ring, _slot(net, i, t + lead))
    start, mask, stride = _item(net, i).ring_start, _item(net, i).ring_mask, _item(net, i).ring_stride
    drawn = lead_times[np.uintp(t), np.uintp(-1 - lead)]
    result = fill(ring, 0)
    for k in range(LANES):
        result = with_lane(result, k, ring[np.uintp(start + ((t + min(drawn[k], mask)) & mask) * stride), k])
    return result


@_inline
def _rise(net: Layout, path: Array, i: int, period: int) -> Vector:
    position = _item(net, i).position
    if path.shape[2] == 1:
        return fill(path, path[position, np.uintp(period + 1), 0] - path[position, np.uintp(period), 0])
    row = np.intp(position) * path.shape[1] + period
    return load(path, row + 1) - load(path, row)


@_inline
def _order_up_to_level(net: Layout, state: State, i: int, demand: Vector) -> tuple[Vector, Any]:
    """The paper's order, and the lanes in which it moves with the level."""
    excess = load(state.excess, i)
    wanted = demand + select(below(excess, 0), 0 - excess, 0)
    ordered: Any = _is_short(excess, wanted, _item(net, i).scale, net.tolerance)
    if _item(net, i).starts_at_level:
        ordered = np.uint8(~below(demand, excess))
    store(state.excess, i, select(ordered, 0, excess - demand))
    return select(ordered, demand - excess, 0), ordered


@_inline
def _order_in_lots(net: Layout, state: State, run: Run, t: int, i: int, demand: Vector) -> tuple[Vector, Any]:
    """The same for an item with lots, whose order cost is paid here. See "Lots" in docs/model.md."""
    rule, shortfall = run.ordering.lots[np.uintp(i)], demand - load(state.excess, i)
    size = select(below(shortfall, 0), 0 - shortfall, shortfall)
    noise = (size + rule.span + _item(net, i).scale) * net.tolerance
    review = run.ordering.reviews[np.uintp(t), rule.calendar]
    ordering = np.uint8(review & below(noise, shortfall))
    lot = shortfall + rule.gap
    lot = select(below(lot, rule.least), rule.least, lot)
    if rule.multiple > 0:
        lot = ceil((lot - select(below(noise, rule.slack), noise, rule.slack)) / rule.multiple) * rule.multiple
    order = select(ordering, lot, 0)
    store(state.excess, i, select(below(noise, size), order - shortfall, 0))
    if rule.order_cost > 0 and t >= net.warmup:
        _add(state.cost, 0, select(ordering, fill(state.cost, rule.order_cost), 0))
    return order, np.uint8(review & below(0, shortfall + rule.span + noise))


@_inline
def _order(net: Layout, state: State, run: Run, t: int, i: int, row: int, ahead: int) -> tuple[Vector, Vector]:
    """Settle item i's stock of period t - 1 (Eq. 6), then place its order. Returns that stock and Q."""
    internal = owed = zero = fill(state.stock, 0)
    for link in _links(net, i):
        prefetch(state.parents, 2 * _parent(net, link + ahead))
        j, quantity = _parent(net, link), net.quantity[np.uintp(link)]
        internal = internal + load(state.parents, 2 * j) * quantity
        owed = owed + load(state.parents, 2 * j + 1) * quantity
    on_hand = load(state.stock, 2 * i)
    if t > 0:
        on_hand = on_hand + owed
        on_hand = select(
            below(on_hand, (load(state.stock, 2 * i + 1) + _item(net, i).scale) * net.tolerance), 0, on_hand
        )
        store(state.stock, 2 * i, on_hand)
        _record(run.records, ON_HAND, t - 1, net.warmup, i, on_hand)
    if t == net.horizon:
        return on_hand, zero

    order = internal
    if _item(net, i).demand_column >= 0:
        order = order + load(run.demand, t * run.demand.shape[1] + _item(net, i).demand_column)
    if net.order_gradient or _item(net, i).in_lots:
        if len(run.ordering.level):
            _add(state.excess, i, 0 - _rise(net, run.ordering.level, i, t - run.ordering.first))
        if _item(net, i).in_lots:
            order, ordered = _order_in_lots(net, state, run, t, i, order)
        else:
            order, ordered = _order_up_to_level(net, state, i, order)
        if row >= 0 and net.order_gradient:
            run.tape.ordered[np.uintp(row), np.uintp(i)] = ordered
    if run.records.shape[1]:
        _record(run.records, ORDERS, t, net.warmup, i, order)
        _record(run.records, PLACED, t, net.warmup, i, select(below(0, order), fill(state.stock, 1), 0))
    store(state.stock, 2 * i + 1, internal + owed)
    if i >= net.made:
        return on_hand, order
    store(state.parents, 2 * i, order)
    store(state.available, i, 1)
    return on_hand, order + load(state.parents, 2 * i + 1)


@_inline
def _receive(net: Layout, state: State, run: Run, t: int, i: int, started: Vector) -> tuple[Vector, Any]:
    """Ship what item i starts, take in what arrives, and serve outside demand (Eq. 2-3).

    Returns the free stock and the lanes in which demand is late.
    """
    _record(run.records, STARTED, t, net.warmup, i, started)
    _ship(net, state.ring, run.lead_times, i, t, started)
    slot = _slot(net, i, t)
    free = load(state.stock, 2 * i) + load(state.ring, slot)
    if _item(net, i).lead_time < 0:  # a fixed lead time overwrites its slot
        store(state.ring, slot, 0)
    column = _item(net, i).demand_column
    if column < 0 and not net.order_gradient:  # with initial inventory, any item may open with a backlog
        return free, np.uint8(0)

    due, seen = fill(run.demand, 0), t - _item(net, i).service_time
    if column >= 0 and seen >= 0:
        due = load(run.demand, seen * run.demand.shape[1] + column)
    wanted = load(state.backlog, i) + due
    late = _is_short(free, wanted, _item(net, i).scale, net.tolerance)
    backlog = select(late, wanted - free, 0)
    store(state.backlog, i, backlog)
    if late and t >= net.warmup:
        _add(state.cost, 0, backlog * run.stockout_cost[i])
    _record(run.records, BACKLOG, t, net.warmup, i, backlog)
    _record(run.records, MISSED, t, net.warmup, i, select(below(backlog, due), backlog, due))
    return select(late, 0, free - wanted), late


@_inline
def _supply(net: Layout, state: State, run: Run, t: int, i: int, row: int, top: int, started: Vector) -> int:
    """Steps 2 and 3 for item i as a component. Returns the new height of the rationing stack."""
    free, late = _receive(net, state, run, t, i, started)
    need = load(state.stock, 2 * i + 1)
    store(state.stock, 2 * i, free - need)
    short = _is_short(free, need, _item(net, i).scale, net.tolerance)
    if row >= 0:
        run.tape.late[np.uintp(row), np.uintp(i)], run.tape.short[np.uintp(row), np.uintp(i)] = late, short
    if not short:
        return top
    inverse = 1 / select(short, need, 1)
    share = select(short, free * inverse, 1)
    for link in _fours(net, i):
        parents = _parents(net, _four(net, i, link))
        least = _load_four(state.available, parents, 1, 0)
        for k in range(4):
            store(state.available, parents[k], select(below(share, least[k]), share, least[k]))
    if row < 0:
        return top
    store(run.tape.rationing, 2 * top, share)
    store(run.tape.rationing, 2 * top + 1, select(short, inverse, 0))
    return top + 1


@_kernel
def forward(net: Layout, state: State, run: Run, start: int, stop: int) -> int:
    """Run periods `start` to `stop` in place. A tape or records with no rows are not written."""
    top = 0
    for t in range(start, stop + (stop == net.horizon)):
        row = t - start if len(run.tape.short) else -1
        holding = fill(state.cost, 0)
        for i in range(net.made):
            on_hand, queue = _order(net, state, run, t, i, row, AHEAD)
            holding = holding + on_hand * _item(net, i).holding_cost
            store(state.queue, i, queue)
        for i in range(len(net.items) - 1, net.made - 1, -1):
            on_hand, queue = _order(net, state, run, t, i, row, -AHEAD)
            holding = holding + on_hand * _item(net, i).holding_cost
            if t < stop:
                top = _supply(net, state, run, t, i, row, top, queue)
        if t > net.warmup:
            _add(state.cost, 0, holding)
        for i in range(net.made - 1 if t < stop else -1, -1, -1):
            queue, available = load(state.queue, i), load(state.available, i)
            store(state.parents, 2 * i + 1, queue * (1 - available))  # Eq. 5
            if row >= 0:
                store(run.tape.production, 2 * (row * net.made + i), queue)
                store(run.tape.production, 2 * (row * net.made + i) + 1, available)
            top = _supply(net, state, run, t, i, row, top, queue * available)  # Eq. 4
    return top


@_inline
def _add_to_parents(net: Layout, array: Array, i: int, per_unit: Vector) -> None:
    for link in _fours(net, i):
        links = _four(net, i, link)
        parents = _parents(net, links)
        before = _load_four(array, parents, 1, 0)
        for k in range(4):
            store(array, parents[k], before[k] + per_unit * net.quantity[np.uintp(links[k])])


@_inline
def _count_ties(net: Layout, adjoint: Adjoint, tape: Tape, row: int, top: int) -> None:
    """For each made item, the share just above which a component no longer ties, and how many do."""
    for j in range(net.made):
        store(adjoint.ties, 2 * j, load(tape.production, 2 * (row * net.made + j) + 1) + net.tolerance)
        store(adjoint.ties, 2 * j + 1, 0)
    for i in range(len(net.items)):
        if tape.short[np.uintp(row), np.uintp(i)]:
            top -= 1
            share = load(tape.rationing, 2 * top)
            for link in _fours(net, i):
                links = _four(net, i, link)
                for k in range(4):
                    prefetch(adjoint.ties, 2 * _parent(net, links[k] + AHEAD))
                parents = _parents(net, links)
                limit, count = _load_four(adjoint.ties, parents, 2, 0), _load_four(adjoint.ties, parents, 2, 1)
                for k in range(4):
                    store(adjoint.ties, 2 * parents[k] + 1, select(below(limit[k], share), count[k], count[k] + 1))


@_inline
def _produce_adjoint(
    net: Layout,
    adjoint: Adjoint,
    lead_times: Array,
    stockout_cost: Array,
    t: int,
    tape: Tape,
    row: int,
    top: int,
) -> int:
    """Steps 4, 3 and 2 in reverse, parents first. `d_x` is the derivative of the total cost by x."""
    zero = fill(adjoint.stock, 0)
    counted = fill(adjoint.stock, t >= net.warmup)
    for i in range(len(net.items)):
        d_later = load(adjoint.stock, i)
        d_on_hand = d_later + counted * _item(net, i).holding_cost
        d_stock, d_rationed = d_on_hand, zero
        short, late = tape.short[np.uintp(row), np.uintp(i)], tape.late[np.uintp(row), np.uintp(i)]
        if short:
            top -= 1
            share, d_share = load(tape.rationing, 2 * top), zero
            for link in _links(net, i):
                prefetch(adjoint.ties, 2 * _parent(net, link + AHEAD))
                prefetch(adjoint.waiting, _parent(net, link + AHEAD))
                j = _parent(net, link)
                d_share = d_share + select(below(load(adjoint.ties, 2 * j), share), 0, load(adjoint.ties, 2 * j + 1))
            d_share = d_share * load(tape.rationing, 2 * top + 1)
            d_stock, d_rationed = d_stock + d_share, d_share * share
        if late:
            d_stock = select(late, d_later - counted * stockout_cost[i], d_stock)
        store(adjoint.stock, i, d_stock)
        store(adjoint.ring, _slot(net, i, t), d_stock)
        if short or late:
            # A parent's backlog always leaves its components on hand, which `component_holding_cost`
            # charges below. Only a shortage adds to that.
            d_owed = d_stock - d_on_hand - d_rationed
            if below(0, d_owed * d_owed):
                _add_to_parents(net, adjoint.waiting, i, d_owed)

        if i >= net.made and not net.order_gradient:
            continue
        d_queue = _ship_adjoint(net, adjoint.ring, lead_times, i, t)
        if i < net.made:
            d_waiting = load(adjoint.waiting, i) + counted * net.component_holding_cost[i]
            d_started = d_queue - d_waiting
            at = 2 * (row * net.made + i)
            count = load(adjoint.ties, 2 * i + 1)
            store(
                adjoint.ties,
                2 * i + 1,
                d_started * load(tape.production, at) / select(below(count, 1), 1, count),
            )
            d_queue = d_waiting + d_started * load(tape.production, at + 1)
            store(adjoint.waiting, i, d_queue)
        if net.order_gradient:
            store(adjoint.order, i, d_queue)
            store(adjoint.need, i, zero - d_on_hand - d_rationed)
    return top


@_inline
def _place_orders_adjoint(net: Layout, adjoint: Adjoint, slope: Array, tape: Tape, row: int) -> None:
    """Step 1 in reverse, components first."""
    for i in range(len(net.items) - 1, -1, -1):
        d_wanted = select(tape.ordered[np.uintp(row), np.uintp(i)], load(adjoint.order, i), 0 - load(adjoint.excess, i))
        store(adjoint.excess, i, 0 - d_wanted)
        if len(slope):
            _add(adjoint.rises, i, d_wanted * _rise(net, slope, i, row))
        _add_to_parents(net, adjoint.order, i, d_wanted + load(adjoint.need, i))


@_kernel
def backward(
    net: Layout,
    adjoint: Adjoint,
    lead_times: Array,
    stockout_cost: Array,
    slope: Array,
    start: int,
    stop: int,
    tape: Tape,
    top: int,
) -> None:
    """Carry `adjoint` in place from the end of period `stop - 1` to the beginning of period `start`."""
    for t in range(stop - 1, start - 1, -1):
        _count_ties(net, adjoint, tape, t - start, top)
        top = _produce_adjoint(net, adjoint, lead_times, stockout_cost, t, tape, t - start, top)
        if net.order_gradient:
            _place_orders_adjoint(net, adjoint, slope, tape, t - start)
