"""How cheap the default optimizer's stock is: on the paper's networks, on real chains, and under targets."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

import inventory_tf as itf
from inventory_tf.simulation.defaults import default_warmup

from ..harness import measure, networks, optima
from ..harness.cells import Cell, Session
from ..harness.output import write

FIELDS = ("cost", "stderr", "locations", "saving", "against textbook", "steps", "seconds", "status")


def solved(session: Session, network: str, **options: Any) -> dict[str, Any]:
    short = {"steps": 30} if session.quick else {}
    cell = session.cell(measure.solution, limit=10 * session.seconds, network=network, **short | options)
    return {"network": network} | {name: cell[name] for name in FIELDS if name in cell}


def under_target(network: str, target: float, **options: Any) -> Cell:
    """Against textbook levels, all scaled by one factor until they give the same mean fill rate."""
    net = networks.load(network)[0]
    started = time.perf_counter()
    simulator = itf.Simulator(net, engine="numba")
    result = itf.optimize(net, fill_rate=target, **options)
    seconds = time.perf_counter() - started
    ours = result.simulation
    scenarios = simulator.sample(512, seed=1)

    def scaled(factor: float) -> Any:
        return simulator.simulate(factor * net.textbook_levels(), scenarios)

    factor = optimize.brentq(lambda x: scaled(x).fill_rate.mean() - ours.fill_rate.mean(), 0, 10, xtol=1e-3)
    return {
        "worst fill rate": ours.fill_rate.min(),
        "mean fill rate": ours.fill_rate.mean(),
        "targets not met": len(result.unmet_targets),
        "holding cost": ours.holding_cost.sum(),
        "scaled textbook's": scaled(factor).holding_cost.sum(),
        "seconds": seconds,
    }


def with_lots(network: str, **options: Any) -> Cell:
    """Two-week packs on bought parts and five-day minimums on made ones: a plan for them, and one that is not."""
    plain = networks.load(network)[0]
    net = networks.in_lots(plain)
    ignoring = itf.optimize(plain, **options)
    started = time.perf_counter()
    result = itf.optimize(net, whole_lots=False, mrp=False, **options)
    seconds = time.perf_counter() - started
    simulator = itf.Simulator(net, engine="numba")
    true = simulator.simulate(itf.Plan(ignoring.base_stock), simulator.sample(len(result.simulation.costs))).cost
    costs = {"promised, ignoring lots": ignoring.cost, "its true cost": true, "planned for lots": result.cost}
    return costs | {"saving": 1 - result.cost / true, "seconds": seconds}


def sooner(network: str, **options: Any) -> Cell:
    """The estimated saving of one period less of lead time, against a rerun for each bought part.

    A rerun lowers the part's level by about a period's demand, and keeps the others.
    """
    net = networks.load(network)[0]
    result = itf.optimize(net, **options)
    assert result.causes is not None
    levels = result.base_stock.to_numpy()
    estimates = result.causes.lead_time_saving
    warmup = default_warmup(net)

    def least_cost(one: itf.Network, step: np.ndarray, shifts: tuple[float, ...]) -> float:
        simulator = itf.Simulator(one, warmup=warmup, engine="numba")
        scenarios = simulator.sample(16 if options else 512)
        return min(simulator.simulate(np.maximum(0, levels - shift * step), scenarios).cost for shift in shifts)

    reruns = []
    for part in (net.items == name for name in estimates.index):
        shorter = replace(net, lead_time=net.lead_time - part, lead_time_mean=net.lead_time_mean - part)
        step = part * net.exploded_mean
        reruns.append(max(0, least_cost(net, step, (-0.15, 0, 0.15)) - least_cost(shorter, step, (0.85, 1, 1.15))))
    ratio = (estimates / reruns)[np.array(reruns) > 0]
    return {
        "parts": len(reruns),
        "that save nothing": len(reruns) - len(ratio),
        "estimate over rerun, median": ratio.median(),
        "within a factor of 2": int(ratio.between(0.5, 2).sum()),
        "sum of estimates": estimates.sum(),
        "sum of reruns": sum(reruns),
    }


def _chains(session: Session) -> pd.DataFrame:
    folder = networks.data_path("willems")
    if folder is None:
        return pd.DataFrame()
    best = pd.read_csv(folder / "best_known.csv").set_index("chain")["best_known_cost"]
    chains = sorted(path.stem for path in folder.glob("*.xml"))[: 2 if session.quick else None]
    table = pd.DataFrame([solved(session, f"willems-{chain}", warmup=None) for chain in chains])
    table["over best known"] = table["cost"] / best.reindex(map(int, chains)).to_numpy()
    mean = {"network": "geometric mean", "over best known": np.exp(np.log(table["over best known"]).mean())}
    return pd.concat([table, pd.DataFrame([mean])])


def under_limit(network: str, target: float, max_locations: int, **options: Any) -> Cell:
    result = itf.optimize(networks.load(network)[0], fill_rate=target, max_locations=max_locations, **options)
    worst = result.simulation.fill_rate.min()
    return {"locations": result.locations, "worst fill rate": worst, "targets not met": len(result.unmet_targets)}


def run(session: Session) -> None:
    some = slice(1 if session.quick else None)
    has_chains = bool(networks.data_path("willems"))
    tree = "tree-300" if session.quick else "tree-10000"
    paper = [solved(session, name) for name in ("kodak", "kodak-shared-part", "kodak-random-lead", "bom-1000", tree)]
    seeds = [
        {"seed": k} | solved(session, "willems-18", warmup=None, **({"seed": k} if k else {}))
        for k in range(5 * has_chains)[some]
    ]
    targets = [{"network": name, "target": 0.98} for name in ["kodak", *["willems-02", "willems-12"] * has_chains]]
    limits = [{"network": "bicycles", "target": x, "max_locations": k} for x in (0.95, 0.98) for k in (7, 12, 20, 30)]
    # Chain 12 has 51 products, so 51 locations are enough for any target.
    limits += [
        {"network": "willems-12", "target": x, "max_locations": k} for x, k in ((0.95, 51), (0.98, 65)) if has_chains
    ]
    lots = [{"network": f"willems-{chain}"} for chain in ("06", "12", "24") if has_chains]
    families = [{"family": family} for family in optima.FAMILIES if networks.data_path("optima")]
    tables = {
        "The paper's networks (no warm-up)": pd.DataFrame(paper),
        "Five seeds": pd.DataFrame(seeds),
        "Fill-rate targets under a limit on locations": session.rows(under_limit, limits[some]),
        "Willems' real chains (default warm-up)": _chains(session),
        "Fill-rate targets (default warm-up)": session.rows(under_target, targets[some]),
        "Two-week packs on bought parts, five-day minimums on made ones (the paper's model)": session.rows(
            with_lots, lots[some]
        ),
        "One period less of lead time": session.rows(sooner, [{"network": "kodak"}, {"network": "bicycles"}][some]),
        "Above known optima and bounds": session.rows(
            optima.family_gaps, families[some], **({"most": 1} if session.quick else {})
        ),
    }
    tables = {heading: table for heading, table in tables.items() if len(table)}
    source = "the authors'" if networks.data_path("paper") else "generated, or shipped examples"
    note = (
        f"Default settings, 100 counted periods, costs from fresh scenarios. The paper's networks are {source}. "
        '"Saving" is the share saved against the best simple rule (docs/search.md), and "against textbook" that '
        'against untuned levels. "Best known" is the cheapest cost found by long tuned '
        "runs of projected Adam (`willems/best_known.csv` in the data folder), itself a few percent noisy. The chains "
        "are from S. P. Willems (2008), *M&SOM* 10(1). The optima are in the data folder's `optima/`, in whole units "
        "where demand is; up to eight rows of a family are run. Those of assembly and serial-batches are for echelon "
        "policies, and in the latter only whole batches move, so a plan whose lots start in part can be cheaper. "
        "Seconds are only a guide, as other work may share the machine; [jobs](jobs.md) has the timings."
    )
    write(
        session,
        "quality",
        "Cost of the plans",
        pd.concat(tables.values()),
        [note],
        tables=tables,
        seeds="0, unless shown",
    )
