import json
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

import inventory_tf as itf
from inventory_tf.optimizer.search.checkpoint import fingerprint
from tests.support import run

KODAK = itf.read_network("example:kodak")


@pytest.mark.parametrize(
    "options",
    [{"max_locations": 2, "integer": True}, {"fill_rate": 0.9}, {"method": "paper"}],
)
@pytest.mark.slow_after(1)
def test_a_run_interrupted_again_and_again_ends_where_an_unbroken_one_does(tmp_path, options):
    options |= {"steps": 120, "evaluation_replications": 16}

    def interrupt(progress):
        if progress.step % 11 == 0 and progress.step not in stops:
            stops.add(progress.step)
            raise KeyboardInterrupt

    stops, result = {0}, None
    while result is None or result.stop_reason == "interrupted":
        result = itf.optimize(KODAK, checkpoint=tmp_path / "c.npz", resume=True, progress=interrupt, **options)
    unbroken = itf.optimize(KODAK, **options)
    assert len(stops) > 4 and result.base_stock.equals(unbroken.base_stock) and result.history.equals(unbroken.history)


def test_a_checkpoint_of_other_inputs_or_a_damaged_one_is_refused(tmp_path):
    options = {"steps": 5, "evaluation_replications": 16, "checkpoint": tmp_path / "c.npz", "resume": True}
    itf.optimize(KODAK, **options)
    with np.load(tmp_path / "c.npz", allow_pickle=False) as archive:
        assert all(archive[name].dtype != object for name in archive.files)
    with pytest.raises(itf.InputError, match="changed: seed, network"):
        itf.optimize(replace(KODAK, holding_cost=2 * KODAK.holding_cost), seed=1, **options)
    (tmp_path / "c.npz").write_bytes(b"PK nonsense")
    with pytest.raises(itf.InputError, match="not a readable checkpoint"):
        itf.optimize(KODAK, **options)


@pytest.mark.slow
def test_kill_and_ctrl_c_from_the_command_line(tmp_path):
    words, out = ("optimize", "example:kodak", "--steps", 2000, "--out"), tmp_path / "broken"
    saved = out / "checkpoint.npz"
    saving_often = "from inventory_tf import cli; from inventory_tf.optimizer.search import driver as search; "
    # A background job starts with Ctrl-C ignored.
    saving_often += "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    saving_often += "search._SAVE_EVERY = 0.1; cli.main()"

    def stop_after_next_save(how):
        seen = {saved.stat().st_mtime_ns} if saved.exists() else set()
        wanted, process = (
            len(seen) + (2 if how == signal.SIGKILL else 1),
            subprocess.Popen([sys.executable, "-c", saving_often, *map(str, words), out, "--resume"]),
        )
        while len(seen) < wanted and process.poll() is None:
            seen |= {saved.stat().st_mtime_ns} if saved.exists() else set()
            time.sleep(0.02)
        process.send_signal(how)
        return process.wait()

    assert stop_after_next_save(signal.SIGKILL) == -signal.SIGKILL
    assert stop_after_next_save(signal.SIGINT) == 130
    assert json.loads((out / "summary.json").read_text())["stop_reason"] == "interrupted"
    assert "Resumed from the checkpoint" in run(*words, out, "--resume").stdout
    run(*words, tmp_path / "whole", check=True)
    assert (out / "base_stock.csv").read_text() == (tmp_path / "whole/base_stock.csv").read_text()


def test_the_fingerprint_changes_with_a_new_column_only_where_it_is_used():
    changed = [replace(KODAK, min_order=np.full(10, size)) for size in (0.0, 5.0)]
    assert [fingerprint(network) == fingerprint(KODAK) for network in changed] == [True, False]


def test_another_unit_cost_is_another_network():
    network = itf.read_network("example:bicycles")
    assert fingerprint(network) != fingerprint(replace(network, unit_cost=2 * network.unit_cost))
