import json

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.io.tables.overrides import SET_ASIDE
from tests.support import told, write

ITEMS = """item,lead_time,unit_cost,demand_mean,demand_std,supplier | A,2,100,10,3, | B,2,5,10,3, |
  X,4,2,,,Acme | Y,4,2,,,Acme"""
TODAY = {"as_of": "2026-03-02", "fill_rate": 0.95}
QUICK = {"steps": 60, "evaluation_replications": 64}


def plant(folder, *rows, items=ITEMS, **tables):
    overrides = " | ".join(["item,supplier,class,field,value,from,until,note", *rows])
    write(folder, items=items, bom="parent,component | A,X | B,Y", overrides=overrides, **tables)
    return folder


def test_an_item_goes_before_its_supplier_and_dates_decide(tmp_path):
    rows = [
        ",Acme,,Lead time,2 weeks,,,strike",
        "X,,,lead_time,9,,2026-03-02,",
        "X,,,lead_time,30,2026-03-03,,",
        "Gone,,,lead_time,1,,2026-03-01,",
        ",,A,fill rate,99%,,,",
        "B,,,demand_factor,1.5,,,",
    ]
    network = itf.read_network(plant(tmp_path, *rows), **TODAY)
    assert network.lead_time.tolist() == [2, 2, 9, 14] and network.fill_rate_target[:2].tolist() == [0.99, 0.95]
    assert (network.demand_mean[1], network.demand_std[1]) == (15, 4.5)
    assert [row["state"] for row in network.provenance.overrides[1:4]] == ["in force", "to come", "expired"]
    assert itf.read_network(tmp_path, as_of="2026-03-03", fill_rate=0.9).lead_time[2] == 30


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["X,,,lead_time,3,,2026-05-01,", "X,,,lead_time,4,2026-05-01,,"], "row 3.*contradicts row 2 on 'X'"),
        (["X,,,base_stock,3,,,", "X,,,safety_stock,3,,,"], "contradicts row 2"),
        ([",Acme,,lead_time,3,,,", ",,A,lead_time,4,,,"], "contradicts row 2"),
        (["X,,,colour,red,,,"], "'colour' cannot be overridden"),
        (["X,,,lead_time,soon,,,"], "row 2, column 'value'.*soon"),
        (["A,,,fill_rate_target,1.5,,,"], "row 2.*between 0 and 1"),
        (["X,,,lead_time,3,2026-05-01,2026-04-01,"], "before 'from'"),
        (["X,,,demand_factor,2,2026-05-01,,"], "customers do not order 'X'"),
    ],
)
@pytest.mark.slow_after(2)
def test_a_faulty_row_is_named(tmp_path, rows, message):
    with pytest.raises(itf.InputError, match=message):
        itf.read_network(plant(tmp_path, *rows), **TODAY)


def test_a_row_that_matches_nothing_is_set_aside_and_blocks_nothing(tmp_path):
    rows = "Z,,,lead_time,3,,,", ",Acne,,lead_time,3,,,", "X,,,lead_time,9,,,"
    network = itf.read_network(plant(tmp_path, *rows), **TODAY)
    assert [row["state"] for row in network.provenance.overrides] == [SET_ASIDE, SET_ASIDE, "in force"]
    assert network.lead_time.tolist() == [2, 2, 9, 4]
    assert any(notice.severity == "warning" and "Acne" in notice for notice in network.notices)


