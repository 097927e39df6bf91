"""Written against f1983d3."""

from pathlib import Path

import inventory_tf as itf

PLANT = Path(__file__).parent / "plant"
network = itf.read_network(PLANT, fill_rate=0.96)
plan = itf.read_plan(PLANT / "runs/001-plan", network)
print(plan, plan.policy.mrp, plan.base_stock.to_dict(), plan.goal.targets.dropna().to_dict(), plan.by_month.shape)

today = itf.orders(PLANT, PLANT / "runs/001-plan", by_rule=True, quantities={"Fan": 60})
print(today.quantity.to_dict(), today.orders["item"].tolist(), len(today.late_orders), list(today.supplier_orders))

paper = itf.optimize("example:kodak", steps=60, evaluation_replications=64, engine="numba")
print(f"{paper.cost:.6g}", paper.locations, paper.base_stock.round(2).tolist())
curve = itf.frontier("example:kodak", [2, 4], steps=40, engine="numba")
print(curve.to_frame()["cost"].round().tolist())
