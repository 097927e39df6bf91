"""Small made-up exports in cases/, and more of their kinds. Each is right at once, or after the first answers."""

import io
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import inventory_tf as itf
from inventory_tf.io.finding import example_names
from inventory_tf.options.reading import LISTS
from tests.support import links_of, read_as_typed, require_every_row_explained, write

CASES = Path(__file__).parent / "cases"
PCB = {("PCB", "10k"): 2, ("PCB", "1uF"): 1}
PARTS_LIST = "--top-item PCB --column component=Value"


def answered(flags=""):
    """Reads the current folder, with the first answer to every question. A blank in one is filled with 14."""
    words, asked = shlex.split(flags), []
    options = [(name[2:].replace("-", "_"), value) for name, value in zip(words[::2], words[1::2], strict=True)]
    for _ in range(3):
        given = {"fill_rate": 0.95}
        for name, value in options:
            given[name] = [*given.get(name, []), value] if name in ("column", *LISTS) else value
        try:
            reader, network = read_as_typed(".", **given)
        except itf.InputError as error:
            assert error.questions, error
            asked += error.questions
            for question in error.questions:
                answer = next(one for one in question.answers if one.blank != "HEADER")
                options += [(name, value.replace("NUMBER", "14")) for name, value in answer.options]
        else:
            require_every_row_explained(reader)
            return network, asked
    raise AssertionError(f"The answers lead nowhere: {asked}")


def require(network, expected):
    for name, values in expected.items():
        assert (links_of(network) if name == "links" else getattr(network, name).tolist()) == pytest.approx(
            values, nan_ok=True
        )


EXPECTED = {
    "absurd-suggestions": ("", 2, {"unit_cost": [11, 1], "lead_time": [14, 14]}),
    "all-on-level-one": ("", 1, {"links": {("BENCH", "SLAT"): 7, ("BENCH", "BOLT"): 16}}),
    "bought-item-still-consumes-its-bom": ("", 1, {"links": {}, "lead_time": [3, 20]}),
    "business-central-bom-number": ("", 0, {"links": {("1000", "A"): 1, ("1100", "B"): 1}}),
    "erpnext-zero-valuation": ("", 0, {"unit_cost": [25]}),
    "headerless-first-rows-lost": (
        "--column item=#1 --column lead_time=#9 --column unit_cost=#10 --column demand_mean=#11",
        8,
        {"lead_time": [3, 4, 2, 9, 8, 7]},
    ),
    "ignore-is-global": (f"{PARTS_LIST} --ignore Item", 0, {"links": PCB}),
    "kicad-two-sections-doubled": (f"{PARTS_LIST} --column parent=", 3, {"links": PCB}),
    "line-number-as-parent": (PARTS_LIST, 0, {"links": PCB}),
    "mb51-quantity-header": ("", 0, {"demand_mean": [9.5]}),
    "odoo-bom-by-name": ("", 0, {"links": {("S100", "L200"): 3}}),
    "pack-size-text": ("", 0, {"order_multiple": [0, 0]}),
    "position-with-header": (
        "--column component=#2 --column level=#3",
        2,
        {"links": {("A1", "B2"): 3, ("A1", "C3"): 2, ("C3", "D4"): 2}},
    ),
    "prefer-first-cuts-bom": (
        "--prefer first",
        1,
        {"links": {("RACK", "ANGLE"): 6, ("RACK", "PLATE"): 1, ("RACK", "FOOT"): 4}},
    ),
    "row-number-as-site": ("", 2, {"site": ["4", "5"], "demand_mean": [5, 7]}),
    "sales-unit-as-quantity": ("", 0, {"demand_mean": [28 / 3]}),
    "sap-alternative-items": ("", 0, {"links": {("FG", "RM"): 3.5, ("FG", "ALT"): 1.5}}),
    "sap-lot-procedure": ("", 0, {"order_multiple": [0, 900]}),
    "sap-material-master": ("", 0, {"lead_time": [21, 21], "unit_cost": [100, 40], "gap_today": [250, 700]}),
    "sap-unsigned-reversal": ("--where demand.BWART=601,602,643", 0, {"demand_mean": [7.5]}),
    "scrap-factor-one": ("--top-item BOARD", 1, {"links": {("BOARD", "CAP"): 2, ("BOARD", "DIODE"): 4}}),
    "section-heading-row": ("--top-item PSU", 0, {"links": {("PSU", "Fuse"): 2, ("PSU", "Relay"): 1}}),
    "stores-pooled": ("--period week", 2, {"demand_mean": [5, 5, 5]}),
    "stray-old-date": ("", 1, {"demand_mean": [100]}),
    "suggestions-clash": ("--suppliers vendors.csv", 2, {"lead_time": [2, 17]}),
    "supplier-price-per-case": ("--suppliers suppliers.csv", None, "'RIVET' is in 'CS' here and in 'EA'"),
    "supplier-table-blank-message": ("--suppliers vendors.csv", 1, {"lead_time": [14, 7]}),
    "total-lead-time-unused": ("", 3, {"lead_time": [38, 31]}),
    "trailing-sections": ("--top-item BOARD", 0, {"links": {("BOARD", "CAP"): 2, ("BOARD", "DIODE"): 4}}),
    "zero-cost": ("", 0, {"unit_cost": [200, 48, 6]}),
}


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
@pytest.mark.slow_after(3)
def test_cases(monkeypatch, case):
    monkeypatch.chdir(CASES / case)
    flags, questions, expected = EXPECTED[case]
    if questions is None:
        with pytest.raises(itf.InputError, match=expected):
            itf.read_network(".", suppliers="suppliers.csv", fill_rate=0.95)
        return
    network, asked = answered(flags)
    require(network, expected)
    assert len(asked) == questions and "Tax" not in str(asked) and "Selling" not in str(asked)


