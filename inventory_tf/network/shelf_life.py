"""Warnings of stock that would outlast its life."""

import numpy as np
import pandas as pd

from ..errors import figure, some
from ..notices import Notice, Topic, warning
from .data import NetworkData

_NAMED = 5  # items in one warning
_NOISE = 1e-6  # units


def of_a_plan(network: NetworkData, on_hand: np.ndarray) -> list[Notice]:
    """Where the last unit of a lot waits for longer than its shelf life, given the mean stock `on_hand`.

    Ahead of that unit are the mean stock and half a lot more, and at least the whole lot.
    """
    lot = np.maximum(network.min_order, network.order_multiple)
    ahead = np.maximum(on_hand + lot / 2, lot)
    used_within_life = network.exploded_mean * network.shelf_life
    spoils = (used_within_life > 0) & (ahead > used_within_life)
    if not spoils.any():
        return []
    text = f"the stock of {some(network.items[spoils], _NAMED)} would outlast its shelf life. Ask for smaller lots."
    return [warning(text, Topic.SHELF_LIFE)]


def of_today(
    network: NetworkData, lots: pd.DataFrame, needed: np.ndarray, supply: np.ndarray, orders: np.ndarray
) -> list[Notice]:
    """Of the stock that is there, and of today's `orders`.

    `lots` have an `item` and the `loss` when they expire. `needed` is [item, period], as totals from today, with
    those losses. `supply` is what there is before today's orders, counting all that is on order.
    """
    return _of_stock(network, lots) + _of_orders(network, needed, supply, orders)


def _of_stock(network: NetworkData, lots: pd.DataFrame) -> list[Notice]:
    losses = lots[lots["loss"] > _NOISE].groupby("item")["loss"].sum()
    if not len(losses):
        return []
    worth = losses.to_numpy() * network.holding_cost[losses.index]
    losses = losses.iloc[np.argsort(-worth, kind="stable")]
    named = ", ".join(f"{figure(loss)} of '{network.items[item]}'" for item, loss in losses[:_NAMED].items())
    more = f", and stock of {len(losses) - _NAMED:,} more items" if len(losses) > _NAMED else ""
    text = f"stock will expire before it is used: {named}{more}. The record plans without it."
    return [warning(text, Topic.SHELF_LIFE)]


def _of_orders(network: NetworkData, needed: np.ndarray, supply: np.ndarray, orders: np.ndarray) -> list[Notice]:
    items = np.flatnonzero((orders > 0) & (network.shelf_life > 0))
    expiry = (network.lead_time + network.shelf_life)[items]  # in periods from today
    last_known = np.minimum(expiry, needed.shape[1] - 1).astype(int)
    needed_by_expiry = needed[items, last_known] + (expiry - last_known) * network.exploded_mean[items]
    spoiling = items[(supply + orders)[items] > needed_by_expiry + _NOISE]
    if not len(spoiling):
        return []
    text = f"today's order of {some(network.items[spoiling], _NAMED)} would outlast its shelf life."
    return [warning(text, Topic.SHELF_LIFE)]
