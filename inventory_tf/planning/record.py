"""The dated record: each item's supplies and needs one by one, and which supply meets which need."""

from functools import cached_property

import numpy as np
import pandas as pd

from .requirements import Requirements

STOCK, OPEN_ORDER, PLANNED_ORDER, CUSTOMER_ORDER, FORECAST_NEED, PARENT = range(6)  # their order within a period
KINDS = ("stock", "open order", "planned order", "customer order", "forecast", "parent")
_DECIMALS = 6
_CLOSE = 1e-9  # of an item's needs: a supply that falls short by less is enough


class DatedRecord:
    """Supplies go to an item's needs in the order of time. Work starts when all of its parts have come.

    `supplies` has `item`, `kind`, `quantity`, `reference`, the planned `start`, and `due` as it `can_start`. If that
    is later, `held_by` is the need of the part that comes last. `needs` has `item`, `kind`, `period`, `quantity`,
    `reference`, the supply that it is `part_of`, the supply that it is `met_by`, when that is `ready`, and the total
    of the `earlier` needs. References are positions in `names`, and -1 stands for none.
    """

    def __init__(self, requirements: Requirements) -> None:
        self.requirements = requirements
        self.network = requirements.network
        self.days = requirements.days
        state = requirements.state
        self.names = np.concatenate(
            [self.network.items, state.open_orders["order"], state.customer_orders["order"], ["today's order", ""]]
        )
        self.supplies = self._supplies()
        self.needs = self._needs()
        self._match()

    def _supplies(self) -> pd.DataFrame:
        size = len(self.network)
        requirements = self.requirements
        orders = requirements.open_orders
        item, start = np.nonzero(requirements.planned)
        is_todays = start < requirements.state.calendar.next_run
        stock = {"item": np.arange(size), "kind": STOCK, "quantity": requirements.state.on_hand, "reference": -1}
        on_order = {
            "item": orders["position"],
            "kind": OPEN_ORDER,
            "quantity": orders["quantity"],
            "reference": size + np.arange(len(orders)),
            "start": orders["start"],
            "due": orders["arrival"],
            "needs_parts": ~orders["started"],
        }
        planned = {
            "item": item,
            "kind": PLANNED_ORDER,
            "quantity": requirements.planned[item, start],
            "reference": np.where(is_todays, len(self.names) - 2, -1),
            "start": start,
            "due": self.days.arrival[self.days.row[item], start],
            "needs_parts": True,
        }
        parts = stock | {"start": 0, "due": 0, "needs_parts": False}, on_order, planned
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)

    def _needs(self) -> pd.DataFrame:
        network, requirements = self.network, self.requirements
        orders = requirements.state.customer_orders
        customers = {
            "item": orders["position"],
            "kind": CUSTOMER_ORDER,
            "period": orders["period"].clip(0),
            "quantity": orders["quantity"],
            "reference": len(network) + len(requirements.open_orders) + np.arange(len(orders)),
            "part_of": -1,
        }
        item, period = np.nonzero(requirements.forecast_due > 10.0**-_DECIMALS)
        quantity = requirements.forecast_due[item, period]
        forecast = {"item": item, "kind": FORECAST_NEED, "period": period, "quantity": quantity}

        # Work that is on order goes first, and then that of the parents with a priority.
        work = self.supplies[self.supplies["needs_parts"]]
        work = work.iloc[np.lexsort((np.nan_to_num(network.priority, nan=np.inf)[work["item"]], work["kind"]))]
        links = network.bom.T.tocsr()[work["item"].to_numpy()]
        each = np.diff(links.indptr)
        parents = {
            "item": links.indices.astype(int),
            "kind": PARENT,
            "period": work["start"].to_numpy().repeat(each),
            "quantity": work["quantity"].to_numpy().repeat(each) * links.data,
            "reference": np.where(work["kind"] == OPEN_ORDER, work["reference"], work["item"]).repeat(each),
            "part_of": work.index.to_numpy().repeat(each),
        }
        by_date = pd.DataFrame(customers).iloc[np.argsort(orders["period"].to_numpy(), kind="stable")]
        needs = pd.concat([by_date, pd.DataFrame(forecast | {"reference": -1, "part_of": -1}), pd.DataFrame(parents)])
        return self._in_order(needs[needs["period"] < self.days.horizon])

    def _in_order(self, rows: pd.DataFrame) -> pd.DataFrame:
        key = rows["item"].to_numpy() * (self.days.never + 1) + rows["period"].to_numpy()
        return rows.take(np.argsort(key, kind="stable")).reset_index(drop=True)

    def _match(self) -> None:
        """Parts first, since a late one makes its parents late."""
        days = self.days
        item, quantity = self.supplies["item"].to_numpy(), self.supplies["quantity"].to_numpy()
        can_start, due = (self.supplies[name].to_numpy(copy=True) for name in ("start", "due"))
        held_by = np.full(len(item), -1)
        needed_item, period, part_of = (self.needs[name].to_numpy() for name in ("item", "period", "part_of"))
        needed = self.needs.groupby("item", sort=False)["quantity"].cumsum().to_numpy()
        met_by = np.full(len(needed), -1)
        ready = np.zeros(len(needed), dtype=int)

        for layer in reversed(range(self.network.layers)):
            own = np.flatnonzero(self.network.layer[item] == layer)
            held = own[held_by[own] >= 0]
            can_start[held] = days.next_open(item[held], can_start[held])
            due[held] = np.maximum(due[held], days.arrival[days.row[item[held]], can_start[held]])
            own = own[np.lexsort((due[own], item[own]))]
            asked = np.flatnonzero(self.network.layer[needed_item] == layer)
            found = first_reaching(item[own], quantity[own], needed_item[asked], needed[asked])
            met_by[asked] = np.where(found < 0, -1, own[found])
            ready[asked] = np.where(found < 0, days.never, due[own[found]].clip(0, days.never))

            late = asked[(ready[asked] > period[asked]) & (part_of[asked] >= 0)]
            late = late[ready[late] > can_start[part_of[late]]]
            late = late[np.argsort(ready[late], kind="stable")]  # of a parent's parts, the last to be written stays
            can_start[part_of[late]] = ready[late]
            held_by[part_of[late]] = late
        self.supplies = self.supplies.assign(can_start=can_start, due=due, held_by=held_by)
        self.needs = self.needs.assign(met_by=met_by, ready=ready, earlier=needed - self.needs["quantity"])

    def first_cause(self, needs: np.ndarray) -> np.ndarray:
        """For needs that are met late, the need furthest down the BOM that makes them so."""
        held_by = np.append(self.supplies["held_by"], -1)
        met_by = self.needs["met_by"].to_numpy()
        for _ in range(self.network.layers):
            deeper = held_by[met_by[needs]]
            needs = np.where(deeper >= 0, deeper, needs)
        return needs

    def open_order_behind(self, needs: np.ndarray) -> np.ndarray:
        """The name of the open order that meets each need, or a blank."""
        met_by = self.needs["met_by"].to_numpy()[needs]
        is_open = np.append(self.supplies["kind"], -1)[met_by] == OPEN_ORDER
        return self.names[np.where(is_open, self.supplies["reference"].to_numpy()[met_by], -1)]

    @cached_property
    def todays_orders(self) -> pd.DataFrame:
        """Each `row` of `supplies` that is one, by item."""
        rows = self.supplies[self.supplies["reference"] == len(self.names) - 2]
        return rows.reset_index(names="row").set_index("item")

    @cached_property
    def late_needs(self) -> np.ndarray:
        """The customer orders that cannot be met when they are due."""
        needs = self.needs
        return np.flatnonzero((needs["kind"] == CUSTOMER_ORDER) & (needs["ready"] > needs["period"]))

    def lines(self, periods: int) -> pd.DataFrame:
        """In the order of record.csv: as far as each item's orders that start within so many periods provide."""
        shown_until = self.requirements.until[:, periods - 1].astype(int)
        planned = self.supplies[(self.supplies["kind"] == PLANNED_ORDER) & (self.supplies["start"] < periods)]
        np.maximum.at(shown_until, planned["item"].to_numpy(), planned["due"].to_numpy().clip(0, self.days.horizon - 1))
        columns = ["item", "period", "kind", "reference", "quantity"]
        supplies = self.supplies.rename(columns={"due": "period"})[columns]
        rows = pd.concat([supplies, self.needs[columns].assign(quantity=-self.needs["quantity"])])
        rows = self._in_order(rows[rows["period"].to_numpy() <= shown_until[rows["item"]]])
        rows["quantity"] = rows["quantity"].round(_DECIMALS)
        return rows.assign(balance=rows.groupby("item", sort=False)["quantity"].cumsum().round(_DECIMALS) + 0.0)


def first_reaching(item: np.ndarray, quantity: np.ndarray, asking: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """For each amount that an item asks for, the first of its rows at which their total reaches it; else -1.

    The rows are sorted by item.

    >>> first_reaching(np.array([0, 0, 1]), np.array([5.0, 5, 2]), np.array([0, 0, 1]), np.array([5.0, 6, 3])).tolist()
    [0, 1, -1]
    """
    total = pd.Series(quantity).groupby(item, sort=False).cumsum().to_numpy()
    found = np.searchsorted(item + 1j * total, asking + 1j * (amount * (1 - _CLOSE) - 10.0**-_DECIMALS))
    return np.where(np.append(item, -1)[found] == asking, found, -1)
