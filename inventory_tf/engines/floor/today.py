"""The floor from today's state. Day 0 is today, after its demand.

The record is one scenario that places the planned orders as they are. In the outlook, each later run nets again. What
an item then requires differs from the record by its surprise in demand, and by how its parents' plans have changed.
Without a surprise the two are the same.
"""

from typing import NamedTuple

import numpy as np

from ..numba.access import inline, kernel
from .layout import CUSTOMER, NONE, Books, Conditions, FloorState, Record, Shop, record_of
from .lots import LotRules, plan_item, version_on
from .working import afternoon, morning, open_floor, state_of

_ROUNDING = 1e-9  # of an order's quantity

# A BOM line as its part sees it.
USE = record_of(quantity=np.float64, parent=np.int32, first_day=np.int32, last_day=np.int32)
# An open order that has not started.
OPEN_WORK = record_of(quantity=np.float64, item=np.int32, day=np.int32, not_before=np.int32, line=np.int32)
# Stock that cannot be used after its day.
EXPIRY = record_of(
    up_to=np.float64,  # all of the item's stock that expires by then, less the customers' backlog
    expected=np.float64,  # the loss in the record
    item=np.int32,
    day=np.int32,
)


class Schedule(NamedTuple):
    """What the record knows. Tables are [item, day]."""

    rules: LotRules
    required: np.ndarray  # the total that must have been ordered by then
    planned: np.ndarray
    todays: np.ndarray  # the orders until the next run, which may differ from the planned ones
    top_down: np.ndarray  # the items, parents before their parts
    sequence: np.ndarray  # the items in the order in which they claim their parts
    reach: np.ndarray  # [item]: for how many days a run must plan it
    has_parts: np.ndarray  # [item]: whether any other item reads its plan
    first_use: np.ndarray  # [item, and one more]: where its `uses` start
    uses: np.ndarray
    work: np.ndarray  # by day
    expiries: np.ndarray  # by day
    coming_line: np.ndarray  # for each receipt that is on its way, its line among the open orders
    nets_again: bool


class Notepad(NamedTuple):
    """Room for one scenario at a time."""

    surprise: np.ndarray  # [item]: what has been taken so far, above the record
    ordered: np.ndarray  # [item]: in all
    change: np.ndarray  # [item, day]: all orders through that day as they are now planned, above the record
    to_place: np.ndarray  # [day of the run, item]
    taken: np.ndarray  # [day]: what the parents' orders through that day take of one item, above the record
    required: np.ndarray  # [day]
    planned: np.ndarray  # [day]
    flow: np.ndarray  # [day, item]: what comes into the stock, less what leaves it
    received: np.ndarray  # [item]: all that has come so far
    waiting_order: np.ndarray  # by place in the books: the number among those that had to wait, or NONE
    too_late: np.ndarray  # by receipt: the days by which it would have to come sooner for no customer to wait
    worst: np.ndarray  # [sold item]: the cost of its latest receipt


class Observed(NamedTuple):
    """The first axis is for the scenarios."""

    on_hand: np.ndarray  # [day, item]
    is_short: np.ndarray  # [day, item]: whether a customer or a parent is left waiting
    backlog: np.ndarray  # [day, sold item]
    missed: np.ndarray  # likewise
    lost: np.ndarray  # likewise
    culprit: np.ndarray  # [sold item]: the item furthest down that held up its latest receipt, or NONE
    blame: np.ndarray  # [open order]: the cost of the shortages that waited for it
    blame_days: np.ndarray  # [open order]: that times the days by which it would have to come sooner to end them


@inline
def _add_up_parents(schedule: Schedule, pad: Notepad, item: int, first: int, end: int) -> None:
    """Fills these days of `pad.taken`."""
    taken = pad.taken
    for day in range(np.uintp(first), np.uintp(end)):
        taken[day] = 0.0
    for link in range(np.uintp(schedule.first_use[item]), np.uintp(schedule.first_use[item + 1])):
        use = schedule.uses[link]
        change = pad.change[np.uintp(use.parent)]
        quantity = use.quantity
        if use.first_day <= 0 and use.last_day >= end:  # as most lines are; this loop becomes vector instructions
            for day in range(np.uintp(first), np.uintp(end)):
                taken[day] += quantity * change[day]
        else:
            before = change[use.first_day - 1] if 0 < use.first_day < end else 0.0
            for day in range(max(first, use.first_day), end):
                taken[day] += quantity * (change[min(day, use.last_day)] - before)


