"""With a fill rate and nothing else, the plan comes true: on the plain floor, which shares no code with it."""

import datetime
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from experiments.benchmarks.floor import on_a_passing_floor
from tests import plain_floor
from tests.support import told, with_history, write

CASES = Path(__file__).parent / "cases"
DAYS = 850  # the plain floor knows 900
WARMUP = 100


def on_the_plain_floor(folder, result, runs):
    """By product, the share of demand that is served. Demand is normal, or a gamma if it is spread widely."""
    table = pd.read_csv(folder / "items.csv", index_col="item")
    blanks = {"demand_mean": 0, "min_order": 0, "order_multiple": 0, "review_period": 1, "resource_use": 1}
    table = table.reindex(columns=table.columns.union(list(blanks))).fillna(blanks)
    bom = pd.read_csv(folder / "bom.csv")
    capacities = {}
    if (folder / "resources.csv").exists():
        capacities = pd.read_csv(folder / "resources.csv", index_col="resource")["capacity"].to_dict()
    items = []
    for name, row in table.iterrows():
        parts = bom[bom["parent"] == name].set_index("component")["quantity"].to_dict()
        item = plain_floor.Item(
            name, row.lead_time, result.base_stock[name], result.simulation.safety_stock[name], parts
        )
        item.demand_mean = row.demand_mean
        item.min_order = row.min_order
        item.multiple = row.order_multiple
        item.review_period = int(row.review_period)
        item.resource = row.get("resource") if row.get("resource") in capacities else None
        item.resource_use = row.resource_use
        items.append(item)

    sold = table[table["demand_mean"] > 0]
    shape = (sold["demand_mean"] / sold["demand_std"]) ** 2
    missed = pd.Series(0.0, sold.index)
    wanted = pd.Series(0.0, sold.index)
    for run in range(runs):
        rng = np.random.default_rng(run)
        gamma = rng.gamma(shape, sold["demand_mean"] / shape, (DAYS, len(sold)))
        normal = rng.normal(sold["demand_mean"], sold["demand_std"], gamma.shape).clip(0)
        demand = pd.DataFrame(np.where(shape < 4, gamma, normal), columns=sold.index)
        floor = plain_floor.Floor(items, capacities, datetime.date(2027, 1, 4), range(7), [], 0, 1, True)
        log = floor.run(demand.to_dict("list"), {}, DAYS)
        missed += pd.Series(log["missed"]).unstack()[WARMUP:].sum()
        wanted += demand[WARMUP:].sum()
    return 1 - missed / wanted


@pytest.mark.parametrize(("name", "runs"), [("batches-split", 4), ("oldest-work-first", 16)])
@pytest.mark.slow
def test_each_product_gets_its_promise_where_work_starts_whole_and_in_turn(name, runs):
    """Plans that split batches and shared parts gave 66% and 60% here."""
    result = itf.optimize(CASES / name, fill_rate=0.95)
    promised = result.simulation.fill_rate.dropna()
    assert promised.min() > 0.945 and not any(notice.severity == "warning" for notice in result.notices)
    assert on_the_plain_floor(CASES / name, result, runs).to_dict() == pytest.approx(promised.to_dict(), abs=0.015)


@pytest.mark.slow
def test_a_line_that_is_idle_half_the_time_works_off_whole_lots():
    result = itf.optimize(CASES / "whole-lots-on-a-line")
    assert result.simulation.overall_fill_rate == pytest.approx(0.98, abs=0.003)
    assert on_the_plain_floor(CASES / "whole-lots-on-a-line", result, 3).mean() == pytest.approx(0.98, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["mixed", "batched", "weekly"])
def test_a_plant_gets_its_promise_where_younger_orders_may_pass(kind):
    seen = on_a_passing_floor(kind, 100, seed=7, days=546)
    assert seen["promised, %"] > 96.9 and seen["achieved, %"] == pytest.approx(seen["promised, %"], abs=1)
    assert seen["stock held"] == pytest.approx(seen["promised stock"], rel=0.05)
    assert seen["stock held"] < seen["its stock"]


