"""A search on a user's scenarios, and a textbook's order of events."""

import numpy as np
import pytest

import inventory_tf as itf
from tests.support import make, product, told

NEWSVENDOR = make({"A": product(lead_time=1, demand_mean=10, demand_std=3, holding_cost=1, stockout_cost=9)})


def uniform_demand(count=400, high=30, network=NEWSVENDOR):
    paths = np.random.default_rng(0).uniform(0, high, (42, 1, count))
    return itf.Simulator(network, periods=40, warmup=2).scenarios(demand=paths)


@pytest.mark.parametrize("engine", ["numba", "tf-sparse"])
@pytest.mark.slow_after(1)
def test_it_finds_the_newsvendors_level_for_demand_that_the_network_does_not_know(engine):
    """Nine tenths of a uniform demand up to 30 are below 27, and that costs 13.5 a period. Its own demand: 13.8."""
    result = itf.optimize(NEWSVENDOR, scenarios=uniform_demand(), engine=engine, steps=200)
    assert result.base_stock["A"] == pytest.approx(27, abs=0.4) and result.cost == pytest.approx(40 * 13.5, rel=0.03)


def test_its_figures_are_those_of_the_last_quarter_which_it_never_saw():
    paths = np.full((42, 1, 16), 10.0)
    paths[..., 12:] = 14
    result = itf.optimize(NEWSVENDOR, scenarios=itf.Simulator(NEWSVENDOR, 40, 2).scenarios(paths), steps=200)
    assert result.base_stock["A"] == pytest.approx(10, abs=0.1) and told(result.notices, "search", " 12 ", " 4")
    assert result.simulation.costs.tolist() == pytest.approx([40 * 9 * 4] * 4, rel=0.03)


def test_a_target_is_met_on_them_on_the_floor():
    items = {"A": product(min_order=15, fill_rate_target=0.95), "X": {"lead_time": 3, "holding_cost": 0.2}}
    plant = make(items, [("A", "X", 1)])
    result = itf.optimize(plant, scenarios=uniform_demand(network=plant), steps=60)
    assert result.plan.policy.whole_lots and result.simulation.demand["A"] == pytest.approx(15, rel=0.03)
    assert result.simulation.fill_rate["A"] == pytest.approx(0.95, abs=0.01)


def test_a_checkpoint_of_other_scenarios_is_refused(tmp_path):
    options = {"steps": 5, "checkpoint": tmp_path / "c.npz", "resume": True}
    itf.optimize(NEWSVENDOR, scenarios=uniform_demand(16), **options)
    with pytest.raises(itf.InputError, match="changed: scenarios"):
        itf.optimize(NEWSVENDOR, scenarios=uniform_demand(16, high=20), **options)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"periods": 100}, "40 that count"),
        ({"evaluation_replications": 64}, "Drop it"),
        ({"scenarios": np.ones((42, 1, 16))}, "from a Simulator"),
        ({"scenarios": uniform_demand(7)}, "8 scenarios or more"),
        ({"scenarios": itf.Simulator(itf.read_network("example:kodak")).sample(16)}, "another network"),
    ],
)
def test_what_cannot_go_with_them_is_refused(options, remedy):
    with pytest.raises(itf.InputError, match=remedy):
        itf.optimize(NEWSVENDOR, **{"scenarios": uniform_demand(16)} | options)


@pytest.mark.parametrize("lead_time", [0, 2])
def test_a_model_that_orders_before_it_sees_demand_has_a_lead_time_of_one_more(lead_time):
    demand = np.random.default_rng(0).poisson(10, 50)
    level = 12 * (lead_time + 1)
    stock = level
    on_its_way = [0] * lead_time
    cost = 0
    for sold in demand:
        on_its_way.append(level - stock - sum(on_its_way))
        stock += on_its_way.pop(0) - sold
        cost += max(stock, -9 * stock)
    simulator = itf.Simulator(make({"A": product(lead_time=lead_time + 1, holding_cost=1, stockout_cost=9)}), 50, 0)
    assert simulator.simulate([level], simulator.scenarios(demand[:, None, None])).cost == pytest.approx(cost)
