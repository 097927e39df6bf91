"""What one period less of each bought part's lead time would save."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from ..engines.model import BLOCK, RECORDED, Model
from ..network.core import Network
from ..network.graph import times_bom
from ..network.plan import Plan
from ..simulation.results import SimulationResult
from ..simulation.sampler import REPORTING
from ..simulation.scenarios import Scenarios
from ..simulation.simulator import Simulator, backend_of, job_for, variant_of

RERUN = 10  # the parts with the largest estimates
_ESTIMATING = 0.05  # of the replications; each costs several runs
_RUNS_A_PART = 5  # with building its model and drawing its lead times
_LOWER = 0, 0.3, 0.6, 1  # standard deviations of a period's demand, by which a safety stock is tried lower


def lead_time_saving(
    simulator: Simulator, result: SimulationResult, seed: int, prices: np.ndarray, effort: float
) -> pd.Series:
    """By bought part, over the counted periods. `effort` is the number of replications that may be run in all."""
    network = simulator.network
    bought = ~network.made & (network.lead_time > 0) & (network.exploded_mean > 0)
    if not bought.any():
        return pd.Series(0.0, network.items)[bought]
    estimate = _estimate_on_floor if simulator.on_floor else _estimate
    saving = pd.Series(estimate(simulator, result, seed, prices, _blocks(_ESTIMATING * effort)), network.items)[bought]
    parts = int(min(RERUN, len(saving), effort // (_RUNS_A_PART * 3 * BLOCK)))
    if simulator.rules or not parts:  # TensorFlow would compile each rerun anew, and a rule may know the old lead times
        return saving
    runs_on: AbstractContextManager[Simulator] = nullcontext(simulator)
    if simulator.engine.startswith("tf"):
        runs_on = variant_of(simulator, engine="numba", device=None, client=None)
    with runs_on as quick:
        scenarios = quick.sample(_blocks(effort / (_RUNS_A_PART * parts)), seed)
        before = priced(quick.simulate(result.plan, scenarios), quick.periods, prices)
        for name in saving.nlargest(parts).index:
            saving[name] = max(0, before - _rerun(quick, result.plan, network.items == name, scenarios, prices))
    return saving


def _blocks(replications: float) -> int:
    """In whole pairs of blocks, which fill the widest vectors; or one block."""
    return max(BLOCK, 2 * BLOCK * int(replications / (2 * BLOCK)))


def _estimate(simulator: Simulator, result: SimulationResult, seed: int, prices: np.ndarray, count: int) -> np.ndarray:
    """The backward pass gives the worth of one more unit in each period. With a period less of lead time, stock no
    longer depends on the demand of that period. A spread grows as the root of its parts, so half of that first-order
    figure is real. A level that cannot fall by the period's mean demand also keeps that as stock."""
    network = simulator.network
    engine = simulator.engine if simulator.rules else "numba"
    with variant_of(simulator, engine=engine, device=None, client=None) as split:
        job = job_for(split, Plan(result.plan.levels, result.plan.gaps))[1]
        backend = backend_of(split)
        model = backend.model
        total = np.zeros((2, len(network)))
        parts = np.flatnonzero(~model.made & (model.lead_time > 0))
        for first in range(0, count, 2 * BLOCK):
            scenarios = backend.scenarios(min(2 * BLOCK, count - first), seed, REPORTING, first)
            by_stock = backend.run(
                replace(job, kind="gradient", stockout_cost=prices, by_stock=True), scenarios
            ).by_stock
            orders = backend.run(replace(job, rows=1 + model.horizon, traced=("orders",)), scenarios).trajectories
            surprise = _demand_on(model, parts, orders[RECORDED.index("orders")], scenarios)
            surprise -= model.scale[parts, None]
            for lead in np.unique(model.lead_time[parts]):
                alike = model.lead_time[parts] == lead
                items = parts[alike]
                early = surprise[: model.horizon - lead, alike]
                worth = np.diff(by_stock[lead - 1 :, items], axis=0)
                total[:, items] += np.einsum("tik,tik->i", early, worth, dtype=float), worth.sum(axis=(0, 2))
    stuck = result.base_stock.to_numpy() <= network.min_stock
    return np.maximum(0, (total[0] / 2 + stuck * network.exploded_mean * total[1]) / count)


