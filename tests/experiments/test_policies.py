"""The published policies: each by hand or against a plain loop, and against the known optima."""

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from experiments import policies
from experiments.policies import dual_sourcing, echelon, known_answers, perishable
from tests.support import data, make, product, trace


def plain_shelf_life(demand, level, life, lead_time, oldest_first):
    """Ordered at the end of a period, up to the level and at most 10. Costs: 3 to buy, 1 to hold, 5 lost, 7 wasted."""
    stock, coming, cost = [0] * (life - 1) + [level], [0] * lead_time, 0
    for wanted in demand:
        stock[-1] += coming.pop(0)
        for age in range(life) if oldest_first else reversed(range(life)):
            sold = min(stock[age], wanted)
            stock[age], wanted = stock[age] - sold, wanted - sold
        wasted, stock = stock[0], [*stock[1:], 0]
        coming.append(min(10, level - sum(stock) - sum(coming)))
        cost += 3 * coming[-1] + sum(stock) + 5 * wanted + 7 * wasted
    return cost


def test_shelf_life_equals_a_plain_loop():
    rows = pd.DataFrame({"shelf_life": [2, 3, 4, 3], "issue": ["fifo", "fifo", "lifo", "lifo"], "lead": [1, 2, 2, 3]})
    rows = rows.assign(unit_cost=3, waste_cost=7)
    network = make({f"{k}": product(lead_time=x, stockout_cost=5, lost_sales="yes") for k, x in enumerate(rows.lead)})
    demand = np.random.default_rng(0).integers(0, 9, 60)
    result, _ = trace(network, [12] * 4, dict.fromkeys(network.items, demand), rules=perishable.rules(rows))
    expected = [plain_shelf_life(demand, 12, x.shelf_life, x.lead, x.issue == "fifo") for x in rows.itertuples()]
    assert result.cost == pytest.approx(sum(expected))


def test_the_capped_dual_index_by_hand():
    """The fast level is 12, the cap 10 and the regular level 30. Period 1 has only 5 on hand and nothing near."""
    network = make({"A": product(lead_time=3)})
    result, seen = trace(network, [30], {"A": [25, 0, 0]}, rules=dual_sourcing.rules(network, premium=100))
    assert seen["on_hand"]["A"] == [5, 12, 12] and seen["orders"]["A"] == [10, 8, 0]
    assert result.cost == pytest.approx(29 + 100 * 7)


@pytest.mark.parametrize(
    ("example", "steps", "column", "simple", "most"),
    [
        (policies.neural_orders, 150, "the net", "best fixed level", 1.0),
        (policies.second_supplier, 200, "trained", "one supplier", 1.5),
    ],
)
@pytest.mark.slow
def test_trained_policies_come_near_the_optimum(example, steps, column, simple, most):
    data("optima")
    found = example(steps, batches=6, most=4)
    means = pd.DataFrame(found["table"]).mean(numeric_only=True)
    assert found["check_gradient"] == "passes" and -0.5 < means[column] < most < means[simple] / 4


@pytest.mark.slow
def test_under_a_shelf_life_the_best_level_is_found():
    rows = pd.read_csv(data("optima", "perishable.csv"))[:4]
    network, rules = perishable.network_of(rows), perishable.rules(rows)
    options = {"rules": rules, "periods": 40, "warmup": 10}
    result = itf.optimize(network, steps=100, evaluation_replications=16, **options)
    assert list(result.base_stock.round()) == list(rows["best_S_computed"])
    assert itf.check_gradient(itf.Simulator(network, engine="tf-sparse", **options), result.base_stock + 0.13)


@pytest.mark.slow
@pytest.mark.parametrize("example", ["disruption", "random_yield"])
def test_with_noise_the_plan_is_near_the_optimum_and_reports_its_true_cost(example):
    row = pd.DataFrame(known_answers.with_noise(example, 300, 1)["table"]).iloc[0]
    assert row["% above the optimum"] < 1 and abs(row["reported"] - row["true cost"]) < 2.5 * row["standard error"]


@pytest.mark.slow
def test_the_cvar_that_is_reported_is_that_of_the_levels_returned():
    table = pd.DataFrame(known_answers.worst_runs(400)["table"]).iloc[1]
    assert table["reported"] == pytest.approx(table["their CVaR"], rel=0.02)


def test_the_echelon_policy_costs_what_rosling_computes():
    """The levels and the optimum of `two_parts_0_f4` in optima/assembly."""
    sold = {"demand_mean": 5, "demand_distribution": "poisson", "stockout_cost": 12}
    items = [{"lead_time": 1, "holding_cost": 3, **sold}, *({"lead_time": x, "holding_cost": 1} for x in (2, 6))]
    network = make(dict(zip("ABC", items, strict=True)), [("A", "B", 1), ("A", "C", 1)])
    sim = itf.Simulator(network, 300, 30, "tf-sparse", rules=echelon.rules(network, np.array([9, 20, 42])))
    result = sim.simulate([0, 0, 0], sim.sample(128))
    assert result.cost == pytest.approx(300 * 21.2506, abs=3 * result.cost_stderr)
    assert result.cost_stderr < 0.01 * result.cost
