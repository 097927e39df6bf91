import gc
import os
import sys
from collections import Counter

import pytest

from inventory_tf.cli import main

os.environ["INVENTORY_TF_CACHE"] = ""  # tests leave no compiled programs in the user's home
if "PYTEST_XDIST_WORKER" in os.environ:  # the other core is busy, so libraries' threads would only spin
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "TF_NUM_INTRAOP_THREADS": "1"}
gc.set_threshold(200_000)  # as the command does


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `slow_after(n)`, `make test` runs the first n cases, and `make test-slow` the others."""
    cases = Counter()
    for item in items:
        marker = item.get_closest_marker("slow_after")
        if marker is not None:
            cases[item.path, item.originalname] += 1
            if cases[item.path, item.originalname] > marker.args[0]:
                item.add_marker(pytest.mark.slow)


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
