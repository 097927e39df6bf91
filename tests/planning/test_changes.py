"""From one run to the next, and the planner's own quantities."""

import io

import openpyxl
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.report import suppliers
from tests.support import make, part, product, told, write

ITEMS = "item,supplier,lead_time,holding_cost,unit_cost,fill_rate_target,demand_mean,demand_std"
ITEMS += " | A,,1,1,9,0.95,10,2 | B,,1,1,9,0.95,10,2 | X,Acme,{},0.5,2,,, | Y,Bolt,3,0.5,2,,,"
BOM = "parent,component,quantity | A,X,1 | B,Y,1"
STOCK = "item,quantity,status | A,15,free | B,{},free | X,60,free | Y,50,free | Y,{},blocked"


def plant(folder, lead_time=4, stock=(0, 5), orders="SO-1,B,12,0 | SO-2,A,400,30"):
    customers = f"order,item,quantity,period | {orders}"
    return write(folder, items=ITEMS.format(lead_time), bom=BOM, stock=STOCK.format(*stock), customer_orders=customers)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = tmp_path_factory.mktemp("first")
    itf.optimize(plant(home / "plant"), steps=200, as_of="2026-03-02", out=home / "plan")
    itf.orders(home / "plant", home / "plan", as_of="2026-03-02", quantities={"A": 70}, out=home / "today")
    return home


@pytest.mark.slow
def test_the_next_run_names_what_has_changed_and_nothing_else(first, tmp_path, cli):
    folder = plant(tmp_path / "plant", 9, (30, 25), "SO-2,A,400,23 | SO-3,B,500,40 | SO-4,B,90,1")
    words = "--base-stock", first / "plan", "--since", first / "today", "--as-of", "2026-03-09"
    code, printed = cli("orders", folder, *words, "--out", tmp_path / "today")
    changes = pd.read_csv(tmp_path / "today/changes.csv")
    assert changes[~changes["kind"].isin(["new", "resolved"])][["item", "text"]].to_numpy().tolist()[:3] == [
        ["X", "The lead time of Acme went from 4 to 9 days."],
        ["B", "A large new order, SO-3: 500 are due on 2026-04-18."],
        ["Y", "20 more in stock are blocked or have expired."],
    ]
    assert changes["kind"].tolist()[3] == "own quantity" and set(changes["kind"][4:]) == {"new", "resolved"}
    assert ["resolved", "B", "SO-1 will be late."] in changes.to_numpy().tolist()
    for shown in (printed, (tmp_path / "today/report.html").read_text()):
        assert code == 0 and "from 4 to 9 days" in shown and "due for renewal" in shown and "50% of sales" in shown


@pytest.mark.slow
def test_the_same_tables_show_no_change_until_the_plan_is_old(first):
    def again(day):
        return itf.orders(first / "plant", first / "plan", as_of=day, quantities={"A": 70}, since=first / "today")

    same = again("2026-03-02")
    assert same.changes.empty and same.renewal is None
    assert again("2026-06-10").renewal == "It is 100 days old."
    with pytest.raises(itf.InputError, match="holds no orders"):
        itf.orders(first / "plant", first / "plan", since=first / "plan")


@pytest.mark.slow
def test_sales_that_have_moved_are_named_once(tmp_path):
    def run(name, recent, **given):
        demand = pd.DataFrame({"period": range(300), "item": "A", "quantity": [9, 11] * 136 + [recent] * 28})
        network = make({"A": part(stockout_cost=9)}, demand=demand)
        return itf.orders(network, [25], stock=pd.Series({"A": 25}), out=tmp_path / name, **given)

    run("before", 10)
    moved = run("after", 20, since=tmp_path / "before").changes
    assert moved[moved["kind"] == "sales"]["text"].tolist() == ["It sold 20 a day of late, where 10.93 are expected."]
    assert run("later", 20, since=tmp_path / "after").changes.empty


@pytest.mark.slow
def test_a_renewed_plan_gives_each_change_its_cause(first, tmp_path):
    itf.optimize(plant(tmp_path / "plant", 9), from_plan=first / "plan", out=tmp_path / "plan")
    table = pd.read_csv(tmp_path / "plan/base_stock.csv", index_col="item")
    assert table["cause"]["X"] == "The lead time of Acme went from 4 to 9 days."
    assert table["cause"].notna().equals(table["change_from_plan"] != 0)
    assert str(table["cause"]["A"]) in ("nan", f"It needs X. {table['cause']['X']}")
    assert "from 4 to 9 days" in (tmp_path / "plan/report.html").read_text()


