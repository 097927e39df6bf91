import pytest

import inventory_tf as itf
from experiments.harness import measure, traditional
from experiments.harness.cells import Session
from experiments.harness.timing_table import fitted_exponent
from experiments.table11 import cheapest_within
from tests.support import generic_levels


def test_the_scalar_simulation_agrees_with_the_engines():
    network = itf.generate(60)
    sim, levels = itf.Simulator(network, 30, 0, "numpy", "float64"), generic_levels(network)
    scenarios = sim.sample(1)
    expected = sim.simulate(levels, scenarios).cost
    assert traditional.simulate(network, levels, scenarios.demand[..., 0]) == pytest.approx(expected, rel=1e-9)


def test_fitted_exponent():
    assert fitted_exponent([10, 100, 1000], [3, 300, float("nan")]) == pytest.approx(2)


def test_tuning_takes_the_cheapest_trial_within_the_locations_or_else_the_sparsest():
    failed = {"cost": "over time", "locations": "over time"}
    trials = [failed, {"cost": 1, "locations": 9}, {"cost": 2, "locations": 5}, {"cost": 3, "locations": 4}]
    assert [cheapest_within(trials, limit)["cost"] for limit in (9, 8, 3, "over time")] == [1, 2, 3, 3]
    assert cheapest_within([failed], 5) == failed


def test_factors_multiply_the_constants_that_the_papers_method_announces():
    effort = {"steps": 3, "evaluation_replications": 16}
    notice = itf.optimize(itf.generate(50), method="paper", warmup=0, replications=10, **effort).notices[-1]
    cell = measure.scaled_two_stage("test-50", weight_factor=0.5, step_factor=4, **effort)
    assert f"--l1-weight {2 * cell['l1_weight']:.4g} and --step-size {cell['step_size'] / 4:.4g}," in notice


def test_cells_say_why_they_have_no_figure_and_finished_ones_are_not_run_again(tmp_path):
    call = {"network": "test-50", "engine": "numpy", "task": "simulate"}
    assert Session(tmp_path, seconds=0.01).cell(measure.timing, **call)["status"] == "over time"
    assert Session(tmp_path / "small", memory=1).cell(measure.timing, **call)["status"] == "out of memory"
    first = Session(tmp_path).cell(measure.timing, **call)
    assert first["seconds"] > 0 and Session(tmp_path).cell(measure.timing, **call) == first
