"""A plan knows what it is, however it is handed on."""

import json
import pickle
import shutil
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import lines, make, part, product, told, write


@pytest.fixture
def case(tmp_path, monkeypatch, cli):
    """Goes into a copy of a case's folder, and returns a function that runs commands there."""

    def run(line):
        code, printed = cli(*line.split())
        assert code == 0, printed
        return printed

    def enter(name):
        monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "cases" / name, tmp_path / name))
        return run

    return enter


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.slow
def test_orders_keep_the_plans_fill_rate(case):
    run = case("orders-forget-fill-rate")
    run("optimize . --fill-rate 0.99 --out plan")
    run("orders . --base-stock plan --out today")
    order = pd.read_csv("today/orders.csv").iloc[0]
    assert order["quantity"] == order["by_rule"] == pytest.approx(19.9, abs=0.5)
    shutil.copy("plan/base_stock.csv", "alone.csv")
    network, tables = itf.read_network("."), {"stock": "stock.csv", "open_orders": "open_orders.csv"}
    for plan in ("plan", "alone.csv", itf.read_plan("plan", network), itf.read_plan("alone.csv", network)):
        assert itf.orders(network, plan, **tables).quantity.iloc[0] == pytest.approx(order["quantity"])
    assert "fill rate = 0.99" in run("orders . --base-stock plan --fill-rate .9 --out o")


@pytest.mark.slow
def test_orders_keep_the_plans_budget(case):
    run = case("orders-break-budget")
    run("optimize . --budget 600 --out plan")
    run("orders . --base-stock plan --out given")
    run("orders . --budget 600 --out made")
    for folder in ("given", "made"):
        assert pd.read_csv(f"{folder}/orders.csv")["quantity"][0] == pytest.approx(16, abs=1.5)


@pytest.mark.slow
def test_constant_levels_stay_constant(case):
    run = case("constant-levels-not-saved")
    run("optimize . --forecast forecast.csv --constant-levels --out plan")
    shutil.copy("plan/base_stock.csv", "alone.csv")
    for words in ("--forecast forecast.csv --base-stock alone.csv", "--base-stock plan"):
        run(f"simulate . {words} --replications {summary('plan')['replications']} --out sim")
        assert summary("sim")["cost"] == pytest.approx(summary("plan")["cost"], rel=1e-5)
        assert summary("sim")["fill_rate"] == pytest.approx(0.95, abs=0.003)


@pytest.mark.slow
def test_under_netting_the_change_from_today_is_that_of_the_safety_stock(case):
    case("change-from-today-has-wrong-sign")("optimize . --follow-demand --mrp --integer --fill-rate 0.98 --out o")
    plan, today = pd.read_csv("o/base_stock.csv"), pd.read_csv("items.csv")
    assert plan["change_from_today"].tolist() == (plan["safety_stock"] - today["safety_stock"]).tolist()
    assert summary("o")["levels_lowered"] == 2


def test_todays_safety_stock_stays_what_it_is_when_demand_is_followed():
    network = make({"A": part(lead_time=3, stockout_cost=9, safety_stock=7)}, demand=lines(A=[2] * 30 + [20] * 30))
    simulator = itf.Simulator(network, follow_demand=True, mrp=True)
    assert simulator.network.todays_levels()["A"] == pytest.approx(7 + 3 * simulator.network.demand_mean[0])


@pytest.mark.slow
def test_only_an_edited_plan_is_called_edited(case):
    run = case("unedited-plan-called-edited")
    run("optimize . --mrp --integer --fill-rate 0.98 --out plan")
    orders = "orders . --items items-next-week.csv --base-stock plan --out o"
    assert "does not match" not in run(orders)
    plan = pd.read_csv("plan/base_stock.csv")
    plan.drop(columns="lead_time_demand").to_csv("plan/base_stock.csv", index=False)  # as earlier releases wrote it
    assert "does not match" not in run(orders)
    plan.assign(base_stock=plan["base_stock"] + 50).to_csv("plan/base_stock.csv", index=False)
    assert "does not match safety_stock" in run(orders)


@pytest.mark.parametrize(
    "option", [{"budget": 1}, {"max_locations": 0}, {"erp": "odoo"}, {"from_plan": "nowhere"}, {"steps": 1}]
)
def test_python_refuses_what_is_for_making_a_plan_as_the_command_does(case, option):
    case("python-orders-ignores-options")
    with pytest.raises(itf.InputError, match="is for making a plan"):
        itf.orders(itf.read_network("."), {"Pump": 85}, stock="stock.csv", **option)


