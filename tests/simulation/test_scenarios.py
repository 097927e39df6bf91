import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.simulation.sampler import TRAINING
from inventory_tf.simulation.simulator import backend_of
from tests.support import make, part, product, random_network


def test_a_replication_does_not_depend_on_the_batch_or_on_global_seeds():
    sim = itf.Simulator(random_network(0), 10)
    few, many = sim.sample(3, seed=4), sim.sample(20, seed=4)
    np.testing.assert_array_equal(few.demand, many.demand[..., :3])
    np.testing.assert_array_equal(many._draw(5, 13).lead_time, many.lead_time[..., 5:13])
    assert not np.array_equal(few.demand, sim.sample(3, seed=5).demand)


@pytest.mark.parametrize(
    ("kind", "std", "expected"),
    [
        ("normal", 2, 2),
        ("gamma", 15, 15),
        ("poisson", None, 10**0.5),
        ("negative_binomial", 6, 6),
        (None, 20, 20),
    ],
)
def test_demand_has_its_mean_and_spread(kind, std, expected):
    demand = itf.Simulator(make({"A": product(demand_std=std, demand_distribution=kind)}), 1000).sample(400).demand
    assert (demand.mean(), demand.std()) == pytest.approx((10, expected), rel=0.02)
    assert demand.min() >= 0


def test_history_is_resampled_in_whole_periods():
    history = pd.DataFrame({"period": [1, 2, 4] * 2, "item": list("AAABBB"), "quantity": [1, 2, 3, 10, 20, 30]})
    network = make({name: part(stockout_cost=5, demand_distribution="history") for name in "AB"}, demand=history)
    demand = itf.Simulator(network).sample(8).demand
    np.testing.assert_array_equal(demand[:, 1], 10 * demand[:, 0])
    assert set(demand[:, 0].ravel()) == {0, 1, 2, 3}


def test_random_lead_times():
    items = {
        "A": product(lead_time=1.2, lead_time_std=1),
        "B": part(lead_time=0, lead_time_std=1),
        "C": part(lead_time_std=9),
    }
    network = make(items, lead_time_tables={"C": ([1.5, 7], [0.25, 0.75])})
    scenarios = itf.Simulator(network, 1000).sample(64)
    assert list(network.items[scenarios.random_items]) == ["A", "C"]
    normal, tabled = scenarios.lead_time.transpose(1, 0, 2)
    assert normal.min() == 1 and (normal == 1).mean() == pytest.approx(0.618, abs=0.01)  # P(Z < 0.3)
    assert set(tabled.ravel()) == {2, 7} and (tabled == 2).mean() == pytest.approx(0.25, abs=0.01)


def test_training_scenarios_use_each_pooled_period_eight_times_in_any_order_of_drawing():
    network = make({name: product(demand_mean=50) for name in "ABCD"})
    samplers = [backend_of(itf.Simulator(network, 200, 0)).sampler for _ in range(2)]
    one_pool = 8 * 128 * 8  # uses, horizons, replications in a block
    demand = samplers[0].draw(0, TRAINING, 0, one_pool + 8).demand
    first, following = demand[:, 0, :one_pool], demand[:, 0, one_pool:]
    assert set(np.unique(first, return_counts=True)[1]) == {8}
    assert len(np.unique(first[:, 0])) == 200
    assert not np.isin(following, first).any()
    assert (first.mean(), first.std()) == pytest.approx((50, 2), abs=0.02)  # 4.5 standard errors
    assert np.array_equal(samplers[1].draw(0, TRAINING, 5003, 5020).demand, demand[..., 5003:5020])
