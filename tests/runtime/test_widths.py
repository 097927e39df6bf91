"""TensorFlow runs a small network in batches of a few widths, whatever the number of replications."""

import numpy as np
import pytest
import tensorflow as tf

import inventory_tf as itf
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.simulator import backend_of
from tests.support import assert_close, generic_levels, random_network


def test_a_batch_is_as_wide_as_the_network_is_small():
    def width(size, replications):
        simulator = itf.Simulator(itf.generate(size, shape="tree"), engine="tf")
        return backend_of(simulator).runner.plan(Job("gradient", np.zeros(size)), replications, cores=2).batch

    assert [width(10, count) for count in (1, 3, 16, 512, 4096)] == [1, 8, 16, 512, 512]
    assert [width(size, 4096) for size in (100, 400, 2000)] == [128, 16, 8]


@pytest.mark.slow
def test_any_number_of_replications_gives_numpys_result_from_one_program():
    network = random_network(4, initial=False, lots=True, moving="forecast")
    plan = itf.Plan(generic_levels(network))
    ours, theirs = (itf.Simulator(network, 12, 3, engine, "float64") for engine in ("tf-sparse", "numpy"))
    for count in (100, 128, 200):
        scenarios = theirs.sample(count)
        found, expected = (simulator.gradient(plan, scenarios) for simulator in (ours, theirs))
        assert_close(found.costs, expected.costs, 1e-9)
        assert_close(found.gradient, expected.gradient, 1e-9)
    assert backend_of(ours).runner.engine._gradient.experimental_get_tracing_count() == 1


@pytest.mark.parametrize("reduce", [True, False])
@pytest.mark.slow
def test_the_replications_that_fill_a_batch_up_add_nothing_to_a_tape(reduce):
    network = itf.read_network("example:kodak")
    simulator = itf.Simulator(network, 12, 3, "tf-sparse", "float64")
    scenarios = simulator.sample(11)
    levels = tf.Variable(generic_levels(network))
    with tf.GradientTape() as tape:
        cost = tf.reduce_mean(simulator.tf_cost(levels, scenarios, reduce=reduce))
    expected = itf.Simulator(network, 12, 3, "numpy", "float64").gradient(levels.numpy(), scenarios)
    assert float(cost) == pytest.approx(expected.cost)
    assert_close(tape.gradient(cost, levels).numpy(), expected.gradient, 1e-9)
