"""The examples with noise, a risk measure or echelons, each beside its known answer."""

import importlib
from typing import Any

import numpy as np
import pandas as pd

import inventory_tf as itf

from ..harness import networks, optima
from ..harness.cells import Cell

_PART = {"item": "part", "holding_cost": 1, "stockout_cost": 30, "demand_mean": 10, "demand_std": 2}
_CASES = {
    "disruption": [{"fail": 0.02, "recover": 0.2}, {"fail": 0.1, "recover": 0.5}, {"fail": 0.05, "recover": 0.3}],
    "random_yield": [{"least_yield": 0.8}, {"least_yield": 0.5}, {"least_yield": 0.0}],
}
_WORST = 0.1  # of the runs


def with_noise(example: str, steps: int, most: int | None) -> Cell:
    """`example` is the name of a module with `network_of`, `rules` and `exact_cost`."""
    module = importlib.import_module(f"{__package__}.{example}")
    table = []
    for case in _CASES[example][:most]:
        rows = pd.DataFrame([_PART | case])
        network = module.network_of(rows)
        rules = module.rules(rows)
        result = itf.optimize(network, rules=rules, steps=steps, warmup=30, periods=100)
        levels = np.append(np.arange(10, 100, 0.25), result.base_stock)
        exact = module.exact_cost(rows.iloc[0], levels)
        table.append(
            {
                "case": ", ".join(f"{name} {value}" for name, value in case.items()),
                "best level": levels[exact.argmin()],
                "found": levels[-1],
                "% above the optimum": 100 * (exact[-1] / exact.min() - 1),
                "true cost": exact[-1],
                "reported": result.cost / 100,
                "standard error": result.cost_stderr / 100,
            }
        )
    return {"table": pd.DataFrame(table).to_dict("list"), "items": 1, "steps": steps}


def worst_runs(steps: int) -> Cell:
    from . import cvar

    network = itf.read_network("example:kodak")
    timing = dict[str, Any](warmup=10, periods=30)
    for_the_mean = itf.optimize(network, **timing)
    rules = cvar.rules(network, share=_WORST, usual_cost=for_the_mean.cost, **timing)
    for_the_tail = itf.optimize(network, rules=rules, steps=steps, **timing)
    plain = itf.Simulator(network, **timing)
    fresh = [plain.simulate(x.base_stock, plain.sample(20_000, seed=9)).costs for x in (for_the_mean, for_the_tail)]
    table = {
        "objective": ["the mean", "CVaR"],
        "reported": [for_the_mean.cost, for_the_tail.cost],
        "standard error": [for_the_mean.cost_stderr, for_the_tail.cost_stderr],
        "mean of fresh runs": [costs.mean() for costs in fresh],
        "their CVaR": [cvar.of_costs(costs, _WORST) for costs in fresh],
    }
    return {"table": table, "items": len(network), "steps": steps}


def assembly_trees(steps: int, replications: int, most: int | None) -> Cell:
    from . import echelon

    table = []
    for name, case in list(optima.cases("assembly").items())[-most if most else 0 :]:
        row: dict[str, Any] = {"case": name}
        for label, rules in (("local levels", None), ("echelon policy", echelon.rules(case.network))):
            options: dict[str, Any] = {"warmup": 40, "evaluation_replications": replications, "integer": True}
            result = itf.optimize(case.network, rules=rules, steps=steps if rules else None, **options)
            row[label] = 100 * (result.cost / 100 / case.best - 1)
        table.append(row | {"standard error": result.cost_stderr / case.best})
    return {"table": pd.DataFrame(table).to_dict("list"), "steps": steps}


def retailers(steps: int | None, most: int | None) -> Cell:
    table = []
    for row in pd.read_csv(str(networks.data_path("optima", "retailers.csv")))[:most].to_dict("records"):
        store = {"source_site": "W", "holding_cost": row["retailer_h"], "stockout_cost": row["p"]}
        store |= {"demand_mean": 3, "demand_distribution": "poisson", "lost_sales": row["lost_sales"]}
        leads = row["retailer_lead_time_itf"].split()
        stores = [store | {"site": f"R{k}", "lead_time": int(lead)} for k, lead in enumerate(leads)]
        warehouse = {"site": "W", "lead_time": row["warehouse_lead_time_itf"], "holding_cost": row["warehouse_h"]}
        network = itf.Network.from_frames(pd.DataFrame([warehouse, *stores]).assign(item="A"))
        result = itf.optimize(network, integer=True, steps=steps, evaluation_replications=4096)
        costs = {"their best rule": row["best_rule"], "the default plan": result.cost}
        above = {name: 100 * (cost / row["ppo"] - 1) for name, cost in costs.items()}
        table.append({"case": row["id"], **above, "standard error": 100 * result.cost_stderr / row["ppo"]})
    return {"table": pd.DataFrame(table).to_dict("list"), "items": 4}
