"""Why each of today's lines is what it is, in figures that stand in the record."""

from collections.abc import Iterator

import numpy as np

from ..errors import counted, figure
from .own_quantities import Edit, broken_lot_rule
from .record import FORECAST_NEED, DatedRecord
from .requirements import lot_sized
from .today import Today


def _order(name: str, word: str = "") -> str:
    """A line without an order's number is known by its row."""
    return f"the order in {name}" if name.startswith("row ") else word + name


class Reasons:
    def __init__(self, today: Today, record: DatedRecord, gain: np.ndarray, edit: Edit | None) -> None:
        self._edit = edit
        self._today = today
        self._record = record
        self._gain = gain
        self._network = today.network
        self._run = run = record.requirements
        self._by_rule = today.by_rule.todays_orders[0]
        if edit is not None:
            self._by_rule = np.where(edit.is_reworked, edit.quantity, self._by_rule)
        self._change = run.todays_orders[0] - self._by_rule
        self._parents_change = today.network.bom @ self._change
        self._dates = today.state.calendar.dates(np.arange(today.days.never + 1))

        # The order day before the next run that requires most, and the period that it provides for.
        everything = np.arange(len(today.network))
        days = today.days.of(today.days.can_order, everything)[:, : today.state.calendar.next_run]
        self._day = np.where(days, run.required[:, : days.shape[1]], -np.inf).argmax(axis=1)
        self._until = run.until[everything, self._day]
        needs = record.needs[record.needs["period"].to_numpy() <= self._until[record.needs["item"]]]
        largest = needs.loc[needs.groupby("item")["quantity"].idxmax()]
        self._largest = {need.item: need for need in largest.itertuples()}
        orders = run.open_orders.sort_values("arrival", kind="stable")
        is_in_time = orders["arrival"].to_numpy() <= self._until[orders["position"]]
        self._in_time = orders[is_in_time].groupby("position")["order"].agg(["first", "size"]).to_dict("index")
        self._too_late = {x.position: x for x in orders[~is_in_time].drop_duplicates("position").itertuples()}
        self._held_by = record.todays_orders["held_by"].to_dict()

    def needed_by(self) -> np.ndarray:
        """By item, the period in which the balance would first fall below the safety stock without a new order."""
        run = self._run
        balance = self._today.state.on_hand[:, None] + run.received - run.needed
        is_low = balance < run.rule.safety_stock.clip(0)[:, None] - 1e-6
        return np.where(is_low.any(axis=1), is_low.argmax(axis=1), self._today.days.never)

    def of(self, item: int) -> str:
        sums = self._netting(item) if self._run.rule.nets[item] else self._reorder_point(item)
        sentences = [self._waiting(item), self._need(item), sums, self._late_order(item)]
        edit = self._edit
        if edit is not None and not np.isnan(own := edit.own[item]):
            sentences += [f"You made it {figure(own)}.", broken_lot_rule(self._today, item, own)]
        else:
            sentences += self._quantity(item)
            if edit is not None and edit.quantity[item] != edit.proposed[item]:
                sentences.append(f"Before your changes, it was {figure(edit.proposed[item])}.")
        return " ".join(filter(None, sentences))

    def _date(self, period: int) -> str:
        if period >= self._today.days.never:
            return "a date beyond the record"
        date = self._dates[max(0, period)]
        is_far = (date - self._dates[0]).days > 300
        return f"{date.day} {date.month_name()}" + (f" {date.year}" if is_far else "")

    def _need(self, item: int) -> str:
        until = self._until[item]
        total = self._run.needed[item, until]
        if (need := self._largest.get(item)) is None:
            return f"Nothing is needed by {self._date(until)}."
        if need.kind == FORECAST_NEED:
            is_all = np.isclose(self._run.forecast_due[item, : until + 1].sum(), total)
            return f"{figure(total)} are needed by {self._date(until)}, {'' if is_all else 'partly '}for the forecast."
        name = self._record.names[need.reference]
        if need.reference >= len(self._network):
            name = _order(name, "order ")
        text = f"{figure(need.quantity)} are needed on {self._date(need.period)} for {name}"
        return text + (
            "." if np.isclose(need.quantity, total) else f", and {figure(total)} in all by {self._date(until)}."
        )

    def _supply(self, item: int) -> str:
        text = f"{figure(self._today.state.on_hand[item])} are in stock"
        if (orders := self._in_time.get(item)) is None:
            return text
        named = _order(orders["first"]) if orders["size"] == 1 else counted(orders["size"], "open order")
        return f"{text} and {figure(self._run.received[item, self._until[item]])} come by then with {named}"

    def _netting(self, item: int) -> str:
        safety = self._run.rule.level[item, self._day[item]]
        kept = f", and {figure(safety)} are kept as safety stock" if safety > 1e-6 else ""
        return f"{self._supply(item)}{kept}.{self._lacking(item)}"

    def _reorder_point(self, item: int) -> str:
        run, day = self._run, self._day[item]
        text = self._supply(item)
        if (taken := run.taken[item, day]) > 1e-6:
            text += f", of which {figure(taken)} are spoken for" + (f" by {self._date(day)}" if day else "")
        text += f". The reorder point is {figure(run.rule.level[item, day])}"
        if (booked := run.for_booked[item, day]) > 1e-6:
            known = " and overrides" if self._network.dated_demand else ""
            text += f", plus {figure(booked)} for customer orders{known} beyond the forecast"
        if (waiting := run.for_waiting[item, day]) > 1e-6:
            text += f", plus {figure(waiting)} until the next order can arrive"
        return f"{text}.{self._lacking(item)}"

    def _lacking(self, item: int) -> str:
        lacking = self._run.required[item, self._day[item]]
        return f" That leaves {figure(lacking)} to order." if lacking > 0.005 else ""

    def _late_order(self, item: int) -> str:
        order = self._too_late.get(item)
        return (
            "" if order is None else f"The next open order, {order.order}, comes only on {self._date(order.arrival)}."
        )

    def _waiting(self, item: int) -> str:
        if (held_by := self._held_by.get(item, -1)) < 0:
            return ""
        record = self._record
        need = record.needs.iloc[held_by]
        part = int(need["item"])
        source = record.open_order_behind(np.array([held_by]))[0]
        missing = self._network.items[part] + (f", {source}" if source else " is missing")
        text = f"It cannot start: {missing}. It takes {figure(need['quantity'])} of those: "
        text += f"{figure(self._today.state.on_hand[part])} are in stock, "
        if need["earlier"] > 1e-6:
            text += f"earlier needs take {figure(need['earlier'])}, "
        return text + f"and the rest come on {self._date(int(need['ready']))}."

    def _quantity(self, item: int) -> Iterator[str]:
        """From what is lacking to what is ordered."""
        by_rule, change = self._by_rule[item], self._change[item]
        lacking = self._run.required[item, self._day[item]]
        now = lot_sized(self._network, self._run.rule, np.array([item]), np.maximum(0, lacking))[0] * (lacking > -1e-6)
        if by_rule > 0 and abs(by_rule - now) > 0.005 * by_rule:
            kept = "" if change else " No gain was found in following them."
            yield f"The rule gave {figure(by_rule)} before the orders that use this item were changed.{kept}"
        elif by_rule > 0 and abs(by_rule - lacking) >= 1:
            yield f"The lot rule makes that {figure(by_rule)}."
        if change:
            saving = f"{self._gain[item]:,.2f}" if self._gain[item] >= 0.1 else f"{self._gain[item]:.2g}"
            side = "More" if change > 0 else "Less"
            yield f"{side}, by {figure(abs(change))}: {self._departure(item)}. That saves {saving}."

    def _departure(self, item: int) -> str:
        network = self._network
        is_more = self._change[item] > 0
        if self._parents_change[item] * self._change[item] > 0:
            return f"its parents order {'more' if is_more else 'less'}"
        if is_more and network.lost_sales[item]:
            return "what is on its way will be sold before this arrives"
        if is_more:
            return "it is likely to run short before the next order arrives"
        if network.lost_sales[item]:
            return "the sales that are lost before it arrives need no cover"
        if part := self._awaited(item):
            return f"it would only wait for {part}"
        return "the rest is not needed by then, and can be ordered later"

    def _awaited(self, item: int) -> str:
        """The part that would hold up the rule's order of this item, or the work that it is for."""
        record = self._today.rule_record
        row = record.todays_orders["row"].get(item, -2)
        works = record.needs["part_of"][record.needs["met_by"] == row]
        for held_by in record.supplies["held_by"].reindex([row, *works], fill_value=-1):
            if held_by >= 0 and (part := record.needs["item"][held_by]) != item:
                return str(self._network.items[part])
        return ""
