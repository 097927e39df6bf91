import pytest

import inventory_tf as itf
from tests.support import links_of, write

ITEMS = "item,lead_time,holding_cost,stockout_cost,demand_mean | A,1,1,1,1 | B,1,1,1,1 | S,1,1 | X,1,1 | Y,1,1"
SHARED = {"AS": 2, "SX": 3, "AY": 1, "BS": 4}


def read(tmp_path, bom, items=ITEMS, **options):
    network = itf.read_network(write(tmp_path, items=items, bom=bom), **options)
    return {parent + component: quantity for (parent, component), quantity in links_of(network).items()}


@pytest.mark.parametrize("levels", ["0 1 2", "1 2 3", "0 .1 ..2", "1 .1 ..2", "1 .2 ..3", "1 1.1 1.1.1"])
def test_an_indented_sub_assembly_under_two_parents_counts_once(tmp_path, levels):
    bom = "Level,Part Number,Qty | {0},A, | {1},S,2 | {2},X,3 | {1},Y,1 | {0},B, | {1},S,4 | {2},X,3"
    assert read(tmp_path, bom.format(*levels.split())) == SHARED


@pytest.mark.parametrize(
    ("bom", "expected"),
    [
        (
            "level,item,qty | 0,A,1 | 1,S,2 | 2,X,6 | 1,Y,1 | 0,B,1 | 1,S,4 | 2,X,12",
            SHARED,
        ),  # only cumulative fits
        ("level,item,qty per | 0,A | 1,S,2 | 2,X,3 | 1,Y,1 | 0,B | 1,S,4", SHARED),  # spelled out only once
        ("level,parent,component,qty per | 1,A,S,2 | 2,S,X,3 | 1,A,Y,1 | 1,B,S,4 | 2,S,X,3", SHARED),
        (
            "level,parent,component,qty | 1,A,S,2 | 1,B,S,4 | 1,A,Y,1 | 2,S,X,3",
            SHARED,
        ),  # pairs, sorted by level
        ("Material,Component number,Qty | A,X,1 | A,X,2.5", {"AX": 3.5}),
        ("parent,component | A,X", {"AX": 1}),
        ("parent,component,qty,Base Qty | A,X,25,100 | A,Y,200, | B,X,3,", {"AX": 0.25, "AY": 2, "BX": 3}),
        ("level,item,qty per,base qty | 0,A,,100 | 1,S,50,10 | 2,X,30,", {"AS": 0.5, "SX": 3}),
        ("parent,component,qty,Scrap % | A,X,10,5 | A,Y,10,0.5%", {"AX": 10.5, "AY": 10.05}),
        ("parent,component,qty,phantom | A,P,2,X | P,Q,3,X | Q,X,5, | A,X,1,", {"AX": 31}),
        ("parent,component,qty,phantom | A,S,2,yes | B,S,1,no | S,X,3,", {"AX": 6, "BS": 1, "SX": 3}),
        (
            "parent,component,qty | ,A, | A,X,2 | ,B, | B,X,1",
            {"AX": 2, "BX": 1},
        ),  # nothing above the first line
    ],
)
@pytest.mark.slow_after(5)
def test_layouts(tmp_path, bom, expected):
    assert read(tmp_path, bom) == expected


def test_a_phantom_flagged_in_the_items_needs_no_lead_time(tmp_path):
    items = "item,lead_time,holding_cost,stockout_cost,demand_mean,phantom | A,1,1,1,1 | S,,,,,yes | X,1,1"
    assert read(tmp_path, "parent,component,qty | A,S,2 | S,X,3", items) == {"AX": 6}


def test_validity_dates(tmp_path):
    bom = "parent,component,Valid From,Valid To | A,X,01.01.2020,30.06.2024 | A,Y,01.07.2024,31.12.9999 | A,S,,"
    assert read(tmp_path, bom, as_of="2024-06-30") == {"AX": 1, "AS": 1}
    assert read(tmp_path, bom, as_of="2024-07-01") == {"AY": 1, "AS": 1}
    indented = "level,item,valid to | 0,A, | 1,S,2020-01-01 | 2,X, | 1,Y,"
    assert read(tmp_path, indented, as_of="2024-07-01") == {"AY": 1}


@pytest.mark.parametrize(
    ("bom", "option", "answers"),
    [
        ("parent,component | A,X | ,Y", "blank_parent", {"above": {"AX": 1, "AY": 1}, "top": {"AX": 1}}),
        (
            "level,item,quantity | 0,A,1 | 1,S,2 | 2,X,6",
            "indented_quantity",
            {"per-parent": {"AS": 2, "SX": 6}, "cumulative": {"AS": 2, "SX": 3}},
        ),
        ("level,component | .1,S | ..2,X | .1,Y", "top_item", {"A": {"AS": 1, "SX": 1, "AY": 1}}),
        (
            "parent,component,scrap | A,X,0.5",
            "scrap_unit",
            {"percent": {"AX": 1.005}, "fraction": {"AX": 1.5}},
        ),
    ],
)
def test_where_the_file_cannot_tell_a_flag_does(tmp_path, bom, option, answers):
    with pytest.raises(itf.InputError, match="--" + option.replace("_", "-")):
        read(tmp_path, bom)
    for answer, expected in answers.items():
        assert read(tmp_path, bom, **{option: answer}) == expected


@pytest.mark.parametrize(
    ("bom", "message"),
    [
        ("parent,component | ,X", "every cell is blank"),
        ("level,item | 0,A | 2,X", "row 3, column 'level'.*no level just above"),
        (
            "level,item | 0,A | 1,S | 2,X | 0,B | 1,S | 2,Y",
            "'S' is listed more than once with different contents",
        ),
        ("parent,component,phantom | A,S,x", "phantom 'S' has no components"),
        ("parent,component,phantom | A,S,x | S,X,x | X,S,x", "loop: S -> X -> S"),
    ],
)
def test_faults(tmp_path, bom, message):
    with pytest.raises(itf.InputError, match=message):
        read(tmp_path, bom)


def test_a_batch_in_another_unit_is_converted(tmp_path):
    items = "item,lead_time,unit_cost,service_level,demand_mean,unit | DOUGH,1,1,0.9,5,kg | FLOUR,1,1,,,kg"
    bom = "parent,component,quantity,unit,base_quantity,base_unit | DOUGH,FLOUR,300,g,500,g"
    assert links_of(itf.read_network(write(tmp_path, items=items, bom=bom))) == {("DOUGH", "FLOUR"): 0.6}


def test_a_depot_takes_its_purchase_time_though_the_plant_makes_the_item(tmp_path):
    items = "item,site,source_site,purchase_time,production_time,unit_cost,service_level,demand_mean"
    items += " | K,Plant,,3,9,1,, | K,North,Plant,2,9,1,0.9,5 | LID,Plant,,7,1,1,,"
    network = itf.read_network(write(tmp_path, items=items, bom="parent,component | K,LID"))
    assert network.lead_time.tolist() == [9, 2, 7]
