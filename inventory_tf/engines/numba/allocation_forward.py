"""The forward pass under capacities, lost sales or priorities. It follows the TensorFlow step pass by pass,
where `forward.py` visits each item twice; what an item does in a pass is taken from there."""

from typing import Any

import numpy as np

from .access import (
    Array,
    Vector,
    add,
    inline,
    item,
    kernel,
    parent,
    parent_links,
    slot_of,
    turn_of,
)
from .allocation_order import AllocationOrder, Work
from .forward import (
    STARTED,
    available_to,
    greater,
    is_short,
    keep,
    lesser,
    place_order,
    record,
    scatter,
    serve,
    settle,
    share_of,
    wanted_from,
)
from .lanes import Mask, below, fill, load, select, store
from .layout import Buffers, ItemLayout, LaneState
from .team import Member, items_of, meet, part_of


@inline
def instant_lanes(net: ItemLayout, run: Buffers, t: int, i: int) -> Any:
    """For an item that may arrive at once."""
    lead = item(net, i).lead_time
    lanes = 0
    if lead == 0:
        return Mask(0xFFFF)
    for k, drawn in enumerate(run.lead_times[np.uintp(t), np.uintp(-1 - lead)]):
        lanes |= (drawn == 0) << k
    return Mask(lanes)


@inline
def _order(
    net: ItemLayout,
    state: LaneState,
    run: Buffers,
    allocation: AllocationOrder,
    work: Work,
    t: int,
    i: int,
    row: int,
    internal: Vector,
) -> None:
    """Step 1, after outside demand where its outcome is known: a lost sale is not replenished."""
    traits = allocation.items[np.uintp(i)]
    stock = load(state.stock, 2 * i)
    lost = fill(state.stock, 0)
    slot = slot_of(net, i, turn_of(net, i, t))
    stock = stock + load(state.ring, slot)
    store(state.ring, slot, 0)
    if not traits.instant:
        stock, lost, late = serve(net, state, run, t, i, stock, traits.loses)
        if row >= 0:
            run.tape.late[np.uintp(row), np.uintp(i)] = late
    elif traits.loses:
        wanted = wanted_from(net, state, run, t, i)[1]
        foreseen = is_short(stock, wanted, item(net, i).scale, net.tolerance) & ~instant_lanes(net, run, t, i)
        lost = select(Mask(foreseen), wanted - stock, 0)
    order = place_order(net, state, run, t, i, row, internal - lost if traits.loses else internal)
    waiting = load(state.parents, 2 * i + 1)
    queue = order + waiting
    released = lesser(queue, fill(state.stock, traits.capacity))
    store(state.parents, 2 * i, order)
    store(work.free, i, stock)
    store(work.released, i, released)
    if row >= 0:
        run.tape.limits[np.uintp(row), np.uintp(i), 0] = below(0, waiting) | item(net, i).follows_levels
        run.tape.limits[np.uintp(row), np.uintp(i), 1] = is_short(released, queue, item(net, i).scale, net.tolerance)


@inline
def _share_resource(
    net: ItemLayout, run: Buffers, allocation: AllocationOrder, work: Work, resource: int, row: int
) -> None:
    before = fill(work.released, 0)
    capacity = fill(work.released, allocation.capacity[resource])
    for turn in range(allocation.first_turn[resource], allocation.first_turn[resource + 1]):
        users = range(allocation.first_user[turn], allocation.first_user[turn + 1])
        asked = fill(work.released, 0)
        for k in users:
            asked = asked + load(work.released, allocation.users[k]) * allocation.items[allocation.users[k]].use
        left = select(is_short(before, capacity, allocation.capacity[resource], net.tolerance), capacity - before, 0)
        share, inverse, _ = share_of(left, asked, allocation.capacity[resource], net.tolerance)
        before = before + asked
        for k in users:
            wanted = load(work.released, allocation.users[k])
            store(work.released, allocation.users[k], wanted * share)
            if row >= 0:
                place = 3 * (row * len(allocation.users) + k)
                store(run.tape.resources, place, wanted)
                store(run.tape.resources, place + 1, share)
                store(run.tape.resources, place + 2, inverse)


@inline
def _open_round(
    net: ItemLayout,
    state: LaneState,
    run: Buffers,
    allocation: AllocationOrder,
    work: Work,
    t: int,
    i: int,
    row: int,
    lap: int,
) -> None:
    """What arrives at once is what the round before started; in the first, all that was released."""
    if lap == 0:
        store(work.started, i, load(work.released, i))
    free = load(work.free, i)
    if allocation.items[np.uintp(i)].instant:
        free = free + select(instant_lanes(net, run, t, i), load(work.started, i), 0)
        wanted = wanted_from(net, state, run, t, i)[1]
        late = is_short(free, wanted, item(net, i).scale, net.tolerance)
        free = select(late, 0, free - wanted)
        if row >= 0:
            run.tape.late[row, (lap + 1) * len(net.items) + i] = late
    store(work.left, i, free)


@inline
def _over_parents(allocation: AllocationOrder, claim: int, per_parent: Array) -> Vector:
    total = fill(per_parent, 0)
    for link in range(allocation.first_link[np.uintp(claim)], allocation.first_link[np.uintp(claim + 1)]):
        total = total + load(per_parent, allocation.parent[np.uintp(link)]) * allocation.quantity[np.uintp(link)]
    return total


