"""Runs in Stockpyl's own environment: reads a network as JSON, and prints its speed and its plan."""

import json
import sys
import time

from stockpyl import meio_general, sim, ssm_serial, supply_chain_network

case = json.loads(sys.argv[1])
items = dict(enumerate(case["items"]))


def by_node(name: str) -> dict:
    return {node: item.get(name) for node, item in items.items()}


network = supply_chain_network.network_from_edges(
    [tuple(edge) for edge in case["edges"]],
    local_holding_cost=by_node("holding_cost"),
    in_transit_holding_cost=0,
    stockout_cost={node: item.get("stockout_cost", 0) for node, item in items.items()},
    shipment_lead_time=by_node("lead_time"),
    demand_type={node: "N" if "demand_mean" in item else None for node, item in items.items()},
    mean=by_node("demand_mean"),
    standard_deviation=by_node("demand_std"),
    policy_type="BS",
    base_stock_level=dict(enumerate(case["levels"])),
)
started = time.perf_counter()
cost = sim.simulation(network, case["periods"], rand_seed=0, progress_bar=False, consistency_checks="N")
answer = {"periods a second": case["periods"] / (time.perf_counter() - started), "cost": cost / case["periods"]}

started = time.perf_counter()
if case["serial"]:  # its stage 1 is the product
    holding = [*by_node("holding_cost").values(), 0]
    echelon = ssm_serial.optimize_base_stock_levels(
        num_nodes=len(items),
        echelon_holding_cost={node + 1: holding[node] - holding[node + 1] for node in items},
        lead_time={node + 1: item["lead_time"] for node, item in items.items()},
        stockout_cost=items[0]["stockout_cost"],
        demand_mean=items[0]["demand_mean"],
        demand_standard_deviation=items[0]["demand_std"],
    )[0]
    levels = [echelon[node + 1] - echelon.get(node, 0) for node in items]
else:
    start = dict(enumerate(case["levels"]))
    found = meio_general.meio_by_coordinate_descent(
        network,
        initial_solution=start,
        search_lo={node: 0.5 * level for node, level in start.items()},
        search_hi={node: 1.3 * level for node, level in start.items()},
        groups=[set(group) for group in case["groups"]],
        sim_num_trials=1,
        sim_num_periods=case["periods"] // 4,
        sim_rand_seed=0,
        tol=0.1,
        line_search_tol=0.2,
    )[0]
    levels = [found[node] for node in items]
print(json.dumps(answer | {"seconds": time.perf_counter() - started, "levels": list(map(float, levels))}))
