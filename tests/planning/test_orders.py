"""Today's orders, outlook and actions, on cases worked by hand."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import inventory_tf as itf
from tests.support import lines, make, part, product, write

STEADY = product(demand_std=0, lead_time=2, unit_cost=5)


def table(*rows):
    return pd.DataFrame(rows, columns=["item", "quantity", "period", "started", "order"][: len(rows[0])])


def seen(result, name, item, periods=6):
    return result.outlook.set_index("item").loc[item, name].round(4).tolist()[:periods]


def action(result, name):
    return result.actions.set_index("action").loc[name]


def test_a_product_is_held_up_by_a_late_part():
    # A has two periods of stock. X covers today's order and no more, until its own open order comes in period 4.
    network = make({"A": STEADY, "X": part(lead_time=6, holding_cost=0.1)}, [("A", "X", 1)])
    state = {
        "stock": pd.Series({"A": 10, "X": 10}),
        "open_orders": table(("A", 10, 1, "yes", "W1"), ("X", 60, 4, "", "P7")),
    }
    result = itf.orders(network, {"A": 30, "X": 60}, **state, as_of="2025-03-03")
    assert result.by_rule.to_dict() == {"A": 10, "X": 0}
    assert seen(result, "backlog", "A") == [0, 0, 0, 10, 20, 0] and seen(result, "chance_short", "A") == [
        0,
        0,
        0,
        1,
        1,
        0,
    ]
    short, expedite = action(result, "short"), action(result, "expedite")
    assert short[["item", "period", "part", "order", "order_due", "worth"]].tolist() == [
        "A",
        4,
        "X",
        "P7",
        "2025-03-07",
        270,
    ]
    # In period 2 it is just in time: it is needed in period 1, and A's stock lasts a period longer than that takes.
    assert expedite[["item", "order", "period"]].tolist() == ["X", "P7", 2] and expedite["worth"] == pytest.approx(270)


def test_an_overdue_order_comes_next_or_where_lead_times_vary_on_any_day_of_one():
    state = {"stock": pd.Series({"A": 0}), "open_orders": table(("A", 40, -3))}
    certain = itf.orders(make({"A": STEADY | {"lead_time": 4}}), {"A": 40}, **state)
    assert seen(certain, "backlog", "A", 4) == [0] * 4 and certain.actions["action"].tolist() == ["chase"]
    result = itf.orders(make({"A": STEADY | {"lead_time": 4, "lead_time_std": 0.01}}), {"A": 40}, **state)
    assert seen(result, "chance_short", "A", 4) == pytest.approx([0.75, 0.5, 0.25, 0], abs=0.05)
    assert seen(result, "backlog", "A", 4) == pytest.approx([7.5, 10, 7.5, 0], abs=1.2)
    assert action(result, "short")["order_due"] == "overdue" and action(result, "chase")["worth"] > 200


def test_work_that_has_not_started_still_needs_its_parts():
    network, stock = make({"A": STEADY, "X": part(lead_time=1)}, [("A", "X", 2)]), pd.Series({"A": 10, "X": 20})
    for started, parts in (("yes", 0), ("no", 20)):
        result = itf.orders(network, {"A": 20, "X": 20}, stock=stock, open_orders=table(("A", 10, 1, started)))
        assert result.by_rule.to_dict() == {"A": 0, "X": parts}


@pytest.mark.parametrize(("service_time", "left"), [(0, [90, 80, 55, 55, 50, 40]), (3, [97, 97, 72, 72, 72, 70])])
def test_customer_orders_use_up_the_forecast_and_past_due_ones_are_backlog(service_time, left):
    """From Monday. 25 on Thursday take the forecast of that day, of Friday and half of Saturday's. Under a service
    time of 3 there is none before Friday, and the 28 that are booked leave 2 of Sunday's."""
    booked = table(("A", 8, 0), ("A", 3, 1), ("A", 25, 3))
    network = make({"A": STEADY | {"service_time": service_time}})
    result = itf.orders(network, {"A": 20}, stock=pd.Series({"A": 108}), customer_orders=booked, as_of="2026-03-02")
    assert seen(result, "on_hand", "A") == left


def test_excess_and_orders_that_are_not_needed():
    network = make({"A": STEADY, "B": STEADY, "old": part(unit_cost=2)})
    state = {
        "stock": pd.Series({"A": 320, "B": 60, "old": 7}),
        "open_orders": table(("A", 50, 2, "", "P1"), ("B", 30, 1, "", "P2")),
    }
    found = itf.orders(network, {"A": 20, "B": 20, "old": 0}, **state).actions.set_index(["action", "item"])
    assert found.loc[("cancel", "A"), "order"] == "P1" and found.loc[("postpone", "B"), "period"] == 7
    assert found.loc[("excess", "A"), ["quantity", "period", "value", "worth"]].tolist() == [300, 30, 1500, 4500]
    assert pd.isna(found.loc[("excess", "old"), "date"]) and found["worth"].is_monotonic_decreasing


@pytest.mark.slow
def test_an_order_need_not_cover_sales_that_are_lost_before_it_arrives():
    item = product(lead_time=3, demand_mean=5, demand_std=None, demand_distribution="poisson", lost_sales="yes")
    result = itf.orders(make({"A": item}), {"A": 19}, stock=pd.Series({"A": 0}))
    # The shelf is empty until it arrives, so it need last one period: tomorrow's order takes the rest.
    assert result.by_rule["A"] == 19 and abs(result.quantity["A"] - stats.poisson.ppf(0.9, 5)) <= 1
    assert result.saving > 5 and "lost before it arrives" in result.orders["reason"][0]


