"""Why: the parts that hold each product up, and what a shorter lead time or more capacity would save."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ..engines.model import BLOCK, RECORDED, Model
from ..network import graph
from ..network.core import Network
from .results import SimulationResult
from .scenarios import Scenarios
from .simulator import Simulator, backend_of, variant_of

_MOST_CELLS = 2e7  # items times periods, of the trajectories in which waits are traced
_MOST_RESOURCES = 50  # the busiest get a saving
_LEAST_STEP = 0.005  # of a capacity; a smaller one would be lost in rounding
_NAMED = 3  # parts for each product
_HELD = 1e-3  # of its queue; with less waiting, an item is not held up


@dataclass(frozen=True, eq=False)
class Causes:
    held_up_by: pd.DataFrame | None  # product, part, and its share of periods; None if there is no room to trace it
    lead_time_saving: pd.Series  # by bought part, over the counted periods
    capacity_saving: pd.Series  # likewise by resource, for one more unit a period


def explain(simulator: Simulator, result: SimulationResult, scenarios: Scenarios, prices: np.ndarray) -> Causes:
    """`prices` are the stockout costs that the plan was made under."""
    network, backend = simulator.network, backend_of(simulator)
    model, cells, held_up_by = backend.model, len(network) * backend.model.horizon, None
    if (
        cells <= _MOST_CELLS
        and 4 * len(RECORDED) * cells * BLOCK * np.dtype(model.dtype).itemsize <= backend.runner.budget
    ):
        culprits = np.full((0, 1, 1), -1)
        if network.links:
            few = simulator.sample(BLOCK if len(network) > 1000 else 2 * BLOCK, scenarios.seed)
            seen = simulator.simulate(result.base_stock, few, trajectories=True).trajectories
            culprits = _culprits(model, seen)[model.warmup :, model.demand_items].swapaxes(0, 1)
        held_up_by = _most_often(network, culprits)
    bought = ~model.made & (network.lead_time > 0) & (network.exploded_mean > 0)
    sooner = simulator.periods * _lead_time_saving(network, result)[bought]
    return Causes(held_up_by, sooner, _capacity_saving(simulator, result, scenarios, prices))


def _capacity_saving(
    simulator: Simulator, result: SimulationResult, scenarios: Scenarios, prices: np.ndarray
) -> pd.Series:
    """By reruns. A shorter queue leaves items with more stock, so their levels are also tried lower by that much."""
    network, saving = simulator.network, pd.Series(np.nan, simulator.network.resource_capacity.index)
    if result.resources is None:
        return saving

    def priced(one: SimulationResult) -> float:
        return one.cost + simulator.periods * (prices - network.stockout_cost) @ (one.backlog + one.lost_sales)

    before = simulator.simulate(levels := result.base_stock, scenarios)
    for name in result.resources["utilization"].nlargest(_MOST_RESOURCES).index:
        capacity = network.resource_capacity[name]
        more = max(1, _LEAST_STEP * capacity)
        wider = replace(network, resources={**network.resource_capacity, name: capacity + more})
        with variant_of(simulator, network=wider) as roomier:
            after = roomier.simulate(levels, scenarios)
            gained, least = (after.on_hand - after.backlog - before.on_hand + before.backlog).clip(0), priced(after)
            for times in (1, 2, 3) if gained.any() else ():
                lower = levels.copy()
                lower[:] = np.clip(levels - times * gained, network.min_stock, levels)
                if (cost := priced(roomier.simulate(lower, scenarios))) >= least:
                    break
                least = cost
        saving[name] = max(0, priced(before) - least) / more
    return saving


def _lead_time_saving(network: Network, result: SimulationResult) -> pd.Series:
    """For one period. Each part is taken as a newsvendor whose stockout cost makes its stock the best one.

    Such a part costs h phi(z) / (1 - Phi(z)) times the spread of its lead-time demand, where z follows from the
    stock that it has on hand. One period less takes that period's variance out of the spread.
    """
    own = network.exploded_std**2
    # Orders with random lead times cross, and those under way vary by the mean gap between two lead times, halved.
    variance = (network.lead_time + network.review_period - 1) * own
    variance = variance + network.exploded_mean**2 * network.lead_time_std / np.sqrt(np.pi)
    stock = result.on_hand.to_numpy()
    if network.lots is not None and result.min_max_gap is not None:
        cycles = network.lots.cycles(result.min_max_gap.to_numpy())
        variance, stock = variance + cycles.added_variance(network.lead_time), stock - cycles.mean_excess
    spread, z = np.sqrt(variance), np.linspace(-6, 6, 241)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    kept = np.divide(np.minimum(stock, result.base_stock.to_numpy()), spread, out=np.zeros(len(own)), where=spread > 0)
    hazard = np.interp(kept, z * special.ndtr(z) + density, density / special.ndtr(-z), left=0)
    return pd.Series(network.holding_cost * hazard * (spread - np.sqrt(np.maximum(variance - own, 0))), network.items)


def _times(model: Model, values: np.ndarray) -> np.ndarray:
    """The BOM's product with [period, item, replication]."""
    periods, size, count = values.shape
    return (model.bom @ values.swapaxes(0, 1).reshape(size, -1)).reshape(size, periods, count).swapaxes(0, 1)


def _culprits(model: Model, seen: Mapping[str, np.ndarray]) -> np.ndarray:
    """[period, item, replication]: the part that holds an item up, or -1. That is its scarcest component, unless
    that one was itself held up when it should have started."""
    waiting = np.cumsum(seen["orders"] - seen["started"], axis=0, dtype=float).astype(model.dtype)
    queue = waiting + seen["started"]
    held = waiting > _HELD * (queue + model.scale[:, None])
    need = _times(model, queue)
    share = np.divide(seen["on_hand"] + _times(model, seen["started"]), need, out=np.ones_like(need), where=need > 0)
    culprit, components_of = np.full(need.shape, -1, dtype=np.int32), model.bom.T.tocsr()
    time, lanes = np.arange(model.horizon)[:, None, None], np.arange(need.shape[-1])
    for rows in reversed(graph.split_layers(model.layer)):
        rows = rows[model.made[rows]]
        first, count = components_of.indptr[rows], np.diff(components_of.indptr)[rows]
        least, scarcest = np.ones_like(share[:, rows]), np.full_like(culprit[:, rows], -1)
        for slot in range(count.max(initial=0)):
            have = np.flatnonzero(count > slot)
            part = components_of.indices[first[have] + slot]
            scarcest[:, have] = np.where(share[:, part] < least[:, have], part[:, None], scarcest[:, have])
            least[:, have] = np.minimum(least[:, have], share[:, part])
        deeper = culprit[np.maximum(0, time - model.lead_time[scarcest]), scarcest, lanes]
        culprit[:, rows] = np.where(held[:, rows] & (scarcest >= 0), np.where(deeper >= 0, deeper, scarcest), -1)
    return culprit


def _most_often(network: Network, culprits: np.ndarray) -> pd.DataFrame:
    """`culprits` is [item with demand, period, replication]."""
    codes = network.demand_items[: len(culprits), None, None] * len(network) + culprits
    codes, times = np.unique(codes[culprits >= 0], return_counts=True)
    product, part = np.divmod(codes, len(network))
    table = pd.DataFrame(
        {"product": network.items[product], "part": network.items[part], "share": times / np.prod(culprits.shape[1:])}
    )
    return table.iloc[np.lexsort((-times, product))].groupby("product").head(_NAMED).reset_index(drop=True)
