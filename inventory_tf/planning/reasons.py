"""Why each of today's lines is what it is, in figures that stand in the record."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..engines.floor.layout import NONE
from ..errors import counted, figure
from .edits import Edit, broken_lot_rule
from .record import EXPIRES, FORECAST_NEED, DatedRecord

_SHOWN = 1e-6  # a smaller quantity is not worth its words
_FAR_DAYS = 300  # from which a date has its year


def _order(name: str, word: str = "") -> str:
    """A line without an order's number is known by its row."""
    return f"the order in {name}" if name.startswith("row ") else word + name


class Reasons:
    """For these `items`. `by_rule` is what the record alone calls for, and `gain` what refining saves; both by item."""

    def __init__(
        self, record: DatedRecord, items: np.ndarray, by_rule: np.ndarray, gain: np.ndarray, edit: Edit | None
    ) -> None:
        today = record.today
        run = record.requirements
        self._record = record
        self._today = today
        self._network = today.network
        self._run = run
        self._gain = gain
        self._edit = edit
        self._by_rule = np.where(gain > 0, by_rule, run.todays_orders.quantity)
        self._dates = _in_words(today.state.calendar.dates(np.arange(record.never)))

        # The order day before the next run that requires most, and the period that it provides for.
        can_order = today.days.can_order[today.days.row, : today.next_run]
        self._day = np.where(can_order, run.required[:, : today.next_run], -np.inf).argmax(axis=1)
        self._until = np.full(len(today.network), -1)
        self._until[items] = today.until(items)[np.arange(len(items)), self._day[items]]

        # By item: what expires until then, and the largest of its needs.
        needs = record.needs(self._until).reset_index(drop=True)
        expires = needs["kind"] == EXPIRES
        self._expired = needs[expires].groupby("item")["quantity"].sum().to_dict()
        largest = needs.loc[needs[~expires].groupby("item")["quantity"].idxmax()]
        self._largest = {need.item: need for need in largest.itertuples()}

        # By item: the open orders that come until then, the first that does not, and today's order.
        orders = run.open_orders.sort_values("arrival", kind="stable")
        is_in_time = orders["counts_from"].to_numpy() <= self._until[orders["position"]]
        self._in_time = orders[is_in_time].groupby("position")["order"].agg(["first", "size"]).to_dict("index")
        too_late = orders[~is_in_time].drop_duplicates("position")
        self._too_late = {order.position: order for order in too_late.itertuples()}
        self._todays = {order.item: order for order in record.todays_orders.itertuples()}

    def needed_by(self, items: np.ndarray) -> np.ndarray:
        """The period in which the projected balance would first fall below the safety stock without a new order."""
        run = self._run
        balance = self._today.state.on_hand[items, None] + run.counted[items] - run.needed[items]
        is_low = balance < self._today.rule.safety_stock.clip(0)[items, None] - _SHOWN
        is_low &= np.arange(is_low.shape[1]) >= self._today.terms.first_use[items, None]
        return np.where(is_low.any(axis=1), is_low.argmax(axis=1), self._record.never)

    def of(self, item: int) -> str:
        """One item's sentences: what is needed, what there is, what that leaves, and what the lot rule makes of it."""
        sums = self._netting(item) if self._today.rule.nets[item] else self._reorder_point(item)
        sentences = [self._waiting(item), self._need(item), sums, self._lacking(item), self._late_order(item)]
        edit = self._edit
        share = self._network.good_share[item]
        if edit is not None and not np.isnan(edit.planners[item]):
            sentences.append(f"You made it {figure(edit.planners[item] / share)}.")
            sentences.append(broken_lot_rule(self._today, item, edit.planners[item]))
        else:
            sentences += self._quantity(item)
            if edit is not None and self._run.todays_orders.quantity[item] != edit.proposed[item]:
                sentences.append(f"Before your changes, it was {figure(edit.proposed[item] / share)}.")
        return " ".join(filter(None, sentences))

    def _date(self, period: int) -> str:
        return self._dates[max(0, period)] if period < len(self._dates) else "a date beyond the record"

    def _need(self, item: int) -> str:
        until = self._until[item]
        total = self._run.needed[item, until] - self._expired.get(item, 0)
        need = self._largest.get(item)
        if need is None:
            return f"Nothing is needed by {self._date(until)}."
        if need.kind == FORECAST_NEED:
            demand = self._today.demand
            forecast = demand.left[np.searchsorted(demand.sold, item), : until + 1].sum()
            purpose = "for the forecast" if _are_equal(forecast, total) else "partly for the forecast"
            return f"{figure(total)} are needed by {self._date(until)}, {purpose}."
        name = self._record.names[need.reference]
        if need.reference >= len(self._network):
            name = _order(name, "order ")
        elif self._today.terms.is_used_up[need.reference]:
            name = f"{name}, which this replaces"
        text = f"{figure(need.quantity)} are needed on {self._date(need.period)} for {name}"
        if _are_equal(need.quantity, total):
            return f"{text}."
        return f"{text}, and {figure(total)} in all by {self._date(until)}."

    def _supply(self, item: int) -> str:
        text = f"{figure(self._today.state.on_hand[item])} are in stock"
        if item in self._expired:
            text += f", of which {figure(self._expired[item])} expire unused"
        orders = self._in_time.get(item)
        if orders is None:
            return text
        named = _order(orders["first"]) if orders["size"] == 1 else counted(orders["size"], "open order")
        return f"{text} and {figure(self._run.counted[item, self._until[item]])} come by then with {named}"

    def _level(self, item: int) -> float:
        level = self._today.rule.level
        return float(level[item, min(self._day[item], level.shape[1] - 1)])

    def _netting(self, item: int) -> str:
        safety_stock = self._level(item)
        kept = f", and {figure(safety_stock)} are kept as safety stock" if safety_stock > _SHOWN else ""
        return f"{self._supply(item)}{kept}.{self._ending(item)}"

    def _reorder_point(self, item: int) -> str:
        run = self._run
        day = self._day[item]
        text = self._supply(item)
        taken = run.needed[item, day]
        if taken > _SHOWN:
            text += f", of which {figure(taken)} are spoken for" + (f" by {self._date(day)}" if day else "")
        text += f". The reorder point is {figure(self._level(item))}"
        if run.for_booked[item, day] > _SHOWN:
            known = " and overrides" if self._network.dated_demand else ""
            text += f", plus {figure(run.for_booked[item, day])} for orders{known} beyond the forecast"
        if run.for_waiting[item, day] > _SHOWN:
            text += f", plus {figure(run.for_waiting[item, day])} until the next order can arrive"
        return f"{text}.{self._ending(item)}"

    def _ending(self, item: int) -> str:
        last_use = self._today.rule.last_use[item]
        if last_use >= self._today.days.horizon - 1:
            return ""
        return f" It is last used on {self._date(int(last_use))}, and nothing is kept beyond that."

    def _lacking(self, item: int) -> str:
        lacking = self._run.required[item, self._day[item]]
        if lacking <= 0.005:
            return ""
        if self._run.is_planned_earlier(item, self._day[item]):
            resource = self._network.resource[item] or "Its capacity"
            return f"{resource} has no room later, so {figure(lacking)} are to start now."
        return f"That leaves {figure(lacking)} to order."

    def _late_order(self, item: int) -> str:
        order = self._too_late.get(item)
        if order is None:
            return ""
        return f"The next open order, {order.order}, comes only on {self._date(order.arrival)}."

    def _waiting(self, item: int) -> str:
        """Why a work order cannot start when it is planned to, if it cannot."""
        order = self._todays.get(item)
        if order is None or order.can_start <= order.start:
            return ""
        if order.held_by == NONE:
            return f"It gets its turn on {self._network.resource[item] or 'the line'} on {self._date(order.can_start)}."
        receipts = self._record.receipts
        part = receipts["item"].iat[order.held_by]
        line = receipts["line"].iat[order.held_by]
        source = " is missing" if line == NONE else f", {self._today.state.open_orders['order'].iat[line]}"
        stock = figure(self._today.state.on_hand[part])
        needed = figure(self._run.needed[part, order.start])
        arrival = self._date(receipts["arrival"].iat[order.held_by])
        return (
            f"It cannot start: {self._network.items[part]}{source}. Of those, {stock} are in stock and {needed} are "
            f"needed by {self._date(order.start)}, and its share comes on {arrival}."
        )

    def _quantity(self, item: int) -> Iterator[str]:
        """From what is lacking to what is ordered."""
        share = self._network.good_share[item]
        by_rule = self._by_rule[item]
        lacking = self._run.required[item, self._day[item]]
        if by_rule > 0 and abs(by_rule - lacking) >= 1:
            yield f"The lot rule makes that {figure(by_rule)}."
        change = self._run.todays_orders.quantity[item] - by_rule
        if change:
            saving = f"{self._gain[item]:,.2f}" if self._gain[item] >= 0.1 else f"{self._gain[item]:.2g}"
            more = f"More, by {figure(change)}: what is on its way will be sold before this arrives."
            less = f"Less, by {figure(-change)}: the sales that are lost before it arrives need no cover."
            yield f"{more if change > 0 else less} That saves {saving}."
        if share < 1:
            yield f"At a yield of {share:.0%}, that takes {figure(self._run.todays_orders.quantity[item] / share)}."


def _are_equal(one: float, other: float) -> bool:
    return abs(one - other) <= 1e-5 * abs(other)


def _in_words(dates: pd.DatetimeIndex) -> list[str]:
    is_far = (dates - dates[0]).days > _FAR_DAYS
    years = np.where(is_far, " " + dates.year.astype(str), "")
    return (dates.day.astype(str) + " " + dates.month_name() + years).tolist()