@pytest.mark.parametrize("mrp", [False, True])
@pytest.mark.slow
def test_a_pin_holds_in_every_command_and_the_rest_is_planned_around_it(tmp_path, mrp):
    stock = "item,quantity | A,100 | B,100 | X,0 | Y,100"
    free = itf.optimize(plant(tmp_path, stock=stock), mrp=mrp, out=tmp_path / "free", **TODAY, **QUICK)
    plant(tmp_path, "X,,,safety_stock,25,,,=contract", "Y,,,safety_stock,0,,,")
    pinned = itf.optimize(tmp_path, mrp=mrp, integer=True, erp="sap", out=tmp_path / "pinned", **TODAY, **QUICK)
    assert pinned.base_stock[["X", "Y"]].tolist() == [65, 40] and not len(pinned.unmet_targets)
    assert pinned.to_erp()["EISBE" if mrp else "MINBE"][2] == (25 if mrp else 65)
    assert json.loads((tmp_path / "pinned/summary.json").read_text())["overrides"][0]["note"] == "=contract"
    assert free.base_stock["X"] < 60
    assert itf.simulate(tmp_path, tmp_path / "free", as_of="2026-03-02", replications=8).base_stock["X"] == 65
    orders = itf.orders(tmp_path, tmp_path / "free", as_of="2026-03-02", by_rule=True).orders.set_index("item")
    assert orders.loc["X", "safety_stock"] == 25 and orders.loc["X", "quantity"] >= 25


def test_a_pin_that_puts_a_target_out_of_reach_is_named(tmp_path):
    result = itf.optimize(plant(tmp_path, "A,,,base_stock,12,,,"), **TODAY, **QUICK)
    assert list(result.unmet_targets) == ["A"] and told(result.notices[:1], "targets", "pinned", "'A'")


def planned(folder, levels, **options):
    result = itf.orders(folder, levels, by_rule=True, **TODAY, **options)
    record = result.record[result.record["kind"] == "forecast"]
    return result, -record.pivot_table("quantity", "date", "item")


@pytest.mark.parametrize("mrp", [False, True])
@pytest.mark.slow_after(1)
def test_a_promotion_is_ordered_for_through_the_bom_once(tmp_path, mrp):
    stock, levels = "item,quantity | A,20 | B,20 | X,40 | Y,40", {"A": 21, "B": 21, "X": 41, "Y": 41}
    usual = planned(plant(tmp_path, stock=stock), levels, mrp=mrp)[0]
    promoted, need = planned(plant(tmp_path, "A,,,demand_factor,3,2026-03-06,2026-03-07,"), levels, mrp=mrp)
    assert need["A"]["2026-03-05":"2026-03-08"].tolist() == [10, 30, 30, 10]
    assert (promoted.quantity - usual.quantity).tolist() == [0, 0, 40, 0]


def test_known_demand_changes_a_forecast_and_is_not_applied_twice(tmp_path):
    days = pd.date_range("2026-03-03", periods=60).strftime("%Y-%m-%d")
    forecast = " | ".join(["item,date,quantity", *(f"A,{day},10" for day in days)])
    plant(
        tmp_path,
        "A,,,demand_factor,2,2026-03-06,2026-03-06,",
        "B,,,demand,7,2026-03-05,2026-03-06,",
        forecast=forecast,
        stock="item,quantity | A,9",
    )
    need = planned(tmp_path, [21, 21, 41, 41], forecast=tmp_path / "forecast.csv")[1]["2026-03-04":"2026-03-07"]
    assert (need["A"].tolist(), need["B"].tolist()) == ([10, 10, 20, 10], [10, 7, 7, 10])


def test_a_product_that_will_end_runs_out_and_its_parts_are_not_bought(tmp_path):
    plant(tmp_path, "A,,,ends,2026-03-08,,,", stock="item,quantity | A,30 | X,20 | B,20 | Y,40")
    result, need = planned(tmp_path, {"A": 35, "B": 21, "X": 60, "Y": 41}, mrp=True)
    bought = result.planned_orders.groupby("item")["quantity"].sum()
    assert need["A"].sum() == 50 and bought.get("X", 0) <= 15 and bought["Y"] > 800


def test_an_order_for_the_part_of_an_ended_product_is_cancelled(tmp_path):
    items = "item,lead_time,unit_cost,demand_mean,min_order | A,2,9,,0 | B,2,9,10,0 | X,4,2,,500 | Y,4,2,,0"
    plant(tmp_path, items=items, stock="item,quantity | X,300 | B,20", open_orders="item,quantity,period | X,500,3")
    actions = itf.orders(tmp_path, itf.Plan([0, 21, 0, 41]), by_rule=True, **TODAY).actions
    assert "cancel" in actions["action"][actions["item"] == "X"].tolist()


