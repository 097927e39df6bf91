"""Lanes, threads and teams divide a job, and change no result."""

from dataclasses import replace

import numpy as np
import pytest

import inventory_tf as itf
from experiments.harness.networks import in_lots
from inventory_tf.engines.model import BatchPlan
from inventory_tf.runtime.batching import footprint, plan_batches
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.runner import merge
from inventory_tf.simulation.simulator import backend_of
from tests.support import assert_close, generic_levels, random_network


@pytest.mark.parametrize(
    "features", [{"initial": False}, {"long_leads": True, "lots": True}, {"moving": "forecast"}, {"moving": "follow"}]
)
def test_sixteen_lanes_give_what_eight_do(features):
    network = random_network(6, **features)
    simulator = itf.Simulator(network, 40, 5, "numba", "float32")
    runner, levels, scenarios = backend_of(simulator).runner, np.asarray(generic_levels(network)), simulator.sample(21)

    def run(job, plan):
        return merge(runner._batches(job, scenarios, plan))

    narrow, wide = BatchPlan(2, 8, 45), BatchPlan(1, 16, 20, team=2)
    gradients = [run(Job("gradient", levels), plan).gradient for plan in (narrow, wide, narrow)]
    assert np.abs(gradients[0]).max() > 0
    assert_close(gradients[1], gradients[0], 1e-12)
    assert np.array_equal(gradients[2], gradients[0])
    seen = [run(Job("simulate", levels, rows=46), plan).trajectories for plan in (narrow, wide)]
    assert np.array_equal(*seen)


@pytest.mark.parametrize(
    ("size", "replications", "cores", "vector", "expected"),
    [
        (20, 16, 2, 32, (1, 16, 1)),  # calls cost more than the work
        (500, 16, 2, 64, (2, 8, 1)),  # too small to share, and one batch would leave a core idle
        (500, 64, 2, 64, (2, 16, 1)),
        (4000, 8, 2, 64, (1, 8, 1)),  # a second thread would take longer to wake than to do its part
        (30_000, 16, 2, 64, (1, 16, 2)),
        (30_000, 64, 2, 64, (1, 16, 2)),  # in the memory of two batches of eight
        (30_000, 16, 2, 32, (2, 8, 1)),
        (80_000, 16, 2, 32, (1, 16, 2)),  # memory is the limit
        (30_000, 8, 2, 64, (1, 8, 2)),
    ],
)
@pytest.mark.slow_after(1)
def test_sixteen_lanes_are_used_where_they_pay(monkeypatch, size, replications, cores, vector, expected):
    monkeypatch.setattr("inventory_tf.runtime.batching.vector_bytes", lambda: vector)
    model = backend_of(itf.Simulator(itf.generate(size), warmup=0, engine="numba")).model
    plan = plan_batches("numba", model, replications, 10**10, cores, gradient=True)
    assert (plan.threads, plan.batch, plan.team) == expected


def test_sixteen_lanes_keep_to_the_budget():
    model = backend_of(itf.Simulator(itf.generate(20), warmup=0, engine="numba")).model
    budget = footprint("numba", model, BatchPlan(1, 8, 100))
    assert plan_batches("numba", model, 16, budget, 1, gradient=True) == BatchPlan(1, 8, 100)


@pytest.mark.parametrize("initial", [False, True])
@pytest.mark.slow_after(1)
def test_threads_that_share_a_batch_give_the_same_gradient(monkeypatch, initial):
    monkeypatch.setattr("inventory_tf.runtime.batching._WORK_BETWEEN_MEETINGS", 4000)
    network = in_lots(itf.generate(4000))
    if initial:
        network = replace(network, initial_inventory=2 * network.exploded_mean)
    simulator = itf.Simulator(network, 20, 3, "numba", "float64")
    runner, levels, scenarios = backend_of(simulator).runner, network.textbook_levels().to_numpy(), simulator.sample(16)
    job, totals = Job("gradient", levels), Job("simulate", levels, rows=1)
    assert [runner.plan(job, 16, cores)[::3] for cores in (1, 2, 8)] == [(1, 1), (2, 1), (2, 4)]
    alone, shared = (runner.run(job, scenarios, cores) for cores in (1, 8))
    assert np.array_equal(alone.gradient, shared.gradient)
    assert np.array_equal(runner.run(totals, scenarios, 1).totals, runner.run(totals, scenarios, 8).totals)
    reference = itf.Simulator(network, 20, 3, "numpy", "float64").gradient(itf.Plan(levels), scenarios)
    assert_close(shared.cost, reference.costs, 1e-9)
    assert_close(shared.gradient / 16, reference.gradient, 1e-9)
