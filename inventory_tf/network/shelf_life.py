"""Warnings of stock that would outlast its life."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import figure, some
from ..notices import Notice, Topic, warning

_NAMED = 5


def of_a_plan(network: Any, on_hand: np.ndarray) -> list[Notice]:
    """The last unit of a lot waits for the mean stock and half a lot more, and at least for the whole lot."""
    lot = np.maximum(network.min_order, network.order_multiple)
    rate = network.exploded_mean
    spoils = (np.maximum(on_hand + lot / 2, lot) > rate * network.shelf_life) & (rate > 0) & (network.shelf_life > 0)
    if not spoils.any():
        return []
    return [
        warning(
            f"the stock of {some(network.items[spoils], _NAMED)} would outlast its shelf life. Ask for smaller lots.",
            Topic.SHELF_LIFE,
        )
    ]


def of_today(
    network: Any, lots: pd.DataFrame, needed: np.ndarray, left: np.ndarray, orders: np.ndarray
) -> list[Notice]:
    """`lots` have an `item` and the `loss` when they expire. `needed` is [item, period], as totals from today, with
    those losses. `left` is what there is before today's `orders`, counting all that is on order."""

    def needed_by(item: np.ndarray, period: np.ndarray) -> np.ndarray:
        within = np.minimum(period, needed.shape[1] - 1).astype(int)
        return needed[item, within] + (period - within) * network.exploded_mean[item]

    notices: list[Notice] = []
    over = lots[lots["loss"] > 1e-6].groupby("item")["loss"].sum()
    if len(over):
        over = over.iloc[np.argsort(-over.to_numpy() * network.holding_cost[over.index], kind="stable")]
        named = ", ".join(f"{figure(amount)} of '{network.items[k]}'" for k, amount in over[:_NAMED].items())
        more = f", and stock of {len(over) - _NAMED:,} more items" if len(over) > _NAMED else ""
        notices.append(
            warning(
                f"stock will expire before it is used: {named}{more}. The record plans without it.", Topic.SHELF_LIFE
            )
        )
    item = np.flatnonzero((orders > 0) & (network.shelf_life > 0))
    item = item[(left + orders)[item] > needed_by(item, (network.lead_time + network.shelf_life)[item]) + 1e-6]
    if len(item):
        notices.append(
            warning(
                f"today's order of {some(network.items[item], _NAMED)} would outlast its shelf life.", Topic.SHELF_LIFE
            )
        )
    return notices