def test_classes_take_their_own_targets(tmp_path):
    items = "item,lead_time,unit_cost,demand_mean,ABC | P,1,85,1, | Q,1,11,1, | R,1,3,1, | S,1,1,1,a"
    write(tmp_path, items=items)
    assert itf.read_network(tmp_path, fill_rate="A=0.99,B=0.97,C=0.9").fill_rate_target.tolist() == [
        0.99,
        0.97,
        0.9,
        0.99,
    ]
    (tmp_path / "inventory.toml").write_text('fill_rate = "A=0.99,0.8"')
    assert itf.read_network(tmp_path).fill_rate_target.tolist() == [0.99, 0.8, 0.8, 0.99]
    for rates, message in (("A=0.9", "no target for the class 'B', 'C'"), ("D=0.9,0.9", "class 'D'"), ("A", "Give a")):
        with pytest.raises(itf.InputError, match=message):
            itf.read_network(tmp_path, fill_rate=rates)


def test_stock_and_lots_that_outlast_their_life_are_named(tmp_path):
    items = "item,lead_time,unit_cost,demand_mean,min_order,Shelf life (days) | A,1,1,10,400,30 | B,1,1,10,200,30"
    write(tmp_path, items=items, stock="item,quantity,expires | A,0, | B,70,2026-03-06 | B,50,2026-04-30")
    assert told(itf.optimize(tmp_path, **TODAY, **QUICK).notices, "shelf life", "'A'")
    notices = itf.orders(tmp_path, itf.Plan([10, 10]), by_rule=True, **TODAY).notices
    assert told(notices, "shelf life", "30 of 'B'") and told(notices, "shelf life", "order of 'A'")


@pytest.mark.slow
def test_a_seasonal_item_gets_a_safety_stock_for_each_month(tmp_path):
    weeks = pd.date_range("2026-03-09", periods=52, freq="7D")
    high = weeks.month.isin([6, 7, 8])
    lines = [f"A,{day:%Y-%m-%d},{100 + 900 * peak},{20 + 180 * peak}" for day, peak in zip(weeks, high, strict=True)]
    write(
        tmp_path,
        items="item,lead_time,unit_cost | A,2,10",
        stock="item,quantity | A,200",
        forecast=" | ".join(["item,date,quantity,std", *lines]),
    )
    options = {"forecast": tmp_path / "forecast.csv", "period": "week", "as_of": "2026-03-02"}
    result = itf.optimize(tmp_path, mrp=True, fill_rate=0.98, steps=200, out=tmp_path / "plan", **options)
    table = pd.read_csv(tmp_path / "plan/safety_stock_by_month.csv").set_index("month")
    # Two weeks' spread is 20 or 200 times the root of 2. Missing 2% then takes L(z) = 0.0707, so z = 1.08.
    assert table["safety_stock"][[1, 7]].tolist() == pytest.approx(1.08 * np.sqrt(2) * np.array([20, 200]), rel=0.2)
    assert table["days_of_cover"][1] == pytest.approx(table["safety_stock"][1] / (100 * 52 / 365))
    assert result.by_month.fill_rate > 0.975 and result.by_month.cost < 0.6 * result.cost
    today = itf.orders(tmp_path, tmp_path / "plan", by_rule=True, **options)
    # The stock is just two weeks' demand, and the next order comes six days after this one.
    assert today.quantity["A"] == pytest.approx(table["safety_stock"][3] + 6 / 7 * 100)


@pytest.mark.parametrize("field", ["safety_stock", "lead_time", "demand_factor"])
@pytest.mark.parametrize("value", ["n/a", "-"])
def test_a_value_that_stands_for_a_blank_is_refused(tmp_path, field, value):
    items = "item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std | A,2,1,9,10,2"
    with pytest.raises(itf.InputError, match="row 2, column 'value'"):
        itf.read_network(write(tmp_path, items=items, overrides=f"item,field,value | A,{field},{value}"))
