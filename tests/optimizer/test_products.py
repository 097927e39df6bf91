from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import inventory_tf as itf
from inventory_tf.simulation.level_curves import LevelCurves
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.simulator import backend_of
from tests.support import make, part, product, told


@pytest.mark.parametrize("engine", ["numba", "numpy"])
@pytest.mark.parametrize("mrp", [False, True])
def test_one_run_gives_what_runs_at_other_levels_give(engine, mrp):
    items = {"A": product(lead_time=3, service_time=1), "B": product(min_order=25), "C": part(lead_time=4)}
    simulator = itf.Simulator(make(items, [("A", "C", 1), ("B", "C", 2)]), 40, engine=engine, mrp=mrp)
    levels, scenarios, scale = np.array([23.0, 14, 125]), simulator.sample(24), np.array([4.0, 6])
    sums = backend_of(simulator).run(Job("simulate", levels, rows=1, bin_scale=scale), scenarios).shortages
    curves = LevelCurves(sums, scale)
    for edge in (40, 63, 80):
        other = simulator.simulate(itf.Plan(levels + np.append(curves.shifts[:, edge], 0)), scenarios)
        np.testing.assert_allclose(1 - curves.missed[:, edge], other.fill_rate[:2], atol=1e-4)
        np.testing.assert_allclose(curves.on_hand[:, edge], other.on_hand[:2], atol=1e-3)
        np.testing.assert_allclose(curves.backlog[:, edge], other.backlog[:2], atol=1e-3)


@pytest.mark.parametrize("kind", ["negative_binomial", "gamma"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow_after(1)
def test_a_product_with_rare_large_orders_meets_its_target_at_any_seed(kind, seed):
    slow = part(lead_time=3, demand_mean=0.003, demand_std=0.3, demand_distribution=kind)
    items = {"Fast": part(lead_time=2, demand_mean=100, demand_std=30), "Slow": slow, "Part": part(lead_time=2)}
    network = make(items, [("Fast", "Part", 1), ("Slow", "Part", 1)], fill_rate=0.95)
    result = itf.optimize(network, steps=80, seed=seed, evaluation_replications=64)
    # Its orders hardly ever overlap, so each meets the whole level.
    if kind == "gamma":
        sizes = np.arange(0.005, 900, 0.01)
        odds = 0.01 * stats.gamma.pdf(sizes, 1e-4, scale=30)
    else:
        sizes = np.arange(900)
        odds = stats.nbinom.pmf(sizes, 0.003**2 / 0.087, 1 / 30)
    least = optimize.brentq(lambda level: odds @ np.maximum(0, sizes - level) / 0.003 - 0.05, 1, 500)
    assert least <= result.base_stock["Slow"] < 1.06 * least
    assert told(result.notices, "precision", "'Slow'")


@pytest.mark.slow
def test_a_spare_part_and_a_lost_sale_meet_their_targets_beside_a_plain_product():
    items = {"A": product(), "B": product(lost_sales=True, lead_time=3), "C": product(lead_time=4, demand_mean=3)}
    network = make(items, [("A", "C", 1), ("B", "C", 1)], fill_rate=0.97)
    rates = itf.optimize(network, steps=300, evaluation_replications=1024).simulation.fill_rate
    assert rates[["A", "B"]].tolist() == pytest.approx([0.97, 0.97], abs=0.004) and rates["C"] > 0.966


def test_a_missed_target_is_blamed_only_on_limits_in_use():
    network = make({"A": product()}, fill_rate=0.95)
    free, capped = (
        told(itf.simulate(one, [5], replications=8).notices, "targets")[0]
        for one in (network, replace(network, max_stock=np.array([5.0])))
    )
    assert "max_stock" not in free and "max_stock" in capped and "capacity" not in capped


def test_a_budget_that_leaves_a_product_unserved_says_so():
    items = {"A": product(unit_cost=10, lead_time=5)}
    notices = itf.optimize(make(items), budget=1e-6, steps=60, evaluation_replications=32).notices
    assert told(notices, "budget", "'A'", severity="warning")
