"""`--from`: starting from an earlier plan."""

import json
from functools import cache

import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import make, part, product, write

QUICK = {"periods": 50, "evaluation_replications": 1024}


def plant(lead_time=4, **more):
    items = {"A": product(), "B": product(demand_std=4), "X": part(lead_time=lead_time), "Y": part(lead_time=3)}
    return make(items | more, [("A", "X", 1), ("B", "Y", 2)])


@cache
def first(**options):
    return itf.optimize(plant(), steps=400, **QUICK, **options)


@pytest.mark.parametrize("options", [{}, {"fill_rate": 0.97}, {"mrp": True, "integer": True}, {"max_locations": 2}])
@pytest.mark.slow_after(1)
def test_where_nothing_has_changed_no_level_does(options):
    again = itf.optimize(plant(), from_plan=first(**options), **QUICK, **options, seed=1)
    assert again.base_stock.tolist() == first(**options).base_stock.tolist()
    assert again.comparisons["earlier_plan"].saving == 0 and not again.change_from_plan.any()


@pytest.mark.parametrize("options", [{}, {"fill_rate": 0.97}])
@pytest.mark.slow_after(1)
def test_a_longer_lead_time_changes_its_own_branch_as_a_fresh_run_would(options):
    changed = plant(lead_time=6, C=product())
    adjusted = itf.optimize(changed, from_plan=first(**options), **QUICK, **options)
    fresh = itf.optimize(changed, steps=400, **QUICK, **options)
    assert adjusted.stop_reason == "the earlier plan was adjusted" and not len(adjusted.unmet_targets)
    assert adjusted.cost == pytest.approx(fresh.cost, rel=0.015)
    assert (adjusted.change_from_plan[["B", "Y"]] == 0).all() and adjusted.change_from_plan["X"] > 15


def test_a_plan_that_is_far_off_gets_the_whole_search():
    result = itf.optimize(plant(), from_plan={"A": 90, "B": 0, "X": 0, "Y": 500}, steps=400, **QUICK)
    assert result.cost == pytest.approx(first().cost, rel=0.01) and "simple_rule" in result.comparisons


@pytest.mark.slow
def test_the_command_matches_items_and_keeps_gaps(tmp_path, cli):
    head = "item,lead_time,holding_cost,demand_mean,demand_std,stockout_cost,order_cost | 007,2,1,10,3,9,40 | "
    old, new = (write(tmp_path / name, items=head + f"{name},1,1,5,2,9,") for name in ("old", "new"))
    assert cli("optimize", old, "--steps", 300, "--out", tmp_path / "may")[0] == 0
    code, printed = cli("optimize", new, "--from", tmp_path / "may", "--out", tmp_path / "june")
    assert code == 0 and "1 item new, 1 gone" in printed and "Warning" not in printed
    may, june = (
        pd.read_csv(tmp_path / name / "base_stock.csv", index_col=0, dtype={0: str}) for name in ("may", "june")
    )
    assert (
        june.loc["007", ["base_stock", "min_max_gap"]].tolist()
        == may.loc["007", ["base_stock", "min_max_gap"]].tolist()
    )
    assert june.loc["new", "base_stock"] == pytest.approx(5 + 2 * 1.28, abs=0.4)
    assert "earlier_plan" in json.loads((tmp_path / "june/summary.json").read_text())["comparisons"]


@pytest.mark.parametrize(
    ("options", "fault"),
    [({"from_plan": {"Z": 1}}, "none of"), ({"from_plan": {"A": 1}, "method": "gs"}, "belongs to")],
)
def test_what_cannot_be_started_from_is_refused(options, fault):
    with pytest.raises(itf.InputError, match=fault):
        itf.optimize(plant(), **options)
