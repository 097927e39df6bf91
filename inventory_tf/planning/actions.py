"""What a planner should look at today, ranked by what it is worth. No action contradicts an order or another action."""

import numpy as np
import pandas as pd

from ..network.columns import ROUNDING
from ..options.reading import DAYS
from .outlook import Outlook, at_risk
from .record import DatedRecord
from .requirements import Requirements, lot_sized
from .today import Today

SHORT, HASTEN, PUT_OFF, CANCEL, REDUCE, EXCESS = "short", "hasten", "put off", "cancel", "reduce", "excess"
_COLUMNS = ["action", "position", "worth", "quantity", "period", "chance", "part", "line", "reduce_to"]
_RERUN = 10  # the orders most worth expediting
_LEAST_DELAY = 2  # periods, and a quarter of the lead time
_SOON = 14  # days: a surplus that is used up in so few is not worth a line
_LEAST_CUT = 0.25  # of an order
_TRIFLES = 0.01


def actions(today: Today, record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """With positions for items, periods for dates, and each open order's `line`."""
    network = today.network
    orders = record.requirements.todays_orders[0]
    short = _short(today, record, outlook)
    hasten = _hasten(today, orders, outlook)
    is_wanted = orders > 0
    waited_for = record.needs["item"].to_numpy()[record.first_cause(record.late_needs)]
    is_wanted[[*short["position"], *short["part"][short["part"] >= 0], *hasten["position"], *waited_for]] = True

    surplus = _Surplus(today, record.requirements, ~is_wanted)
    changes = surplus.open_orders()
    spare = pd.concat([changes, surplus.excess(changes)])
    trifle = np.median(network.holding_cost * today.state.on_hand)  # a period's holding cost of the typical item
    table = pd.concat([short, hasten[hasten["worth"] > trifle], spare[spare["worth"] >= trifle]])
    table = table.reindex(columns=_COLUMNS).fillna({"part": -1, "line": -1})
    table = table.astype({"action": "str"} | dict.fromkeys(_COLUMNS[1:], float))
    table = table.astype(dict.fromkeys(("position", "part", "line"), int))
    return table.sort_values("worth", ascending=False, kind="stable").reset_index(drop=True)


def without_trifles(actions: pd.DataFrame) -> pd.DataFrame:
    """For people: without the smallest changes to open orders, which together save under a hundredth of what all do."""
    worth = actions["worth"][actions["action"].isin([HASTEN, PUT_OFF, REDUCE])].sort_values()
    return actions.drop(worth.index[worth.cumsum() < _TRIFLES * worth.sum()])


def _short(today: Today, record: DatedRecord, outlook: Outlook) -> pd.DataFrame:
    """With the first open order of the missing part that may not be there in time."""
    short = at_risk(today, record, outlook).assign(action=SHORT)
    has_part = short["part"] >= 0
    needed = short["period"] - today.network.lead_time[short["position"]] * has_part
    awaited = pd.DataFrame({"position": short["part"].where(has_part, short["position"]), "needed": needed.clip(0)})
    orders = record.requirements.open_orders.reset_index(names="line").sort_values("period", kind="stable")
    orders = orders.drop_duplicates(["position", "period", "started"])
    pairs = awaited.reset_index().merge(orders, on="position")
    pairs = pairs[(pairs["period"] > pairs["needed"]) | (pairs["period"] <= 0) | ~pairs["started"]]
    return short.assign(line=pairs.sort_values("period", kind="stable").groupby("index")["line"].first())


def _hasten(today: Today, orders: np.ndarray, outlook: Outlook) -> pd.DataFrame:
    """The backward pass says what a unit is worth in each period. That holds for as many units as are waited for, and
    the rest of an order is only held."""
    situation, few, network = today.situation, outlook.few, today.network
    periods = np.arange(today.horizon)
    may_be_late = (outlook.chance_short[:, situation.item] > 0) & (periods[:, None] < situation.last)
    is_cut = orders < today.by_rule.todays_orders[0]
    chosen = np.flatnonzero(may_be_late[1:].any(axis=0) & (situation.line >= 0) & ~is_cut[situation.item])
    if not len(chosen):
        return pd.DataFrame({"position": chosen[:0], "worth": 0.0})
    item, quantity = situation.item[chosen], situation.quantity[chosen]
    by_stock = today.run(orders, few, kind="gradient", by_stock=True).by_stock
    useful = np.minimum(quantity[:, None], outlook.shortage[:, item])
    gain = np.diff(by_stock[:, item], axis=0, append=0) * useful
    gain -= network.holding_cost[item, None] * (quantity[:, None] - useful)
    is_sooner = periods[:, None, None] < situation.arrivals(few, 0, few.replications)[chosen]
    worth = np.cumsum((gain * is_sooner).mean(axis=-1)[::-1], axis=0)[::-1]  # [new period, order]
    is_open = today.days.next_open(item[None], periods[:, None]) == periods[:, None]
    worth = np.where(is_open & (periods[:, None] > 0), worth, -np.inf)
    period = len(worth) - 1 - worth[::-1].argmax(axis=0)
    worth = worth.max(axis=0)

    before = today.run(orders, few).cost
    for k in np.argsort(-worth)[:_RERUN]:
        if worth[k] > 0:
            worth[k] = (before - today.run(orders, few, today=situation.arriving(chosen[k], period[k])).cost).mean()
    columns = {"position": item, "worth": worth, "quantity": quantity, "period": period, "line": situation.line[chosen]}
    table = pd.DataFrame(columns)[worth > network.holding_cost[item] * quantity]
    return table.sort_values("worth", kind="stable").drop_duplicates("position", keep="last").assign(action=HASTEN)


class _Surplus:
    """What the record shows to be more than is needed, of the items that `may_have` any."""

    def __init__(self, today: Today, run: Requirements, may_have: np.ndarray) -> None:
        self._today = today
        self._run = run
        self._may_have = may_have
        self._network = network = today.network
        self._soon = max(1, _SOON / DAYS[today.state.calendar.unit])
        self._rate = np.maximum(network.exploded_mean, 1e-12)
        self._above = run.planned.cumsum(axis=1) - run.required  # the position, over what the rule requires
        self._lot = np.maximum(today.rule.gap, network.min_order) + network.order_multiple
        self._lot *= run.needed[:, -1] > 0  # what nothing calls for is not ordered again
        # Needs that will soon be above their mean, as for a season or a customer's order.
        self._gross = run.required + np.take_along_axis(run.received, run.until, axis=1)
        rise = self._gross[:, : today.near] - self._gross[:, :1] - self._rate[:, None] * np.arange(today.near)
        self._peak = rise.max(axis=1)

    def open_orders(self) -> pd.DataFrame:
        """Each item's orders are used in the order of their dates, so the last is the first to be spare."""
        run, network, days = self._run, self._network, self._today.days
        orders = run.open_orders.reset_index(names="line").sort_values(["position", "arrival"], kind="stable")
        orders = orders[self._may_have[orders["position"]]]
        item, quantity, arrival = (orders[name].to_numpy() for name in ("position", "quantity", "arrival"))
        earlier = orders.groupby("position")["quantity"].cumsum().to_numpy() - quantity
        needed_in = self._first_needed(item, earlier)

        counted_from = (arrival - run.until[item, 0]).clip(0, days.horizon - 1)
        above = self._above[item, counted_from] - self._peak[item]
        later = run.received[item, run.until[item, counted_from]] - earlier - quantity
        above -= later.clip(0)  # as if those had been cancelled
        is_cancelled = (needed_in >= np.maximum(self._today.near, arrival + 1)) & (above - self._lot[item] >= quantity)
        reduce_to = lot_sized(network, run.rule, item, (quantity - above).clip(0))
        cut = quantity - reduce_to
        is_reduced = ~is_cancelled & (
            above - self._lot[item] > self._rate[item] * np.maximum(run.cover[item], self._soon)
        )
        is_reduced &= (cut >= _LEAST_CUT * quantity) & (above < quantity)
        new_period = days.last_open(item, np.minimum(needed_in, days.horizon))
        delay = new_period - arrival
        is_put_off = ~is_cancelled & ~is_reduced & (delay >= np.maximum(_LEAST_DELAY, network.lead_time[item] / 4))

        amount = np.where(is_reduced, cut, quantity)
        periods_held = np.where(is_put_off, delay, self._lasts(above - self._lot[item] - amount / 2, item).clip(1))
        table = pd.DataFrame(
            {
                "action": np.select([is_cancelled, is_reduced], [CANCEL, REDUCE], PUT_OFF),
                "position": item,
                "worth": network.holding_cost[item] * amount * periods_held,
                "quantity": amount,
                "period": np.where(is_put_off, new_period, np.nan),
                "line": orders["line"].to_numpy(),
                "reduce_to": np.where(is_reduced, reduce_to, np.nan),
            }
        )
        return table[is_cancelled | is_reduced | is_put_off]

    def _first_needed(self, item: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        """The period for which an order is needed after the `earlier` ones: to keep the safety stock, or because the
        rule would order anew without it."""
        run, horizon = self._run, self._today.days.horizon
        rows = np.unique(item)

        def first_above(totals: np.ndarray) -> np.ndarray:
            keys = rows[:, None] + 1j * np.maximum.accumulate(totals[rows], axis=1)
            found = np.searchsorted(keys.ravel(), item + 1j * (earlier + 1e-6), side="right")
            return found - np.searchsorted(rows, item) * horizon

        safety = run.rule.safety_stock.clip(0)
        low_in = first_above(run.needed + (safety - self._today.state.on_hand)[:, None])
        reordered_in = first_above(self._gross)
        return np.minimum(low_in, np.append(run.until, run.until[:, -1:] + 1, axis=1)[item, reordered_in])

    def excess(self, changes: pd.DataFrame) -> pd.DataFrame:
        """Stock, and the open orders that the rule counts, above the most that it would order up to."""
        run, network = self._run, self._network
        cancelled = changes[changes["action"] == CANCEL]
        is_counted = run.open_orders["arrival"].to_numpy()[cancelled["line"]] <= run.until[cancelled["position"], 0]
        spare = self._above[:, 0] - self._peak - self._lot
        spare -= np.bincount(cancelled["position"], cancelled["quantity"] * is_counted, len(network))
        soon = np.maximum(self._soon, network.lead_time / 4)
        item = np.flatnonzero(self._may_have & (spare > np.maximum(soon * self._rate, 1e-6)))
        spare = spare[item]
        periods = self._lasts(spare, item)
        used_up = np.ceil(spare / self._rate[item] - ROUNDING)
        return pd.DataFrame(
            {
                "action": EXCESS,
                "position": item,
                "worth": network.holding_cost[item] * periods * (spare - self._rate[item] * periods / 2),
                "quantity": spare,
                "period": np.where(used_up < 50 * network.periods_per_year, used_up, np.nan),
            }
        )

    def _lasts(self, quantity: np.ndarray, item: np.ndarray) -> np.ndarray:
        """In periods, up to a year."""
        return np.minimum(self._network.periods_per_year, quantity / self._rate[item])
