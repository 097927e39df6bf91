"""Departs from the record's quantities where a simulation shows that a line gains by it. See docs/orders.md.

The scenarios are always the same, so the same tables give the same orders.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from ..network.columns import ROUNDING
from ..optimizer.search.space import Space
from ..optimizer.search.updates import SearchState, adam, cosine
from ..options.reading import DAYS
from ..simulation.results import item_costs
from ..simulation.scenarios import CALIBRATION, TRAINING, VALIDATION, Scenarios
from .outlook import Outlook, at_risk, look_ahead
from .record import DatedRecord
from .requirements import TRACE, lot_sized
from .today import Today

SEED = 0
_STEPS, _FEWEST_STEPS = 24, 12  # a large network gets as many as the cells allow
_ROUNDING_STEPS = 6
_RATE = 0.45  # in spreads of lead-time demand
_MEMORY = 0.6, 0.9  # Adam's
_BATCHES = 6  # from which a line's gain and its error are taken
# Items times periods times replications: of a step, of all steps, of a trial, and of all trials of lots.
_STEP_CELLS, _DESCENT_CELLS, _TRIAL_CELLS, _LOT_CELLS = 2e6, 5e7, 1e7, 4e7
_SLIGHT = 0.03  # of a spread, and of the order: a smaller change is none
_WORTH_A_LOT = 1.5  # spreads: an item that lacks so much orders, however large its lot
_MOST_LOTS = 6  # that are added or dropped, in each connected part of the network; each takes a rerun
# A gain is clear above so many standard errors. It is material above a share of a period's cost for the average
# item that the line is linked to; and above the cost of holding the change for a part of a period, or a whole lot
# for some days.
_CLEAR = 2
_OF_AN_ITEM = 0.02
_PERIODS_HELD = 0.05
_DAYS_A_LOT = 14


class Refined(NamedTuple):
    quantity: np.ndarray
    gain: np.ndarray  # by item, over the horizon
    outlook: Outlook | None  # of these quantities, if it had to be worked out


class Refiner:
    def __init__(self, today: Today) -> None:
        self._today = today
        self._network = network = today.network
        self._rule, start = today.by_rule.todays_orders
        self._is_free = today.days.can_order[today.days.row, 0] & (start == 0) & (network.exploded_mean > 1e4 * TRACE)
        self._lot = np.max([network.min_order, network.order_multiple, today.rule.gap], axis=0)
        space = Space.of(network.with_whole_units(False), 1, None)
        self._space = space if network.lots is None else space.under(network, network.lots.cycles(today.rule.gap))
        group = csgraph.connected_components(network.bom, directed=False)[1]
        self._group = np.where(np.isin(group, group[network.resource_of >= 0]), 0, group + 1)
        self._trial_count = today.count(_TRIAL_CELLS / _BATCHES, 256)
        self._pool: dict[tuple[int, int], Scenarios] = {}

    def refine(self) -> Refined:
        rule = self._rule
        trial = self._descend(*self._bounds())
        slight = np.where(self._today.rule.whole, ROUNDING, _SLIGHT * self._space.spread)
        trial = np.where(abs(trial - rule) > np.maximum(slight, _SLIGHT * rule), trial, rule)
        while (trial != rule).any():
            trial, gain = self._proven(trial)
            is_cut = trial < rule
            if not (is_cut & ~(self._network.lost_sales & (np.diff(self._network.bom.indptr) == 0))).any():
                return Refined(trial, gain, None)
            outlook = look_ahead(self._today, trial, SEED)
            record = self._today.record(trial)
            short = at_risk(self._today, record, outlook)
            named = self._causes(record)
            named[short["part"][short["part"] >= 0]] = True
            waits = self._today.rule_record.todays_orders["held_by"].reindex(short["position"]).to_numpy() >= 0
            named[short["position"]] |= ~self._network.lost_sales[short["position"]] & ~waits
            if not (is_cut & named).any():
                return Refined(trial, gain, outlook)
            trial = np.where(is_cut & named, rule, trial)
        return Refined(rule, 0 * rule, None)

    def _causes(self, record: DatedRecord) -> np.ndarray:
        """The items that a late customer order waits for, and those whose new order today's work waits for."""
        held_by = record.todays_orders["held_by"].to_numpy()
        held_by = held_by[held_by >= 0]
        needs = [*held_by[record.open_order_behind(held_by) == ""], *record.first_cause(record.late_needs)]
        return np.isin(np.arange(len(self._rule)), record.needs["item"].to_numpy()[needs])

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """A work order must not gain by winning or yielding a share of a short part: no shop floor shares so."""
        network, rule = self._network, self._rule
        parents = np.diff(network.bom.indptr)
        spare = self._today.state.on_hand - self._today.by_rule.needed[:, 0]
        is_shared = (parents > 1) | (network.demand_mean > 0)
        links = network.bom.tocoo()
        shared = is_shared[links.row]
        room = np.full(len(rule), np.inf)
        np.minimum.at(room, links.col[shared], (spare / np.maximum(parents, 1))[links.row[shared]] / links.data[shared])
        is_contested = room < -ROUNDING * (1 + rule)
        holds_back = (spare < 0) & (self._lot > 0) & (network.bom @ (1.0 * is_contested) > 0)  # its lot would yield one
        low = np.where(self._is_free & ~holds_back & ~self._causes(self._today.rule_record), 0, rule)
        return low, np.where(self._is_free, rule + room.clip(0), rule)

    def _gradient(self, orders: np.ndarray, stream: int, batch: int) -> np.ndarray:
        """Netting a scenario takes longer than its gradient, so a descent under it uses each several times."""
        today = self._today
        count = today.count(_STEP_CELLS, 64 if stream == TRAINING else 128)
        if stream == TRAINING and today.simulator.mrp:
            batch %= _BATCHES
        return today.run(orders, self._scenarios(count, stream, batch), kind="gradient").gradient / count

    def _scenarios(self, count: int, stream: int, batch: int) -> Scenarios:
        scenarios = self._today.backend.scenarios(count, SEED, stream, batch * count)
        is_used_once = stream == TRAINING and not self._today.simulator.mrp
        return scenarios if is_used_once else self._pool.setdefault((stream, batch), scenarios)

    def _as_many_as(self, cells: float, replications: int, least: int, most: int) -> int:
        """The runs of so many replications that the cells allow."""
        return int(np.clip(cells / (replications * len(self._rule) * self._today.horizon), least, most))

    def _descend(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Quantities that keep to the lot rules and the bounds, or else the rule's."""
        network, rule, spread = self._network, self._rule, self._space.spread
        booked = self._today.demand.booked[:, : self._today.horizon].max(axis=1)
        unit = np.max([spread, rule / 3, network.exploded_mean / 2, booked / 2], axis=0) * (high > low)
        floor = 0.01 * network.holding_cost + self._space.floor
        orders = rule
        moments: SearchState = {}
        steps = self._as_many_as(_DESCENT_CELLS, self._today.count(_STEP_CELLS, 64), _FEWEST_STEPS, _STEPS)
        for step in range(steps):
            moments, mean, size = adam(moments, self._gradient(orders, TRAINING, step), step, floor, _MEMORY)
            orders = np.clip(orders - _RATE * cosine(step / steps) * unit * mean / size, low, high)
        whole = self._today.rule.whole
        if whole.any():  # one more unit costs the gradient between two whole numbers
            between = np.where(whole & (unit > 0), np.floor(orders) + 0.5, orders)
            slope = sum(self._gradient(between, TRAINING, _STEPS + step) for step in range(_ROUNDING_STEPS))
            orders = np.where(whole, np.floor(orders) + (slope < 0), orders)

        is_wanted = orders >= np.minimum(self._lot / 2, np.where(rule > 0, np.inf, _WORTH_A_LOT * spread))
        is_wanted &= orders > _SLIGHT * spread
        nearest = orders - self._today.rule.gap - network.order_multiple / 2
        allowed = lot_sized(network, self._today.rule, np.arange(len(rule)), nearest.clip(0)) * is_wanted
        is_near = abs(orders - rule) < self._lot * (rule > 0) / 2
        return np.where(is_near | (unit == 0) | (allowed < low) | (allowed > high), rule, allowed)

    def _proven(self, trial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The departures whose own gain is material and clear, and those gains."""
        rule = self._rule
        is_lot = (self._lot > 0) & ((trial == 0) != (rule == 0))
        before = self._costs(rule)
        items = np.maximum(1, np.bincount(self._group))
        periods = max(1, _DAYS_A_LOT / DAYS[self._today.state.calendar.unit])
        held = self._network.holding_cost * abs(trial - rule) * np.where(is_lot, periods, _PERIODS_HELD)
        least = np.maximum(held, _OF_AN_ITEM * (before.mean(axis=0) / items / self._today.horizon)[self._group])

        gains = self._own_gains(trial)
        promise = np.where(is_lot, gains.mean(axis=0) / np.maximum(least, 1e-300), 0)
        best = np.where(_is_proven(gains, least) & ~is_lot, trial, rule)
        after = before if np.array_equal(best, rule) else self._costs(best)

        # Together they must gain as a simulation counts it, and not only by the gradient.
        together = (before - after).mean(axis=0)
        is_kept = (together > 0)[self._group] & (best != rule)
        gain = gains.mean(axis=0) * is_kept
        claimed = np.bincount(self._group, gain, len(together))
        gain *= np.divide(together, claimed, out=np.ones_like(claimed), where=claimed > 0).clip(0, 1)[self._group]
        best = np.where(is_kept, best, rule)
        after = np.where(together > 0, after, before)

        # A lot more or less is a jump, which the gradient only estimates.
        lots = pd.Series(promise)[promise > 1].sort_values(ascending=False, kind="stable")
        turn = lots.groupby(self._group[lots.index]).cumcount()
        reruns = self._as_many_as(_LOT_CELLS, _BATCHES * self._trial_count, 1, _MOST_LOTS)
        for number in range(min(reruns, len(lots) and turn.max() + 1)):
            tried = np.isin(np.arange(len(rule)), turn.index[turn == number])
            costs = self._costs(np.where(tried, trial, best))
            gains = (after - costs)[:, self._group]
            tried &= _is_proven(gains, least)
            best = np.where(tried, trial, best)
            gain = np.where(tried, gains.mean(axis=0), gain)
            after = np.where(np.bincount(self._group, tried, len(together)) > 0, costs, after)
        return best, gain

    def _own_gains(self, trial: np.ndarray) -> np.ndarray:
        """[batch, item]: each line's change times the mean gradient on the way to the trial."""
        change = trial - self._rule
        gains = []
        for batch in range(_BATCHES):
            share = (batch + 0.5) / (2 * _BATCHES)
            slopes = [self._gradient(self._rule + part * change, VALIDATION, batch) for part in (share, 1 - share)]
            gains.append(-change * np.mean(slopes, axis=0))
        return np.array(gains)

    def _costs(self, orders: np.ndarray) -> np.ndarray:
        """[batch, connected part of the network]"""
        today, network, count = self._today, self._network, self._trial_count
        costs = []
        for batch in range(_BATCHES):
            totals = today.run(orders, self._scenarios(count, CALIBRATION, batch), rows=1).totals
            costs.append(np.bincount(self._group, item_costs(network, totals, network.stockout_cost)) / count)
        return np.array(costs)


def _is_proven(gains: np.ndarray, least: np.ndarray) -> np.ndarray:
    error = gains.std(axis=0, ddof=1) / np.sqrt(len(gains))
    return gains.mean(axis=0) > np.maximum(least, _CLEAR * error)
