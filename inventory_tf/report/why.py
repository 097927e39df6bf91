"""Why an item holds what it does, in one sentence."""

import numpy as np
import pandas as pd

from ..errors import counted
from ..network.core import Network
from .formats import Words, amount, percent


def why(network: Network, k: int, table: pd.DataFrame, words: Words, netted: bool) -> str:
    """`table` is base_stock.csv, by the network's ids."""
    row = table.loc[network.items[k]]
    wait = words.span(network.lead_time[k])
    parts = network.bom[:, [k]].nonzero()[0]
    parents = network.bom[[k]].nonzero()[1]
    if network.exploded_mean[k] == 0:
        return "Nothing calls for it: it has no demand, and goes into no product that has."
    if row["base_stock"] <= 0:
        who = "the stock of what it goes into covers that wait" if len(parents) else "customers can wait that long"
        who = who if len(parents) or row["fill_rate"] > 0.99 else "stock would cost more than late orders do"
        if len(parents) and not _held_above(network, k, table):
            who = "so is all that it goes into"
        return f"It is {'made' if len(parts) else 'bought'} to order in {wait}, and {who}."
    safety = row["safety_stock"]
    lots = row.get("cycle_stock", 0)
    if netted:
        text = "Your MRP run plans what is used"
    else:
        text = f"Its reorder point of {amount(row['base_stock'])} covers the "
        text += f"{amount(row['base_stock'] - safety)} that are used"
    text += f" during its lead time of {wait}"
    if network.review_period[k] > 1:
        text += " and the wait for a review"
    if safety > 0:
        text += f", plus {amount(safety)} against swings in demand"
        if network.lead_time_std[k] > 0:
            text += " and lead time"
        waited = 0 if netted else int((table["base_stock"].reindex(network.items[parts]) <= 0).sum())
        if waited:
            text += f" and the wait for {counted(waited, 'part')} without stock"
    elif safety < 0:
        text += f", less {amount(-safety)}"
    elif netted:
        text += ", and no safety stock"
    target = row.get("fill_rate_target", np.nan)
    if np.isfinite(target):
        text += f", to serve {percent(target)} of its demand on time"
    elif network.demand_mean[k] > 0:
        text += ", as more would cost more to hold than it saves in late orders"
    elif safety > 0:
        text += ", so that what it goes into can hold less"
    else:
        text += ", as stock further on covers a short wait for it"
    return text + (f"; lots and reviews account for {amount(lots)} of its stock." if lots > 0 else ".")


def _held_above(network: Network, k: int, table: pd.DataFrame) -> bool:
    stocked = (table["base_stock"].reindex(network.items) > 0).to_numpy()
    reached = np.arange(len(network)) == k
    while reached.any():
        reached = network.bom.T @ reached > 0
        if stocked[reached].any():
            return True
    return False
