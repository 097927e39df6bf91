"""What an order takes and obeys on each day: its BOM lines, its supplier's row, and its lot rule.

Times are periods from today, and quantities are good units. A part that is being used up is given a BOM of one line,
its successor, and no lead time. What its stock cannot meet then passes on to the successor by ordinary netting.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .. import limits
from ..demand.dated import NEVER
from ..engines.floor.layout import NONE
from ..engines.floor.lots import VERSION
from ..errors import InputError
from ..network import graph
from ..network.columns import ROUNDING
from ..network.core import Network
from ..network.dated import ALWAYS
from ..network.multiples import round_down, round_up
from ..network.state import Calendar, PlantState
from ..periods import DAYS

FOR_GOOD = 2**30  # as a last period
_OF_A_ROW = ("supplier", "lead_time", "min_order", "order_multiple", "max_order")
# The columns of a part that is being used up.
_PASSES_ON: dict[str, float | str] = {
    "lead_time": 0,
    "lead_time_mean": 0,
    "lead_time_std": 0,
    "min_order": 0,
    "order_multiple": 0,
    "max_order": np.inf,
    "review_period": 1,
    "order_day": "",
    "good_share": 1,
    "capacity": np.inf,
    "resource": "",
    "setup_time": 0,
}


class Terms:
    """`links` are all BOM lines from today on, each with its `first` and `last` period. `bom` holds them all.

    `versions` has a row for each `item` and each time in which its terms stay the same, from its `first` period on.
    """

    def __init__(self, network: Network, state: PlantState, in_pieces: np.ndarray) -> None:
        self._calendar = state.calendar
        self._in_pieces = in_pieces
        self.successor = _successors_now(network, state)  # by item; NONE unless it is being used up
        self.is_used_up = self.successor != NONE
        self.network = _without_orders(network, self.is_used_up)
        self.links = self._links(network)
        self.bom = self._matrix(self.links.groupby(["component", "parent"], as_index=False)["quantity"].max())
        self.layer = graph.find_layers(self.bom, limits.LAYERS)
        if (self.layer < 0).any():
            loop = " -> ".join(network.items[graph.find_loop(self.bom)])
            raise InputError(f"With its dated lines and successors, the BOM has a loop: {loop}. Remove one of those.")
        self.versions = self._versions()

    def _matrix(self, links: pd.DataFrame) -> sparse.csr_array:
        component = links["component"].to_numpy()
        parent = links["parent"].to_numpy()
        return graph.matrix_of(component, parent, links["quantity"].to_numpy(), len(self.network))

    @cached_property
    def _is_lasting(self) -> np.ndarray:
        return ((self.links["first"] == 0) & (self.links["last"] == FOR_GOOD)).to_numpy()

    @cached_property
    def lasting_bom(self) -> sparse.csr_array:
        """The links that are valid from today on and for good."""
        return self._matrix(self.links[self._is_lasting])

    @cached_property
    def dated_links(self) -> pd.DataFrame:
        """The links that begin later, or end."""
        return self.links[~self._is_lasting]

    def _links(self, network: Network) -> pd.DataFrame:
        """The network's BOM, its dated lines, and one line from each part that is being used up to its successor."""
        dated = network.dated.bom_lines
        matrix = network.bom.tocoo()
        lasting = pd.DataFrame({"parent": matrix.col, "component": matrix.row, "quantity": matrix.data})
        lasting = lasting[~lasting["parent"].isin(dated["parent"])].assign(first=ALWAYS, last=NEVER)
        successors = network.dated.successors
        replaced_later = successors[~self.is_used_up[successors["item"]]]
        lines = pd.concat([lasting, _with_later_successors(dated, replaced_later)])

        used_up = np.flatnonzero(self.is_used_up)
        handed_on = pd.DataFrame({"parent": used_up, "component": self.successor[used_up], "quantity": 1.0})
        lines = pd.concat([lines[~self.is_used_up[lines["parent"]]], handed_on.assign(first=ALWAYS, last=NEVER)])

        first = periods_from(self._calendar, lines["first"].to_numpy())
        last = periods_from(self._calendar, lines["last"].to_numpy() + 1) - 1
        lines = lines.assign(first=first, last=np.where(lines["last"] == NEVER, FOR_GOOD, last))
        lines = lines[lines["first"] <= lines["last"]]
        return lines.astype({"parent": int, "component": int}).reset_index(drop=True)

    def _versions(self) -> pd.DataFrame:
        """A new version begins whenever one of an item's BOM lines or suppliers' rows begins or ends."""
        network = self.network
        links = self.dated_links
        rows = later_rows(network, self._calendar)
        changes = [
            pd.DataFrame({"item": np.arange(len(network)), "first": 0}),
            pd.DataFrame({"item": links["parent"], "first": links["first"]}),
            pd.DataFrame({"item": links["parent"], "first": links["last"] + 1})[links["last"] < FOR_GOOD],
            rows[["item", "first"]],
        ]
        versions = pd.concat(changes).drop_duplicates().sort_values(["item", "first"], ignore_index=True)
        versions["last"] = versions.groupby("item")["first"].shift(-1, fill_value=FOR_GOOD + 1) - 1
        versions = versions.merge(rows, "left", ["item", "first"])
        for name in _OF_A_ROW:
            todays = pd.Series(getattr(network, name)[versions["item"]])
            versions[name] = versions.groupby("item")[name].ffill().fillna(todays)
        return versions.astype({"lead_time": int})

    def version_of(self, item: np.ndarray, period: np.ndarray) -> np.ndarray:
        """The rows of `versions` for orders that start then."""

        def key(item: np.ndarray, period: np.ndarray) -> np.ndarray:
            """One number that sorts by item, and then by period."""
            return item.astype(np.int64) * (2 * FOR_GOOD) + period

        starts = key(self.versions["item"].to_numpy(), self.versions["first"].to_numpy())
        return np.searchsorted(starts, key(item, period), side="right") - 1

    @cached_property
    def recipes(self) -> sparse.csr_array:
        """[version, part]: what one unit takes."""
        lines = self.versions[["item", "first"]].reset_index(names="version")
        lines = lines.merge(self.links, left_on="item", right_on="parent", suffixes=("_day", ""))
        lines = lines[lines["first_day"].between(lines["first"], lines["last"])]
        where = lines["version"].to_numpy(), lines["component"].to_numpy()
        return sparse.csr_array((lines["quantity"].to_numpy(), where), shape=(len(self.versions), len(self.network)))

    def parts_of(self, orders: pd.DataFrame) -> pd.DataFrame:
        """What orders with an `item`, a `start` and a `quantity` take.

        A row for each part, which is its `item`, has the `period`, the `quantity`, and the `order`'s place.
        """
        start = orders["start"].to_numpy()
        recipes = self.recipes[self.version_of(orders["item"].to_numpy(), start)]
        order = np.repeat(np.arange(len(orders)), np.diff(recipes.indptr))
        quantity = recipes.data * orders["quantity"].to_numpy()[order]
        return pd.DataFrame(
            {"item": recipes.indices.astype(int), "period": start[order], "quantity": quantity, "order": order}
        )

    @cached_property
    def lot_rules(self) -> np.ndarray:
        """The `versions` as the floor takes them. Lot rules are for what is started, of which only a share is good."""
        versions = self.versions
        item = versions["item"].to_numpy()
        multiple = versions["order_multiple"].to_numpy(float)
        multiple = np.where((multiple == 0) & self._in_pieces[item] & ~self.is_used_up[item], 1, multiple)
        least = versions["min_order"].to_numpy(float)
        most = versions["max_order"].to_numpy(float)
        smallest_order = round_up(np.maximum(least, multiple), multiple)
        most = np.minimum(most, round_down(most, multiple))
        most = np.maximum(most, np.maximum(least, smallest_order))

        records = np.zeros(len(versions), VERSION)
        for name, values in (("least", least), ("multiple", multiple), ("most", most)):
            records[name] = values * self.network.good_share[item]
        records["first_link"] = self.recipes.indptr[:-1]
        records["end_link"] = self.recipes.indptr[1:]
        records["last_day"] = versions["last"]
        return records

    @cached_property
    def later_lead_times(self) -> dict[int, tuple[tuple[int, int], ...]]:
        """By item that has any: each with the period from which it holds."""
        versions = self.versions
        differs = versions["lead_time"] != self.network.lead_time[versions["item"]]
        later = versions[versions["item"].isin(versions["item"][differs]) & (versions["first"] > 0)]
        return {item: tuple(zip(rows["first"], rows["lead_time"], strict=True)) for item, rows in later.groupby("item")}

    def last_use(self, last_sale: np.ndarray) -> np.ndarray:
        """By item, the last period in which it is needed: infinite if that is never, and -inf if it is not at all.

        `last_sale` is the same for its customers.
        """
        last = last_sale.copy()
        links = self.links
        ends = np.where(links["last"] == FOR_GOOD, np.inf, links["last"])
        parent = links["parent"].to_numpy()
        component = links["component"].to_numpy()
        for layer in range(int(self.layer.max())):
            in_layer = self.layer[parent] == layer
            last_start = last[parent[in_layer]] - self.network.lead_time[parent[in_layer]]
            np.maximum.at(last, component[in_layer], np.minimum(last_start, ends[in_layer]))
        return last

    @cached_property
    def first_use(self) -> np.ndarray:
        """By item, the period from which its first BOM line is valid; 0 if it has none."""
        return self.links.groupby("component")["first"].min().reindex(range(len(self.network)), fill_value=0).to_numpy()


