"""A manager's questions, on plants that are small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests.planning.plants import day, orders_of, random_plant
from tests.planning.test_dates import JULY, case, plant, rows
from tests.support import write

# A takes two days and two of P, which takes ten. 10 of A are sold a day.
STEADY = {
    "items": "item,lead_time,unit_cost,demand_mean,demand_std,service_level,supplier | A,2,9,10,0,0.9, | P,10,3,,,,V",
    "bom": "parent,component,quantity | A,P,2",
    "stock": "item,quantity | A,70 | P,300",
}


@pytest.mark.slow
def test_the_months_of_a_steady_plant(tmp_path):
    """In April, 20 of P come each day, and the stock is the safety stock: 50 x 9 + 100 x 3."""
    result = plant(tmp_path, {"A": 50, "P": 100}, **STEADY)
    april = result.months.set_index("month").loc["2026-04"]
    assert april.tolist() == pytest.approx([30 * 20 * 3, 750, 750, 750, 1])
    by_supplier = result.months_by_group.query("group == 'supplier' and month == '2026-04'")
    assert rows(by_supplier, "name", "purchases", "stock_value") == [["V", 1800, pytest.approx(300)]]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow_after(1)
def test_the_months_add_up_to_the_orders_and_the_load_to_the_work(tmp_path, seed):
    tables, options = random_plant(seed)
    result = orders_of(tmp_path, tables, options)
    cost = tables["items"].set_index(["item", "site"])["unit_cost"]
    bought = result.record[
        result.record["kind"].isin(["open order", "planned order"]) & (result.record["item"] >= "I6")
    ]
    value = bought["quantity"] * cost.reindex(pd.MultiIndex.from_frame(bought[["item", "site"]])).to_numpy()
    by_month = value.groupby(bought["date"].dt.strftime("%Y-%m")).sum().reindex(["2026-03", "2026-04"], fill_value=0)
    assert by_month.sum() > 0 and result.months["purchases"][:2].tolist() == pytest.approx(by_month.tolist())
    for _, parts in result.months_by_group.groupby("group"):
        assert parts["purchases"].sum() == pytest.approx(result.months["purchases"].sum())
    work = result.load_orders
    assert result.load["load"].sum() == pytest.approx(2 * work["quantity"].sum() + 5 * len(work))


def test_a_late_supplier_moves_its_open_orders_and_names_the_customer():
    late = case("late-supplier-open-orders", JULY).late_orders
    assert rows(late, "order", "customer", "waits_for") == [["SO-1", "C2000", "PO-1"]]
    assert late["expected"].iloc[0] >= pd.Timestamp("2026-08-17")


def promised(tmp_path, quantity, date, **tables):
    order = pd.DataFrame([{"order": "N", "item": "A", "quantity": quantity, "date": date}])
    result = plant(tmp_path, {"A": 50, "P": 100}, options={"try_orders": order}, **STEADY | tables)
    return rows(result.promises, "expected", "part", "resource")[0]


def test_a_promise_from_stock_and_one_that_waits_for_a_part(tmp_path):
    assert promised(tmp_path, 20, "2026-03-04") == ["03-04", "", ""]
    assert promised(tmp_path, 500, "2026-03-04") == ["03-14", "P", ""]  # ten days for P, and two for A


def test_a_promise_that_waits_for_a_machine(tmp_path):
    """950 take ten days at 100 a day."""
    items = "item,lead_time,unit_cost,demand_mean,demand_std,service_level,resource | A,1,9,.01,0,.9,Press | P,1,3,,,,"
    tables = {"items": items, "resources": "resource,capacity | Press,100", "stock": "item,quantity | A,50 | P,9000"}
    assert promised(tmp_path, 950, "2026-03-04", **tables) == ["03-12", "A", "Press"]


@pytest.mark.slow
def test_a_promise_takes_nothing_from_a_booked_order_and_changes_no_other_file(tmp_path):
    """The 30 in stock are for the booked order of 6 March. More take ten days."""
    tables = {
        "items": "item,lead_time,unit_cost,demand_mean,demand_std,service_level | A,10,9,0.001,0,0.9",
        "stock": "item,quantity | A,31",
        "customer_orders": "order,item,quantity,date | B,A,30,2026-03-06",
    }
    write(tmp_path / "other", trial="order,item,quantity,date | N,A,30,2026-03-03")
    for name, options in (("with", {"try_orders": tmp_path / "other/trial.csv"}), ("without", {})):
        plant(tmp_path / "plant", {"A": 0}, options=options | {"out": tmp_path / name}, **tables)
    assert pd.read_csv(tmp_path / "with/promises.csv")["expected"].tolist() == ["2026-03-12"]
    for path in (tmp_path / "without").glob("*.csv"):
        assert path.read_bytes() == (tmp_path / "with" / path.name).read_bytes()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_promise_that_is_booked_is_not_late_and_makes_no_order_later(tmp_path, seed):
    tables, options = random_plant(seed)
    before = orders_of(tmp_path, tables, options)
    new = pd.DataFrame([{"order": "N", "item": f"I{seed % 3}", "site": "Plant", "quantity": 30 + 40 * seed}])
    (expected,) = before.promises_for(new.assign(date=day(2)))["expected"]
    booked = pd.concat([tables["customer_orders"], new.assign(date=str(expected.date()))])
    after = orders_of(tmp_path, tables | {"customer_orders": booked}, options).late_orders.set_index("order")
    assert (after["expected"] <= before.late_orders.set_index("order")["expected"].reindex(after.index)).all()


def test_a_cheaper_break_and_a_second_supplier_are_named(tmp_path):
    tables = {
        "items": "item,unit_cost,demand_mean,demand_std,service_level | P,5,10,0,0.9",
        "suppliers": "item,supplier,lead_time,price,from_quantity | P,Far,14,5,0 | P,Far,14,4,100 | P,Near,3,6,0",
        "stock": "item,quantity | P,50",
    }
    (order,) = plant(tmp_path, {"P": 0}, **tables).orders.itertuples()
    assert (order.supplier, order.quantity, order.value) == ("Far", 90, 450)
    assert order.advice == "100 would cost less in all: 400 for 450. Near would be in time, by 5 March, at 6 each."


@pytest.mark.slow
def test_the_proof_has_three_columns_and_names_what_the_model_misses(tmp_path):
    """10 are sold a day, and every fourth line went out a day late. Today's safety stock of 40 is worth 200."""
    dates = pd.date_range("2026-01-01", periods=60)
    shipped = dates + pd.to_timedelta(1 * (np.arange(60) % 4 == 0), "D")
    lines = " | ".join(f"A,10,{due:%Y-%m-%d},{day:%Y-%m-%d}" for due, day in zip(dates, shipped, strict=True))
    write(
        tmp_path,
        items="item,lead_time,unit_cost,safety_stock | A,2,5,40",
        demand=f"item,quantity,date,shipped_date | {lines}",
    )
    options = {"fill_rate": 0.95, "mrp": True, "steps": 10}
    proof = itf.backtest(tmp_path, 20, out=tmp_path / "proof", **options).proof
    assert proof.loc["fill_rate", ["achieved", "today"]].tolist() == [0.75, 1]
    assert proof.loc["stock_value", "today"] == pytest.approx(200) and proof.loc["stock_value", "plan"] < 20
    assert "What the plant achieved" in (tmp_path / "proof/report.html").read_text()
    warnings = itf.optimize(tmp_path, **options).summary["warnings"]
    assert "on time, where today's settings give 100.0%" in warnings[0]
