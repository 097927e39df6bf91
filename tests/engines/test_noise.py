"""A researcher's noise, arrivals, scenarios and objective."""

import numpy as np
import pandas as pd
import pytest
import tensorflow as tf

import inventory_tf as itf
from tests.support import make, part, product, told

PART = {"A": product(lead_time=1, holding_cost=1, stockout_cost=9, demand_mean=10, demand_std=0)}
SPOILS = itf.Rules(receive=lambda period, arrivals: arrivals * (0.5 + period.noise[1] / 2), noise=2)


def two_levels():
    return make({"A": product(lead_time=2), "B": part(lead_time=3)}, [("A", "B", 2)])


def test_noise_is_uniform_and_belongs_to_its_seed_and_replication_in_any_batch():
    rules = itf.Rules(cost=lambda period, _: period.noise[1], noise=2)
    sim = itf.Simulator(make(PART), 1, 0, "tf-sparse", rules=rules)
    costs = sim.simulate([10], sim.sample(400)).costs
    assert len(set(costs)) == 400 and costs.min() > 0 and costs.max() < 1
    assert costs.mean() == pytest.approx(0.5, abs=0.05) and costs.var() == pytest.approx(1 / 12, rel=0.15)
    assert np.array_equal(sim.simulate([10], sim.sample(11)).costs, costs[:11])
    assert not np.isin(sim.simulate([10], sim.sample(11, seed=1)).costs, costs).any()
    plain = itf.Simulator(make(PART), 1, 0, "numpy")
    assert np.array_equal(sim.simulate([10], plain.sample(11)).costs, costs[:11])


def test_a_random_yield_equals_a_plain_loop():
    sim = itf.Simulator(make(PART), 12, 0, "tf-sparse", "float64", rules=SPOILS)
    scenarios, order, cost = sim.sample(3), np.zeros(3), 0
    for noise in scenarios._noise(2, 1, 0, 3)[:, 1, 0].astype(float):
        order = 10 + order * (0.5 - noise / 2)
        cost += np.maximum(13 - order, 9 * (order - 13))
    assert sim.simulate([13], scenarios).costs == pytest.approx(cost)


@pytest.mark.slow
def test_with_noise_the_engines_agree_with_each_other_and_with_finite_differences():
    sims = [itf.Simulator(two_levels(), 12, 2, x, "float64", rules=SPOILS) for x in ("tf", "tf-sparse", "tf-dense")]
    results = [sim.gradient([31.3, 77.7], sim.sample(4)) for sim in sims]
    for result in results[1:]:
        assert result.cost == pytest.approx(results[0].cost, rel=1e-12)
        assert np.allclose(result.gradient, results[0].gradient, rtol=1e-10) and result.gradient.abs().min() > 0
    assert itf.check_gradient(sims[1], [31.3, 77.7])


def test_a_loss_on_arrival_is_replaced_and_a_discard_below_zero_is_reported():
    sim = itf.Simulator(make(PART), 20, 30, "tf-sparse", rules=itf.Rules(receive=lambda _, arrivals: 0.8 * arrivals))
    assert sim.simulate([12.5], sim.sample(1)).cost == pytest.approx(0, abs=1e-3)
    sim = itf.Simulator(make(PART), 20, 20, "tf-sparse", rules=itf.Rules(discard=lambda p, _: 0.2 * p.arrivals))
    with pytest.warns(UserWarning, match="drives the stock of 'A' below zero"):
        assert sim.simulate([10], sim.sample(1)).on_hand["A"] == pytest.approx(-2.5)
    assert told(sim.notices, "rules", "'A'", severity="warning")


