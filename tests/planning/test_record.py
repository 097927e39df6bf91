"""The dated record, and the orders and actions that come from it."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import generic_levels, make, part, product, random_network, told, write

CASES = Path(__file__).parent / "cases"
MONDAY = "2026-03-02"


def netting(**safety_stock):
    def plan(network):
        safety = pd.Series(safety_stock, dtype=float)
        levels = {"base_stock": safety + pd.Series(network.lead_time_demand, network.items), "safety_stock": safety}
        return pd.DataFrame(levels).assign(order_rule="netting")

    return plan


def dated(*rows):
    return pd.DataFrame(rows, columns=["order", "item", "quantity", "date", "started"][: len(rows[0])])


def days(dates):
    return pd.Series(dates).dt.strftime("%a %d").tolist()


def test_three_levels_with_lots_a_calendar_and_booked_orders_by_hand():
    """From Monday 2 March, with weekends and Wednesday 11 closed. A sells 10 a day; SO-1 for 50 on the 6th uses up
    the forecast of the 6th to the 8th, and then of the 5th and 4th.

    A (lead time 2, lots of 40, safety 10, stock 45): -15 on the 6th, so 40 start on the 4th. The next order after
    that one would arrive on Monday 9th, and 25 until then are enough. 15 are left on the 9th and 5 on the 10th: 40
    start on Friday 6th, the last day that makes it, and come on Monday. They last until the 13th; the 14th and 15th
    need 40 more that come on Friday 13th, and since the 11th is closed those start on the 10th, for the 12th.
    B (2 in A, lead time 3, at least 100, stock 90): 80 on the 4th, 80 on the 6th: 70 short, so 100 start on the 3rd.
    The 80 on the 10th are 50 short. An order on Friday 6th comes on Monday 9th, and one on that day too late.
    C (3 in B, lead time 4, stock 320, PO-1 of 100 on the 5th): 300 on the 3rd and on the 6th, so 180 start today.
    """
    items = {
        "A": product(lead_time=2, demand_std=0, order_multiple=40),
        "B": part(lead_time=3, min_order=100),
        "C": part(lead_time=4),
    }
    network = make(items, [("A", "B", 2), ("B", "C", 3)])
    result = itf.orders(
        network,
        netting(A=10, B=0, C=0)(network),
        stock=pd.Series({"A": 45, "B": 90, "C": 320}),
        open_orders=dated(("PO-1", "C", 100, "2026-03-05")),
        customer_orders=dated(("SO-1", "A", 50, "2026-03-06")),
        calendar=pd.DataFrame({"date": ["2026-03-11"]}),
        working_days="mon-fri",
        as_of=MONDAY,
        by_rule=True,
    )
    record = result.record.assign(day=result.record["date"].dt.day)

    def lines(item, periods):
        own = record[(record["item"] == item) & (record["period"] <= periods)]
        return own[["day", "kind", "reference", "quantity", "balance"]].to_numpy().tolist()

    assert lines("A", 11) == [
        [2, "stock", "", 45, 45],
        [3, "forecast", "", -10, 35],
        [6, "planned order", "", 40, 75],
        [6, "customer order", "SO-1", -50, 25],
        [9, "planned order", "", 40, 65],
        [9, "forecast", "", -10, 55],
        [10, "forecast", "", -10, 45],
        [11, "forecast", "", -10, 35],
        [12, "planned order", "", 40, 75],
        [12, "forecast", "", -10, 65],
        [13, "forecast", "", -10, 55],
    ]
    assert lines("B", 8) == [
        [2, "stock", "", 90, 90],
        [4, "parent", "A", -80, 10],
        [6, "planned order", "", 100, 110],
        [6, "parent", "A", -80, 30],
        [9, "planned order", "", 100, 130],
        [10, "parent", "A", -80, 50],
    ]
    assert lines("C", 4) == [
        [2, "stock", "", 320, 320],
        [3, "parent", "B", -300, 20],
        [5, "open order", "PO-1", 100, 120],
        [6, "planned order", "today's order", 180, 300],
        [6, "parent", "B", -300, 0],
    ]
    (line,) = result.orders.to_dict("records")
    assert (line["item"], line["quantity"], line["on_hand"], line["on_order"]) == ("C", 180, 320, 100)
    assert days([line["due"], line["needed_by"]]) == ["Fri 06"] * 2 and not len(result.late_orders)
    assert line["reason"] == (
        "300 are needed on 3 March for B, and 600 in all by 8 March. 320 are in stock and 100 come by then with PO-1. "
        "That leaves 180 to order."
    )
    assert days(result.planned_orders.query("item == 'A'")["start"][:3]) == ["Wed 04", "Fri 06", "Tue 10"]


def random_day(seed, mrp, **options):
    rng = np.random.default_rng(seed)
    network = random_network(seed, initial=False, lots=seed % 3 > 0, size=12)
    mean, sold = pd.Series(network.exploded_mean, network.items), network.items[network.demand_items]
    coming = pd.DataFrame({"item": rng.choice(network.items, 20), "period": rng.integers(-2, 25, 20)})
    coming["quantity"] = (mean[coming["item"]].to_numpy() * rng.choice([1, 3, 60], 20)).round(1)
    tables = {
        "stock": (mean * rng.choice([0, 2, 8, 50], len(mean))).round(1),
        "open_orders": coming.assign(started=rng.integers(2, size=20), order=[f"O{k}" for k in range(20)]),
        "customer_orders": pd.DataFrame(
            {"item": rng.choice(sold, 9), "period": rng.integers(-1, 15, 9), "quantity": 12}
        ),
    }
    return itf.orders(
        network, itf.Plan(1.5 * generic_levels(network)), **tables, mrp=mrp, as_of=MONDAY, review_day="today", **options
    ), tables


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow_after(1)
def test_the_record_adds_up_keeps_the_lot_rules_and_no_action_contradicts_an_order(seed):
    calendar = {"working_days": "mon-fri", "next_run": 1 + 2 * (seed % 4 == 3)} if seed % 4 > 1 else {}
    result, tables = random_day(seed, seed % 2 == 1, **calendar)
    record, planned, orders, network = result.record, result.planned_orders, result.orders, result.network
    by_item = record.groupby("item")
    assert record["balance"].tolist() == pytest.approx(by_item["quantity"].cumsum().tolist(), abs=1e-6)
    assert (by_item["period"].diff().dropna() >= 0).all()
    assert by_item["quantity"].first().to_dict() == tables["stock"].to_dict()
    for kind, name, sign in (("open order", "open_orders", 1), ("customer order", "customer_orders", -1)):
        assert sign * record["quantity"][record["kind"] == kind].sum() == pytest.approx(tables[name]["quantity"].sum())

    # Each planned order takes its parts on the day that it starts.
    early = planned[planned["start"] < "2026-04-01"]
    links = network.bom.tocoo()
    for component, parent, each in zip(network.items[links.row], network.items[links.col], links.data, strict=True):
        taken = record[(record["item"] == component) & (record["reference"] == parent)].query("date < '2026-04-01'")
        own = early[early["item"] == parent]
        assert taken["date"].tolist() == own["start"].tolist()
        assert (-taken["quantity"]).tolist() == pytest.approx((each * own["quantity"]).tolist(), abs=1e-5)

    at = network.items.get_indexer(planned["item"])
    assert (planned["quantity"] >= network.min_order[at] - 1e-9).all()
    packs = (planned["quantity"] / network.order_multiple[at])[network.order_multiple[at] > 0]
    assert packs.tolist() == pytest.approx(packs.round().tolist())
    placed = orders[orders["quantity"] > 0].set_index("item")
    todays = record[record["reference"] == "today's order"].set_index("item")
    assert todays["quantity"].to_dict() == pytest.approx(placed["quantity"].to_dict(), abs=1e-6)
    assert todays["date"].to_dict() == placed["due"].to_dict() and (orders["reason"].str.len() > 30).all()

    actions = result.actions
    is_bought_again = actions["item"].isin(placed.index) & (actions["order"] != "")
    spare = set(actions["item"][actions["action"].isin(["postpone", "cancel", "reduce", "excess"]) & ~is_bought_again])
    wanted = actions[actions["action"].isin(["short", "expedite"])]
    assert not spare & {*placed.index, *wanted["item"], *wanted["part"], *result.late_orders["part"]}
    assert not set(orders["item"][orders["quantity"] < orders["by_rule"]]) & set(wanted["part"])
    assert actions.query("order != '' and action != 'short'")["order"].is_unique
    if calendar:
        moved = actions["date"][actions["action"].isin(["expedite", "postpone"])]
        assert (pd.concat([planned["start"], planned["due"].dropna(), moved]).dt.day_of_week < 5).all()


@pytest.mark.parametrize("seed", range(6))
def test_without_far_orders_or_bookings_the_quantities_are_those_of_the_engines_rule(seed):
    network = random_network(seed, initial=False, lots=seed > 1, moving="forecast" if seed > 3 else None)
    # Engines order for a customer at once, and the record no earlier than it must.
    daily = np.ones(len(network), int)  # a scenario draws its review days
    network = replace(network, service_time=np.minimum(network.service_time, network.lead_time), review_period=daily)
    rng, mean = np.random.default_rng(seed), pd.Series(network.exploded_mean, network.items)
    timely = (mean * rng.uniform(0, 2, len(mean)))[network.lead_time > 0].to_frame("quantity").assign(period=1)
    tables = {"stock": mean * rng.uniform(0, 2, len(mean)), "open_orders": timely}
    plan = itf.Plan.on(network, generic_levels(network), None)
    state = {"mrp": seed % 2 == 1, "by_rule": True, "integer": False}
    position = (tables["stock"] + timely["quantity"].reindex(network.items, fill_value=0)).to_numpy()
    forecast = network.forecast and replace(network.forecast, start=-1)
    opened = replace(network, initial_inventory=position, forecast=forecast)
    simulator = itf.Simulator(opened, 40, 0, dtype="float64", mrp=state["mrp"])
    scenario = simulator.scenarios(np.zeros((40, len(network.demand_items), 1)))
    by_engine = simulator.simulate(plan, scenario, trajectories=True).trajectories["orders"][0, :, 0]
    ours = itf.orders(network, plan, **tables, **state).by_rule
    assert by_engine.any() and ours.to_numpy() == pytest.approx(by_engine, abs=1e-6)


def case(name, as_of=MONDAY, **options):
    levels = CASES / name / "levels.csv"
    options = {"base_stock": levels} | options if levels.exists() else {"integer": True, "steps": 200} | options
    result = itf.orders(CASES / name, as_of=as_of, **{"fill_rate": 0.95} | options)
    return result.orders.set_index("item"), result.actions.set_index("action"), result


@pytest.mark.parametrize("mrp", [False, True])
@pytest.mark.slow_after(1)
def test_the_parts_of_a_booked_order_are_bought_on_the_last_day_that_meets_it(mrp):
    assert case("booked-order-part-not-bought", mrp=mrp)[0]["quantity"].to_dict() == {"MOTOR": 500}


def test_they_are_not_bought_again_for_an_order_that_is_being_made():
    being_made = pd.DataFrame([{"item": "PUMP", "quantity": 500, "period": 2}])
    assert case("booked-order-part-not-bought", open_orders=being_made)[2].quantity["MOTOR"] < 10


@pytest.mark.slow
def test_an_open_order_that_is_far_off_blocks_nothing_and_makes_no_excess():
    assert case("far-open-order-underbuys")[0]["quantity"]["VALVE"] == pytest.approx(49, abs=1)
    _, actions, result = case("excess-and-short-at-once")
    assert "excess" not in actions.index and result.outlook["backlog"].max() < 2


def test_an_oversized_open_order_is_to_be_reduced():
    actions = case("oversized-open-order-not-flagged", "2026-12-24")[1]
    assert actions.loc["reduce", ["order", "reduce_to", "quantity"]].tolist() == ["PO-1", 50, 450]
    assert actions.loc["excess", ["quantity", "value"]].tolist() == [430, 16_340]


def test_a_plant_with_only_customer_orders(tmp_path, cli):
    orders, _, result = case("only-customer-orders-refused")
    assert orders["quantity"].to_dict() == {"FRAME": 90, "TUBE": 80}
    late = result.late_orders.iloc[0]
    assert (late["part"], days([late["due"], late["expected"]])) == ("TUBE", ["Mon 02", "Wed 04"])
    folder = CASES / "only-customer-orders-refused"
    assert itf.orders(folder, as_of=MONDAY).quantity.to_dict() == {"FRAME": 90, "TUBE": 80}
    assert cli("check", folder, "--as-of", MONDAY)[0] == 0
    code, printed = cli("optimize", folder, "--out", tmp_path)
    assert code == 2 and "run `orders`" in printed


def test_a_work_order_without_its_parts_says_so_and_is_dated_when_it_can_be_done():
    booked = dated(("SO-7", "Cream", 400, "2027-01-04"))
    orders, _, result = case("make-order-due-before-its-parts", "2026-12-24", customer_orders=booked)
    assert "cannot start: Jar, PO-1" in orders["reason"]["Cream"]
    assert orders.loc["Cream", ["can_start", "due"]].tolist() == [pd.Timestamp(x) for x in ("2027-01-18", "2027-01-23")]
    late = result.late_orders.iloc[0]
    assert late[["order", "expected", "part", "waits_for"]].tolist() == [
        "SO-7",
        pd.Timestamp("2027-01-23"),
        "Jar",
        "PO-1",
    ]


@pytest.mark.slow
def test_a_missing_part_is_never_cut_and_the_seed_changes_no_order():
    first, actions, _ = case("order-cut-while-product-at-risk", "2026-12-24", fill_rate=0.98)
    assert "PK-4004" in actions["part"].tolist() and (first["quantity"] == first["by_rule"]).all()
    assert first["quantity"]["PK-4004"] == 19_000
    second, same, result = case("order-cut-while-product-at-risk", "2026-12-24", fill_rate=0.98, seed=2)
    assert second.equals(first) and same.equals(actions)
    assert not result.outlook.equals(case("order-cut-while-product-at-risk", "2026-12-24", fill_rate=0.98)[2].outlook)


def test_no_work_order_is_raised_for_its_share_of_a_short_part():
    orders = case("work-order-inflated-in-shortage", period="week")[0].loc[["P1", "S2"]]
    assert (orders["quantity"] <= orders["by_rule"]).all() and "cannot start: R1" in orders["reason"]["S2"]
    assert orders["quantity"]["P1"] == orders["by_rule"]["P1"] or "would only wait for S2" in orders["reason"]["P1"]


def test_working_days_and_holidays():
    assert days(case("working-days-due-on-saturday")[0]["due"]) == ["Thu 05"]
    orders = case("due-date-on-a-weekend", "2026-12-24", holidays="DE")[0]
    assert days(orders.loc[["Base", "Label"], "due"]) == ["Mon 28", "Mon 04"]
    assert orders["by_rule"]["Base"] == 40 - 5 + 3 * 10  # the next order is on Monday, and not on Friday
    for option, fault in (
        ({"holidays": "Atlantis"}, "--holidays is"),
        ({"working_days": "often"}, "--working-days is"),
    ):
        with pytest.raises(itf.InputError, match=fault):
            case("due-date-on-a-weekend", **option)


def test_a_shutdown_is_provided_for_before_it_and_only_by_its_supplier():
    items = {name: product(demand_std=0, lead_time=2, supplier=name) for name in "AB"}
    network = make(items)
    closed = pd.DataFrame([{"date": "2026-03-05", "until": "2026-03-14", "supplier": "A"}])
    state = {"stock": pd.Series({"A": 10, "B": 10}), "calendar": closed, "as_of": MONDAY, "by_rule": True}
    result = itf.orders(network, netting(A=0, B=0)(network), **state)
    assert result.quantity.to_dict() == {"A": 120 - 10, "B": 20 - 10}  # the next delivery is on the 15th
    assert result.outlook.query("item == 'A' and period > 1")["backlog"].max() < 1e-3


@pytest.mark.parametrize("order_day", ["Wed", "2025-12-31"])
@pytest.mark.slow_after(1)
def test_an_item_that_is_reviewed_weekly_is_ordered_on_its_day_alone(order_day):
    network = make({"A": product(review_period=7, order_day=order_day)})
    for day in range(7):
        today = datetime.date(2026, 3, 2) + datetime.timedelta(day)
        result = itf.orders(network, itf.Plan({"A": 80}), stock=pd.Series({"A": 30}), as_of=today, by_rule=True)
        assert result.quantity["A"] == 50 * (day == 2) and set(result.planned_orders["start"].dt.day_of_week) == {2}


def test_a_review_period_without_its_day_is_a_question_unless_an_open_order_shows_it():
    network = make({"A": product(review_period=7, lead_time=10)})
    state = {"stock": pd.Series({"A": 30}), "as_of": "2026-03-02"}
    with pytest.raises(itf.InputError, match="--review-day"):
        itf.orders(network, itf.Plan({"A": 180}), **state)
    placed_on_thursday = pd.DataFrame([{"item": "A", "quantity": 5, "date": "2026-03-08"}])
    result = itf.orders(network, itf.Plan({"A": 180}), open_orders=placed_on_thursday, **state)
    assert set(result.planned_orders["start"].dt.day_name()) == {"Thursday"}


def test_todays_orders_last_until_the_next_run():
    network = make({"A": product(demand_std=0, lead_time=2), "B": product(demand_std=0, lead_time=2)})
    for plan in ({"A": 20, "B": 20}, netting(A=0, B=0)(network)):
        result = itf.orders(network, plan, stock=pd.Series({"A": 15, "B": 55}), as_of=MONDAY, next_run=7)
        orders = result.orders.set_index("item").loc[["A", "B"]]
        assert orders["quantity"].tolist() == [80 - 15, 80 - 55] and days(orders["start"]) == ["Mon 02", "Fri 06"]
        assert result.outlook.query("period > 2")["backlog"].max() < 1e-3
        assert told(result.notices, "plan", "'A', 'B'", severity="warning")


def test_a_suppliers_order_day_and_minimum_value(tmp_path, cli):
    folder = write(
        tmp_path / "plant",
        items="item,lead_time,unit_cost,demand_mean,demand_std,service_level,supplier,base_stock,order_multiple"
        " | A,2,3,10,0,0.9,<i>Acme,80, | B,2,2,10,0,0.9,<i>Acme,80,100 | C,2,1,10,0,0.9,Bolt,80,",
        suppliers="Supplier,Lead Time (days),Minimum Order Value,Order Day | <i>Acme,9,600,Mon | Bolt,9,,Tue",
        stock="item,quantity | A,60 | B,150 | C,0",
        open_orders="order,item,quantity,period | PO-9,B,1,1",
    )
    assert (
        cli("orders", folder, "--base-stock", folder / "items.csv", "--by-rule", "--as-of", MONDAY, "--out", tmp_path)[
            0
        ]
        == 0
    )
    assert pd.read_csv(tmp_path / "orders.csv")[["item", "quantity"]].to_numpy().tolist() == [["A", 80]]
    terms = pd.read_csv(tmp_path / "supplier_orders.csv").iloc[0]
    assert terms[["value", "min_order_value", "missing"]].tolist() == [240, 600, 360]
    assert terms["fill_with"] == "70 of A (planned from 2026-03-09), 100 of B (planned from 2026-03-09)"
    page = (tmp_path / "report.html").read_text()
    assert "360 short of it" in page and "<i>" not in page
    assert pd.read_csv(tmp_path / "record.csv").query("kind == 'open order'")["reference"].tolist() == ["PO-9"]


def test_many_open_orders_add_up():
    rng = np.random.default_rng(0)
    coming = pd.DataFrame({"item": "A", "quantity": rng.integers(1, 5, 3000), "period": rng.integers(-2, 9, 3000)})
    result = itf.orders(
        make({"A": product(lead_time=9, demand_std=0)}), {"A": 0}, stock=pd.Series({"A": 500}), open_orders=coming
    )
    assert result.outlook["on_hand"][9] == pytest.approx(500 + coming["quantity"].sum() - 100)


def test_work_that_was_entered_with_its_late_date_is_not_proposed_again():
    """C comes on the 12th, so A comes on the 14th however often it is ordered."""
    network = make({"A": product(lead_time=2), "C": part(lead_time=10)}, [("A", "C", 1)])
    given = {"stock": pd.DataFrame({"item": ["A"], "quantity": [0]}), "as_of": MONDAY, "by_rule": True}
    first = itf.orders(network, [30, 100], **given).orders
    assert first[["item", "quantity"]].to_numpy().tolist() == [["C", 130], ["A", 30]]
    assert days(first["due"]) == ["Thu 12", "Sat 14"]
    entered = dated(("PO-1", "C", 130, "2026-03-12", "yes"), ("WO-1", "A", 30, "2026-03-14", "no"))
    assert itf.orders(network, [30, 100], open_orders=entered, **given).orders.empty
    entered.loc[1, "date"] = "2026-03-20"
    later = itf.orders(network, [30, 100], open_orders=entered, **given)
    assert later.orders.empty and "WO-1" in later.actions.query("action == 'expedite'")["order"].tolist()
