import pickle

import pytest

import inventory_tf as itf
from tests.support import make, product, write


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
