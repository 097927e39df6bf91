import json
import os

import pytest

import inventory_tf as itf
from experiments.harness import measure, traditional
from experiments.harness.cells import Session
from experiments.harness.timing_table import fitted_exponent
from tests.support import generic_levels


def test_the_scalar_simulation_agrees_with_the_engines():
    network = itf.generate(60)
    sim, levels = itf.Simulator(network, 30, 0, "numpy", "float64"), generic_levels(network)
    scenarios = sim.sample(1)
    expected = sim.simulate(levels, scenarios).cost
    assert traditional.simulate(network, levels, scenarios.demand[..., 0]) == pytest.approx(expected, rel=1e-9)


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
