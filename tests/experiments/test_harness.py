import json
import os
from dataclasses import replace

import pytest

import inventory_tf as itf
from experiments.harness import measure, networks, traditional, two_stage
from experiments.harness.cells import Session
from experiments.harness.timing_table import fitted_exponent
from inventory_tf.optimizer.paper.recipe import Recipe
from tests.support import generic_levels


def test_the_scalar_simulation_agrees_with_the_engines():
    network = itf.generate(60)
    sim, levels = itf.Simulator(network, 30, 0, "numpy", "float64"), generic_levels(network)
    scenarios = sim.sample(1)
    expected = sim.simulate(levels, scenarios).cost
    assert traditional.simulate(network, levels, scenarios.demand[..., 0]) == pytest.approx(expected, rel=1e-9)


def test_the_two_stages_of_the_tables_are_those_of_method_paper():
    network, steps = networks.load("layered-60")[0], two_stage.fixed(12, 5)
    recipe = replace(Recipe.read("layered"), **steps)
    options = {"warmup": 0, "replications": 10, "evaluation_replications": 16}
    result = itf.optimize(network, method="paper", recipe=recipe, **options)
    cell = two_stage.procedure("layered-60", "layered", steps, "fista", 16)
    first, second = cell["stage 1"], cell["stage 2"]
    assert (len(first["curve"]), len(second["curve"])) == (12, 5)
    assert first["curve"] + second["curve"] == result.history[["cost", "locations"]].to_numpy().tolist()
    assert (second["cost"], second["locations"]) == (pytest.approx(result.cost), result.locations)
    assert first["penalty"] == pytest.approx(7e6 * result.stages["stage 1"].sum())
    assert first["cost"] != pytest.approx(second["cost"])


def test_fitted_exponent():
    assert fitted_exponent([10, 100, 1000], [3, 300, float("nan")]) == pytest.approx(2)


def test_cells_say_why_they_have_no_figure_and_finished_ones_are_not_run_again(tmp_path):
    call = {"network": "test-50", "engine": "numpy", "task": "simulate"}
    assert Session(tmp_path, seconds=0.01).cell(measure.timing, **call)["status"] == "over time"
    assert Session(tmp_path / "small", memory=1).cell(measure.timing, **call)["status"] == "out of memory"
    first = Session(tmp_path).cell(measure.timing, **call)
    assert first["seconds"] > 0 and Session(tmp_path).cell(measure.timing, **call) == first


def process():
    return {"id": os.getpid()}


def test_only_the_cells_of_a_quick_session_share_a_process_and_one_that_fails_ends_it(tmp_path):
    def cells(session, *calls):
        cells = [session._run(json.dumps([__name__, name, {}]), tmp_path / "answer", 60) for name in calls]
        session.close()
        return [cell.get("id", cell.get("status")) for cell in cells]

    assert len(set(cells(Session(tmp_path), "process", "process"))) == 2
    first, second, failed, last = cells(Session(tmp_path, quick=True), "process", "process", "missing", "process")
    assert (second, failed) == (first, "failed")
    assert isinstance(last, int) and last != first
