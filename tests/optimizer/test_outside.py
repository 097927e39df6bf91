"""Plans, judged by the plain plant: in an MRP run, and under each ERP system's rule."""

import json

import pandas as pd
import pytest

import inventory_tf as itf
from tests import plain
from tests.support import data, make, part, product, write

# Slow and fast products with whole demand, and a chosen lot, a pack, a minimum and no lot at all.
ITEMS = (
    "item,lead_time,holding_cost,demand_mean,demand_std,demand_distribution,fill_rate_target,order_cost,order_multiple,min_order"
    " | A,2,1,20,6,normal,0.95,100,, | B,1,0.8,1.5,,poisson,0.95,,, | D,3,2,0.4,,poisson,0.9,,4,"
    " | E,2,1,3,,poisson,0.95,,,10 | SUB,3,0.5,,,,,50,, | C1,8,0.1,,,,,,250, | C2,4,0.15,,,,,,, | C3,2,0.5,,,,,,4,"
)
BOM = "parent,component,quantity | A,SUB,1 | B,SUB,1 | SUB,C1,2 | A,C2,1 | D,C3,1"
QUICK = "--steps", 400, "--engine", "numba", "--evaluation-replications", 2048, "--quiet"


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize(
    ("system", "flags"),
    [(name, ["--integer"]) for name in ("sap", "odoo", "odoo-round-up", "business-central", "erpnext")]
    + [("odoo", ["--no-integer"]), ("erpnext", ["--no-integer"])],
)
@pytest.mark.slow
def test_erp_csv_keeps_the_promise_under_its_systems_rule_and_reads_back(tmp_path, cli, system, flags):
    folder, out = write(tmp_path / "in", items=ITEMS, bom=BOM), tmp_path / "plan"
    flags = [*flags, *(("--warehouse", "Stores") if system == "erpnext" else ())]
    assert cli("optimize", folder, "--erp", system, "--no-mrp", "--no-whole-lots", *flags, *QUICK, "--out", out)[0] == 0
    plant, plan = plain.Plant.read(folder), pd.read_csv(out / "base_stock.csv", index_col="item")
    rule = plain.erp_rule(system, pd.read_csv(out / "erp.csv"))
    seen = plant.run(rule, plan["base_stock"].round(3), plant.demand(700, 300), 200)
    assert seen.fill == pytest.approx(plan["fill_rate"].dropna().to_dict(), abs=0.01)
    assert seen.cost == pytest.approx(summary(out)["cost"], rel=0.02)
    assert not summary(out)["unmet_targets"] and "modelled from its documentation" in str(summary(out)["notices"])

    for name in ("erp.csv", "base_stock.csv"):
        words = "--base-stock", out / name, "--replications", 2048, "--engine", "numba", "--quiet"
        code, printed = cli("simulate", folder, *words, "--out", tmp_path / "again")
        assert code == 0 and "does not match" not in printed
        assert summary(tmp_path / "again")["cost"] == pytest.approx(summary(out)["cost"], rel=2e-3)


@pytest.mark.parametrize(
    ("system", "safety", "least"),
    [("sap", "EISBE", "BSTMI"), ("business-central", "Safety Stock Quantity", "Minimum Order Quantity")],
)
@pytest.mark.slow
def test_safety_stocks_for_an_erp_system_come_true_in_a_plain_mrp_run(tmp_path, cli, system, safety, least):
    folder, out = write(tmp_path / "in", items=ITEMS, bom=BOM), tmp_path / "plan"
    assert cli("optimize", folder, "--erp", system, "--no-whole-lots", "--integer", *QUICK, "--out", out)[0] == 0
    table, plan = pd.read_csv(out / "erp.csv", index_col=0), pd.read_csv(out / "base_stock.csv", index_col="item")
    plant = plain.Plant(
        pd.read_csv(folder / "items.csv").assign(min_order=table[least].to_numpy()), pd.read_csv(folder / "bom.csv")
    )
    rule = plain.netting(plant, table[safety], whole_units=True)
    seen = plant.run(rule, table[safety], plant.demand(600, 300), 150)
    assert seen.fill == pytest.approx(plan["fill_rate"].dropna().to_dict(), abs=0.01)
    assert seen.cost == pytest.approx(summary(out)["cost"], rel=0.02)
    words = "--base-stock", out / "erp.csv", "--replications", 2048, "--engine", "numba", "--quiet"
    assert cli("simulate", folder, *words, "--out", tmp_path / "again")[0] == 0
    assert summary(tmp_path / "again")["cost"] == pytest.approx(summary(out)["cost"], rel=1e-6)
    assert cli("optimize", folder, "--steps", 5, "--quiet", "--out", out)[0] == 0 and not (out / "erp.csv").exists()


