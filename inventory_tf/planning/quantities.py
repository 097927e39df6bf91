"""Today's quantities: the rule's, and better ones by descent, with the plan in force from tomorrow."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ..engines.model import RECORDED
from ..network.columns import ROUNDING
from ..optimizer.search.space import Space
from ..optimizer.search.updates import SearchState, adam, cosine
from ..simulation.results import half_width
from ..simulation.scenarios import TRAINING, VALIDATION, Scenarios
from .today import Today

_STEPS, _ROUNDING_STEPS, _RATE, _MEMORY = 32, 8, 0.3, (0.6, 0.9)  # the rate is in spreads of lead-time demand
_STEP_CELLS, _TRIAL_CELLS = 2e6, 2e7  # items times periods times replications
_NOISE = 1e-3  # of a unit, or of a period's demand
_SLIGHT = 0.03  # of a spread: a smaller change is none
_WORTH_A_LOT = 1.5  # spreads: an item that lacks so much orders, however large its lot
_SHARES = 1, 0.3, 0.08  # of the changes, the most promising first, that are tried on fresh scenarios


class Quantities(NamedTuple):
    by_rule: np.ndarray
    best: np.ndarray
    saving: float  # over the horizon, on fresh scenarios


def todays_quantities(today: Today, whole: bool) -> Quantities:
    rule = today.trajectories(None, today.backend.scenarios(1, today.seed, TRAINING))["orders"][0, :, 0].astype(float)
    rule = np.where(rule > _NOISE * today.network.exploded_mean, rule, 0)
    rule = np.where(today.network.order_multiple > 0, _allowed(today, rule, rule > 0, False), rule)
    rule = _rounded_up(rule) if whole else rule
    if today.network.starts_whole_lots.any():
        today.notices.append("Whole lots have no gradient, so the quantities are those of the plan's rule.")
        return Quantities(rule, rule, 0)
    space = Space.of(today.network, 1, None, False)
    if today.network.lots is not None and today.job.gap is not None:
        space = space.under(today.network, today.network.lots.cycles(today.job.gap))
    trial, slope = _descend(today, rule, space, whole)
    trial = np.where(abs(trial - rule) > (ROUNDING if whole else _SLIGHT * space.spread), trial, rule)
    return Quantities(rule, *_proven(today, rule, trial, (rule - trial) * slope))


def _descend(today: Today, rule: np.ndarray, space: Space, whole: bool) -> tuple[np.ndarray, np.ndarray]:
    """Allowed quantities, and the gradient near the rule's."""
    network, count = today.network, today.count(_STEP_CELLS, 64)

    def gradient(orders: np.ndarray, step: int) -> np.ndarray:
        scenarios = today.backend.scenarios(count, today.seed, TRAINING, step % pool * count)
        return today.run(orders, kept.setdefault(step % pool, scenarios), kind="gradient").gradient / count

    kept: dict[int, Scenarios] = {}
    pool = 8 if today.simulator.mrp else _STEPS + _ROUNDING_STEPS  # netting a scenario takes longer than its gradient
    lot = _smallest_lot(today)
    booked = np.bincount(network.demand_items, today.situation.booked.max(axis=0), len(network))
    unit = np.max([space.spread, rule / 3, network.exploded_mean / 2, booked / 2], axis=0) * (space.high > 0)
    orders, moments, first = rule, SearchState(), gradient(rule, 0)
    for step in range(_STEPS):
        slope = gradient(orders, step) if step else first
        moments, mean, size = adam(moments, slope, step, 0.01 * network.holding_cost + space.floor, _MEMORY)
        orders = np.maximum(0, orders - _RATE * cosine(step / _STEPS) * unit * mean / size)
    if whole:  # one more unit costs the gradient between two whole numbers
        between = np.floor(orders) + 0.5 * (unit > 0)
        slope = np.sum([gradient(between, _STEPS + step) for step in range(_ROUNDING_STEPS)], axis=0)
        orders = np.floor(orders) + (slope < 0) * (unit > 0)
    wanted = orders >= np.minimum(lot / 2, np.where(rule > 0, np.inf, _WORTH_A_LOT * space.spread))
    wanted &= orders > _NOISE * network.exploded_mean
    return np.where(abs(orders - rule) < lot * (rule > 0) / 2, rule, _allowed(today, orders, wanted, whole)), first


