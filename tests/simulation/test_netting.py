"""Netting, period by period, against the plain plant."""

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests import plain
from tests.support import make, part, product, trace

PERIODS = 60


def random_plant(seed):
    rng, names = np.random.default_rng(seed), [f"i{k}" for k in range(9)]
    links = {(int(parent), k) for k in range(3, 9) for parent in rng.integers(0, k, 2)}
    bom = pd.DataFrame(
        [(names[a], names[b], rng.choice([1, 2])) for a, b in sorted(links)],
        columns=["parent", "component", "quantity"],
    )
    items = pd.DataFrame({"item": names, "lead_time": rng.integers(1, 5, 9), "holding_cost": 1, "stockout_cost": 9})
    items["demand_mean"], items["service_time"] = [4.3, 2.6, 6.1, 0, 1.7, 0, 0, 0, 0], [0, 2, 0, 0, 3, 0, 0, 0, 0]
    for name, values in {"order_multiple": [0, 20, 30], "min_order": [0, 0, 47], "review_period": [1, 1, 3]}.items():
        items[name] = rng.choice(values, 9)
    items["min_max_gap"], items["demand_distribution"] = (
        rng.choice([0, 0, 13], 9),
        np.where(items["demand_mean"] > 0, "poisson", ""),
    )
    items["initial_inventory"] = rng.integers(0, 120, 9)
    return items, bom, rng


def run_both(items, bom, network, levels, rule, engine="numba", **options):
    plant = plain.Plant(items, bom)
    demand = plant.demand(PERIODS, 1)
    theirs = plant.run(rule(plant), items.set_index("item")["initial_inventory"], demand)
    path = {name: values[:, 0] for name, values in demand.items()}
    result, ours = trace(network, levels, path, engine, **options)
    for name in ("orders", "on_hand"):
        np.testing.assert_allclose(pd.DataFrame(ours[name]), pd.DataFrame(getattr(theirs, name)), atol=1e-5)
    assert result.cost == pytest.approx(theirs.cost * PERIODS / 100)
    return result


@pytest.mark.parametrize("seed", range(6))
def test_netting_places_the_orders_of_a_plain_mrp_run(seed):
    items, bom, rng = random_plant(seed)
    network = itf.Network.from_frames(items, bom)
    safety = pd.Series(rng.integers(0, 3, 9) * 7.25, network.items)
    to_order = ["i1"] * (seed % 2)
    safety[to_order] = 0
    levels = (safety + network.lead_time_demand).mask(safety.index.isin(to_order), 0)
    result = run_both(items, bom, network, levels, lambda plant: plain.netting(plant, safety, to_order), mrp=True)
    assert result.safety_stock.tolist() == pytest.approx(safety.tolist())
    assert result.locations == (safety > 0).sum()


def test_netting_reads_the_forecast_table():
    items, bom, rng = random_plant(7)
    table = pd.DataFrame(rng.uniform(0, 9, (200, 2)).round(2), columns=["i0", "i1"]).rename_axis("period")
    network = itf.Network.from_frames(
        items, bom, forecast=table.reset_index().melt("period", var_name="item", value_name="quantity")
    )
    safety, mean = pd.Series(5.0, network.items), items.set_index("item")["demand_mean"]

    def forecast(name, t, periods):
        return table[name][t + 1 : t + 1 + periods] if name in table else np.full(periods, mean[name])

    levels = safety + network.lead_time_demand
    run_both(items, bom, network, levels, lambda plant: plain.netting(plant, safety, (), forecast), mrp=True)


def test_a_part_is_made_ready_for_its_parents_coming_lot_and_for_no_other():
    """A uses 10 a period and starts 40 in periods 3 and 7. C takes 2 periods, so it is ordered in 1 and 5."""
    items = {"A": product(order_multiple=40, initial_inventory=40), "C": part(lead_time=2, initial_inventory=0)}
    _, seen = trace(make(items, [("A", "C", 1)]), [10, 20], {"A": [10] * 8}, "numpy", mrp=True)
    assert seen["orders"] == {"A": [0, 0, 0, 40, 0, 0, 0, 40], "C": [0, 40, 0, 0, 0, 40, 0, 0]}
    assert seen["on_hand"]["C"] == [0] * 8


def test_the_gradient_under_netting_is_that_of_finite_differences():
    items, bom, _ = random_plant(3)
    network = itf.Network.from_frames(items.drop(columns="initial_inventory"), bom)
    levels = network.lead_time_demand + np.linspace(1.1, 9.7, 9)
    assert itf.check_gradient(itf.Simulator(network, 30, engine="numba", mrp=True), itf.Plan(levels))


def test_a_plan_keeps_its_netting_and_its_safety_stocks_when_demand_grows():
    def plant(mean):
        return make({"A": product(demand_mean=mean, order_multiple=50), "C": part(lead_time=4)}, [("A", "C", 1)])

    netted = itf.Simulator(plant(10), engine="numba", mrp=True)
    plan = netted.simulate(itf.Plan([13, 47]), netted.sample(8))
    for network, expected in ((plant(10), [13, 47]), (plant(20), [23, 87])):
        simulator = itf.Simulator(network, engine="numba")
        for levels in (plan, plan.to_frame(full=True)):
            again = simulator.simulate(levels, simulator.sample(8))
            assert (again.base_stock.tolist(), again.safety_stock.tolist()) == (expected, [3, 7])
            assert (again.cost == plan.cost) == (expected == [13, 47])


def test_no_part_is_to_order_beneath_a_planned_parent():
    simulator = itf.Simulator(make({"A": product(), "C": part(lead_time=4)}, [("A", "C", 1)]), engine="numpy", mrp=True)
    as_run = [simulator.simulate(levels, simulator.sample(1)) for levels in ([12, 0], [0, 0], [4, 45])]
    assert [result.base_stock.tolist() for result in as_run] == [[12, 40], [0, 0], [10, 45]]
    assert [result.safety_stock.tolist() for result in as_run] == [[2, 0], [0, 0], [0, 5]]
