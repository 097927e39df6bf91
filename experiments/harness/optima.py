"""The default optimizer against the known optima and bounds in the data folder, family by family."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import inventory_tf as itf

from . import networks
from .cells import Cell

Row = Any  # of a family's table
_FEWER = {"assembly": 4, "serial": 5}  # rows of the slower families


class Case(NamedTuple):
    network: itf.Network
    best: float  # the optimum or bound, for one period
    options: dict[str, Any] = {"integer": True}  # noqa: RUF012


def _numbers(text: Any) -> list[float]:
    return [float(word) for word in str(text).split()]


def _poisson(mean: Any, stockout_cost: Any) -> dict[str, Any]:
    return {"demand_mean": mean, "demand_distribution": "poisson", "stockout_cost": stockout_cost}


def one_item(row: Row, forecast: pd.DataFrame | None = None, **columns: Any) -> itf.Network:
    demand = _poisson(row.get("poisson_mean"), row["p"])
    item = {"item": "A", "lead_time": row["lead_time_itf"], "holding_cost": row["h"], **demand}
    return itf.Network.from_frames(pd.DataFrame([item | columns]), forecast=forecast)


def _tree(row: Row, parents: list[int] | None, demand: dict[str, Any], **columns: Any) -> itf.Network:
    """Item 0 faces the customer; `parents` are those of the others, by default a chain."""
    items = pd.DataFrame({"lead_time": _numbers(row["lead_time_itf"]), "holding_cost": _numbers(row["local_h"])})
    items = items.assign(**columns).join(pd.DataFrame([demand])).rename_axis("item")
    bom = pd.DataFrame({"parent": parents or range(len(items) - 1), "component": range(1, len(items)), "quantity": 1})
    return itf.Network.from_frames(items, bom)


def _serial(row: Row) -> Case:
    demand = _poisson(row["mean"], row["p"]) | {"demand_distribution": row["demand"], "demand_std": row["std"]}
    return Case(_tree(row, None, demand), row["cost_itf_computed"], {"integer": row["demand"] == "poisson"})


def _batches(row: Row) -> Case:
    network = _tree(row, None, _poisson(row["poisson_mean"], row["p"]), order_multiple=_numbers(row["Q"]))
    return Case(network, row["cost_itf_computed"])


def _assembly(row: Row) -> Case:
    parents = [int(word) for word in row["parent_of_each_item"].split()[1:]]
    return Case(_tree(row, parents, _poisson(row["poisson_mean"], row["p"])), row["cost_itf_computed"])


def _min_order(row: Row) -> Case | None:
    return Case(one_item(row, min_order=row["Q"]), row["moq_optimal_cost"]) if row["moq_rule_S"] >= 0 else None


def _lost_sales(row: Row) -> Case | None:
    if row["demand"] != "poisson" or row["K"] or pd.isna(row["best_base_stock_computed"]):
        return None
    return Case(one_item(row, demand_mean=row["mean"], lost_sales="yes"), row["best_base_stock_computed"])


def _seasons(row: Row) -> Case:
    means = np.tile(_numbers(row["poisson_means"]), 10)
    forecast = pd.DataFrame({"period": range(len(means)), "item": "A", "quantity": means})
    return Case(one_item(row, forecast), row["optimal_cost"], {"periods": len(means)})


def _autocorrelated(row: Row) -> Case | None:
    if row["process"] != "AR1":
        return None
    std = row["innovation_std"] / np.sqrt(1 - row["parameter"] ** 2)
    demand = {"demand_mean": row["mean"], "demand_std": std, "demand_distribution": "normal"}
    return Case(one_item(row, **demand, demand_autocorrelation=row["parameter"]), row["best_constant_cost"], {})


def _warehouse(row: Row) -> Case:
    store = {"source_site": "W", "lead_time": row["retailer_lead_time_itf"], "holding_cost": row["retailer_h"]}
    stores = [store | _poisson(row["poisson_mean_each"], row["p"]) | {"site": f"R{k}"} for k in range(row["retailers"])]
    warehouse = {"site": "W", "lead_time": row["warehouse_lead_time_itf"], "holding_cost": row["warehouse_h"]}
    return Case(itf.Network.from_frames(pd.DataFrame([warehouse, *stores]).assign(item="A")), row["lower_bound"])


def _assemble_to_order(row: Row) -> Case:
    """Products hold nothing, and are served in falling order of their stockout cost plus their parts' holding costs."""
    uses = np.array([_numbers(line) for line in row["bom_rows_are_components"].split(";")])
    holding, stockout = (np.array(_numbers(row[name])) for name in ("component_h", "product_backlog_cost"))
    parts = pd.DataFrame({"holding_cost": holding, "lead_time": row["component_lead_time_itf"]})
    products = pd.DataFrame(_poisson(_numbers(row["poisson_means"]), stockout)).assign(
        holding_cost=holding @ uses,
        lead_time=0,
        max_stock=0,
        priority=1 + np.argsort(np.argsort(-stockout - holding @ uses)),
    )
    part, product = np.nonzero(uses)
    bom = pd.DataFrame({"parent": len(parts) + product, "component": part, "quantity": uses[part, product]})
    network = itf.Network.from_frames(pd.concat([parts, products], ignore_index=True).rename_axis("item"), bom)
    return Case(network, row["priority_policy_cost_simulated"])


