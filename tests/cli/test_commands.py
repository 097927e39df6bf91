import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.support import run, write

HEAD = "item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std"


@pytest.mark.parametrize("words", [["--help"], ["optimize", "--help"], ["check", "example:bicycles"]])
@pytest.mark.slow_after(1)
def test_help_and_check_import_no_engine(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "inventory_tf", *words], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "inventory_tf.cli" in imported and not imported & {"tensorflow", "numba"}


@pytest.mark.slow
def test_tensorflow_keeps_off_the_terminal_and_its_programs_on_disk_unless_damaged(tmp_path, monkeypatch):
    for name in ("TF_CPP_MIN_LOG_LEVEL", "TF_XLA_FLAGS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("INVENTORY_TF_CACHE", str(tmp_path))
    words = "simulate example:template --engine tf --replications 8 --quiet --out"
    done = run(*words.split(), tmp_path / "plan")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert {"format": 2, "engine": "tf", "periods": 100, "seed": 0}.items() <= summary.items()

    for program in tmp_path.glob("xla-*/*"):
        program.write_bytes(program.read_bytes()[:4000])
    done = run(*words.split(), tmp_path / "again")
    assert (done.returncode, "Starting again" in done.stderr, list(tmp_path.glob("xla-*/*"))) == (0, True, [])
    assert json.loads((tmp_path / "again/summary.json").read_text())["cost"] == summary["cost"]


@pytest.mark.parametrize("command", ["optimize", "simulate", "frontier", "generate"])
def test_the_help_shows_switches_and_choices_as_such(cli, command):
    flags = [line for line in cli(command, "--help")[1].splitlines() if " --" in line]
    assert flags and not [line for line in flags if "<bool>" in line or "str" in line.partition("<")[2][:9]]


def test_replay_with_gradient_by_hand(tmp_path, cli):
    folder = write(
        tmp_path,
        items=f"{HEAD} | A,1,1,9,5,1",
        bom="parent,component",
        levels="item,base_stock | A,5",
        path="period,item,quantity | 1,A,3 | 2,A,7 | 3,A,4",
    )
    files = "--base-stock", folder / "levels.csv", "--replay", folder / "path.csv"
    assert cli("simulate", folder, *files, "--gradient", "--engine", "numpy", "--out", tmp_path / "o")[0] == 0
    summary = json.loads((tmp_path / "o/summary.json").read_text())
    assert (summary["cost"], summary["cost_stderr"], summary["periods"]) == (2 + 18 + 1, None, 3)
    assert pd.read_csv(tmp_path / "o/base_stock.csv")["gradient"].tolist() == [1 - 9 + 1]


def test_check_lists_the_first_twenty_problems_and_keeps_text_as_text(tmp_path, cli):
    rows = " | ".join(f"P{k},-1,1" for k in range(20))
    folder = write(
        tmp_path, items=f"{HEAD} | A,1,1,9,5,1 | {rows}", bom="parent,component | A,[red]x\x1b[2J | A,Z | A,P0"
    )
    code, printed = cli("check", folder)
    assert code == 2 and "22 problems" in printed and "and 2 more" in printed and "Columns matched" in printed
    assert "'[red]x\\x1b[2J'" in printed and "\x1b" not in printed


def test_init_and_generate_write_what_check_accepts_and_overwrite_nothing(tmp_path, cli):
    assert cli("init", tmp_path / "a")[0] == cli("generate", "--size", 100, "--out", tmp_path / "b")[0] == 0
    assert "7 items (2 with demand), 9 links, 3 layers" in cli("check", tmp_path / "a")[1]
    assert "100 items" in cli("check", tmp_path / "b")[1]
    code, printed = cli("init", tmp_path / "b")
    assert code == 2 and "would be overwritten" in printed


@pytest.mark.slow
def test_frontier_writes_a_table_and_a_plot(tmp_path, cli):
    assert cli("frontier", "example:kodak", "--locations", "1,2", "--steps", 100, "--out", tmp_path)[0] == 0
    assert pd.read_csv(tmp_path / "frontier.csv")["max_locations"].tolist() == [1, 2, 10]
    assert (tmp_path / "frontier.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("optimize nowhere --out o", "no such file"),
        ("optimize example:nope --out o", "Choose one of: bicycles"),
        ("optimize example:kodak --out base_stock.csv/o", "cannot write there"),
        ("optimize example:kodak --out o --periods 0", "--periods is 0"),
        ("optimize example:kodak --out o --engine cuda", "Choose one of"),
        ("optimize example:kodak --out o --seed -1", "--seed is -1"),
        ("optimize example:kodak --out o --memory 1kB", "needs about"),
        ("optimize example:kodak --out o --column item=Teil", "no table has that header"),
        ("optimize example:kodak --out o --service-level 95", "below 1"),
        ("simulate example:kodak --out o", "no levels to simulate"),
        ("simulate example:kodak --base-stock base_stock.csv --out .", "is an input"),
    ],
)
@pytest.mark.slow_after(5)
def test_bad_usage_exits_with_2_and_a_message(tmp_path, monkeypatch, cli, words, message):
    monkeypatch.chdir(write(tmp_path, base_stock="item,base_stock | A,1"))
    code, printed = cli(*words.split())
    assert code == 2 and message in printed
