"""The derivative of the floor's expected cost by each item's stock.

With backlogged demand the orders do not depend on the stocks, and an order starts when the last of its parts comes.
That is a longest path. Forward, each receipt notes which other one held it up. Backward, what it would save to come
sooner flows along those notes.

As a stock rises, a start moves in jumps, each when a claim passes to the arrival before. A path has no derivative
there, but the expected cost has: so a jump is counted if the claim lacked less than a window, and divided by that.

Coming sooner saves late customers' cost and adds holding cost. Each of the two is kept as a `rate`, for the first day,
and a `total`, for any number of days. `carrying` is what a day sooner costs for the receipt's own units: they are held
in place of their parts. The wait for a resource is taken to stay as it is.
"""

from ..numba.access import inline
from .layout import NONE, Conditions, FloorState, Record, Shop


@inline
def _over_days(rate: float, total: float, days: int) -> float:
    """What so many days sooner are worth, if the waits that they shorten are spread evenly from one day up.

    With a rate of 3 a day and a total of 6 the waits are 1, 2 and 3 days, and two days sooner are worth 5.
    """
    if rate == 0:
        return 0.0
    longest = max(1.0, 2 * total / rate - 1)
    useful = min(float(days), longest)
    return rate * useful * (1 - (useful - 1) / (2 * longest))


@inline
def note_late_customer(shop: Shop, met: Conditions, receipt: Record, taken: float, due: int, day: int) -> None:
    """A customer has waited from `due` until `day` for so many units of this receipt."""
    if day > due and day > shop.warmup:
        rate = taken * (met.price[receipt.item] + shop.items[receipt.item].holding_cost)
        receipt.late_rate += rate
        receipt.late_total += rate * (day - due)


@inline
def note_wait(shop: Shop, state: FloorState, order: Record, number: int, day: int) -> None:
    """Notes why the order, or the part of it that is this receipt, started only on `day`."""
    claims = state.claims[order.first_claim : order.end_claim]
    next_open = shop.next_open[shop.items[order.item].calendar]
    receipt = state.receipts[number]
    for claim in claims:
        if claim.receipt != NONE and next_open[claim.arrived] == day:
            receipt.held_by = claim.receipt
    if receipt.held_by == NONE:
        return
    receipt.cause = state.receipts[receipt.held_by].cause

    # Parts that are late for one cause would come sooner together. So would those that all lack only a little.
    without_cause = with_more_stock = order.earliest
    for claim in claims:
        if claim.receipt != NONE:
            if state.receipts[claim.receipt].cause != receipt.cause:
                without_cause = max(without_cause, next_open[claim.arrived])
            sooner = claim.arrived_before if claim.density > 0 else claim.arrived
            with_more_stock = max(with_more_stock, next_open[sooner])
    receipt.slack = day - without_cause

    days_held = 0
    for claim in claims:
        if claim.receipt != NONE:
            days_held += max(0, next_open[claim.arrived] - with_more_stock)
    for claim in claims:
        if claim.receipt != NONE and next_open[claim.arrived] > with_more_stock:
            share = (next_open[claim.arrived] - with_more_stock) / days_held
            jump = state.jumps[state.counts[0].jumps]
            state.counts[0].jumps += 1
            jump.receipt = number
            jump.part = claim.part
            jump.days = day - with_more_stock
            jump.density = share * claim.density * order.quantity / receipt.quantity


@inline
def back_propagate(shop: Shop, state: FloorState) -> None:
    """Completes `totals.gradient`, which so far has what one more unit would do for the item's own customers."""
    counts = state.counts[0]
    for number in range(counts.receipts - 1, -1, -1):
        receipt = state.receipts[number]
        if receipt.held_by != NONE and receipt.slack > 0:
            part = state.receipts[receipt.held_by]
            part.late_rate += receipt.late_rate
            part.late_total += _over_days(receipt.late_rate, receipt.late_total, receipt.slack)
            part.holding_rate += receipt.holding_rate + receipt.carrying
            part.holding_total += _holding(receipt, receipt.slack)
    for jump in state.jumps[: counts.jumps]:
        receipt = state.receipts[jump.receipt]
        saving = _over_days(receipt.late_rate, receipt.late_total, jump.days) - _holding(receipt, jump.days)
        state.totals[jump.part].gradient -= jump.density * saving
    for item in range(len(state.totals)):
        state.totals[item].gradient += shop.items[item].holding_cost * (shop.horizon - shop.warmup)


@inline
def _holding(receipt: Record, days: int) -> float:
    """What it adds to the holding cost that the receipt comes so many days sooner."""
    return receipt.carrying * days + _over_days(receipt.holding_rate, receipt.holding_total, days)
