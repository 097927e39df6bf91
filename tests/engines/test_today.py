"""Today's state in the engines: Numba against the TensorFlow step, and both against finite differences."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.engines.model import BatchPlan
from inventory_tf.io.tables.reading import TableReader
from inventory_tf.io.tables.state import load_state
from inventory_tf.planning.today import Today
from tests.engines.test_allocation_order import ALL, with_features
from tests.support import assert_close, generic_levels

CASES = {
    "plain": {"seed": 1, "features": ()},
    "in turns, under a forecast": {"seed": 2, "features": ALL, "moving": "forecast"},
    "netting": {"seed": 3, "features": (), "lots": True},
}


def from_a_state(case, engine):
    network, rng = with_features(**CASES[case], initial=False), np.random.default_rng(0)
    mean, sold = pd.Series(network.exploded_mean, network.items), network.items[network.demand_items]
    coming = {
        "item": rng.choice(network.items, 30),
        "period": rng.integers(-1, 9, 30),
        "started": rng.integers(2, size=30),
    }
    tables = {
        "stock": mean * rng.uniform(0, 2, len(mean)),
        "open_orders": pd.DataFrame(coming).assign(quantity=mean[coming["item"]].to_numpy() * rng.uniform(0.2, 1, 30)),
        "customer_orders": pd.DataFrame(
            {"item": rng.choice(sold, 20), "period": rng.integers(-1, 5, 20), "quantity": 3.3}
        ),
    }
    steady = itf.Simulator(network, engine=engine, dtype="float64", mrp=case == "netting")
    today = Today(
        steady,
        itf.Plan.on(network, generic_levels(network), None),
        load_state(TableReader(), tables, network),
        None,
        network.in_whole_units,
    )
    return today, today.simulator.sample(3), mean.to_numpy() * rng.uniform(0.1, 2, len(mean))


@pytest.mark.parametrize(("case", "engine"), [*((case, "tf-sparse") for case in CASES), ("plain", "tf")])
def test_numba_equals_the_tensorflow_step(case, engine):
    (ours, scenarios, orders), (theirs, _, _) = (from_a_state(case, name) for name in ("numba", engine))
    compiled, taped = (one.run(orders, scenarios, kind="gradient", by_stock=True) for one in (ours, theirs))
    for name in ("cost", "gradient", "by_stock"):
        assert_close(getattr(compiled, name), getattr(taped, name), 1e-8)
    if engine != "tf":
        assert_close(ours.run(None, scenarios).cost, theirs.run(None, scenarios).cost, 1e-9)


@pytest.mark.parametrize("case", list(CASES)[:2])
def test_the_gradient_by_todays_orders_and_the_worth_of_arrivals_match_differences(case):
    today, scenarios, orders = from_a_state(case, "numba")
    found, situation = today.run(orders, scenarios, kind="gradient", by_stock=True), today.situation

    def slopes(cost, size):
        return [(cost(step).cost - cost(-step).cost).sum() / 2e-6 for step in 1e-6 * np.eye(size)]

    by_order = slopes(lambda step: today.run(orders + step, scenarios), len(orders))
    np.testing.assert_allclose(found.gradient, by_order, rtol=1e-4, atol=1e-2)
    more = slopes(
        lambda step: today.run(orders, scenarios, today=replace(situation, quantity=situation.quantity + step)),
        len(situation.item),
    )
    arrivals = found.by_stock[situation.arrivals(scenarios, 0, 3), situation.item[:, None], np.arange(3)]
    np.testing.assert_allclose(arrivals.sum(axis=1), more, rtol=1e-4, atol=1e-2)
    job = replace(today.job, kind="gradient", today=situation, orders=orders)
    assert_close(
        today.backend.runner._run(job, scenarios, 0, 3, BatchPlan(1, 8, 7, team=2)).gradient, found.gradient, 1e-12
    )
