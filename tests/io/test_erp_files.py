"""What each system's importer needs of erp.csv, and fields of its exports that are easily misread."""

import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import links_of, write

NUTS = "item,lead_time,unit_cost,demand_mean,demand_std,order_multiple | NUT,10,1,10,3,50 | PIN,10,1,10,3,"
BOXES = {
    "items": "item,lead_time,unit_cost,demand_mean,demand_std,order_cost | BOX,2,9,10,3,5 | NUT,10,1,,,5",
    "bom": "parent,component,quantity | BOX,NUT,4",
}
ODOO = "Internal Reference,Name,Cost,Unit of Measure,Vendors/Vendor,Vendors/Delivery Lead Time,"


@pytest.fixture
def planned(tmp_path):
    def plan(system, warehouse=None, mrp=None, **tables):
        """The file, which must read back as the plan, and the notices."""
        folder, out = write(tmp_path / "in", **tables), tmp_path / "out"
        options = {"erp": system, "warehouse": warehouse, "mrp": mrp}
        result = itf.optimize(folder, fill_rate=0.95, integer=True, steps=60, out=out, **options)
        if system != "tryton":
            again = itf.simulate(folder, out / "erp.csv", fill_rate=0.95)
            assert again.base_stock.to_dict() == result.base_stock.to_dict()
        return pd.read_csv(out / "erp.csv", keep_default_na=False), " ".join(result.notices)

    return plan


def test_business_central_loses_its_old_safety_stock(planned):
    items = "No.,Lead Time Calculation,Unit Cost,Reordering Policy,Safety Stock Quantity,demand_mean,demand_std"
    table, notices = planned("business-central", items=f"{items} | NUT,10D,1,Lot-for-Lot,500,10,3")
    assert table[["No.", "Safety Stock Quantity"]].to_numpy().tolist() == [["NUT", 0]] and "workbook" in notices


def test_erpnext_gets_a_warehouse(planned):
    table, notices = planned("erpnext", "Stores - X", items=NUTS)
    assert table["reorder_levels.warehouse"].tolist() == ["Stores - X"] * 2 and "Stock Settings" in notices


def test_erpnext_has_an_items_code_on_the_first_of_its_rows(planned):
    items = "item,site,source_site,lead_time,unit_cost,demand_mean,demand_std"
    table, _ = planned("erpnext", items=f"{items} | NUT,Main,,10,1,10,3 | PIN,Main,,3,1,4,1 | NUT,Shop,Main,2,1,5,2")
    assert table.iloc[:, :2].to_numpy().tolist() == [["NUT", "Main"], ["", "Shop"], ["PIN", "Main"]]


@pytest.mark.slow
def test_odoos_rules_keep_their_ids(planned):
    first, _ = planned("odoo", items=NUTS)
    later, _ = planned("odoo-19", items=NUTS.replace("NUT,10", "BOLT,3,1,5,2, | NUT,14"))
    assert first["id"].is_unique and first["id"].tolist() == later["id"][1:].tolist() and "qty_multiple" not in later
    known, _ = planned(
        "odoo", items="item,lead_time,unit_cost,demand_mean,demand_std,erp_id | NUT,10,1,10,3,__export__.op_7"
    )
    assert known["id"].tolist() == ["__export__.op_7"]


def test_odoos_price_break_is_no_minimum(tmp_path):
    items = f"{ODOO}Vendors/Quantity,demand_mean,demand_std | NUT,Nut,2,Units,Acme,14,5000,10,3 | ,,,,Acme,14,1,,"
    assert itf.read_network(write(tmp_path, items=items), fill_rate=0.95).min_order.tolist() == [1]


def test_odoos_lead_time_stands_on_the_bom(tmp_path):
    items = f"{ODOO}demand_mean,demand_std | LAMP,Lamp,30,Units,,,10,3 | WIRE,Wire,2,Units,Acme,14,,"
    bom = "Product,Quantity,BoM Type,Manufacturing Lead Time,Days to prepare Manufacturing Order,BoM Lines/Component,"
    bom += "BoM Lines/Quantity | [LAMP] Lamp,1,Manufacture this product,5,1,[WIRE] Wire,2"
    assert itf.read_network(write(tmp_path, items=items, bom=bom), fill_rate=0.95).lead_time.tolist() == [6, 14]


def test_saps_phantom_is_not_stocked(tmp_path):
    items = "MATNR,MAKTX,BESKZ,SOBSL,PLIFZ,DZEIT,STPRS,demand_mean,demand_std"
    items += " | LAMP,Lamp,E,,0,2,30,10,3 | KIT,Wiring set,E,50,0,5,8,, | WIRE,Wire,F,,14,0,2,,"
    network = itf.read_network(
        write(tmp_path, items=items, bom="MATNR,IDNRK,MENGE | LAMP,KIT,1 | KIT,WIRE,2"), fill_rate=0.95
    )
    assert links_of(network) == {("LAMP", "WIRE"): 2} and network.lead_time.sum() == 17


def test_saps_two_settings_are_named(planned):
    _, notices = planned("sap", **BOXES, mrp=False)
    assert "V1" in notices and "variant 1" in notices


def test_tryton_gets_no_order_point_for_a_made_item(planned):
    table, notices = planned("tryton", "WH", **BOXES)
    assert table[["product", "location", "type"]].to_numpy().tolist() == [["NUT", "WH", "purchase"]]
    assert "work in progress" in notices


MOTORS = "item,lead_time,unit_cost,demand_mean,demand_std | Motor,2,9,5,1 | OldMotor,2,5000,,"
QUICKLY = {"fill_rate": 0.95, "integer": True, "steps": 5, "evaluation_replications": 8}


def test_erpnext_keeps_no_dead_item_and_needs_its_warehouse_before_the_search(tmp_path):
    with pytest.raises(itf.InputError, match="--warehouse"):
        itf.optimize(write(tmp_path, items=MOTORS), erp="erpnext", **QUICKLY)
    result = itf.optimize(tmp_path, erp="erpnext", warehouse="Stores", **QUICKLY)
    assert result.to_erp().iloc[1, 2:4].tolist() == [0, 0] and result.simulation.on_hand["OldMotor"] == 0


def test_odoo_gets_the_stock_location_and_its_file_reads_back(tmp_path):
    write(tmp_path, items="item,site,lead_time,unit_cost,demand_mean | A,WH,2,9,5 | A,Shop/Shelf,2,9,5")
    result = itf.optimize(tmp_path, erp="odoo-19", out=tmp_path / "plan", **QUICKLY)
    assert result.to_erp()["location_id"].tolist() == ["WH/Stock", "Shop/Shelf"]
    again = itf.read_plan(tmp_path / "plan/erp.csv", itf.read_network(tmp_path, fill_rate=0.95))
    assert again.base_stock.tolist() == result.base_stock.tolist()
