"""The floor, day by day.

1. Supplies go to an item's needs in the order of time, customers first within a day. A need keeps what it has got.
2. An order starts when all of its parts are there, on a working day. One that may be split starts what it can.
3. A resource works its started orders off one after the other.
4. Customers take what there is.

Most needs are met at once, and only lower their item's balance. The others wait as claims, in one queue an item.
"""

import math

import numpy as np

from ..numba.access import inline, kernel, subroutine
from .gradient import back_propagate, note_late_customer, note_wait
from .layout import CUSTOMER, NONE, Books, Conditions, FloorState, Record, Shop

_ROUNDING = 1e-9  # of a day on a resource, or of an order's quantity


@inline
def _sort(values: np.ndarray) -> None:
    """Shell's sort. Numba's own allocates memory, which these kernels cannot."""
    stride = len(values)
    while stride > 1:
        stride = max(1, stride // 3)
        for k in range(stride, len(values)):
            while k >= stride and values[k - stride] > values[k]:
                values[k - stride], values[k] = values[k], values[k - stride]
                k -= stride


@inline
def _is_counted(shop: Shop, day: int) -> bool:
    return shop.warmup <= day < shop.horizon


@inline
def _counted_days_from(shop: Shop, day: int) -> int:
    return shop.horizon - max(day, shop.warmup)


@inline
def _take(state: FloorState, part: int, amount: float, order: int, day: int) -> bool:
    """Whether the stock meets this need. If not, what it lacks waits as a claim."""
    stock = state.stock[np.uintp(part)]
    stock.balance -= amount
    if stock.balance >= -stock.rounding:
        return True
    number = state.counts[0].claims
    state.counts[0].claims += 1
    claim = state.claims[number]
    claim.amount = amount
    claim.lacking = min(amount, -stock.balance)
    claim.order = order
    claim.part = part
    claim.due = day
    claim.next = NONE
    claim.receipt = NONE
    if stock.first_claim == NONE:
        stock.first_claim = number
    else:
        state.claims[stock.last_claim].next = number
    stock.last_claim = number
    return False


@inline
def _send(state: FloorState, item: int, quantity: float, arrival: int) -> int:
    """Puts a supply on its way, and returns the number of its receipt."""
    number = state.counts[0].receipts
    state.counts[0].receipts += 1
    receipt = state.receipts[number]
    receipt.item = item
    receipt.quantity = quantity
    receipt.booked = NONE
    receipt.begins = 0
    receipt.arrival = arrival
    receipt.next = NONE
    receipt.held_by = NONE
    receipt.cause = number
    receipt.carrying = 0.0
    receipt.late_rate = receipt.late_total = 0.0
    receipt.holding_rate = receipt.holding_total = 0.0
    if state.first_arrival[arrival] == NONE:
        state.first_arrival[arrival] = number
    else:
        state.receipts[state.last_arrival[arrival]].next = number
    state.last_arrival[arrival] = number
    return number


@inline
def _use_resource(shop: Shop, state: FloorState, resource: int, work: float, day: int) -> tuple[int, int]:
    """The day on which an order gets the resource, and the day on which that is through with it."""
    begin = max(state.free_at[resource], float(shop.worked[resource, day]))
    end = min(begin + work / shop.capacity[resource], float(shop.horizon + 1))
    state.free_at[resource] = end
    first = min(int(begin + _ROUNDING), shop.horizon)
    last = max(first, math.ceil(end - _ROUNDING) - 1)
    return shop.working_day[resource, first], shop.working_day[resource, last]


@inline
def _start(
    shop: Shop, met: Conditions, state: FloorState, item: int, quantity: float, day: int, booked: int, not_before: int
) -> int:
    """Starts so many units, whose parts are there. They leave the stock when the order gets its resource."""
    it = shop.items[np.uintp(item)]
    begins = through = day
    if it.resource != NONE:
        begins, through = _use_resource(shop, state, it.resource, it.setup_time + quantity * it.resource_use, day)
    if it.capacity_resource != NONE:
        begins, through_capacity = _use_resource(shop, state, it.capacity_resource, quantity, begins)
        through = max(through, through_capacity)

    lead_time = it.lead_time
    ends = shop.ends[it.calendar, begins]
    if it.lead_column != NONE:
        lead_time = met.lead_time[min(begins, shop.horizon - 1), it.lead_column, state.lane]
        ends += lead_time - it.lead_time
    ends = max(ends, through + min(1, lead_time))
    arrival = shop.next_open[it.calendar, min(ends, shop.horizon)]
    arrival = max(arrival, not_before)

    totals = state.totals[np.uintp(item)]
    totals.started += quantity * _is_counted(shop, begins)
    totals.started_days += quantity * _counted_days_from(shop, begins)
    totals.arrived_days += quantity * _counted_days_from(shop, arrival)
    if len(state.daily) and begins < shop.horizon:
        state.daily[begins, item].started += quantity
    number = _send(state, item, quantity, arrival)
    last_days_cost = it.holding_cost * _is_counted(shop, arrival - 1)
    parts_cost = it.parts_holding_cost * _is_counted(shop, begins - 1)
    receipt = state.receipts[number]
    receipt.carrying = quantity * (last_days_cost - parts_cost)
    receipt.booked = booked
    receipt.begins = begins
    return number


@inline
def _get_ready(shop: Shop, state: FloorState, number: int, day: int) -> None:
    """The order is to start on the first working day from this one on."""
    order = state.orders[number]
    if not order.is_ready:
        start = shop.next_open[shop.items[order.item].calendar, day]
        order.is_ready = True
        order.next = state.first_ready[start]
        state.first_ready[start] = number


@inline
def _start_waiting(shop: Shop, met: Conditions, state: FloorState, order: Record, day: int) -> None:
    """Starts as much of the order as its scarcest part allows: all of it, unless it may be split."""
    share = 1.0
    for claim in state.claims[order.first_claim : order.end_claim]:
        share = min(share, 1 - claim.lacking / claim.amount)
    quantity = share * order.quantity - order.started
    order.is_ready = False
    if quantity > _ROUNDING * order.quantity:
        order.started += quantity
        receipt = _start(shop, met, state, order.item, quantity, day, order.booked, order.not_before)
        if len(met.window) and day > order.earliest:
            note_wait(shop, state, order, receipt, day)


@inline
def _start_ready(shop: Shop, met: Conditions, state: FloorState, day: int) -> None:
    """The oldest order first."""
    count = 0
    number = state.first_ready[day]
    while number != NONE:
        state.queue[count] = number
        count += 1
        number = state.orders[number].next
    state.first_ready[day] = NONE
    _sort(state.queue[:count])
    for number in state.queue[:count]:
        _start_waiting(shop, met, state, state.orders[number], day)


@inline
def _place(shop: Shop, met: Conditions, books: Books, state: FloorState, booked: int, day: int) -> None:
    """A new order claims its parts, and starts if it can."""
    item = books.item[state.lane, booked]
    quantity = books.quantity[state.lane, booked]
    it = shop.items[np.uintp(item)]
    first_link = it.first_link
    end_link = it.end_link
    not_before = 0
    if len(books.terms):
        first_link = books.terms[booked].first_link
        end_link = books.terms[booked].end_link
        not_before = books.terms[booked].not_before
    counts = state.counts[0]
    if day >= shop.warmup:
        state.totals[np.uintp(item)].orders += quantity
        state.totals[np.uintp(item)].placed += 1
    if len(state.daily):
        state.daily[day, item].orders += quantity
    first_claim = counts.claims
    for link in range(np.uintp(first_link), np.uintp(end_link)):
        _take(state, shop.component[link], quantity * shop.quantity[link], counts.orders, day)
    earliest = shop.next_open[it.calendar, day]
    if counts.claims == first_claim and earliest == day:
        _start(shop, met, state, item, quantity, day, booked, not_before)
        return

    number = counts.orders
    counts.orders += 1
    order = state.orders[number]
    order.item = item
    order.booked = booked
    order.not_before = not_before
    order.quantity = quantity
    order.started = 0.0
    order.earliest = earliest
    order.first_claim = first_claim
    order.end_claim = counts.claims
    order.unmet = counts.claims - first_claim
    order.is_ready = False
    if it.may_split and earliest == day:
        _start_waiting(shop, met, state, order, day)
    elif it.may_split or order.unmet == 0:
        _get_ready(shop, state, number, day)


@inline
def _receive(shop: Shop, met: Conditions, state: FloorState, number: int, day: int) -> None:
    """The supply goes to the claims that wait, the oldest first."""
    receipt = state.receipts[number]
    item = receipt.item
    stock = state.stock[np.uintp(item)]
    stock.balance += receipt.quantity
    if len(state.daily):
        state.daily[day, item].arrived += receipt.quantity
    given = 0.0
    while stock.first_claim != NONE and given < receipt.quantity:
        claim = state.claims[stock.first_claim]
        is_met = given + claim.lacking <= receipt.quantity + stock.rounding
        taken = claim.lacking if is_met else receipt.quantity - given
        is_first = given == 0
        given = given + taken if is_met else receipt.quantity
        claim.lacking -= taken
        if is_met:
            stock.first_claim = claim.next
        claim.receipt = number
        claim.arrived = day
        if claim.order == CUSTOMER:
            customers = state.customers[shop.items[item].demand_column]
            customers.backlog -= taken
            customers.served += taken
            state.totals[item].served_days += taken * _counted_days_from(shop, day)
            note_late_customer(shop, met, receipt, taken, claim.due, day)
            continue

        order = state.orders[claim.order]
        may_split = shop.items[order.item].may_split
        order.unmet -= is_met
        if order.unmet == 0 or may_split:
            _get_ready(shop, state, claim.order, day)
        claim.arrived_before = stock.last_arrival
        if len(met.window) and may_split:
            claim.density = is_first / claim.amount
        elif len(met.window):
            window = min(met.window[item], receipt.quantity)
            claim.density = (given <= window + stock.rounding) / window
    stock.last_arrival = day


@inline
def _receive_all(shop: Shop, met: Conditions, state: FloorState, day: int) -> None:
    number = state.first_arrival[day]
    state.first_arrival[day] = NONE
    while number != NONE:
        _receive(shop, met, state, number, day)
        number = state.receipts[number].next


@inline
def _sell(shop: Shop, state: FloorState, column: int, quantity: float, day: int) -> None:
    """Customers take what there is. They wait for the rest, or it is lost."""
    item = np.uintp(shop.sold[np.uintp(column)])
    stock = state.stock[item]
    customers = state.customers[np.uintp(column)]
    if shop.items[item].loses_sales and stock.balance + stock.rounding < quantity and day >= 0:
        customers.lost_today = quantity - max(0.0, stock.balance)
        quantity -= customers.lost_today
    customers.due_today = quantity
    served = quantity
    if stock.balance - quantity >= -stock.rounding:  # first, as the processor cannot foresee the days without demand
        stock.balance -= quantity
    elif quantity > 0:
        _take(state, item, quantity, CUSTOMER, day)
        lacking = state.claims[stock.last_claim].lacking
        customers.backlog += lacking
        served -= lacking
    customers.served += served
    state.totals[item].served_days += served * _counted_days_from(shop, day)


@inline
def open_floor(shop: Shop, met: Conditions, state: FloorState) -> None:
    counts = state.counts[0]
    counts.claims = counts.orders = counts.receipts = counts.jumps = 0
    state.first_arrival[:] = NONE
    state.first_ready[:] = NONE
    state.free_at[:] = 0
    for item in range(len(state.stock)):
        stock = state.stock[item]
        stock.balance = max(0.0, met.opening[item, state.lane])
        stock.rounding = met.rounding[item]
        stock.first_claim = NONE
        stock.last_arrival = 0
        state.totals[item].arrived_days = stock.balance * _counted_days_from(shop, 0)
    for column, item in enumerate(shop.sold):
        state.customers[column].backlog = state.customers[column].served = 0.0
        _sell(shop, state, column, max(0.0, -met.opening[item, state.lane]), -1)
    for k, item in enumerate(met.coming_item):
        arrival = min(met.coming_day[k, state.lane], shop.horizon)
        _send(state, item, met.coming_quantity[k], arrival)
        state.totals[item].arrived_days += met.coming_quantity[k] * _counted_days_from(shop, arrival)


@subroutine
def morning(shop: Shop, met: Conditions, state: FloorState, day: int) -> None:
    """Until the day's orders are placed: supplies arrive, and customers come."""
    _receive_all(shop, met, state, day)
    for column, item in enumerate(shop.sold):
        seen = day - shop.items[np.uintp(item)].service_time
        state.customers[np.uintp(column)].lost_today = 0.0
        due = met.demand[np.uintp(seen), np.uintp(column), np.uintp(state.lane)] if seen >= 0 else 0.0
        _sell(shop, state, column, due, day)


@subroutine
def afternoon(shop: Shop, met: Conditions, books: Books, state: FloorState, day: int) -> None:
    """Older work starts, and then the day's own. What has no lead time arrives at once, and may let more start."""
    lane = state.lane
    new_orders = range(books.first[lane, day], books.first[lane, day + 1])
    while True:
        _start_ready(shop, met, state, day)
        for k in new_orders:
            _place(shop, met, books, state, k, day)
        new_orders = range(books.first[lane, day], books.first[lane, day])
        if state.first_arrival[day] == NONE:
            break
        _receive_all(shop, met, state, day)
    for column in range(len(shop.sold)):
        _count_customers(shop, met, state, column, day)


@inline
def _count_customers(shop: Shop, met: Conditions, state: FloorState, column: int, day: int) -> None:
    item = np.uintp(shop.sold[column])
    stock = state.stock[item]
    customers = state.customers[column]
    if len(state.net_stock):
        state.net_stock[np.uintp(day), column] = stock.balance
    if stock.first_claim == NONE:
        customers.backlog = 0.0  # but for rounding it is so already
        if customers.lost_today == 0 and not len(state.daily):
            return
    missed = min(customers.backlog, customers.due_today) + customers.lost_today
    if day >= shop.warmup:
        totals = state.totals[item]
        totals.backlog += customers.backlog
        totals.missed += missed
        totals.lost += customers.lost_today
        if stock.first_claim != NONE and state.claims[stock.first_claim].order == CUSTOMER:
            totals.gradient -= met.price[item] + shop.items[item].holding_cost  # one more unit would be theirs
    if len(state.daily):
        today = state.daily[day, item]
        today.backlog = customers.backlog
        today.missed = missed
        today.lost = customers.lost_today
        today.served = customers.served


@inline
def state_of(room: FloorState, lane: int, totals: np.ndarray, net_stock: np.ndarray, daily: np.ndarray) -> FloorState:
    """The `room` for the scenario in this lane, with its own rows of the outputs."""
    return FloorState(
        lane,
        room.stock,
        room.customers,
        room.claims,
        room.orders,
        room.receipts,
        room.jumps,
        room.counts,
        room.first_arrival,
        room.last_arrival,
        room.first_ready,
        room.queue,
        room.free_at,
        totals[lane],
        net_stock[lane],
        daily[lane],
    )


@kernel
def work_out_gradient(shop: Shop, state: FloorState) -> None:
    back_propagate(shop, state)


@kernel
def work_off(
    shop: Shop,
    met: Conditions,
    books: Books,
    room: FloorState,
    first: int,
    end: int,
    totals: np.ndarray,
    net_stock: np.ndarray,
    daily: np.ndarray,
) -> None:
    """Runs the scenarios from `first` to before `end`, one after another.

    The last three are as in `FloorState`, with a first axis for the scenarios.
    """
    for lane in range(first, end):
        state = state_of(room, lane, totals, net_stock, daily)
        open_floor(shop, met, state)
        for day in range(shop.horizon):
            morning(shop, met, state, day)
            afternoon(shop, met, books, state, day)
        if len(met.window):
            back_propagate(shop, state)
