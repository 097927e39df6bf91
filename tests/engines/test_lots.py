"""The order rule: by hand, against finite differences, and against exact long-run costs."""

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from experiments.harness.optima import one_item
from tests.support import data, make, part, product, trace

DEMAND = [3, 0, 4, 9, 1, 2]
ALL = {"min_order": 9, "order_multiple": 4, "min_max_gap": 5, "review_period": 2, "order_cost": 7}
BY_HAND = [
    ({"min_order": 5}, [5, 0, 5, 6, 5, 0]),
    ({"order_multiple": 4}, [4, 0, 4, 8, 4, 0]),  # in the fourth period the position ends at the level
    ({"min_max_gap": 4}, [7, 0, 0, 13, 0, 0]),  # at the level is not below it
    ({"review_period": 3}, [3, 0, 0, 13, 0, 0]),
    ({"order_cost": 7}, DEMAND),
    (ALL, [12, 0, 0, 0, 12, 0]),  # max(3 + 5, 9) and then 5 + 5, rounded up
]


def long_run(network, levels, replications=1024, periods=100, **options):
    simulator = itf.Simulator(network, periods, **{"engine": "numba"} | options)
    result = simulator.simulate(itf.Plan(levels), simulator.sample(replications))
    return result.cost / periods, result.cost_stderr / periods


@pytest.mark.parametrize("engine", ["tf-sparse", "numpy", "numba"])
@pytest.mark.parametrize(("rule", "orders"), BY_HAND)
@pytest.mark.slow_after(3)
def test_each_rule_by_hand(rule, orders, engine):
    network = make({"A": product(**rule), "B": part()}, [("A", "B", 2)])
    result, seen = trace(network, [10, 50], {"A": DEMAND}, engine)
    assert seen["orders"] == {"A": orders, "B": [2 * x for x in orders]}
    stock = 10 + np.cumsum([0, *orders[:-1]]) - np.cumsum(DEMAND)
    placed = rule.get("order_cost", 0) * np.count_nonzero(orders)
    assert result.cost == pytest.approx(np.maximum(stock, -9 * stock).sum() + 300 - 2 * sum(orders) + placed)


@pytest.mark.parametrize("rule", [rule for rule, _ in BY_HAND])
def test_each_rule_against_finite_differences(rule):
    network = make({"A": product(**rule), "B": part(lead_time=2, **rule)}, [("A", "B", 1.5)])
    check = itf.check_gradient(itf.Simulator(network, 30, engine="numba"), itf.Plan([12.3, 20.1]))
    assert check.ok and not check.table["kink"].any() and check.table["gradient"].abs().min() > 0


def test_a_lot_starts_in_part_when_a_component_is_short():
    network = make({"A": product(min_order=10), "B": part()}, [("A", "B", 1)])
    assert trace(network, [5, 4], {"A": [1, 1]})[1]["started"]["A"] == [4, 6]


@pytest.mark.parametrize("engine", ["numpy", "numba"])
def test_rounding_noise_never_brings_a_lot_forward(engine):
    items = {"A": product(demand_mean=0.1, demand_std=0, order_multiple=0.3), "B": part(order_multiple=2.1)}
    simulator = itf.Simulator(make(items, [("A", "B", 0.7)]), 3000, 0, engine, "float32")
    path = simulator.replay(pd.DataFrame({"A": [0.1] * 3000}))
    orders = simulator.simulate(itf.Plan([1, 1]), path, trajectories=True).trajectories["orders"][..., 0]
    assert np.flatnonzero(orders[:, 0]).tolist() == list(range(0, 3000, 3))
    assert np.flatnonzero(orders[:, 1]).tolist() == list(range(0, 3000, 30)) and orders.max() < 2.2


def test_a_lost_sale_is_not_ordered_for_and_the_lot_stays_whole():
    network = make({"A": product(lead_time=3, lost_sales="yes", order_multiple=5)})
    assert trace(network, [4], {"A": [3, 9, 2, 1]})[1]["orders"]["A"] == [5, 0, 0, 0]