@inline
def _ration(
    net: ItemLayout,
    state: LaneState,
    run: Buffers,
    allocation: AllocationOrder,
    work: Work,
    claim: int,
    row: int,
    lap: int,
) -> None:
    i = allocation.claimed[np.uintp(claim)]
    plain = allocation.items[np.uintp(i)].plain
    need = load(state.stock, 2 * i + 1) if plain else _over_parents(allocation, claim, work.released)
    share, inverse, short = share_of(
        greater(load(work.left, i), fill(work.left, 0)), need, item(net, i).scale, net.tolerance
    )
    store(state.share, i, share)
    if row >= 0:
        column = lap * len(allocation.claimed) + claim
        run.tape.short[np.uintp(row), np.uintp(column)] = short
        if short:
            keep(run.tape.rationing, row * run.tape.short.shape[1] + column, share, inverse)


@inline
def _take(net: ItemLayout, allocation: AllocationOrder, work: Work, claim: int) -> None:
    i = allocation.claimed[np.uintp(claim)]
    if not allocation.items[np.uintp(i)].plain:
        used = _over_parents(allocation, claim, work.started)
        left = load(work.left, i) - used
        store(work.left, i, select(below(left, (used + item(net, i).scale) * net.tolerance), 0, left))


@inline
def steps_in(allocation: AllocationOrder, lap: int) -> int:
    return len(allocation.steps) - 1 if lap == allocation.rounds - 1 else allocation.early_steps


@inline
def _step(
    net: ItemLayout,
    state: LaneState,
    run: Buffers,
    allocation: AllocationOrder,
    work: Work,
    me: Member,
    step: int,
    row: int,
    lap: int,
) -> None:
    """Eq. 4 for one class of parents, from what the ones before left."""
    this = allocation.steps[step]
    after = allocation.steps[step + 1]
    claims = part_of(me, this.first_claim, after.first_claim)
    for claim in claims:
        _ration(net, state, run, allocation, work, claim, row, lap)
    meet(me)
    for k in part_of(me, this.first_member, after.first_member):
        j = allocation.members[np.uintp(k)]
        if lap == allocation.rounds - 1 or allocation.items[j].early:
            released = load(work.released, j)
            store(work.started, j, released * available_to(net, state, run, j, released, row, lap * net.made + j))
    meet(me)
    if step < steps_in(allocation, lap) - 1:
        for claim in claims:
            _take(net, allocation, work, claim)
        meet(me)


@inline
def _send(
    net: ItemLayout, state: LaneState, run: Buffers, allocation: AllocationOrder, work: Work, t: int, i: int, row: int
) -> None:
    """Eq. 5 and 6, and what item i starts goes on its way."""
    traits = allocation.items[np.uintp(i)]
    started = load(work.started, i)
    free = load(work.free, i)
    record(run, STARTED, t, net.warmup, i, started)
    waiting = load(state.parents, 2 * i) + load(state.parents, 2 * i + 1) - started
    store(state.parents, 2 * i + 1, waiting)
    if row >= 0:
        run.tape.limits[np.uintp(row), np.uintp(i), 0] |= below(0, waiting)
    if traits.instant:
        at_once = instant_lanes(net, run, t, i)
        free, unmet, late = serve(net, state, run, t, i, free + select(at_once, started, 0), traits.loses)
        started = select(at_once, 0, started)
        if traits.loses:
            add(state.excess, i, select(at_once, unmet, 0))
        if row >= 0:
            run.tape.late[row, i] = late
    if item(net, i).lead_time > 0:
        store(state.ring, slot_of(net, i, turn_of(net, i, t)), started)
    elif item(net, i).lead_time < 0:
        scatter(net, state.ring, run.lead_times, i, t, turn_of(net, i, t), started)
    used = need = load(state.stock, 2 * i + 1)
    if not traits.plain:
        used = need = fill(state.stock, 0)
        for link in parent_links(net, i):
            j = parent(net, link)
            quantity = net.quantity[np.uintp(link)]
            used = used + load(work.started, j) * quantity
            need = need + load(work.released, j) * quantity
    keep(state.stock, i, free - used, need)


@kernel
def allocating_forward(
    net: ItemLayout,
    state: LaneState,
    run: Buffers,
    allocation: AllocationOrder,
    work: Work,
    me: Member,
    start: int,
    stop: int,
) -> None:
    """Buffers periods `start` to `stop` in place."""
    stages = len(me.bounds)
    for t in range(start, stop + (stop == net.horizon)):
        row = t - start if len(run.tape.late) else -1
        holding = fill(state.cost, 0)
        for stage in range(stages):
            for i in items_of(me, stage):
                on_hand, internal = settle(net, state, run, t, i, allocation.items[np.uintp(i)].plain)
                holding = holding + on_hand * item(net, i).holding_cost
                if t < stop:
                    _order(net, state, run, allocation, work, t, i, row, internal)
            meet(me)
        if t > net.warmup:
            add(state.cost, 0, holding)
        if t == stop:
            return
        for resource in part_of(me, 0, len(allocation.capacity)):
            _share_resource(net, run, allocation, work, resource, row)
        meet(me)
        for lap in range(allocation.rounds):
            for stage in range(stages):
                for i in items_of(me, stage):
                    _open_round(net, state, run, allocation, work, t, i, row, lap)
            meet(me)
            for step in range(steps_in(allocation, lap)):
                _step(net, state, run, allocation, work, me, step, row, lap)
        for stage in range(stages):
            for i in items_of(me, stage):
                _send(net, state, run, allocation, work, t, i, row)
        meet(me)
