"""What people do in a real Tryton, and what a pull or a push must then do. Their steps are in in_tryton/."""

import datetime
import re
from pathlib import Path

import pandas as pd
import pytest

import inventory_tf as itf
from experiments.tryton_server import plant
from experiments.tryton_server.running import Running, is_installed
from inventory_tf.io.erp.live.http import Server
from tests.support import told

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not is_installed(), reason="python -m experiments.tryton_server install"),
]
TODAY = datetime.date(2026, 3, 2)
PLAN = {"fill_rate": 0.95, "erp": "tryton", "steps": 20, "evaluation_replications": 16}
PURCHASES = """out = sorted([p.party.name, p.currency.code, p.payment_term and p.payment_term.name, str(p.total_amount),
    [line.quantity for line in p.lines]] for p in model("purchase.purchase").search([]))"""


class Lamps:
    def __init__(self, server, folder):
        self.server = server
        self.folder = folder

    def do(self, case, step=1):
        text = (Path(__file__).parent / "in_tryton" / f"{case}.txt").read_text()
        return self.run(re.split(r"# Step \d", text)[step])

    def run(self, program):
        return self.server.clerk("steps", program=program)

    def pull(self, **options):
        return itf.pull(self.folder, url=self.server.url, **options)

    def orders(self, name="today", as_of=TODAY, **options):
        return itf.orders(self.folder, as_of=as_of, out=self.folder / name, **PLAN, **options)

    def push(self, name="today"):
        return itf.push(self.folder / name, url=self.server.url, yes=True)


@pytest.fixture
def lamps(tmp_path, monkeypatch):
    with Running(tmp_path, TODAY) as server:
        monkeypatch.setenv("INVENTORY_TF_KEY", server.clerk("build", **plant.lamps(TODAY, 40))["key"])
        yield Lamps(server, tmp_path / "plant")


def lines(table, *columns):
    return sorted(table[list(columns)].to_numpy().tolist())


def test_a_pull_gets_the_whole_state(lamps):
    for case in ("pull-loses-goods-in-transit", "pull-misses-sales", "pull-wrong-parts-of-work"):
        lamps.do(case)
    lamps.run("""back = move("LAMP", "WH", 3, today())
book([back | {"from_location": back["to_location"], "to_location": back["from_location"]}])
to_supplier = {"to_location": one("stock.location", type="supplier").id}
model("stock.move").create([move("BULB", "WH", 7, today()) | to_supplier])""")
    pulled = lamps.pull()
    coming = [["BULB", "WH", -7], ["CABLE", "SHOP", 300], ["TORCH", "WH", 400]]
    assert lines(pulled.tables["open_orders"], "item", "site", "quantity") == coming
    assert lines(pulled.tables["customer_orders"], "item", "quantity") == [
        ["CABLE", 1200],
        ["LAMP", 300],
        ["LAMP", 500],
    ]
    assert pulled.tables["demand"]["quantity"].min() == -3
    assert told(pulled.notices, "erp", "Chem", severity="warning")
    result = lamps.orders()
    assert result.quantity["CABLE @ SHOP"] == 0 and result.quantity["CABLE @ WH"] > 1200
    assert 400 not in -result.record.query("item == 'BULB'")["quantity"].to_numpy()
    weekly = itf.read_network(lamps.folder, period="week", fill_rate=0.95)
    assert weekly.lead_time[weekly.items.get_loc("RESIN @ WH")] == 2


def test_an_archived_bom_and_another_company(lamps):
    lamps.do("pull-archived-bom")
    assert lines(lamps.pull().tables["bom"].query("parent == 'TORCH'"), "component") == [["BULB"]]
    before = {path: path.read_bytes() for path in lamps.folder.glob("*.csv")}
    lamps.do("pull-other-company")
    with pytest.raises(itf.InputError, match="does not see the records of Lamps"):
        lamps.pull(company="Lamps")
    assert before == {path: path.read_bytes() for path in lamps.folder.glob("*.csv")}


def test_purchases_have_the_suppliers_terms_and_what_a_person_did_stays(lamps):
    lamps.do("push-price-tax-currency")
    lamps.do("push-price-tax-currency", 2)
    lamps.pull()
    lamps.orders(quantities={"RESIN": 8})
    lamps.push()
    assert lamps.run(PURCHASES)[0] == ["Chem", "USD", "30 days", "95.04", [8]]

    lamps.do("push-deletes-edited-draft", 2)
    edited = lamps.run(PURCHASES)
    again = lamps.push()
    assert not again.changes and sum("has been changed" in notice for notice in again.notices) == 1
    lamps.orders(quantities={"RESIN": 10, "BULB": 500})
    assert len(lamps.push().changes) == 2
    assert lamps.run(PURCHASES) == [["Chem", "USD", "30 days", "118.80", [10]], edited[1]]

    lamps.server.clerk("evening")  # confirms them
    lamps.orders("next", TODAY + datetime.timedelta(1))
    with pytest.raises(itf.InputError, match="do not know of purchase"):
        lamps.push("next")


def test_order_points_that_a_person_set_are_todays_levels(lamps):
    lamps.do("push-zeroes-order-points")
    lamps.pull()
    itf.optimize(lamps.folder, out=lamps.folder / "own", **PLAN | {"erp": None, "mrp": False})
    with pytest.raises(itf.InputError, match="not made for the rule of Tryton"):
        lamps.push("own")
    itf.optimize(lamps.folder, out=lamps.folder / "plan", **PLAN)
    lamps.push("plan")
    points = lamps.pull().tables["items"].set_index("item")[["reorder_point", "order_up_to"]]
    assert points.loc["FUSE"].tolist() == [50, 200] and points.loc["CABLE"].diff().iloc[1] == pytest.approx(920, abs=1)


def test_a_push_that_is_cut_off_after_any_request_and_run_again_equals_one(lamps, monkeypatch):
    """Each attempt makes one write, whose answer never comes."""
    lamps.do("push-zeroes-order-points")
    lamps.do("push-doubles-confirmed")
    lamps.pull()
    itf.optimize(lamps.folder, out=lamps.folder / "plan", **PLAN)
    first = lamps.orders(quantities={"LAMP": 5, "RESIN": 1})
    lamps.push()
    wanted = lamps.orders(quantities={"LAMP": 9, "RESIN": 2}).orders.query("quantity > 0")
    write = Server.write

    def cut_off(*given):
        write(*given)
        raise KeyboardInterrupt

    monkeypatch.setattr(Server, "write", cut_off)
    for name in ("today", "plan"):
        for _ in range(30):
            try:
                lamps.push(name)
                break
            except itf.InputError as error:
                assert "Push again" in str(error)
    tables = lamps.pull().tables
    assert len(first.orders) > 2 and not lamps.push().changes and not lamps.push("plan").changes
    pushed = tables["open_orders"].groupby("item")["quantity"].sum()
    pd.testing.assert_series_equal(pushed, wanted.groupby("item")["quantity"].sum(), atol=0.011, check_dtype=False)
    assert lamps.run('out = sorted(note.message for note in model("ir.note").search([]))') == [
        "inventory-tf: as planned",
        "inventory-tf: as planned",
        "inventory-tf: was 80 up to 1,000",
    ]