AB = "item,lead_time,unit_cost,demand_mean | A,2,9,5 | B,3,4, | C,3,1,"
KG = "item,lead_time,unit_cost,demand_mean,UoM | A,2,9,5,pcs | B,3,4,,kg"
SOLD = "item,lead_time,unit_cost | A,2,9"
SAP = "MATNR,PLIFZ,STPRS,demand_mean,DISMM,DISLS,MINBE,MABST,EISBE"
BC = "No.,Lead Time Calculation,Unit Cost,demand_mean"
POLICY = f"{BC},Reordering Policy,Reorder Point,Reorder Quantity,Maximum Inventory,Safety Stock Quantity,Order Multiple"
ODOO = "Internal Reference,Name,Cost,lead_time,demand_mean,Unit of Measure"
DAYS = " | ".join(f"A,2025-03-{day},4" for day in range(10, 30))


@pytest.mark.parametrize(
    ("tables", "flags", "questions", "expected"),
    [
        # Missing data
        ({"items": "item,demand_mean | A,5"}, "--default lead_time=2W --default unit_cost=3", 0, {"lead_time": [14], "unit_cost": [3]}),
        ({"items": "item,lead_time,unit_cost,demand_mean | A,0,9,5 | B,0,4, | C,,1,", "bom": "parent,component | A,B"}, "--default lead_time=7", 0, {"lead_time": [0, 7, 7]}),
        ({"items": "item,unit_cost,demand_mean | A,9,5 | B,0,", "more": "Part,Lead Time (weeks),Cost | B,2,4 | Z,1,1 | A,1,70"}, "--join more.csv", 0, {"lead_time": [7, 14], "unit_cost": [9, 4]}),
        ({"items": "MATNR,PLIFZ,demand_mean | A,3,5", "mbew": "MATNR,VPRSV,STPRS,VERPR,PEINH | A,V,1,800,100"}, "--join mbew.csv", 0, {"unit_cost": [8]}),
        ({"items": "item,lead_time,unit_cost,demand_mean | A,2,,5 | B,3,0, | C,3,2,", "bom": "parent,component,qty | A,B,2 | B,C,3 | A,C,1"}, "", 0, {"unit_cost": [14, 6, 2]}),
        ({"items": "item,lead_time,unit_cost,demand_mean | A,2,0,5 | B,3,0,"}, "", 1, {"unit_cost": [14, 14]}),
        ({"items": "item,site,source_site,lead_time,unit_cost,demand_mean | A,P,,2,9, | A,D,P,1,0,5"}, "", 0, {"unit_cost": [9, 9]}),
        # Unused columns that would change a number, and those that would not
        ({"items": "item,Lead Time,Transit Days,unit_cost,demand_mean | A,2,20,9,5"}, "", 1, {"lead_time": [22]}),
        ({"items": "item,Lead Time,Safety Lead Time,Shelf Life Days,unit_cost,demand_mean | A,2,1,90,9,5"}, "", 0, {"lead_time": [2]}),
        ({"items": "item,Lead Time,Lead Time Unit,unit_cost,demand_mean | A,2,W,9,5 | B,3,days,9,5"}, "", 0, {"lead_time": [14, 3]}),
        ({"items": "item,lead_time,Unit Price,Purchase Cost,demand_mean | A,2,30,9,5"}, "", 1, {"unit_cost": [9]}),
        ({"items": "item,lead_time,Cost,Selling Price,demand_mean | A,2,9,30,5"}, "", 0, {"unit_cost": [9]}),
        ({"items": KG, "bom": "parent,component,qty,Issue U/M | A,B,250,g"}, "", 1, {"links": {("A", "B"): 0.25}}),
        ({"items": KG, "bom": "parent,component,qty,Issue U/M | A,B,250,KG"}, "", 1, {"links": {("A", "B"): 250}}),
        ({"items": KG.replace("UoM", "Inventory Unit"), "bom": "parent,component,qty,UoM | A,B,250,g"}, "", 1, {"links": {("A", "B"): 0.25}}),
        ({"items": SOLD, "demand": "item,period,qty,Branch | A,1,6,N | A,1,4,S"}, "", 1, {"demand_mean": [10]}),
        ({"items": SOLD, "demand": "item,period,qty,Storage Location | A,1,6,N | A,1,4,S"}, "", 0, {"demand_mean": [10]}),
        ({"items": "item,unit,demand_mean | W,EA,50", "suppliers": "item,lead_time,unit_cost,min_order,UoM | W,12,6,5,Dozen"}, "", 0, {"unit_cost": [0.5], "min_order": [60]}),
        # Shapes
        ({"items": SOLD, "demand": f"item,date,qty | {DAYS} | A,2052-03-11,4"}, "", 1, {"demand_mean": [4]}),
        ({"items": SOLD, "demand": f"item,date,qty | {DAYS} | A,2025-04-08,10"}, "", 0, {"demand_mean": [3]}),
        ({"items": SOLD, "demand": f"item,date,qty | {DAYS} | A,2025-04-08,10"}, "--history 2025-03-20..2025-03-31", 0, {"demand_mean": [4]}),
        ({"items": SOLD, "demand": "item,period,qty | A,1,6 | A,2,4 | ,, | Returns,, | Part,Date,Quantity | A,2,90"}, "", 1, {"demand_mean": [5]}),
        ({"items": AB, "bom": "parent,component,qty | A,B,2 | ,, | parent,component,qty | A,C,3"}, "", 0, {"links": {("A", "B"): 2, ("A", "C"): 3}}),
        ({"items": AB, "bom": "level,item,qty per | 1,B,2 | 1,C,1"}, "--top-item none", 0, {"links": {}}),
        ({"items": AB, "bom": "parent,component,qty,Scrap Factor | A,B,2,1.5"}, "", 1, {"links": {("A", "B"): 3}}),
        ({"items": "item,unit_cost,DaysToManufacture,demand_mean | A,90,2,3 | B,5,0,", "bom": "parent,component | A,B", "v": "item,AverageLeadTime | B,17"}, "--suppliers v.csv --column lead_time=AverageLeadTime --column lead_time=DaysToManufacture", 0, {"lead_time": [2, 17]}),
        # SAP
        ({"items": f"{SAP} | A,2,9,10,PD,EX,70,90,6 | B,2,9,10,VB,HB,70,90,6 | C,2,9,10,PD,WB,0,0,6"}, "", 0, {"base_stock": [26, 70, 86], "gap_today": [0, 20, 0], "review_period": [1, 1, 7]}),
        ({"items": "MATNR,BESKZ,SOBSL,PLIFZ,STPRS,demand_mean | A,F,30,2,9,5 | B,F,,3,4,", "bom": "parent,component | A,B"}, "", 0, {"links": {("A", "B"): 1}}),
        ({"items": "Material,In-house production time (days),Standard price,demand_mean | A,10,9,5"}, "--period week", 0, {"lead_time": [2]}),
        ({"items": AB, "bom": "MATNR,IDNRK,MENGE,ALPGR | A,B,5,1 | A,C,5,1"}, "", 1, {"links": {("A", "B"): 5}}),
        ({"items": KG, "demand": "MATNR,BUDAT,BWART,ERFMG,MEINS,ERFME | B,2025-01-01,601,-500,KG,G"}, "", 0, {"demand_mean": [5, 0.5]}),
        ({"items": KG, "demand": "MATNR,BUDAT,BWART,MENGE,ERFME | B,2025-01-01,601,-2,G"}, "", 0, {"demand_mean": [5, 2]}),
        ({"items": SOLD, "demand": "MATNR,BUDAT,BWART,MENGE | A,2025-01-01,643,9 | A,2025-01-01,601,9 | A,2025-01-01,602,4"}, "--where BWART=601,602,643", 0, {"demand_mean": [14]}),
        # Business Central
        ({"items": f"{POLICY} | A,2D,9,10,Lot-for-Lot,70,50,90,6,0 | B,2D,9,10,Fixed Reorder Qty.,70,50,90,6,0 | C,2D,9,10,Maximum Qty.,70,50,90,6,0 | D,2D,9,10,Order,70,50,90,6,8"}, "", 0, {"base_stock": [26, 70, 70, 0], "order_multiple": [0, 50, 0, 0], "gap_today": [0, 0, 20, 0]}),
        ({"items": f"{BC},Last Direct Cost | A,2D,0,5,7"}, "", 0, {"unit_cost": [7]}),
        ({"items": f"{BC},Production BOM No. | A,2D,9,5,BOM-1 | A2,2D,9,5,BOM-1 | B,2D,9,,", "bom": "Production BOM No.,Type,No.,Quantity per | BOM-1,Production BOM,KIT,2 | KIT,Item,B,3 | OLD,Item,B,9"}, "", 0, {"links": {("A", "B"): 6, ("A2", "B"): 6}}),
        # Odoo
        ({"items": f"{ODOO} | A,a,9,2,5,Units | K,k,1,0,,Units | B,b,4,3,,Units", "bom": "Product,BoM Type,BoM Lines/Component,BoM Lines/Quantity | A,Manufacture this product,K,2 | K,Kit,B,3"}, "", 0, {"links": {("A", "B"): 6}}),
        ({"items": f"{ODOO},Purchase UoM,Vendors/Quantity | A,a,9,2,5,Units,Dozens,3"}, "", 0, {"min_order": [36]}),
        # ERPNext
        ({"items": AB, "bom": "ID,Item,Is Default,Item Code (Items),Qty (Items) | B1,A,0,B,9 | ,,,C,9 | B2,A,1,B,2"}, "", 0, {"links": {("A", "B"): 2}}),
        ({"items": KG, "bom": "Item,Item Code (Items),Qty (Items),UOM (Items),Stock UOM (Items) | A,B,250,Gram,Kg"}, "", 0, {"links": {("A", "B"): 0.25}}),
    ],
)  # fmt: skip
@pytest.mark.slow_after(6)
def test_more_of_each_kind(tmp_path, monkeypatch, tables, flags, questions, expected):
    monkeypatch.chdir(write(tmp_path, **tables))
    network, asked = answered(flags)
    require(network, expected)
    assert len(asked) == questions