@inline
def _require(schedule: Schedule, pad: Notepad, item: int, today: int, end: int) -> None:
    """Fills these days of `pad.required`: that of the record, plus what has been and will be taken above it."""
    it = schedule.rules.items[item]
    days = range(np.uintp(today), np.uintp(end))
    in_the_record = schedule.required[np.uintp(item)]
    surprise = pad.surprise[item]
    if schedule.first_use[item] == schedule.first_use[item + 1]:
        for day in days:
            pad.required[day] = in_the_record[day] + surprise
    elif not it.nets:
        _add_up_parents(schedule, pad, item, today, end)
        for day in days:
            pad.required[day] = in_the_record[day] + (surprise + pad.taken[day])
    else:
        until = schedule.rules.covers_until[np.uintp(it.calendar)]
        can_order = schedule.rules.can_order[np.uintp(it.calendar)]
        first = len(until)
        last = -1
        for day in days:
            first = min(first, until[day] if can_order[day] else first)
            last = max(last, until[day] if can_order[day] else last)
        _add_up_parents(schedule, pad, item, first, last + 1)
        for day in days:  # other days than its order days are not read
            pad.required[day] = in_the_record[day] + (surprise + pad.taken[np.uintp(until[day])])


@inline
def _net_again(schedule: Schedule, pad: Notepad, today: int) -> None:
    for item in schedule.top_down:
        end = min(today + schedule.reach[item], schedule.planned.shape[1])
        _require(schedule, pad, item, today, end)
        plan_item(schedule.rules, item, pad.required, today, end, pad.ordered[item], pad.planned)
        _adopt(schedule, pad, item, pad.planned, today, end)


@inline
def _adopt(schedule: Schedule, pad: Notepad, item: int, planned: np.ndarray, today: int, end: int) -> None:
    """Takes these orders as the item's plan, and those until the next run as firm."""
    if schedule.has_parts[item]:
        changes = pad.change[np.uintp(item)]
        in_the_record = schedule.planned[np.uintp(item)]
        change = changes[today - 1] if today else 0.0
        for day in range(np.uintp(today), np.uintp(end)):
            change += planned[day] - in_the_record[day]
            changes[day] = change
    for day in range(today, min(today + schedule.rules.next_run, end)):
        pad.to_place[day - today, item] = planned[day]
        pad.ordered[item] += planned[day]


@inline
def _book(books: Books, lane: int, day: int, item: int, quantity: float, version: Record) -> int:
    """Adds an order to the day's, and returns its place. If there is no room, it is only counted."""
    place = books.first[lane, day + 1]
    books.first[lane, day + 1] += 1
    place = min(place, len(books.terms) - 1)
    books.item[lane, place] = item
    books.quantity[lane, place] = quantity
    terms = books.terms[place]
    terms.first_link = version.first_link
    terms.end_link = version.end_link
    terms.not_before = 0
    terms.line = NONE
    return place


@inline
def _book_open_work(schedule: Schedule, books: Books, lane: int, day: int, number: int) -> int:
    """From this `number` of the work on. Returns the first that is left for later days."""
    while number < len(schedule.work) and schedule.work[number].day == day:
        work = schedule.work[number]
        place = _book(books, lane, day, work.item, work.quantity, version_on(schedule.rules, work.item, day))
        books.terms[place].not_before = work.not_before
        books.terms[place].line = work.line
        number += 1
    return number


@inline
def _book_new_orders(schedule: Schedule, pad: Notepad, books: Books, lane: int, day: int) -> None:
    day_of_run = day % schedule.rules.next_run
    for item in schedule.sequence:
        left = pad.to_place[day_of_run, item] if schedule.nets_again else schedule.planned[item, day]
        if left > 0:
            version = version_on(schedule.rules, item, day)
            while left > version.most * (1 + _ROUNDING):
                _book(books, lane, day, item, version.most, version)
                left -= version.most
            _book(books, lane, day, item, left, version)


