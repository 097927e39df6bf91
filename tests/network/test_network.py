import networkx
import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf import limits
from inventory_tf.network import graph
from tests.support import links_of, make, part, product, write


def test_textbook_levels_by_hand():
    items = {
        "A": product(lead_time=5, service_time=1),
        "B": part(),
        "C": part(lead_time=3.2, lead_time_std=0.5),
    }
    network = make(items, [("A", "B", 2), ("A", "C", 1), ("B", "C", 1)])
    # C is used 3 times over, by two paths: mean 30, standard deviation 6.
    expected = [40 + 1.645 * 4, 20 + 1.645 * 4, 120 + 1.645 * (4 * 36 + 15**2) ** 0.5]
    assert network.textbook_levels().tolist() == pytest.approx(expected)
    assert itf.Simulator(network).warmup == 10
    assert any("1 fractional lead time rounded up" in notice for notice in network.notices)


def test_the_variance_estimate_for_huge_networks_is_close(monkeypatch):
    network = itf.generate(6000, shape="tree")
    exact = network.exploded_std
    monkeypatch.setattr(graph, "_EXACT_WORK", 0)
    error = itf.generate(6000, shape="tree").exploded_std / exact - 1
    assert 1e-6 < abs(error).max() < 0.2


def test_costs_from_unit_cost_and_service_level():
    network = make({"A": {"lead_time": 1, "unit_cost": 730, "demand_mean": 1, "demand_std": 0}}, service_level=0.95)
    assert (network.holding_cost[0], network.stockout_cost[0]) == pytest.approx((0.5, 9.5))


@pytest.mark.parametrize(
    ("items", "bom", "message"),
    [
        ({"A": product(), "B": part(), "C": part()}, ["AB", "BC", "CB"], "bom, row 3.*loop: B -> C -> B"),
        ({"A": product()}, ["AA"], "loop: A -> A"),
        ({"A": product()}, ["AX"], "bom, row 1, column 'component': unknown item 'X'"),
        ({"A": product(), "A ": part()}, [], "items, row 2, column 'item'.*listed again"),
        ({"A": product(lead_time=-1)}, [], "row 1, column 'lead_time': -1 is negative"),
        ({"A": product(holding_cost=np.inf)}, [], "not a finite number"),
        ({"A": product(lead_time=1e9)}, [], "above the limit"),
        ({"A": part()}, [], "no item has demand"),
        ({"A": product(stockout_cost=None)}, [], "demand but no stockout cost"),
        ({"A": product(service_level=1)}, [], "not between 0 and 1"),
        ({"A": product(min_stock=3, max_stock=2)}, [], "above max_stock"),
        ({"A": product(demand_distribution="weibull")}, [], "no known distribution"),
        ({"A": product(demand_distribution="negative_binomial")}, [], "squared above demand_mean"),
        (
            {"A": product(), **{str(k): part() for k in range(1001)}},
            [(str(k), str(k + 1)) for k in range(1000)],
            "deep",
        ),
    ],
)
def test_bad_input_is_named(items, bom, message):
    with pytest.raises(itf.InputError, match=message):
        make(items, [(*link, 1) for link in bom])


@pytest.mark.parametrize("direction", ["component-to-parent", "parent-to-component"])
def test_from_networkx(direction):
    graph = networkx.DiGraph()
    graph.add_nodes_from([(1, product()), (2, part())])
    graph.add_edge(*((2, 1) if direction.startswith("component") else (1, 2)), weight=3)
    assert links_of(itf.Network.from_networkx(graph, direction=direction)) == {("1", "2"): 3}


def test_levels_are_matched_by_item():
    network = make({"007": product(), "7": part()})
    assert network.align(pd.Series({"7": 1, "007": 2})).tolist() == [2, 1]
    for levels, message in (({"7": 1}, "leave out '007'"), ([1, -1], "negative"), ([1], "shape")):
        with pytest.raises(itf.InputError, match=message):
            network.align(levels)


def test_generated_shapes():
    general, tree = itf.generate(1000), itf.generate(1000, shape="tree")
    assert (general.links, general.layers, len(general.demand_items)) == (10_000, 6, 20)
    assert (general.bom.sum(axis=0) == 0).sum() == 700
    assert networkx.is_tree(networkx.Graph(list(links_of(tree)))) and tree.links == 999
    assert [len(itf.generate(10, shape=shape)) for shape in ("general", "tree")] == [10, 10]


@pytest.mark.parametrize(
    ("column", "most"), [("lead_time", 30_000), ("service_time", 30_000), ("review_period", 30_000)]
)
def test_just_inside_and_beyond_the_limits_on_times(column, most):
    assert getattr(make({"A": product(**{column: most})}), column)[0] == most
    with pytest.raises(itf.InputError, match="above the limit"):
        make({"A": product(**{column: most + 1})})


def test_just_inside_and_beyond_the_limit_on_layers():
    def chain(length):
        return make({k: part() if k else product() for k in range(length)}, [(k, k + 1, 1) for k in range(length - 1)])

    assert chain(limits.LAYERS).layers == 1000
    with pytest.raises(itf.InputError, match="layers deep"):
        chain(limits.LAYERS + 1)


@pytest.mark.parametrize(("column", "cell"), [("priority", "1.5"), ("demand_mean", "1e308")])
def test_a_bad_cell_is_named(tmp_path, column, cell):
    with pytest.raises(itf.InputError, match=f"row 2, column '{column}'"):
        itf.read_network(write(tmp_path, items=f"item,lead_time,holding_cost,{column} | A,9,1,{cell}"))
