"""Searches that are interrupted, limited or disturbed."""

import itertools
import os

import pytest

import inventory_tf as itf
from tests.support import make, product, told

KODAK = itf.read_network("example:kodak")
BRIEF = {"evaluation_replications": 16}


def test_a_large_opening_stock_does_not_decide_the_level():
    network = make({"A": product(lead_time=4, initial_inventory=1500)})
    result = itf.optimize(network, steps=200, **BRIEF)
    assert result.base_stock["A"] == pytest.approx(45.1, abs=0.5) and told(
        result.notices, "search", "'A'", "150", option="warmup"
    )
    assert not told(itf.optimize(network, warmup=0, steps=5, **BRIEF).notices, "search", option="warmup")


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


def test_any_damage_to_a_checkpoint_is_an_input_error(tmp_path):
    from inventory_tf.optimizer.search import checkpoint

    itf.optimize(KODAK, steps=5, checkpoint=tmp_path / "c.npz", **BRIEF)
    whole, refused = (tmp_path / "c.npz").read_bytes(), 0
    for position in range(len(whole) - 400, len(whole), 3):
        (tmp_path / "d.npz").write_bytes(whole[:position] + b"\x63" + whole[position + 1 :])
        try:
            checkpoint.load(tmp_path / "d.npz", {}, len(KODAK))
        except itf.InputError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize(("failures", "warned"), [(1, False), (10**9, True)])
def test_a_checkpoint_that_cannot_be_saved_does_not_end_the_search(tmp_path, monkeypatch, failures, warned):
    real, calls = os.replace, itertools.count()

    def held(source, target):
        if next(calls) < failures:
            raise PermissionError(13, "Access is denied")
        real(source, target)

    monkeypatch.setattr(os, "replace", held)
    result = itf.optimize(KODAK, steps=20, checkpoint=tmp_path / "c.npz", **BRIEF)
    assert result.base_stock.equals(itf.optimize(KODAK, steps=20, **BRIEF).base_stock)
    assert bool(told(result.notices, "search", "c.npz", severity="warning")) == warned
    assert [path.name for path in tmp_path.iterdir()] == ["c.npz"] * (not warned)