def periods_from(calendar: Calendar, days: np.ndarray) -> np.ndarray:
    """From ordinals: the first period that starts on or after each day, and 0 for one that has come."""
    return np.ceil((days - calendar.today.toordinal()) / DAYS[calendar.unit]).clip(0).astype(int)


def _successors_now(network: Network, state: PlantState) -> np.ndarray:
    """By item: its successor if it is being used up, and otherwise NONE.

    A part that is replaced later is still bought until then, unless it has enough for that time already.
    """
    successors = network.dated.successors
    item = successors["item"].to_numpy()
    orders = state.open_orders
    supply = state.on_hand + np.bincount(orders["position"], orders["quantity"], len(network))
    periods_left = periods_from(state.calendar, successors["first"].to_numpy())
    has_enough = supply[item] >= periods_left * network.exploded_mean[item]
    is_now = (periods_left == 0) | (has_enough & (network.exploded_mean[item] > 0))
    successor = np.full(len(network), NONE)
    successor[item[is_now]] = successors["successor"][is_now]
    return successor


def _with_later_successors(lines: pd.DataFrame, successors: pd.DataFrame) -> pd.DataFrame:
    """Each BOM line of a part that will be replaced ends on the day before, and one of its successor begins."""
    for change in successors.sort_values("first").itertuples():
        is_old = lines["component"] == change.item
        old = lines[is_old]
        before = old.assign(last=old["last"].clip(upper=change.first - 1))
        after = old.assign(component=change.successor, first=old["first"].clip(lower=change.first))
        lines = pd.concat([lines[~is_old], before, after])
    return lines


