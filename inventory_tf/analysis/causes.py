"""Why: the parts that hold each product up, and what a shorter lead time or more capacity would save."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..engines.model import BLOCK, RECORDED, Model
from ..network import graph
from ..network.core import Network
from ..simulation.results import SimulationResult
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of, variant_of
from .lead_time_sensitivity import lead_time_saving, priced

_MOST_CELLS = 2e7  # items times periods, of the trajectories in which waits are traced
_TRACED_CELLS = 2e6  # the same times replications, if one is fewer
_MOST_RESOURCES = 50  # the busiest get a saving
_LEAST_STEP = 0.005  # of a capacity; a smaller one would be lost in rounding
_NAMED = 3  # parts for each product
_HELD = 1e-3  # of its queue; with less waiting, an item is not held up


@dataclass(frozen=True, eq=False)
class Causes:
    held_up_by: pd.DataFrame | None  # product, part, and its share of periods; None if there is no room to trace it
    lead_time_saving: pd.Series  # by bought part, over the counted periods
    capacity_saving: pd.Series  # likewise by resource, for one more unit a period


def explain(
    simulator: Simulator, result: SimulationResult, scenarios: Scenarios, prices: np.ndarray, effort: float
) -> Causes:
    """`prices` are the stockout costs that the plan was made under. Lead times get `effort` replications in all."""
    network, backend = simulator.network, backend_of(simulator)
    model, cells, held_up_by = backend.model, len(network) * backend.model.horizon, None
    if (
        cells <= _MOST_CELLS
        and 4 * len(RECORDED) * cells * BLOCK * np.dtype(model.dtype).itemsize <= backend.runner.budget
    ):
        found = np.full((0, 1, 1), -1)
        if network.links:
            few = simulator.sample(int(np.clip(_TRACED_CELLS // cells, 1, 2 * BLOCK)), scenarios.seed)
            seen = simulator.simulate(result.base_stock, few, trajectories=True).trajectories
            found = culprits(model, seen, np.zeros(model.size))[model.warmup :, model.demand_items].swapaxes(0, 1)
        held_up_by = _most_often(network, found)
    sooner = pd.Series(dtype=float)
    if held_up_by is not None and effort:
        sooner = lead_time_saving(simulator, result, scenarios.seed, prices, effort)
    return Causes(held_up_by, sooner, _capacity_saving(simulator, result, scenarios, prices))


def _capacity_saving(
    simulator: Simulator, result: SimulationResult, scenarios: Scenarios, prices: np.ndarray
) -> pd.Series:
    """By reruns. A shorter queue leaves items with more stock, so their levels are also tried lower by that much."""
    network, saving = simulator.network, pd.Series(np.nan, simulator.network.resource_capacity.index)
    if result.resources is None:
        return saving

    before = simulator.simulate(levels := result.base_stock, scenarios)
    cost_of = partial(priced, periods=simulator.periods, prices=prices)
    for name in result.resources["utilization"].nlargest(_MOST_RESOURCES).index:
        capacity = network.resource_capacity[name]
        more = max(1, _LEAST_STEP * capacity)
        wider = replace(network, resources={**network.resource_capacity, name: capacity + more})
        with variant_of(simulator, network=wider) as roomier:
            after = roomier.simulate(levels, scenarios)
            gained, least = (after.on_hand - after.backlog - before.on_hand + before.backlog).clip(0), cost_of(after)
            for times in (1, 2, 3) if gained.any() else ():
                lower = levels.copy()
                lower[:] = np.clip(levels - times * gained, network.min_stock, levels)
                if (cost := cost_of(roomier.simulate(lower, scenarios))) >= least:
                    break
                least = cost
        saving[name] = max(0, cost_of(before) - least) / more
    return saving


def times_bom(model: Model, values: np.ndarray) -> np.ndarray:
    """The BOM's product with [period, item, replication]."""
    periods, size, count = values.shape
    return (model.bom @ values.swapaxes(0, 1).reshape(size, -1)).reshape(size, periods, count).swapaxes(0, 1)


def culprits(model: Model, seen: Mapping[str, np.ndarray], unstarted: np.ndarray) -> np.ndarray:
    """[period, item, replication]: the part that holds an item up, or -1. That is its scarcest component, unless
    that one was itself held up when it should have started. `unstarted` is the work that waits at the start."""
    waiting = (np.cumsum(seen["orders"] - seen["started"], axis=0, dtype=float) + unstarted[:, None]).astype(
        model.dtype
    )
    queue = waiting + seen["started"]
    held = waiting > _HELD * (queue + model.scale[:, None])
    need = times_bom(model, queue)
    share = np.divide(seen["on_hand"] + times_bom(model, seen["started"]), need, out=np.ones_like(need), where=need > 0)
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
