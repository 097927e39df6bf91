"""What a planner should look at today, ranked by the money at stake."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..network.textbook import usual_requirement
from .outlook import Outlook
from .today import Today

SHORT, HASTEN, PUT_OFF, CANCEL, EXCESS = "short", "hasten", "put off", "cancel", "excess"
COLUMNS = ("action", "position", "worth", "quantity", "period", "chance", "part", "order", "due_period")
# The chance of being short from which a product is named: always, and if that is twice its usual one.
_LIKELY, _UNUSUAL = 0.5, 0.2
_RERUN = 10  # the orders most worth hastening
_LEAST_DELAY = 2  # periods, and a quarter of the lead time
Row = dict[str, Any]


def actions(today: Today, orders: np.ndarray, outlook: Outlook) -> pd.DataFrame:
    """With positions for items, and periods for dates."""
    opening, spare = today.state.open_orders, _excess(today)
    on_its_way = opening[opening["started"]].reset_index(drop=True)
    rows = [*_short(today, outlook), *_hasten(today, orders, outlook, on_its_way)]
    hastened = {row["order"] for row in rows if row["action"] == HASTEN}
    rows += _not_needed(today, outlook, on_its_way, spare, hastened)  # lowers what is spare
    rows += _surplus(today, np.minimum(spare, today.situation.stock))
    return pd.DataFrame(rows, columns=COLUMNS).sort_values("worth", ascending=False, kind="stable")


def _short(today: Today, outlook: Outlook) -> Iterator[Row]:
    network, supply, shown = today.network, today.state.open_orders, slice(1, today.periods + 1)
    unserved = outlook.backlog + outlook.lost
    for item in network.demand_items:
        chance, late = outlook.chance_short[shown, item], unserved[shown, item]
        usual = np.median(outlook.chance_short[-today.horizon // 4 :, item])
        if not (at_risk := (chance >= min(_LIKELY, max(_UNUSUAL, 2 * usual + 0.1))) & (late > 0)).any():
            continue
        period = 1 + int(at_risk.argmax())
        start = max(0, period - network.lead_time[item])
        parts = outlook.culprit[start, item]
        part = int(np.bincount(parts[parts >= 0]).argmax()) if (parts >= 0).mean() >= _UNUSUAL else -1
        yield {
            "action": SHORT,
            "position": item,
            "worth": network.stockout_cost[item] * late[at_risk].sum(),
            "quantity": max(outlook.missed[shown, item][at_risk].sum(), late[at_risk].max()),
            "period": period,
            "chance": chance[at_risk].max(),
            "part": part,
            **_awaited(supply, item if part < 0 else part, period if part < 0 else start),
        }


def _awaited(supply: pd.DataFrame, item: int, needed: int) -> Row:
    """The item's first open order that may not be there by that period."""
    own = supply[supply["position"].to_numpy() == item]
    own = own[(own["period"] > needed) | (own["period"] <= 0) | ~own["started"]].nsmallest(1, "period")
    return {"order": own["order"].iloc[0], "due_period": own["period"].iloc[0]} if len(own) else {}


