"""Machines that items share, and building ahead of a season."""

import json

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from experiments.harness import optima
from inventory_tf.optimizer.search.checkpoint import fingerprint
from tests.support import data, lines, make, part, product, told, trace, write


def on_a_press(capacity, bom=(), forecast=None, **items):
    return make(items, bom, resources=pd.DataFrame({"resource": ["press"], "capacity": [capacity]}), forecast=forecast)


@pytest.mark.parametrize("engine", ["tf-sparse", "numba"])
@pytest.mark.parametrize(
    ("priority", "started"),
    [(None, {"A": [4, 4], "B": [2, 2]}), (1, {"A": [0, 8], "B": [4, 0]})],
)
def test_a_resource_by_hand(engine, priority, started):
    # 8 A and 4 B need 16 hours, and there are 8 a period. The part sees only what is granted.
    items = {"A": product(resource="press"), "B": product(resource="press", resource_use=2, priority=priority)}
    network = on_a_press(8, [("A", "C", 1)], **items, C=part(lead_time=9))
    result, seen = trace(network, [0, 0, 20], {"A": [8, 0], "B": [4, 0]}, engine)
    assert {name: seen["started"][name] for name in "AB"} == started
    assert seen["on_hand"]["C"] == list(20 - np.cumsum(started["A"]))
    assert result.resources.loc["press"].tolist() == [8, 8, 1]
    assert told(network.notices, "capacity", "'press'", "30 of 8", severity="warning")


@pytest.mark.parametrize("shared", [False, True])
def test_work_that_will_not_fit_is_planned_earlier_and_parts_follow(shared):
    forecast = lines(A=[4, 4, 4, 16, 16, 4] * 2)
    sold = product(demand_mean=8, demand_std=0, **({"resource": "press"} if shared else {"capacity": 10}))
    items, bom = {"A": sold, "C": part()}, [("A", "C", 1)]
    network = on_a_press(10, bom, forecast, **items) if shared else make(items, bom, forecast=forecast)
    simulator = itf.Simulator(network, warmup=6, engine="numba", dtype="float64")
    seen = simulator.simulate([8, 8], simulator.sample(1), trajectories=True).trajectories
    # The peak needs 12 more than fit, so the two periods before it start 6 more each.
    assert seen["started"][6:12, 0, 0].tolist() == pytest.approx([10, 10, 10, 10, 4, 4])
    assert not seen["backlog"][6:].any() and not seen["on_hand"][6:, 1].any()


def test_a_season_beyond_capacity_costs_no_more_than_a_plan_made_by_hand():
    weeks = np.round(100 + 70 * np.sin(2 * np.pi * np.arange(52) / 52))
    sold = {"lead_time": 2, "holding_cost": 1, "demand_mean": 100, "demand_std": 25, "capacity": 130}
    items = {"A": sold | {"demand_distribution": "normal"}, "C": part(lead_time=6, holding_cost=0.4)}
    network = make(items, [("A", "C", 1)], forecast=lines(A=weeks), periods_per_year=52, fill_rate=0.95)
    result = itf.optimize(network, steps=400, evaluation_replications=512)
    assert result.cost < 16_000 and not len(result.unmet_targets)


@pytest.mark.slow
def test_the_plan_and_the_worth_of_capacity_match_known_costs():
    data("optima")
    case = optima.cases("shared-capacity")["shared_4.5_4.5_h1_p9"]
    result = itf.optimize(case.network, steps=300, evaluation_replications=2048)
    assert result.cost == pytest.approx(100 * case.best, rel=0.03)
    assert result.simulation.resources["utilization"]["line"] == pytest.approx(0.9, abs=0.005)
    items = {
        name: product(demand_mean=4.5, demand_std=None, demand_distribution="poisson", resource="press")
        for name in "AB"
    }
    replanned = itf.optimize(on_a_press(11, **items), steps=300, evaluation_replications=2048)
    assert result.causes.capacity_saving["line"] == pytest.approx(result.cost - replanned.cost, rel=0.25)


ITEMS = (
    "item,lead_time,holding_cost,demand_mean,demand_std,stockout_cost,Work center | A,1,1,4,2,9,<i>M1 | B,1,1,4,2,9,"
)


