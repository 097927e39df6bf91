"""What the record shows to be more than is needed: open orders to postpone, reduce or cancel, and excess stock."""

import numpy as np
import pandas as pd

from ..network.columns import ROUNDING
from ..periods import DAYS
from .by_period import at, sort_keys
from .requirements import Requirements

POSTPONE = "postpone"
CANCEL = "cancel"
REDUCE = "reduce"
EXCESS = "excess"
_LEAST_DELAY_DAYS = 5  # and a quarter of the lead time
_SOON_DAYS = 14  # a surplus that is used up in so few is not worth a line
_LEAST_CUT = 0.25  # of an order
_MOST_YEARS = 50  # beyond which an excess is never used up
_ITEMS_AT_A_TIME = 1000
_NO_USE = 1e-12  # units a period, so that one can divide by it
_NOISE = 1e-6  # units


class Surplus:
    """An item that `is_wanted` has none, but for an open order that comes too late and is bought again."""

    def __init__(self, run: Requirements, is_wanted: np.ndarray) -> None:
        today = run.today
        network = today.network
        self._run = run
        self._today = today
        self._network = network
        self._is_wanted = is_wanted
        self._days = DAYS[today.state.calendar.unit]  # in a period
        self._soon = max(1, _SOON_DAYS / self._days)
        self._rate = np.maximum(network.exploded_mean, _NO_USE)
        lot = np.maximum(today.rule.gap, network.min_order) + network.order_multiple
        self._lot = lot * (run.needed[:, -1] > 0)  # what nothing calls for is not ordered again

    def _gross(self, items: np.ndarray) -> np.ndarray:
        """[item, period]: all that open and new orders must bring, for an order of that period."""
        run = self._run
        return run.required[items] + at(run.counted[items], self._today.until(items))

    def _above(self, items: np.ndarray) -> np.ndarray:
        """[item, period]: the position over what the rule requires, less what a coming peak of needs will take."""
        run = self._run
        near = self._today.near
        gross = self._gross(items)
        rise = gross[:, :near] - gross[:, :1] - self._rate[items, None] * np.arange(near)
        return np.cumsum(run.planned[items], axis=1) - run.required[items] - rise.max(axis=1, keepdims=True)

    def open_orders(self) -> pd.DataFrame:
        """The orders to cancel, reduce or postpone. Each is `worth` the cost of holding that this saves.

        Each item's orders are used in the order of their dates, so the last is the first to be spare.
        """
        today = self._today
        network = self._network
        last_period = today.days.horizon - 1
        orders = self._candidates()
        item = orders["position"].to_numpy()
        quantity = orders["quantity"].to_numpy()
        arrival = orders["arrival"].to_numpy()
        needed_in = self._first_needed(item, (orders["earlier"] + orders["in_its_place"]).to_numpy())
        spare = self._spare_with(orders)
        beyond_a_lot = spare - self._lot[item]

        # Cancel what is never needed, or not for long while there is a whole lot to spare without it.
        is_never_needed = (needed_in > last_period) & (arrival < today.year)
        is_needed_late = needed_in >= np.maximum(today.near, arrival + 1)
        is_cancelled = is_never_needed | (is_needed_late & (beyond_a_lot >= quantity))

        # Reduce what is partly spare, if the spare part is large and would last long.
        still_wanted = (quantity - spare).clip(0) + today.rule.gap[item]
        reduce_to = today.lot_sized(item, np.zeros_like(item), still_wanted)
        cut = quantity - reduce_to
        lasts_long = beyond_a_lot > self._rate[item] * np.maximum(network.cover[item], self._soon)
        is_reduced = ~is_cancelled & lasts_long & (cut >= _LEAST_CUT * quantity) & (spare < quantity)

        # Postpone what comes well before it is needed.
        new_period = today.days.last_open(item, np.minimum(needed_in, last_period))
        delay = new_period - arrival
        least_delay = np.maximum(max(1, _LEAST_DELAY_DAYS / self._days), network.lead_time[item] / 4)
        is_postponed = ~is_cancelled & ~is_reduced & (delay >= least_delay)

        amount = np.where(is_reduced, cut, quantity)
        periods_held = np.where(is_postponed, delay, self._lasts(beyond_a_lot - amount / 2, item).clip(1))
        periods_held = np.where(is_never_needed, network.periods_per_year, periods_held)
        table = pd.DataFrame(
            {
                "action": np.select([is_cancelled, is_reduced], [CANCEL, REDUCE], POSTPONE),
                "position": item,
                "worth": network.holding_cost[item] * amount * periods_held,
                "quantity": amount,
                "period": np.where(is_postponed, new_period, np.nan),
                "line": orders["line"].to_numpy(),
                "reduce_to": np.where(is_reduced, reduce_to, np.nan),
                "is_bought_again": orders["in_its_place"].to_numpy() > 0,
            }
        )
        return table[is_cancelled | is_reduced | is_postponed]

    def _spare_with(self, orders: pd.DataFrame) -> np.ndarray:
        """How far each order leaves its item above what the rule requires, if the later ones had been cancelled."""
        item = orders["position"].to_numpy()
        items, row = np.unique(item, return_inverse=True)
        until = self._today.until(items)
        first_counted = (orders["arrival"].to_numpy() - until[row, 0]).clip(0, until.shape[1] - 1)
        all_counted = self._run.counted[item, until[row, first_counted]]
        later = all_counted - orders["earlier"].to_numpy() - orders["quantity"].to_numpy()
        return self._above(items)[row, first_counted] - later.clip(0)

    def _candidates(self) -> pd.DataFrame:
        """With the total of the item's `earlier` open orders, and of today's order if that comes `in_its_place`."""
        run = self._run
        today = self._today
        orders = run.open_orders.reset_index(names="line").sort_values(["position", "arrival"], kind="stable")
        item = orders["position"].to_numpy()
        quantity = run.todays_orders.quantity[item]
        start = run.todays_orders.start[item]
        is_too_late = orders["counts_from"].to_numpy() > today.lot_rules.covers_until[today.days.row[item], start]
        orders = orders.assign(
            earlier=orders.groupby("position")["quantity"].cumsum() - orders["quantity"],
            in_its_place=quantity * is_too_late,
        )
        is_under_way = orders["started"].to_numpy() & ~self._network.is_bought[item]  # its parts are in it already
        return orders[(~self._is_wanted[item] | (orders["in_its_place"] > 0)) & ~is_under_way]

    def _first_needed(self, item: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        """The period for which each order is needed after the `earlier` supplies; the horizon if there is none.

        It is needed to keep the safety stock, or because the rule would order anew without it.
        """
        today = self._today
        horizon = today.days.horizon
        items, row = np.unique(item, return_inverse=True)

        def first_above(totals: np.ndarray) -> np.ndarray:
            """The first period in which these totals, which are [place in `items`, period], exceed the supplies."""
            keys = sort_keys(np.arange(len(items))[:, None], np.maximum.accumulate(totals, axis=1))
            cell = np.searchsorted(keys.ravel(), sort_keys(row, earlier + _NOISE), side="right")
            return cell - row * horizon

        safety_stock = today.rule.safety_stock.clip(0) * np.isinf(today.rule.last_use)
        runs_low_in = first_above(self._run.needed[items] + (safety_stock - today.state.on_hand)[items, None])
        reordered_in = first_above(self._gross(items))
        until = np.pad(today.until(items), ((0, 0), (0, 1)), constant_values=horizon)
        return np.minimum(runs_low_in, until[row, reordered_in])

    def excess(self, changes: pd.DataFrame) -> pd.DataFrame:
        """Stock, and the open orders that the rule counts, above the most that it would order up to.

        `changes` are those of `open_orders`. Of an item on its way out, the excess is all that will be left over.
        It is `worth` the cost of holding it while it is used up, for at most a year. So 100 units that go at 2 a
        day, and cost 0.1 a day each, are worth 0.1 x 50 days x a mean of 50 units = 250.
        """
        run = self._run
        today = self._today
        network = self._network
        size = len(network)
        is_ending = (today.rule.last_use < today.days.horizon - 1) | today.terms.is_used_up
        items = np.flatnonzero(~self._is_wanted & ~is_ending)
        cancelled = changes[changes["action"] == CANCEL]
        until = today.lot_rules.covers_until[today.days.row[cancelled["position"]], 0]
        is_counted = run.open_orders["counts_from"].to_numpy()[cancelled["line"]] <= until

        spare = np.zeros(size)
        for some in np.array_split(items, 1 + len(items) // _ITEMS_AT_A_TIME):
            spare[some] = self._above(some)[:, 0] - self._lot[some]
        spare -= np.bincount(cancelled["position"], cancelled["quantity"] * is_counted, size)
        left_over = today.state.on_hand + run.on_order + run.planned.sum(axis=1) - run.needed[:, -1]
        left_over -= np.bincount(cancelled["position"], cancelled["quantity"], size)
        spare = np.where(is_ending, left_over, spare)
        rate = np.where(is_ending, _NO_USE, self._rate)

        is_worth_a_line = spare > np.maximum(np.maximum(self._soon, network.lead_time / 4) * rate, _NOISE)
        item = np.flatnonzero(is_worth_a_line)
        spare = spare[item]
        rate = rate[item]
        periods = np.minimum(network.periods_per_year, spare / rate)
        used_up = np.ceil(spare / rate - ROUNDING)
        last_use = today.rule.last_use[item]
        return pd.DataFrame(
            {
                "action": EXCESS,
                "position": item,
                "worth": network.holding_cost[item] * periods * (spare - rate * periods / 2),
                "quantity": spare,
                "period": np.where(used_up < _MOST_YEARS * network.periods_per_year, used_up, np.nan),
                "last_use": np.where(np.isfinite(last_use) & is_ending[item], last_use.clip(0), np.nan),
            }
        )

    def _lasts(self, quantity: np.ndarray, item: np.ndarray) -> np.ndarray:
        """In periods, up to a year."""
        return np.minimum(self._network.periods_per_year, quantity / self._rate[item])
