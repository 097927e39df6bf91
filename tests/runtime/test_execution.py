"""Tracing, devices, memory budgets and the choice of engine."""

import re
import subprocess
import sys

import numpy as np
import pytest

import inventory_tf as itf
from inventory_tf.engines.model import BatchPlan
from inventory_tf.runtime.batching import footprint, parse_memory
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.simulator import backend_of
from tests.support import ROOT, assert_close, generic_levels, make, part, product, random_network


@pytest.mark.slow
def test_new_levels_and_scenarios_do_not_retrace_and_the_graph_does_not_grow():
    network, sizes = itf.read_network("example:kodak"), []
    for periods in (10, 1000):
        sim = itf.Simulator(network, periods, 0, "tf-sparse")
        for seed in range(3):
            sim.gradient(generic_levels(network, seed), sim.sample(2, seed))
        function = backend_of(sim).runner.engine._gradient
        assert function.experimental_get_tracing_count() == 1
        graph = function._list_all_concrete_functions()[0].graph.as_graph_def()
        sizes.append(len(graph.node) + sum(len(f.node_def) for f in graph.library.function))
    assert sizes[1] < 1.02 * sizes[0]  # TensorFlow spells large zero tensors with a few more nodes


def test_many_simulators_do_not_look_like_retracing_to_tensorflow(caplog, monkeypatch):
    # TensorFlow warns only twice for each function in a process, so earlier tests must not count.
    from tensorflow.python.eager.polymorphic_function import polymorphic_function as tracing

    monkeypatch.setattr(
        tracing, "_frequent_tracing_detector_manager", type(tracing._frequent_tracing_detector_manager)()
    )
    for _ in range(6):
        sim = itf.Simulator(make({"A": product()}), 3, 0, "tf-sparse")
        sim.simulate([10], sim.sample(1))
    assert "retracing" not in caplog.text


