"""Two weeks of a planner's routine."""

import json
import re
import shutil
import time
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

import inventory_tf as itf
from inventory_tf.io.finding import EXAMPLES
from inventory_tf.web.plan_view import PlanView
from inventory_tf.web.runs import Run
from tests.support import write
from tests.web.serving import served
from tests.web.test_page import by_keyboard, column, downloaded, heading, opened, upload


@pytest.mark.slow
def test_two_weeks_from_an_empty_folder(tmp_path):
    with served(tmp_path) as server, opened(server) as page:
        asked = []
        page.on("dialog", lambda box: (asked.append(box.message), box.accept()))
        upload(page, *(EXAMPLES / "cosmetics").glob("*.csv"))
        by_keyboard(page, "Answer")
        for name, value in {"as_of": "2026-11-02", "working_days": "mon-fri", "next_run": "7"}.items():
            page.fill(f"[name={name}]", value)
        by_keyboard(page, "Use these")
        by_keyboard(page, "Next: make a plan")
        by_keyboard(page, "Make the plan")
        heading(page, "Plan 1")
        assert not re.search("(?i)base stock|--[a-z]|safety factor|best start", page.text_content("main"))
        assert page.locator("figure").count() == 0
        by_keyboard(page, "Next: today's orders")
        by_keyboard(page, "Work out today's orders")
        heading(page, "Orders of 2026-11-02, under plan 1")

        page.fill("[aria-label='Quantity of FG-1003']", "9000")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        assert page.evaluate("document.activeElement.ariaLabel") == "Quantity of FG-1003"
        assert "Before your changes" in page.inner_text("tr:has([aria-label='Quantity of BK-2002'])")
        page.goto(f"{server.address}runs/001-plan/item?id=FG-1006")
        assert "one-off order" in page.inner_text("main") and column(page, 2, "#record")[0] == "Stock"
        page.fill("[name=value]", "900")
        page.fill("[name=note]", "key account")
        by_keyboard(page, "Keep this")

        # One drop, one confirmation and one click.
        page.goto(server.address)
        upload(page, *(EXAMPLES / "cosmetics-week-2").glob("*.csv"))
        heading(page, "Orders of 2026-11-09, under plan 1")  # the working day after the last sale
        with zipfile.ZipFile(downloaded(page, "Download all sheets")) as sheets:
            assert "Glasswerk 2026-11-09.xlsx" in sheets.namelist() and len(asked) == 1
        for change in (
            "Glasswerk went from 56 to 70 days",
            "SO-95000: 2,500",
            "RM-3004: 33.7 more in stock are blocked",
        ):
            assert change in page.inner_text("#changes")
        assert "key account" in page.inner_text("#overrides") and not re.search("--[a-z]", page.text_content("main"))
        inputs = pd.read_csv(tmp_path / "runs/002-orders/inputs.csv", index_col="item")
        assert inputs["pinned_stock"].dropna().to_dict() == {"FG-1006": 900}

        page.select_option("[name=supplier]", "Glasswerk")
        by_keyboard(page, "Show")
        assert {text[:7] for text in column(page, 1, "#open-orders ~ table.wide:nth-of-type(1)")} <= {
            "PK-4001",
            "PK-4002",
        }
        assert page.locator("[name=sheet]").count() == 1
        by_keyboard(page, "Renew the plan")
        expect(page.locator("#renewed")).to_be_visible()
        causes = column(page, 4, "#renewed + table")
        assert 0 < len(causes) < 20 and all(causes) and "The pinned stock went from none to 900." in causes


