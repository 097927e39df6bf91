"""A planner's way through the page, in Chromium."""

import json
import re
from contextlib import contextmanager

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

import inventory_tf as itf
from tests.support import ROOT, chromium
from tests.web.serving import served

expect.set_options(timeout=240_000)  # the first run on a machine compiles the engine
TUTORIAL = ROOT / "docs/tutorial"
MARKUP = '<img src=x onerror="alert(1)">'


@contextmanager
def opened(server):
    """The page may not fail, overflow 1,280 pixels, or reach for anything but its server."""
    faults = []
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.set_default_timeout(240_000)
        page.on("pageerror", faults.append)
        page.on("response", lambda reply: faults.append(reply.url) if reply.status >= 500 else None)
        page.on("request", lambda asked: None if asked.url.startswith(server.address) else faults.append(asked.url))
        page.goto(server.address)
        yield page
    assert faults == []


def heading(page, text):
    expect(page.locator("h1")).to_have_text(text)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def by_keyboard(page, text):
    for _ in range(200):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.innerText") == text:
            with page.expect_navigation():
                return page.keyboard.press("Enter")
    pytest.fail(f"Tab never reaches '{text}'")


def upload(page, *files):
    with page.expect_navigation():
        page.set_input_files("#upload", list(files))


def downloaded(page, text):
    with page.expect_download() as download:
        page.click(f"text={text}")
    return download.value.path()


def column(page, number, table="#items"):
    return page.locator(f"{table} tbody td:nth-child({number})").all_inner_texts()


@pytest.mark.slow
def test_from_the_tutorials_exports_to_a_plan_and_todays_orders(tmp_path, cli):
    with served(tmp_path / "lamps") as server, opened(server) as page:
        upload(page, *TUTORIAL.glob("*.csv"))
        expect(page.locator(".question").first).to_contain_text("It has '6', '8', '19'")
        assert page.input_value("[aria-label='Standard Cost is taken for']") == "unit_cost"
        assert column(page, 1, "#items")[:2] == ["000100", "000110"] and "is not used" not in page.inner_text("main")
        page.fill("[name=as_of]", "2025-04-04")
        by_keyboard(page, "Use these")
        for _ in ("the quantity's column", "a goal"):
            by_keyboard(page, "Answer")
        expect(page.locator(".ready")).to_contain_text("9 items and 9 BOM lines")
        by_keyboard(page, "Next: make a plan")
        page.fill("[name=percent]", "97")
        by_keyboard(page, "Make the plan")
        page.reload()
        heading(page, "Plan 1")
        plan = downloaded(page, "Download as CSV")
        assert cli("optimize", server.folder, "--fill-rate", 0.97, "--out", tmp_path / "typed")[0] == 0
        assert plan.read_bytes() == (tmp_path / "typed/base_stock.csv").read_bytes()
        levels = pd.read_csv(plan, dtype={"item": str}, index_col="item")
        assert f"€{float(f'{levels.inventory_value.sum():.3g}'):,.0f}" in page.inner_text("#answer")

        by_keyboard(page, "Safety stock")
        assert [text[:6] for text in column(page, 1)] == list(levels.safety_stock.sort_values(ascending=False).index)
        page.fill("[name=q]", "LAMP")
        page.select_option("[name=only]", "sold")
        expect(page.locator("#items tbody tr")).to_have_count(2)
        page.reload()
        by_keyboard(page, "000110")
        heading(page, "000110 (Floor lamp)")
        assert "lead time of 3 days" in page.inner_text("#why") and page.locator("figure svg").count() == 2
        assert sorted(column(page, 2, ".short")) == ["1", "2", "3.36"]  # the parts in each, with scrap

        by_keyboard(page, "What if it changes?")
        page.fill("[name=value]", "0")
        by_keyboard(page, "Simulate")
        served_on_time = page.locator("tr", has_text="Floor lamp").inner_text().split("\t")[-1]
        assert 20 < float(served_on_time.rstrip("%")) < 70  # only from what the forecast had made
        page.locator("[name=item]").first.fill("nothing")
        by_keyboard(page, "Simulate")
        expect(page.get_by_role("alert")).to_contain_text("There is no item 'nothing'")

        by_keyboard(page, "Today")
        by_keyboard(page, "Work out today's orders")
        heading(page, "Orders of 2025-04-04, under plan 1")
        proposed = pd.read_csv(server.folder / "runs/001-orders/orders.csv", dtype={"item": str}, index_col="item")
        page.fill("[aria-label='Quantity of 000400']", "50")
        page.fill("[aria-label='Quantity of 000100']", "0")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        mine = pd.read_csv(downloaded(page, "Download all orders"), dtype={"item": str}, index_col="item")
        assert "000100" not in mine.index and mine.quantity["000400"] == 50
        assert mine.quantity["000110"] == proposed.quantity["000110"]
        assert mine.quantity["000200"] == proposed.quantity["000200"]  # MRP plans those lamps for tomorrow instead
        assert mine.value["000400"] == pytest.approx(50 * 9.4)
        assert len(set(pd.read_csv(downloaded(page, "Download only these")).kind)) == 1


