"""A program written against release 1f08aad, with the upgrade steps of CHANGELOG.md. It prints what it did there."""

from pathlib import Path

import inventory_tf as itf

network = itf.read_network(Path(__file__).parent / "plant")
levels = itf.read_plan(Path(__file__).parent / "base_stock.csv", network)
print(list(network.items), network.order_multiple, network.todays_levels().to_dict(), levels.notices)
with itf.Simulator(network, engine="numpy", dtype="float64", integer=True) as simulator:
    result = simulator.simulate(levels, simulator.sample(8))
    print(round(result.cost, 6), result.locations, list(result.to_frame()), result.min_max_gap.round(6).tolist())
    print(simulator.levels_by_period(levels).sum().tolist())
pumps = itf.read_network("example:pumps")
plan = itf.optimize(pumps, method="gs", engine="numpy", evaluation_replications=8)
print(f"{plan.cost:.5g} {plan.comparisons['today'].share:.4f}", sorted(plan.comparisons), list(plan.causes.held_up_by))