@inline
def _has_room(books: Books, state: FloorState, day: int) -> bool:
    """For the day's orders and their claims, beside those of all customers to come."""
    end = books.first[state.lane, day + 1]
    if end > len(books.terms):
        return False
    claims = state.counts[0].claims
    for terms in books.terms[books.first[state.lane, day] : end]:
        claims += terms.end_link - terms.first_link
    return claims <= books.most_claims


@inline
def _expire(met: Conditions, schedule: Schedule, pad: Notepad, state: FloorState, day: int, number: int) -> int:
    """Lots are used by expiry, so all that has been taken came from those that expire first.

    Returns the first `number` of the expiries that is left for later days.
    """
    if number < len(schedule.expiries) and schedule.expiries[number].day == day:
        pad.received[:] = 0
        for receipt in state.receipts[: state.counts[0].receipts]:
            if receipt.arrival <= day:
                pad.received[receipt.item] += receipt.quantity
    while number < len(schedule.expiries) and schedule.expiries[number].day == day:
        expiry = schedule.expiries[number]
        stock = state.stock[expiry.item]
        taken = met.opening[expiry.item, state.lane] + pad.received[expiry.item] - stock.balance
        loss = max(0.0, expiry.up_to - taken)
        stock.balance -= loss
        pad.flow[day, expiry.item] -= loss
        if abs(loss - expiry.expected) > stock.rounding:
            pad.surprise[expiry.item] += loss - expiry.expected
        number += 1
    return number


@inline
def _note_day(shop: Shop, pad: Notepad, state: FloorState, seen: Observed, day: int) -> None:
    lane = state.lane
    for item in range(len(state.stock)):
        seen.is_short[lane, day, item] = state.stock[item].first_claim != NONE
    for column, item in enumerate(shop.sold):
        customers = state.customers[column]
        seen.backlog[lane, day, column] = customers.backlog
        seen.missed[lane, day, column] = min(customers.backlog, customers.due_today) + customers.lost_today
        seen.lost[lane, day, column] = customers.lost_today
        seen.is_short[lane, day, item] |= customers.lost_today > 0
        pad.flow[day, item] -= customers.served
        customers.served = 0.0


@inline
def _note_stock(shop: Shop, books: Books, pad: Notepad, state: FloorState, seen: Observed) -> None:
    for receipt in state.receipts[: state.counts[0].receipts]:
        if receipt.arrival < shop.horizon:
            pad.flow[receipt.arrival, receipt.item] += receipt.quantity
        if receipt.booked != NONE and receipt.begins < shop.horizon:
            terms = books.terms[receipt.booked]
            for link in range(terms.first_link, terms.end_link):
                pad.flow[receipt.begins, shop.component[link]] -= receipt.quantity * shop.quantity[link]
    for day in range(shop.horizon):
        for item in range(len(state.stock)):
            if day:
                pad.flow[day, item] += pad.flow[day - 1, item]
            on_hand = pad.flow[day, item]
            seen.on_hand[state.lane, day, item] = on_hand if on_hand > state.stock[item].rounding else 0.0


@inline
def _note_waits(shop: Shop, books: Books, pad: Notepad, state: FloorState, seen: Observed) -> None:
    """Gives each receipt the one that it was `held_by` longest, and its first `cause`."""
    pad.waiting_order[: books.first[state.lane, shop.horizon]] = NONE
    for number in range(state.counts[0].orders):
        pad.waiting_order[state.orders[number].booked] = number
    pad.worst[:] = 0
    seen.culprit[state.lane] = NONE
    for number in range(state.counts[0].receipts):
        receipt = state.receipts[number]
        if receipt.booked != NONE and pad.waiting_order[receipt.booked] != NONE:
            order = state.orders[pad.waiting_order[receipt.booked]]
            receipt.slack = 0  # here: the days that it waited
            for claim in state.claims[order.first_claim : order.end_claim]:
                if NONE < claim.receipt < number and claim.arrived - order.earliest > receipt.slack:
                    receipt.slack = claim.arrived - order.earliest
                    receipt.held_by = claim.receipt
                    receipt.cause = state.receipts[claim.receipt].cause
        column = shop.items[receipt.item].demand_column
        if column != NONE and receipt.late_total > pad.worst[column]:
            pad.worst[column] = receipt.late_total
            seen.culprit[state.lane, column] = state.receipts[receipt.cause].item


