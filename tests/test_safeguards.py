"""No wrong figure without a warning, and no hang."""

import json
import multiprocessing
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import inventory_tf as itf
from inventory_tf import limits
from inventory_tf.io.formats.folders import locked
from inventory_tf.optimizer.baselines import guaranteed_service
from inventory_tf.simulation.intervals import drift_warnings
from inventory_tf.simulation.running import machine
from tests.support import make, part, product, write

KODAK = itf.read_network("example:kodak")
BRIEF = {"evaluation_replications": 16}


def test_the_warmup_covers_a_queue_and_a_shorter_one_gets_a_warning():
    network = make({"A": product(demand_mean=100, demand_std=40, capacity=105)})
    usual, long = (itf.Simulator(network, warmup=warmup, engine="tf") for warmup in (None, 3000))
    rates = [simulator.simulate([500], simulator.sample(512)).overall_fill_rate for simulator in (usual, long)]
    assert rates[0] == pytest.approx(rates[1], abs=0.025) and rates[1] < 0.96
    assert not any("queue" in notice for notice in usual.notices)
    assert "takes about 320 periods" in " ".join(itf.Simulator(network, warmup=1).notices)


def test_the_warmup_covers_a_service_time():
    simulator = itf.Simulator(make({"A": product(service_time=60, demand_std=0)}), engine="numpy")
    assert simulator.simulate([0], simulator.sample(1)).cost == pytest.approx(100 * 59 * 10)


def test_a_cost_that_still_drifts_after_the_warmup_gets_a_warning():
    for spread, warned in ((200, True), (1, False)):
        simulator = itf.Simulator(make({"A": product(lead_time=5, lead_time_std=spread)}), engine="numba")
        assert bool(drift_warnings(simulator, simulator.simulate([60], simulator.sample(64)), 0)) == warned


def test_a_large_opening_stock_does_not_decide_the_level():
    network = make({"A": product(lead_time=4, initial_inventory=1500)})
    result = itf.optimize(network, steps=200, **BRIEF)
    assert result.base_stock["A"] == pytest.approx(45.1, abs=0.5) and "'A': 150 periods" in " ".join(result.notices)
    assert "opening stock" not in " ".join(itf.optimize(network, warmup=0, steps=5, **BRIEF).notices)


@pytest.mark.parametrize("small", ["outside", "a parent"])
def test_a_small_demand_beside_a_huge_one_is_not_lost_in_rounding(small):
    items, bom = {"BATCH": product(demand_mean=0.1, demand_distribution="poisson")}, [("BATCH", "RESIN", 5e6)]
    items["RESIN"] = product(lead_time=5, demand_mean=3, demand_std=1) if small == "outside" else part()
    if small == "a parent":
        items["KIT"], bom = product(demand_mean=1, demand_std=0.2), [*bom, ("KIT", "RESIN", 1)]
    network = make(items, bom)
    assert itf.Simulator(network).dtype == "float64" and itf.Simulator(KODAK).dtype == "float32"
    assert any(notice.startswith("Warning: float32") for notice in itf.Simulator(network, dtype="float32").notices)


def test_options_that_do_nothing_say_so():
    said = " ".join(
        itf.read_network("example:kodak", service_level=0.9, holding_rate=0.2, scrap_unit="percent").notices
    )
    assert all(f"--{flag} is not used" in said for flag in ("service-level", "holding-rate", "scrap-unit"))
    assert itf.Simulator(KODAK, device="/CPU:0", expected_replications=1e9).engine == "tf"
    for options in ({"memory": "0GB"}, {"engine": "numba", "device": "/CPU:0"}, {"block_length": 3}):
        with pytest.raises(itf.InputError):
            itf.Simulator(KODAK, **options)


def test_resuming_after_a_time_limit_goes_on(tmp_path):
    options = {"steps": 60, "checkpoint": tmp_path / "c.npz", **BRIEF}
    first, second = itf.optimize(KODAK, time_limit=1e-3, **options), itf.optimize(KODAK, resume=True, **options)
    assert len(second.history) > len(first.history) + 40 and second.cost < first.cost


