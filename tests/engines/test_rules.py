"""Custom rules, capacity, lost sales, and the cost as a TensorFlow function."""

from dataclasses import replace

import numpy as np
import pytest

import inventory_tf as itf
from experiments.harness import optima
from inventory_tf.engines.tensorflow.engine import tf
from tests.support import (
    TF_ENGINES,
    assert_close,
    data,
    generic_levels,
    make,
    part,
    product,
    random_network,
    told,
    trace,
)


def test_capacity_by_hand_and_no_claim_beyond_it():
    items = {"A": product(capacity=4), "B": product(), "C": part(lead_time=9)}
    network = make(items, [("A", "C", 1), ("B", "C", 1)])
    result, seen = trace(network, [0, 0, 14], {"A": [10, 0, 0], "B": [4, 0, 4]})
    # A claims 4, not 10, so B is not rationed at first. In the last period 2 are left for claims of 2 and 4.
    assert seen["started"]["A"] == pytest.approx([4, 4, 2 / 3])
    assert seen["started"]["B"] == pytest.approx([4, 0, 4 / 3])
    assert result.utilization["A"] == pytest.approx((8 + 2 / 3) / 12)
    assert told(network.notices, "capacity", "'A'", severity="warning")


def test_lost_sales_by_hand():
    network = make({"A": product(lead_time=2, lost_sales="yes")})
    result, seen = trace(network, [10], {"A": [6, 7, 3, 1]})
    assert seen["lost"]["A"] == [0, 3, 0, 0]
    assert seen["orders"]["A"] == [6, 4, 3, 1]
    assert seen["on_hand"]["A"] == [4, 0, 3, 6]
    assert result.cost == pytest.approx(13 + 9 * 3)
    assert result.fill_rate["A"] == pytest.approx(14 / 17)


@pytest.mark.parametrize(
    ("rules", "quantity", "expected"),
    [
        (itf.Rules(order=lambda p, x: tf.minimum(x, 5.0)), "orders", [5, 3]),
        (itf.Rules(allocation=lambda p, x: 0.5 * x), "started", [4, 2]),
        (itf.Rules(allocation=lambda p, x: 2 * x), "started", [8, 0]),  # never more than was ordered
        (itf.Rules(production=lambda p, x: 0.75 * x), "started", [6, 1.5]),
    ],
)
@pytest.mark.slow
def test_each_rule_by_hand_and_by_finite_differences(rules, quantity, expected):
    network = make({"A": product(), "B": part()}, [("A", "B", 1)])
    assert trace(network, [0, 50], {"A": [8, 0]}, rules=rules)[1][quantity]["A"] == expected
    assert itf.check_gradient(itf.Simulator(network, 12, 0, "tf-sparse", rules=rules), [9.3, 4.1])


def test_a_cost_rule_by_hand():
    rules = itf.Rules(cost=lambda p, x: x + p.backlog**2)
    assert trace(make({"A": product()}), [1], {"A": [4]}, rules=rules)[0].cost == 9 * 3 + 9


def test_check_gradient_finds_a_wrong_gradient():
    rules = itf.Rules(cost=lambda p, x: x + tf.stop_gradient(p.on_hand))
    assert not itf.check_gradient(itf.Simulator(make({"A": product()}), 10, 0, "tf-sparse", rules=rules), [12.0])


@pytest.mark.parametrize("engine", TF_ENGINES)
@pytest.mark.slow
def test_capacity_and_lost_sales_match_finite_differences(engine):
    network = random_network(7)
    capacity = np.where(np.arange(len(network)) % 2, 1.2 * network.exploded_mean, np.inf)
    network = replace(network, capacity=capacity, lost_sales=network.items.isin(["i0", "i1", "i4"]))
    check = itf.check_gradient(itf.Simulator(network, 15, 3, engine))
    assert check.ok and check.table["kink"].mean() < 0.3


@pytest.mark.slow
def test_unlimited_capacity_is_the_plain_model():
    network = random_network(8)
    plain = itf.Simulator(network, 20, 3, "numpy", "float64")
    roomy = itf.Simulator(replace(network, capacity=np.full(len(network), 1e12)), 20, 3, "tf-sparse", "float64")
    ours, theirs = (sim.gradient(generic_levels(network), plain.sample(2)) for sim in (roomy, plain))
    assert_close([ours.cost, *ours.gradient], [theirs.cost, *theirs.gradient], 1e-9)


@pytest.mark.parametrize("column", [{"capacity": 11.5}, {"lost_sales": True}])
@pytest.mark.slow
def test_the_optimizer_is_within_one_percent_of_a_grid_search(column):
    network = make({"A": product(lead_time=2, demand_std=4, **column)})
    found = itf.optimize(network, periods=50, steps=200, evaluation_replications=16)
    sim = itf.Simulator(network, periods=50)
    scenarios = sim.sample(128, seed=9)
    best = min(sim.simulate([level], scenarios).cost for level in np.arange(18, 45, 0.5))
    assert sim.simulate(found.base_stock, scenarios).cost < 1.01 * best


