"""Why: the parts that hold each product up, and what a shorter lead time or more capacity would save."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..engines.model import BLOCK, RECORDED, Model
from ..network import graph
from ..network.core import Network
from ..simulation.results import SimulationResult
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of, job_for, variant_of
from .lead_time_sensitivity import lead_time_saving, priced

_MOST_CELLS = 2e7  # items times periods, of the trajectories in which waits are traced
_TRACED_CELLS = 1e6  # the same times replications, if one is fewer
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
    simulator: Simulator,
    result: SimulationResult,
    scenarios: Scenarios,
    prices: np.ndarray,
    effort: float,
    periods: int,
) -> Causes:
    """`prices` are the stockout costs that the plan was made under. Waits and lead times are followed through so many
    counted `periods`, and the latter get `effort` replications in all."""
    held_up_by = None
    saving = pd.Series(dtype=float)
    cells = len(simulator.network) * (simulator.warmup + periods)
    needed = 4 * len(RECORDED) * cells * BLOCK * np.dtype(simulator.dtype).itemsize
    if cells <= _MOST_CELLS and needed <= backend_of(simulator).runner.budget:
        has_those_periods = periods == simulator.periods
        with nullcontext(simulator) if has_those_periods else variant_of(simulator, periods=periods) as variant:
            held_up_by = _held_up_by(variant, result, variant.sample(_traced_replications(cells), scenarios.seed))
            if effort:
                saving = lead_time_saving(variant, result, scenarios.seed, prices, effort) * (
                    simulator.periods / periods
                )
    return Causes(held_up_by, saving, _capacity_saving(simulator, result, scenarios, prices))


def _traced_replications(cells: int) -> int:
    return int(np.clip(_TRACED_CELLS // cells, 1, 2 * BLOCK))


def _held_up_by(simulator: Simulator, result: SimulationResult, scenarios: Scenarios) -> pd.DataFrame:
    if not simulator.network.links:
        return _most_often(simulator.network, np.full((0, 1, 1), -1))
    variant, job = job_for(simulator, result.plan)
    model = backend_of(variant).model
    job = replace(job, rows=1 + model.horizon, traced=("orders", "started", "on_hand"))
    seen = dict(zip(RECORDED, backend_of(variant).run(job, scenarios).trajectories, strict=True))
    found = culprits(model, seen, np.zeros(model.size))
    return _most_often(simulator.network, found[model.warmup :, model.demand_items].swapaxes(0, 1))


def _capacity_saving(
    simulator: Simulator, result: SimulationResult, scenarios: Scenarios, prices: np.ndarray
) -> pd.Series:
    """By reruns. A shorter queue leaves items with more stock, so their levels are also tried lower by that much."""
    network = simulator.network
    saving = pd.Series(np.nan, simulator.network.resource_capacity.index)
    if result.resources is None:
        return saving

    plan = result.plan
    levels = plan.levels_in(network)
    before = simulator.simulate(plan, scenarios)
    cost_of = partial(priced, periods=simulator.periods, prices=prices)
    for name in result.resources["utilization"].nlargest(_MOST_RESOURCES).index:
        capacity = network.resource_capacity[name]
        more = max(1, _LEAST_STEP * capacity)
        wider = replace(network, resources={**network.resource_capacity, name: capacity + more})
        with variant_of(simulator, network=wider) as roomier:
            after = roomier.simulate(plan, scenarios)
            gained = (after.on_hand - after.backlog - before.on_hand + before.backlog).clip(0)
            least = cost_of(after)
            for times in (1, 2, 3) if gained.any() else ():
                lower = plan.with_levels(np.clip(levels - times * gained.to_numpy(), network.min_stock, levels))
                cost = cost_of(roomier.simulate(lower, scenarios))
                if cost >= least:
                    break
                least = cost
        saving[name] = max(0, cost_of(before) - least) / more
    return saving


def culprits(model: Model, seen: Mapping[str, np.ndarray], unstarted: np.ndarray) -> np.ndarray:
    """[period, item, replication]: the part that holds an item up, or -1. That is its scarcest component, unless
    that one was itself held up when it should have started. `unstarted` is the work that waits at the start."""
    waiting = np.cumsum(seen["orders"] - seen["started"], axis=0, dtype=float) + unstarted[:, None]
    waiting = waiting.astype(model.dtype)
    queue = waiting + seen["started"]
    held = waiting > _HELD * (queue + model.scale[:, None])
    need = graph.times_bom(model.bom, queue)
    taken = graph.times_bom(model.bom, seen["started"])
    share = np.divide(seen["on_hand"] + taken, need, out=np.ones_like(need), where=need > 0)
    culprit = np.full(need.shape, -1, dtype=np.int32)
    components_of = model.bom.T.tocsr()
    time = np.arange(model.horizon)[:, None, None]
    lanes = np.arange(need.shape[-1])
    for rows in reversed(graph.split_layers(model.layer)):
        rows = rows[model.made[rows]]
        first = components_of.indptr[rows]
        count = np.diff(components_of.indptr)[rows]
        least = np.ones_like(share[:, rows])
        scarcest = np.full_like(culprit[:, rows], -1)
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
