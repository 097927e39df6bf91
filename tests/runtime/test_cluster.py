import os
import pickle
import signal
import threading
import time

import numpy as np
import pytest

import inventory_tf as itf
from tests.support import generic_levels, random_network, told

distributed = pytest.importorskip("distributed")


@pytest.mark.slow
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


@pytest.mark.parametrize("loss", ["workers", "scheduler"])
@pytest.mark.slow
def test_a_lost_cluster_ends_the_search_with_its_best_levels(tmp_path, monkeypatch, loss):
    monkeypatch.setattr("inventory_tf.simulation.cluster._PATIENCE", 3)
    network, options = itf.read_network("example:kodak"), {"steps": 30, "checkpoint": tmp_path / "c.npz"}
    with (
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "3s"}),
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
        ) as cluster,
    ):

        def lose(progress):
            if progress.step == 5 and progress.phase == "refining":
                cluster.scale(0) if loss == "workers" else cluster.sync(cluster.scheduler.close)

        result = itf.optimize(network, client=cluster.scheduler_address, progress=lose, **options)
    assert result.stop_reason == "cluster lost" and told(result.notices, "search", option="resume")
    assert itf.optimize(network, resume=True, **options).base_stock.equals(itf.optimize(network, steps=30).base_stock)


def test_lots_and_moving_levels_give_the_same_gradient_on_a_cluster():
    with distributed.Client(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as client:
        for moving in ("forecast", "follow"):
            network, gradients = random_network(2, lots=True, moving=moving), []
            for where in (None, client):
                with itf.Simulator(network, 20, engine="numpy", dtype="float64", client=where) as sim:
                    gradients.append(sim.gradient(itf.Plan(generic_levels(network)), sim.sample(12)).gradient)
            np.testing.assert_allclose(*gradients, rtol=1e-9)


def test_workers_of_another_version_are_refused(monkeypatch):
    monkeypatch.setattr("inventory_tf.simulation.cluster.__version__", "9.9")
    with (
        distributed.Client(
            n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
        ) as client,
        pytest.raises(itf.InputError, match=r"and this is 9\.9"),
    ):
        itf.Simulator(itf.read_network("example:kodak"), client=client)
