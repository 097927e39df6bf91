"""The GPU path, as far as two logical CPUs can stand in for it."""

import subprocess
import sys
import time

import pytest
import tensorflow as tf

import inventory_tf as itf
from experiments.harness import measure
from inventory_tf.engines.tensorflow.engine import TensorFlowEngine
from inventory_tf.runtime import choice
from inventory_tf.simulation.policies import Job
from inventory_tf.simulation.simulator import backend_of

TWO_DEVICES = """
import tensorflow as tf
cpu = tf.config.list_physical_devices("CPU")[0]
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
import inventory_tf as itf
from inventory_tf.engines.tensorflow.engine import local_devices
print(len(local_devices()))
network = itf.read_network("example:kodak")
for place in ("/CPU:0", "/CPU:1"):
    with tf.device(place):
        weight = tf.Variable(1.0)
    sim = itf.Simulator(network, 5, 0, device="/CPU:1", rules=itf.Rules(cost=lambda _, cost: weight * cost))
    try:
        print(sim.simulate(network.textbook_levels(), sim.sample(2)).cost > 0)
    except itf.InputError as error:
        print(error)
"""


@pytest.mark.slow
def test_the_users_devices_are_respected_and_a_misplaced_variable_is_named():
    lines = subprocess.run([sys.executable, "-c", TWO_DEVICES], capture_output=True, text=True).stdout.splitlines()
    assert lines[0] == "2" and "with tf.device" in lines[1] and lines[2] == "True"


def test_a_run_on_the_cpu_keeps_its_threads_beside_a_gpu(monkeypatch):
    def threads_and_batch(device):
        simulator = itf.Simulator(itf.generate(600, shape="tree"), engine="tf", device=device)
        return backend_of(simulator).runner.plan(Job("gradient", None), 64, cores=8)[:2]

    monkeypatch.setattr(choice, "has_gpu", lambda: True)
    assert (threads_and_batch("/CPU:0"), threads_and_batch(None)) == ((8, 8), (1, 64))


def test_the_dense_engine_turns_tf32_off():
    tf.config.experimental.enable_tensor_float_32_execution(True)
    assert backend_of(itf.Simulator(itf.read_network("example:kodak"), engine="tf-dense")).runner.engine
    assert not tf.config.experimental.tensor_float_32_execution_enabled()


@pytest.mark.slow
def test_a_devices_first_call_is_not_timed(monkeypatch):
    """The clock jumps by an hour in the first call."""
    gradient, clock, jumps = TensorFlowEngine.gradient, time.perf_counter, []
    monkeypatch.setattr(TensorFlowEngine, "gradient", lambda *given: (jumps.append(3600), gradient(*given))[1])
    monkeypatch.setattr(measure.time, "perf_counter", lambda: clock() + sum(jumps[:1]))
    assert measure.timing("bom-100", "tf-sparse", "gradient")["seconds"] < 3600
