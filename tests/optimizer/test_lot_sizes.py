import json

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import make, part, product

PUMPS = itf.read_network("example:pumps")


def test_each_item_gets_its_own_optimal_min_max_policy():
    # Poisson mean -> optimal cost, from Zheng & Federgruen (1991). At 75 it is best to order every period.
    optimal = {10: 35.022, 21: 50.406, 52: 72.246, 75: 79.554}
    items = {mean: product(demand_mean=mean, demand_distribution="poisson", order_cost=64) for mean in optimal}
    result = itf.optimize(make(items), integer=True, steps=1200, evaluation_replications=1024)
    frame = result.to_frame()
    np.testing.assert_allclose(frame.filter(like="_cost").sum(axis=1) / 100, list(optimal.values()), rtol=0.015)
    assert (frame["min_max_gap"] % 1 == 0).all() and frame["min_max_gap"]["75"] == 0


def test_parts_that_arrive_just_for_a_lot_leave_it_at_its_economic_size():
    """B and C are ordered with A's lot, and C waits one period for B whatever its size."""
    items = {"A": product(order_cost=200), "B": part(lead_time=2, holding_cost=8)}
    items["C"] = part(lead_time=1, holding_cost=8, max_stock=0)
    plan = itf.optimize(make(items, [("A", "B", 1), ("A", "C", 1)]), steps=600)
    assert plan.simulation.min_max_gap["A"] > 45  # EOQ is 63
    assert plan.cost == pytest.approx(100 * (63.2 + 8 * 10), rel=0.03)


@pytest.mark.parametrize(
    "options", [{"max_locations": 5, "integer": True}, {"fill_rate": 0.95}, {"method": "gs"}, {"method": "paper"}]
)
@pytest.mark.slow
def test_lots_go_with_every_goal_and_the_levels_carry_their_gaps(options):
    result = itf.optimize(
        PUMPS, evaluation_replications=256, **options | ({} if "method" in options else {"steps": 900})
    )
    assert result.locations <= options.get("max_locations", 11) and not len(result.unmet_targets)
    assert result.simulation.min_max_gap["HOUSING"] > 100
    simulator = itf.Simulator(PUMPS, engine="numba")
    for levels in (result.plan, result.to_frame()):
        assert simulator.simulate(levels, simulator.sample(256)).cost == result.cost


def test_a_chosen_gap_stays_under_max_stock_and_a_given_one_is_kept():
    items = {"A": product(order_cost=500, max_stock=40), "B": product(order_cost=500, min_max_gap=7)}
    frame = itf.optimize(make(items), steps=200).to_frame()
    assert 30 < frame["base_stock"]["A"] + frame["min_max_gap"]["A"] <= 40 and frame["min_max_gap"]["B"] == 7


@pytest.mark.slow
def test_the_plan_reads_back_as_the_whole_policy(tmp_path, cli):
    assert cli("optimize", "example:pumps", "--steps", 150, "--evaluation-replications", 32, "--out", tmp_path)[0] == 0
    again = "--base-stock", tmp_path / "base_stock.csv", "--replications", 32, "--engine", "numba"
    code, printed = cli("simulate", "example:pumps", *again, "--out", tmp_path / "again")
    assert code == 0 and "Warning" not in printed
    first, second = (json.loads((folder / "summary.json").read_text()) for folder in (tmp_path, tmp_path / "again"))
    assert second["cost"] == pytest.approx(first["cost"], rel=1e-6)
    assert first["cost"] == pytest.approx(first["holding_cost"] + first["stockout_cost"] + first["order_cost"], 1e-5)
    motor = pd.read_csv(tmp_path / "base_stock.csv", index_col=0).loc["MOTOR"]
    assert motor["order_up_to"] == pytest.approx(motor["reorder_point"] + motor["min_max_gap"])
    wire = pd.read_csv(tmp_path / "base_stock.csv", index_col=0).loc["WIRE"]
    # Half a pack, and half of the six days' demand between reviews.
    assert wire["cycle_stock"] == pytest.approx(min(250 / 2 + 49.5 * 6 / 2, wire["on_hand"]))
    assert motor["order_cost"] == pytest.approx(90 * motor["orders_per_year"] * 100 / 365)
