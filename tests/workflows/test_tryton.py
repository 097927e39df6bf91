"""Against a real Tryton server, which `make tryton` installs."""

import datetime

import pandas as pd
import pytest

import inventory_tf as itf
from experiments.tryton_server import plant
from experiments.tryton_server.running import Running, is_installed
from inventory_tf.io.erp.live.tryton_records import PAGE, Records
from tests.web.serving import served

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not is_installed(), reason="python -m experiments.tryton_server install"),
]
TODAY = datetime.date(2026, 3, 2)
KINDS = ["stock.order_point", "ir.note", "purchase.purchase", "purchase.line", "production", "stock.move"]


def built():
    lamps = plant.lamps(TODAY)
    lamps["sales"] += [["BULB", "SHOP", 3, TODAY - datetime.timedelta(k)] for k in range(1, 280, 4)]
    lamps["stock"] = [
        ["LAMP", "WH", 4],
        ["SHADE", "WH", 6],
        ["BULB", "WH", 20],
        ["RESIN", "WH", 1.25],
        ["BULB", "SHOP", 7],
    ]
    return lamps


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Running(tmp_path_factory.mktemp("tryton"), TODAY) as server, pytest.MonkeyPatch.context() as patch:
        server.keys = server.clerk("build", **built())
        server.clerk("trade", kind="purchase", party="Lux", item="BULB", quantity=3, unit="Box")
        server.clerk("deliver_part", item="BULB", quantity=2)
        server.clerk("trade", kind="purchase", party="Chem", item="RESIN", quantity=1500, unit="Gram")
        server.clerk("trade", kind="sale", party="Customer", item="LAMP", quantity=9, unit="Unit")
        patch.setenv("INVENTORY_TF_KEY", server.keys["key"])
        yield server


@pytest.fixture(scope="module")
def home(server, tmp_path_factory):
    """The tables before any push, and a plan from them."""
    home = tmp_path_factory.mktemp("home")
    itf.pull(home / "lamps", url=server.url)
    itf.optimize(home / "lamps", fill_rate=0.95, integer=True, erp="tryton", out=home / "plan")
    return home


def rows(home, name, *columns):
    return sorted(pd.read_csv(home / "lamps" / f"{name}.csv")[list(columns)].itertuples(index=False, name=None))


def test_the_tables_equal_the_plant_that_was_built(home):
    sales = sorted((item, site, quantity, str(day)) for item, site, quantity, day in built()["sales"])
    assert len(sales) > PAGE
    assert rows(home, "demand", "item", "site", "quantity", "date") == sales
    # Two of three boxes of 50 have come.
    assert rows(home, "stock", "item", "site", "quantity") == [
        ("BULB", "SHOP", 7), ("BULB", "WH", 120), ("LAMP", "WH", 4), ("RESIN", "WH", 1.25), ("SHADE", "WH", 6),
    ]  # fmt: skip
    assert rows(home, "open_orders", "item", "quantity", "supplier", "date") == [
        ("BULB", 50, "Lux", "2026-03-08"),
        ("RESIN", 1.5, "Chem", "2026-03-11"),
    ]
    assert rows(home, "customer_orders", "item", "site", "quantity") == [("LAMP", "WH", 9)]
    network = itf.read_network(home / "lamps", fill_rate=0.95)
    node = {key: k for k, key in enumerate(network.keys)}
    assert set(node) == {("BULB", "SHOP"), *((item, "WH") for item in plant.PRODUCTS)}
    for item, about in plant.PRODUCTS.items():
        assert (network.lead_time[node[item, "WH"]], network.unit_cost[node[item, "WH"]]) == (
            about["days"],
            about["cost"],
        )
    assert network.order_multiple[node["BULB", "WH"]] == 50
    uses = {
        ("RESIN", "SHADE"): 0.25,
        ("CABLE", "LAMP"): 1.5,
        ("BULB", "LAMP"): 2,
        ("SHADE", "LAMP"): 1,
        ("BULB", "TORCH"): 1,
    }
    assert network.bom.nnz == len(uses)
    for (part, parent), quantity in uses.items():
        assert network.bom[node[part, "WH"], node[parent, "WH"]] == pytest.approx(quantity)