def _hasten(today: Today, orders: np.ndarray, outlook: Outlook, supply: pd.DataFrame) -> list[Row]:
    """The backward pass says what a unit is worth in each period. That holds for as many units as are waited for, and
    the rest of an order is only held."""
    situation, few = today.situation, outlook.few
    if not len(supply) or today.network.starts_whole_lots.any():
        return []
    by_stock = today.run(orders, few, kind="gradient", by_stock=True).by_stock
    chance = outlook.chance_short[:, situation.item] * (np.arange(today.horizon)[:, None] < situation.last)
    chosen = np.flatnonzero(chance[1:].max(axis=0) > 0)
    item, quantity = situation.item[chosen], situation.quantity[chosen, None]
    useful = np.minimum(quantity, outlook.shortage[:, item])
    gain = np.diff(by_stock[:, item], axis=0, append=0) * useful - today.network.holding_cost[item, None] * (
        quantity - useful
    )
    sooner = np.arange(today.horizon)[:, None, None] < situation.arrivals(few, 0, few.replications)[chosen]
    worth = np.cumsum((gain * sooner).mean(axis=-1)[::-1], axis=0)[::-1][1:]  # [new period from 1, order]
    period, worth = len(worth) - worth[::-1].argmax(axis=0), worth.max(axis=0)
    before = today.run(orders, few).cost
    for k in np.argsort(-worth)[:_RERUN]:
        if worth[k] > 0:
            worth[k] = (before - today.run(orders, few, today=situation.arriving(chosen[k], period[k])).cost).mean()
    # One order of an item will do, and a trifle is not worth a call.
    trifle = today.network.holding_cost[item] * quantity[:, 0]
    best = pd.Series(worth)[worth > trifle].groupby(item[worth > trifle]).idxmax()
    return [_about(HASTEN, supply.iloc[chosen[k]], worth[k], period[k]) for k in best]


def _not_needed(
    today: Today, outlook: Outlook, supply: pd.DataFrame, spare: np.ndarray, hastened: set[str]
) -> Iterator[Row]:
    """Orders that can wait while nine scenarios in ten keep the safety stock, and those that are excess as a whole."""
    network = today.network
    room = outlook.low - np.maximum(0, today.job.levels - usual_requirement(network, False))
    for line in supply.sort_values("period", ascending=False).itertuples():
        item, quantity, period = line.position, line.quantity, max(1, line.period)
        holding, lead = network.holding_cost[item] * quantity, network.lead_time[item]
        ample = np.append(room[period:, item] >= quantity, False)
        delay = int(ample.argmin())
        if spare[item] >= quantity and period + delay >= today.horizon and line.order not in hastened:
            yield _about(CANCEL, line, holding * _lasts(today, spare[item] - quantity / 2, item), np.nan)
            spare[item] -= quantity
        elif delay >= max(_LEAST_DELAY, lead / 4) and line.order not in hastened:
            yield _about(PUT_OFF, line, holding * delay, period + delay)
        else:
            continue
        room[period : period + delay, item] -= quantity


def _about(action: str, line: Any, worth: float, period: float) -> Row:
    about = {"position": line.position, "quantity": line.quantity, "order": line.order, "due_period": line.period}
    return {"action": action, "worth": worth, "period": period, **about}


def _excess(today: Today) -> np.ndarray:
    """The position above the most that the plan would ever order up to, less what customers have ordered."""
    network, situation = today.network, today.situation
    policy = today.backend.runner.policies(today.job, one := today.simulator.sample(1), one._draw(0, 1), 0, 1)
    level = policy.levels if policy.path is None else policy.path(0, today.horizon).level[..., 0].max(axis=1)
    booked = np.bincount(network.demand_items, situation.booked.sum(axis=0), len(network))
    spare = situation.position - level - (0 if policy.lots is None else policy.lots.span) - booked
    return np.where(spare > np.maximum(network.exploded_mean, 1e-6), spare, 0)


def _lasts(today: Today, quantity: float, item: int) -> float:
    """In periods, up to a year."""
    return min(today.network.periods_per_year, quantity / max(today.network.exploded_mean[item], 1e-12))


def _surplus(today: Today, spare: np.ndarray) -> Iterator[Row]:
    network = today.network
    soon = np.maximum(1, network.lead_time / 4)  # periods: what is used up in so few is not worth a line
    for item in np.flatnonzero(spare > np.maximum(soon * network.exploded_mean, 1e-6)):
        rate, periods = network.exploded_mean[item], _lasts(today, spare[item], int(item))
        yield {
            "action": EXCESS,
            "position": item,
            "worth": network.holding_cost[item] * periods * (spare[item] - rate * periods / 2),
            "quantity": spare[item],
            "period": np.ceil(spare[item] / rate) if spare[item] < 50 * network.periods_per_year * rate else np.nan,
        }
