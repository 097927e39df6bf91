"""What can be known without a GPU: the Linux wheel registers its kernels whether or not there is one."""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import inventory_tf as itf
from inventory_tf.engines.tensorflow.engine import TensorFlowEngine, tf
from inventory_tf.simulation.simulator import backend_of
from tests.support import TF_ENGINES, generic_levels, random_network

# The executor runs these itself, on any device.
STRUCTURE = {"Placeholder", "PartitionedCall", "StatefulPartitionedCall", "While", "StatelessWhile", "NoOp"}


@cache
def kernels_of(name):
    from tensorflow.python.framework import kernels

    return kernels.get_registered_kernels_for_op(name).kernel


def has_kernel(name, attributes, device):
    def allows(constraint):
        value = attributes[constraint.name]
        return {value.type, *value.list.type} - {0} <= set(constraint.allowed_values.list.type)

    return any(kernel.device_type in device and all(map(allows, kernel.constraint)) for kernel in kernels_of(name))


def operations(graph, compiled):
    """Each with whether XLA compiles it, in the graph and in all the functions that it calls."""
    definition = graph.as_graph_def()
    functions = {function.signature.name: function for function in definition.library.function}

    def walk(nodes, compiled):
        for node in nodes:
            yield node, compiled
            for name in (value.func.name for value in node.attr.values() if value.func.name):
                yield from walk(functions[name].node_def, compiled or functions[name].attr["_XlaMustCompile"].b)

    return walk(definition.node, compiled)


@pytest.fixture(autouse=True)
def _linux_wheel():
    if sys.platform != "linux" or not tf.test.is_built_with_cuda():
        pytest.skip("this build of TensorFlow has no GPU kernels")
    tf.function(lambda: tf.zeros(1) + 1, jit_compile=True)()  # XLA registers its kernels on first use


def test_the_check_can_fail():
    with tf.Graph().as_default():
        short, real = (tf.gather(tf.zeros(3, kind), 0).op.node_def for kind in (tf.int16, tf.float32))
    assert has_kernel(real.op, real.attr, ["GPU"]) and not has_kernel(short.op, short.attr, ["GPU"])


@pytest.mark.parametrize("engine", TF_ENGINES)
@pytest.mark.parametrize("everything", [False, True])
@pytest.mark.slow
def test_every_traced_operation_has_a_gpu_kernel(engine, everything, monkeypatch):
    network = random_network(
        1, initial=everything, lots=True, long_leads=everything, moving="forecast" if everything else None
    )
    if everything:
        network = replace(network, lead_time=network.lead_time.clip(1), lead_time_tables={})  # a smaller graph
        limits = {"capacity": 9 * network.exploded_mean, "lost_sales": network.demand_mean > 0}
        network = replace(network, **limits, priority=1.0 + np.arange(len(network)) % 2)
    simulator = itf.Simulator(network, 4, 1, engine)
    made, graphs = backend_of(simulator).runner.engine, []

    def trace_only(function, compiled):
        def call(*arguments):
            concrete = function.get_concrete_function(*arguments)
            graphs.append((concrete.graph, compiled))
            return tf.nest.map_structure(
                lambda x: x if x is None else tf.zeros(x.shape, x.dtype), concrete.structured_outputs
            )

        return call

    for name in ("_inputs", "_simulate", "_gradient"):
        monkeypatch.setattr(made, name, trace_only(getattr(made, name), engine == "tf" and name != "_inputs"))
    simulator.gradient(itf.Plan(generic_levels(network)), simulator.sample(2))
    simulator.simulate(itf.Plan(generic_levels(network)), simulator.sample(2), trajectories=True)
    seen = [pair for graph, compiled in graphs for pair in operations(graph, compiled)]
    missing = {
        (node.op, *(tf.as_dtype(value.type).name for value in node.attr.values() if value.type))
        for node, compiled in seen
        if node.op not in STRUCTURE
        and not has_kernel(node.op, node.attr, ["XLA_GPU_JIT"] if compiled else ["GPU", "DEFAULT"])
    }
    assert len(seen) > 300 and not missing


def test_batches_fit_the_gpu_and_shrink_when_it_is_full_all_the_same(monkeypatch):
    monkeypatch.setattr("inventory_tf.runtime.choice.has_gpu", lambda: True)
    monkeypatch.setattr("inventory_tf.engines.tensorflow.engine.gpu_memory", lambda: 10**8)
    network, sizes, most = itf.generate(200), [], 4

    def gradient(self, policy, draws, stockout_cost, segment):
        sizes.append(count := draws.demand.shape[-1])
        if count > most:
            raise tf.errors.ResourceExhaustedError(None, None, "full")
        return np.ones(count), np.full(200, count), None, None

    monkeypatch.setattr(TensorFlowEngine, "gradient", gradient)
    simulator = itf.Simulator(network, engine="tf")
    assert (simulator.gradient(np.ones(200), simulator.sample(64)).gradient == 1).all()
    assert 4 < sizes[0] < 64 and sizes[-1] <= 4
    most = 0
    with pytest.raises(itf.SimulationError, match="out of memory even for the smallest batch"):
        simulator.gradient(np.ones(200), simulator.sample(64))
