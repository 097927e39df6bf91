"""Tables are read by their content too: no header or status that is unknown is passed over in silence."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.io.settings_file import save_answers
from inventory_tf.workflows.workspace import Workspace
from tests.support import require_every_row_explained, run, write

ITEMS = "item,lead_time,unit_cost,demand_mean,service_level,unit | A,5,2,3,0.9,PCS | B,9,10,3,0.9,kg"
TODAY = {"as_of": "2026-03-02"}


def plant(tmp_path, **tables):
    return write(tmp_path / "plant", **{"items": ITEMS, "stock": "item,quantity | A,1"} | tables)


def state_of(folder, **flags):
    work = Workspace(folder, TODAY | flags)
    state = work.read_with_state()[1]
    require_every_row_explained(work.reader)
    return state


def first_answers(folder):
    """The questions, each of which gets its first answer."""
    asked = []
    while (error := itf.check(folder, **TODAY).error) and len(asked) < 4:
        asked.append(error.questions[0])
        save_answers(folder / "inventory.toml", asked[-1].answers[0].options)
    return asked


def states_on_offer(folder, asked_about):
    """The state under each answer to the one question, which is about that column; or the one state."""
    error = itf.check(folder, **TODAY).error
    questions = [] if error is None else error.questions
    assert [question.column for question in questions] == [asked_about] * bool(asked_about)
    if not questions:
        yield state_of(folder)
    for answer in questions[0].answers if questions else ():
        (folder / "inventory.toml").unlink(missing_ok=True)
        save_answers(folder / "inventory.toml", answer.options)
        if not answer.blank and itf.check(folder, **TODAY).error is None:
            yield state_of(folder)


@pytest.mark.parametrize(
    ("text", "asked_about", "on_hand"),
    [
        ("item,Qq,quantity | A,P1,15 | A,P2,400", "Qq", [15, 0]),
        ("item,Qq,quantity | A,2026-01-31,80 | A,2026-02-28,15 | B,2026-01-31,7", "Qq", [15, 7]),
        ("item,Qq,quantity | A,2026-01-31,80 | A,2027-02-28,15", "Qq", [15, 0]),
        ("item,Qq,quantity | A,,15 | A,X,200", "Qq", [15, 0]),
        ("item,quantity,Qq | B,1500,g | B,2,kg", "Qq", [0, 3.5]),
        ("item,quantity,Qq | A,15,available | B,9,Blocked", "Qq", [15, 0]),
        ("item,quantity,status | A,15,Z1 | B,4,Z1 | A,200,Z9", "status", [15, 4]),
        ("item,Lot,Qq,quantity | A,L1,P1,15 | A,L2,P2,5", "Qq", [20, 0]),
        ("Item,Snapshot Date,On Hand | A,2026-01-31,70 | A,2026-02-28,15", None, [15, 0]),
        ("Item,Quantity,Expiry Date | A,30,2026-03-01 | A,4,2026-03-02 | A,1,", None, [5, 0]),
        ("Item,Quantity,Expiry Date | A,30,01/02/2027", None, [30, 0]),
        (
            "Centro,Almacén,Material,Libre utilización,Inspecc.de calidad | P1,A1,A,15,20 | P2,A1,A,9,0",
            "Centro",
            [35, 0],
        ),
        ("Artikel,Lagerort,Frei verwendbar,Gesperrt,BME | A,1,2,50,ST | B,1,500,0,G", None, [2, 0.5]),
        ("Article,Magasin,À utilisation libre | A,1,2 | A,2,3", None, [5, 0]),
        ("Product,Quantity,Stock Type,Batch in restr.-use | A,15,F2, | A,200,B6, | A,200,F2,X", None, [15, 0]),
        ("product_id/name,quantity,product_uom_id/name | B,1500,g", None, [0, 1.5]),
        ("Item,Target Quantity,Stocked Qty. | A,50,12", "Target Quantity", [12, 0]),
    ],
)
@pytest.mark.slow_after(1)
def test_stock(tmp_path, text, asked_about, on_hand):
    folder = plant(tmp_path, stock=text)
    assert any(state.on_hand.tolist() == on_hand for state in states_on_offer(folder, asked_about))


@pytest.mark.parametrize(
    ("text", "asked_about", "quantity_and_period"),
    [
        (
            "item,quantity,date,Qq | A,50,2026-03-04,0 | A,30,2026-03-05,20 | A,9,2026-03-05,0",
            "Qq",
            [50, 2, 10, 3, 9, 3],
        ),
        ("item,quantity,date,Qq | A,50,2026-03-04,50 | A,30,2026-03-05,20", "Qq", [50, 2, 20, 3]),
        ("item,quantity,Qq | A,50,2026-03-12", "Qq", [50, 10]),
        ("item,quantity,date,Qq | A,50,2026-02-20,2026-03-12", "Qq", [50, 10]),
        ("item,quantity,date,Qq | A,50,2026-03-04,open | A,7,2026-03-04,Cancelled", "Qq", [50, 2]),
        ("item,quantity,date,status | A,50,2026-02-04,Z9 | A,7,2026-03-04,Z1", "status", [7, 2]),
        ("item,quantity,date,State | A,100,2026-03-03,draft", "State", [100, 1]),
        ("item,quantity,period | A,5,20260312", "period", [5, 10]),
        ("item,quantity,date | A,5,9999-12-31", "date", [5, 0]),
        (
            "item,quantity,date,State | A,9,2026-02-10,Done | A,8,2026-02-10,Geliefert | A,2,2026-03-04,Open",
            None,
            [2, 2],
        ),
        ("item,quantity,date,System Status | A,9,2026-02-10,TECO PCNF | A,2,2026-03-04,REL PCNF", None, [2, 2]),
        (
            "order,status,item,quantity,date | 1,Cancelled,A,5,2026-03-05 | ,,B,6,2026-03-05 | 2,open,A,1,2026-03-03",
            None,
            [1, 1],
        ),
        ("order,date,item,quantity | P1,2026-03-05,, | ,,A,5 | ,,B,6", None, [5, 3, 6, 3]),
        (
            "ID,Date,Item Code (Items),Quantity (Items),Received Qty (Items),Required By (Items)"
            " | P,2026-02-20,A,500,450,2026-03-05",
            None,
            [50, 3],
        ),
        ("Pedido,Produto,Quantidade,Quantidade recebida,Data de entrega | 1,A,9,4,2026-03-05", None, [5, 3]),
        ("Product,Quantity,Unit,Planned Date | A,10,Box of 100,2026-03-05", None, [1000, 3]),
    ],
)
@pytest.mark.slow_after(1)
def test_orders(tmp_path, text, asked_about, quantity_and_period):
    folder = plant(tmp_path, open_orders=text)
    offered = (state.open_orders[["quantity", "period"]] for state in states_on_offer(folder, asked_about))
    assert any(orders.to_numpy().ravel().tolist() == quantity_and_period for orders in offered)


def test_all_unknown_columns_are_asked_about_in_one_step_and_one_answer_settles_the_rest(tmp_path):
    orders = "item,quantity,period,Qq,Remark,Doc | A,50,1,0,call them on Monday,4500012345 | A,30,2,20,,4500012399"
    folder = plant(tmp_path, open_orders=orders, bom="parent,component,quantity,Zz | A,B,1,7")
    questions = itf.check(folder).error.questions
    assert {question.column: question.samples for question in questions} == {"Zz": ("7",), "Qq": ("0", "20")}
    state = state_of(folder, columns={"received": "Qq"}, ignore_others=True)
    assert state.open_orders["quantity"].tolist() == [50, 10]


def test_a_status_says_whether_work_has_its_parts(tmp_path):
    work = "item,quantity,period,status | A,1,3,Not Started | A,2,3,In Process | A,3,3,Released | A,4,3,Z1"
    folder = plant(tmp_path, bom="parent,component | A,B", open_orders=work)
    assert state_of(folder, status="Z1=not-started").open_orders["started"].tolist() == [False, True, True, False]
    with pytest.raises(itf.InputError, match="Write VALUE=MEANING"):
        state_of(folder, status="Z1=soon")


def test_figures_to_tick_off(tmp_path):
    folder = plant(tmp_path, stock="item,quantity,unit,status | A,4,PCS, | B,1500,g, | B,9,kg,blocked")
    assert itf.check(folder).totals == [
        f"Stock in {folder / 'stock.csv'}: 5.5 in all, worth 23 at unit cost",
        "  4 rows = 2 used + 1 header + 1 of stock that cannot be used",
        "  row 3: 1.5 kg B, worth 15",
        "  row 2: 4 PCS A, worth 8",
    ]


def test_several_files_for_a_table(tmp_path):
    files = {"open_purchase_orders": "item,quantity,period | B,5,2", "open_work_orders": "Item,Qty,period | A,7,3"}
    folder = plant(tmp_path, old_stock="item,quantity | A,9", **files)
    assert "old_stock.csv: it is not read" in str(itf.check(folder).error)
    orders = state_of(folder, skip=["old_stock.csv"]).open_orders
    assert orders["order"].tolist() == [f"row 2 of {name}.csv" for name in files]
    both = [folder / "stock.csv", folder / "old_stock.csv"]
    assert state_of(folder, stock=both).on_hand[0] == 10
    save_answers(folder / "inventory.toml", [("stock", str(path)) for path in both])
    assert state_of(folder).on_hand[0] == 10
    with pytest.raises(itf.InputError, match="given twice"):
        state_of(folder, stock=[both[0]] * 2)


@pytest.mark.parametrize("lead_time", ['"21 days, 0:00:00"', "504:00", "1814400.0", "P21D", "3 Wochen"])
def test_durations(tmp_path, lead_time):
    folder = write(tmp_path, items=f"item,Lead Time,unit_cost,demand_mean,service_level | A,{lead_time},1,2,0.9")
    assert itf.read_network(folder).lead_time.tolist() == [21]


def test_a_supplier_sells_in_packs_of_the_unit_that_the_bom_uses(tmp_path):
    folder = write(
        tmp_path,
        items="item,lead_time,demand_mean,service_level | KIT,2,10,0.9 | W,,, | P,,,",
        bom="parent,component,quantity,UoM | KIT,W,4,EA | ,Small parts,, | KIT,P,1,EA",
        suppliers="item,Lead Time,Standard Price,UoM | W,10,6,DZ | P,12,200,Box of 100",
    )
    network = itf.read_network(folder)
    assert network.unit_cost.tolist() == [4, 0.5, 2] and network.order_multiple.tolist() == [0, 0, 100]


def test_a_lookup_table_that_matches_nothing_is_refused(tmp_path):
    folder = plant(tmp_path, vendors="item,delay | X-77,30")
    assert "none of its rows ('X-77')" in str(itf.check(folder, suppliers=folder / "vendors.csv").error)
    write(folder, vendors="product_code,Qq,delay | X-77,[A] Tube,30")
    (question,) = itf.check(folder, suppliers=folder / "vendors.csv").error.questions
    assert question.answers[0].flags == "--column suppliers.item=Qq"


def test_receipts_are_no_demand_under_any_header(tmp_path):
    folder = plant(tmp_path, demand="item,period,quantity,Qq | A,1,90,101 | A,1,4,601 | A,2,6,601")
    (question,) = itf.check(folder).error.questions
    assert "--where demand.Qq=601" in [answer.flags.replace('"', "") for answer in question.answers]
    assert itf.read_network(folder, where=["demand.Qq=601"]).demand_mean[0] == 5


@pytest.mark.parametrize(
    "bom",
    [
        "ID,Item,Quantity,Item Code (Items),Qty (Items) | BOM-1,A,2,, | ,,,B,6",
        "Name,Output Materials/Product,Output Materials/Quantity,Output Materials/Unit,Input Materials/Product,"
        "Input Materials/Quantity,Input Materials/Unit | v1,[A] Box,2.0,Unit,[B] Wax,6000.0,Gram",
    ],
)
def test_the_head_of_a_bom(tmp_path, bom):
    assert itf.read_network(plant(tmp_path, bom=bom)).bom.data.tolist() == [3]


def test_a_header_that_is_unknown_or_numbered_zero_is_a_header(tmp_path):
    folder = plant(tmp_path, stock=",ArtKey,ShelfUnits | 1,A,40 | 2,B,15")
    assert len(first_answers(folder)) == 3 and state_of(folder).on_hand.tolist() == [40, 15]
    book, plain = openpyxl.Workbook(), io.BytesIO()
    for row in (["Material", "Unrestricted"], ["A", 4]):
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "sap.xlsx", "w") as out:
        for name in source.namelist():
            out.writestr(name, source.read(name).replace(b'<row r="1"', b'<row r="0"'))
    assert state_of(folder, stock=tmp_path / "sap.xlsx").on_hand.tolist() == [4, 0]


CLEAN = {
    "items": "item,lead_time,unit_cost,service_level,unit,min_order,review_period,service_time,supplier,lost_sales"
    " | A,5,20,0.9,PCS,,1,1,,yes | B,9,10,,kg,25,7,,Acme,no",
    "bom": "parent,component,quantity,unit,scrap | A,B,200,g,5%",
    "demand": "item,period,quantity,unit | A,1,1,dozen | A,2,9,PCS | A,3,4,PCS",
    "stock": "item,quantity,unit,inspection,status,expiry,bin | A,5,PCS,2,available,2027-01-01,a"
    " | B,800,g,0,available,2027-01-01,b | B,3,kg,0,blocked,2027-01-01,b | B,4,kg,0,available,2026-01-01,c"
    " | A,9,PCS,0,available,2027-01-01,scrap",
    "open_orders": "order,item,quantity,received,unit,date,status,started,supplier | 1,A,50,0,PCS,2026-03-09,open,no,"
    " | 2,B,900,400,g,2026-03-05,released,,Acme | 3,B,7,0,kg,2026-03-06,cancelled,,Acme",
    "customer_orders": "order,item,quantity,received,date,status | 7,A,9,2,2026-03-04,open | 8,A,5,0,2026-03-05,closed",
}


REQUIRED = ("item", "parent", "component", "period")


def changed_plants():
    for name, text in CLEAN.items():
        header, rows = text.split(" | ", 1)
        for column in [column for column in header.split(",") if column not in REQUIRED]:
            renamed = ",".join("Xqzv" if one == column else one for one in header.split(","))
            yield pytest.param({name: f"{renamed} | {rows}"}, id=f"{name}.{column}")
        for word in ("available", "blocked", "open", "released", "cancelled", "closed"):
            if f",{word}" in rows:
                yield pytest.param({name: f"{header} | {rows.replace(word, 'Xqzv', 1)}"}, id=f"{name}={word}")


@pytest.mark.parametrize("change", list(changed_plants()))
@pytest.mark.slow_after(1)
def test_nonsense_for_a_header_or_a_status_changes_nothing_or_is_a_question(tmp_path, change):
    folder = write(tmp_path / "changed", **CLEAN | change)
    found = itf.check(folder, **TODAY)
    if found.error and any("Xqzv" in question for question in found.error.questions):
        return
    ours, clean = (Workspace(one, TODAY).read_with_state() for one in (folder, write(tmp_path / "clean", **CLEAN)))
    for name in ("lead_time", "unit_cost", "demand_mean", "min_order", "review_period", "service_time", "lost_sales"):
        assert np.array_equal(getattr(ours[0], name), getattr(clean[0], name))
    assert (ours[0].bom != clean[0].bom).nnz == 0 and np.array_equal(ours[1].on_hand, clean[1].on_hand)
    for name in ("open_orders", "customer_orders"):
        pd.testing.assert_frame_equal(*(getattr(one[1], name).drop(columns="order") for one in (ours, clean)))


@pytest.mark.slow
def test_no_repeated_flag_drops_a_file(tmp_path):
    folder = plant(tmp_path, a="item,quantity,period | A,5,2", b="item,quantity,period | A,7,3")
    shown = run("check", folder, "--open-orders", folder / "a.csv", "--open-orders", folder / "b.csv").stdout
    assert "5 in all" in shown and "7 in all" in shown
    refused = run("check", folder, "--demand", folder / "a.csv", "--demand", folder / "b.csv")
    assert refused.returncode == 2 and "--demand is given 2 times" in refused.stderr


def test_a_line_without_a_quantity_is_a_question(tmp_path):
    folder = plant(tmp_path, open_orders="item,quantity,period,status | A,n/a,2,open | A,7,3,Released.")
    (question,) = first_answers(folder)
    assert question.column == "quantity" and state_of(folder).open_orders["quantity"].tolist() == [7]
