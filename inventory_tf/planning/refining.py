"""Today's order of an item that loses sales, improved by trial. See "Lost sales" in docs/orders.md.

A level counts on all demand until the order arrives, also on that which will be lost. So other quantities are tried
on the floor, with the plan in force afterwards. The scenarios are always the same, and so are the orders.
"""

from typing import NamedTuple

import numpy as np

from ..engines.floor.today import Observed
from .floor_run import FloorRun, Future
from .outlook import scenario_count
from .requirements import Requirements

SEED = 0
_CELLS = 2e6  # items times periods times scenarios, of one trial
_FEWEST_SCENARIOS = 32
_MOST_SCENARIOS = 1024
_ROUNDS = 7  # each with half the step of the last
_FINEST = 0.05  # of the spread of demand over the cover: a smaller step is not tried
_CLEAR = 1  # standard errors, by which a gain must be above 0


class Refined(NamedTuple):
    """By item."""

    quantity: np.ndarray  # in good units
    gain: np.ndarray  # in money, over the time in which today's orders tell


def refined(run: Requirements, may_split: bool) -> Refined:
    """All items are tried at once, and each is judged by its cost of holding and of lost sales."""
    today = run.today
    network = today.network
    by_rule, start = run.todays_orders
    can_order = today.days.can_order[today.days.row, start]
    items = np.flatnonzero(network.lost_sales & can_order & ~today.terms.is_used_up)
    if not len(items):
        return Refined(by_rule, np.zeros(len(network)))
    trials = _Trials(run, may_split, items)

    spread = network.spread_over(np.maximum(1, network.cover), None)[items]
    multiple = today.terms.lot_rules["multiple"][today.lot_rules.items["first_version"][items]]
    step = np.maximum(np.maximum(spread, by_rule[items] / 2), multiple)
    best = by_rule[items]
    before = trials.costs(best)
    costs = before
    for _ in range(_ROUNDS):
        centre = best
        for side in (-1, 1):
            wanted = centre + side * np.maximum(step, multiple) - multiple / 2
            trial = np.where(wanted > 0, today.lot_sized(items, start[items], wanted.clip(0)), 0)
            tried = trials.costs(trial)
            is_better = tried.mean(axis=0) < costs.mean(axis=0)
            best = np.where(is_better, trial, best)
            costs = np.where(is_better, tried, costs)
        is_finest = step <= np.maximum(_FINEST * spread, multiple)
        if (is_finest & (best == centre)).all():
            break
        step = step / 2

    gains = before - costs
    gain = gains.mean(axis=0)
    standard_error = gains.std(axis=0) / np.sqrt(len(gains))
    is_clear = gain > _CLEAR * standard_error + 1e-9 * before.mean(axis=0)
    result = Refined(by_rule.copy(), np.zeros(len(network)))
    result.quantity[items[is_clear]] = best[is_clear]
    result.gain[items[is_clear]] = gain[is_clear]
    return result


class _Trials:
    """Runs other quantities for today's orders of these `items`, always in the same scenarios."""

    def __init__(self, run: Requirements, may_split: bool, items: np.ndarray) -> None:
        self._run = run
        self._items = items
        today = run.today
        periods = today.near + today.next_run - 1
        self._floor = FloorRun(run, periods, may_split)
        self._count = scenario_count(today, periods, _CELLS, _FEWEST_SCENARIOS, _MOST_SCENARIOS)

    def costs(self, quantities: np.ndarray) -> np.ndarray:
        """[scenario, item], in money: of holding, of shortages and of placing the order."""
        today = self._run.today
        network = today.network
        items = self._items
        columns = np.searchsorted(today.demand.sold, items)
        todays = self._run.planned[:, : today.next_run].copy()
        todays[items, self._run.todays_orders.start[items]] = quantities

        def cost(seen: Observed, _: Future) -> np.ndarray:
            holding = seen.on_hand.sum(axis=1, dtype=float)[:, items] * network.holding_cost[items]
            return holding + (seen.lost + seen.backlog).sum(axis=1)[:, columns] * network.stockout_cost[items]

        costs = np.concatenate(list(self._floor.in_scenarios(self._count, SEED, cost, todays)))
        return costs + network.order_cost[items] * (quantities > 0)