@inline
def _note_blame(schedule: Schedule, books: Books, pad: Notepad, state: FloorState, seen: Observed) -> None:
    """What customers' waiting cost flows down to each part that came late, by its share of the wait."""
    pad.too_late[: state.counts[0].receipts] = 0
    for claim in state.claims[: state.counts[0].claims]:
        if claim.order == CUSTOMER and claim.receipt != NONE:
            pad.too_late[claim.receipt] = max(pad.too_late[claim.receipt], claim.arrived - claim.due)
    for number in range(state.counts[0].receipts - 1, -1, -1):
        receipt = state.receipts[number]
        line = NONE
        if receipt.booked == NONE:
            line = schedule.coming_line[number]
        elif receipt.arrival == books.terms[receipt.booked].not_before:
            line = books.terms[receipt.booked].line
        if line != NONE:
            seen.blame[state.lane, line] += receipt.late_total
            seen.blame_days[state.lane, line] += receipt.late_total * pad.too_late[number]
        if receipt.held_by != NONE and receipt.late_total > 0:
            order = state.orders[pad.waiting_order[receipt.booked]]
            for claim in state.claims[order.first_claim : order.end_claim]:
                if NONE < claim.receipt < number and claim.arrived > order.earliest:
                    # Without the parts that came later, this one would still make it so late.
                    days = claim.arrived - order.earliest - max(0.0, receipt.slack - pad.too_late[number])
                    if days > 0:
                        share = days / min(receipt.slack, pad.too_late[number])
                        state.receipts[claim.receipt].late_total += share * receipt.late_total
                        pad.too_late[claim.receipt] = max(pad.too_late[claim.receipt], days)


@inline
def _open(shop: Shop, met: Conditions, schedule: Schedule, pad: Notepad, state: FloorState) -> None:
    open_floor(shop, met, state)
    pad.flow[:] = 0
    for item in range(len(state.stock)):
        pad.surprise[item] = 0
        pad.ordered[item] = 0
        pad.flow[0, item] = max(0.0, met.opening[item, state.lane])
        if schedule.nets_again:
            _adopt(schedule, pad, item, schedule.todays[item], 0, schedule.todays.shape[1])


@kernel
def run_from_today(
    shop: Shop,
    met: Conditions,
    surprises: np.ndarray,
    schedule: Schedule,
    books: Books,
    room: FloorState,
    totals: np.ndarray,
    no_net_stock: np.ndarray,
    no_days: np.ndarray,
    pad: Notepad,
    seen: Observed,
) -> bool:
    """Runs one scenario after another. False if the books or the room for claims were too small.

    `surprises` is [day on which it is seen, sold item, scenario]: demand above the record's.
    """
    for lane in range(len(totals)):
        state = state_of(room, lane, totals, no_net_stock, no_days)
        _open(shop, met, schedule, pad, state)
        work = 0
        expiry = 0
        for day in range(shop.horizon):
            morning(shop, met, state, day)
            for column, item in enumerate(shop.sold):
                pad.surprise[item] += surprises[day, column, lane] - state.customers[column].lost_today
            if schedule.nets_again and day > 0 and day % schedule.rules.next_run == 0:
                _net_again(schedule, pad, day)
            books.first[lane, day + 1] = books.first[lane, day]
            work = _book_open_work(schedule, books, lane, day, work)
            _book_new_orders(schedule, pad, books, lane, day)
            if not _has_room(books, state, day):
                return False
            afternoon(shop, met, books, state, day)
            expiry = _expire(met, schedule, pad, state, day, expiry)
            _note_day(shop, pad, state, seen, day)
        _note_stock(shop, books, pad, state, seen)
        _note_waits(shop, books, pad, state, seen)
        _note_blame(schedule, books, pad, state, seen)
    return True
