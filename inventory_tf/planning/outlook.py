"""What today's orders lead to, period by period, in scenarios of the floor."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..engines.floor.layout import NONE
from ..engines.model import BLOCK
from .floor_run import FloorRun
from .record import DatedRecord
from .today import Today

_CELLS = 4e6  # items times periods times scenarios
_FEWEST_SCENARIOS = 2 * BLOCK
_MOST_SCENARIOS = 512
_SUMMED = "is_short", "backlog", "lost", "missed", "blame", "blame_days"  # fields of `Observed`
# The chance of being short from which a product is named: always, and if that is twice what it is in the long run.
_LIKELY = 0.5
NOTABLE = 0.2


class Outlook(NamedTuple):
    """Means over the scenarios, unless they say otherwise."""

    scenarios: int
    # [period from 0, item]
    on_hand: np.ndarray
    low: np.ndarray  # 10% of the scenarios have less on hand
    high: np.ndarray  # and 10% more
    chance_short: np.ndarray  # of a customer or a parent left waiting
    # [period from 0, sold item]
    backlog: np.ndarray
    lost: np.ndarray
    missed: np.ndarray
    culprit: np.ndarray  # [scenario, sold item]; see `Observed`
    blame: np.ndarray  # [open order]; likewise
    too_late: np.ndarray  # [open order]: by so many periods, where customers wait for it


def scenario_count(today: Today, periods: int, cells: float, fewest: int, most: int) -> int:
    """As many whole blocks as have about so many items and periods in all. One is enough if nothing is random."""
    network = today.network
    if not network.demand_std.any() and not network.lead_time_std.any():
        return 1
    return BLOCK * int(np.clip(cells / (len(network) * periods), fewest, most) // BLOCK)


def look_ahead(record: DatedRecord, may_split: bool, seed: int) -> Outlook:
    today = record.today
    periods = max(1 + today.periods, today.near)
    count = scenario_count(today, periods, _CELLS, _FEWEST_SCENARIOS, _MOST_SCENARIOS)

    # Only the stock and the culprits are needed by scenario. The rest is added up as it comes, which saves memory.
    on_hand = np.empty((count, periods, len(today.network)), np.float32)
    culprits = []
    sums = dict.fromkeys(_SUMMED, np.zeros(()))
    done = 0
    for seen in FloorRun(record.requirements, periods, may_split).in_scenarios(count, seed, lambda seen, _: seen):
        on_hand[done : done + len(seen.on_hand)] = seen.on_hand
        done += len(seen.on_hand)
        culprits.append(seen.culprit)
        for name in _SUMMED:
            sums[name] = sums[name] + getattr(seen, name).sum(axis=0)

    mean_on_hand = on_hand.mean(axis=0, dtype=float)
    on_hand.sort(axis=0)  # in place, as it is the largest array of the day
    blame = sums["blame"]
    return Outlook(
        count,
        on_hand=mean_on_hand,
        low=on_hand[count // 10].copy(),
        high=on_hand[-1 - count // 10].copy(),
        chance_short=sums["is_short"] / count,
        backlog=sums["backlog"] / count,
        lost=sums["lost"] / count,
        missed=sums["missed"] / count,
        culprit=np.concatenate(culprits),
        blame=blame / count,
        too_late=np.divide(sums["blame_days"], blame, out=np.full(len(blame), np.inf), where=blame > 0),
    )


def at_risk(record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """The products that are likely to be short: from which `period`, and the `part` that they wait for, or NONE.

    That is the one which the record shows to come last, or else the one that scenarios most often lack.
    """
    today = record.today
    sold = today.demand.sold
    shown = slice(1, today.periods + 1)
    unserved = outlook.backlog + outlook.lost
    chance = outlook.chance_short[:, sold]
    in_the_long_run = np.median(chance[-len(chance) // 4 :], axis=0)  # the last quarter of the outlook
    threshold = np.clip(2 * in_the_long_run + 0.1, NOTABLE, _LIKELY)
    is_likely = (chance[shown] >= threshold) & (unserved[shown] > 0)
    is_short_in_record = record.seen.backlog[0, shown].sum(axis=0) > 0
    rows = []
    for column in np.flatnonzero(is_likely.any(axis=0)):
        item = sold[column]
        periods = 1 + np.flatnonzero(is_likely[:, column])
        culprits = record.seen.culprit if is_short_in_record[column] else outlook.culprit
        part = _most_often(culprits[:, column])
        late = unserved[periods, column]
        row = {
            "position": item,
            "period": periods[0],
            "part": NONE if part == item else part,
            "worth": today.network.stockout_cost[item] * late.sum(),
            "quantity": max(outlook.missed[periods, column].sum(), late.max()),
            "chance": chance[periods, column].max(),
        }
        rows.append(row)
    table = pd.DataFrame(rows, columns=["position", "period", "part", "worth", "quantity", "chance"], dtype=float)
    return table.astype(dict.fromkeys(("position", "period", "part"), int))


def _most_often(culprits: np.ndarray) -> int:
    named = culprits[culprits != NONE]
    return int(np.bincount(named).argmax()) if len(named) else NONE
