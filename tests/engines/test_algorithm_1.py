"""The one-file reference, held to a hand calculation, to the engines and to the authors."""

import ast
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tensorflow as tf

import inventory_tf as itf
from inventory_tf import algorithm_1
from tests.support import assert_close, data, generic_levels, make, part, product


def by_the_reference(network, levels, demand):
    """`demand` is [period, item with demand]."""
    links = network.bom.tocoo()
    by_item = np.zeros((len(demand), len(network)))
    by_item[:, network.demand_items] = demand
    cost, gradient = algorithm_1.cost_and_gradient(
        S=tf.constant(np.asarray(levels, float)),
        D=tf.constant(by_item),
        A=tf.SparseTensor(np.stack([links.row, links.col], axis=1), links.data.astype(float), links.shape),
        l=tf.constant(network.lead_time, tf.int32),
        h=tf.constant(network.holding_cost),
        p=tf.constant(network.stockout_cost),
        n_l=int(network.layers),
    )
    return float(cost), gradient.numpy()


def test_two_periods_by_hand():
    """Period 1 leaves 2 of A, and X suffices for 3 of the 4 that are ordered. So period 2 is 5 short of 10."""
    items = {"A": product(lead_time=1, holding_cost=1, stockout_cost=9), "X": part(lead_time=5, holding_cost=1)}
    cost, gradient = by_the_reference(make(items, [("A", "X", 2)]), [6, 6], [[4], [10]])
    assert cost == 2 + 9 * 5 and gradient.tolist() == [1 - 9, -9 / 2]


@pytest.mark.parametrize("engine", ["tf-sparse", "numpy", "numba"])
@pytest.mark.slow
def test_it_equals_the_engines(engine):
    network = itf.generate(120, seed=3)
    simulator = itf.Simulator(network, periods=40, warmup=0, engine=engine, dtype="float64")
    scenario = simulator.sample(1)
    expected = simulator.gradient(generic_levels(network), scenario)
    cost, gradient = by_the_reference(network, generic_levels(network), scenario.demand[..., 0])
    assert cost == pytest.approx(expected.cost, rel=1e-9)
    assert_close(gradient, expected.gradient, 1e-9)


@pytest.mark.slow
def test_it_equals_the_authors():
    """Their other networks have a service time, which Algorithm 1 has not."""
    folder = data("paper", "bom-1000")
    network = itf.read_network(folder)
    expected = pd.read_csv(folder / "reference/gradient.csv", dtype={"item": str}).set_index("item").loc[network.items]
    lines = pd.read_csv(folder / "reference/demand.csv", dtype={"item": str})
    demand = lines.pivot(index="period", columns="item", values="quantity")[network.items[network.demand_items]]
    cost, gradient = by_the_reference(network, expected["base_stock"], demand)
    assert cost == pytest.approx(float((folder / "reference/cost.txt").read_text()), rel=1e-9)
    assert_close(gradient, expected["gradient"], 1e-9)


def test_a_copy_runs_by_itself(tmp_path, capsys):
    source = Path(algorithm_1.__file__).read_text()
    imports = [
        ast.unparse(node) for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert imports == ["import tensorflow as tf"]
    (tmp_path / "copy.py").write_text(source)
    names = runpy.run_path(str(tmp_path / "copy.py"), run_name="__main__")
    assert "gradient" in capsys.readouterr().out and np.isfinite(names["gradient"]).all() and names["cost"] > 0
