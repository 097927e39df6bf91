"""Written against 9141c79, with the upgrade steps of CHANGELOG.md."""

from pathlib import Path

import pandas as pd

import inventory_tf as itf

PLANT = Path(__file__).parent / "plant"
network = itf.read_network(PLANT, items=PLANT.parent / "upgraded_items.csv", fill_rate=0.97)
print(network.resources, network.supplier.tolist(), itf.forecast(network)["quantity"].round(2)[0])

with itf.Simulator(network, 30, follow_demand=True, mrp=True, integer=True) as simulator:
    levels = itf.read_plan(PLANT / "runs/001-plan/base_stock.csv", simulator.network)
    result = simulator.simulate(levels, simulator.sample(16, seed=3))
    print(result.safety_stock.to_dict(), f"{result.cost:.4g}", result.resources["utilization"].round(2).to_dict())

plan = itf.optimize(network, erp="business-central", mrp=False, integer=True, whole_lots=True, steps=20, periods=20)
print(list(plan.to_erp()), sorted(plan.comparisons), plan.causes.capacity_saving.index.tolist())

coming = pd.DataFrame({"item": ["Arm"], "quantity": [50], "period": [2]})
levels = itf.Plan({"Lamp": 30, "Shade": 40, "Arm": 150, "Cloth": 60})
today = itf.orders(network, levels, stock=PLANT / "stock.csv", open_orders=coming, as_of="2025-03-03", periods=5)
print(today.by_rule.to_dict(), today.as_of, today.periods, today.outlook.shape, today.plan)
