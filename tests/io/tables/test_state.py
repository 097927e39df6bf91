"""Stock, open orders and receipts, as ERP systems export them."""

import numpy as np
import pytest

import inventory_tf as itf
from inventory_tf.workflows.workspace import Workspace
from tests.support import require_every_row_explained, write

ITEMS = "item,lead_time,unit_cost,demand_mean,service_level,unit,supplier"
ITEMS += " | A1,5,2,3,0.9,PCS,S | B2,9,2,3,0.9,kg,S | C3,9,2,,,PCS,T"


def read(tmp_path, flags=None, **tables):
    folder = write(tmp_path / "plant", items=ITEMS, **{"stock": "item,quantity | A1,1"} | tables)
    work = Workspace(folder, {"as_of": "2025-03-10", **(flags or {})})
    state = work.read_with_state()[1]
    require_every_row_explained(work.reader)
    return state, "\n".join(work.notices)


def lines_of(orders):
    return orders[["position", "quantity", "period"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "on_hand", "said"),
    [
        (
            "Material,Plant,Storage Location,Batch,Unrestricted,Quality Inspection,Blocked"
            " | A1,10,1,x,5,2,9 | A1,10,2,y,6,0,0 | B2,10,1,z,4,0,0 | ,,,,15,2,9",
            [13, 4, 0],
            "does not count",
        ),
        ("ItemCode,Bin,QtyInBin,TotalOnHand | A1,a,3,10 | A1,b,7,10", [10, 0, 0], "no row for 2 items"),
        ("ItemCode,Bin,TotalOnHand | A1,a,10 | A1,b,10", [10, 0, 0], "repeating an item's total"),
        (
            "product_tmpl_id/default_code,location_id/display_name,quantity | A1,WH/Stock,'8 | A1,WH/Quarantine,5"
            " | B2,WH/Stock,'-2 | Z9,WH/Stock,4 | C3,WH/Rejects,1",
            [8, 0, 0],
            "is negative",
        ),
        ("item,quantity | A1,n/a | B2,3", [0, 3, 0], "no figure on 1 row"),
        ("item,quantity,unit | B2,2500,g | A1,2,dozen", [24, 2.5, 0], "2 rows converted"),
    ],
)
def test_stock(tmp_path, text, on_hand, said):
    state, notices = read(tmp_path, stock=text)
    assert state.on_hand.tolist() == on_hand and said in notices


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        (
            "Document No.,No.,Location Code,Quantity,Outstanding Quantity,Unit of Measure Code,Requested Receipt Date,"
            "Promised Receipt Date,Expected Receipt Date | P1,A1,BLUE,10,4,PCS,2025-03-11,2025-03-12,2025-03-13"
            " | P2,B2,BLUE,5,5,KG,2025-03-11,2025-03-20,1753-01-01 | P3,A1,BLUE,5,0,PCS,,, | P4,,BLUE,1,1,,,,",
            [[0, 4, 3], [1, 5, 10]],
            "1 line partly delivered",
        ),
        (
            "item_code,po_number,release_date,estimated_arrival_date,initial_demand,outstanding,uom,status,price_unit"
            " | A1,P1,2025-01-01,2025-03-01,9,9,Units,purchase,50 | A1,P2,2025-01-01,2025-03-10,7,7,Units,purchase,50"
            " | B2,P3,2025-03-01,2025-04-01,5,5,kg,draft,50",
            [[0, 9, -9], [0, 7, 1]],
            "marked as draft",
        ),
        (
            "Purch. Order,Item,Material,Purch. Date,Delivery Date,Qty. Order,Qty. Receipt,Compl. Delv."
            " | 45,10,A1,01.02.2025,15.03.2025,10,3, | 45,20,B2,01.02.2025,15.03.2025,10,8,X",
            [[0, 7, 5]],
            "marked as complete",
        ),
        ("ItemCode,OrderedQty,ReceivedQty | A1,10,4 | Z9,1,0", [[0, 6, 0]], "1 line without a date"),
        ("item,quantity,unit,Qty. per Unit of Measure,period | A1,2,CASE,12,3", [[0, 24, 3]], "converted"),
    ],
)
def test_open_orders(tmp_path, text, expected, said):
    state, notices = read(tmp_path, open_orders=text)
    assert lines_of(state.open_orders) == expected and said in notices


@pytest.mark.parametrize(
    ("line", "flag", "kept"),
    [("A1,5,PCS,2023-01-05", "very_late", "keep"), ("A1,5,PALLET,2025-03-12", "other_units", "same")],
)
def test_what_cannot_be_known_is_asked(tmp_path, line, flag, kept):
    text = f"No.,Outstanding Quantity,Unit of Measure Code,Shipment Date | B2,1,KG,2025-03-10 | {line}"
    with pytest.raises(itf.InputError, match=r"customer_orders.csv, row 3") as stop:
        read(tmp_path, customer_orders=text)
    assert stop.value.questions[0].answers[0].options == ((flag, "drop"),)
    assert lines_of(read(tmp_path, {flag: "drop"}, customer_orders=text)[0].customer_orders) == [[1, 1, 0]]
    assert len(read(tmp_path, {flag: kept}, customer_orders=text)[0].customer_orders) == 2


def test_answers_about_the_state_do_not_stop_other_commands(tmp_path):
    folder = write(tmp_path / "plant", items=ITEMS, stock="Art,Bestand | A1,5")
    (folder / "inventory.toml").write_text(
        'column = ["stock.item=Art", "stock.quantity=Bestand"]\nvery-late = "drop"\n'
    )
    assert len(itf.read_network(folder)) == 3
    assert itf.orders(folder, {"A1": 15, "B2": 0, "C3": 0}).by_rule["A1"] == 10


def test_receipts_give_the_lateness_against_a_quote_and_else_the_lead_time(tmp_path):
    rows = [f"A1,S,2025-01-01,2025-01-02,2025-01-{day}" for day in (11, 13, 15)]
    rows += ["B2,S,2025-01-01,2025-01-02,2025-01-21", "B2,S,not captured,2025-01-02,2025-01-21"]
    folder = write(
        tmp_path / "plant", items=ITEMS, receipts=" | ".join(["item,vendor,order date,planned date,actual date", *rows])
    )
    assert itf.read_network(folder).lead_time.tolist() == [5, 9, 9]
    network = itf.read_network(folder, receipts=folder / "receipts.csv")
    assert network.lead_time.tolist() == [5, 9, 9]
    # A1 took 10, 12 and 14 days, and B2 20 for a quote of 9. The supplier's four count as five beside A1's own three.
    days, odds = network.lead_time_tables[0]
    assert days.tolist() == [10, 12, 14] and odds == pytest.approx(np.array([2.25, 3.5, 2.25]) / 8, abs=0.025)
    write(folder, items="item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std | A1,,1,9,5,1")
    unquoted = itf.read_network(folder, receipts=folder / "receipts.csv")
    assert unquoted.lead_time.tolist() == [12] and unquoted.lead_time_std[0] == pytest.approx(2)
    assert any("1 row without both dates" in notice for notice in network.notices)
