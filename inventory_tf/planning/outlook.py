"""What today's orders lead to, period by period."""

from typing import NamedTuple

import numpy as np

from ..analysis.causes import culprits, times_bom
from ..engines.model import BLOCK
from ..simulation.scenarios import REPORTING, Scenarios
from .today import Today

_CELLS, _BATCH_CELLS = 2e7, 4e6  # items times periods times replications: in all, and at a time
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


def look_ahead(today: Today, orders: np.ndarray) -> Outlook:
    model, count, each = today.backend.model, today.count(_CELLS, 2048), today.count(_BATCH_CELLS, 256)
    sums, on_hand = np.zeros((4, today.horizon, model.size)), []
    for first in reversed(range(0, count, each)):
        few = today.backend.scenarios(min(each, count - first), today.seed, REPORTING, first)
        seen = today.trajectories(orders, few)
        shortage = seen["backlog"] + seen["lost"]
        if model.bom.nnz:
            waiting = np.cumsum(seen["orders"] - seen["started"], axis=0) + today.situation.waiting[:, None].astype(
                model.dtype
            )
            shortage += (times_bom(model, waiting) - seen["on_hand"]).clip(0)
        is_short = shortage > (_NOISE * model.scale + 1e-6)[:, None].astype(model.dtype)
        sums += [
            np.einsum("tik->ti", x, dtype=shortage.dtype)
            for x in (seen["backlog"], seen["lost"], seen["missed"], is_short)
        ]
        on_hand.append(seen["on_hand"].copy())
    ranked = np.sort(np.concatenate(on_hand, axis=-1), axis=-1)
    stock = np.einsum("tik->ti", ranked) / count, ranked[..., count // 10], ranked[..., -1 - count // 10]
    seen = {name: values[..., :BLOCK] for name, values in seen.items()}
    backlog, lost, missed, short = sums / count
    return Outlook(
        count, *stock, backlog, lost, missed, short, few, shortage, culprits(model, seen, today.situation.waiting)
    )