def _shared_capacity(row: Row) -> Case:
    items = pd.DataFrame(_poisson(_numbers(row["poisson_mean"]), _numbers(row["p"]))).rename_axis("item")
    items = items.assign(holding_cost=_numbers(row["h"]), lead_time=row["lead_time_itf"], resource="line")
    resources = pd.DataFrame([{"resource": "line", "capacity": row["capacity"]}])
    return Case(itf.Network.from_frames(items, resources=resources), row["proportional_computed"], {})


FAMILIES: dict[str, Callable[[Row], Case | None]] = {
    "min-max": lambda row: Case(one_item(row, order_cost=row["K"]), row["cost_computed"]),
    "multiple-with-order-cost": lambda row: Case(one_item(row, order_cost=row["K"]), row["optimal_sS_cost_computed"]),
    "min-order": _min_order,
    "review": lambda row: Case(one_item(row, review_period=row["review_period"]), row["cost_computed"]),
    "serial-batches": _batches,
    "serial": _serial,
    "assembly": _assembly,
    "warehouse": _warehouse,
    "assemble-to-order": _assemble_to_order,
    "lost-sales": _lost_sales,
    "shared-capacity": _shared_capacity,
    "seasons": _seasons,
    "autocorrelated": _autocorrelated,
}


def cases(family: str) -> dict[str, Case]:
    table = pd.read_csv(str(networks.data_path("optima", f"{family}.csv")))
    return {row["id"]: case for row in table.to_dict("records") if (case := FAMILIES[family](row))}


def excess(case: Case, replications: int = 4096, **options: Any) -> float:
    """The share by which the optimized plan costs more than the best, on scenarios of its own."""
    options = {"whole_lots": False, "mrp": False} | case.options | options  # the optima are for levels
    result = itf.optimize(case.network, evaluation_replications=replications, **options)
    return result.cost / case.options.get("periods", 100) / case.best - 1


def family_gaps(family: str, most: int = 8, **options: Any) -> Cell:
    """Of up to `most` rows, spread evenly over the family."""
    every = list(cases(family).items())
    gaps = {
        name: 100 * excess(case, **options)
        for name, case in every[:: -(-len(every) // min(most, _FEWER.get(family, most)))]
    }
    worst = max(gaps, key=gaps.__getitem__)
    return {"rows": len(gaps), "mean gap %": sum(gaps.values()) / len(gaps), "worst gap %": gaps[worst], "worst": worst}
