"""A change to the page's folder is whole or not at all, and edits and overrides outlast all else."""

import errno
import itertools
import os
import random
from functools import partial
from pathlib import Path

import pytest

import inventory_tf as itf
from inventory_tf.io.outputs import edits_in
from inventory_tf.web import folder, keeping, runs
from tests.web.in_process import Page, copy_of, small_plant, users_files, without_workers


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    place = tmp_path_factory.mktemp("plant")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(place)
        without_workers(patch)
        small_plant(place)
    return place


@pytest.fixture
def page(original, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    without_workers(monkeypatch)
    return copy_of(original, tmp_path / "plant")


class Killed(BaseException):
    pass


def with_a_failure(action, number, is_a_kill):
    """Does the action with that write failing, and after a kill all later ones.

    Returns whether it came to that, and whether the action ended as if all were well.
    """
    writes = itertools.count()
    failed = []

    def failing(function):
        def write(*given, **options):
            if next(writes) == number or (failed and is_a_kill):
                failed.append(number)
                raise Killed if is_a_kill else OSError(errno.ENOSPC, "No space left on device")
            return function(*given, **options)

        return write

    with pytest.MonkeyPatch.context() as patch:
        for name in ("fsync", "replace", "rename", "unlink"):
            patch.setattr(os, name, failing(getattr(os, name)))
        try:
            action()
        except (Killed, itf.InputError):
            return True, False
    return bool(failed), True


ACTIONS = {
    "drop": lambda page: page.drop("open_orders.csv", "order,item,quantity,date | PO2,B,30,2027-01-08"),
    "later export": lambda page: folder.receive("Stock 2.csv", [b"item,quantity\nA,1\n"], True, "stock.csv"),
    "remove": lambda page: page.change("remove", name="open_orders.csv"),
    "answer": lambda page: page.change("tables", working_days="mon-fri", as_of="2027-01-05"),
    "override": lambda page: page.keep("B", "level", "900"),
    "edit": lambda page: runs.finished("orders")[0].save_edits({"A": 777}),
}


@pytest.mark.parametrize("is_a_kill", [True, False], ids=["kill", "full disk"])
@pytest.mark.parametrize("name", ACTIONS)
@pytest.mark.slow_after(1)
def test_whichever_write_fails_the_folder_is_as_before_or_as_after(page, original, tmp_path, name, is_a_kill):
    def state():
        return users_files(), edits_in(runs.finished("orders")[0].path)

    before = state()
    ACTIONS[name](page)
    after = state()
    assert after != before
    for number in itertools.count():
        page = copy_of(original, tmp_path / str(number))
        has_failed, is_told_saved = with_a_failure(partial(ACTIONS[name], page), number, is_a_kill)
        Page()
        assert state() == after or (state() == before and not is_told_saved), number
        if not has_failed:
            break
    assert number >= 3


@pytest.mark.slow
@pytest.mark.parametrize("action", ["edit", "work out"])
def test_after_a_kill_the_parts_follow_the_edits(page, tmp_path, action):
    """The files of a run are written by one loop, so every fifth write is tried."""
    proposed = page.quantities()
    if action == "work out":
        page.edit("A", "777")
    start = Path.cwd()
    for number in itertools.count(0, 5):
        page = copy_of(start, tmp_path / str(number))
        has_failed, _ = with_a_failure(
            page.work_out if action == "work out" else partial(page.edit, "A", "777"), number, True
        )
        now = Page().quantities()
        is_edited = now["A"] == 777 and now["C"] >= 2 * 777 - 40
        assert is_edited or (action == "edit" and now == proposed and number < 5), number
        if not has_failed:
            break


@pytest.mark.slow
def test_an_override_for_some_dates_leaves_the_lasting_one(page):
    page.keep("B", "level", "900", note="contract")
    page.keep("B", "level", "1500", **{"from": "2027-03-15", "until": "2027-03-31"})
    page.work_out()
    assert len(keeping.listed()) == 2 and page.quantities()["B"] > 900
    page.keep("B", "level", "1600", **{"from": "2027-03-31", "until": "2027-04-30"})
    assert "It replaces the safety stock of 1500 for B from 2027-03-15 until 2027-03-31." in page.site.told


def test_a_factor_goes_on_top_of_one_that_is_typed_as_a_share(page):
    Path("overrides.csv").write_bytes(b"item,field,value\rB,demand_factor,120%\r")
    keeping.keep([{"item": "B", "field": "demand_factor", "value": 1.1}], None, on_top=True)
    assert keeping.listed() == [(2, "B, demand_factor, 1.32")]


def test_a_faulty_override_is_taken_back_under_files(page):
    page.drop("overrides.csv", "item,field,value | B,lead_time,soon | A,lead_time,3")
    assert "B, lead_time, soon" in page.files.files({}).body.decode()
    page.change("take-back", row=2, cells="B, lead_time, soon")
    assert itf.read_network(".").lead_time.tolist() == [3, 3, 4]


def test_a_dropped_file_that_is_not_used_is_named(page):
    page.drop("Export 7.csv", "Material,Unrestricted | A,500")
    assert page.change("guess", week=1) == "files" and "Export 7.csv: not used" in page.site.told[-1]


@pytest.mark.slow
def test_edits_outlast_orders_of_a_release_that_kept_no_state(page):
    summary = runs.finished("orders")[0].path / "summary.json"
    summary.write_text(summary.read_text().replace('"state"', '"unknown"').replace('"format": 2', '"format": 1'))
    page.edit("B", "7777")
    page.work_out()
    assert page.quantities()["B"] == 7777


@pytest.mark.slow
def test_a_warning_can_be_marked_as_seen(page):
    page.change("remove", name="open_orders.csv")
    page.work_out()
    assert "I have seen these" in page.today()
    page.day.mark_as_seen({"item B": "55"}, runs.finished("orders")[0].name)
    assert "I have seen these" not in page.today() and page.quantities()["B"] == 55


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_actions_end_with_the_terminals_orders(page, seed):
    """Edits hold until the day or the open orders change, and overrides for good."""
    rng = random.Random(seed)
    edits = {}
    lead_times = {}
    day = 4
    actions = 2 * ["edit", "edit", "override", "stock", "restart"] + ["open orders", "next day", "renew"]
    for action in [*rng.sample(actions, len(actions)), "edit", "next day", "edit"]:
        item = rng.choice("AB")
        if action == "edit":
            edits[item] = rng.randrange(500, 900)
            page.edit(item, str(edits[item]))
        elif action == "restart":
            page = Page()
        else:
            if action == "override":
                lead_times[item] = rng.randrange(4, 9)
                page.keep(item, "lead_time", str(lead_times[item]))
            elif action == "stock":
                page.drop("stock.csv", f"item,quantity | A,{rng.randrange(9)} | B,{rng.randrange(9)} | C,40")
            elif action == "renew":
                page.plans.act({}, page.plan, "renew")
            elif action == "open orders":
                page.drop("open_orders.csv", "order,item,quantity,date | PO2,B,3,2027-01-09")
                edits = {}
            else:
                day += 1
                page.change("tables", as_of=f"2027-01-{day:02}")
                edits = {}
            page.work_out()
        assert edits_in(runs.finished("orders")[0].path) == edits, action
    terminal = itf.orders(".", f"runs/{page.plan}", quantities=edits)
    assert page.quantities() == terminal.orders.groupby("item")["quantity"].sum().to_dict()
    assert terminal.network.lead_time[:2].tolist() == [lead_times.get("A", 2), lead_times.get("B", 3)]