@pytest.mark.parametrize(
    ("header", "capacity"), [("capacity", 70), ("Capacity (hours)", 70), ("Capacity (h/week)", 10)]
)
@pytest.mark.slow_after(1)
def test_the_table_is_read_and_reported(tmp_path, cli, header, capacity):
    folder = write(tmp_path / "plant", items=ITEMS + "<i>M1", resources=f"Machine,{header} | <i>M1,70 | idle,5")
    assert itf.read_network(folder).resources == {"<i>M1": pytest.approx(capacity)}
    code, printed = cli("optimize", folder, "--steps", 20, "--out", tmp_path / "plan")
    assert code == 0, printed
    figures = json.loads((tmp_path / "plan/summary.json").read_text())["resources"]["<i>M1"]
    assert figures["load"] == pytest.approx(8, rel=0.03) and (figures["saving"] > 0) == (capacity == 10)
    assert "&lt;i&gt;M1" in (tmp_path / "plan/report.html").read_text(encoding="utf-8")


def test_without_capacities_a_work_center_changes_nothing(tmp_path):
    named = itf.read_network(write(tmp_path / "named", items=ITEMS + "M2"), unlimited=["all"])
    plain = itf.read_network(
        write(tmp_path / "plain", items=ITEMS.replace("Work center", "remark") + "M2"), ignore="remark"
    )
    assert fingerprint(named) == fingerprint(plain) and told(named.notices, "files", option="unlimited")
    limited = [
        itf.read_network(write(tmp_path / "named", resources=f"resource,capacity | M2,{capacity}"), unlimited=["<i>M1"])
        for capacity in (5, 6)
    ]
    assert len({fingerprint(network) for network in (named, *limited)}) == 3
    assert told(limited[0].notices, "files", "'<i>M1'", option="unlimited")


def test_a_flag_may_be_written_as_a_decimal(tmp_path):
    items = ITEMS.replace("Work center", "lost_sales").replace("<i>M1", "1.0") + "0.0"
    assert itf.read_network(write(tmp_path / "plant", items=items)).lost_sales.tolist() == [True, False]


@pytest.mark.parametrize(("rows", "fault"), [("M1,5 | M1,6", "row 3.*listed again"), ("M1,-5", "row 2.*negative")])
def test_bad_rows_are_named(tmp_path, rows, fault):
    with pytest.raises(itf.InputError, match=f"resources.csv.*{fault}"):
        itf.read_network(write(tmp_path / "plant", items=ITEMS + "M1", resources="resource,capacity | " + rows))


def built_ahead(items, bom, capacity, peak):
    """By item, the levels before a forecast of 1 a period with one peak, less what the next period alone needs."""
    forecast = lines(A=[1] * 9 + [peak] + [1] * 90)
    resources = pd.DataFrame([{"resource": "press", "capacity": capacity}])
    network = make(items, bom, forecast=forecast, resources=resources)
    simulator = itf.Simulator(network, 12, 0)
    return simulator.levels_by_period(network.lead_time_demand).round(3)


def test_building_ahead_counts_each_units_use_of_the_resource():
    # The press starts 20 / 2 = 10 a period. Of the 31 for period 10, 21 must be started before period 9: 9 in each of
    # periods 8 and 7 beside their own 1, and 3 in period 6.
    sold = product(demand_mean=None, demand_std=0, resource="press", resource_use=2)
    assert built_ahead({"A": sold}, [], 20, 31)["A"].loc[5:10].tolist() == [1, 1 + 3, 1 + 12, 1 + 21, 31, 1]


def test_a_part_builds_ahead_in_the_capacity_that_its_parent_leaves():
    # A starts 1 a period, and 10 in period 9. X must start 10 in period 8, where A takes 1 of the 10, and 1 in period
    # 9, where A takes all. So period 8 has 9 for those 11, and 2 are started in period 7.
    items = {"A": product(demand_mean=None, demand_std=0, resource="press"), "X": part(resource="press")}
    assert built_ahead(items, [("A", "X", 1)], 10, 10)["X"].loc[6:10].tolist() == [1, 1 + 2, 10 + 1, 1, 1]
