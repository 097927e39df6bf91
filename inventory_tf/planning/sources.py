"""Where each order goes, at what price, and by when it must be delivered."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..errors import figure
from ..network.columns import ROUNDING
from ..network.core import Network
from .open_orders import receiving_periods
from .today import Today

_FILLERS = 5  # the most planned orders that are named to fill a supplier's minimum


class Sources:
    """By item: the `kind` of its orders, the `supplier` or site that they go to today, and whether it `takes_parts`."""

    def __init__(self, today: Today) -> None:
        self._today = today
        network = today.network
        is_moved = np.zeros(len(network), dtype=bool)
        self.supplier = np.where(network.is_bought, network.supplier, "").astype(object)
        if network.nodes is not None:
            part, parent = network.bom.nonzero()
            item = network.nodes["item"].to_numpy()
            is_transfer = item[part] == item[parent]
            is_moved[parent[is_transfer]] = True
            self.supplier[parent[is_transfer]] = network.site[part[is_transfer]]
        self.kind = np.select([is_moved, network.is_bought], ["move", "buy"], "make")
        self.takes_parts = ~network.is_bought | network.subcontracted

    def suppliers(self, item: np.ndarray, start: np.ndarray) -> pd.api.extensions.ExtensionArray:
        """Of orders that are placed in these periods."""
        terms = self._today.terms
        of_item = terms.versions["item"].to_numpy()
        by_version = np.where(self.kind[of_item] == "buy", terms.versions["supplier"], self.supplier[of_item])
        return pd.array(by_version, "str").take(terms.version_of(item, start))

    def names_of(self, suppliers: pd.Series) -> pd.Series:
        return suppliers.map(dict(self._today.network.supplier_names)).astype("str").fillna("")

    def valid_offers(self, item: np.ndarray, start: np.ndarray) -> pd.DataFrame:
        """For each `order`, by its place: the suppliers' rows that are valid when it is placed, the preferred first."""
        today = self._today
        offers = today.network.dated.offers.reset_index(names="rank")
        has_offers = np.flatnonzero(np.isin(item, offers["position"]))
        orders = pd.DataFrame({"order": has_offers, "position": item[has_offers]})
        orders["day"] = today.state.calendar.ordinals(start[has_offers])
        orders["chosen"] = self.suppliers(item[has_offers], start[has_offers])
        rows = orders.merge(offers, on="position").query("first <= day <= last")
        rows = rows.assign(is_chosen=(rows["supplier"] == rows["chosen"]) | (rows["supplier"] == ""))
        return rows.assign(from_quantity=rows["from_quantity"].fillna(0)).sort_values(["order", "rank"])

    def prices(self, item: np.ndarray, start: np.ndarray, quantity: np.ndarray) -> np.ndarray:
        """Of one unit: that of the quantity's break with the item's supplier, or else the item's cost."""
        prices = self._today.network.unit_cost[item].copy()
        rows = self.valid_offers(item, start)
        chosen = at_their_breaks(rows[rows["is_chosen"] & (rows["price"] > 0)], quantity)
        prices[chosen["order"]] = chosen["price"]
        return prices

    def delivery_dates(self, item: np.ndarray, arrival: np.ndarray) -> np.ndarray:
        """When a supplier must deliver, so that purchases can be used in these periods. NaT for other orders."""
        days = self._today.days
        receiving = receiving_periods(self._today.terms)[item]
        delivery = np.where(receiving > 0, days.last_open(item, (arrival - receiving).clip(0)), arrival)
        return days.dates(np.where((self.kind[item] == "buy") & (arrival < days.never), delivery, days.never))


def at_their_breaks(offers: pd.DataFrame, quantity: np.ndarray) -> pd.DataFrame:
    """For each `order` and `supplier`, the row of the highest price break that the quantity reaches, or the lowest.

    With breaks from 10, 100 and 500, an order of 120 takes the second, and one of 5 the first.
    """
    is_above = offers["from_quantity"] > quantity[offers["order"]] * (1 + ROUNDING)
    nearest_first = offers["from_quantity"].where(is_above, -offers["from_quantity"])
    ranked = offers.assign(is_above=is_above, place=nearest_first).sort_values(["is_above", "place", "rank"])
    return ranked.drop_duplicates(["order", "supplier"])


def minimum_values(network: Network, orders: pd.DataFrame, later: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Today's purchases by supplier; and below a minimum value, the `later` planned orders that would fill it."""
    minimum = pd.Series(network.min_order_value, network.supplier).groupby(level=0).max()
    bought = orders[(orders["kind"] == "buy") & (orders["quantity"] > 0)]
    table = bought.groupby("supplier")["value"].agg(lines="size", value="sum").assign(min_order_value=minimum)
    table = table.dropna(subset="lines").astype({"lines": int})
    table["missing"] = (table["min_order_value"] - table["value"]).clip(0)
    table["fill_with"] = pd.Series("", table.index, "str")
    below = table["missing"][table["missing"] > 0]
    if len(below):
        planned = later().query("kind == 'buy'")
        for supplier, missing in below.items():
            table.loc[supplier, "fill_with"] = _fillers(planned[planned["supplier"] == supplier], missing)
    return table.reset_index()


def _fillers(planned: pd.DataFrame, missing: float) -> str:
    """In words: the next of a supplier's `planned` orders, until their value makes up what is `missing`."""
    value_before = planned["value"].cumsum() - planned["value"]
    planned = planned[value_before < missing]
    by_item = planned.groupby("item", sort=False).agg(quantity=("quantity", "sum"), start=("start", "first"))
    named = [
        f"{figure(quantity)} of {item} (planned from {start:%Y-%m-%d})"
        for item, quantity, start in by_item.itertuples()
    ]
    if len(named) > _FILLERS:
        named[_FILLERS:] = [f"and {len(named) - _FILLERS} more"]
    if planned["value"].sum() < missing:
        named.append("but all orders of the next 13 weeks fall short of it")
    return ", ".join(named)