@pytest.mark.slow
def test_a_plan_that_follows_demand_needs_no_flag(tmp_path, cli):
    items = "item,lead_time,holding_cost | A,2,1"
    folder = write(tmp_path / "plant", items=items, stock="item,quantity | A,10")
    lines(A=np.random.default_rng(0).poisson([5] * 40 + [100] * 20)).to_csv(folder / "demand.csv", index=False)
    result = itf.optimize(folder, follow_demand=True, fill_rate=0.95, period="week", steps=40, out=tmp_path / "plan")
    expected = itf.orders(folder, result, follow_demand=True, fill_rate=0.95, period="week").by_rule["A"]
    assert expected > 150  # two weeks of the new rate, which the mean of the history is far below
    for plan in (result, result.plan, tmp_path / "plan"):
        assert itf.orders(folder, plan).by_rule["A"] == pytest.approx(expected)
    assert cli("orders", folder, "--base-stock", tmp_path / "plan", "--out", tmp_path / "today")[0] == 0
    assert pd.read_csv(tmp_path / "today/orders.csv")["by_rule"][0] == pytest.approx(expected)

    simulator = itf.Simulator(itf.read_network(folder, fill_rate=0.95, period="week"))
    with pytest.warns(UserWarning, match="follow_demand=True"):
        again = simulator.simulate(tmp_path / "plan", simulator.sample(len(result.simulation.costs)))
    assert again.cost == pytest.approx(result.cost, rel=1e-5)


@cache
def netted(**columns):
    network = make(
        {"A": product(**columns), "X": part(lead_time=3), "Y": part(lead_time=1)}, [("A", "X", 2), ("X", "Y", 1)]
    )
    return network, itf.optimize(network, mrp=True, steps=60, evaluation_replications=32)


def test_whatever_takes_levels_takes_a_plan_a_result_or_a_folder(tmp_path):
    network, result = netted(order_cost=300)
    result.save(tmp_path)
    simulator = itf.Simulator(network)
    forms = result, result.plan, result.to_frame(), tmp_path, itf.read_plan(tmp_path, network)
    with warnings.catch_warnings(action="error"):
        for plan in (*forms, pickle.loads(pickle.dumps(result.plan))):
            assert simulator.simulate(plan, simulator.sample(32)).cost == pytest.approx(result.cost, rel=1e-6)
    result.base_stock.to_frame().to_parquet(tmp_path / "levels.parquet")


@pytest.mark.parametrize("columns", [{"order_cost": 300}, {"order_multiple": 100}])
def test_bare_numbers_carry_nothing_and_are_refused_where_there_are_lots(columns):
    network, result = netted(**columns)
    simulator = itf.Simulator(network)
    assert not result.base_stock.attrs and not network.textbook_levels().attrs
    for bare in (result.base_stock, result.base_stock.to_dict(), result.base_stock.to_numpy()):
        with pytest.raises(itf.InputError, match=r"Plan\(levels\)"):
            simulator.simulate(bare, simulator.sample(8))
        with pytest.raises(itf.InputError, match=r"Plan\(levels\)"):
            itf.simulate(network, bare, replications=8)
        assert simulator.simulate(itf.Plan(bare), simulator.sample(8)).plan.policy.mrp is False


def test_a_flag_that_contradicts_the_plan_is_named():
    network, result = netted(order_multiple=100)
    free = itf.optimize(network, from_plan=result, mrp=False, steps=20)
    assert told(itf.simulate(network, free, mrp=True, replications=8).notices, "plan", severity="warning", option="mrp")


@pytest.mark.parametrize(("demand", "level"), [(9.9, 60), (10.1, 60), (8, 52), (11, 64)])
def test_a_reorder_point_follows_demand_but_not_its_drift(tmp_path, demand, level):
    """It was planned as 40 for four days, and 20 of safety stock."""
    write(
        tmp_path,
        items=f"item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std | A,4,1,9,{demand},2",
        levels="item,base_stock,safety_stock,lead_time_demand | A,60,20,40",
        stock="item,quantity | A,0",
    )
    assert itf.orders(tmp_path, tmp_path / "levels.csv").quantity["A"] == pytest.approx(level)
