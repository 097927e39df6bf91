"""The dated record: each item's supplies and needs one by one, with the dates that the floor gives them."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..engines.floor.layout import NONE
from .by_period import looked_up, sort_keys
from .floor_run import FloorRun
from .requirements import Requirements

# The kinds of lines, in their order within a period.
KINDS = (
    "stock",
    "open order",
    "planned order",
    "successor",
    "customer order",
    "return",
    "forecast",
    "parent",
    "expires",
)
STOCK, OPEN_ORDER, PLANNED_ORDER, SUCCESSOR, CUSTOMER_ORDER, RETURN, FORECAST_NEED, PARENT, EXPIRES = range(len(KINDS))
_DECIMALS = 6
_CLOSE = 1e-9  # of an item's needs: a supply that falls short by less is enough


class DatedRecord:
    """Quantities are good units, and times are periods; `never` stands for any beyond the record.

    `orders` are the planned ones and the open ones that have not started: `item`, `quantity`, the planned `start`,
    when it `can_start`, when it is `due` in full, the `line` of an open one, and the receipt that it is `held_by`.
    `receipts` is what arrives: `item`, `quantity`, `arrival`, the order that it is `booked` under, its `line`, and
    the receipt furthest down that is the `cause` of its date. NONE stands for no line, order or receipt.
    """

    def __init__(self, requirements: Requirements, may_split: bool) -> None:
        self.requirements = requirements
        today = requirements.today
        self.today = today
        self.never = today.days.never
        horizon = today.days.horizon
        orders, receipts, self.seen = FloorRun(requirements, horizon, may_split).as_expected()

        booked = receipts["booked"].to_numpy()
        line = looked_up(orders["line"], booked, NONE)
        line[booked == NONE] = np.flatnonzero(requirements.open_orders["started"])
        arrival = receipts["arrival"].mask(receipts["arrival"] >= horizon, self.never)
        self.receipts = receipts.assign(line=line, arrival=arrival)

        started = self.receipts[booked != NONE]
        first = started.drop_duplicates("booked").set_index("booked").reindex(orders.index)
        last = started.drop_duplicates("booked", keep="last").set_index("booked").reindex(orders.index)
        units = np.bincount(started["booked"], started["quantity"], len(orders))
        is_complete = units >= orders["quantity"] * (1 - 1e-6)
        self.orders = orders.assign(
            can_start=first["begins"].where(first["begins"] < horizon, self.never).astype(int),
            due=last["arrival"].where(is_complete, self.never).astype(int),
            held_by=last["held_by"].fillna(NONE).astype(int),
        )

    @cached_property
    def planned_orders(self) -> pd.DataFrame:
        """Those of the `orders` that are to be placed."""
        orders = self.orders
        return orders[(orders["line"] == NONE) & ~self.today.terms.is_used_up[orders["item"]]]

    @cached_property
    def todays_orders(self) -> pd.DataFrame:
        """Those of the `planned_orders` that start before the next run."""
        return self.planned_orders[self.planned_orders["start"] < self.today.next_run]

    @cached_property
    def customer_orders(self) -> pd.DataFrame:
        """The state's, with when each is `ready`, and the receipt that it is `met_by`.

        Supplies go to an item's needs in the order of time, and within a period first to customers' orders.
        """
        today = self.today
        orders = today.state.customer_orders
        orders = orders[orders["period"] < today.days.horizon].sort_values(["position", "period"], kind="stable")
        item = orders["position"].to_numpy()
        period = orders["period"].clip(0).to_numpy()
        earlier = np.where(period > 0, self.requirements.needed[item, period - 1], 0)
        needed = earlier + orders["quantity"].groupby([item, period]).cumsum().to_numpy()
        lacking = needed * (1 - _CLOSE) - 10.0**-_DECIMALS - today.state.on_hand[item]

        receipts = self.receipts[self.receipts["item"].isin(item)].sort_values(["item", "arrival"], kind="stable")
        found = first_reaching(receipts["item"].to_numpy(), receipts["quantity"].to_numpy(), item, lacking)
        met_by = np.where(lacking > 0, looked_up(receipts.index, found, NONE), NONE)
        ready = np.where(lacking > 0, looked_up(receipts["arrival"], found, self.never), 0)
        return orders.assign(met_by=met_by, ready=ready).sort_index()

    @cached_property
    def late_orders(self) -> pd.DataFrame:
        """The customer orders that cannot be met when they are due, with the `part` and `line` that they wait for."""
        orders = self.customer_orders
        late = orders[(orders["ready"] > orders["period"].clip(0)) & ~orders["is_return"]]
        cause = self.receipts.reindex(self.receipts["cause"].reindex(late["met_by"]))
        part = np.where(cause["item"].isna(), late["position"], cause["item"]).astype(int)
        return late.assign(part=part, line=cause["line"].fillna(NONE).to_numpy(int))

    @cached_property
    def names(self) -> np.ndarray:
        """What a `reference` points to: items, open orders, customer orders, and last today's order and a blank."""
        state = self.today.state
        numbers = state.open_orders["order"], state.customer_orders["order"]
        return np.concatenate([self.today.network.items, *numbers, ["today's order", ""]])

    def needs(self, until: np.ndarray) -> pd.DataFrame:
        """Each item's gross requirements up to its period in `until`, one by one and pegged to their source.

        The columns are `item`, `period`, `kind`, `reference` and `quantity`.
        """
        lots = self.requirements.expiries.query("loss > 0")
        expiring = lots.rename(columns={"loss": "quantity"}).drop(columns="up_to").assign(kind=EXPIRES, reference=NONE)
        needs = pd.concat([self._of_customers(), self._of_forecast(until), self._of_parents(until), expiring])
        return needs[needs["period"].to_numpy() <= until[needs["item"]]]

    def _of_customers(self) -> pd.DataFrame:
        state = self.today.state
        orders = state.customer_orders
        first_reference = len(self.today.network) + len(state.open_orders)
        needs = {
            "item": orders["position"],
            "period": orders["period"].clip(0),
            "kind": np.where(orders["is_return"], RETURN, CUSTOMER_ORDER),
            "reference": first_reference + np.arange(len(orders)),
            "quantity": orders["quantity"],
        }
        return pd.DataFrame(needs).iloc[np.argsort(orders["period"].to_numpy(), kind="stable")]

    def _of_forecast(self, until: np.ndarray) -> pd.DataFrame:
        demand = self.today.demand
        left = demand.left[:, : until.max(initial=0) + 1]
        row, period = np.nonzero(left > 10.0**-_DECIMALS)
        needs = {"item": demand.sold[row], "period": period, "kind": FORECAST_NEED, "reference": NONE}
        return pd.DataFrame(needs).assign(quantity=left[row, period])

    def _of_parents(self, until: np.ndarray) -> pd.DataFrame:
        """The reference is the parent's open order, or for a planned order the parent itself."""
        terms = self.today.terms
        size = len(self.today.network)
        last_shown = np.full(size, -1)  # by parent: the last period that is shown of any of its parts
        np.maximum.at(last_shown, terms.links["parent"].to_numpy(), until[terms.links["component"]])
        work = self.orders[self.orders["start"].to_numpy() <= last_shown[self.orders["item"]]]
        parts = terms.parts_of(work)
        parts = parts[parts["period"].to_numpy() <= until[parts["item"]]]
        reference = np.where(work["line"] == NONE, work["item"], size + work["line"])
        return parts.assign(kind=PARENT, reference=reference[parts["order"]]).drop(columns="order")

    def _supplies(self) -> pd.DataFrame:
        """The stock and all receipts, with the columns of the `needs`. Open orders come before planned ones."""
        today = self.today
        size = len(today.network)
        receipts = self.receipts.iloc[np.argsort(self.receipts["line"].to_numpy() == NONE, kind="stable")]
        item = receipts["item"].to_numpy()
        is_open = receipts["line"].to_numpy() != NONE
        is_handed_on = ~is_open & today.terms.is_used_up[item]
        is_todays = looked_up(self.orders["start"], receipts["booked"], 0) < today.next_run
        references = [size + receipts["line"], today.terms.successor[item], len(self.names) - 2]
        coming = {
            "item": item,
            "period": receipts["arrival"],
            "kind": np.select([is_open, is_handed_on], [OPEN_ORDER, SUCCESSOR], PLANNED_ORDER),
            "reference": np.select([is_open, is_handed_on, is_todays], references, NONE),
            "quantity": receipts["quantity"],
        }
        stock = {
            "item": np.arange(size),
            "period": 0,
            "kind": STOCK,
            "reference": NONE,
            "quantity": today.state.on_hand,
        }
        return pd.concat([pd.DataFrame(stock), pd.DataFrame(coming)])

    def lines(self, periods: int) -> pd.DataFrame:
        """In the order of record.csv: as far as each item's orders that start within so many periods provide."""
        today = self.today
        until = today.lot_rules.covers_until[today.days.row, periods - 1].astype(int)
        orders = self.orders[self.orders["start"] < periods]
        np.maximum.at(until, orders["item"].to_numpy(), orders["due"].to_numpy().clip(0, today.days.horizon - 1))
        supplies = self._supplies()
        needs = self.needs(until)
        supplies = supplies[supplies["period"].to_numpy() <= until[supplies["item"]]]
        rows = pd.concat([supplies, needs.assign(quantity=-needs["quantity"])], ignore_index=True)
        place = rows["item"].to_numpy() * np.int64(self.never + 1) + rows["period"].to_numpy()
        rows = rows.take(np.argsort(place, kind="stable")).reset_index(drop=True)
        rows["quantity"] = rows["quantity"].round(_DECIMALS)
        projected_balance = rows.groupby("item", sort=False)["quantity"].cumsum().round(_DECIMALS)
        return rows.assign(balance=projected_balance + 0.0)  # the sum turns -0.0 into 0.0


def first_reaching(item: np.ndarray, quantity: np.ndarray, asking: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """For each amount that an item asks for, the first of its rows at which their total reaches it; else -1.

    The rows are sorted by item.

    >>> first_reaching(np.array([0, 0, 1]), np.array([5.0, 5, 2]), np.array([0, 0, 1]), np.array([5.0, 6, 3])).tolist()
    [0, 1, -1]
    """
    total = pd.Series(quantity).groupby(item, sort=False).cumsum().to_numpy()
    found = np.searchsorted(sort_keys(item, total), sort_keys(asking, amount))
    is_of_that_item = np.append(item, -1)[found] == asking
    return np.where(is_of_that_item, found, -1)
