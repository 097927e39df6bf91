"""Published policies and models as `Rules`, against known optima, and one of them inside a BOM."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import inventory_tf as itf

from ..harness import networks
from ..harness.cells import Cell, Session
from ..harness.output import write
from . import known_answers

_WARMUP = 20
_PERIODS = 500
_BATCH = 32
_PREMIUM = 0.5  # of the fast supplier inside a BOM, in periods of holding cost


def _rows(family: str, most: int | None) -> pd.DataFrame:
    return pd.read_csv(str(networks.data_path("optima", f"{family}.csv")))[:most]


def _train(network: itf.Network, rules: itf.Rules, steps: int) -> tuple[pd.Series, Cell]:
    """The levels, and what is to be said of the run. The gradient is checked with the trained variables."""
    started = time.perf_counter()
    result = itf.optimize(network, rules=rules, steps=steps, warmup=_WARMUP, periods=60, evaluation_replications=16)
    facts = {"items": len(network), "steps": steps, "seconds": time.perf_counter() - started}
    check = itf.check_gradient(itf.Simulator(network, rules=rules, warmup=0, periods=20), items=8)
    return result.base_stock, facts | {"check_gradient": "passes" if check else "FAILS", "its error": check.max_error}


def _long_run(network: itf.Network, rules: itf.Rules, levels: Any, batches: int) -> np.ndarray:
    """[batch, item]: the cost a period on fresh scenarios, as the derivative by a weight on each item's cost."""
    import tensorflow as tf

    weights = tf.Variable(np.ones((len(network), 1)))
    own = rules.cost or (lambda _, standard: standard)
    weighted = replace(rules, cost=lambda period, standard: tf.cast(weights, standard.dtype) * own(period, standard))
    simulator = itf.Simulator(network, rules=weighted, warmup=50, periods=_PERIODS)
    costs = []
    for seed in range(1, 1 + batches):
        with tf.GradientTape() as tape:
            cost = simulator.tf_cost(tf.constant(np.asarray(levels, float)), simulator.sample(_BATCH, seed=seed))
        costs.append(tape.gradient(cost, weights).numpy()[:, 0] / _PERIODS)
    return np.array(costs)


def _above(costs: np.ndarray, reference: Any) -> list[float]:
    return (100 * (costs.mean(axis=0) / np.asarray(reference) - 1)).tolist()


def _noise(costs: np.ndarray) -> list[float]:
    return (100 * costs.std(axis=0, ddof=1) / costs.mean(axis=0) / np.sqrt(len(costs))).tolist()


def neural_orders(steps: int, batches: int, most: int | None) -> Cell:
    from . import lost_sales

    rows = _rows("lost-sales", most).query("K == 0")
    network = lost_sales.network_of(rows)
    optimum = rows["optimal_computed"].fillna(rows["optimal_quoted"])
    rules = lost_sales.rules(network)
    levels, facts = _train(network, rules, steps)
    costs = _long_run(network, lost_sales.in_whole_units(rules), levels, batches)
    fixed = 100 * (rows["best_base_stock_computed"] / optimum - 1)
    table = {"case": list(rows["id"]), "best fixed level": list(fixed), "the net": _above(costs, optimum)}
    return facts | {"table": table | {"standard error": _noise(costs)}}


def second_supplier(steps: int, batches: int, most: int | None) -> Cell:
    from . import dual_sourcing

    rows = _rows("dual-sourcing", most)
    network = dual_sourcing.network_of(rows)
    optimum = rows["optimal_computed"]
    rules = dual_sourcing.rules(network, rows["premium"], rows["fast_lead_itf"])
    levels, facts = _train(network, rules, steps)
    costs = _long_run(network, rules, levels, batches)
    others = {"one supplier": "regular_only_computed", "best whole indices": "cdi_computed"}
    table = {"case": list(rows["id"])} | {name: list(100 * (rows[x] / optimum - 1)) for name, x in others.items()}
    return facts | {"table": table | {"trained": _above(costs, optimum), "standard error": _noise(costs)}}


def shelf_life(steps: int, batches: int, most: int | None) -> Cell:
    from . import perishable

    rows = _rows("perishable", most)
    whole, smooth = (perishable.network_of(rows, rounded) for rounded in (True, False))
    rules = perishable.rules(rows)
    best = rows["base_stock_computed"]
    levels, facts = _train(whole, rules, steps)
    costs = _long_run(whole, rules, levels.round(), batches)
    table = {"case": list(rows["id"]), "best level": list(rows["best_S_computed"]), "found": list(levels)}
    table |= {"rounded": _above(costs, best), "standard error": _noise(costs)}
    table["not rounded"] = _above(_long_run(whole, rules, levels, batches), best)
    table["demand not rounded either"] = _above(
        _long_run(smooth, rules, _train(smooth, rules, steps)[0], batches), best
    )
    return facts | {"table": table}


