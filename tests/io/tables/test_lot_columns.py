import pytest

import inventory_tf as itf
from tests.support import write

HEAD, ROW = "item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std", "A,2,1,9,10,2"


def read(folder, headers, cells):
    return itf.read_network(items=write(folder, items=f"{HEAD},{headers} | {ROW},{cells}") / "items.csv")


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Minimum Lot Size,Rounding value,Fixed lot size", "30,8,0", (30, 8)),
        ("Minimum Lot Size,Rounding value,Fixed lot size", "0,8,20", (0, 24)),
        ("Minimum Order Quantity,Order Multiple,Reorder Quantity", "5,0,100", (5, 100)),
        ("MOQ,Multiple Quantity", "5,2", (5, 2)),
        ("Minimum Order Qty", "7", (7, 0)),
    ],
)
def test_the_usual_headers(tmp_path, headers, cells, expected):
    network = read(tmp_path, headers, cells)
    assert (network.min_order[0], network.order_multiple[0]) == expected


@pytest.mark.parametrize(
    ("headers", "cells", "level", "today", "planned"),
    [
        ("Reorder Point,Maximum Inventory", "25,65", 25, 40, 40),
        ("Reorder Point,Maximum Stock", "25,65", 25, 40, 40),
        ("Min Quantity,Max Quantity", "25,65", 25, 40, 40),
        ("Reorder Point,Maximum Inventory,order_cost", "25,65,5", 25, 40, 0),
        ("Reorder Point,Maximum stock level,Safety Stock", "0,0,6", 26, 0, 0),
        ("Order up to", "33", 33, 0, 0),
    ],
)
def test_todays_policy(tmp_path, headers, cells, level, today, planned):
    network = read(tmp_path, headers, cells)
    assert (network.base_stock[0], network.gap_today[0], max(0, network.min_max_gap[0])) == (level, today, planned)


@pytest.mark.parametrize(
    ("header", "cell", "fault"),
    [("MOQ", "-5", "negative"), ("order_multiple", "inf", "not a finite"), ("review_period", "2.5", "not a whole")],
)
def test_a_bad_cell_is_named(tmp_path, header, cell, fault):
    with pytest.raises(itf.InputError, match=f"items.csv, row 2, column '{header}'.*{fault}"):
        read(tmp_path, header, cell)


def test_a_minimum_that_lasts_over_two_years_is_pointed_out(tmp_path):
    said = ["over two years" in " ".join(read(tmp_path, "MOQ", size).notices) for size in (7200, 7400)]
    assert said == [False, True]