@pytest.mark.slow
def test_a_second_tab_loses_nothing(tmp_path):
    items = "item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std | A,2,1,9,10,2 | B,1,1,9,10,2 | C,3,1,,,"
    write(tmp_path, items=items, bom="parent,component,quantity | A,C,2", stock="item,quantity | A,0 | B,0 | C,0")
    with served(tmp_path) as server:

        def run(path, **form):
            assert server.ask("POST", path, form)[0] == 303
            while json.loads(server.ask("GET", "status")[1])["run"]:
                time.sleep(0.05)

        def tab():
            """Where its form goes, the form, and each item's field."""
            text = server.ask("GET", "runs/001-plan/today")[1]
            fields = re.findall(r'name="([^"]+)" value="([^"]+)" aria-label="Quantity of (\w)"', text)
            form = {prefix + key: value for key, value, _ in fields for prefix in ("", "was ")}
            return re.search(r"runs/\d+-orders/edit", text)[0], form, {item: key for key, _, item in fields}, text

        def save(tab_then, **quantities):
            path, form, keys, _ = tab_then
            run(path, keep=1, **form | {keys[item]: value for item, value in quantities.items()})
            _, form, keys, text = tab()
            return {item: float(form[key]) for item, key in keys.items()}, text

        run("plan", goal="files", integer="on")
        run("runs/001-plan/orders")
        assert server.ask("GET", "")[0] == 303
        stale = tab()
        proposed = save(stale)[0]
        assert save(stale, A=777)[0]["C"] == pytest.approx(proposed["C"] + 2 * (777 - proposed["A"]), abs=25)
        now, _ = save(stale, B=7)
        assert (now["A"], now["B"]) == (777, 7)
        assert "Another tab had made" in save(stale, B=8)[1]
        run("runs/001-plan/orders")
        now, text = save(stale, C=5)
        assert now == {"A": 777, "B": 8, "C": 5} and "worked out again in another tab" in text
        assert save(tab(), A="", B="", C="")[0] == proposed

        write(tmp_path, open_orders="item,quantity,period | B,3,1")
        run("runs/001-plan/orders")
        now, text = save(stale, B=99)
        assert now["B"] != 99 and "not used here: 99 of B" in text


@pytest.mark.slow
def test_reloading_the_days_screen_queues_no_more_work_before_an_items_view(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES / "bicycles", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    itf.optimize(".", steps=2, evaluation_replications=8, out="runs/001-plan")
    drawn = []
    monkeypatch.setattr(PlanView, "item", lambda self, name: drawn.append(name))
    view = PlanView(Run("001-plan"), "")
    for _ in range(3):
        view.get_ready()
    assert len(drawn) == 1


@pytest.mark.slow
def test_each_answer_is_at_most_two_clicks_from_today(tmp_path):
    days = pd.date_range("2026-01-01", periods=60).strftime("%Y-%m-%d")
    write(
        tmp_path,
        items="item,lead_time,unit_cost,safety_stock,supplier,resource | A,2,9,30,,Press | P,10,3,100,V,",
        bom="parent,component,quantity | A,P,2",
        demand="item,quantity,date,shipped_date | " + " | ".join(f"A,10,{day},{day}" for day in days),
        resources="resource,capacity | Press,40",
        stock="item,quantity | A,20 | P,0",
        open_orders="order,item,quantity,date | PO-1,P,900,2026-03-03",
        customer_orders="order,customer,item,quantity,date | SO-1,Acme,A,300,2026-03-18",
    )
    (tmp_path / "inventory.toml").write_text('as_of = "2026-03-02"\nfill_rate = 0.95\n')
    with served(tmp_path) as server, opened(server) as page:
        by_keyboard(page, "Next: make a plan")
        by_keyboard(page, "Make the plan")
        heading(page, "Plan 1")
        by_keyboard(page, "Next: today's orders")
        by_keyboard(page, "Work out today's orders")
        heading(page, "Orders of 2026-03-02, under plan 1")
        today = page.url
        for link, target in (("The months ahead", "#months"), ("Load by week", "#load")):
            page.get_by_role("link", name=link).click()
            expect(page.locator(f"{target} ~ svg.chart").first).to_be_in_viewport()

        page.get_by_role("link", name="Promise a date").click()
        page.fill("[name=quantity]", "5")
        page.fill("[name=item]", "A")
        by_keyboard(page, "Find the date")
        assert column(page, 5, "#promises") == ["2026-03-02"]

        page.goto(today)
        page.get_by_role("link", name="Try a late supplier").click()
        page.fill("[name=days]", "28")
        by_keyboard(page, "Try it")
        assert all(text in page.inner_text("main") for text in ("Acme", "SO-1"))
        assert not (tmp_path / "overrides.csv").exists()

        page.goto(today)
        page.get_by_role("link", name="Proof on your history").click()
        by_keyboard(page, "Try it on the history")
        expect(page.locator("#proof + table")).to_contain_text("100.0%", timeout=120_000)
