"""Released programs and files keep working: f6eee0b wrote the files beside this one, and 1f08aad those in second/."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

HERE = Path(__file__).parent
SECOND = HERE / "second"


@pytest.mark.parametrize("folder", [HERE, SECOND], ids=["f6eee0b", "1f08aad"])
def test_a_released_program_prints_the_same(capsys, folder):
    runpy.run_path(str(folder / "program.py"))
    assert capsys.readouterr().out == (folder / "program.txt").read_text()


def test_released_levels_cost_the_same_and_no_output_field_is_gone(tmp_path, cli):
    before = json.loads((HERE / "summary.json").read_text())
    words = "--base-stock", HERE / "base_stock.csv", "--replications", before["replications"], "--engine", "numba"
    assert cli("simulate", "example:kodak", *words, "--out", tmp_path)[0] == 0
    assert json.loads((tmp_path / "summary.json").read_text())["cost"] == pytest.approx(before["cost"], rel=1e-5)
    assert set(pd.read_csv(HERE / "base_stock.csv")) <= set(pd.read_csv(tmp_path / "base_stock.csv"))


def test_a_released_checkpoint_resumes_from_its_best_levels(tmp_path, cli):
    shutil.copy(HERE / "checkpoint.npz", tmp_path)
    words = "--steps", 100, "--evaluation-replications", 16, "--resume", "--out", tmp_path
    code, printed = cli("optimize", "example:kodak", *words)
    assert code == 0 and "after 70 steps. The search has changed" in printed and "the checkpoint's levels" in printed
    before, now = (json.loads((folder / "summary.json").read_text()) for folder in (HERE, tmp_path))
    assert set(before) <= set(now) and set(before["comparisons"]["textbook"]) <= set(now["comparisons"]["textbook"])
    assert now["format"] == 1 and now["cost"] < 1.01 * before["cost"]


def test_a_released_plan_with_lots_sites_and_a_forecast_reads_as_the_levels_that_it_was(tmp_path, cli):
    """It was made with --mrp, which then meant fixed levels."""
    words = "--base-stock", SECOND / "base_stock.csv", "--integer", "--replications", 32, "--engine", "numba"
    code, printed = cli("simulate", SECOND / "plant", *words, "--out", tmp_path)
    before, now = (json.loads((folder / "summary.json").read_text()) for folder in (SECOND, tmp_path))
    assert code == 0 and "does not match" not in printed and now["cost"] == pytest.approx(before["cost"], rel=1e-5)
    pd.testing.assert_frame_equal(*(pd.read_csv(folder / "levels_by_period.csv") for folder in (SECOND, tmp_path)))


def test_its_checkpoint_resumes_and_none_of_its_output_fields_is_gone(tmp_path, cli):
    shutil.copy(SECOND / "checkpoint.npz", tmp_path)
    words = "--mrp", "--integer", "--steps", 60, "--engine", "numba", "--resume", "--out", tmp_path
    code, printed = cli("optimize", SECOND / "plant", *words)
    assert code == 0 and "Resumed from the checkpoint" in printed
    before, now = (json.loads((folder / "summary.json").read_text()) for folder in (SECOND, tmp_path))
    assert set(before) <= set(now) and set(before["comparisons"]) <= set(now["comparisons"])
    assert set(pd.read_csv(SECOND / "base_stock.csv")) <= set(pd.read_csv(tmp_path / "base_stock.csv"))
