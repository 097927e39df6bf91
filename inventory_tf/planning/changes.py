"""What has changed since an earlier run, and what that means for the plan. Tables are by the ids of items."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from ..errors import counted, figure, some
from ..network.core import Network
from ..network.state import PlantState
from ..periods import DAYS

NEW = "new"
RESOLVED = "resolved"
# The inputs that a plan rests on: their words, and the share by which they must move to be named.
_WATCHED: dict[str, tuple[str, float]] = {
    "lead_time": ("lead time", 0.05),
    "pinned_stock": ("pinned stock", 0.02),
    "fill_rate_target": ("fill-rate target", 0),
    "min_order": ("minimum order", 0.02),
    "order_multiple": ("order multiple", 0.02),
    "demand_mean": ("expected demand", 0.2),
    "unit_cost": ("unit cost", 0.2),
}
_LESSER = {"usage": ("use", 0.02), "spread": ("spread of use", 0.05)}  # causes, where there is no other
_DRIFT_DAYS = 1  # by which a lead time may move unnamed
_RECENT_DAYS = 28
_LARGE_DAYS = 14  # an order is large if it alone would stand out as the demand of so many days
_SPREADS = 3  # standard deviations, from which demand stands out
_LEAST_MOVE = 0.3  # of demand
_MOST_LARGE = 1000  # orders that a run remembers
_RENEW_SHARE = 0.1
_RENEW_DAYS = 91


class Difference(NamedTuple):
    kind: str
    item: str
    text: str


class LargeOrder(TypedDict):
    """A customer's order, as summary.json keeps it."""

    order: str
    quantity: float
    item: str
    due: str


def inputs_of(network: Network) -> pd.DataFrame:
    """The content of inputs.csv, for a network as it was read."""
    columns = {"supplier": network.supplier, "class": network.classes}
    columns |= {name: getattr(network, name) for name in _WATCHED if name != "pinned_stock"}
    columns["pinned_stock"] = np.fmax(network.pinned_base_stock, network.pinned_safety_stock)
    return pd.DataFrame(columns | {"usage": network.exploded_mean, "spread": network.exploded_std}, network.items)


def todays_inputs(network: Network, state: PlantState) -> dict[str, np.ndarray]:
    """More columns. `recent_sales` is the mean of the last four weeks, where that is far from the expected."""
    recent = np.full(len(network), np.nan)
    expected = network.demand_mean.copy()
    periods = max(1, round(_RECENT_DAYS / DAYS[state.calendar.unit]))
    forecast = network.forecast
    if forecast is not None:
        expected[forecast.table.items] = forecast.table.values[forecast.rows(0, periods)].mean(axis=0)
    history = network.history
    if history is not None:
        recent[history.items] = np.nan_to_num(history.values[-periods:]).mean(axis=0)
    by_chance = np.maximum(_LEAST_MOVE * expected, _SPREADS * network.demand_std / np.sqrt(periods))
    return {
        "unusable": np.zeros(len(network)) if state.unusable is None else state.unusable,
        "expected_sales": expected,
        "recent_sales": np.where(abs(recent - expected) > by_chance, recent, np.nan),
    }


def large_orders(network: Network, state: PlantState) -> list[LargeOrder]:
    """Those of customers, the most valuable first. With 3 +- 2 a day, large is above 14 x 3 + 3 x 2 x sqrt(14) = 64."""
    periods = max(1, _LARGE_DAYS / DAYS[state.calendar.unit])
    threshold = periods * network.demand_mean + _SPREADS * np.sqrt(periods) * network.demand_std
    orders = state.customer_orders
    orders = orders[(orders["quantity"].to_numpy() > threshold[orders["position"]]) & ~orders["is_return"]]
    orders = orders.assign(worth=orders["quantity"] * network.holding_cost[orders["position"]])
    orders = orders.nlargest(_MOST_LARGE, "worth")
    due = state.calendar.dates(orders["period"].to_numpy(int).clip(0)).strftime("%Y-%m-%d")
    table = orders[["order", "quantity"]].assign(item=network.items[orders["position"]], due=due)
    return table.to_dict("records")


def in_the_inputs(before: pd.DataFrame, now: pd.DataFrame, period: str) -> Iterator[Difference]:
    """Between two tables of `inputs_of`."""
    yield from _moved(before, now, _WATCHED, period)
    for item in now.index.difference(before.index):
        yield Difference("added", item, "The item is new.")
    for item in before.index.difference(now.index):
        yield Difference("gone", item, "The item is gone.")


def in_the_state(before: pd.DataFrame, now: pd.DataFrame, period: str) -> Iterator[Difference]:
    before = before.reindex(now.index)
    more = now["unusable"] - before["unusable"]
    for item, quantity in more[more > 1e-6].items():
        yield Difference("unusable", str(item), f"{figure(quantity)} more in stock are blocked or have expired.")
    for item, row in now[now["recent_sales"].notna() & before["recent_sales"].isna()].iterrows():
        sold = figure(row["recent_sales"])
        expected = figure(row["expected_sales"])
        yield Difference("sales", str(item), f"It sold {sold} a {period} of late, where {expected} are expected.")