@pytest.mark.slow
def test_work_runs_on_the_device_asked_for():
    script = """
import tensorflow as tf
cpu = tf.config.list_physical_devices("CPU")[0]
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
from experiments.harness import measure
import inventory_tf as itf
from inventory_tf.simulation.simulator import backend_of
network = itf.read_network("example:kodak")
for engine, device in (("tf", "/CPU:1"), ("tf-sparse", "/CPU:1"), ("tf-dense", "/CPU:0")):
    sim = itf.Simulator(network, 5, 0, engine, device=device)
    sim.gradient(network.textbook_levels(), sim.sample(1))
    print(backend_of(sim).runner.engine.result_device[-5:])
try:  # TensorFlow falls back to the CPU in silence; a cell must not
    measure.timing("bom-20", "tf-sparse", "simulate", device="/GPU:7")
except RuntimeError:
    print("refused")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout.split() == ["CPU:1", "CPU:1", "CPU:0", "refused"], done.stderr


@pytest.mark.parametrize(("engine", "initial"), [("tf", False), ("tf-sparse", True), ("numpy", True), ("numba", True)])
@pytest.mark.slow
def test_results_do_not_depend_on_the_split(engine, initial):
    network = random_network(6, initial=initial)
    whole = itf.Simulator(network, 80, 10, "numpy", "float64")
    budget = footprint(engine, backend_of(whole).model, BatchPlan(1, 1, 30))
    tight = itf.Simulator(network, 80, 10, engine, "float64", memory=budget)
    levels, scenarios = generic_levels(network), whole.sample(3)
    assert backend_of(tight).runner.plan(Job("gradient", levels), 3).segment <= 30
    ours, theirs = tight.gradient(levels, scenarios), whole.gradient(levels, scenarios)
    assert_close(ours.costs, theirs.costs, 1e-9)
    assert_close(ours.gradient, theirs.gradient, 1e-9)


def test_a_dense_engine_at_100000_items_is_refused_with_the_estimate():
    with pytest.raises(itf.InputError, match=r"needs about [45]\d\.\d GB.*Use a sparse engine"):
        itf.Simulator(itf.generate(100_000, shape="tree"), engine="tf-dense", memory="20GB")


def test_memory_sizes():
    assert [parse_memory(text) for text in ("8GB", "1.5 g", "2MiB", 1000)] == [8e9, 1.5e9, 2 * 2**20, 1000]
    with pytest.raises(itf.InputError, match="with its unit"):
        parse_memory("8")


def test_auto_takes_the_engine_that_finishes_first_and_supports_the_job(monkeypatch):
    def chosen(network, **options):
        return itf.Simulator(network, **options).engine

    monkeypatch.setattr("inventory_tf.runtime.choice.has_gpu", lambda: False)
    plain, limited = make({"A": product()}), make({"A": product(capacity=20)})
    assert (chosen(plain, expected_replications=16), chosen(plain), chosen(limited, expected_replications=16)) == (
        "numpy",
        "numba",
        "numba",
    )
    chain = make(
        {"0": product()} | {str(k): part() for k in range(1, 300)}, [(str(k), str(k + 1), 1) for k in range(299)]
    )
    assert chosen(chain, expected_replications=1) == "numba"  # NumPy pays for every layer of every period
    monkeypatch.setattr("inventory_tf.runtime.choice.has_gpu", lambda: True)
    assert (chosen(plain), chosen(plain, expected_replications=1e4)) == ("tf", "numba")


def test_tf_cost_works_whichever_engine_auto_took():
    simulator = itf.Simulator(make({"A": product()}), 5, 0)
    scenarios = simulator.sample(2)
    assert simulator.engine == "numba"
    assert float(simulator.tf_cost([15.0], scenarios)) == pytest.approx(simulator.simulate([15], scenarios).cost, 1e-5)


@pytest.mark.slow
def test_xla_does_not_copy_the_delay_line_in_each_period():
    network = make({"A": product(lead_time=36), "B": part(), "C": part()}, [("A", "B", 1), ("A", "C", 1)])
    simulator = itf.Simulator(network, 50, 0, "tf")
    runner, scenarios = backend_of(simulator).runner, simulator.sample(8)
    engine, draws = runner.engine, scenarios._draw(0, 8)
    policy = runner.policies(Job("gradient", np.ones(3)), scenarios, draws, 0, 8)
    arguments = engine._parameters(policy.levels, network.stockout_cost), engine._span(policy, draws), np.ones(8)
    loops = engine._gradient.experimental_get_compiler_ir(*arguments)("optimized_hlo").partition("\nENTRY")[0]
    operations = set(re.findall(r"= f32\[(?:37,3|111),8\]\S* ([\w-]+)\(", loops))
    assert "scatter" in operations or "dynamic-update-slice" in operations
    assert "copy" not in operations


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        ("--help", {"numpy", "pandas"}),
        ("check example:bicycles", {"numba", "matplotlib", "tensorflow", "inventory_tf.optimizer"}),
    ],
)
@pytest.mark.slow_after(1)
def test_commands_import_only_what_they_use(words, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "inventory_tf", *words.split()]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & unwanted


@pytest.mark.parametrize("engine", ["numpy", "numba"])
def test_an_infinite_cost_stops_the_run(engine):
    sim = itf.Simulator(make({"A": product(holding_cost=1e30)}), engine=engine)
    with pytest.raises(itf.SimulationError, match="float64"), np.errstate(over="ignore"):
        sim.simulate([1e20], sim.sample(1))


def test_scenarios_of_another_horizon_are_refused():
    network = make({"A": product()})
    with pytest.raises(itf.InputError, match="another network or horizon"):
        itf.Simulator(network, 10, engine="numba").simulate([1], itf.Simulator(network, 20).sample())


@pytest.mark.slow
def test_threads_share_no_temporary_variable_in_a_large_graph():
    from tensorflow.python.eager import context

    network = itf.generate(10_000)
    simulator = itf.Simulator(network, warmup=0, engine="tf-sparse", dtype="float32")
    context.enable_graph_collection()
    simulator.gradient(network.lead_time_demand, simulator.sample(8))
    graphs = [graph for one in context.export_run_metadata().function_graphs for graph in one.partition_graphs]
    context.disable_graph_collection()
    operations = {node.op for graph in graphs for node in graph.node}
    assert "SparseTensorDenseMatMul" in operations and "TemporaryVariable" not in operations