def test_an_item_bought_at_one_site_is_still_made_at_another(tmp_path, monkeypatch):
    items = "item,site,procurement,lead_time,unit_cost,demand_mean | A,1,make,1,9,5 | A,2,buy,9,9,5 | B,1,buy,3,4,"
    monkeypatch.chdir(write(tmp_path, items=items, bom="parent,component | A,B"))
    assert links_of(answered()[0]) == {("A @ 1", "B @ 1"): 1}


def test_one_run_lists_the_questions_of_all_tables_with_samples(tmp_path):
    tables = {
        "items": "item,Vendor days,Purchase Price | A,2,9 | B,3,4 | C,5,1 | D,8,2",
        "bom": "Father,component | A,B",
    }
    with pytest.raises(itf.InputError) as caught:
        itf.read_network(write(tmp_path, **tables, demand="item,period,Issued | A,1,6"))
    samples = sorted((question.table, question.samples) for question in caught.value.questions)
    assert samples == [
        ("bom", ("A",)),
        ("demand", ("6",)),
        ("items", ()),
        ("items", ("2", "3", "5")),
        ("items", ("9", "4", "1")),
    ]


def test_a_column_that_fails_on_every_row_is_one_message(tmp_path):
    for cell in ("soon", "-3"):
        with pytest.raises(itf.InputError) as caught:
            itf.read_network(
                write(tmp_path, items=f"item,lead_time,unit_cost,demand_mean | A,{cell},1,1 | B,{cell},1,1"),
                fill_rate=0.9,
            )
        assert len(caught.value.problems) == 1


