"""The regression that holds all engines, and IPA, to one cost and one gradient."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import ENGINES, assert_close, data, generic_levels, random_network

CASES = {
    "initial inventory": {"seed": 1},
    "starting at the levels": {"seed": 2, "initial": False},
    "long lead times": {"seed": 3, "initial": False, "long_leads": True},
    "lots": {"seed": 4, "initial": False, "lots": True},
    "lots and initial inventory": {"seed": 5, "lots": True},
    "a forecast": {"seed": 6, "moving": "forecast"},
    "following demand": {"seed": 7, "initial": False, "moving": "follow"},
    "netting": {"seed": 8, "initial": False, "lots": True},
}


def points(network, seed=0):
    generic = generic_levels(network, seed)
    return {
        "generic": itf.Plan(generic),
        "all 10": itf.Plan(np.full(len(network), 10.0)),
        "most 0": itf.Plan(generic * (np.arange(len(network)) % 5 == 0)),
    }


def simulator(network, engine, dtype="float64", case=None):
    return itf.Simulator(network, periods=25, warmup=5, engine=engine, dtype=dtype, mrp=case == "netting")


@cache
def by_ipa(case):
    network = random_network(**CASES[case])
    reference = simulator(network, "numpy", case=case)
    scenarios = reference.sample(3, seed=5)
    return (
        network,
        scenarios,
        {k: reference.gradient(v, scenarios, method="ipa") for k, v in points(network).items()},
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow_after(5)
def test_every_engine_agrees_with_ipa(case, engine):
    network, scenarios, expected = by_ipa(case)
    sim = simulator(network, engine, case=case)
    for name, levels in points(network).items():
        result = sim.gradient(levels, scenarios)
        assert_close(result.costs, expected[name].costs, 1e-9)
        assert_close(result.gradient, expected[name].gradient, 1e-9)


@pytest.mark.parametrize("seed", range(10, 30))
@pytest.mark.slow_after(3)
def test_hand_written_engines_agree_on_many_networks(seed):
    network = random_network(
        seed,
        initial=seed % 2,
        long_leads=seed % 3 == 0,
        size=24,
        lots=seed % 4 > 1,
        moving=[None, None, None, "forecast", "follow"][seed % 5],
    )
    plain, compiled = simulator(network, "numpy"), simulator(network, "numba")
    scenarios = plain.sample(11, seed)
    for levels in points(network, seed).values():
        assert_close(compiled.gradient(levels, scenarios).gradient, plain.gradient(levels, scenarios).gradient, 1e-9)


@pytest.mark.parametrize("case", [case for case in CASES if "lots and" not in case and case != "netting"])
def test_central_differences_agree_away_from_kinks(case):
    network, scenarios, expected = by_ipa(case)
    sim, levels = simulator(network, "numba"), generic_levels(network)

    def cost(levels):
        return sim.simulate(itf.Plan(levels), scenarios).cost

    slopes = [(cost(levels + step) - cost(levels - step)) / 2e-5 for step in 1e-5 * np.eye(len(levels))]
    np.testing.assert_allclose(expected["generic"].gradient, slopes, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("engine", ["tf", "tf-sparse", "numpy", "numba"])
@pytest.mark.slow
def test_float32_is_within_its_stated_tolerance(engine):
    network, scenarios, expected = by_ipa("starting at the levels")
    result = simulator(network, engine, "float32").gradient(points(network)["generic"], scenarios)
    exact = expected["generic"]
    assert result.cost == pytest.approx(exact.cost, rel=1e-4)
    assert np.linalg.norm(result.gradient - exact.gradient) < 1e-2 * np.linalg.norm(exact.gradient)


@pytest.mark.parametrize("engine", ["tf", "numba"])
@pytest.mark.parametrize("case", ["initial inventory", "lots"])
@pytest.mark.slow
def test_item_results_agree(case, engine):
    network, scenarios, _ = by_ipa(case)
    levels = points(network)["generic"]
    ours, theirs = (simulator(network, e).simulate(levels, scenarios, trajectories=True) for e in (engine, "numpy"))
    pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame(), rtol=1e-9, atol=1e-9)
    for name, values in theirs.trajectories.items():
        np.testing.assert_allclose(ours.trajectories[name], values, atol=1e-7)
    assert ours.to_frame().filter(like="_cost").sum().sum() == pytest.approx(ours.cost)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["kodak", "kodak-shared-part", "bom-1000"])
@pytest.mark.slow_after(1)
def test_the_authors_reference_is_reproduced(name, engine):
    folder = data("paper", name)
    expected = pd.read_csv(folder / "reference/gradient.csv", dtype={"item": str}).set_index("item")
    path = pd.read_csv(folder / "reference/demand.csv").pivot(index="period", columns="item", values="quantity")
    sim = itf.Simulator(itf.read_network(folder), periods=100, warmup=0, engine=engine, dtype="float64")
    result = sim.gradient(expected["base_stock"], sim.replay(path))
    assert result.cost == pytest.approx(float((folder / "reference/cost.txt").read_text()), rel=1e-9)
    assert_close(result.gradient[expected.index], expected["gradient"], 1e-9)


@pytest.mark.slow
def test_a_sparse_product_in_blocks_gives_the_same_gradient(monkeypatch):
    monkeypatch.setattr("inventory_tf.engines.tensorflow.matrices._ENTRIES_OF_A_BLOCK", 5)
    network, scenarios, expected = by_ipa("initial inventory")
    result = simulator(network, "tf-sparse").gradient(points(network)["generic"], scenarios)
    assert_close(result.gradient, expected["generic"].gradient, 1e-9)