def test_a_search_can_be_resumed_under_a_time_limit(tmp_path):
    def interrupt(progress):
        if progress.step == 30 and progress.phase != "evaluating":
            raise KeyboardInterrupt

    options = {"steps": 60, "checkpoint": tmp_path / "c.npz", **BRIEF}
    itf.optimize(KODAK, progress=interrupt, **options)
    resumed = itf.optimize(KODAK, resume=True, time_limit=200, **options)
    assert resumed.base_stock.equals(itf.optimize(KODAK, **options).base_stock)


def test_ctrl_c_during_the_last_evaluation_still_gives_the_levels():
    def interrupt(progress):
        if progress.phase == "evaluating":
            raise KeyboardInterrupt

    result = itf.optimize(KODAK, steps=20, progress=interrupt)
    assert result.stop_reason == "interrupted"
    assert result.base_stock.equals(itf.optimize(KODAK, steps=20, **BRIEF).base_stock)


def test_guaranteed_service_needs_little_memory_for_a_long_lead_time():
    network = make({"A": product(holding_cost=2), "B": part(lead_time=3000)}, [("A", "B", 1)])
    tracemalloc.start()
    solution, peak = guaranteed_service.solve(network, 1), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.net_lead_time.tolist() == [1, 3000] and peak < 3000**2 * 8 / 4


@pytest.mark.parametrize(
    ("column", "most"), [("lead_time", 30_000), ("service_time", 30_000), ("review_period", 30_000)]
)
def test_just_inside_and_beyond_the_limits_on_times(column, most):
    assert getattr(make({"A": product(**{column: most})}), column)[0] == most
    with pytest.raises(itf.InputError, match="above the limit"):
        make({"A": product(**{column: most + 1})})


def test_just_inside_and_beyond_the_limit_on_layers():
    def chain(length):
        return make({k: part() if k else product() for k in range(length)}, [(k, k + 1, 1) for k in range(length - 1)])

    assert chain(limits.LAYERS).layers == 1000
    with pytest.raises(itf.InputError, match="layers deep"):
        chain(limits.LAYERS + 1)


def test_numba_does_without_a_cache():
    script = "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
    script += "from inventory_tf.engines.numba import forward"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "NUMBA_CACHE_DIR" in done.stderr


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


def test_any_damage_to_a_checkpoint_is_an_input_error(tmp_path):
    from inventory_tf.optimizer.search import checkpoint

    itf.optimize(KODAK, steps=5, checkpoint=tmp_path / "c.npz", **BRIEF)
    whole, refused = (tmp_path / "c.npz").read_bytes(), 0
    for position in range(len(whole) - 400, len(whole), 3):
        (tmp_path / "d.npz").write_bytes(whole[:position] + b"\x63" + whole[position + 1 :])
        try:
            checkpoint.load(tmp_path / "d.npz", {})
        except itf.InputError:
            refused += 1
    assert refused > 20


def test_one_folder_holds_one_plan(tmp_path, cli):
    words = "simulate", "example:bicycles", "--engine", "numpy", "--replications", 2, "--out", tmp_path
    assert cli(*words, "--xlsx")[0] == 0 and (tmp_path / "plan.xlsx").exists()
    assert cli(*words, "--seed", 1)[0] == 0 and not (tmp_path / "plan.xlsx").exists()
    with locked(tmp_path):
        code, printed = cli(*words, "--seed", 2)
    assert code == 2 and "another run" in printed and json.loads((tmp_path / "summary.json").read_text())["seed"] == 1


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


@pytest.mark.parametrize(("column", "cell"), [("priority", "1.5"), ("demand_mean", "1e308")])
def test_a_bad_cell_is_named(tmp_path, column, cell):
    with pytest.raises(itf.InputError, match=f"row 2, column '{column}'"):
        itf.read_network(write(tmp_path, items=f"item,lead_time,holding_cost,{column} | A,9,1,{cell}"))
