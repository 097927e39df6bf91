"""The passes of `allocation_forward.py` in reverse. `d` holds the derivatives by its working arrays.

An item whose queue does not move with the levels, in this period or the next, is skipped as a parent.
"""

import numpy as np

from .access import Vector, add, inline, item, kernel, slot_of, turn_of
from .allocation_forward import instant_lanes, steps_in
from .allocation_order import AllocationOrder, Work
from .backward import gather, keep_by_stock, order_adjoint, over_components
from .forward import keep
from .lanes import Mask, below, fill, load, select, store
from .layout import Adjoint, Buffers, ItemLayout
from .team import Member, items_of, meet, part_of


@inline
def _moves(run: Buffers, row: int, i: int) -> bool:
    return run.tape.limits[np.uintp(row), np.uintp(i), 0] != 0


@inline
def _serve(
    net: ItemLayout,
    adjoint: Adjoint,
    run: Buffers,
    allocation: AllocationOrder,
    t: int,
    row: int,
    i: int,
    d_free: Vector,
) -> Vector:
    """The derivative by the stock after receipts, but for the orders that a loss saves."""
    late = run.tape.late[np.uintp(row), np.uintp(i)]
    if late:
        d_later = fill(adjoint.stock, 0) if allocation.items[i].loses else load(adjoint.stock, i)
        return select(late, d_later - fill(adjoint.stock, t >= net.warmup) * run.stockout_cost[i], d_free)
    return d_free


@inline
def _send(
    net: ItemLayout, adjoint: Adjoint, run: Buffers, allocation: AllocationOrder, d: Work, t: int, row: int, i: int
) -> None:
    counted = fill(adjoint.stock, t >= net.warmup)
    at_once = Mask(0)
    d_free = load(adjoint.stock, i) + counted * net.holding_cost[np.uintp(i)]
    if allocation.items[np.uintp(i)].instant:
        at_once = instant_lanes(net, run, t, i)
        d_free = _serve(net, adjoint, run, allocation, t, row, i, d_free)
        if allocation.items[i].loses:
            d_free = d_free - select(Mask(at_once & run.tape.late[row, i]), load(adjoint.excess, i), 0)
    d_started = fill(adjoint.stock, 0)
    if _moves(run, row, i):
        if item(net, i).lead_time > 0:
            d_started = load(adjoint.ring, slot_of(net, i, turn_of(net, i, t)))
        elif item(net, i).lead_time < 0:
            d_started = gather(net, adjoint.ring, run.lead_times, i, t, turn_of(net, i, t))
        d_started = select(at_once, d_free, d_started) - load(adjoint.queue, i)
        if i < net.made:
            d_started = d_started - over_components(net, adjoint.stock, i) - counted * net.component_holding_cost[i]
    store(d.free, i, d_free)
    store(d.started, i, d_started)
    store(d.released, i, 0)


@inline
def _produce(
    net: ItemLayout, adjoint: Adjoint, run: Buffers, d: Work, j: int, row: int, column: int, followed: bool
) -> None:
    d_started = load(d.started, j) - over_components(net, d.left, j) if followed else load(d.started, j)
    store(d.started, j, 0)
    held = run.tape.held[np.uintp(row), np.uintp(column)]
    if held:
        place = 2 * (row * run.tape.held.shape[1] + column)
        available = load(run.tape.production, place + 1)
        keep(adjoint.ties, j, available + net.tolerance, select(held, d_started * load(run.tape.production, place), 0))
        d_started = d_started * available
    add(d.released, j, d_started)


@inline
def _ration(
    adjoint: Adjoint, run: Buffers, allocation: AllocationOrder, d: Work, claim: int, row: int, lap: int
) -> None:
    """Leaves the derivative by the need in `adjoint.owed`."""
    i = allocation.claimed[np.uintp(claim)]
    column = lap * len(allocation.claimed) + claim
    d_need = fill(d.left, 0)
    if run.tape.short[np.uintp(row), np.uintp(column)]:
        place = 2 * (row * run.tape.short.shape[1] + column)
        share = load(run.tape.rationing, place)
        d_share = fill(d.left, 0)
        for link in range(allocation.first_link[np.uintp(claim)], allocation.first_link[np.uintp(claim + 1)]):
            j = np.intp(allocation.parent[np.uintp(link)])
            d_share = d_share + select(below(load(adjoint.ties, 2 * j), share), 0, load(adjoint.ties, 2 * j + 1))
        d_left = d_share * load(run.tape.rationing, place + 1)
        add(d.left, i, d_left)
        d_need = 0 - d_left * share
    store(adjoint.owed, i, d_need)


