"""One-off orders, life cycles and stragglers in a history."""

import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import told, write

DAYS = pd.date_range("2026-01-01", periods=100).strftime("%Y-%m-%d")
ITEMS = "item,lead_time,unit_cost,replaced_by,ends | Old,1,1,{},{} | New,1,1,{}, | Label,1,1,,"


def read(tmp_path, lines, items=("", "", ""), **options):
    demand = " | ".join(["item,date,quantity", *(f"{item},{day},{quantity}" for item, day, quantity in lines)])
    write(tmp_path, items=ITEMS.format(*items), bom="parent,component | Old,Label", demand=demand)
    network = itf.read_network(tmp_path, fill_rate=0.9, as_of="2026-04-11", **options)
    return network.exploded_mean.tolist(), [notice for notice in network.notices if notice.severity == "warning"]


def steady(item, days, quantity=10):
    return [(item, day, quantity) for day in days]


def test_a_one_off_is_left_out_and_named(tmp_path):
    lines = [*steady("New", DAYS), ("New", DAYS[40], 1000)]
    assert read(tmp_path, lines) == ([0, 10, 0], [])
    notices = itf.read_network(tmp_path, fill_rate=0.9, as_of="2026-04-11").notices
    assert told(notices, "one-offs", "row 102", "1,000", "'New'", "99.5")
    assert read(tmp_path, lines, one_offs="keep") == ([0, 20, 0], [])
    assert read(tmp_path, lines, one_offs="leave-out") == read(tmp_path, lines, one_offs="102") == ([0, 10, 0], [])
    with pytest.raises(itf.InputError, match="has no line in row 500"):
        read(tmp_path, lines, one_offs="500")


def test_an_item_that_is_always_lumpy_has_no_one_offs(tmp_path):
    for lines in (
        [*steady("New", DAYS), *steady("New", DAYS[::30], 1000)],
        [*steady("New", DAYS[::11]), ("New", DAYS[40], 1000)],
    ):
        assert read(tmp_path, lines) == read(tmp_path, lines, one_offs="keep")


def test_a_successor_gets_the_history_and_the_old_parts_get_none(tmp_path):
    lines = [*steady("Old", DAYS[:60]), *steady("New", DAYS[60:])]
    mean, (warning,) = read(tmp_path, lines)
    assert mean == [0, 4, 0] and "'Old' sold steadily, and then not for 40 periods" in warning
    assert read(tmp_path, lines, ("New", "", "")) == ([0, 10, 0], [])
    assert read(tmp_path, lines, ("", "2026-03-01", "")) == ([0, 4, 0], [])
    assert read(tmp_path, lines, ("New", "2026-06-01", ""))[0] == [6, 4, 6]
    for items, message in ((("Newer", "", ""), "unknown item 'Newer'"), (("New", "", "Old"), "leads back")):
        with pytest.raises(itf.InputError, match=message):
            read(tmp_path, lines, items)


def test_a_few_early_lines_are_a_question(tmp_path):
    lines = [("New", DAYS[0], 6), ("New", DAYS[25], 8), *steady("New", DAYS[50:70])]
    with pytest.raises(itf.InputError, match=f"--history {DAYS[50]}.. "):
        read(tmp_path, lines)
    assert read(tmp_path, lines, history=f"{DAYS[50]}..")[0] == [0, 10, 0]


def test_a_successor_that_sells_unlike_the_item_before_is_named(tmp_path):
    lines = [*steady("Old", DAYS[:60]), *steady("New", DAYS[60:], 25)]
    mean, (warning,) = read(tmp_path, lines, ("New", "", ""))
    assert mean == [0, 16, 0] and "'New' has sold 25 a period, and is planned mostly from the 10 of" in warning
    few = [*steady("Old", DAYS[:97]), *steady("New", DAYS[97:], 25)]
    assert read(tmp_path, few, ("New", "", ""))[1] == read(tmp_path, lines[:60], ("New", "", ""))[1] == []
    write(tmp_path, overrides="item,field,value | New,demand,25")
    assert read(tmp_path, lines, ("New", "", "")) == ([0, pytest.approx(25), 0], [])