def listed_policies():
    for row in pd.read_csv(data("optima", "min-max.csv")).to_dict("records"):
        gap = row["S_computed"] - row["s_computed"] - 1
        yield one_item(row, order_cost=row["K"], min_max_gap=gap), row["s_computed"] + 1, row["cost_computed"]
    for row in pd.read_csv(data("optima", "multiple-with-order-cost.csv")).to_dict("records"):
        yield (
            one_item(row, order_cost=row["K"], order_multiple=row["Q_quoted"]),
            row["r_quoted"] + 1,
            row["cost_computed"],
        )
    for row in pd.read_csv(data("optima", "min-order.csv")).query("moq_rule_S >= 0").to_dict("records"):
        yield one_item(row, min_order=row["Q"]), row["moq_rule_S"], row["moq_rule_cost"]
        yield one_item(row, order_multiple=row["Q"]), row["multiple_S"], row["multiple_optimal_cost"]
    for row in pd.read_csv(data("optima", "review.csv")).to_dict("records"):
        cost = row["cost_computed"] + 5 * row["orders_per_period"]
        yield one_item(row, review_period=row["review_period"], order_cost=5), row["S_computed"], cost


@pytest.mark.slow
def test_listed_policies_cost_what_is_listed():
    for network, level, listed in listed_policies():
        cost, error = long_run(network, [level])
        assert abs(cost - listed) < 4 * error, (level, listed, cost)


@pytest.mark.parametrize(
    "rule", [{"min_order": 3000}, {"order_multiple": 3000}, {"min_max_gap": 3000}, {"review_period": 300}]
)
@pytest.mark.parametrize("beneath", [{}, {"order_multiple": 6000}, {"min_max_gap": 1000}])
@pytest.mark.slow_after(2)
def test_100_periods_show_the_long_run_where_a_lot_lasts_300(rule, beneath):
    network = make({"A": product(**rule), "B": part(lead_time=3, **beneath)}, [("A", "B", 1)])
    levels = [3000 if "review_period" in rule else 40, 0]
    assert long_run(network, levels, 4096)[0] == pytest.approx(long_run(network, levels, 64, 20_000)[0], rel=0.03)


def test_a_component_opens_on_its_parents_lots():
    items = {"A": product(order_multiple=50), "B": part(order_multiple=100), "C": part(min_order=50)}
    simulator = itf.Simulator(make(items, [("A", "B", 1), ("A", "C", 1)]), engine="numba", dtype="float64")
    stock = simulator.simulate(itf.Plan([30, 50, 50]), simulator.sample(16), trajectories=True).trajectories["on_hand"]
    assert set(stock[:, 1].round(6).ravel()) == {0, 50, 100} and set(stock[:, 2].round(6).ravel()) == {0, 50}


@pytest.mark.parametrize(
    ("columns", "engine"), [({"lost_sales": "yes"}, "tf"), ({"initial_inventory": 70}, "numba")], ids=str
)
@pytest.mark.slow
def test_where_orders_depend_on_levels_the_estimator_leads_to_the_best_of_a_grid(columns, engine):
    network = make({"A": product(lead_time=3, order_multiple=40, demand_std=4, **columns)})
    simulator = itf.Simulator(network, warmup=0, engine=engine)
    scenarios, grid = simulator.sample(256), np.arange(10, 45.0)
    results = [simulator.gradient(itf.Plan([level]), scenarios) for level in grid]
    stationary = min(results, key=lambda result: abs(result.gradient["A"]))
    assert stationary.cost < 1.01 * min(result.cost for result in results)


def test_textbook_levels_allow_for_lots_by_hand():
    items = {"A": product(lead_time=4, order_multiple=24), "B": product(lead_time=2, review_period=3)}
    # A's position lies evenly between 0 and 24 above its level: a mean of 12, and a variance of 48.
    expected = [40 - 12 + 2 * (16 + 48) ** 0.5, 40 + 2 * 16**0.5]
    assert make(items).textbook_levels(2).tolist() == pytest.approx(expected)


@pytest.mark.parametrize("lots", [{"min_order": 500, "order_multiple": 20}, {"min_max_gap": 50}])
def test_an_item_that_no_demand_reaches_holds_no_part_of_a_lot(lots):
    simulator = itf.Simulator(make({"A": product(), "Idle": part(**lots)}), engine="numpy")
    assert simulator.simulate(itf.Plan({"A": 30, "Idle": 0}), simulator.sample(8)).on_hand["Idle"] == 0
