"""Goals and limits on the shop floor, and a search there that is broken off or spread over workers."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import write

QUICK = {"steps": 60, "evaluation_replications": 128}
TABLES = {
    "items": "item,lead_time,lead_time_std,unit_cost,demand_mean,demand_std,fill_rate_target,min_order,order_multiple"
    " | Bike,2,,50,12,5,0.96,30, | Trike,2,,50,10,5,0.96,30, | Frame,4,,20,,,,,50 | Tube,20,3,2,,,,,200",
    "bom": "parent,component,quantity | Bike,Frame,1 | Trike,Frame,1 | Frame,Tube,3",
}


def plant(**of_products):
    items, bom = (pd.read_csv(io.StringIO(text.replace(" | ", "\n"))) for text in TABLES.values())
    for name, value in of_products.items():
        items[name] = pd.Series(value, [0, 1])
    return itf.Network.from_frames(items, bom)


@cache
def usual():
    return itf.optimize(plant(), **QUICK)


def test_a_budget_holds_and_costs_service():
    most = 0.8 * usual().simulation.inventory_value
    tight = itf.optimize(plant(), budget=most, **QUICK)
    assert tight.plan.policy.whole_lots and 0.95 * most < tight.simulation.inventory_value <= most
    assert tight.simulation.overall_fill_rate < 0.95 < usual().simulation.overall_fill_rate


def test_targets_are_met_under_a_limit_on_locations():
    few = itf.optimize(plant(), max_locations=2, **QUICK)
    assert few.locations == 2 < usual().locations and not len(few.unmet_targets) and few.cost > usual().cost


def test_other_items_make_up_for_a_part_that_is_pinned_low(tmp_path):
    folder = write(tmp_path, overrides="item,field,value | Tube,safety_stock,0", **TABLES)
    pinned = itf.optimize(folder, **QUICK)
    change = pinned.simulation.safety_stock - usual().simulation.safety_stock
    assert pinned.simulation.safety_stock["Tube"] == 0 and change["Tube"] < 0 and not len(pinned.unmet_targets)
    assert change.drop("Tube").sum() > 0 and pinned.cost > usual().cost


def test_a_lot_size_is_chosen_near_the_economic_one():
    """sqrt(2 * 40 an order * 12 a day / (50 * 0.25 / 365)) is 167. Parts that wait for so large a lot make it less."""
    result = itf.optimize(plant(order_cost=40, min_order=0), **QUICK)
    lot = 12 * 365 / result.simulation.to_frame(full=True)["orders_per_year"]["Bike"]
    assert result.plan.policy.whole_lots and 100 < lot < 190 and not len(result.unmet_targets)


@pytest.mark.slow
def test_lost_sales_meet_their_target_with_less_safety_stock():
    """A customer who leaves takes nothing from the next delivery."""
    lost = itf.optimize(plant(lost_sales="yes"), **QUICK).simulation
    assert lost.fill_rate.dropna().tolist() == pytest.approx([0.96, 0.96], abs=0.006)
    assert lost.backlog.sum() == 0 and lost.lost_sales.sum() == pytest.approx(0.04 * 22, rel=0.15)
    assert lost.safety_stock[:2].sum() < usual().simulation.safety_stock[:2].sum()


def test_a_search_that_is_broken_off_again_and_again_ends_as_an_unbroken_one(tmp_path):
    stops = {0}

    def interrupt(progress):
        if progress.step % 7 == 0 and progress.step not in stops:
            stops.add(progress.step)
            raise KeyboardInterrupt

    result = None
    while result is None or result.stop_reason == "interrupted":
        result = itf.optimize(plant(), checkpoint=tmp_path / "c.npz", resume=True, progress=interrupt, **QUICK)
    assert len(stops) > 2 and result.base_stock.equals(usual().base_stock)


@pytest.mark.slow
def test_two_workers_find_the_same_plan():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        spread = itf.optimize(plant(), client=client, **QUICK)
    np.testing.assert_allclose(spread.base_stock, usual().base_stock, rtol=1e-6)
    assert spread.cost == pytest.approx(usual().cost)