def test_numpy_refuses_features_by_name():
    with pytest.raises(itf.InputError, match="does not support capacity and lost_sales"):
        itf.Simulator(make({"A": product(capacity=20, lost_sales=1)}), engine="numpy")


@pytest.mark.parametrize("engine", ["tf", "tf-sparse"])
@pytest.mark.slow
def test_sensitivities_match_finite_differences_of_other_networks(engine):
    def build(mean=10.0, capacity=10.5):
        return make({"A": product(demand_mean=mean, service_time=1), "B": part(capacity=capacity)}, [("A", "B", 1)])

    def cost(**change):
        sim = itf.Simulator(build(**change), 15, 2, "tf-sparse", "float64")
        return sim.simulate([1.5, 9.0], sim.sample(2)).cost

    sim = itf.Simulator(build(), 15, 2, engine, "float64")
    levels, mean, capacity = (tf.Variable(x, dtype="float64") for x in ([1.5, 9], [10, 0], [np.inf, 10.5]))
    with tf.GradientTape() as tape:
        value = sim.tf_cost(levels, sim.sample(2), demand_mean=mean, capacity=capacity)
    by_level, by_mean, by_capacity = (
        tf.convert_to_tensor(g).numpy() for g in tape.gradient(value, [levels, mean, capacity])
    )
    base = cost()
    assert float(value) == pytest.approx(base)
    assert by_level == pytest.approx(sim.gradient([1.5, 9], sim.sample(2)).gradient.to_numpy())
    assert by_mean[0] == pytest.approx((cost(mean=10 + 1e-6) - base) / 1e-6, rel=1e-4)
    assert by_capacity[1] == pytest.approx((cost(capacity=10.5 + 1e-6) - base) / 1e-6, rel=1e-4)


@pytest.mark.slow
def test_keras_trains_levels_and_a_variable_inside_a_rule():
    bonus = tf.Variable(0.0)
    rules = itf.Rules(cost=lambda p, x: x + (bonus - 3) ** 2)
    sim = itf.Simulator(make({"A": product()}), 50, 1, "tf", rules=rules)
    levels, optimizer = tf.Variable([8.0]), tf.keras.optimizers.Adam(0.1)
    for seed in range(150):
        with tf.GradientTape() as tape:
            cost = sim.tf_cost(levels, sim.sample(8, seed))
        optimizer.apply(tape.gradient(cost, [levels, bonus]), [levels, bonus])
    assert levels.numpy()[0] == pytest.approx(10 + 2 * 1.2816, abs=0.3)  # the 0.9 quantile
    assert bonus.numpy() == pytest.approx(3, abs=0.1)


@pytest.mark.slow
def test_priority_by_hand_and_by_finite_differences():
    items = {"A": product(priority=2), "B": product(priority=1), "C": product(), "D": product(), "X": part(lead_time=9)}
    network = make(items, [(name, "X", 1) for name in "ABCD"])
    demand = {"A": [4, 5], "B": [3, 2], "C": [1, 0], "D": [3, 0]}
    assert trace(network, [0, 0, 0, 0, 9], demand)[1]["started"] == {
        "A": [4, 0], "B": [3, 0], "C": [0.5, 0], "D": [1.5, 0], "X": [11, 7]
    }  # fmt: skip
    assert trace(network, [0, 0, 0, 0, 15], demand)[1]["started"]["A"] == [4, 2]
    assert itf.check_gradient(itf.Simulator(network, 25, 0, "tf-sparse"), [12.1, 9.3, 11.2, 14.4, 331.7])
    with pytest.raises(itf.InputError, match="does not support priority"):
        itf.Simulator(network, engine="numpy")


@pytest.mark.parametrize("own", [None, 7])
def test_a_bought_part_is_ordered_also_when_no_parent_shares_its_priority(own):
    items = {"A": product(priority=2), "B": product(priority=1), "X": part(lead_time=1, priority=own)}
    network = make(items, [(name, "X", 1) for name in "AB"])
    started = trace(network, [0, 0, 5], {"A": [4, 0], "B": [3, 0]})[1]["started"]
    assert started == {"A": [2, 2], "B": [3, 0], "X": [7, 0]}


def test_priority_costs_what_is_listed_for_assemble_to_order():
    data("optima")
    case = optima.cases("assemble-to-order")["W_3"]
    simulator = itf.Simulator(case.network)
    result = simulator.simulate([52, 31, 26, 0, 0], simulator.sample(256))
    assert result.cost == pytest.approx(100 * case.best, abs=4 * result.cost_stderr)
