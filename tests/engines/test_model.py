"""The order of events, against traces worked by hand and against theory."""

import numpy as np
import pytest

import inventory_tf as itf
from tests.support import data, generic_levels, make, part, product, random_network, trace

KINDS = ["tf-sparse", "numpy", "numba"]  # one of each implementation


@pytest.mark.parametrize("engine", [*KINDS, "tf"])
def test_one_item_with_a_service_time(engine):
    network = make({"A": product(lead_time=3, service_time=1)})
    result, seen = trace(network, [5], {"A": [4, 3, 2, 0, 0]}, engine)
    # Due: 0 4 3 2 0. Arriving: 0 0 0 4 3.
    assert seen["on_hand"]["A"] == [5, 1, 0, 0, 3]
    assert seen["backlog"]["A"] == [0, 0, 2, 0, 0]
    assert result.cost == pytest.approx(9 + 9 * 2)
    assert result.fill_rate["A"] == pytest.approx(7 / 9)


@pytest.mark.parametrize("engine", KINDS)
def test_a_short_component_serves_outside_demand_first_and_is_shared_in_proportion(engine):
    network = make({"A": product(), "B": product(), "C": product(lead_time=9)}, [("A", "C", 1), ("B", "C", 2)])
    _, seen = trace(network, [0, 0, 6], {"A": [4], "B": [6], "C": [2]}, engine)
    assert seen["orders"]["C"] == [18]
    assert (seen["started"]["A"], seen["started"]["B"], seen["backlog"]["C"]) == ([1], [1.5], [0])


@pytest.mark.parametrize("engine", KINDS)
def test_lead_time_zero_passes_through_all_layers_at_once(engine):
    items = {
        "A": product(lead_time=0),
        "B": part(lead_time=0),
        "C": part(lead_time=0),
        "D": part(lead_time=2),
    }
    network = make(items, [("A", "B", 1), ("B", "C", 1), ("C", "D", 2)])
    _, seen = trace(network, [0, 0, 0, 10], {"A": [3, 4, 0]}, engine)
    assert seen["started"]["A"] == [3, 2, 2]
    assert seen["backlog"]["A"] == [0, 2, 0]
    assert seen["on_hand"]["D"] == [4, 0, 2]


@pytest.mark.parametrize("engine", KINDS)
def test_initial_inventory_and_opening_backlog(engine):
    network = make({"A": product(initial_inventory=12), "B": product(initial_inventory=-3)})
    _, seen = trace(network, [5, 5], {"A": [4, 4, 4], "B": [1, 1, 1]}, engine)
    assert seen["orders"] == {"A": [0, 1, 4], "B": [9, 1, 1]}
    assert seen["on_hand"] == {"A": [8, 4, 1], "B": [0, 4, 4]}
    assert seen["backlog"]["B"] == [4, 0, 0]


@pytest.mark.parametrize("engine", [*KINDS, "tf"])
@pytest.mark.slow_after(1)
def test_tied_components_share_the_gradient_equally(engine):
    items = {"A": product(lead_time=0), "B": part(), "C": part()}
    network = make(items, [("A", "B", 1), ("A", "C", 1)])
    sim = itf.Simulator(network, 1, 0, engine, "float64")
    # One more of both saves a stockout of 9; each is credited half. Exactly enough stock is not short.
    scenarios = sim.sample(1)
    assert sim.gradient([0, 2, 2], scenarios).gradient.tolist() == pytest.approx([-9, -4.5, -4.5])
    exact = scenarios.demand.item()
    assert sim.gradient([0, exact, exact], scenarios).gradient.tolist() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("engine", KINDS)
def test_material_is_conserved_when_orders_cross(engine):
    network = random_network(4, initial=False)
    sim = itf.Simulator(network, 40, 0, engine, "float64")
    scenarios, levels = sim.sample(2), generic_levels(network)
    seen = sim.simulate(levels, scenarios, trajectories=True).trajectories
    lead = np.zeros((40, len(network), 2), dtype=int) + network.lead_time[:, None]
    lead[:, scenarios.random_items] = scenarios.lead_time
    arrival = np.arange(40)[:, None, None] + lead
    assert (np.diff(arrival, axis=0) < 0).any() and (np.diff(arrival, axis=0) == 0).any()
    due = np.zeros((len(network), 2))
    for column, item in enumerate(network.demand_items):
        due[item] = scenarios.demand[: 40 - network.service_time[item], column].sum(axis=0)
    came = levels[:, None] + (seen["started"] * (arrival < 40)).sum(axis=0)
    went = due - seen["backlog"][-1] + network.bom @ seen["started"].sum(axis=0)
    np.testing.assert_allclose(seen["on_hand"][-1], came - went, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("kodak", 1.61e5),
        ("kodak-shared-part", 2.29e5),
        ("kodak-random-lead", 1.86e5),
        ("tree-10000", 3.72e11),
    ],
)
def test_cost_of_the_authors_gs_levels(name, cost):
    network = itf.read_network(data("paper", name))
    levels = itf.read_plan(data("paper", name, "gs_base_stock.csv"), network).base_stock
    sim = itf.Simulator(network, warmup=0, engine="numba")
    assert sim.simulate(levels, sim.sample(2048 if len(network) == 10 else 32)).cost == pytest.approx(cost, rel=0.01)