@inline
def _step(
    net: ItemLayout,
    adjoint: Adjoint,
    run: Buffers,
    allocation: AllocationOrder,
    d: Work,
    me: Member,
    step: int,
    row: int,
    lap: int,
) -> None:
    this = allocation.steps[step]
    after = allocation.steps[step + 1]
    members = part_of(me, this.first_member, after.first_member)
    for k in members:
        j = allocation.members[np.uintp(k)]
        store(adjoint.ties, 2 * j + 1, 0)
        if _moves(run, row, j) and (lap == allocation.rounds - 1 or allocation.items[j].early):
            _produce(net, adjoint, run, d, j, row, lap * net.made + j, step < steps_in(allocation, lap) - 1)
    meet(me)
    for claim in part_of(me, this.first_claim, after.first_claim):
        _ration(adjoint, run, allocation, d, claim, row, lap)
    meet(me)
    for k in members:
        j = allocation.members[np.uintp(k)]
        if _moves(run, row, j):
            add(d.released, j, over_components(net, adjoint.owed, j))
    meet(me)


@inline
def _open_round(
    net: ItemLayout, run: Buffers, allocation: AllocationOrder, d: Work, t: int, i: int, row: int, lap: int
) -> None:
    d_left = load(d.left, i)
    store(d.left, i, 0)
    if allocation.items[np.uintp(i)].instant:
        d_left = select(run.tape.late[row, (lap + 1) * len(net.items) + i], 0, d_left)
        add(d.started, i, select(instant_lanes(net, run, t, i), d_left, 0))
    add(d.free, i, d_left)
    if lap == 0:
        add(d.released, i, load(d.started, i))


@inline
def _share_resource(run: Buffers, allocation: AllocationOrder, d: Work, resource: int, row: int) -> None:
    d_before = fill(d.released, 0)
    tape = run.tape.resources
    for turn in range(allocation.first_turn[resource + 1] - 1, allocation.first_turn[resource] - 1, -1):
        users = range(allocation.first_user[turn], allocation.first_user[turn + 1])
        d_share = fill(d.released, 0)
        for k in users:
            d_share = d_share + load(d.released, allocation.users[k]) * load(
                tape, 3 * (row * len(allocation.users) + k)
            )
        place = 3 * (row * len(allocation.users) + allocation.first_user[turn])
        share = load(tape, place + 1)
        d_left = d_share * load(tape, place + 2)
        d_asked = d_before - d_left * share
        d_before = d_before - select(below(0, share), d_left, 0)
        for k in users:
            j = allocation.users[k]
            store(d.released, j, load(d.released, j) * share + d_asked * allocation.items[j].use)


@inline
def _order(
    net: ItemLayout, adjoint: Adjoint, run: Buffers, allocation: AllocationOrder, d: Work, t: int, row: int, i: int
) -> None:
    traits = allocation.items[np.uintp(i)]
    d_stock = load(d.free, i)
    if not traits.instant:
        d_stock = _serve(net, adjoint, run, allocation, t, row, i, d_stock)
    if _moves(run, row, i):
        add(adjoint.queue, i, select(run.tape.limits[np.uintp(row), np.uintp(i), 1], 0, load(d.released, i)))
    if item(net, i).follows_levels:
        store(adjoint.need, i, 0)
        d_wanted = order_adjoint(net, adjoint, run, t, row, i)
        if traits.loses:
            at_once = instant_lanes(net, run, t, i) if traits.instant else Mask(0)
            d_stock = d_stock + select(Mask(run.tape.late[row, i] & ~at_once), d_wanted, 0)
    keep_by_stock(adjoint, run, t, i, d_stock)
    if i < net.made or item(net, i).follows_levels or traits.limited:
        store(adjoint.ring, slot_of(net, i, turn_of(net, i, t)), d_stock)


@kernel
def allocating_backward(
    net: ItemLayout,
    adjoint: Adjoint,
    run: Buffers,
    allocation: AllocationOrder,
    d: Work,
    me: Member,
    start: int,
    stop: int,
) -> None:
    """Carry `adjoint` in place from the end of period `stop - 1` to the beginning of period `start`."""
    stages = len(me.bounds)
    for t in range(stop - 1, start - 1, -1):
        row = t - start
        for stage in range(stages):
            for i in items_of(me, stage):
                _send(net, adjoint, run, allocation, d, t, row, i)
        meet(me)
        for lap in range(allocation.rounds - 1, -1, -1):
            for step in range(steps_in(allocation, lap) - 1, -1, -1):
                _step(net, adjoint, run, allocation, d, me, step, row, lap)
            for stage in range(stages):
                for i in items_of(me, stage):
                    _open_round(net, run, allocation, d, t, i, row, lap)
            meet(me)
        for resource in part_of(me, 0, len(allocation.capacity)):
            _share_resource(run, allocation, d, resource, row)
        meet(me)
        for stage in range(stages - 1, -1, -1):
            for i in items_of(me, stage):
                _order(net, adjoint, run, allocation, d, t, row, i)
            meet(me)
