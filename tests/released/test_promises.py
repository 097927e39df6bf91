"""Programs and files of release f6eee0b, which wrote the files beside this one, keep working."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

HERE = Path(__file__).parent


def test_a_released_program_prints_the_same(capsys):
    runpy.run_path(str(HERE / "program.py"))
    assert capsys.readouterr().out == (HERE / "program.txt").read_text()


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
