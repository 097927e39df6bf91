"""Stored files of every release open, and a program for the last one runs.

f6eee0b wrote the files beside this one, 1f08aad those in second/, 9141c79 those in third/ and f1983d3 those in fourth/.
"""

import json
import runpy
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.io.outputs import read_output
from inventory_tf.io.plans import summary_beside
from inventory_tf.report.formats import notices_in
from tests.web.serving import served

HERE = Path(__file__).parent
SECOND = HERE / "second"
THIRD = HERE / "third"
FOURTH = HERE / "fourth"
# By day, this week's forecast still counts: 20 more fans are planned, with 30 m of wire. Suppliers have their names.
CORRECTED = {"'Wire': 95.0": "'Wire': 125.0", "'fill_with']": "'fill_with', 'supplier_name']"}
# The search no longer hands a closed item's wait on to its parents, which moves a cost by up to 0.02%.
CORRECTED |= {"160246 3 [95.26, 0.0, 194.05,": "160274 3 [95.26, 0.0, 193.8,", "159344.0": "159340.0"}


def test_a_program_for_the_last_release_prints_the_same(capsys):
    runpy.run_path(str(FOURTH / "program.py"))
    expected = (FOURTH / "program.txt").read_text()
    for wrong, right in CORRECTED.items():
        expected = expected.replace(wrong, right)
    assert capsys.readouterr().out == expected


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
    assert now["format"] == 2 and now["cost"] < 1.01 * before["cost"]


def test_a_released_plan_with_lots_sites_and_a_forecast_reads_as_the_levels_that_it_was(tmp_path, cli):
    """It was made with --mrp, which then meant fixed levels."""
    words = "--base-stock", SECOND / "base_stock.csv", "--integer", "--replications", 32, "--engine", "numba"
    code, printed = cli("simulate", SECOND / "plant", *words, "--no-whole-lots", "--out", tmp_path)
    before, now = (json.loads((folder / "summary.json").read_text()) for folder in (SECOND, tmp_path))
    assert code == 0 and "does not match" not in printed and now["cost"] == pytest.approx(before["cost"], rel=1e-5)
    pd.testing.assert_frame_equal(*(pd.read_csv(folder / "levels_by_period.csv") for folder in (SECOND, tmp_path)))


@pytest.mark.slow
def test_its_checkpoint_resumes_and_none_of_its_output_fields_is_gone(tmp_path, cli):
    shutil.copy(SECOND / "checkpoint.npz", tmp_path)
    words = "--mrp", "--integer", "--no-whole-lots", "--steps", 60, "--engine", "numba", "--resume", "--out", tmp_path
    code, printed = cli("optimize", SECOND / "plant", *words)
    assert code == 0 and "Resumed from the checkpoint" in printed
    before, now = (json.loads((folder / "summary.json").read_text()) for folder in (SECOND, tmp_path))
    assert set(before) <= set(now) and set(before["comparisons"]) <= set(now["comparisons"])
    assert set(pd.read_csv(SECOND / "base_stock.csv")) <= set(pd.read_csv(tmp_path / "base_stock.csv"))


@pytest.fixture
def third(tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(THIRD / "plant", tmp_path / "plant"))
    return folder


@pytest.mark.parametrize("name", ["base_stock.csv", "erp.csv", "."])
@pytest.mark.slow
def test_a_released_plan_for_an_erp_system_that_follows_demand_costs_the_same(third, cli, name):
    """Its items get the upgrade steps: Arm takes the mean of its receipts, and Shade's demand stays a gamma."""
    shutil.copy(THIRD / "upgraded_items.csv", "items.csv")
    before = json.loads((third / "runs/001-plan/summary.json").read_text())
    words = "--base-stock", f"runs/001-plan/{name}", "--replications", before["replications"]
    code, printed = cli("simulate", ".", *words, "--no-whole-lots", "--out", "now")
    assert code == 0 and "does not match" not in printed
    assert json.loads((third / "now/summary.json").read_text())["cost"] == pytest.approx(before["cost"], rel=1e-5)


@pytest.mark.slow
def test_its_forecast_reads_back_and_its_checkpoint_resumes(third, cli):
    written = "runs/001-plan/forecast.csv"
    assert itf.read_network(".", forecast=written).demand_mean[0] == pytest.approx(
        pd.read_csv(written)["quantity"].mean()
    )
    (third / "again").mkdir()
    shutil.copy(THIRD / "checkpoint.npz", third / "again")
    code, printed = cli(
        "optimize", ".", "--follow-demand", "--mrp", "--integer", "--steps", 12, "--resume", "--out", "again"
    )
    assert code == 0 and "Resumed from the checkpoint" in printed


