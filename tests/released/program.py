"""A program written against release f6eee0b. It prints the same there and here, given the same levels: those of
the two items that are sold and used now cover their parents' whole lead time."""

import inventory_tf as itf

network = itf.read_network("example:bicycles")
levels = network.textbook_levels(2)
print(len(network), network.links, round(levels.sum()), network.lead_time.max(), network.bom.shape)
with itf.Simulator(network, 30, 10, "numpy", "float64", memory="1GB") as simulator:
    scenarios = simulator.sample(4, seed=1)
    result = simulator.simulate(levels, scenarios, trajectories=True)
    print(round(result.cost, 4), result.locations, round(result.fill_rate.min(), 6), list(result.to_frame()))
    print(scenarios.demand.shape, scenarios.lead_time.sum(), result.trajectories["orders"].shape)
    print(round(simulator.gradient(levels.to_dict(), scenarios).gradient["Fork"], 4))
kodak = itf.read_network("example:kodak")
for options in ({"method": "gs"}, {"method": "paper", "l1_weight": 10, "step_size": 1e-4, "steps": 1}):
    plan = itf.optimize(kodak, engine="numpy", evaluation_replications=8, **options)
    print(f"{plan.cost:.4g} {plan.comparisons['textbook'].share:.3f}", plan.locations, list(plan.history), plan.engine)