@pytest.mark.parametrize("is_stateless", [False, True])
@pytest.mark.slow_after(1)
def test_a_random_operation_in_a_rule_is_named(is_stateless):
    @tf.function
    def draw(t):
        return tf.random.stateless_uniform([], [t, 7]) if is_stateless else tf.random.uniform([])

    rules = itf.Rules(cost=lambda period, cost: cost * tf.cast(draw(period.t), cost.dtype))
    sim = itf.Simulator(make(PART), 5, 0, "tf-sparse", rules=rules)
    with pytest.warns(UserWarning, match=r"Rules\(noise=1\)"):
        sim.simulate([12], sim.sample(2))
        check = itf.check_gradient(sim, [12])
    assert check.ok == is_stateless and ("The same scenarios cost" in check.reason) != is_stateless


def test_own_scenarios_in_any_number_and_drawn_ones_are_read_only():
    network = make({"A": PART["A"] | {"lead_time_std": 1}, "B": part()})
    sim = itf.Simulator(network, 2, 0, "numpy")
    demand = np.arange(20.0) * np.ones((2, 1, 1))
    late = np.full((2, 1, 20), 2)
    for lead_time, short in ((late - 1, 2 * demand[0, 0]), (late, 3 * demand[0, 0])):
        assert sim.simulate([0, 0], sim.scenarios(demand, lead_time)).costs == pytest.approx(9 * short)
    drawn = sim.sample(20, seed=3)
    assert np.array_equal(sim.scenarios(np.pad(demand, ((0, 0), (0, 1), (0, 0))), seed=3).lead_time, drawn.lead_time)
    with pytest.raises(ValueError, match="read-only"):
        drawn.demand[:] *= 10
    faults = {
        "has the shape": {"demand": demand[:1]},
        "varies for 'B'": {"demand": np.ones((2, 2, 1))},
        "whole numbers from 1 to 7": {"lead_time": 9 * late},
        "same number": {"demand": demand, "lead_time": late[..., :3]},
    }
    for message, arrays in faults.items():
        with pytest.raises(itf.InputError, match=message):
            sim.scenarios(**arrays)
    with pytest.raises(itf.InputError, match=r"use scenarios\(\)"):
        sim.replay(demand)


def test_each_replications_cost_carries_its_own_gradient():
    price = tf.Variable(2.0, dtype="float64")
    rules = itf.Rules(cost=lambda _, cost: price * cost, variables=[price])
    sim, plain = (itf.Simulator(two_levels(), 8, 2, "tf-sparse", "float64", rules=x) for x in (rules, None))
    scenarios, weights = sim.sample(11), np.linspace(-1, 2, 11)
    with tf.GradientTape() as tape:
        tape.watch(levels := tf.constant([21.3, 57.7], "float64"))
        costs = sim.tf_cost(levels, scenarios, reduce=False)
        objective = tf.reduce_sum(weights * costs)
    by_level, by_price = tape.gradient(objective, [levels, price])

    def expected(shift):
        return plain.simulate(pd.Series(levels.numpy() + shift, ["A", "B"]), scenarios).costs

    assert costs.numpy() == pytest.approx(2 * expected(0)) and float(by_price) == pytest.approx(weights @ expected(0))
    slopes = [2 * weights @ (expected(step) - expected(0)) / 1e-6 for step in 1e-6 * np.eye(2)]
    assert by_level.numpy() == pytest.approx(slopes, rel=1e-4)


@pytest.mark.slow
def test_variables_are_trained_again_for_levels_that_win_later():
    """The best level is today's, far from where the training starts. The best variable is a tenth of the level."""
    tenth = tf.Variable(1.0, dtype="float64")

    def cost(period, standard):
        follows = tf.cast(tenth, standard.dtype) - tf.stop_gradient(period.levels) / 10
        return (period.levels - 100) ** 2 + follows**2

    rules = itf.Rules(cost=cost, variables=[tenth], step_size=0.5)
    network = make({"A": PART["A"] | {"base_stock": 100}})
    result = itf.optimize(network, rules=rules, steps=70, periods=2, warmup=0, engine="tf-sparse")
    assert result.base_stock["A"] == pytest.approx(100, abs=1) and float(tenth) == pytest.approx(10, abs=1)
    assert told(result.notices, "rules", "steps", severity="info")