def in_large_orders(before: Sequence[LargeOrder], now: Sequence[LargeOrder]) -> Iterator[Difference]:
    """Those that are new, or have grown."""
    known: dict[tuple[str, str], float] = {}
    for order in before:
        key = _number(order["order"]), order["item"]
        known[key] = max(known.get(key, 0), order["quantity"])
    for order in now:
        key = _number(order["order"]), order["item"]
        if order["quantity"] > known.get(key, 0):
            text = f"A large new order, {order['order']}: {figure(order['quantity'])} are due on {order['due']}."
            yield Difference("large order", order["item"], text)


def in_the_exceptions(before: pd.DataFrame, now: pd.DataFrame) -> Iterator[Difference]:
    """Those that are new, and those that are resolved. Each table has `item`, `order` and `what`."""
    yield from _only_in(now, before, NEW)
    yield from _only_in(before, now, RESOLVED)


def _only_in(table: pd.DataFrame, other: pd.DataFrame, kind: str) -> Iterator[Difference]:
    in_other = {(line.item, line.what, _number(line.order)) for line in other.itertuples()}
    lines = {(line.item, line.what, _number(line.order)): line for line in table.itertuples()}
    for key, line in lines.items():
        if key not in in_other:
            yield Difference(kind, line.item, str(line.what).format(line.order))


def why_renew(network: Network, planned: pd.DataFrame, now: pd.DataFrame, days: int) -> str | None:
    """None while the plan, which is so many days old, still fits."""
    added = now.index[now["usage"] > 0].difference(planned.index)
    if len(added):
        return f"It has no stock for {counted(len(added), 'new item')}: {some(added)}."
    changed = now.index.isin([one.item for one in in_the_inputs(planned, now, network.period)])
    worth = network.demand_mean * network.holding_cost
    share = worth[_nearest(network, changed, upwards=True) >= 0].sum() / (worth.sum() or 1)
    if share >= _RENEW_SHARE:
        return f"The inputs of {counted(int(changed.sum()), 'item')} have changed, which bears on {share:.0%} of sales."
    return f"It is {days} days old." if days > _RENEW_DAYS else None


def causes(network: Network, before: pd.DataFrame, now: pd.DataFrame, changed: np.ndarray) -> pd.Series:
    """For each level that has `changed`: the change in its item's inputs, or else the nearest in the BOM."""
    items = network.items
    main_changes = _first_by_item(in_the_inputs(before, now, network.period))
    lesser_changes = _first_by_item(_moved(before, now, _LESSER, network.period))
    has_changed = items.isin(main_changes)
    part = _nearest(network, has_changed, upwards=True)
    parent = _nearest(network, has_changed, upwards=False)

    def cause(item: int) -> str:
        if has_changed[item]:
            return main_changes[items[item]]
        for other, words in ((part[item], "It needs"), (parent[item], "It goes into")):
            if other >= 0:
                return f"{words} {items[other]}. {main_changes[items[other]]}"
        return lesser_changes.get(items[item], "No input of it has changed much. The new value serves the goal better.")

    return pd.Series([cause(item) for item in np.flatnonzero(changed).tolist()], items[changed], "str")


def _first_by_item(found: Iterator[Difference]) -> dict[str, str]:
    return {one.item: one.text for one in reversed([*found])}


def _moved(
    before: pd.DataFrame, now: pd.DataFrame, watched: Mapping[str, tuple[str, float]], period: str
) -> Iterator[Difference]:
    now = now[now.index.isin(before.index)]
    before = before.reindex(now.index)
    for name, (words, share) in watched.items():
        old = before[name].to_numpy(float)
        new = now[name].to_numpy(float)
        unit = {"lead_time": f" {period}s", "demand_mean": f" a {period}", "usage": f" a {period}"}.get(name, "")
        has_moved = ~np.isclose(new, old, rtol=share + 1e-6, equal_nan=True)
        if name == "lead_time":
            has_moved &= abs(new - old) * DAYS[period] > _DRIFT_DAYS
        for row in np.flatnonzero(has_moved):
            supplier = now["supplier"].iloc[row] if name == "lead_time" else ""
            subject = f"{words} of {supplier}" if supplier else words
            text = f"The {subject} went from {_said(name, old[row])} to {_said(name, new[row])}{unit}."
            yield Difference(name, now.index[row], text)


def _said(name: str, value: float) -> str:
    if np.isnan(value):
        return "none"
    return f"{value:.1%}" if name == "fill_rate_target" else figure(value)


def _number(order: object) -> str:
    """A line that is known by its row has another next week."""
    return "" if str(order).startswith("row ") else str(order)


def _nearest(network: Network, marked: np.ndarray, upwards: bool) -> np.ndarray:
    """For each item, the nearest marked one, or -1. Marks spread `upwards` from parts to parents, or else down."""
    links = network.bom.tocoo()
    source = links.row if upwards else links.col
    target = links.col if upwards else links.row
    found = np.where(marked, np.arange(len(network)), -1)
    while True:
        is_reached = (found[source] >= 0) & (found[target] < 0)
        if not is_reached.any():
            return found
        found[target[is_reached]] = found[source[is_reached]]
