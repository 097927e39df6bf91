"""What to order today, what that leads to, and what to look at: the tables of `orders`."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pandas as pd

from ..engines.floor.layout import NONE
from ..network import shelf_life
from ..network.order_days import as_dates
from ..notices import Notice, Topic, as_notices
from ..periods import WEEK
from .actions import EXPEDITE, POSTPONE, actions
from .buying_advice import buying_advice
from .by_period import looked_up
from .capacity import load_by_week, machines, week_of, work_of
from .edits import Edit, edit_of, edited, lot_rule_warnings
from .months import ALL, months_ahead
from .outlook import Outlook, look_ahead
from .promises import promises
from .proposal import Proposal
from .reasons import Reasons
from .record import KINDS, DatedRecord
from .refining import SEED
from .sources import Sources, minimum_values

_DECIMALS = 9  # of a quantity that has been divided by a yield
_MOST_ITEMS_AT_ONCE = 5000  # with more, the record and the scenarios together would take much memory


class TodaysOrders:
    """Each data frame is the content of the file of its name, and is worked out when first asked for.

    `quantity` and `by_rule` are by item, and `saving` is over the rule's quantities. `seed` draws only the outlook.
    `planners` has the planner's quantities, and NaN for the other items.
    """

    def __init__(self, proposal: Proposal, seed: int, planners: np.ndarray | None = None) -> None:
        today = proposal.run.today
        network = today.network
        self.network = network
        self.state = today.state
        self.as_of = today.state.calendar.today
        self.periods = today.periods
        self._today = today
        self._as_given = proposal.as_given
        self._by_rule = proposal.by_rule
        self._may_split = proposal.may_split
        self._seed = seed
        self._sources = Sources(today)

        self.edit: Edit | None = None
        about_edit: list[Notice] = []
        if planners is not None:
            self.edit = edit_of(proposal, planners * network.good_share)
            about_edit = lot_rule_warnings(today, self.edit)
            proposal = edited(proposal, self.edit)
        run = proposal.run
        self._run = run
        self._gain = proposal.gain

        self.quantity = pd.Series(self._to_start(run.todays_orders.quantity), network.items)
        self.by_rule = pd.Series(self._to_start(self._by_rule.quantity), network.items)
        self.saving = float(self._gain.sum())
        supply = today.state.on_hand + run.on_order
        spoiled = shelf_life.of_today(network, run.expiries, run.needed, supply, run.todays_orders.quantity)
        self.notices = as_notices([*today.notices, *about_edit, *spoiled], Topic.TODAY)

    def work_out_all(self) -> None:
        """Every table. The scenarios need no interpreter, so they run while the tables of the record are built."""
        _ = self._record
        with ThreadPoolExecutor(1) as background:
            scenarios = background.submit(lambda: (self._outlook, self._months))
            if len(self.network) > _MOST_ITEMS_AT_ONCE:
                scenarios.result()
            _ = self.orders, self.planned_orders, self.late_orders, self.supplier_orders, self.record
            scenarios.result()

    def _to_start(self, good_units: np.ndarray, item: np.ndarray | slice = slice(None)) -> np.ndarray:
        """What must be ordered for so many good units. A part that is being used up is never ordered."""
        share = self.network.good_share[item]
        quantity = np.where(share < 1, np.round(good_units / share, _DECIMALS), good_units)
        return np.where(self._today.terms.is_used_up[item], 0, quantity)

    @cached_property
    def own_quantities(self) -> dict[str, list[float]]:
        """By item: the planner's quantity, and the proposed one."""
        if self.edit is None:
            return {}
        planners = self._to_start(self.edit.planners)
        proposed = self._to_start(self.edit.proposed)
        items = np.flatnonzero(~np.isnan(planners))
        return {self.network.items[item]: [planners[item], proposed[item]] for item in items}

    @cached_property
    def orders(self) -> pd.DataFrame:
        """By supplier and value; work orders by how soon their item runs out.

        An order above its item's `max_order` has several lines, and the first has the figures of the item.
        """
        network = self.network
        today = self._today
        days = today.days
        proposed = self.quantity.to_numpy() if self.edit is None else self._to_start(self.edit.proposed)
        lines = pd.concat([self._record.todays_orders, self._dropped(proposed)]).sort_values("item", kind="stable")
        item = lines["item"].to_numpy()
        due = lines["due"].to_numpy()
        is_first = ~lines["item"].duplicated().to_numpy()
        table = self._lines(lines)
        quantity = table["quantity"].to_numpy()
        on_other_lines = self.quantity.to_numpy()[item] - quantity

        def by_line(total: np.ndarray) -> np.ndarray:
            """Another total for each item, with the whole difference on its first line."""
            return np.where(is_first, total[item] - on_other_lines, quantity)

        reasons = Reasons(self._record, item[is_first], self._by_rule.quantity, self._gain, self.edit)
        reason = np.full(len(item), "The order is split, as it is above the maximum.", object)
        reason[is_first] = [reasons.of(position) for position in item[is_first].tolist()]
        needed_by = reasons.needed_by(item)
        priced = lines.assign(quantity=quantity, value=table["value"].to_numpy(), needed_by=needed_by)
        table = table.assign(
            due=days.dates(due),
            by_rule=by_line(self.by_rule.to_numpy()),
            reason=pd.array(reason, "str"),
            description=network.description[item],
            unit=network.unit[item],
            on_hand=today.state.on_hand[item],
            on_order=self._run.on_order[item] / network.good_share[item],
            safety_stock=today.rule.safety_stock[item],
            needed_by=days.dates(needed_by),
            start=days.dates(lines["start"].to_numpy()),
            can_start=days.dates(np.where(self._sources.takes_parts[item], lines["can_start"], days.never)),
            deliver_by=self._sources.delivery_dates(item, due),
            supplier_name=self._sources.names_of(table["supplier"]),
            advice=pd.array(buying_advice(today, self._sources, priced), "str"),
        )
        if self.edit is not None:
            table["proposed"] = by_line(proposed)
        return self._most_pressing_first(table, item)

    def _dropped(self, proposed: np.ndarray) -> pd.DataFrame:
        """A line of 0 for each order that the rule or the proposal had, and that refining or the planner took away."""
        days = self._today.days
        items = np.flatnonzero((self.quantity == 0) & ((self.by_rule > 0) | (proposed > 0)))
        start = self._by_rule.start[items]
        due = days.arrival[days.row[items], start]
        return pd.DataFrame({"item": items, "quantity": 0.0, "start": start, "due": due, "can_start": days.never})

    def _most_pressing_first(self, table: pd.DataFrame, item: np.ndarray) -> pd.DataFrame:
        periods_of_supply = (table["on_hand"] + table["on_order"]) / np.maximum(self.network.exploded_mean[item], 1e-12)
        value_of_item = table["value"].groupby(item).transform("sum")
        rank = periods_of_supply.where(table["kind"] == "make", -value_of_item)
        ranked = table.assign(rank=rank).sort_values(["kind", "supplier", "rank"], kind="stable")
        return ranked.drop(columns="rank").reset_index(drop=True)

    @cached_property
    def record(self) -> pd.DataFrame:
        lines = self._record.lines(self._today.planned_periods)
        item = lines["item"].to_numpy()
        return self._named(item).assign(
            period=lines["period"],
            date=self._today.days.dates(lines["period"].to_numpy()),
            kind=pd.array(KINDS, "str").take(lines["kind"].to_numpy()),
            reference=pd.array(self._record.names, "str").take(lines["reference"].to_numpy()),
            quantity=lines["quantity"],
            balance=lines["balance"],
        )

    @cached_property
    def planned_orders(self) -> pd.DataFrame:
        planned = self._record.planned_orders
        planned = planned[planned["start"] < self._today.planned_periods]
        dates = {name: self._today.days.dates(planned[name].to_numpy()) for name in ("start", "due", "can_start")}
        return self._lines(planned).drop(columns="unit_cost").assign(**dates)

    @cached_property
    def late_orders(self) -> pd.DataFrame:
        late = self._record.late_orders
        item = late["position"].to_numpy()
        part = late["part"].to_numpy()
        table = self._named(item).assign(
            quantity=late["quantity"].to_numpy(),
            due=self._due_dates(late),
            expected=self._today.days.dates(late["ready"].to_numpy()),
            part=self._ids(np.where(part == item, NONE, part)),
            waits_for=self._numbers_of(late["line"]),
            description=self.network.description[item],
            customer=late["customer"].array,
        )
        table.insert(0, "order", late["order"].array)
        return table.sort_values("due", kind="stable").reset_index(drop=True)

    @cached_property
    def supplier_orders(self) -> pd.DataFrame:
        next_run = self.state.calendar.dates(np.array([self._today.next_run]))[0]

        def later() -> pd.DataFrame:
            return self.planned_orders[self.planned_orders["start"] >= next_run]

        table = minimum_values(self.network, self.orders, later)
        return table.assign(supplier_name=self._sources.names_of(table["supplier"]))

    @cached_property
    def _work(self) -> pd.DataFrame:
        """The record's orders on resources that are to start in the weeks shown, each with its `load`."""
        orders = self._record.orders
        machine, _ = machines(self.network)
        orders = orders[(machine[orders["item"]] >= 0) & (orders["start"] < self._weeks_shown)]
        return orders.assign(load=work_of(self.network, orders["item"].to_numpy(), orders["quantity"].to_numpy()))

    @cached_property
    def _weeks_shown(self) -> int:
        """In periods: those of the planned orders, to the end of their last week."""
        periods = self._today.planned_periods
        calendar = self.state.calendar
        if calendar.unit != "day":
            return periods
        until_monday = -(calendar.today.weekday() + periods) % WEEK
        return periods + until_monday

    @cached_property
    def load(self) -> pd.DataFrame:
        return load_by_week(self._today, self._work, self._weeks_shown)

    @cached_property
    def load_orders(self) -> pd.DataFrame:
        work = self._work
        item = work["item"].to_numpy()
        machine, capacity = machines(self.network)
        dates = {name: self._today.days.dates(work[name].to_numpy()) for name in ("start", "can_start", "due")}
        table = self._named(item).assign(
            order=self._numbers_of(work["line"]),
            quantity=self._to_start(work["quantity"].to_numpy(), item),
            load=work["load"].to_numpy(),
            **dates,
        )
        table.insert(0, "week", week_of(self.state.calendar.dates(work["start"].to_numpy())))
        table.insert(0, "resource", capacity.index[machine[item]])
        return table.sort_values(["resource", "week"], kind="stable", ignore_index=True)

    @cached_property
    def _months(self) -> pd.DataFrame:
        return months_ahead(self._record, self._sources, self._may_split, self._seed)

    @cached_property
    def months(self) -> pd.DataFrame:
        return self._months[self._months["group"] == ALL].drop(columns=["group", "name"])

    @cached_property
    def months_by_group(self) -> pd.DataFrame:
        return self._months[self._months["group"] != ALL].reset_index(drop=True)

    def _promises(self, orders: pd.DataFrame) -> pd.DataFrame:
        """For customer orders in the record's periods."""
        found = promises(self._as_given, self._record, orders, self._may_split)
        part = np.array([promise.part for promise in found], int)
        waits = np.array([promise.waits_for_its_resource for promise in found], bool)
        table = self._named(orders["position"].to_numpy()).assign(
            quantity=orders["quantity"],
            due=self._due_dates(orders),
            expected=self._today.days.dates(np.array([promise.period for promise in found], int)),
            part=self._ids(part),
            resource=np.where(waits, self.network.resource[part], ""),
        )
        table.insert(0, "order", orders["order"])
        return table

    @cached_property
    def outlook(self) -> pd.DataFrame:
        seen = self._outlook if self._seed == SEED else look_ahead(self._record, self._may_split, self._seed)
        everything = np.arange(len(self.network))
        demand = self._today.demand
        columns = {"on_hand": seen.on_hand.T, "backlog": demand.of(seen.backlog.T, everything)}
        columns |= {"on_hand_low": seen.low.T, "on_hand_high": seen.high.T, "chance_short": seen.chance_short.T}
        if self.network.lost_sales.any():
            columns["lost_sales"] = demand.of(seen.lost.T, everything)
        figures = {name: values[:, 1 : self.periods + 1].ravel() for name, values in columns.items()}
        periods = np.tile(np.arange(1, self.periods + 1), len(self.network))
        table = self._named(everything.repeat(self.periods))
        return table.assign(period=periods, date=self.state.calendar.dates(periods), **figures)

    @cached_property
    def actions(self) -> pd.DataFrame:
        network = self.network
        sources = self._sources
        found = actions(self._record, self._outlook)
        item = found["position"].to_numpy()
        part = found["part"].to_numpy()
        order = self.state.open_orders.reindex(found["line"]).reset_index(drop=True)
        has_order = found["line"] != NONE
        is_about_the_order = has_order & found["chance"].isna()  # a shortage only names the order that it waits for
        per_good_unit = np.where(is_about_the_order, 1 / network.good_share[item], 1)
        quantity = found["quantity"] * per_good_unit
        supplier_of_item = sources.supplier[np.where(part == NONE, item, part)]
        supplier = order["supplier"].where(order["supplier"].fillna("") != "", supplier_of_item)

        table = pd.concat([found["action"], self._named(item), found[["worth", "quantity", "period"]]], axis=1)
        return table.astype({"period": "Int64"}).assign(
            quantity=quantity,
            date=self._action_dates(found),
            value=quantity * network.unit_cost[item],
            chance=found["chance"],
            part=self._ids(part),
            order=order["order"].astype("str").fillna(""),
            order_due=self._due_in_words(order, is_about_the_order).where(has_order, ""),
            description=network.description[item],
            part_description=np.where(part == NONE, "", network.description[part]),
            supplier=supplier.astype("str"),
            reduce_to=found["reduce_to"] * per_good_unit,
            unit=network.unit[item],
            kind=pd.array(sources.kind, "str").take(item),
            supplier_name=sources.names_of(supplier),
            last_use=self._dates_where_given(found["last_use"]),
        )

    def _action_dates(self, found: pd.DataFrame) -> pd.Series:
        """For an order that is to move, the day to ask for: that of the delivery, or else of the arrival."""
        period = found["period"].fillna(0).to_numpy(int)
        delivery = pd.Series(self._sources.delivery_dates(found["position"].to_numpy(), period))
        asked_for = delivery.fillna(pd.Series(self._today.days.dates(period)))
        is_moved = found["action"].isin([EXPEDITE, POSTPONE]) & found["period"].notna()
        return asked_for.where(is_moved, self._dates_where_given(found["period"]))

    def _dates_where_given(self, periods: pd.Series) -> pd.Series:
        dates = self.state.calendar.dates(periods.fillna(0).to_numpy(int))
        return pd.Series(dates).where(periods.notna())

    def _due_in_words(self, orders: pd.DataFrame, shows_date: pd.Series) -> pd.Series:
        """Each open order's due date. One that has passed is "overdue", unless it is known and `shows_date`."""
        due = pd.Series(self._due_dates(orders.fillna({"period": 0}))).dt.strftime("%Y-%m-%d")
        has_passed = orders["period"] <= 0
        return due.mask(has_passed & (orders["day"].isna() | ~shows_date), "overdue")

    @property
    def scenarios(self) -> int:
        """Those behind the outlook."""
        return self._outlook.scenarios

    @cached_property
    def _record(self) -> DatedRecord:
        return DatedRecord(self._run, self._may_split)

    @cached_property
    def _outlook(self) -> Outlook:
        return look_ahead(self._record, self._may_split, SEED)

    def _lines(self, orders: pd.DataFrame) -> pd.DataFrame:
        """The first columns of a table of orders, from some of the record's."""
        item = orders["item"].to_numpy()
        start = orders["start"].to_numpy()
        quantity = self._to_start(orders["quantity"].to_numpy(), item)
        price = self._sources.prices(item, start, quantity)
        return self._named(item).assign(
            kind=pd.array(self._sources.kind, "str").take(item),
            supplier=self._sources.suppliers(item, start),
            quantity=quantity,
            unit_cost=price,
            value=quantity * price,
        )

    def _named(self, positions: np.ndarray) -> pd.DataFrame:
        """The column `item`, and `site` too where there are sites."""
        return self.network.keys[positions].to_frame(index=False)

    def _ids(self, positions: np.ndarray) -> pd.Series:
        """A blank for NONE."""
        return pd.Series(np.where(positions == NONE, "", self.network.items[positions]), dtype="str")

    def _numbers_of(self, lines: pd.Series) -> pd.api.extensions.ExtensionArray:
        """The order numbers of these lines of the open orders. A blank for NONE."""
        return pd.array(looked_up(self.state.open_orders["order"], lines, ""), "str")

    def _due_dates(self, orders: pd.DataFrame) -> np.ndarray:
        """As the table gave them, or else those of their periods."""
        by_period = self.state.calendar.dates(orders["period"].to_numpy(int).clip(0)).to_numpy("datetime64[D]")
        return np.where(orders["day"].notna(), as_dates(orders["day"].fillna(1).to_numpy(int)), by_period)
