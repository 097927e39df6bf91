import gc
import os
import sys

import pytest

from inventory_tf.cli import main

os.environ["INVENTORY_TF_CACHE"] = ""  # tests leave no compiled programs in the user's home
if "PYTEST_XDIST_WORKER" in os.environ:  # the other core is busy, so libraries' threads would only spin
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "TF_NUM_INTRAOP_THREADS": "1"}
gc.set_threshold(200_000)  # as the command does


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command in this process; returns its exit code and all that it printed."""

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["inventory-tf", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return call
