"""Every date counts: BOM changes, successors, expiry, suppliers' rows, capacity, and longer periods. All by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.report.suppliers import supplier_lines
from tests.support import write

CASES = Path(__file__).parent / "cases"
JULY, MARCH = "2026-07-06", "2026-03-02"  # Mondays


def case(name, as_of, **options):
    levels = CASES / name / "levels.csv"
    planned = {"base_stock": levels, "mrp": True} if levels.exists() else {"fill_rate": 0.95, "integer": True}
    return itf.orders(CASES / name, as_of=as_of, **planned | options)


def rows(table, *columns):
    """With dates as month and day."""
    shown = {name: table[name].dt.strftime("%m-%d") for name in columns if table[name].dtype.kind == "M"}
    return table.assign(**shown)[list(columns)].to_numpy().tolist()


def plant(folder, levels, as_of=MARCH, options=None, **tables):
    """`levels` are safety stocks under MRP."""
    lines = " | ".join(f"{item},{value},netting" for item, value in levels.items())
    write(folder, **tables, levels=f"item,safety_stock,order_rule | {lines}")
    return itf.orders(folder, folder / "levels.csv", as_of=as_of, **options or {})


def test_a_work_order_takes_the_lines_that_are_valid_when_it_starts():
    """Boards start at 10 a day from 8 July: 550 until 31 August, of 560 chips. 40 of the new one are needed by the
    time it can come, and 50 are its safety stock."""
    result = case("engineering-change", JULY)
    assert rows(result.orders, "item", "quantity", "due") == [["Chip-B", 90, "09-04"]]
    assert "Chip-A" not in set(result.planned_orders["item"])
    assert rows(result.actions.query("action == 'excess'"), "item", "quantity", "last_use") == [["Chip-A", 10, "08-31"]]
    assert rows(result.planned_orders.set_index("start").loc[["2026-09-01"]].query("item == 'Board'"), "can_start") == [
        ["09-04"]
    ]


def test_a_new_part_takes_over_the_safety_stock_and_a_dated_phantom_passes_through(tmp_path):
    result = plant(
        tmp_path,
        {"A": 0, "Old": 30, "New": 0},
        items="item,lead_time,unit_cost,demand_mean,demand_std,service_level,phantom"
        " | A,1,9,10,0,0.9, | Kit,0,1,,,,yes | Old,5,1,,,, | New,10,1,,,,",
        bom="parent,component,quantity,valid_from,valid_to | A,Old,1,,2026-03-11 | A,Kit,1,2026-03-12, | Kit,New,2,,",
        stock="item,quantity | A,0 | Old,60",
    )
    # Old: 10 a day from the 2nd to the 11th, and nothing on top. New: 20 on the 12th, and 30 x 2 as safety stock.
    assert result.planned_orders.query("item == 'Old'")["quantity"].sum() == 100 - 60
    assert result.quantity["New"] == 20 + 60


def test_a_replaced_part_is_used_up_first(tmp_path):
    result = case("replaced-part-still-bought", MARCH)
    assert rows(result.orders, "item", "quantity") == [["SEAL-2", 70]] and not len(result.late_orders)
    assert rows(result.record.query("item == 'SEAL-1'"), "kind", "quantity") == [
        ["stock", 30],
        ["successor", 70],
        ["parent", -100],
    ]
    assert itf.read_network(CASES / "replaced-part-still-bought", fill_rate=0.9).bom.nonzero()[0].tolist() == [2]


@pytest.mark.parametrize(("stock", "old", "new_from"), [(20, 80, "03-10"), (150, 0, "03-15")])
def test_a_part_that_is_replaced_later_is_bought_until_then_unless_it_has_enough(tmp_path, stock, old, new_from):
    result = plant(
        tmp_path,
        {"A": 0, "Old": 0, "New": 0},
        items="item,lead_time,unit_cost,demand_mean,demand_std,service_level,replaced_by,ends"
        " | A,1,9,10,0,0.9,, | Old,2,1,,,,New,2026-03-12 | New,2,1,,,,,",
        bom="parent,component,quantity | A,Old,1",
        stock=f"item,quantity | Old,{stock}",
    )
    planned = result.planned_orders
    assert planned.query("item == 'Old'")["quantity"].sum() == old
    assert rows(planned.query("item == 'New'")[:1], "start") == [[new_from]]


@pytest.mark.slow
def test_what_expires_leaves_the_record_on_its_day():
    result = case("expiring-stock-counts", "2027-01-01", integer=None)
    assert rows(result.record.query("kind == 'expires'"), "date", "quantity") == [["01-05", -560]]
    assert result.quantity["Resin"] > 100 and "excess" not in set(result.actions["action"])
    assert result.outlook["on_hand"][4:13].max() < 1.5  # but for the one that came


def test_lots_are_used_by_expiry(tmp_path):
    """10 a day: the lot of the 5th gives 30 and loses 20; that of the 9th is used up in time."""
    result = plant(
        tmp_path,
        {"A": 0},
        items="item,lead_time,unit_cost,demand_mean,demand_std,service_level | A,2,1,10,0,0.9",
        stock="item,quantity,expiry | A,25, | A,35,2026-03-09 | A,50,2026-03-05",
    )
    assert rows(result.record.query("kind == 'expires'"), "date", "quantity") == [["03-05", -20]]
    assert rows(result.planned_orders[:1], "quantity", "due") == [[10, "03-12"]]


def test_a_purchase_takes_the_suppliers_row_that_is_valid_when_it_is_placed(tmp_path):
    """The last order at 2 days, on the 4th, must last until the first at 6 days comes, on the 11th."""
    result = plant(
        tmp_path,
        {"A": 0},
        items="item,unit_cost,demand_mean,demand_std,service_level | A,1,10,0,0.9",
        suppliers="item,supplier,supplier_name,lead_time,min_order,price,valid_from,valid_to"
        " | A,S0,Gone,1,,9,,2026-01-31 | A,S1,Near,2,,3,2026-02-01,2026-03-04 | A,S2,Far,6,100,2,2026-03-05,",
        stock="item,quantity | A,10",
    )
    assert rows(result.planned_orders[:4], "supplier", "quantity", "value", "start", "due") == [
        ["S1", 10, 30, "03-02", "03-04"],
        ["S1", 10, 30, "03-03", "03-05"],
        ["S1", 50, 150, "03-04", "03-06"],
        ["S2", 100, 200, "03-05", "03-11"],
    ]
    assert result.orders["supplier_name"].tolist() == ["Near"]


@pytest.mark.slow
def test_work_has_not_started_if_its_status_or_its_start_says_so(tmp_path):
    assert rows(case("missing-parts-status", JULY).late_orders, "order", "expected", "part") == [
        ["SO-1", "08-09", "Stage"]
    ]
    tables = {
        "items": "item,lead_time,unit_cost | A,3,9 | X,4,1",
        "bom": "parent,component,quantity | A,X,1",
        "stock": "item,quantity | A,0",
        "customer_orders": "item,quantity,date | A,1,2026-04-30",
    }
    for dates, parts in (
        (",2026-03-04", 0),
        (",2026-03-09", 50),
        ("2026-03-03,2026-03-04", 50),
        ("2026-02-20,2026-03-09", 0),
    ):
        orders = f"item,quantity,start_date,date | A,50,{dates}"
        assert plant(tmp_path, {"A": 0, "X": 0}, **tables, open_orders=orders).quantity["X"] == parts


def test_a_subcontractors_order_needs_its_parts_and_is_a_purchase():
    result = case("subcontract-order-needs-no-parts", MARCH, bought_with_bom="subcontracted")
    assert rows(result.planned_orders, "item", "kind", "supplier", "quantity") == [
        ["HINGE", "buy", "Press shop", 60],
        ["HINGE-Z", "buy", "Plater", 60],
    ]


@pytest.mark.slow
def test_the_parts_of_open_work_are_ordered_in_time_under_reorder_points_too():
    result = case("work-order-parts-late", "2027-01-01", integer=None)
    assert result.record.query("item == 'Bulb'")["balance"].min() >= 0 and result.quantity["Bulb"] >= 320


def test_a_full_resource_sets_the_dates_and_shows_in_the_load():
    """About 2,800 boards of 4 minutes take 28 days of 400."""
    result = case("bottleneck-week", JULY, working_days="mon-fri")
    (late,) = result.late_orders["expected"]
    assert pd.Timestamp("2026-08-12") <= late <= pd.Timestamp("2026-08-20")
    load = result.load
    assert load["load"][0] > 11_000 and set(load["capacity"]) == {2000} and load["worked"][:6].tolist() == [2000] * 6
    assert load["load"].sum() == pytest.approx(result.load_orders["load"].sum())


@pytest.mark.parametrize(("parts", "start", "is_late"), [(9000, "03-05", False), (0, "03-16", True)])
def test_work_that_will_not_fit_later_is_planned_earlier_where_its_parts_allow(tmp_path, parts, start, is_late):
    """2,000 take 20 days, and must be through a week after the 18th. New parts come on the 16th."""
    result = plant(
        tmp_path,
        {"A": 0, "X": 0},
        items="item,lead_time,unit_cost,resource | A,7,9,Line | X,14,1,",
        bom="parent,component,quantity | A,X,1",
        resources="resource,capacity | Line,100",
        stock=f"item,quantity | X,{parts}",
        customer_orders="item,quantity,date | A,2000,2026-03-25",
    )
    assert rows(result.planned_orders.query("item == 'A'"), "start") == [[start]]
    assert bool(len(result.late_orders)) == is_late


def test_safety_stock_gives_way_on_a_resource_that_is_weeks_behind(tmp_path):
    """The line makes 8 x 20 until a week after tomorrow. With a safety stock of 180, 190 are asked of it."""
    tables = {
        "items": "item,lead_time,unit_cost,demand_mean,demand_std,service_level,resource | A,1,9,10,0,0.9,Line",
        "resources": "resource,capacity | Line,20",
        "stock": "item,quantity | A,0",
    }
    for safety_stock, ordered in ((150, 160), (180, 145), (400, 210)):
        assert plant(tmp_path, {"A": safety_stock}, **tables).quantity["A"] == ordered


@pytest.mark.slow
def test_a_project_comes_on_top_of_the_forecast_and_an_ordinary_order_uses_up_its_week_alone(tmp_path):
    assert case("project-eats-forecast", JULY).quantity["Drive"] == 60
    tables = {"items": "item,lead_time,unit_cost,demand_mean,demand_std,service_level | A,20,1,10,4,0.9"}
    tables["stock"] = "item,quantity | A,0"
    for ordered, needed in ((40, 200), (100, 230)):
        booked = f"item,quantity,date | A,{ordered},2026-03-11"
        assert plant(tmp_path, {"A": 0}, **tables, customer_orders=booked).quantity["A"] == needed
    forecast = "item,date,quantity,std | A,2026-03-01,310,9 | A,2026-04-01,300,9"
    monthly = plant(tmp_path, {"A": 0}, options={"forecast": tmp_path / "forecast.csv"}, forecast=forecast)
    assert monthly.record.query("date < '2026-04-01' and kind != 'planned order'")["quantity"].sum() == -290


def test_an_order_that_is_a_day_late_is_expedited_and_one_that_is_bought_again_is_cancelled():
    result = case("open-order-a-day-late-bought-twice", MARCH)
    assert result.orders.empty and rows(result.actions.query("action == 'expedite'"), "order", "date") == [
        ["P1", "03-22"]
    ]
    far = pd.DataFrame([{"order": "P1", "item": "CHIP", "quantity": 500, "date": "2026-04-20"}])
    result = case("open-order-a-day-late-bought-twice", MARCH, open_orders=far)
    assert result.quantity["CHIP"] == 500 and rows(result.actions, "action", "order") == [["cancel", "P1"]]


def test_the_suppliers_sheet_chases_what_is_overdue_and_leaves_out_our_receiving_time():
    result = case("overdue-not-chased", JULY)
    lines = supplier_lines(result.orders, result.actions)
    assert rows(lines, "request", "order", "order_due") == [
        ["New order", "", ""],
        ["Overdue: please give a date", "PO-1", "2026-06-15"],
    ]
    assert rows(lines[:1], "date") == [["07-20"]] and rows(result.orders, "due") == [["07-23"]]
    assert rows(result.record.query("reference == 'PO-2'"), "date") == [["07-13"]]


def test_a_maximum_splits_an_order_and_a_yield_raises_it(tmp_path):
    tables = {
        "items": "item,lead_time,unit_cost,max_order,min_order,yield | Paint,2,9,,,80% | Base,0,1,200,150,",
        "bom": "parent,component,quantity | Paint,Base,1",
        "stock": "item,quantity | Base,0",
        "customer_orders": "item,quantity,date | Paint,400,2026-03-04",
    }
    result = plant(tmp_path, {"Paint": 0, "Base": 0}, **tables)
    assert rows(result.orders, "item", "quantity") == [["Base", 200], ["Base", 200], ["Base", 150], ["Paint", 500]]
    assert result.quantity.to_dict() == {"Paint": 500, "Base": 550} and not len(result.late_orders)
    started = "item,quantity,date,started | Paint,450,2026-03-03,yes"
    assert plant(tmp_path, {"Paint": 0, "Base": 0}, **tables, open_orders=started).quantity["Paint"] == 50


def test_small_cases():
    assert case("return-to-supplier-dropped", MARCH).quantity["VALVE"] == 20
    assert rows(case("sales-document-number", JULY).late_orders, "order", "customer") == [["209940", "C1002"]]
    assert case("on-time-order-listed-as-short", MARCH).actions.empty
    planned = case("own-safety-stocks-order-one-more", MARCH, integer=True).planned_orders
    assert rows(planned, "item", "quantity", "start") == [["STOCKPOT", 400, "03-02"], ["SOUP", 2000, "03-04"]]


def test_the_weekend_is_the_countrys_own():
    friday = case("holidays-weekend", "2027-01-08", holidays="SA", steps=20)
    assert friday.orders.empty and set(friday.planned_orders["start"].dt.day_of_week) == {6, 0, 1, 2, 3}
    network = itf.read_network(CASES / "holidays-weekend", fill_rate=0.9, holidays="de-augsburg", as_of="2025-01-01")
    assert pd.Timestamp("2025-08-08").toordinal() in set(network.calendar.closed["first"])


@pytest.mark.slow
def test_a_day_of_drift_is_no_news(tmp_path):
    week_1, week_2 = (CASES / "one-day-renewal" / name for name in ("week-1", "week-2"))
    itf.optimize(week_1, mrp=True, steps=20, out=tmp_path / "plan")
    itf.orders(week_1, tmp_path / "plan", out=tmp_path / "first")
    result = itf.orders(week_2, tmp_path / "plan", since=tmp_path / "first")
    assert result.renewal is None and "lead_time" not in set(result.changes["kind"])


def test_limits_are_named_with_the_number_that_was_typed(cli, tmp_path):
    for flag, number in (("--next-run", "1000000"), ("--periods", "200000")):
        code, printed = cli("orders", CASES / "holidays-weekend", flag, number, "--out", tmp_path)
        assert code == 2 and f"{flag} is {number}. Give a whole number from 1 to" in printed


def test_dates_are_true_ones_under_a_longer_period():
    result = case("month-period-moves-due-dates", "2026-03-27", period="month")
    assert rows(result.late_orders, "order", "expected") == [["S1", "04-26"]]
    assert rows(result.orders.query("item == 'BOX'"), "due") == [["03-30"]]
    items = pd.DataFrame([{"item": "A", "lead_time": 2, "unit_cost": 1, "demand_mean": 70, "demand_std": 0}])
    weekly = itf.Network.from_frames(items, periods_per_year=52, service_level=0.9)
    for orders in (None, pd.DataFrame([{"item": "A", "quantity": 1, "period": 1}])):
        result = itf.orders(weekly, {"A": 140}, stock=pd.Series({"A": 0}), open_orders=orders, as_of="2026-03-06")
        assert rows(result.orders, "due") == [["03-20"]]


def test_a_monthly_forecast_is_spread_over_its_working_days():
    folder = CASES / "monthly-forecast-refused-by-day"
    options = {"forecast": folder / "plan_by_month.csv", "fill_rate": 0.95}
    daily = itf.read_network(folder, **options)
    assert daily.lead_time.tolist() == [5] and daily.forecast.table.values == pytest.approx(10)
    march = itf.read_network(folder, working_days="mon-fri", **options).forecast.table.values[:31, 0]
    assert march[:3].tolist() == pytest.approx([0, 310 / 22, 310 / 22]) and march.sum() == pytest.approx(310)


@pytest.mark.parametrize("grain", ["W-MON", "MS"])
def test_a_history_by_week_or_month_keeps_its_totals_and_gives_the_spread_of_the_days(tmp_path, grain):
    days = pd.Series(
        np.random.default_rng(0).negative_binomial(4, 0.2, 1820), pd.date_range("2021-03-01", periods=1820)
    )
    totals = days.resample(grain, label="left", closed="left").sum()[:-1]
    lines = " | ".join(f"A,{day:%Y-%m-%d},{total}" for day, total in totals.items())
    write(tmp_path, items="item,lead_time,unit_cost | A,5,1", demand=f"item,date,quantity | {lines}")
    network = itf.read_network(tmp_path, fill_rate=0.95)
    spread = pd.Series(network.history.values[:, 0], network.history.dates(0, len(network.history)))
    assert spread.resample(grain, label="left", closed="left").sum().tolist() == totals.tolist()
    assert (spread % 1 == 0).all() and network.demand_std[0] == pytest.approx(np.sqrt(80), rel=0.15)