def inside_a_bom(steps: int, size: int) -> Cell:
    """Bought parts take three times as long as in the test network, or one period at a premium."""
    from . import dual_sourcing

    usual = itf.generate(size)
    bought = ~usual.made
    premium = _PREMIUM * usual.holding_cost

    def with_lead_time(periods: Any) -> itf.Network:
        lead_time = np.where(bought, periods, usual.lead_time)
        return replace(usual, lead_time=lead_time, lead_time_mean=lead_time.astype(float))

    slow = with_lead_time(3 * usual.lead_time)
    fast = with_lead_time(1)
    rules = dual_sourcing.rules(slow, premium)
    levels, facts = _train(slow, rules, steps)

    def cost(network: itf.Network, own: itf.Rules | None = None, levels: Any = None) -> float:
        options: dict[str, Any] = {"rules": own, "warmup": 3 * _WARMUP, "periods": 60}
        levels = itf.optimize(network, steps=4 * steps, **options).base_stock if levels is None else levels
        simulator = itf.Simulator(network, **options)
        return simulator.simulate(levels, simulator.sample(128, seed=1)).cost / 60

    costs = {"the regular supplier alone": cost(slow), "both, by the capped dual index": cost(slow, rules, levels)}
    costs["the fast supplier alone"] = cost(fast) + (premium * usual.exploded_mean)[bought].sum()
    return facts | {"table": {"suppliers": list(costs), "cost a period": list(costs.values())}}


def _with_known_answers(session: Session) -> dict[str, Cell]:
    steps, most = (10, 1) if session.quick else (300, None)
    cell = partial(session.cell, limit=5 * session.seconds)
    cells = {
        "A supplier disruption": cell(known_answers.with_noise, example="disruption", steps=steps, most=most),
        "Random yield": cell(known_answers.with_noise, example="random_yield", steps=steps, most=most),
        "The worst tenth of the runs": cell(known_answers.worst_runs, steps=4 * steps // 3),
    }
    if networks.data_path("optima"):
        size = {"steps": steps, "replications": 16 if session.quick else 8192, "most": most}
        cells["Assembly trees: % above the optimum"] = cell(known_answers.assembly_trees, **size)
        cells["A warehouse and three retailers: % above PPO"] = cell(
            known_answers.retailers, steps=most and steps, most=most
        )
    return cells


def run(session: Session) -> None:
    small: dict[str, Any] = {"steps": 10, "batches": 2, "most": 2} if session.quick else {}
    examples: dict[str, Any] = {
        "Lost sales: % above the optimum": (neural_orders, 600),
        "A second supplier: % above the optimum": (second_supplier, 400),
        "Shelf life: % above the best base stock": (shelf_life, 200),
    }
    cells = {
        heading: session.cell(function, 5 * session.seconds, **{"steps": steps, "batches": 32, "most": None} | small)
        for heading, (function, steps) in (examples if networks.data_path("optima") else {}).items()
    }
    steps, size = (10, 60) if session.quick else (200, 1000)
    cells["A second supplier inside a BOM"] = session.cell(inside_a_bom, 5 * session.seconds, steps=steps, size=size)
    cells |= _with_known_answers(session)
    tables = {heading: pd.DataFrame(cell["table"]) for heading, cell in cells.items() if "table" in cell}
    for table in tables.values():
        if "case" in table and "reported" not in table:
            means = table.drop(columns=["case", "standard error", "best level", "found"], errors="ignore").mean()
            table.loc[len(table)] = {"case": "mean", **means}
    runs = pd.DataFrame([{"run": heading.split(":")[0]} | cell for heading, cell in cells.items()])
    tables["The runs"] = runs.drop(columns=["table", "commit", "peak_gb"], errors="ignore")
    note = (
        "Whole-number demand makes the cost of a shelf life linear between whole levels, so there it does not matter "
        "that quantities are continuous; the last column shows what continuous demand changes. "
        "The rules are in [experiments/policies](../experiments/policies). All cases of a family are items of one "
        f"network, optimized together. Costs are from 32 batches of {_BATCH} fresh runs of {_PERIODS} periods. "
        "The net's orders are rounded to whole units after training. "
        "The cases are those of Zipkin (2008), of Böttcher, Asikis & "
        "Fragkos (2023) and of De Moor et al. (2022), with optima by value iteration; Zipkin's own where those are "
        "missing. The one case with an order cost is left out, as a gradient does not see that cost. In the generated "
        "BOM, bought parts take 3 to 15 periods, or one at a premium of "
        f"{_PREMIUM} periods' holding cost; plans for one supplier get four times the steps. "
        "Disruptions and yields have demand of 10 with a spread of 2, a lead time of 1, and costs of 1 and 30. "
        "CVaR is for the paper's camera over 30 periods, beside 20,000 fresh runs without rules. "
        "The retailers and PPO's costs are those of Kaynov et al. (2024), whose rationing and opening state differ "
        "from ours, so 1% is parity."
    )
    write(session, "policies", "Published policies", pd.concat(tables.values()), [note], tables=tables)