def test_trytons_scheduler_requests_what_we_predict_from_the_order_points(server, home):
    listed = itf.push(home / "plan", url=server.url)
    assert len(listed.changes) == 4 and server.clerk("count", kinds=KINDS[:2]) == [0, 0]
    assert any("work in progress" in notice for notice in listed.notices)
    assert itf.push(home / "plan", url=server.url, yes=True).changes == listed.changes
    assert not itf.push(home / "plan", url=server.url, yes=True).changes
    assert server.clerk("count", kinds=KINDS[:2]) == [4, 4]

    # By hand: below the minimum, up to the target, in whole purchase units. Stock and what is on order:
    position = {("BULB", "WH"): 170, ("BULB", "SHOP"): 7, ("CABLE", "WH"): 0, ("RESIN", "WH"): 2.75}
    points = pd.read_csv(home / "plan/erp.csv").set_index(["product", "location"])
    expected = {
        key: points.target_quantity[key] - has for key, has in position.items() if has < points.min_quantity[key]
    }
    expected |= {key: -(-short // 50) * 50 for key, short in expected.items() if key[0] == "BULB"}
    requested = {(item, site): quantity for item, site, quantity in server.clerk("schedule")}
    assert len(requested) >= 2 and requested == pytest.approx(expected)


def test_after_a_push_and_a_pull_nothing_is_proposed_twice(server, home, monkeypatch):
    def orders(name):
        itf.pull(home / "again", url=server.url)
        return itf.orders(home / "again", home / "plan", as_of=TODAY, out=home / name).orders

    first = orders("first")
    assert {"buy", "make"} <= set(first["kind"])

    write, calls = Records.write, []

    def once(*given):
        calls.append(given)
        if len(calls) > 1:
            raise KeyboardInterrupt
        return write(*given)

    with monkeypatch.context() as patch, pytest.raises(itf.InputError, match=r"Written: 1 change\.\n- Add a draft"):
        patch.setattr(Records, "write", once)
        itf.push(home / "first", url=server.url, yes=True)
    assert itf.push(home / "first", url=server.url, yes=True).changes
    counts = server.clerk("count", kinds=KINDS)
    assert not itf.push(home / "first", url=server.url, yes=True).changes
    assert server.clerk("count", kinds=KINDS) == counts

    assert orders("second")["quantity"].sum() == 0
    drafts = pd.read_csv(home / "again/open_orders.csv").query("order.str.startswith('draft')")
    assert drafts.groupby(["item", "site"])["quantity"].sum().to_dict() == pytest.approx(
        first.set_index(["item", "site"])["quantity"].to_dict(), abs=0.01
    )
    assert not itf.push(home / "second", url=server.url, yes=True).changes
    server.clerk("evening")  # confirms them
    assert orders("third")["quantity"].sum() == 0


def test_the_file_for_tryton_imports_there(home, tmp_path):
    table = pd.read_csv(home / "plan/erp.csv", dtype=str)
    assert set(table["product"]) == {"BULB", "CABLE", "RESIN"}
    with Running(tmp_path, TODAY) as other, pytest.MonkeyPatch.context() as patch:
        patch.setenv("INVENTORY_TF_KEY", other.clerk("build", products=plant.PRODUCTS, sales=[], stock=[])["key"])
        other.clerk("import_points", rows=[list(table), *table.to_numpy().tolist()])
        assert [change.split()[0] for change in itf.push(home / "plan", url=other.url).changes] == ["Mark"] * 4


@pytest.mark.parametrize(("user", "message"), [("nobody", "does not accept the key"), ("guest", "rights")])
def test_a_wrong_key_or_missing_rights_change_nothing(server, home, monkeypatch, user, message):
    monkeypatch.setenv("INVENTORY_TF_KEY", server.keys.get(user, "a-wrong-key"))
    before = {path: path.read_bytes() for path in (home / "lamps").glob("*.csv")}
    with pytest.raises(itf.InputError, match=message):
        itf.pull(home / "lamps", url=server.url)
    with pytest.raises(itf.InputError, match=message):
        itf.push(home / "plan", url=server.url, yes=True)
    assert before == {path: path.read_bytes() for path in (home / "lamps").glob("*.csv")}


def test_the_page_pulls_once_the_address_is_in_the_settings(server, home, tmp_path):
    (tmp_path / "inventory.toml").write_text(f'url = "{server.url}"\nfill_rate = 0.95\nas_of = "2020-01-01"\n')
    with served(tmp_path) as page:
        assert f"Pull from {server.url}" in page.ask("GET", "")[1]
        assert page.ask("POST", "files/pull", {"week": 1})[0] == 303
        assert "7 items" in page.ask("GET", "files")[1]
    assert (tmp_path / "bom.csv").read_bytes() == (home / "lamps/bom.csv").read_bytes()
    assert "2020" not in (tmp_path / "inventory.toml").read_text()