def test_an_own_quantity_is_checked_and_its_parts_follow(tmp_path):
    """A is 20 short, so 24. C has 40 of its 50, and gives 2 to each A: 58, or 110 for 50 A; D gives 3 to each C."""
    items = {"A": product(min_order=20, order_multiple=12), "B": product(), "C": part(), "D": part(order_multiple=100)}
    network = make(items, [("A", "C", 2), ("C", "D", 3)])
    levels, stock = itf.Plan({"A": 30, "B": 30, "C": 50, "D": 0}), pd.Series({"A": 10, "B": 25, "C": 40, "D": 0})
    given = {"stock": stock, "by_rule": True}
    assert itf.orders(network, levels, **given).quantity.to_dict() == {"A": 24, "B": 5, "C": 58, "D": 200}
    mine = itf.orders(network, levels, quantities={"A": 50}, **given)
    assert mine.quantity.to_dict() == {"A": 50, "B": 5, "C": 110, "D": 400}
    assert any("so 48 or 60 would keep the lot rule" in notice for notice in mine.summary["warnings"])
    assert mine.orders.set_index("item")["proposed"].to_dict() == {"A": 24, "B": 5, "C": 58, "D": 200}
    assert mine.record.query("item == 'C' and kind == 'parent'")["quantity"].iloc[0] == -100

    write(tmp_path, mine="Item,Quantity | A,0 | C,7", wrong="item,quantity | A,-1 | Z,3")
    none = itf.orders(network, levels, quantities=tmp_path / "mine.csv", **given)
    assert none.quantity.to_dict() == {"A": 0, "B": 5, "C": 7, "D": 100} and not told(none.notices, "lots")
    with pytest.raises(itf.InputError, match=r"(?s)(?=.*row 2, column 'quantity')(?=.*row 3, column 'item')"):
        itf.orders(network, levels, quantities=tmp_path / "wrong.csv", **given)


def test_a_suppliers_sheet_has_its_lines_alone_and_keeps_text_as_text():
    orders = pd.DataFrame({"item": ["=A", "B", "C"], "kind": "buy", "supplier": ["../Acme", "Bolt", "../Acme"]})
    orders = orders.assign(quantity=[5, 6, 0], value=[50, 60, 0], unit="kg", due=pd.Timestamp("2026-03-09"))
    actions = pd.DataFrame({"action": ["reduce", "expedite", "expedite"], "kind": ["buy", "buy", "move"], "item": "D"})
    actions = actions.assign(supplier="../Acme", order=["PO-1", "PO-2", "T-1"], quantity=[30, 8, 1], value=1, unit="m")
    actions = actions.assign(reduce_to=[10, None, None], order_due=["2026-04-01", "overdue", "overdue"])
    actions["date"] = pd.to_datetime([None, "2026-03-04", "2026-03-04"])
    terms = pd.DataFrame({"supplier": ["../Acme"], "min_order_value": [80]})
    name, content = suppliers.workbook("../Acme", suppliers.supplier_lines(orders, actions), terms, "2026-03-02")
    (sheet,) = openpyxl.load_workbook(io.BytesIO(content))
    rows = [[str(cell).removesuffix(" 00:00:00") for cell in row if cell not in (None, "")] for row in sheet.values]
    assert name == "Acme 2026-03-02.xlsx" and sheet["C2"].data_type == "s"
    assert [", ".join(row) for row in rows[1:]] == [
        "New order, =A, 5, kg, 2026-03-09, 50",
        "Reduce, PO-1, D, 10, m, 2026-04-01, 40",
        "Expedite, PO-2, D, 8, m, 2026-03-04, overdue",
        "",
        "New orders, 50",
        "Minimum value, 80",
        "Below the minimum, 30",
    ]


def test_the_plan_serves_on_when_items_come_and_go(first, tmp_path):
    folder = plant(tmp_path / "plant")
    for name in ("items", "bom", "stock"):
        (folder / f"{name}.csv").write_text((folder / f"{name}.csv").read_text().replace("Y", "Z"))
    result = itf.orders(folder, first / "plan", since=first / "today", as_of="2026-03-02")
    assert result.changes[["kind", "item"]].to_numpy().tolist()[:2] == [["added", "Z"], ["gone", "Y"]]
    assert result.renewal == "It has no stock for 1 new item: 'Z'." and told(result.notices, "plan", "'Y'")


def test_a_plan_is_not_due_for_renewal_for_the_target_that_it_was_given():
    network = make({"A": product()})
    plan = itf.optimize(network, fill_rate=0.9, steps=10)
    assert itf.orders(network, plan, stock=pd.Series({"A": 5})).renewal is None
