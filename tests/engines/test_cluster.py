import os
import pickle
import signal
import threading
import time

import numpy as np
import pytest

import inventory_tf as itf
from tests.support import generic_levels

distributed = pytest.importorskip("distributed")


def test_two_workers_give_the_single_process_gradient_also_when_one_is_killed(monkeypatch):
    network = itf.generate(1500)
    levels, local = generic_levels(network), itf.Simulator(network, warmup=0, engine="numba", dtype="float64")
    expected = local.gradient(levels, local.sample(512, seed=3))
    with (
        distributed.Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client,
        itf.Simulator(network, warmup=0, engine="numba", dtype="float64", client=client) as sim,
    ):
        sent, submit = [], client.submit
        monkeypatch.setattr(
            client, "submit", lambda f, *a, **k: sent.append(len(pickle.dumps(a))) or submit(f, *a, **k)
        )
        few = sim.gradient(levels, sim.sample(20, seed=3))
        np.testing.assert_array_equal(few.costs, expected.costs[:20])
        assert len(sent) == 2 and max(sent) < levels.nbytes + 2000  # the network does not travel with a task

        address, victim = next(iter(client.run(os.getpid).items()))
        killed = []

        def kill_when_busy():
            for _ in range(3000):
                if client.processing().get(address):
                    os.kill(victim, signal.SIGKILL)
                    return killed.append(victim)
                time.sleep(0.01)

        killer = threading.Thread(target=kill_when_busy)
        killer.start()
        result = sim.gradient(levels, sim.sample(512, seed=3))
        killer.join()
    assert killed
    np.testing.assert_array_equal(result.costs, expected.costs)
    np.testing.assert_allclose(result.gradient, expected.gradient, rtol=1e-9)
