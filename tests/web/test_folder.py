import shutil
from pathlib import Path

import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf import limits
from inventory_tf.io.finding import EXAMPLES
from inventory_tf.web import folder, keeping, reading
from inventory_tf.web.edits import orders_file
from inventory_tf.web.runs import Run
from tests.support import write


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_upload_that_does_not_say_its_size_is_cut_off_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 11)
    with pytest.raises(itf.InputError, match="is over"):
        folder.receive("a.csv", 3 * [b"1234"], False)
    assert list(tmp_path.iterdir()) == []


def test_tables_are_guessed_by_name_then_by_columns_and_a_forecast_never(tmp_path):
    for source, name in {"items": "export 1", "bom": "export 2", "stock": "Inventory March"}.items():
        shutil.copy(EXAMPLES / f"pumps/{source}.csv", f"{name}.csv")
    (tmp_path / "Sales forecast.csv").write_text("item,period,quantity\nP-100,1,5\n")
    (tmp_path / "broken.xlsx").write_text("no workbook")
    folder.guess_tables()
    assert dict(folder.answers()) == {"items": "export 1.csv", "bom": "export 2.csv", "stock": "Inventory March.csv"}
    assert "Sales forecast.csv: it is not read" in reading.read(folder.stamp()).questions[0]
    folder.choose({"skip": ["Sales forecast.csv"], "review_day": ["today"]})
    assert reading.read(folder.stamp()).has_state
    folder.remove("Inventory March.csv")
    assert not reading.read(folder.stamp()).has_state and (tmp_path / "replaced/Inventory March 1.csv").exists()


def test_one_workbook_serves_several_tables():
    with pd.ExcelWriter("plant.xlsx") as book:
        for name in ("items", "bom"):
            pd.read_csv(EXAMPLES / f"kodak/{name}.csv").to_excel(book, sheet_name=name, index=False)
    folder.guess_tables()
    found = reading.read(folder.stamp())
    assert (found.items, found.links, found.files) == (10, 9, {"items": ["plant.xlsx"], "bom": ["plant.xlsx"]})


def test_a_column_can_be_taken_for_another_and_back(tmp_path):
    header = "item,lead_time,Frist,holding_cost,stockout_cost,demand_mean,demand_std"
    (tmp_path / "items.csv").write_text(f"{header}\nA,2,4,1,9,10,2\n")
    (tmp_path / "inventory.toml").write_text('# mine\nperiod = "day"\n')
    for chosen, lead_time in [({"1": "", "2": "lead_time"}, 4), ({"1": "lead_time", "2": ""}, 2)] * 2:
        reading.retake_columns(reading.read(folder.stamp()).previews[0], chosen)
        assert itf.read_network(".").lead_time.tolist() == [lead_time]
    assert len(folder.answers()) == 3 and (tmp_path / "inventory.toml").read_text().startswith("# mine")


def test_a_suppliers_file_holds_that_suppliers_lines_alone(tmp_path):
    run = Run("001-orders")
    rows = "A,buy,Acme,5,1,5 | B,buy,Bolt,6,1,6 | C,buy,Acme,7,1,7 | D,move,Acme,8,1,8 | E,buy,Acme,0,1,0"
    run.path.mkdir(parents=True)
    write(run.path, orders="item,kind,supplier,quantity,unit_cost,value | " + rows)
    for line, items in {"item C": "AC", "item B": "B", "item D": "D", None: "ABCD"}.items():
        assert [row[0] for row in orders_file(run, line).decode().splitlines()[1:]] == list(items)


def test_work_orders_are_not_taken_for_the_sales_history(tmp_path):
    write(
        tmp_path,
        parts="item,lead_time,unit_cost,service_level | A,2,1,0.9",
        orders_export="Order No,Item,Quantity,Received,Due Date | W1,A,7,0,2026-03-05 | W2,A,1,0,2026-03-06",
        purchases="Item,Quantity,Due Date | A,5,2026-03-05",
        **{"purchases (1)": "Item,Qty,Date | A,5,2026-03-05"},
        sales="Ship Date,Item,Quantity | 2026-02-01,A,4 | 2026-02-02,A,6",
    )
    folder.choose({"as_of": ["2026-03-02"]})
    folder.guess_tables()
    chosen = folder.chosen()
    assert (chosen["demand"], chosen["open_orders"]) == (["sales.csv"], ["orders_export.csv", "purchases.csv"])
    folder.choose({"skip": ["purchases (1).csv"]})
    totals = [line for line in reading.read(folder.stamp()).totals if line.startswith("Open")]
    assert [line.split(": ")[1][:8] for line in totals] == ["8 in all", "5 in all"]


def test_a_later_export_takes_the_place_of_its_kind_if_that_is_clear(tmp_path):
    write(tmp_path, items="item", **{"Stock 2026-03-02": "item,quantity | A,1", "export 1": "", "export 2": ""})
    folder.choose({"stock": ["Stock 2026-03-02.csv"]})
    found = folder.to_be_replaced(["items.csv", "Stock 2026-03-09.csv", "export 3.csv", "bom.csv"])
    assert found == {"items.csv": "items.csv", "Stock 2026-03-09.csv": "Stock 2026-03-02.csv"}
    folder.receive("Stock 2026-03-09.csv", [b"item,quantity\nA,9\n"], True, "Stock 2026-03-02.csv")
    assert folder.answers() == [("stock", "Stock 2026-03-09.csv")]
    assert [path.name for path in (tmp_path / "replaced").iterdir()] == ["Stock 2026-03-02 1.csv"]


@pytest.mark.slow
def test_keeping_adds_to_the_planners_own_file_and_a_refusal_leaves_it_whole(tmp_path):
    def keep(field, value, on_top=False, item="A", **more):
        keeping.keep([{"item": item, "field": field, "value": value, "note": "=why; not"} | more], None, on_top)
        return itf.read_network(".")

    write(
        tmp_path, items="item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std | A,2,1,9,10,2 | -B,2,1,9,4,1"
    )
    write(tmp_path, overrides="Item;Field;Value;Who | A;lead_time;5;Purchasing | A;base_stock;40;Sales")
    network = keep("safety_stock", 7.5)
    assert (network.lead_time[0], network.pinned_safety_stock[0], network.is_pinned.sum()) == (5, 7.5, 1)
    assert (
        network.provenance.overrides[-1]["note"] == "=why; not" and "5;Purchasing" in Path("overrides.csv").read_text()
    )
    keep("demand_factor", 1.5)
    assert keep("demand_factor", 2, on_top=True).demand_mean.tolist() == [30, 4]
    assert keep("demand_factor", 2).demand_mean.tolist() == [20, 4]
    assert keep("demand_factor", 3, on_top=True, item="").demand_mean.tolist() == [60, 12]
    assert keep("lead_time", 6, item="-B", until="2999-01-01").lead_time.tolist() == [5, 6]
    before = Path("overrides.csv").read_bytes()
    with pytest.raises(itf.InputError, match="Nothing was kept"):
        keep("lead_time", -1)
    with pytest.raises(itf.InputError, match="have changed"):
        keeping.take_back(2, "A, safety_stock, 7.5")
    assert Path("overrides.csv").read_bytes() == before
    keeping.take_back(2, "A, lead_time, 5, Purchasing")
    assert itf.read_network(".").lead_time.tolist() == [2, 6]
