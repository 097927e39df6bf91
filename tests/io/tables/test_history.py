import pytest

import inventory_tf as itf
from tests.support import write

ITEMS = "item,lead_time,holding_cost,stockout_cost | A,1,1,1 | B,1,1,1"


def read(tmp_path, demand, **options):
    return itf.read_network(write(tmp_path, items=ITEMS, bom="parent,component", demand=demand), **options)


@pytest.mark.parametrize(
    "demand",
    [
        "period,item,quantity | 1,A,2 | 1,A,3 | 3,A,1 | 3,B,7",
        "Order Date,SKU,Qty,Customer | 2024-03-13,A,5,x | 2024-03-15 09:30,A,1,y | 2024-03-15T18:00:00,B,7,z",
        "date,item,qty | 13/03/2024,A,5 | 15/03/2024,A,1 | 15/03/2024,B,7",
        "date,item,qty | 3/13/24,A,5 | 3/15/24,A,1 | 3/15/24,B,7",
        "date,item,qty | 01.03.2024,A,5 | 03.03.2024,A,1 | 03.03.2024,B,7",
        'date,item,qty | 13-Mar-24,A,5 | "March 15, 2024",A,1 | 20240315,B,7',
        "date,item,qty | 45364,A,5 | 2024-03-15,A,1 | 45366,B,7",
        "date,A,B | 2024-03-13,5, | 2024-03-15,1,7",
        "Item,Description,2024-03-13,2024-03-14,2024-03-15,Total | A,x,5,0,1,6 | B,y,,,7,7",
        "item,P1,P2,P3 | A,5,0,1 | B,0,0,7",
    ],
)
def test_layouts_and_date_spellings(tmp_path, demand):
    assert read(tmp_path, demand).demand_history.tolist() == [[5, 0], [0, 0], [1, 7]]


@pytest.mark.parametrize(
    ("demand", "period", "expected"),
    [
        ("2024-01-01,A,1 | 2024-01-07,A,2 | 2024-01-15,A,4", "week", [3, 0, 4]),
        ("2023-12-31,A,1 | 2024-02-01,A,2 | 2024-02-29,A,4", "month", [1, 0, 6]),
        ("202312,A,1 | 202402,A,2", "month", [1, 0, 2]),
        ("2023-W52,A,1 | 2024-W02,A,2", "week", [1, 0, 2]),
    ],
)
def test_buckets(tmp_path, demand, period, expected):
    assert read(tmp_path, f"date,item,qty | {demand}", period=period).demand_history[:, 0].tolist() == expected


def test_returns_and_unknown_items_follow_a_stated_rule(tmp_path):
    network = read(tmp_path, "period,item,quantity | 1,A,5 | 1,A,-2 | 2,A,-4 | 2,Z,9")
    assert network.demand_history[:, 0].tolist() == [3, 0]
    assert "2 returns" in str(network.notices) and "not in the items ('Z')" in str(network.notices)


def test_a_misspelled_item_is_not_dropped(tmp_path):
    with pytest.raises(itf.InputError, match=r"row 3.*'a' is unknown, but 'A' is an item"):
        read(tmp_path, "period,item,quantity | 1,A,5 | 2,a,4")


def test_ambiguous_dates_and_periods_ask(tmp_path):
    demand = "date,item,qty | 01/02/2024,A,1 | 01/03/2024,A,2"
    with pytest.raises(itf.InputError, match=r"row 2, column 'date'.*--date-order"):
        read(tmp_path, demand)
    assert [len(read(tmp_path, demand, date_order=order).demand_history) for order in ("mdy", "dmy")] == [
        2,
        30,
    ]
    with pytest.raises(itf.InputError, match=r"row 2, under 'B'.*'many' is not a finite number"):
        read(tmp_path, "period,A,B | 1,1,many")
