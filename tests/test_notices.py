import json
import pickle

import pytest

import inventory_tf as itf
from inventory_tf.notices import Notice, Remedy, Topic, warning
from inventory_tf.web.site import for_the_page
from tests.support import make, product, told, write


def test_a_notice_is_a_string_with_a_severity(tmp_path):
    notices = pickle.loads(pickle.dumps(make({"A": product(capacity=5)}).notices))
    assert [(notice[:7], notice.severity) for notice in notices] == [("No dema", "info"), ("Warning", "warning")]
    folder = write(tmp_path / "Warning", items="item,lead_time,holding_cost,stockout_cost,demand_mean | A,1,1,9,5")
    assert {notice.severity for notice in itf.read_network(folder).notices} == {"info"}


def test_a_question_carries_its_table_column_samples_and_answers(tmp_path):
    days = " | ".join(f"0{day}/02/2024,A,5" for day in range(3, 8))
    write(tmp_path, items="item,lead_time,holding_cost,stockout_cost | A,1,1,9", demand=f"Order date,item,qty | {days}")
    with pytest.raises(itf.InputError) as stop:
        itf.read_network(tmp_path)
    (asked,) = pickle.loads(pickle.dumps(stop.value)).questions
    assert (asked.table, asked.column, asked.samples[:2]) == ("demand", "Order date", ("03/02/2024", "04/02/2024"))
    assert [answer.options for answer in asked.answers] == [(("date_order", "dmy"),), (("date_order", "mdy"),)]
    assert len(itf.read_network(tmp_path, **dict(asked.answers[0].options)).history) == 5


def test_a_notice_keeps_its_meaning_through_a_summary_and_a_worker():
    notice = warning("the plan is old.", Topic.PLAN, Remedy("no_mrp", "Plan again"), about="Pump")
    assert notice == "Warning: the plan is old. Plan again (--no-mrp)."
    for copy in (pickle.loads(pickle.dumps(notice)), Notice.from_data(json.loads(json.dumps(notice.as_data())))):
        assert copy == notice and vars(copy) == vars(notice)


def test_the_page_goes_by_a_notices_topic_and_never_by_its_words():
    text = "'--smooth Engine block' had 3 periods in blocks."
    assert for_the_page(Notice(text, Topic.DEMAND, Remedy("as_of"))) == text
    assert for_the_page(Notice("Anything.", Topic.METHOD)) == ""


def test_a_warning_with_other_figures_is_the_same_and_one_about_other_items_is_not():
    first = warning("'Saw' needs 11 of 10.", Topic.CAPACITY, about="'Saw'")
    assert first.is_like(warning("'Saw' needs 12 of 10.", Topic.CAPACITY, about="'Saw'"))
    assert not first.is_like(warning("'Oven' needs 11 of 10.", Topic.CAPACITY, about="'Oven'"))


@pytest.mark.parametrize("example", ["pumps", "cosmetics"])
@pytest.mark.slow
def test_only_notices_about_options_have_a_flag_in_their_text(example):
    notices = itf.orders(f"example:{example}", steps=5).summary["notice_data"]
    assert len(notices) > 5 and any("option" in notice for notice in notices)
    assert [notice["text"] for notice in notices if "--" in notice["text"] and notice["topic"] != "options"] == []


def test_a_date_for_orders_in_the_settings_file_is_not_called_unused_by_a_plan(tmp_path):
    write(tmp_path, items="item,lead_time,holding_cost,stockout_cost,demand_mean,demand_std | A,1,1,9,10,2")
    assert told(itf.read_network(tmp_path, as_of="2025-04-04").notices, "options", "--as-of")
    (tmp_path / "inventory.toml").write_text("as-of = 2025-04-04\n")
    assert not told(itf.read_network(tmp_path).notices, "options", "--as-of")
