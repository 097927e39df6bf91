"""A folder holds one plan, whole."""

import csv
import json
import os
from pathlib import Path

import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.io.formats import files
from inventory_tf.io.formats.files import locked
from tests.support import write

SIMULATE = "simulate", "example:bicycles", "--engine", "numpy", "--replications", 2, "--periods", 5


def test_one_folder_holds_one_plan(tmp_path, cli):
    words = "simulate", "example:bicycles", "--engine", "numpy", "--replications", 2, "--out", tmp_path
    assert cli(*words, "--xlsx")[0] == 0 and (tmp_path / "plan.xlsx").exists()
    assert cli(*words, "--seed", 1)[0] == 0 and not (tmp_path / "plan.xlsx").exists()
    with locked(tmp_path):
        code, printed = cli(*words, "--seed", 2)
    assert code == 2 and "another run" in printed and json.loads((tmp_path / "summary.json").read_text())["seed"] == 1


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(("name", "call"), [("summary.json", "replace"), ("plan.xlsx", "unlink")])
@pytest.mark.slow_after(1)
def test_a_locked_file_leaves_the_old_plan_whole_and_keeps_the_new_one(tmp_path, monkeypatch, cli, name, call):
    assert cli(*SIMULATE, "--xlsx", "--out", tmp_path)[0] == 0
    before, real = contents(tmp_path), getattr(os, call)

    def open_in_excel(*paths, **options):
        if Path(paths[-1]) == tmp_path / name:
            raise PermissionError(13, "Access is denied")
        real(*paths, **options)

    monkeypatch.setattr(os, call, open_in_excel)
    code, printed = cli(*SIMULATE, "--seed", 1, "--out", tmp_path)
    (kept,) = (path for path in tmp_path.iterdir() if path.is_dir())
    assert code == 2 and f"{name}: it is locked" in printed and str(kept) in printed and contents(tmp_path) == before
    assert (
        set(contents(kept)) == set(before) - {"plan.xlsx", ".lock"}
        and json.loads(contents(kept)["summary.json"])["seed"] == 1
    )


def test_a_disk_that_fills_up_leaves_the_folder_as_it_was(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(itf.InputError, match="No space left"), files.all_or_none(tmp_path) as draft:
        (draft / "a").write_text("new")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_second_run_is_kept_out_of_a_locked_folder(tmp_path):
    with locked(tmp_path), pytest.raises(itf.InputError, match="another run"), locked(tmp_path):
        pass


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(tmp_path, cli, delimiter):
    rows = 'a;=2+2,x;=3+3;y,1,1,9,5,6,"b;""@SUM(1);c\t-4" | a;=2+2,z,1,1,9,5,7,'
    write(tmp_path, items="item,site,lead_time,holding_cost,stockout_cost,demand_mean,base_stock,description | " + rows)
    assert cli("simulate", tmp_path, "--engine", "numpy", "--replications", 1, "--out", tmp_path / "o")[0] == 0
    with (path := tmp_path / "o/base_stock.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip('" ').startswith(("=", "@", "-4"))]
    assert pd.read_csv(path)["item"].tolist() == ["a;=2+2"] * 2
    assert itf.read_plan(path, itf.read_network(tmp_path)).base_stock.tolist() == [6, 7]
