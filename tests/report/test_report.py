import json
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

import inventory_tf as itf
from tests.support import chromium, write

NAMES = ["<script>document.title='x'</script>", "=1+1", "[red]x", "'=2", "$\\frac$ 螺丝", "-5"]


@pytest.fixture
def plan(tmp_path, cli):
    """Items with hostile names; the first is made of the others."""
    rows = [f"{name},1,{k + 1},9,{10 * (k + 1)},2,12,@{name}" for k, name in enumerate(NAMES)]
    folder = write(
        tmp_path / "net",
        items="\n".join(
            ["item,lead_time,unit_cost,stockout_cost,demand_mean,demand_std,base_stock,description", *rows]
        ),
        bom="\n".join(["parent,component", *(f"{NAMES[0]},{name}" for name in NAMES[1:])]),
    )
    code, _ = cli(
        "optimize",
        folder,
        "--out",
        tmp_path / "plan",
        "--steps",
        30,
        "--xlsx",
        "--evaluation-replications",
        16,
    )
    assert code == 0
    return tmp_path / "plan"


def test_text_stays_text_in_csv_and_workbook_and_reads_back(plan):
    table = pd.read_csv(plan / "base_stock.csv", dtype={"item": str})
    assert list(table.columns[:2]) == ["item", "base_stock"]
    assert not table["item"].str.match("[=+@-]").any() and not table["description"].str.match("@").any()
    network = itf.read_network(plan.parent / "net")
    for name in ("base_stock.csv", "plan.xlsx"):
        assert itf.read_plan(plan / name, network).base_stock.tolist() == pytest.approx(table["base_stock"].tolist())
    cells = [row[0] for row in openpyxl.load_workbook(plan / "plan.xlsx")["levels"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    summary = json.loads((plan / "summary.json").read_text())
    assert summary["inventory_value"] == pytest.approx(table["on_hand"] @ network.unit_cost)
    assert table["change_from_today"].tolist() == pytest.approx((table["base_stock"] - 12).tolist())


@pytest.mark.slow
def test_the_report_in_a_browser(plan):
    errors, requests, address = [], [], (plan / "report.html").as_uri()
    with chromium() as browser:
        page = browser.new_page(offline=True)
        page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)

        def column(number):
            return page.locator(f"#items tbody td:nth-child({number})").all_text_contents()

        assert sorted(column(1)) == sorted(NAMES) and page.title() == "Stocking plan: net"
        page.click("#items th >> text=Base stock")
        levels = [float(text) for text in column(3)]
        assert levels == sorted(levels, reverse=True) and len(set(levels)) > 3
        page.click("#items th >> text=Base stock")
        assert [float(text) for text in column(3)] == levels[::-1]
        page.fill("#search", "RED")
        assert column(1) == ["[red]x"]
    assert errors == [] and requests == [address]


@pytest.mark.slow
def test_a_large_report_is_small_and_says_what_it_leaves_out(tmp_path, cli):
    rows = (f"{'é' * 150}{k},1,1,9,{k % 2},5" for k in range(25_000))
    folder = write(
        tmp_path, items="\n".join(["item,lead_time,holding_cost,stockout_cost,demand_mean,base_stock", *rows])
    )
    assert (
        cli(
            "simulate",
            "--items",
            folder / "items.csv",
            "--out",
            tmp_path,
            "--engine",
            "numba",
            "--periods",
            3,
        )[0]
        == 0
    )
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert "of 25,000 items. All are in base_stock.csv" in (tmp_path / "report.html").read_text()


def test_capacity_lost_sales_and_targets_are_shown(tmp_path, cli):
    head = "item,lead_time,holding_cost,demand_mean,base_stock,capacity,lost_sales,fill_rate_target"
    folder = write(tmp_path, items=f"{head} | A,1,1,10,8,16,yes,0.95", bom="parent,component")
    code, printed = cli("simulate", folder, "--out", tmp_path / "o", "--engine", "tf-sparse", "--replications", 2)
    page = (tmp_path / "o/report.html").read_text()
    assert code == 0 and "not met: 'A'" in printed
    # 8 of 10 are sold each period, on a capacity of 16.
    assert "<td>95.0%</td><td>80.0%</td>" in page and "<td>50.0%</td>" in page and "<td>2</td><td>80.0%</td>" in page


def test_a_wide_range_of_costs_is_labelled_in_plain_numbers():
    history = pd.DataFrame({"phase": "refining", "cost": [150_000, 12_000]})
    labels = itf.plots.convergence(SimpleNamespace(history=history)).axes[0].get_yticklabels()
    assert {"20,000", "50,000", "100,000"} <= {label.get_text() for label in labels}
