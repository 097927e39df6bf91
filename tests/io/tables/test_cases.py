"""Small made-up inputs in cases/: an override or a shape of a report, with the figure that is right by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf

CASES = Path(__file__).parent / "cases"
MARCH = {"as_of": "2026-03-02", "fill_rate": 0.95}


def demand_of(case, **options):
    network = itf.read_network(CASES / case, **options)
    return dict(zip(network.items, network.demand_mean, strict=True))


def ordered(case, **options):
    return itf.orders(CASES / case, integer=True, **MARCH, **options).quantity.to_dict()


def offered(case, **options):
    """The flags of every answer."""
    error = itf.check(CASES / case, **MARCH, **options).error
    return [answer.flags for question in error.questions for answer in question.answers]


def test_a_class_means_the_same_items_everywhere():
    network = itf.read_network(CASES / "class-override-hits-other-class")
    by_class = {"A": 0.99, "B": 0.95, "C": 0.8}
    assert network.classes[network.items.get_loc("R")] == "A"
    assert network.fill_rate_target.tolist() == [by_class[name] for name in network.classes]


def test_an_items_row_wins_over_its_class_on_its_own_days_only():
    folder = CASES / "class-promotion-lost-to-item-row"
    record = itf.orders(folder, folder / "levels.csv").record
    promoted = record[(record["kind"] == "forecast") & record["date"].between("2027-01-05", "2027-02-28")]
    assert promoted.groupby("item")["quantity"].sum().to_dict() == {"A": -1120, "B": -1100}


def test_a_stated_demand_is_the_forecast():
    forecast = itf.forecast(itf.read_network(CASES / "demand-override-under-follow-demand"))
    assert forecast.groupby("item")["quantity"].mean()[["A", "B"]].tolist() == pytest.approx([10, 30], rel=0.02)


def test_an_end_at_one_site_leaves_the_other():
    demand = demand_of("end-at-one-site-ends-all")
    assert (demand["A @ North"], demand["A @ South"]) == (0, pytest.approx(20, rel=0.1))


@pytest.mark.parametrize("overrides", ["slower.csv", "triple.csv"])
@pytest.mark.slow_after(1)
def test_an_older_plan_follows_a_lasting_override(overrides):
    """Lead-time demand goes from 100 to 300."""
    folder = CASES / "lasting-override-changes-no-order"
    plan = itf.optimize(folder, steps=10)
    more = itf.orders(folder, plan, overrides=folder / overrides).quantity - itf.orders(folder, plan).quantity
    assert more["A"] == pytest.approx(200)


def test_a_new_minimum_holds_under_a_plan_for_an_erp_system(tmp_path):
    folder = CASES / "minimum-ignored-under-erp-plan"
    itf.optimize(folder, erp="sap", mrp=True, steps=10, out=tmp_path)
    assert itf.orders(folder, tmp_path, overrides=folder / "minimum.csv").quantity["A"] == 500


def test_an_order_in_two_files_counts_once():
    folder = CASES / "open-order-in-two-files-counts-twice"
    files = [folder / "open_orders.csv", folder / "open_purchase_orders.csv"]
    assert itf.orders(folder, folder / "levels.csv", open_orders=files).quantity["B"] == 24


def test_values_of_overrides_are_read_as_people_type_them():
    network = itf.read_network(CASES / "override-values-misread")
    assert network.demand_mean[0] == 12 and np.nanmax(network.pinned_safety_stock) == 1500


def test_a_new_quote_counts_at_once():
    folder = CASES / "quoted-lead-time-ignored"
    orders = itf.orders(folder, folder / "levels.csv", mrp=True, as_of="2026-07-06").orders.set_index("item")
    assert orders["due"].dt.strftime("%m-%d").to_dict() == {"IGBT": "11-09", "New-chip": "08-03"}


@pytest.mark.slow
def test_an_item_that_has_been_replaced_is_not_ordered_under_an_older_plan():
    folder = CASES / "replaced-item-still-ordered"
    quantity = itf.orders(folder, itf.optimize(folder, steps=10), as_of="2027-01-25").quantity
    assert quantity["OLD"] == 0 and quantity["NEW"] >= 50


def test_a_replay_is_read_by_site():
    folder = CASES / "replay-with-sites"
    result = itf.simulate(folder, mrp=True, replay=folder / "demand.csv")
    assert len(result.base_stock) == 2 and result.cost > 0


def test_by_products_are_named():
    notices = itf.check(CASES / "by-product-columns-unused", **MARCH).notices
    assert any(notice.severity == "warning" and "SKIM" in notice for notice in notices)


def test_a_status_that_sap_has_cut_off_is_known():
    assert "300 in all" in itf.check(CASES / "cut-off-sap-status-asked", **MARCH).totals[0]


def test_withdrawn_quantities_and_marks_are_questions_that_offer_the_right_answer():
    case = CASES / "withdrawn-quantity-not-asked"
    answers = {"columns": {"received": "Qtd.retirada"}, "where": ["Com registro final!=X", "Item foi eliminado!=X"]}
    flags = " ".join(offered(case))
    assert all(answer in flags for answer in ("received=Qtd.retirada", *answers["where"]))
    assert "40 in all" in itf.check(case, **MARCH, **answers).totals[0]


def test_a_backlog_of_early_lines_is_a_question():
    assert offered("early-lines-dilute-demand")[0] == "--history 2026-02-02.."


def test_the_item_may_stand_in_a_group_heading():
    assert demand_of("item-only-in-group-heading", **MARCH) == pytest.approx({"J100": 16 / 3, "J200": 4 / 3})


def test_working_days_in_a_column_of_their_own():
    assert itf.read_network(CASES / "lead-time-unit-working-days", **MARCH).lead_time.tolist() == [7, 14]


def test_lot_sizes_under_other_headers():
    suppliers = CASES / "lot-size-columns-unused/vendors.csv"
    columns = {"suppliers.min_order": "Size Minimum", "suppliers.order_multiple": "Size Multiple"}
    assert '--column "suppliers.min_order=Size Minimum"' in offered("lot-size-columns-unused", suppliers=suppliers)
    assert ordered("lot-size-columns-unused", suppliers=suppliers, columns=columns) == {
        "RIVET": 2500,
        "FOAM": 50,
        "DRUM": 100,
    }


@pytest.mark.parametrize("columns", [{}, {"scrap": "% Process Loss"}])
def test_a_loss_is_a_share_of_the_output(columns):
    assert ordered("process-loss-read-as-scrap", columns=columns)["BASE"] == 500


def test_receipts_are_never_offered_as_demand():
    assert not any("--where" in flags for flags in offered("receipts-suggested-as-demand"))


def test_subtotals_in_the_middle_are_left_out():
    assert itf.check(CASES / "subtotals-between-years", **MARCH).error is None


def test_a_suppliers_unit_is_converted():
    folder = CASES / "unit-code-columns-unused"
    assert offered(folder, suppliers=folder / "vendors.csv")[0].endswith("unit=UnitMeasureCode")
    result = itf.orders(folder, suppliers=folder / "vendors.csv", columns={"unit": "UnitMeasureCode"}, **MARCH)
    assert result.orders.set_index("item")["value"]["LACQUER"] == pytest.approx(200)


def test_the_delivered_quantity_is_matched_and_no_constant():
    folder = CASES / "wrong-quantity-suggested-again"
    delivered = pd.read_csv(folder / "demand.csv")["Delivery Qty"].sum()
    assert itf.read_network(folder, **MARCH).history.values.sum() == delivered
