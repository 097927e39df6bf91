"""What must hold of today's orders on any plant."""

import datetime

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests.planning.plants import MONDAY, day, orders_of, random_plant
from tests.support import make, part, product

SEEDS = range(8)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_entering_todays_orders_and_running_again_proposes_nothing(tmp_path, seed):
    tables, options = random_plant(seed)
    placed = orders_of(tmp_path, tables, options).orders
    entered = placed[["item", "site", "quantity"]].assign(date=placed["due"].dt.strftime("%Y-%m-%d"), started="no")
    assert len(entered)
    for more in ({}, {"start_date": placed["start"]}):
        open_orders = pd.concat([tables["open_orders"], entered.assign(**more)])
        assert orders_of(tmp_path, tables | {"open_orders": open_orders}, options).orders.empty


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_one_more_customer_order_never_lowers_the_total_to_be_made(tmp_path, seed):
    """Without minimums, as one large order can do for two that are each raised to a minimum."""
    tables, options = random_plant(seed, minimums=False)
    rng = np.random.default_rng(seed)
    one_more = {
        "item": f"I{seed % 3}",
        "site": "Plant",
        "quantity": [6, 45, 400][seed % 3],
        "date": day(rng.integers(30)),
    }
    customer_orders = pd.concat([tables["customer_orders"], pd.DataFrame([one_more])])

    def totals(**changed):
        planned = orders_of(tmp_path, tables | changed, options).planned_orders
        return planned.query("kind != 'buy'").groupby(["item", "site"])["quantity"].sum()

    rise = totals(customer_orders=customer_orders).sub(totals(), fill_value=0)
    assert rise.min() > -1e-6 and (one_more["quantity"] < 400 or rise["I2", "Plant"] >= 380)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow_after(1)
def test_no_resource_is_over_its_capacity_and_nothing_starts_on_a_closed_day(tmp_path, seed):
    tables, options = random_plant(seed)
    result = orders_of(tmp_path, tables, options)
    closed = pd.date_range(*tables["calendar"].loc[0, ["date", "until"]]).date
    at_the_plant = result.planned_orders.query("site == 'Plant'")
    starts = pd.concat([at_the_plant["start"], at_the_plant["can_start"].dropna()])
    assert (starts.dt.day_of_week < 5).all() and not starts.dt.date.isin(closed).any()

    # The orders that get the line on or after one day, and are due by another, fit into the working days between.
    work = result.load_orders.dropna(subset="due")
    assert work["load"].tolist() == pytest.approx((5 + 2 * work["quantity"]).tolist()) and len(work) > 10
    begins, ends = (work[name].to_numpy("datetime64[D]") for name in ("can_start", "due"))
    for first in np.unique(begins):
        last = np.unique(ends[ends > first])
        inside = (begins >= first) & (ends <= last[:, None])
        room = np.busday_count(first, last, holidays=list(closed)) * tables["resources"]["capacity"][0]
        assert (inside @ work["load"].to_numpy() <= room + 1e-6).all()
    assert (result.load["worked"] <= result.load["capacity"] + 1e-6).all()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow_after(1)
def test_with_certain_demand_and_lead_times_the_outlook_is_the_record(tmp_path, seed):
    result = orders_of(tmp_path, *random_plant(seed, certain=True))
    outlook = result.outlook.set_index(["item", "site", "period"])
    balance = result.record.groupby(["item", "site", "period"])["balance"].last()
    balance = balance.unstack().reindex(columns=range(result.periods + 1)).ffill(axis=1).stack().reindex(outlook.index)
    assert (outlook["chance_short"] == (balance < -1e-4)).all() and outlook["on_hand"].any()
    is_product = outlook.index.get_level_values("site") == "Depot"
    assert (outlook["on_hand"] - outlook["backlog"])[is_product].tolist() == pytest.approx(
        balance[is_product], abs=1e-3
    )
    assert (outlook["on_hand"] >= balance - 1e-3).all()  # it has the parts of work that waits


def test_far_ahead_the_outlook_nets_as_the_plan_does_on_its_floor():
    items = {
        "A": product(lead_time=2, demand_std=5, order_multiple=40),
        "B": part(lead_time=3, min_order=70),
        "C": part(lead_time=6, order_multiple=100, lead_time_std=1),
    }
    network = make(items, [("A", "B", 1), ("B", "C", 1)])
    levels = itf.Plan({"A": 35, "B": 40, "C": 90})
    simulator = itf.Simulator(network, 300, mrp=True, whole_lots=True)
    steady = simulator.simulate(levels, simulator.sample(256)).to_frame()
    result = itf.orders(network, levels, stock=pd.Series({"A": 50, "B": 50, "C": 150}), periods=250, mrp=True)
    later = result.outlook.query("period > 50").groupby("item")[["on_hand", "backlog"]].mean()
    np.testing.assert_allclose(later, steady[["on_hand", "backlog"]], rtol=0.08, atol=0.02)


@pytest.mark.parametrize("order_day", ["2026-02-25", "2026-03-04"])
def test_a_fortnightly_order_day_keeps_to_its_weeks(order_day):
    network = make({"A": product(review_period=14, order_day=order_day)})
    for today in (MONDAY, MONDAY + datetime.timedelta(7)):
        starts = itf.orders(network, itf.Plan({"A": 150}), stock=pd.Series({"A": 0}), as_of=today).planned_orders[
            "start"
        ]
        assert len(starts) >= 6 and set((starts - pd.Timestamp(order_day)).dt.days % 14) == {0}


def test_a_fortnightly_weekday_falls_in_the_same_weeks_whenever_orders_are_worked_out():
    network = make({"A": product(review_period=14, order_day="Wed")})
    weeks = set()
    for today in (MONDAY, MONDAY + datetime.timedelta(7)):
        starts = itf.orders(network, itf.Plan({"A": 150}), stock=pd.Series({"A": 0}), as_of=today).planned_orders[
            "start"
        ]
        weeks |= set((starts - pd.Timestamp("2026-03-04")).dt.days % 14)
    assert weeks == {0}  # the even weeks since Monday, 1 January of the year 1


def test_held_work_starts_on_a_working_day():
    """The part's supplier delivers on Saturday 7th, when only the site that makes A is closed."""
    rows = [{"item": "A", "site": "Shop", **product(lead_time=2)}, {"item": "X", "site": "Store", **part(lead_time=5)}]
    bom = pd.DataFrame([{"parent": "A", "component": "X"}])
    network = itf.Network.from_frames(pd.DataFrame(rows), bom)
    closed = pd.DataFrame([{"date": "2026-03-07", "until": "2026-03-08", "site": "Shop"}])
    result = itf.orders(network, [30, 50], stock=pd.Series({"A": 0}), calendar=closed, as_of=MONDAY)
    line = result.orders.set_index("item").loc["A"]
    assert (line["can_start"].day, line["due"].day) == (9, 11)
