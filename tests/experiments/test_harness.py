import json
import os
import runpy
import sys
from dataclasses import replace

import pytest

import inventory_tf as itf
from experiments.harness import measure, networks, traditional, two_stage
from experiments.harness.cells import Session
from experiments.harness.timing_table import Column, _series, fitted_exponent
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


@pytest.mark.slow
def test_cells_say_why_they_have_no_figure_and_finished_ones_are_not_run_again(tmp_path):
    call = {"network": "test-50", "engine": "numpy", "task": "simulate"}
    assert Session(tmp_path, seconds=0.01).cell(measure.timing, **call)["status"] == "over time"
    assert Session(tmp_path / "small", memory=1).cell(measure.timing, **call)["status"] == "out of memory"
    first = Session(tmp_path).cell(measure.timing, **call)
    assert first["seconds"] > 0 and Session(tmp_path).cell(measure.timing, **call) == first


@pytest.mark.parametrize(("engine", "last"), [("numpy-dense", "out of memory"), ("numpy", "over time (extrapolated)")])
def test_a_cell_that_is_not_started_says_whether_memory_or_time_rules_it_out(tmp_path, monkeypatch, engine, last):
    session = Session(tmp_path, seconds=100, memory=20e9)  # a dense BOM takes 10 GB at 50,000 items, and 40 at 100,000
    monkeypatch.setattr(session, "cell", lambda *_, **__: {"seconds": 90})
    cells = _series(session, Column(2, {"engine": engine}), [10_000, 50_000, 100_000])
    assert cells == [{"seconds": 90}, {"status": "over time (extrapolated)"}, {"status": last}]


def test_only_the_largest_network_is_capped_and_ssgd_takes_the_steps_of_fista(tmp_path, monkeypatch):
    def run_of(session, size, changes, optimizer="fista"):
        return changes | {"stage 1": {"curve": [0] * min(changes["steps"], 70)}}

    monkeypatch.setattr(two_stage, "run_of", run_of)
    session = Session(tmp_path, capped_steps=30)
    fista, ssgd = two_stage.runs(session), two_stage.runs(session, "ssgd")
    assert [size for size, cell in fista.items() if cell.get("tolerance") == 0] == [500_000]
    assert (fista[500_000]["steps"], fista[500_000]["second_steps"]) == (30, 10)
    assert "they get 30 and 10 steps" in two_stage.note(session)
    assert [(cell["steps"], cell["second_steps"]) for cell in ssgd.values()] == [(70, 0)] * 4 + [(30, 0)]


def process():
    return {"id": os.getpid()}


@pytest.mark.slow
def test_only_the_cells_of_a_quick_session_share_a_process_and_one_that_fails_ends_it(tmp_path):
    def cells(session, *calls):
        cells = [session._run(json.dumps([__name__, name, {}]), tmp_path / "answer", 60) for name in calls]
        session.close()
        return [cell.get("id", cell.get("status")) for cell in cells]

    assert len(set(cells(Session(tmp_path), "process", "process"))) == 2
    first, second, failed, last = cells(Session(tmp_path, quick=True), "process", "process", "missing", "process")
    assert (second, failed) == (first, "failed")
    assert isinstance(last, int) and last != first


@pytest.mark.slow
def test_a_run_leaves_the_projects_results_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["experiments", "table6", "--quick"])
    runpy.run_module("experiments", run_name="__main__")
    assert [path.name for path in tmp_path.iterdir()] == ["build"] and (tmp_path / "build/results/table6.md").exists()