def _estimate_on_floor(
    simulator: Simulator, result: SimulationResult, seed: int, prices: np.ndarray, count: int
) -> np.ndarray:
    """The gradient gives what one more unit of a part saves in waiting. With a period less of cover, the spread of
    demand over it falls by one part in twice the cover. If that demand is normal, a unit less of spread is worth as
    much as phi(z) / (1 - Phi(z)) more units, for a safety stock of z spreads."""
    network = simulator.network
    job = replace(job_for(simulator, result.plan)[1], kind="gradient", stockout_cost=prices)
    gradient = backend_of(simulator).run(job, simulator.sample(count, seed)).gradient / count
    worth_of_a_unit = np.maximum(0, simulator.periods * network.holding_cost - gradient)
    cover = np.maximum(1, network.cover)
    spread = network.spread_over(cover, None) + 1e-12
    z = result.safety_stock.to_numpy() / spread
    units_a_spread = np.sqrt(2 / np.pi) / special.erfcx(np.clip(z, -20, 20) / np.sqrt(2))
    less_spread = network.exploded_std**2 / (2 * spread)
    stuck = result.base_stock.to_numpy() <= network.min_stock
    return np.where(
        stuck, np.maximum(0, -gradient) * network.exploded_mean, worth_of_a_unit * units_a_spread * less_spread
    )


def _demand_on(model: Model, items: np.ndarray, orders: np.ndarray, scenarios: Scenarios) -> np.ndarray:
    """[period, item, replication], from parents and from outside."""
    demand = times_bom(model.bom[items], orders)
    _, ours, theirs = np.intersect1d(items, model.demand_items, return_indices=True)
    if len(ours):
        demand[:, ours] += scenarios.demand[:, theirs]
    return demand


def _rerun(simulator: Simulator, plan: Plan, part: np.ndarray, scenarios: Scenarios, prices: np.ndarray) -> float:
    """The cost with a period less, and with the levels that cover this part's lead time lowered to suit."""
    network = simulator.network
    levels = plan.levels_in(network)
    covers = np.zeros(len(levels), bool)
    passed_on = 1.0 * part
    while passed_on.any():
        holds = (passed_on > 0) & (levels > network.min_stock)
        covers = covers | holds
        passed_on = network.bom.T @ (passed_on * ~holds)
    demand = network.exploded_mean * (covers & ~part)  # the part's own level follows its lead time by itself
    with variant_of(simulator, network=with_longer_lead_times(network, -1 * part)) as shorter:
        alike = shorter.sample(scenarios.replications, scenarios.seed)
        least = np.inf
        for spreads in _LOWER:
            lowered = levels - demand - spreads * covers * network.exploded_std
            trial = plan.with_levels(np.maximum(network.min_stock, lowered))
            cost = priced(shorter.simulate(trial, alike), shorter.periods, prices)
            if cost >= least:
                break
            least = cost
    return least


def with_longer_lead_times(network: Network, by: np.ndarray) -> Network:
    tables = {k: (np.maximum(0, x + by[k]), odds) for k, (x, odds) in network.lead_time_tables.items()}
    mean = np.maximum(0, network.lead_time_mean + by)
    return replace(network, lead_time=network.lead_time + by, lead_time_mean=mean, lead_time_tables=tables)


def priced(result: SimulationResult, periods: int, prices: np.ndarray) -> float:
    """The cost with stockouts at these prices."""
    return result.cost + periods * (prices - result.network.stockout_cost) @ (result.backlog + result.lost_sales)