def _smallest_lot(today: Today) -> np.ndarray:
    network = today.network
    return np.maximum(
        np.maximum(network.min_order, network.order_multiple), 0 if today.job.gap is None else today.job.gap
    )


def _allowed(today: Today, orders: np.ndarray, wanted: np.ndarray, whole: bool) -> np.ndarray:
    """The nearest quantities that keep to the lot rules; 0 where none is `wanted`."""
    multiple = today.network.order_multiple
    step = np.where(multiple > 0, multiple, 1)
    least = np.where(multiple > 0, np.ceil(_smallest_lot(today) / step - ROUNDING) * step, _smallest_lot(today))
    orders = np.maximum(np.where(multiple > 0, np.round(orders / step) * step, orders), least) * wanted
    return _rounded_up(orders) if whole else orders


def _rounded_up(orders: np.ndarray) -> np.ndarray:
    return abs(np.ceil(orders - _NOISE))  # never -0


def _proven(today: Today, rule: np.ndarray, trial: np.ndarray, promise: np.ndarray) -> tuple[np.ndarray, float]:
    """The changes that gain on fresh scenarios, and that gain. Parts of the network with nothing in common are judged
    apart, and then all together must gain beyond the noise."""
    network, changed = today.network, np.flatnonzero(trial != rule)
    if not len(changed):
        return rule, 0
    scenarios = today.backend.scenarios(today.count(_TRIAL_CELLS, 1024), today.seed, VALIDATION)
    group = csgraph.connected_components(network.bom, directed=False)[1]
    group = np.where(np.isin(group, group[network.resource_of >= 0]), 0, group + 1)

    def costs(orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By group, and by replication."""
        batch = today.run(orders, scenarios, rows=1)
        total = dict(zip(RECORDED, batch.totals, strict=True))
        cost = network.holding_cost * total["on_hand"] + network.stockout_cost * (total["backlog"] + total["lost"])
        return np.bincount(group, cost + network.order_cost * total["placed"]), batch.cost

    (least, before), best = costs(rule), rule
    changed = changed[np.argsort(-promise[changed], kind="stable")]
    for share in _SHARES if network.links else _SHARES[:1]:
        orders, first = rule.copy(), changed[: int(np.ceil(share * len(changed)))]
        orders[first] = trial[first]
        cost = costs(orders)[0]
        best, least = np.where((cost < least)[group], orders, best), np.minimum(cost, least)
    fresh = today.backend.scenarios(scenarios.replications, today.seed, VALIDATION, scenarios.replications)
    gain = today.run(rule, fresh).cost - today.run(best, fresh).cost if (best != rule).any() else 0 * before
    return (best, float(gain.mean())) if gain.mean() > half_width(gain) else (rule, 0)


def reasons(today: Today, quantities: Quantities) -> np.ndarray:
    """In words, for each item whose quantity is not the rule's."""
    network, situation, change = today.network, today.situation, quantities.best - quantities.by_rule
    late = np.bincount(situation.item, situation.last > network.lead_time[situation.item], len(network)) > 0
    booked = np.bincount(network.demand_items, situation.booked.sum(axis=0), len(network)) > 0
    parents, is_part, more = network.bom @ change, np.diff(network.bom.indptr) > 0, change > 0
    explained = {
        "": change == 0,
        "More: its parents order more than the rule would.": more & (parents > 0),
        "More: the rule counts on an open order that comes later than this one.": more & late,
        "More: customers have ordered for the time when it arrives.": more & booked,
        "More: what is on its way will be sold before this arrives.": more & network.lost_sales,
        "More: otherwise it is likely to be short when this arrives.": more,
        "Less: its parents order less than the rule would.": parents < 0,
        "Less: the sales that are lost before it arrives need no cover.": network.lost_sales,
        "Less: it would only wait for other parts, or for its parents to need it.": is_part,
        "Less: the rest is not needed by then, and can be ordered later.": ~more,
    }
    return np.select(list(explained.values()), list(explained), "")
