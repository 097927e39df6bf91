"""What to order today, what that leads to, and what to look at: the tables of `orders`."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import figure
from ..network import shelf_life
from ..network.order_days import as_dates
from ..network.plan import Plan
from ..network.state import PlantState
from ..notices import as_notices, warning
from ..simulation.simulator import Simulator
from .actions import HASTEN, PUT_OFF, actions
from .outlook import Outlook, look_ahead
from .own_quantities import Edit, broken_lot_rule, edited
from .reasons import Reasons
from .record import KINDS, PLANNED_ORDER, DatedRecord
from .refining import SEED, Refined, Refiner
from .today import Today

_FILLERS = 5  # the most planned orders that are named to fill a supplier's minimum


def _in_whole_units(steady: Simulator, plan: Plan) -> np.ndarray:
    """By item. Levels and BOM quantities that are all whole show that items without a unit are counted too."""
    network = steady.network
    if steady.options.integer is False:
        return network.in_whole_units
    all_whole = (plan.levels_in(network) % 1 == 0).all() and (network.bom.data % 1 == 0).all()
    return network.in_whole_units | (all_whole & (network.unit == ""))


class TodaysOrders:
    """Each data frame is the content of the file of its name, and is worked out when first asked for.

    `quantity` and `by_rule` are by item, and `saving` is over the rule's quantities. `seed` draws only the outlook.
    `own` has the planner's quantities, and NaN for the other items.
    """

    def __init__(
        self,
        steady: Simulator,
        plan: Plan,
        state: PlantState,
        periods: int | None,
        seed: int,
        by_rule: bool,
        own: np.ndarray | None = None,
    ) -> None:
        self._today = today = Today(steady, plan, state, periods, _in_whole_units(steady, plan))
        self._seed = seed
        self.network = today.network
        self.base_stock = plan.base_stock
        self.state = state
        self.as_of = state.calendar.today
        self.periods = today.periods

        rule = today.by_rule.todays_orders[0]
        self._refined = Refined(rule, 0 * rule, None)
        # Refining rests on the paper's model. On a shop floor it pays only where sales are lost.
        if not by_rule and (not steady.on_floor or self.network.lost_sales.any()):
            self._refined = Refiner(today).refine()
        self.edit = None if own is None else self._take(own)
        self.quantity = pd.Series(self._refined.quantity, self.network.items)
        self.by_rule = pd.Series(rule, self.network.items)
        self.saving = float(self._refined.gain.sum())
        lots = state.lots.dropna(subset="day")
        lots = lots.assign(period=state.calendar.periods(lots["day"].to_numpy()))
        left = state.on_hand + today.by_rule.on_order
        today.notices += shelf_life.of_today(self.network, lots, today.by_rule.needed, left, self._refined.quantity)
        self.notices = as_notices([*today.notices, *steady.notices])
        today.close()

    def _take(self, own: np.ndarray) -> Edit:
        edit = edited(self._today, self._refined.quantity, own)
        self._refined = Refined(edit.quantity, self._refined.gain * (np.isnan(own) & ~edit.is_reworked), None)
        for item in np.flatnonzero(~np.isnan(own)).tolist():
            if fault := broken_lot_rule(self._today, item, own[item]):
                self._today.notices.append(
                    warning(f"you order {figure(own[item])} of '{self.network.items[item]}'. {fault}")
                )
        return edit

    @cached_property
    def orders(self) -> pd.DataFrame:
        network, days, record = self.network, self._today.days, self._record
        proposed = self.quantity.to_numpy() if self.edit is None else self.edit.proposed
        item = np.flatnonzero((self.quantity > 0) | (self.by_rule > 0) | (proposed > 0))
        start = record.requirements.todays_orders[1][item]
        placed = record.todays_orders.reindex(item)
        due = placed["due"].fillna(pd.Series(days.arrival[days.row[item], start], item)).to_numpy(int)
        can_start = placed["can_start"].fillna(days.never).to_numpy(int)
        reasons = Reasons(self._today, record, self._refined.gain, self.edit)
        table = self._lines(item, self._refined.quantity[item]).assign(
            due=days.dates(item, due),
            by_rule=self.by_rule.to_numpy()[item],
            reason=pd.Series([reasons.of(k) for k in item.tolist()], dtype="str"),
            description=network.description[item],
            unit=network.unit[item],
            on_hand=self._today.state.on_hand[item],
            on_order=record.requirements.on_order[item],
            safety_stock=self._today.rule.safety_stock[item],
            needed_by=days.dates(item, reasons.needed_by()[item]),
            start=days.dates(item, start),
            can_start=days.dates(item, np.where(network.made[item], can_start, days.never)),
        )
        if self.edit is not None:
            table["proposed"] = proposed[item]
        return table.sort_values(["kind", "supplier", "value"], ascending=[True, True, False]).reset_index(drop=True)

    @cached_property
    def record(self) -> pd.DataFrame:
        lines = self._record.lines(self._today.planned_periods)
        item = lines["item"].to_numpy()
        return self._named(item).assign(
            period=lines["period"],
            date=self._today.days.dates(item, lines["period"].to_numpy()),
            kind=pd.array(KINDS, "str").take(lines["kind"].to_numpy()),
            reference=pd.array(self._record.names, "str").take(lines["reference"].to_numpy()),
            quantity=lines["quantity"],
            balance=lines["balance"],
        )

    @cached_property
    def planned_orders(self) -> pd.DataFrame:
        supplies = self._record.supplies
        planned = supplies[(supplies["kind"] == PLANNED_ORDER) & (supplies["start"] < self._today.planned_periods)]
        planned = planned.sort_values("start", kind="stable")
        item = planned["item"].to_numpy()
        dates = {name: self._today.days.dates(item, planned[name].to_numpy()) for name in ("start", "due")}
        return self._lines(item, planned["quantity"].to_numpy()).drop(columns="unit_cost").assign(**dates)

    @cached_property
    def late_orders(self) -> pd.DataFrame:
        record, days = self._record, self._today.days
        needs = record.needs.iloc[record.late_needs]
        item = needs["item"].to_numpy()
        cause = record.first_cause(record.late_needs)
        part = record.needs["item"].to_numpy()[cause]
        first_line = len(self.network) + len(self._today.state.open_orders)
        orders = self._today.state.customer_orders.iloc[needs["reference"] - first_line]
        table = self._named(item).assign(
            quantity=needs["quantity"].to_numpy(),
            due=self._due_dates(orders),
            expected=days.dates(item, needs["ready"].to_numpy()),
            part=self._ids(np.where(part == item, -1, part)),
            waits_for=pd.array(record.open_order_behind(cause), "str"),
            description=self.network.description[item],
        )
        table.insert(0, "order", orders["order"].array)
        return table.sort_values("due", kind="stable").reset_index(drop=True)

    @cached_property
    def supplier_orders(self) -> pd.DataFrame:
        """Today's purchases by supplier; and below a minimum value, the next planned orders that would fill it."""
        minimum = pd.Series(self.network.min_order_value, self.network.supplier).groupby(level=0).max()
        bought = self.orders[(self.orders["kind"] == "buy") & (self.orders["quantity"] > 0)]
        table = bought.groupby("supplier")["value"].agg(lines="size", value="sum").assign(min_order_value=minimum)
        table = table.dropna(subset="lines").astype({"lines": int})
        table["missing"] = (table["min_order_value"] - table["value"]).clip(0)
        table["fill_with"] = pd.Series("", table.index, "str")
        next_run = self._today.state.calendar.dates(np.array([self._today.state.calendar.next_run]))[0]
        for supplier, missing in table["missing"][table["missing"] > 0].items():
            later = self.planned_orders[self.planned_orders["supplier"] == supplier]
            later = later[(later["kind"] == "buy") & (later["start"] >= next_run)]
            later = later[later["value"].cumsum() - later["value"] < missing]
            each = later.groupby("item", sort=False).agg(quantity=("quantity", "sum"), start=("start", "first"))
            named = [f"{figure(x.quantity)} of {x.Index} (planned from {x.start:%Y-%m-%d})" for x in each.itertuples()]
            if len(named) > _FILLERS:
                named[_FILLERS:] = [f"and {len(named) - _FILLERS} more"]
            if later["value"].sum() < missing:
                named.append("but all orders of the next 13 weeks fall short of it")
            table.loc[supplier, "fill_with"] = ", ".join(named)
        return table.reset_index()

    @cached_property
    def outlook(self) -> pd.DataFrame:
        seen = self._outlook if self._seed == SEED else self._look_ahead(self._seed)
        columns = {"on_hand": seen.on_hand, "backlog": seen.backlog, "on_hand_low": seen.low, "on_hand_high": seen.high}
        columns["chance_short"] = seen.chance_short
        if self.network.lost_sales.any():
            columns["lost_sales"] = seen.lost
        figures = {name: values[1 : self.periods + 1].T.ravel() for name, values in columns.items()}
        periods = np.tile(np.arange(1, self.periods + 1), len(self.network))
        table = self._named(np.arange(len(self.network)).repeat(self.periods))
        return table.assign(period=periods, date=self._today.state.calendar.dates(periods), **figures)

    @cached_property
    def actions(self) -> pd.DataFrame:
        network, state = self.network, self._today.state
        found = actions(self._today, self._record, self._outlook)
        self._today.close()
        item, part = found["position"].to_numpy(), found["part"].to_numpy()
        order = state.open_orders.reindex(found["line"]).reset_index(drop=True)
        period = found["period"].fillna(0).to_numpy(int)
        is_moved = found["action"].isin([HASTEN, PUT_OFF])
        date = np.where(is_moved, self._today.days.dates(item, period), state.calendar.dates(period))
        due = pd.Series(self._due_dates(order.fillna({"period": 0}))).dt.strftime("%Y-%m-%d")
        supplier = self._sources[1][np.where(part < 0, item, part)]
        table = pd.concat([found["action"], self._named(item), found[["worth", "quantity", "period"]]], axis=1)
        return table.astype({"period": "Int64"}).assign(
            date=pd.Series(date).where(found["period"].notna()),
            value=found["quantity"] * network.unit_cost[item],
            chance=found["chance"],
            part=self._ids(part),
            order=order["order"].astype("str").fillna(""),
            order_due=due.mask(order["period"] <= 0, "overdue").where(found["line"] >= 0, ""),
            description=network.description[item],
            part_description=np.where(part < 0, "", network.description[part]),
            supplier=order["supplier"].where(order["supplier"].fillna("") != "", supplier).astype("str"),
            reduce_to=found["reduce_to"],
            unit=network.unit[item],
            kind=pd.array(self._sources[0], "str").take(item),
        )

    @property
    def scenarios(self) -> int:
        """Those behind the outlook."""
        return self._outlook.scenarios

    @cached_property
    def _record(self) -> DatedRecord:
        return self._today.record(self._refined.quantity)

    @cached_property
    def _outlook(self) -> Outlook:
        return self._refined.outlook or self._look_ahead(SEED)

    def _look_ahead(self, seed: int) -> Outlook:
        outlook = look_ahead(self._today, self._refined.quantity, seed)
        self._today.close()
        return outlook

    @cached_property
    def _sources(self) -> tuple[np.ndarray, np.ndarray]:
        """By item, the kind of its orders, and the supplier or site that they go to."""
        network = self.network
        moved = np.zeros(len(network), dtype=bool)
        supplier = np.where(network.made, "", network.supplier).astype(object)
        if network.nodes is not None:
            part, parent = network.bom.nonzero()
            same = network.nodes["item"].to_numpy()[part] == network.nodes["item"].to_numpy()[parent]
            moved[parent[same]] = True
            supplier[parent[same]] = network.site[part[same]]
        return np.select([moved, network.made], ["move", "make"], "buy"), supplier

    def _lines(self, item: np.ndarray, quantity: np.ndarray) -> pd.DataFrame:
        kind, supplier = (pd.array(values, "str").take(item) for values in self._sources)
        cost = self.network.unit_cost[item]
        return self._named(item).assign(
            kind=kind, supplier=supplier, quantity=quantity, unit_cost=cost, value=quantity * cost
        )

    def _named(self, positions: np.ndarray) -> pd.DataFrame:
        return self.network.keys[positions].to_frame(index=False)

    def _ids(self, positions: np.ndarray) -> pd.Series:
        """A blank for -1."""
        return pd.Series(np.where(positions < 0, "", self.network.items[positions]), dtype="str")

    def _due_dates(self, orders: pd.DataFrame) -> np.ndarray:
        """As the table gave them, or else those of their periods."""
        by_period = self._today.state.calendar.dates(orders["period"].to_numpy(int).clip(0)).to_numpy("datetime64[D]")
        return np.where(orders["day"].notna(), as_dates(orders["day"].fillna(1).to_numpy(int)), by_period)
