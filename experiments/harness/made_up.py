"""Plants of any size, of the same kind as the data folder's mixed-2000."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

# Products, sub-assemblies, made parts and raw materials: their share of the items, and their lead times in days.
_KINDS = {
    "FG": (0.15, range(2, 6)),
    "SA": (0.12, range(3, 9)),
    "MP": (0.08, range(3, 12)),
    "RM": (0.65, (7, 7, 14, 14, 14, 21, 21, 28, 28, 42, 56, 84)),
}
_LINKS = (("MP", "RM", 2), ("SA", "MP", 2), ("SA", "RM", 8), ("FG", "SA", 3), ("FG", "RM", 6))  # bottom up
_LOT_DAYS = {"SA": 5, "MP": 10, "RM": 25}
_ORDER_SIZE = 4
_BATCH_DAYS = 10  # of a product in a batched plant
KINDS_OF_PLANT = ("mixed", "batched", "weekly")


def write_plant(size: int, folder: Path, seed: int = 0, style: str = "mixed") -> Path:
    """Slow and fast products with two years of order lines and targets of 97%; packs, minimums, random lead times.

    A batched plant makes every item in fixed batches, and a weekly one orders once a week.
    """
    rng = np.random.default_rng([size, seed])
    ids = {kind: [f"{kind}{k:05}" for k in range(max(3, round(share * size)))] for kind, (share, _) in _KINDS.items()}
    items = pd.DataFrame({"kind": kind, "item": name} for kind in ids for name in ids[kind]).set_index("item")
    items["lead_time"] = [rng.choice(_KINDS[kind][1]) for kind in items["kind"]]
    bought = items["kind"] == "RM"
    items["unit_cost"] = rng.lognormal(0.5, 1.5, len(items))
    items["lead_time_std"] = (0.15 * items["lead_time"]).where(bought & (rng.random(len(items)) < 0.5))
    items["fill_rate_target"] = np.where(items["kind"] == "FG", 0.97, np.nan)

    links = []
    for parent, component, count in _LINKS:
        pairs = [(one, part) for one in ids[parent] for part in rng.choice(ids[component], count, replace=False)]
        links.append(pd.DataFrame(pairs, columns=["parent", "component"]))
        links[-1]["quantity"] = rng.choice([1, 1, 2, 3], len(pairs))
        worth = links[-1]["quantity"] * items["unit_cost"][links[-1]["component"]].to_numpy()
        items["unit_cost"] = items["unit_cost"].add(1.2 * worth.groupby(links[-1]["parent"]).sum(), fill_value=0)

    days = pd.bdate_range("2024-12-09", "2026-12-04")
    rate = rng.lognormal(-1, 1.2, len(ids["FG"]))
    orders = rng.poisson(rate, (len(days), len(rate)))
    day, product = np.nonzero(orders)
    quantity = orders[day, product] + rng.negative_binomial(orders[day, product], 1 / _ORDER_SIZE)
    demand = pd.DataFrame({"date": days[day], "item": np.array(ids["FG"])[product], "quantity": quantity})

    usage = pd.Series(rate * _ORDER_SIZE * 5 / 7, ids["FG"]).reindex(items.index, fill_value=0)
    for link in reversed(links):
        needed = link["quantity"] * usage[link["parent"]].to_numpy()
        usage = usage.add(needed.groupby(link["component"]).sum(), fill_value=0)
    lot = usage * items["kind"].map(_LOT_DAYS)
    items["order_multiple"] = pack = (10 ** np.floor(np.log10(lot.clip(lower=1)))).where(bought)
    items["min_order"] = np.ceil(lot / pack.fillna(1)) * pack.fillna(1)
    if style == "batched":
        batch = items["min_order"].fillna(np.ceil(usage * _BATCH_DAYS))
        items["order_multiple"] = pack.fillna(batch)
        items["min_order"] = items["min_order"].where(bought)
    if style == "weekly":
        items["review_period"] = 7

    folder.mkdir(parents=True, exist_ok=True)
    items["unit_cost"] = items["unit_cost"].clip(0.01)  # or the cheapest of a large plant would be written as free
    items.drop(columns="kind").round(2).to_csv(folder / "items.csv")
    pd.concat(links).to_csv(folder / "bom.csv", index=False)
    demand.to_csv(folder / "demand.csv", index=False)
    return folder
