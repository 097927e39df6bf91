"""A shop floor and its weekly or daily MRP run, written the plain way. It imports nothing of the product.

Each day it looks at every need and every order again. Days are numbers from 0, and `first_day` is the date of 0.
"""

import datetime
import graphlib
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field

NOISE = 1e-7
AHEAD = 130  # days that the MRP run plans


@dataclass
class Item:
    name: str
    lead_time: int
    stock: float
    level: float  # the safety stock under MRP, and otherwise the reorder point
    parts: dict = field(default_factory=dict)
    site: str = ""
    workdays: int = 0  # its lead time in working days, if it was given so
    demand_mean: float = 0
    service_time: int = 0
    loses_sales: bool = False
    review_period: int = 1
    min_order: float = 0
    multiple: float = 0
    gap: float = 0
    priority: float = math.inf
    may_split: bool = False
    capacity: float | None = None
    resource: str | None = None
    resource_use: float = 1
    setup_time: float = 0


@dataclass
class Need:
    quantity: float
    day: int
    is_customer: bool = False
    got: float = 0


@dataclass
class Order:
    item: Item
    quantity: float
    needs: list
    started: float = 0


class Floor:
    def __init__(self, items, capacities, first_day, weekdays, shutdowns, first_run, next_run, mrp):
        self.items = {item.name: item for item in items}
        self.capacities = capacities
        self.first_day, self.weekdays, self.shutdowns = first_day, weekdays, shutdowns
        self.first_run, self.next_run, self.mrp = first_run, next_run, mrp
        users = {name: [one.name for one in items if name in one.parts] for name in self.items}
        self.top_down = [self.items[name] for name in graphlib.TopologicalSorter(users).static_order()]
        self.order_days = {item.name: self._order_days(item) for item in items}
        self.position = {item.name: item.stock for item in items}
        self.free = {item.name: item.stock for item in items}  # not given to any need
        self.on_hand = dict(self.free)
        self.needs = defaultdict(list)
        self.waiting = []
        self.released = defaultdict(dict)  # by day and item
        self.arrivals = defaultdict(list)
        self.issues = defaultdict(list)
        self.used = defaultdict(float)  # of a resource, by day
        self.last_used = defaultdict(int)
        self.log = defaultdict(lambda: defaultdict(float))  # by what, and then by day and item

    def is_open(self, site, day):
        date = self.first_day + datetime.timedelta(day)
        closed = any(first <= date <= last for first, last, where in self.shutdowns if where in ("", site))
        return date.weekday() in self.weekdays and not closed

    def next_open(self, site, day):
        while not self.is_open(site, day):
            day += 1
        return day

    def planned_end(self, item, day):
        if not item.workdays:
            return day + item.lead_time
        for _ in range(item.workdays):
            day = self.next_open(item.site, day + 1)
        return day

    def _order_days(self, item):
        """With the last day that each order must provide for."""
        days = set()
        for day in range(self.first_run % item.review_period, 900, item.review_period):
            while day >= 0 and not self.is_open(item.site, day):
                day -= 1
            days.add(day)
        days = sorted(days - {-1})
        pairs = itertools.pairwise(days)
        return {day: self.next_open(item.site, self.planned_end(item, following)) - 1 for day, following in pairs}

    def mrp_run(self, today):
        starts = {}
        for item in self.top_down:
            for_parents = defaultdict(float)
            for parent, planned in starts.items():
                for day, quantity in planned.items():
                    for_parents[day] += quantity * self.items[parent].parts.get(item.name, 0)
            starts[item.name] = self._plan(item, today, for_parents)
            for day, quantity in starts[item.name].items():
                if day < today + self.next_run:
                    self.released[day][item.name] = quantity
                    self.position[item.name] += quantity
            self.position[item.name] -= sum(x for day, x in for_parents.items() if day < today + self.next_run)

    def _plan(self, item, today, for_parents):
        order_days, planned = self.order_days[item.name], {}

        def shortfall(day):
            until = order_days[day] if self.mrp else day
            forecast_until = max(day, until - item.service_time)
            needed = sum(x for when, x in for_parents.items() if when <= until)
            needed += item.demand_mean * (forecast_until - today)
            return item.level + needed - self.position[item.name] - sum(planned.values())

        for day in range(today, today + (AHEAD if self.mrp else self.next_run)):
            if day in order_days and shortfall(day) > NOISE:
                next_run = day + self.next_run - (day - today) % self.next_run
                most = max(shortfall(later) for later in range(day, next_run) if later in order_days)
                quantity = max(most + item.gap, item.min_order)
                planned[day] = (
                    math.ceil(quantity / item.multiple - NOISE) * item.multiple if item.multiple else quantity
                )
        return planned

    def give_out(self, today):
        """What has arrived goes to the oldest needs."""
        for name, quantity in self.arrivals.pop(today, []):
            self.free[name] += quantity
            self.on_hand[name] += quantity
        for name, needs in self.needs.items():
            for need in needs:
                lacking = need.quantity - need.got
                taken = lacking if lacking <= self.free[name] + NOISE else max(0, self.free[name])
                need.got += taken
                self.free[name] -= taken
                self.on_hand[name] -= taken * need.is_customer
            needs[:] = [need for need in needs if need.got < need.quantity - NOISE]

    def book(self, resource, capacity, site, work, day):
        """The first and the last day on which the resource works on it, after all that it has taken on before."""
        day = self.next_open(site, max(day, self.last_used[resource]))
        first = None
        while work > NOISE:
            done = min(work, capacity - self.used[resource, day])
            if done > NOISE:
                first = day if first is None else first
                self.used[resource, day] += done
                self.last_used[resource] = day
                work -= done
            day = self.next_open(site, day + 1)
        return first, self.last_used[resource]

    def start(self, order, today, lead_times):
        item = order.item
        share = min([need.got / need.quantity for need in order.needs], default=1)
        quantity = share * order.quantity - order.started
        if not self.is_open(item.site, today) or quantity < NOISE or (share < 1 - 1e-9 and not item.may_split):
            return
        order.started += quantity
        begins = through = today
        if item.resource:
            work = item.setup_time + quantity * item.resource_use
            begins, through = self.book(item.resource, self.capacities[item.resource], item.site, work, today)
        if item.capacity:
            begins, own = self.book(item.name, item.capacity, item.site, quantity, begins)
            through = max(through, own)
        drawn = lead_times[item.name][min(begins, self.horizon - 1)] if item.name in lead_times else item.lead_time
        due = max(self.planned_end(item, begins) + drawn - item.lead_time, through + min(1, drawn))
        self.arrivals[self.next_open(item.site, due)].append((item.name, quantity))
        self.issues[begins] += [(part, quantity * each) for part, each in item.parts.items()]
        self.log["started"][begins, item.name] += quantity

    def run(self, demand, lead_times, horizon):
        """`demand` and `lead_times` are by item and day."""
        self.horizon = horizon
        for today in range(horizon):
            self.give_out(today)
            todays = {name: self._sell(self.items[name], today, seen) for name, seen in demand.items()}
            if (today - self.first_run) % self.next_run == 0:
                self.mrp_run(today)
            for item in sorted(self.items.values(), key=lambda item: item.priority):
                if quantity := self.released[today].get(item.name):
                    needs = {part: Need(quantity * each, today) for part, each in item.parts.items()}
                    for part, need in needs.items():
                        self.needs[part].append(need)
                    self.waiting.append(Order(item, quantity, list(needs.values())))
                    self.log["orders"][today, item.name] = quantity
            while True:
                self.give_out(today)
                for order in self.waiting:
                    self.start(order, today, lead_times)
                if today not in self.arrivals:
                    break
            self.waiting = [order for order in self.waiting if order.started < order.quantity - NOISE]
            self._close(today, todays)
        return self.log

    def _sell(self, item, today, seen):
        self.position[item.name] -= seen[today]
        due = seen[today - item.service_time] if today >= item.service_time else 0
        if item.loses_sales:
            lost = max(0, due - max(0, self.free[item.name]))
            self.log["lost"][today, item.name] = lost
            self.position[item.name] += lost
            due -= lost
        self.needs[item.name].append(need := Need(due, today, is_customer=True))
        return need

    def _close(self, today, todays):
        for part, quantity in self.issues.pop(today, []):
            self.on_hand[part] -= quantity
        for name in self.items:
            self.log["on_hand"][today, name] = self.on_hand[name]
            waiting = [need for need in self.needs[name] if need.is_customer]
            self.log["backlog"][today, name] = sum(need.quantity - need.got for need in waiting)
        for name, need in todays.items():
            self.log["missed"][today, name] = need.quantity - need.got + self.log["lost"][today, name]
