"""What the record shows to be more than is needed: open orders to postpone, reduce or cancel, and excess stock."""

import numpy as np
import pandas as pd

from ..network.columns import ROUNDING
from ..periods import DAYS
from .reorder_points import at
from .requirements import Requirements

POSTPONE = "postpone"
CANCEL = "cancel"
REDUCE = "reduce"
EXCESS = "excess"
_LEAST_DELAY_DAYS = 5  # and a quarter of the lead time
_SOON_DAYS = 14  # a surplus that is used up in so few is not worth a line
_LEAST_CUT = 0.25  # of an order
_MOST_YEARS = 50  # beyond which an excess is never used up


class Surplus:
    """An item that `is_wanted` has none, but for an open order that comes too late and is bought again."""

    def __init__(self, run: Requirements, is_wanted: np.ndarray) -> None:
        self._run = run
        self._today = today = run.today
        self._network = network = today.network
        self._is_wanted = is_wanted
        self._days = DAYS[today.state.calendar.unit]
        self._soon = max(1, _SOON_DAYS / self._days)
        self._rate = np.maximum(network.exploded_mean, 1e-12)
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
        """Each item's orders are used in the order of their dates, so the last is the first to be spare."""
        run = self._run
        today = self._today
        network = self._network
        last_period = today.days.horizon - 1
        orders = self._candidates()
        item = orders["position"].to_numpy()
        quantity = orders["quantity"].to_numpy()
        arrival = orders["arrival"].to_numpy()
        items, row = np.unique(item, return_inverse=True)
        until = today.until(items)

        needed_in = self._first_needed(items, row, orders["earlier"].to_numpy() + orders["in_its_place"].to_numpy())
        counted_from = (arrival - until[row, 0]).clip(0, last_period)
        later = run.counted[item, until[row, counted_from]] - orders["earlier"].to_numpy() - quantity
        spare = self._above(items)[row, counted_from] - later.clip(0)  # as if the later ones had been cancelled
        beyond_a_lot = spare - self._lot[item]

        is_never_needed = (needed_in > last_period) & (arrival < today.year)
        is_cancelled = is_never_needed | (
            (needed_in >= np.maximum(today.near, arrival + 1)) & (beyond_a_lot >= quantity)
        )
        reduce_to = today.lot_sized(item, 0 * item, (quantity - spare).clip(0) + today.rule.gap[item])
        cut = quantity - reduce_to
        lasts_long = beyond_a_lot > self._rate[item] * np.maximum(network.cover[item], self._soon)
        is_reduced = ~is_cancelled & lasts_long & (cut >= _LEAST_CUT * quantity) & (spare < quantity)
        new_period = today.days.last_open(item, np.minimum(needed_in, last_period))
        delay = new_period - arrival
        least_delay = np.maximum(np.maximum(1, _LEAST_DELAY_DAYS / self._days), network.lead_time[item] / 4)
        is_put_off = ~is_cancelled & ~is_reduced & (delay >= least_delay)

        amount = np.where(is_reduced, cut, quantity)
        periods_held = np.where(is_put_off, delay, self._lasts(beyond_a_lot - amount / 2, item).clip(1))
        periods_held = np.where(is_never_needed, network.periods_per_year, periods_held)
        table = pd.DataFrame(
            {
                "action": np.select([is_cancelled, is_reduced], [CANCEL, REDUCE], POSTPONE),
                "position": item,
                "worth": network.holding_cost[item] * amount * periods_held,
                "quantity": amount,
                "period": np.where(is_put_off, new_period, np.nan),
                "line": orders["line"].to_numpy(),
                "reduce_to": np.where(is_reduced, reduce_to, np.nan),
                "is_bought_again": orders["in_its_place"].to_numpy() > 0,
            }
        )
        return table[is_cancelled | is_reduced | is_put_off]

    def _candidates(self) -> pd.DataFrame:
        """With the total of the item's `earlier` open orders, and of today's order if that comes `in_its_place`."""
        run = self._run
        today = self._today
        orders = run.open_orders.reset_index(names="line").sort_values(["position", "arrival"], kind="stable")
        item = orders["position"].to_numpy()
        quantity, start = (values[item] for values in run.todays_orders)
        is_too_late = orders["counts_from"].to_numpy() > today.lot_rules.covers_until[today.days.row[item], start]
        orders = orders.assign(
            earlier=orders.groupby("position")["quantity"].cumsum() - orders["quantity"],
            in_its_place=quantity * is_too_late,
        )
        is_under_way = orders["started"].to_numpy() & ~self._network.is_bought[item]  # its parts are in it already
        return orders[(~self._is_wanted[item] | (orders["in_its_place"] > 0)) & ~is_under_way]

    def _first_needed(self, items: np.ndarray, row: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        """The period for which an order is needed after the `earlier` supplies; the horizon if there is none.

        It is needed to keep the safety stock, or because the rule would order anew without it. `row` is the place of
        its item in `items`.
        """
        today = self._today
        horizon = today.days.horizon

        def first_above(totals: np.ndarray) -> np.ndarray:
            # Complex numbers sort by their real part first, so one search serves all rows.
            keys = np.arange(len(items))[:, None] + 1j * np.maximum.accumulate(totals, axis=1)
            return np.searchsorted(keys.ravel(), row + 1j * (earlier + 1e-6), side="right") - row * horizon

        safety_stock = today.rule.safety_stock.clip(0) * np.isinf(today.rule.last_use)
        low_in = first_above(self._run.needed[items] + (safety_stock - today.state.on_hand)[items, None])
        reordered_in = first_above(self._gross(items))
        until = np.pad(today.until(items), ((0, 0), (0, 1)), constant_values=horizon)
        return np.minimum(low_in, until[row, reordered_in])

    def excess(self, changes: pd.DataFrame) -> pd.DataFrame:
        """Stock, and the open orders that the rule counts, above the most that it would order up to.

        `changes` are those of `open_orders`. Of an item on its way out, the excess is all that will be left over.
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
        for some in np.array_split(items, 1 + len(items) // 1000):
            spare[some] = self._above(some)[:, 0] - self._lot[some]
        spare -= np.bincount(cancelled["position"], cancelled["quantity"] * is_counted, size)
        left_over = today.state.on_hand + run.on_order + run.planned.sum(axis=1) - run.needed[:, -1]
        left_over -= np.bincount(cancelled["position"], cancelled["quantity"], size)
        spare = np.where(is_ending, left_over, spare)
        rate = np.where(is_ending, 1e-12, self._rate)

        is_worth_a_line = spare > np.maximum(np.maximum(self._soon, network.lead_time / 4) * rate, 1e-6)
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