def test_a_forecast_without_a_measure_of_its_error_is_a_question():
    folder = CASES / "forecast-taken-as-certain"
    given = {"forecast": folder / "forecast.csv", "fill_rate": 0.95, "steps": 100}
    with pytest.raises(itf.InputError, match="--forecast-error"):
        itf.optimize(folder, **given)
    # Over 14 days the spread is 11.2, and a shortfall of 0.5 a day takes 1.2 of them.
    assert itf.optimize(folder, forecast_error=0.3, **given).simulation.safety_stock["Pump"] == pytest.approx(
        13.5, abs=1
    )


def test_pieces_are_ordered_whole_and_kilograms_are_not(tmp_path):
    folder = shutil.copytree(CASES / "fractions-of-pieces", tmp_path / "plant")
    with (folder / "items.csv").open("a") as items:
        items.write("Oil,kg,5,4,3.3,1,Acme\n")
    with (folder / "stock.csv").open("a") as stock:
        stock.write("Oil,2\n")
    quantity = itf.orders(folder, fill_rate=0.95, steps=100).quantity
    assert quantity.min() > 0 and (quantity % 1 == 0).to_dict() == {"Pump": 1, "Motor": 1, "Valve": 1, "Oil": 0}


def test_a_one_off_order_is_left_out_and_named():
    result = itf.optimize(CASES / "one-off-kept", fill_rate=0.95, steps=100)
    assert result.simulation.safety_stock["Cream"] == pytest.approx(13, abs=1) and told(
        result.notices, "one-offs", "3,000"
    )


@pytest.mark.slow
def test_a_trend_is_followed():
    """A constant level serves 45%."""
    assert itf.backtest(CASES / "trend-ignored", 90, fill_rate=0.95, steps=100).fill_rate > 0.9


@pytest.mark.parametrize(("means", "rule"), [([20, 20, 20, 20], ""), ([14, 26, 26, 14], "follow demand")])
@pytest.mark.slow_after(1)
def test_a_level_that_shifts_is_followed_though_it_has_no_trend(means, rule):
    network = with_history(np.random.default_rng(0).poisson(np.repeat(means, 45)))
    assert itf.optimize(network, fill_rate=0.95, steps=20).plan.policy.level_rule == rule


@pytest.mark.slow
def test_a_renewal_keeps_the_switches_and_the_budget_unless_they_are_turned_off(tmp_path):
    options = {"fill_rate": 0.95, "steps": 60}
    itf.optimize(CASES / "batches-split", mrp=False, integer=True, out=tmp_path / "first", **options)
    renewed = itf.optimize(CASES / "batches-split", from_plan=tmp_path / "first")
    assert (renewed.plan.policy.mrp, renewed.plan.policy.whole_lots) == (False, True)
    assert not (renewed.base_stock % 1).any() and renewed.simulation.fill_rate.min() > 0.945
    assert not itf.optimize(
        CASES / "batches-split", from_plan=tmp_path / "first", whole_lots=False
    ).plan.policy.whole_lots

    items = "item,lead_time,unit_cost,demand_mean,demand_std | Pump,14,100,10,5 | Valve,21,40,20,9"
    folder = write(tmp_path / "plant", items=items)
    itf.optimize(folder, fill_rate=0.99, budget=2000, steps=100, out=tmp_path / "tight")
    assert itf.optimize(folder, from_plan=tmp_path / "tight").simulation.inventory_value <= 2000
    assert itf.optimize(folder, from_plan=tmp_path / "tight", budget=False).simulation.inventory_value > 7000


def test_without_units_a_scrap_allowance_leaves_a_part_whole_and_erp_csv_has_no_decimal_point_for_it(tmp_path):
    """The tutorial's LED module has 2% of scrap, and its cable 1.8 metres to a lamp."""
    itf.optimize(Path(__file__).parents[2] / "docs/tutorial", erp="sap", steps=40, out=tmp_path)
    safety = pd.read_csv(tmp_path / "erp.csv", dtype=str, index_col="MATNR")["EISBE"]
    assert safety.index[~safety.str.isdecimal()].tolist() == ["000500"]
