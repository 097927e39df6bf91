"""Forked processes, and the limits of a container."""

import multiprocessing

import numpy as np
import pytest

import inventory_tf as itf
from inventory_tf.runtime import machine

KODAK = itf.read_network("example:kodak")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("engine", ["numba", "tf-sparse"])
def test_a_used_simulator_works_or_refuses_in_a_forked_child(engine):
    simulator, context = itf.Simulator(KODAK, 5, 0, engine), multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def cost():
        try:
            return simulator.simulate(np.ones(10), simulator.sample(16)).cost
        except itf.SimulationError:
            return "refused"

    expected, child = cost(), context.Process(target=lambda: theirs.send(cost()))
    child.start()
    answer = ours.recv() if ours.poll(60) else "hangs"
    child.kill()
    assert answer == (expected if engine == "numba" else "refused")


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/memory.max": "1000000", "a/b/memory.max": "max", "a/b/cpu.max": "50000 100000"}),
        (
            "4:memory:/a\n3:cpu,cpuacct:/a",
            {"memory/a/memory.limit_in_bytes": "1000000"}
            | {"cpu,cpuacct/a/cpu.cfs_quota_us": "90000", "cpu,cpuacct/a/cpu.cfs_period_us": "100000"},
        ),
    ],
)
def test_the_limits_of_the_own_control_group_count(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"self": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "self")
    assert (machine.machine_memory(), machine.machine_cores.__wrapped__()) == (850_000, 1)
