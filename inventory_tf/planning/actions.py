"""What a planner should look at today, ranked by what it is worth. No action contradicts an order or another action."""

import numpy as np
import pandas as pd

from ..engines.floor.layout import NONE
from ..network.columns import ROUNDING
from ..periods import DAYS
from .outlook import NOTABLE, Outlook, at_risk
from .record import DatedRecord
from .surplus import CANCEL, EXCESS, POSTPONE, REDUCE, Surplus

__all__ = ["CANCEL", "CHASE", "EXCESS", "EXPEDITE", "POSTPONE", "REDUCE", "SHORT", "actions"]

SHORT = "short"
EXPEDITE = "expedite"
CHASE = "chase"
_COLUMNS = ["action", "position", "worth", "quantity", "period", "chance", "part", "line", "reduce_to", "last_use"]
# A change to an open order must be worth so many days of holding the stock of the typical item. The smallest of the
# others are left out too, as long as they together save less than this share of what all do.
_TRIFLING_DAYS = 1
_TRIFLING_SHARE = 0.1
_FEW = 5  # so many are never too many


def actions(record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """With positions for items, periods for dates, good units, and each open order's `line`."""
    run = record.requirements
    short = _short(record, outlook)
    expedite = _to_expedite(record, outlook)
    late = record.late_orders
    is_wanted = run.todays_orders.quantity > 0
    for named in (short["position"], short["part"], expedite["position"], late["part"]):
        is_wanted[named[named != NONE]] = True

    surplus = Surplus(run, is_wanted)
    spare = surplus.open_orders()
    spare = spare[~spare["line"].isin([*expedite["line"], *late["line"]])]
    excess = surplus.excess(spare)
    trifle = _trifle(record)
    expedite = _without_trifles(expedite, trifle)
    spare = _without_trifles(spare.assign(must=spare["is_bought_again"]), trifle)
    chase = _chase(record, outlook)
    chase = chase[~chase["line"].isin(spare["line"])]  # its supplier hears of it anyway

    table = pd.concat([short, expedite, spare, chase, excess[excess["worth"] >= trifle]])
    table = table.reindex(columns=_COLUMNS).fillna({"part": NONE, "line": NONE})
    table = table.astype({"action": "str"} | dict.fromkeys(_COLUMNS[1:], float))
    table = table.astype(dict.fromkeys(("position", "part", "line"), int))
    return table.sort_values("worth", ascending=False, kind="stable").reset_index(drop=True)


def _trifle(record: DatedRecord) -> float:
    """In money: what it costs to hold the median item's stock for a day."""
    today = record.today
    periods = _TRIFLING_DAYS / DAYS[today.state.calendar.unit]
    return float(np.median(today.network.holding_cost * today.state.on_hand) * periods)


def _without_trifles(changes: pd.DataFrame, trifle: float) -> pd.DataFrame:
    """Those that `must` be listed stay, and so does every order that is not needed at all."""
    changes = changes.sort_values("worth", kind="stable")
    is_minor = changes["worth"].cumsum() < _TRIFLING_SHARE * changes["worth"].sum()
    is_minor &= (changes["action"] != CANCEL) & (np.arange(len(changes)) < len(changes) - _FEW)
    return changes[changes["must"] | ((changes["worth"] >= trifle) & ~is_minor)]


def _short(record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """The products that are likely to be short, each with the first open order of its missing part that may be late."""
    short = at_risk(record, outlook).assign(action=SHORT)
    has_part = short["part"] != NONE
    needed = short["period"] - record.today.network.lead_time[short["position"]] * has_part
    awaited = pd.DataFrame({"position": short["part"].where(has_part, short["position"]), "needed": needed.clip(0)})
    orders = record.requirements.open_orders.reset_index(names="line").sort_values("period", kind="stable")
    orders = orders.drop_duplicates(["position", "period", "started"])
    pairs = awaited.reset_index().merge(orders, on="position")
    may_be_late = (pairs["arrival"] > pairs["needed"]) | (pairs["period"] <= 0) | ~pairs["started"]
    pairs = pairs[may_be_late].sort_values("period", kind="stable")
    return short.assign(line=pairs.groupby("index")["line"].first())


def _with_worth(record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """The open orders, each with the cost of the shortages that wait for it, or that are lost before it comes."""
    today = record.today
    orders = record.requirements.open_orders.reset_index(names="line")
    item = orders["position"].to_numpy()
    lost_by = np.cumsum(outlook.lost, axis=0)
    loses_sales = today.network.lost_sales[item]
    before = (orders["arrival"].to_numpy()[loses_sales] - 1).clip(0, len(lost_by) - 1)
    lost = np.zeros(len(orders))
    lost[loses_sales] = lost_by[before, np.searchsorted(today.demand.sold, item[loses_sales])]
    lost_sales = np.minimum(lost, orders["quantity"]) * today.network.stockout_cost[item]
    return orders.assign(worth=outlook.blame + lost_sales)


def _to_expedite(record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """Orders that customers are likely to wait for, each for the period in which it would be just in time.

    Of an item's orders only the one that is worth most is named. One that a late customer order waits for `must` be.
    """
    today = record.today
    orders = _with_worth(record, outlook)
    orders = orders[(orders["worth"] > 0) & (orders["period"] > 0)]
    item = orders["position"].to_numpy()
    periods = np.arange(len(outlook.chance_short))[:, None]
    is_short = (outlook.chance_short[:, item] >= NOTABLE) | record.seen.is_short[0, : len(periods), item].T
    is_short &= periods < orders["arrival"].to_numpy()
    # The last stretch of shortage before it comes is the one that it would end.
    begins = is_short & ~np.roll(is_short, 1, axis=0)
    first_short = np.where(begins, periods, 0).max(axis=0, initial=0)
    in_time = orders["arrival"].to_numpy() - np.ceil(outlook.too_late[orders["line"]] - ROUNDING)
    wanted = today.days.last_open(item, np.maximum(first_short, in_time).astype(int))
    by_lead_time = today.days.arrival_from(item, np.zeros_like(item))
    wanted = np.where(orders["started"], wanted, np.maximum(wanted, by_lead_time))

    can_come_sooner = is_short.any(axis=0) & (wanted < orders["arrival"])
    table = orders.assign(action=EXPEDITE, period=wanted, must=orders["line"].isin(record.late_orders["line"]))
    table = table[can_come_sooner].sort_values("worth", kind="stable")
    return table[table["must"] | ~table.duplicated("position", keep="last")]


def _chase(record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """Every line whose date has passed."""
    orders = _with_worth(record, outlook)
    is_overdue = (orders["period"] < 0) | ((orders["period"] == 0) & orders["day"].notna())
    return orders[is_overdue].assign(action=CHASE, period=np.nan)
