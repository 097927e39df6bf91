"""Capacity, shared resources, lost sales and priority: by hand, and Numba against the TensorFlow step."""

from dataclasses import replace

import numpy as np
import pytest

import inventory_tf as itf
from inventory_tf.engines.model import BatchPlan
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.simulator import backend_of
from tests.support import assert_close, generic_levels, random_network

ALL = ("capacity", "resources", "lost_sales", "priority")


def with_features(seed, features=ALL, **options):
    network, rng = random_network(seed, **options), np.random.default_rng(seed)
    size, mean = len(network), network.exploded_mean
    resource, use = rng.choice(["", "press", "oven"], size).astype(object), rng.uniform(0.5, 2, size)
    load = {name: (mean * use)[resource == name].sum() for name in ("press", "oven")}
    columns = {
        "capacity": {"capacity": np.where(rng.random(size) < 0.4, 1.3 * mean, np.inf)},
        "resources": {"resource": resource, "resource_use": use, "resources": {k: 1.2 * x for k, x in load.items()}},
        "lost_sales": {"lost_sales": (network.demand_mean > 0) & (rng.random(size) < 0.7)},
        "priority": {"priority": rng.choice([1, 2, np.nan], size)},
    }
    return replace(network, **{name: x for feature in features for name, x in columns[feature].items()})


def simulator(network, engine, **options):
    return itf.Simulator(network, 20, 4, engine, "float64", **options)


CASES = {
    **{name: {"seed": k, "features": [name], "initial": False} for k, name in enumerate(ALL)},
    "all": {"seed": 4, "initial": False},
    "from opening stock": {"seed": 5, "long_leads": True},
    "in lots": {"seed": 6, "lots": True},
    "under a forecast": {"seed": 7, "initial": False, "moving": "forecast"},
    "under netting": {"seed": 8, "initial": False, "lots": True},
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_numba_equals_the_tensorflow_step(case):
    network = with_features(**CASES[case])
    ours, theirs = (simulator(network, engine, mrp=case == "under netting") for engine in ("numba", "tf-sparse"))
    scenarios, generic = ours.sample(5, 1), generic_levels(network)
    for levels in (generic, 2 * generic, generic * (np.arange(len(network)) % 3 == 0)):
        compiled, taped = (one.gradient(itf.Plan(levels), scenarios) for one in (ours, theirs))
        assert_close(compiled.costs, taped.costs, 1e-9)
        assert_close(compiled.gradient, taped.gradient, 1e-8)


@pytest.mark.slow
def test_records_are_equal_too():
    network = with_features(9, ALL[1:], lots=True)
    ours, theirs = (simulator(network, engine) for engine in ("numba", "tf-sparse"))
    compiled, taped = (
        one.simulate(itf.Plan(generic_levels(network)), ours.sample(3), trajectories=True) for one in (ours, theirs)
    )
    for name, values in taped.trajectories.items():
        np.testing.assert_allclose(compiled.trajectories[name], values, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("seed", range(10, 22))
def test_central_differences_agree(seed):
    network = with_features(seed, initial=seed % 2, size=20, moving="forecast" if seed % 3 == 0 else None)
    check = itf.check_gradient(simulator(network, "numba"), generic_levels(network, seed))
    assert check.ok and check.table["kink"].mean() < 0.3


@pytest.mark.parametrize("features", [(), ALL])
@pytest.mark.parametrize("plan", [BatchPlan(1, 8, 5), BatchPlan(1, 8, 24, team=2)])
def test_segments_and_teams_change_nothing_and_missed_demand_is_counted_once(features, plan):
    network = with_features(3, features, size=30)
    sim, levels = simulator(network, "numba"), generic_levels(network)
    runner, scenarios = backend_of(sim).runner, sim.sample(8)
    divided = runner._run(Job("gradient", levels, rows=1), scenarios, 0, 8, plan)
    assert_close(divided.gradient / 8, sim.gradient(levels, scenarios).gradient, 1e-12)
    assert_close(divided.service, runner.run(Job("simulate", levels, rows=1), scenarios).service, 1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_no_stock_is_used_that_was_never_made(seed):
    network = with_features(seed, ["priority"], initial=False)
    sim, levels = simulator(network, "numba"), generic_levels(network)
    seen = sim.simulate(levels, sim.sample(8), trajectories=True).trajectories
    made, used = seen["started"].sum(axis=0), network.bom @ seen["started"].sum(axis=0)
    relay = network.items.get_loc("i3")  # made with lead time 0, and not sold
    np.testing.assert_allclose(seen["on_hand"][-1, relay], levels[relay] + made[relay] - used[relay], atol=1e-6)