def _without_orders(network: Network, is_used_up: np.ndarray) -> Network:
    """The network in which parts that are being used up pass their needs on at once, on any day and in any amount."""
    if not is_used_up.any():
        return network
    changed: dict[str, Any] = {}
    for name, value in _PASSES_ON.items():
        changed[name] = np.where(is_used_up, value, getattr(network, name))
    tables = {item: table for item, table in network.lead_time_tables.items() if not is_used_up[item]}
    offers = network.dated.offers
    dated = replace(network.dated, offers=offers[~is_used_up[offers["position"]]])
    return replace(network, **changed, lead_time_tables=tables, dated=dated)


def later_rows(network: Network, calendar: Calendar) -> pd.DataFrame:
    """The terms of each `item` from each `first` period on in which one of its suppliers' rows begins or ends.

    Only what differs from today's row replaces the network's value, which may come from the items or an override.
    """
    offers = network.dated.offers.rename(columns={"position": "item"}).reset_index(names="rank")
    begins = offers.loc[offers["first"] != ALWAYS, ["item", "first"]]
    ending = offers[offers["last"] != NEVER]
    ends = ending[["item"]].assign(first=ending["last"] + 1)
    days = pd.concat([begins, ends]).rename(columns={"first": "day"})
    days = pd.concat([days, days.assign(day=ALWAYS)]).drop_duplicates().astype(int)
    valid = days.merge(offers, on="item").query("first <= day <= last")
    chosen = valid.sort_values("rank").drop_duplicates(["item", "day"]).sort_values("day")

    item = chosen["item"].to_numpy()
    todays = chosen.drop_duplicates("item").set_index("item").loc[item]
    rows = pd.DataFrame({"item": item, "first": periods_from(calendar, chosen["day"].to_numpy())})
    for name in _OF_A_ROW:
        offered = chosen[name].to_numpy()
        is_same = (offered == todays[name].to_numpy()) | pd.isna(offered)
        if name == "lead_time":
            offered = np.ceil(offered + (network.receiving_time + network.supplier_delay)[item] - ROUNDING)
        if name == "max_order":
            offered = np.where(offered > 0, offered, np.inf)
        rows[name] = np.where(is_same, getattr(network, name)[item], offered)
    return rows[rows["first"] > 0].drop_duplicates(["item", "first"], keep="last")