@pytest.mark.slow
def test_a_stop_keeps_a_plan_and_neither_a_crash_nor_a_restart_loses_it(tmp_path, cli):
    cli("generate", "--size", 300, "--out", tmp_path)
    with served(tmp_path) as server, opened(server) as page:
        for number in (1, 2, 3):
            page.click("nav >> text=Plan")
            page.click("text=Make the plan")
            expect(page.locator("#phase")).to_contain_text("Searching")
            if number == 2:
                for worker in psutil.Process(server.process.pid).children():
                    worker.kill() if "spawn_main" in " ".join(worker.cmdline()) else None
                expect(page.get_by_role("alert")).to_contain_text("broke off")
                continue
            assert "Another run is at work" in server.ask("POST", "plan", {"goal": "files"})[1]
            page.click("button >> text=Stop")
            heading(page, f"Plan {number}")
            assert "The search ended early" in page.inner_text("main") and len(column(page, 1)) == 50
        assert json.loads((tmp_path / "runs/001-plan/summary.json").read_text())["stop_reason"] == "interrupted"
        workers, old_key = psutil.Process(server.process.pid).children(), server.root
    assert server.process.returncode == 0 and psutil.wait_procs(workers, 30)[1] == []

    with served(tmp_path) as server:
        assert server.ask("GET", "", root=old_key)[0] == 403
        runs = server.ask("GET", "plan")[1]
        assert re.findall(r">Plan (\d)<", runs) == ["3", "2", "1"] and runs.count("not finished") == 1
        assert "<th>Plan 1</th><th>Plan 3</th>" in server.ask("GET", "compare")[1]
        assert "page 6 of 6" in server.ask("GET", "runs/001-plan?page=99")[1]


@pytest.mark.slow
def test_bad_files_changed_columns_and_hostile_text(tmp_path):
    def items(lead_time):
        quoted = MARKUP.replace('"', '""')
        rows = f'item,description,lead_time,Frist,holding_cost,stockout_cost,demand_mean,demand_std\n"{quoted}",=1+1'
        return {"name": "parts.csv", "mimeType": "", "buffer": f"{rows},{lead_time},4,1,9,10,2\n".encode()}

    with served(tmp_path) as server, opened(server) as page:
        asked, agree = [], iter([False, True])
        page.on("dialog", lambda box: (asked.append(box.message), box.accept() if next(agree) else box.dismiss()))
        page.set_input_files("#upload", {"name": "photo.png", "mimeType": "", "buffer": b"\x89PNG"})
        expect(page.locator("#uploading")).to_contain_text("'photo.png' is not a table")
        upload(page, items("soon"))
        expect(page.get_by_role("alert")).to_contain_text("parts.csv, row 2, column 'lead_time'")
        page.set_input_files("#upload", items(2))
        expect(page.locator("#uploading")).to_have_text("")
        assert "soon" in (tmp_path / "parts.csv").read_text()
        upload(page, items(2))
        assert "soon" in (tmp_path / "replaced/parts 1.csv").read_text()
        assert itf.read_network(tmp_path, ignore="Frist").lead_time.tolist() == [2]

        page.select_option("[aria-label='Frist is taken for']", "lead_time")
        page.click("text=Change the columns")
        expect(page.get_by_role("alert")).to_contain_text("Only one column can be the lead time")
        page.click("text=Go back")
        page.select_option("[aria-label='Frist is taken for']", "lead_time")
        page.select_option("[aria-label='lead_time is taken for']", "")
        by_keyboard(page, "Change the columns")
        assert itf.read_network(tmp_path).lead_time.tolist() == [4]
        assert column(page, 1) == [MARKUP]

        by_keyboard(page, "Next: make a plan")
        by_keyboard(page, "Make the plan")
        heading(page, "Plan 1")
        page.fill("[name=q]", "img")
        page.wait_for_url("**/*q=img*")
        assert column(page, 1) == [f"{MARKUP} =1+1"]
        by_keyboard(page, MARKUP)
        heading(page, f"{MARKUP} (=1+1)")
        by_keyboard(page, "What if it changes?")
        assert page.input_value("[name=item]") == MARKUP and page.locator("img").count() == 0
        by_keyboard(page, "Results")
        page.click("text=Full report")
        assert column(page, 1) == [MARKUP] and page.evaluate("window.origin") == "null"
        assert len(asked) == 2 and all("Replace it?" in text for text in asked)