def test_check_asks_and_saves_the_answers_beside_what_was_there(tmp_path, cli, monkeypatch):
    folder = shutil.copytree(CASES / "absurd-suggestions", tmp_path / "plant")
    (folder / "inventory.toml").write_text('# ours\nignore = "Selling Price"\n')
    monkeypatch.setattr("sys.stdin", io.StringIO("what?\n2\n10\n\n"))
    code, printed = cli("check", folder, "--ask")
    assert code == 2 and "needs answers from a terminal" in printed
    monkeypatch.setattr("sys.stdin", io.StringIO("2\n"))
    code, printed = cli("check", folder, "--ask")
    assert code == 0 and "No problems found" in printed and "3 rows = 2 used + 1 header" in printed
    network = itf.read_network(folder)
    require(network, {"lead_time": [10, 10], "unit_cost": [11, 1], "fill_rate_target": [np.nan] * 2})
    assert (folder / "inventory.toml").read_text().startswith("# ours") and "used for 2 items" in str(network.notices)


def test_depots_without_a_bom_do_not_stand_alone(tmp_path):
    items = "item,site,source_site,lead_time,unit_cost,demand_mean | A,P,,2,9, | A,D,P,1,9,5"
    assert "stands alone" not in str(itf.read_network(write(tmp_path, items=items), fill_rate=0.9).notices)


@pytest.mark.parametrize("name", ["bicycles", "pumps", "depots", "kodak", "template"])
def test_every_row_of_the_examples_is_explained(name):
    require_every_row_explained(read_as_typed(f"example:{name}")[0])


@pytest.mark.parametrize("name", example_names())
@pytest.mark.slow_after(2)
def test_every_example_is_read_without_a_question(name):
    assert itf.check(f"example:{name}").error is None
