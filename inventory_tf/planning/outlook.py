"""What today's orders lead to, period by period."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..analysis.causes import culprits
from ..engines.model import BLOCK
from ..network.graph import times_bom
from ..simulation.scenarios import REPORTING, Scenarios
from .record import DatedRecord
from .today import Today

_CELLS, _BATCH_CELLS = 2e7, 4e6  # items times periods times replications: in all, and at a time
_BYTES_A_CELL = 400  # at the peak of a batch, with room for the rest of the job
# The chance of being short from which a product is named: always, and if that is twice its usual one.
_LIKELY, _UNUSUAL = 0.5, 0.2
_NOISE = 1e-3  # of an item's mean demand


class Outlook(NamedTuple):
    """Arrays are [period from 0, item], as means over the scenarios unless they say otherwise."""

    scenarios: int
    on_hand: np.ndarray
    low: np.ndarray  # 10% of the scenarios have less on hand
    high: np.ndarray  # and 10% more
    backlog: np.ndarray
    lost: np.ndarray
    missed: np.ndarray
    chance_short: np.ndarray  # of a customer or a parent left waiting
    # Of the first few scenarios, each with a last axis for them:
    few: Scenarios
    shortage: np.ndarray  # the units that are waited for
    culprit: np.ndarray  # the part that holds the item up, or -1


def look_ahead(today: Today, orders: np.ndarray, seed: int) -> Outlook:
    model = today.backend.model
    room = today.backend.runner.budget / _BYTES_A_CELL
    count = today.count(min(_CELLS, 8 * room), 2048)
    each = today.count(min(_BATCH_CELLS, room), 256)
    sums, on_hand = np.zeros((4, today.horizon, model.size)), []
    for first in reversed(range(0, count, each)):
        few = today.backend.scenarios(min(each, count - first), seed, REPORTING, first)
        seen = today.trajectories(orders, few)
        shortage = seen["backlog"] + seen["lost"]
        if model.bom.nnz:
            waiting = np.cumsum(seen["orders"] - seen["started"], axis=0) + today.situation.waiting[:, None].astype(
                model.dtype
            )
            shortage += (times_bom(model.bom, waiting) - seen["on_hand"]).clip(0)
        is_short = shortage > (_NOISE * model.scale + 1e-6)[:, None].astype(model.dtype)
        sums += [
            np.einsum("tik->ti", x, dtype=shortage.dtype)
            for x in (seen["backlog"], seen["lost"], seen["missed"], is_short)
        ]
        on_hand.append(seen["on_hand"].copy())
        if first:
            del seen  # before the next batch takes its memory
    ranked = np.sort(np.concatenate(on_hand, axis=-1), axis=-1)
    stock = np.einsum("tik->ti", ranked) / count, ranked[..., count // 10], ranked[..., -1 - count // 10]
    seen = {name: values[..., :BLOCK] for name, values in seen.items()}
    backlog, lost, missed, short = sums / count
    return Outlook(
        count, *stock, backlog, lost, missed, short, few, shortage, culprits(model, seen, today.situation.waiting)
    )


def at_risk(today: Today, record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """The products that are likely to be short: from which `period`, and the `part` that they wait for, or -1.

    That is the one which the record shows to come last, or else the one that scenarios most often lack.
    """
    network = today.network
    shown = slice(1, today.periods + 1)
    unserved = outlook.backlog + outlook.lost
    usual = np.median(outlook.chance_short[-today.horizon // 4 :], axis=0)
    likely = (outlook.chance_short[shown] >= np.clip(2 * usual + 0.1, _UNUSUAL, _LIKELY)) & (unserved[shown] > 0)
    needs = record.needs
    unmet = needs[(needs["ready"] > needs["period"]) & (needs["period"] <= today.periods)]
    causes = pd.Series(needs["item"].to_numpy()[record.first_cause(unmet.index.to_numpy())], unmet["item"])
    missing = causes[causes != causes.index].groupby(level=0).first()
    rows = []
    for item in network.demand_items[likely[:, network.demand_items].any(axis=0)]:
        periods = 1 + np.flatnonzero(likely[:, item])
        parts = outlook.culprit[max(0, periods[0] - network.lead_time[item]), item]
        part = int(np.bincount(parts[parts >= 0]).argmax()) if (parts >= 0).mean() >= _UNUSUAL else -1
        part = missing.get(item, part)
        late = unserved[periods, item]
        worth = network.stockout_cost[item] * late.sum()
        quantity = max(outlook.missed[periods, item].sum(), late.max())
        rows.append((item, periods[0], part, worth, quantity, outlook.chance_short[periods, item].max()))
    table = pd.DataFrame(rows, columns=["position", "period", "part", "worth", "quantity", "chance"], dtype=float)
    return table.astype(dict.fromkeys(("position", "period", "part"), int))
