"""The columns of base_stock.csv, worked by hand."""

import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import make, part, product, write

QUICK = "--steps", 30, "--evaluation-replications", 8


@pytest.mark.slow
def test_to_frame_has_the_columns_of_the_file(tmp_path, cli):
    assert cli("optimize", "example:pumps", *QUICK, "--out", tmp_path)[0] == 0
    written = pd.read_csv(tmp_path / "base_stock.csv", index_col="item", dtype={"item": "str"})
    frame = itf.optimize(itf.read_network("example:pumps"), steps=30, evaluation_replications=8).to_frame()
    pd.testing.assert_frame_equal(
        frame[written.columns].drop(columns="min_max_gap"), written.drop(columns="min_max_gap"), check_dtype=False
    )


def test_an_item_made_to_order_has_no_safety_stock(tmp_path, cli):
    write(tmp_path, items="item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std,max_stock | A,4,1,9,10,2,0")
    for flags, expected in (((), -40), (("--mrp",), 0)):
        assert cli("optimize", tmp_path, *QUICK, *flags, "--out", tmp_path / "o")[0] == 0
        row = pd.read_csv(tmp_path / "o/base_stock.csv").iloc[0]
        assert (row["planning"], row["safety_stock"]) == ("to order", expected)


def test_only_an_item_that_fills_up_has_an_order_up_to():
    items = {"fixed": product(fixed_lot=50), "least": product(min_order=50), "gap": product(min_max_gap=30)}
    items |= {"weekly": product(review_period=7), "plain": part(unit_cost=4)}
    simulator = itf.Simulator(make(items, [("gap", "plain", 2)]), 10, 7, "numpy")
    result = simulator.simulate(itf.Plan([12, 12, 12, 80, 30]), simulator.sample(8))
    frame = result.to_frame(full=True)
    assert frame["order_up_to"].fillna(-1).tolist() == [-1, -1, 42, 80, -1]
    assert frame["periods_of_cover"].tolist() == [1.2, 1.2, 1.2, 8, 1.5]
    assert frame.loc["weekly", "orders_per_year"] == pytest.approx(365 / 7, rel=0.1)
    assert frame.loc["plain", "inventory_value"] == 4 * result.on_hand["plain"] > 0


@pytest.mark.parametrize(
    ("flags", "edited", "cost_moves", "warned"),
    [
        ([], "safety_stock", False, True),
        ([], "base_stock", True, False),
        (["--mrp"], "safety_stock", True, True),
        (["--mrp"], "base_stock", False, True),
    ],
)
@pytest.mark.slow_after(1)
def test_an_edit_to_a_plan_counts_or_is_warned_of(tmp_path, cli, flags, edited, cost_moves, warned):
    folder = write(tmp_path, items="item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std | A,5,1,9,20,6")
    assert cli("optimize", folder, *flags, "--steps", 20, "--out", tmp_path / "plan")[0] == 0
    table = pd.read_csv(tmp_path / "plan/base_stock.csv")
    table.assign(**{edited: table[edited] + 50}).to_csv(tmp_path / "edited.csv", index=False)
    code, printed = cli("simulate", folder, "--base-stock", tmp_path / "edited.csv", "--out", tmp_path / "what-if")
    level = pd.read_csv(tmp_path / "what-if/base_stock.csv")["base_stock"][0]
    assert (code, "does not match" in printed) == (0, warned)
    assert level == pytest.approx(table["base_stock"][0] + 50 * cost_moves)
