"""Rules that see the pipeline, remember, order a second way, discard, and have variables to train."""

import numpy as np
import pytest
from scipy import stats

import inventory_tf as itf
from inventory_tf.engines.model import BatchPlan
from inventory_tf.engines.tensorflow.engine import tf
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.simulator import backend_of
from tests.support import assert_close, make, part, product, trace

ENGINES = ("tf", "tf-sparse")  # each has its own kind of delay line


@pytest.mark.parametrize("engine", ENGINES)
def test_the_pipeline_by_hand(engine):
    """The cost spells out the pipeline, a digit for each period ahead."""
    digits = tf.constant([1, 10, 100, 1000, 10_000], "float64")[:, None, None]
    rules = itf.Rules(cost=lambda p, _: tf.reduce_sum(digits * p.pipeline(5), 0) * tf.cast(p.t == 3, "float64"))
    network = make({"A": product(lead_time=3)})
    assert trace(network, [20], {"A": [4, 5, 6, 7]}, engine, rules=rules)[0].cost == 654


def test_a_memory_by_hand():
    """Each period's demand is ordered two periods later."""
    rules = itf.Rules(order=lambda p, _: p.memory[1], remember=lambda p, old: tf.stack([p.demand, old[0]]), memory=2)
    assert trace(make({"A": product()}), [9], {"A": [1, 2, 3, 4]}, rules=rules)[1]["orders"]["A"] == [0, 0, 1, 2]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.slow_after(1)
def test_a_second_order_by_hand(engine):
    """Of each demand, 3 come from outside after two periods. They need no parts, and are not ordered twice."""
    network = make({"A": product(lead_time=3), "B": part()}, [("A", "B", 1)])
    rules = itf.Rules(second_order=lambda p, _: tf.minimum(p.demand, 3), second_lead_time=[2, 1])
    seen = trace(network, [10, 50], {"A": [8, 0, 0, 0]}, engine, rules=rules)[1]
    assert seen["orders"] == {"A": [5, 0, 0, 0], "B": [5, 0, 0, 0]}
    assert seen["on_hand"]["A"] == [2, 2, 5, 10]


def test_what_is_discarded_is_ordered_again():
    rules = itf.Rules(discard=lambda p, _: p.on_hand / 2)
    seen = trace(make({"A": product()}), [10], {"A": [2, 0, 0]}, rules=rules)[1]
    assert seen["on_hand"]["A"] == [4, 3, 3.5] and seen["orders"]["A"] == [2, 4, 3]


@pytest.mark.slow
def test_all_of_them_in_a_bom_have_the_gradient_of_finite_differences_also_in_segments():
    network = make({"A": product(lead_time=3), "B": part(lead_time=2)}, [("A", "B", 2)])
    share = tf.Variable(0.2, dtype="float64")
    rules = itf.Rules(
        second_order=lambda p, _: share * tf.nn.relu(p.memory[0] + p.demand - p.pipeline(3)[2]),
        discard=lambda p, _: 0.1 * p.on_hand,
        remember=lambda p, old: old / 2 + p.backlog,
        memory=1,
        variables=[share],
    )
    simulator, levels = itf.Simulator(network, 24, 0, "tf", "float64", rules=rules), [31.3, 38.7]
    assert itf.check_gradient(simulator, levels)
    scenarios, job = simulator.sample(8), Job("gradient", np.array(levels))
    in_segments = backend_of(simulator).runner._run(job, scenarios, 0, 8, BatchPlan(1, 8, 5))
    assert_close(in_segments.gradient / 8, simulator.gradient(levels, scenarios).gradient, 1e-12)


@pytest.mark.slow
def test_a_variable_is_trained_to_the_newsvendors_quantile():
    """With the level held at 0, the rule's own variable is the only safety stock."""
    extra = tf.Variable(0.5)
    rules = itf.Rules(order=lambda p, x: tf.nn.relu(p.demand + 20 * extra - p.excess), variables=[extra])
    network = make({"A": product(max_stock=0)})
    itf.optimize(network, rules=rules, steps=150, periods=30, warmup=3, engine="tf", evaluation_replications=16)
    assert 20 * float(extra) == pytest.approx(10 + 2 * stats.norm.ppf(0.9), abs=0.15)


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ({"memory": 2}, {}, "both its size and a rule"),
        ({"second_lead_time": 0}, {}, "second_lead_time"),
        ({"second_order": lambda p, x: x, "second_lead_time": [1, 2]}, {}, "Give one, or 1"),
        ({"variables": [tf.Variable(1.0)]}, {}, "No rule uses"),
        ({"variables": [tf.Variable(1.0)]}, {"fill_rate": 0.9}, "trained on cost"),
        ({"variables": [tf.Variable(1.0)]}, {"from_plan": {"A": 9}}, "without from_plan"),
    ],
)
def test_what_cannot_work_is_refused(rules, options, message):
    with pytest.raises(itf.InputError, match=message):
        own = itf.Rules(cost=lambda p, x: x, **rules)
        itf.optimize(make({"A": product()}), rules=own, steps=2, periods=3, warmup=0, engine="tf-sparse", **options)