def test_odoo_gets_a_maximum_one_multiple_higher_where_it_rounds_down():
    network = make({"A": part(lead_time=2, demand_mean=20, demand_std=6, order_multiple=100, fill_rate_target=0.95)})
    down, up = (itf.optimize(network, integer=True, erp=name, steps=300).to_erp() for name in ("odoo", "odoo-round-up"))
    assert (down.iloc[0, :4].tolist(), up.iloc[0, :4].tolist()) == (["A", 29, 129, 100], ["A", 29, 29, 100])


@pytest.mark.slow
def test_a_batched_plant_costs_in_an_mrp_run_what_was_promised():
    folder = data("plants", "batched-200")
    plan = itf.optimize(itf.read_network(folder), mrp=True, whole_lots=False, steps=300, evaluation_replications=64)
    plant, safety = plain.Plant.read(folder), plan.simulation.safety_stock
    rule = plain.netting(plant, safety, plan.base_stock.index[plan.base_stock == 0])
    seen = plant.run(rule, plan.base_stock, plant.demand(260, 32), 130)
    assert seen.cost <= 815_000 and plan.cost == pytest.approx(seen.cost, rel=0.03)
    assert plan.comparisons["simple_rule"].cost >= plan.cost


def fixed_lot():
    items = {
        "A": part(demand_mean=10, demand_std=3, fill_rate_target=0.95, fixed_lot=200),
        "C": part(lead_time=10, holding_cost=0.6),
    }
    return make(items, [("A", "C", 1)])


@pytest.mark.slow
def test_a_plan_that_leans_on_split_lots_fails_on_the_floor():
    plan = itf.optimize(fixed_lot(), integer=True, whole_lots=False, mrp=False, steps=600)
    on_floor = itf.simulate(fixed_lot(), plan, whole_lots=True).simulation
    assert on_floor.overall_fill_rate == pytest.approx(0.507, abs=0.03)  # by a separate simulator
    plan = itf.optimize(fixed_lot(), integer=True, mrp=False, steps=600)
    assert plan.base_stock.tolist() == pytest.approx([98, 0], abs=3) and plan.cost < 9235
    assert not len(plan.unmet_targets)


@pytest.mark.slow
def test_under_netting_a_whole_lot_is_held_for_half_its_time():
    simulator = itf.Simulator(fixed_lot(), mrp=True)
    planned = simulator.simulate(itf.Plan([10, 100]), simulator.sample(512))
    assert planned.safety_stock.tolist() == [0, 0]
    assert planned.cost == pytest.approx(9888, rel=0.015)  # by a separate netting run
    plan = itf.optimize(fixed_lot(), mrp=True, steps=200)  # made to order, A still meets its target from the lot
    assert plan.locations == 0 and plan.cost < 1.015 * 9888 and plan.simulation.fill_rate["A"] > 0.95


def test_netting_already_orders_for_the_review_period():
    network = make({"A": part(lead_time=2, demand_mean=100, demand_std=10, fill_rate_target=0.95, review_period=7)})
    plan = itf.optimize(network, mrp=True, steps=100)
    assert (plan.base_stock["A"], plan.simulation.safety_stock["A"]) == (800, 0)