def test_where_the_rule_is_best_it_stands():
    result = itf.orders(make({"A": product(lead_time=1)}), {"A": 10 + 2 * 1.2816}, stock=pd.Series({"A": 3}))
    assert result.quantity["A"] == result.by_rule["A"] == pytest.approx(9.5632, abs=1e-4) and result.saving == 0


@pytest.mark.parametrize("options", [{}, {"mrp": True}])
def test_far_ahead_the_outlook_is_the_steady_state_and_lots_hold(options):
    items = {
        "A": product(lead_time=2, demand_std=4, order_multiple=15, capacity=45),
        "X": part(lead_time=3, min_order=50),
    }
    network, levels = make(items, [("A", "X", 1)]), itf.Plan({"A": 26, "X": 33})
    options = options | {"whole_lots": False}
    simulator = itf.Simulator(network, 300, **options)
    steady = simulator.simulate(levels, simulator.sample(256))
    state = {"stock": pd.Series({"A": 4, "X": 28}), "open_orders": table(("A", 15, 1))}
    result = itf.orders(network, levels, **state, periods=120, **options)
    later = result.outlook.query("period > 20").groupby("item")[["on_hand", "backlog"]].mean()
    np.testing.assert_allclose(later, steady.to_frame()[["on_hand", "backlog"]], rtol=0.06, atol=0.02)
    assert result.quantity["A"] in (15, 30) and not 0 < result.quantity["X"] < 50


def test_a_dated_forecast_starts_from_today_and_sites_move_stock():
    days = pd.date_range("2025-01-01", periods=60)
    forecast = pd.DataFrame({"date": days, "item": "A", "site": "shop", "quantity": np.where(days.day == 20, 50, 5)})
    rows = [{"site": "shop", "source_site": "plant", **STEADY, "demand_mean": None}, {"site": "plant", **part()}]
    network = itf.Network.from_frames(pd.DataFrame(rows).assign(item="A"), forecast=forecast)
    stock = pd.Series({("A", "shop"): 5, ("A", "plant"): 100})
    result = itf.orders(network, 2 * network.exploded_mean * [1, 0.5], stock=stock, as_of="2025-01-18")
    order = result.orders.iloc[-1]
    assert order[["site", "kind", "supplier", "due"]].tolist() == ["shop", "move", "plant", pd.Timestamp("2025-01-20")]
    assert order["by_rule"] == pytest.approx(50)


@pytest.mark.slow
def test_without_a_plan_one_is_made_that_follows_demand():
    network = make({"A": part(lead_time=1)}, demand=lines(A=[4] * 30 + [20] * 30), fill_rate=0.9)
    result = itf.orders(network, stock=pd.Series({"A": 5}), follow_demand=True, steps=50)
    assert 10 < result.quantity["A"] < 25 and result.plan.levels_by_period is not None


@pytest.mark.slow
def test_the_command_writes_its_files_and_keeps_text_as_text(tmp_path, cli):
    items = "item,lead_time,unit_cost,demand_mean,demand_std,service_level,supplier"
    items += " | =1+1,2,5,10,3,0.9,<b>Ltd | Öl,2,5,1,1,0.9,"
    folder = write(tmp_path / "plant", items=items, stock="item,quantity | =1+1,1 | Öl,900")
    code, printed = cli("orders", folder, "--steps", 30, "--xlsx", "--integer", "--out", tmp_path / "out")
    assert code == 0 and "nothing is taken to be on its way" in printed
    page, book = (
        (tmp_path / "out/report.html").read_text(encoding="utf-8"),
        openpyxl.load_workbook(tmp_path / "out/orders.xlsx"),
    )
    assert "Buy from &lt;b&gt;Ltd" in page and page.count('class="picture"') == 3
    assert (
        book.sheetnames == ["orders", "at risk", "open orders", "excess", "months", "by supplier", "assumptions"]
        and book["orders"]["A2"].data_type == "s"
    )
    outlook, orders = (
        pd.read_csv(tmp_path / f"out/{name}.csv", encoding="utf-8-sig") for name in ("outlook", "orders")
    )
    assert outlook["item"].unique().tolist() == ["'=1+1", "Öl"] and outlook["period"].min() == 1
    assert cli("orders", folder, "--base-stock", tmp_path / "out/plan", "--out", tmp_path / "again")[0] == 0
    assert pd.read_csv(tmp_path / "again/orders.csv")["quantity"].tolist() == orders["quantity"].tolist()
    assert json.loads((tmp_path / "again/summary.json").read_text())["actions"] == {"short": 1, "excess": 1}
    for flags, fault in (
        (["--out", tmp_path / "out/plan"], "holds a plan"),
        (["--steps", 5, "--out", tmp_path], "--steps"),
    ):
        code, printed = cli("orders", folder, "--base-stock", tmp_path / "out/plan", *flags)
        assert code == 2 and fault in printed


def test_a_period_less_for_a_part_without_stock_saves_what_the_root_of_the_lead_time_says():
    items = {"A": product(demand_mean=20, demand_std=6, stockout_cost=19), "C": part(lead_time=4, max_stock=0)}
    result = itf.optimize(make(items, [("A", "C", 1)]), steps=300)
    assert result.causes.lead_time_saving["C"] == pytest.approx(result.cost * (1 - np.sqrt(4 / 5)), rel=0.1)


def test_the_backward_pass_estimates_the_parts_that_are_not_rerun():
    leads = range(3, 17)
    network = make({f"L{lead}": product(lead_time=lead, demand_std=3) for lead in leads})
    saving = itf.optimize(network, steps=200).causes.lead_time_saving
    exact = [100 * 10 * stats.norm.pdf(1.2816) * 3 * (np.sqrt(lead) - np.sqrt(lead - 1)) for lead in leads]
    np.testing.assert_allclose(saving, exact, rtol=0.2)