@pytest.mark.slow
def test_the_released_runs_of_the_page_open_with_their_edits_and_run_again(third):
    old = third / "runs/001-orders"
    before = {path.name: pd.read_csv(path) for path in old.glob("*.csv")}
    figures = json.loads((old / "summary.json").read_text())
    with served(third) as server:
        for path in (
            "plan",
            "runs/001-plan",
            "runs/001-plan/item?id=Arm",
            "runs/001-plan/what-if?what=level&item=Arm&value=0",
        ):
            status, text = server.ask("GET", path)
            assert status == 200 and 'role="alert"' not in text, path
        assert 'value="100"' in server.ask("GET", "runs/001-plan/today")[1]
        assert "Arm,buy,Acme,100,5,500" in server.ask("POST", "runs/001-orders/edit", {})[1]
        assert server.ask("POST", "runs/001-orders/again", {})[0] == 303
        while json.loads(server.ask("GET", "status")[1])["run"]:
            time.sleep(0.1)
    new = third / "runs/002-orders"
    now = json.loads((new / "summary.json").read_text())
    assert json.loads((new / "edits.json").read_text()) == {"item Arm": 100}
    assert now["versions"] != figures["versions"] and set(figures) <= set(now)
    assert all(list(table) == list(pd.read_csv(new / name))[: table.shape[1]] for name, table in before.items())


def test_its_safety_stocks_stand_where_a_lead_time_is_no_longer_the_same(third, cli):
    code, printed = cli("simulate", ".", "--base-stock", "runs/001-plan", "--out", "now")
    before, now = (pd.read_csv(f"{folder}/base_stock.csv") for folder in ("runs/001-plan", "now"))
    assert code == 0 and "does not match" not in printed and "A shop floor" in printed
    assert now["safety_stock"].tolist() == before["safety_stock"].tolist()


def test_an_edited_level_of_a_release_without_lead_time_demand_stands_as_typed(tmp_path):
    table = pd.read_csv(SECOND / "base_stock.csv")
    table.loc[1, ["base_stock", "reorder_point", "order_up_to"]] = 80
    table.to_csv(tmp_path / "edited.csv", index=False)
    result = itf.simulate(SECOND / "plant", tmp_path / "edited.csv", replications=16)
    assert result.base_stock.tolist() == table["base_stock"].tolist()


@pytest.fixture
def fourth(tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(FOURTH / "plant", tmp_path / "plant"))
    return folder


def test_a_released_plan_with_overrides_and_a_goal_costs_the_same_and_keeps_its_safety_stocks(fourth):
    before = json.loads(Path("runs/001-plan/summary.json").read_text())
    result = itf.simulate(".", "runs/001-plan", whole_lots=False, replications=before["replications"])
    assert result.cost == pytest.approx(before["cost"], rel=1e-5)
    columns = ["item", "safety_stock"]  # those of March
    pd.testing.assert_frame_equal(
        itf.orders(".", "runs/001-plan").orders[columns],
        pd.read_csv("runs/001-orders/orders.csv")[columns],
        check_dtype=False,
    )


@pytest.mark.slow
def test_it_is_renewed_on_the_floor_with_its_goal_and_its_checkpoint_resumes(fourth, cli):
    assert cli("optimize", ".", "--from", "runs/001-plan", "--out", "next")[0] == 0
    renewed = pd.read_csv("next/base_stock.csv", index_col="item")
    assert renewed.loc["Fan", ["whole_lots", "order_rule", "fill_rate_target"]].tolist() == ["yes", "netting", 0.96]
    assert renewed["fill_rate"]["Fan"] > 0.955 and renewed["safety_stock"]["Wire"] == 45
    code, printed = cli("optimize", ".", "--fill-rate", 0.96, "--steps", 12, "--resume", "--out", "runs/001-plan")
    assert code == 0 and "a new one starts from its best levels" in printed


@pytest.mark.slow
def test_its_page_opens_with_the_edited_orders_and_keeps_them_when_they_are_worked_out_again(fourth):
    with served(fourth) as server:
        for path in ("plan", "runs/001-plan", "runs/001-plan/item?id=Wire", "runs/001-plan/files/inputs.csv"):
            status, text = server.ask("GET", path)
            assert status == 200 and 'role="alert"' not in text, path
        for name in ("001-orders", "002-orders"):
            text = server.ask("GET", "runs/001-plan/today")[1]
            assert 'value="250"' in text and "You made it 60" in text and f"runs/{name}/edit" in text
            assert "Motor,buy,Acme,250,12,3000" in server.ask("POST", f"runs/{name}/edit", {})[1]
            assert server.ask("POST", "runs/001-plan/orders", {})[0] == 303
            while json.loads(server.ask("GET", "status")[1])["run"]:
                time.sleep(0.1)


def test_the_actions_and_notices_of_a_release_open_under_todays_names(fourth):
    folder = fourth / "runs/001-orders"
    with (folder / "actions.csv").open("a") as actions:
        blanks = "," * (len(pd.read_csv(folder / "actions.csv").columns) - 2)
        actions.write(f"hasten,Motor{blanks}\nput off,Wire{blanks}\n")
    stored = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(stored | {"actions": {"hasten": 1, "put off": 1}}))
    assert read_output(folder / "actions.csv")["action"].tolist() == ["expedite", "postpone"]
    assert summary_beside(folder)["actions"] == {"expedite": 1, "postpone": 1}
    assert notices_in(summary_beside(folder)) == stored["notices"] != []