def test_a_service_time_shortens_the_cover_of_outside_demand_alone():
    items = {"A": product(demand_mean=50), "C": product(lead_time=10, demand_mean=1, demand_std=0.3, service_time=8)}
    assert make(items, [("A", "C", 1)]).lead_time_demand.tolist() == [50, 50 * 10 + 1 * 2]


def test_under_netting_a_location_is_a_safety_stock_and_parts_stay_planned():
    items = {"A": part(demand_mean=20, demand_std=6, fill_rate_target=0.95)}
    items |= {"SUB": part(lead_time=5, holding_cost=0.95), "C": part(lead_time=5, holding_cost=0.9)}
    plan = itf.optimize(make(items, [("A", "SUB", 1), ("SUB", "C", 1)]), mrp=True, max_locations=1, steps=600)
    assert plan.base_stock[1:].tolist() == [100, 100] and plan.locations == 1
    assert plan.cost == pytest.approx(2545, rel=0.03)


def test_netting_makes_to_order_what_customers_wait_for():
    items = {"A": product(lead_time=2, service_time=6), "C": part(lead_time=4)}
    plan = itf.optimize(make(items, [("A", "C", 1)]), mrp=True, steps=100)
    assert (plan.base_stock.tolist(), plan.cost) == ([0, 0], pytest.approx(0, abs=1e-3))


def test_rounding_is_not_counted_as_a_cost_of_netting():
    network = make({"S": part(lead_time=2, demand_mean=0.05, demand_distribution="poisson", fill_rate_target=0.95)})
    plan = itf.optimize(network, mrp=True, integer=True, steps=300)
    assert (plan.base_stock["S"], plan.comparisons["without_mrp"].saving) == (2, 0)


@pytest.mark.slow
def test_todays_safety_stocks_are_compared_and_simulated_under_netting(tmp_path, cli):
    head = "item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std,demand_distribution,"
    head += "order_multiple,safety_stock"
    folder = write(
        tmp_path,
        items=f"{head} | A,1,1,9,10,3,normal,200,30 | C,10,0.6,,,,,,15",
        bom="parent,component,quantity | A,C,1",
    )
    plant = plain.Plant.read(folder)
    seen = plant.run(plain.netting(plant, {"A": 30, "C": 15}), {"A": 40, "C": 0}, plant.demand(900, 100), 100)
    assert cli("optimize", folder, "--mrp", *QUICK, "--out", tmp_path / "plan")[0] == 0
    assert cli("simulate", folder, "--mrp", "--quiet", "--out", tmp_path / "today")[0] == 0
    costs = summary(tmp_path / "plan")["comparisons"]["today"]["cost"], summary(tmp_path / "today")["cost"]
    assert costs == pytest.approx([seen.cost] * 2, rel=0.02)


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--erp navision", "business-central"),
        ("--erp odoo --forecast forecast.csv --no-constant-levels", "--constant-levels"),
        ("--erp sap --forecast forecast.csv --no-mrp --no-constant-levels", "Add --mrp"),
        ("--whole-lots --engine tf", "Numba alone"),
        ("--budget 100 --no-budget", "contradict"),
        ("--budget 100", "unit_cost"),
        ("--budget 0", "--budget"),
        ("--budget 100 --method gs", "belongs to --method auto"),
        ("--whole-lots --method paper", "for the paper's model"),
    ],
)
@pytest.mark.slow_after(4)
def test_bad_combinations_are_refused_before_the_work(tmp_path, cli, monkeypatch, flags, remedy):
    monkeypatch.chdir(write(tmp_path, forecast="period,item,quantity | 1,A,20 | 2,A,30"))
    folder = write(tmp_path / "in", items=ITEMS, bom=BOM)
    code, printed = cli("optimize", folder, *flags.split(), "--out", "plan")
    assert code == 2 and remedy in printed and not (tmp_path / "plan/checkpoint.npz").exists()
