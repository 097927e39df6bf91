"""Targets, the simple rule and budgets, against closed forms and separate simulators."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import inventory_tf as itf
from inventory_tf.optimizer.search.roots import Roots, downhill
from tests.support import make, part, product, told, write


def fill_rate(level, mean, std, lead_time):
    """Of a lone item with normal demand."""

    def loss(periods):
        z = (level - mean * periods) / (std * np.sqrt(periods))
        return std * np.sqrt(periods) * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    return 1 - (loss(lead_time) - loss(lead_time - 1)) / mean


def lone_items(**columns):
    return {
        f"P{k}": part(lead_time=2 + k, demand_mean=50, demand_std=4 + k, unit_cost=10 + k, **columns) for k in range(8)
    }


def true_fill_rates(plan):
    return np.array([fill_rate(level, 50, 4 + k, 2 + k) for k, level in enumerate(plan.base_stock)])


@pytest.mark.slow
def test_plans_land_on_their_targets_and_not_under_them():
    rates = true_fill_rates(itf.optimize(make(lone_items(fill_rate_target=0.95))))
    assert 0.95 < rates.mean() < 0.953 and rates.min() > 0.9485


def test_a_target_on_a_sold_component_is_a_floor():
    items = {
        "A": part(demand_mean=50, demand_std=10),
        "C": part(lead_time=10, holding_cost=0.3, demand_mean=1, demand_std=0.3),
    }
    plan = itf.optimize(make(items, [("A", "C", 1)], fill_rate=0.95), steps=900)
    assert plan.cost == pytest.approx(1940, rel=0.03) and plan.base_stock["C"] > 520 and not len(plan.unmet_targets)


def test_a_sold_component_is_raised_to_a_target_that_binds():
    items = {
        "A": product(demand_mean=1, demand_std=0.2, stockout_cost=1),
        "C": part(lead_time=4, demand_mean=50, demand_std=10, fill_rate_target=0.99),
    }
    plan = itf.optimize(make(items, [("A", "C", 1)]), steps=8, evaluation_replications=1024)
    assert plan.simulation.fill_rate["C"] >= 0.988


def test_the_simple_rule_sets_each_product_to_its_own_target():
    """One factor for all would be the erratic product's, and hold twice the stock of the steady one."""
    items = {"calm": part(lead_time=2, demand_mean=50, demand_std=5, holding_cost=9, fill_rate_target=0.9)}
    items["wild"] = part(lead_time=9, demand_mean=50, demand_std=20, fill_rate_target=0.999)
    rule = itf.optimize(make(items), steps=400).comparisons["simple_rule"]
    assert abs(rule.share) < 0.01 and rule.unmet_targets == 0


def test_without_targets_the_simple_rule_is_each_products_newsvendor_level():
    items = {"A": product(lead_time=4, stockout_cost=99), "B": product(lead_time=4, stockout_cost=1)}
    best = sum(100 * (1 + p) * 4 * stats.norm.pdf(stats.norm.ppf(p / (1 + p))) for p in (99, 1))
    assert itf.optimize(make(items), steps=400).comparisons["simple_rule"].cost == pytest.approx(best, rel=0.015)


def test_a_max_stock_that_does_not_bind_leaves_the_simple_rule_as_good():
    network = make(
        {"P": product(lead_time=2, stockout_cost=20, demand_mean=20, demand_std=5, order_multiple=200, max_stock=100)}
    )
    plan = itf.optimize(network, steps=300)
    assert abs(plan.comparisons["simple_rule"].share) < 0.002 and told(plan.notices, "stock limits", "'P'")


def test_a_search_too_short_to_beat_a_rival_hands_in_the_rival():
    items = {"A": product(stockout_cost=999), "C": part(lead_time=6, holding_cost=0.01)}
    plan = itf.optimize(make(items, [("A", "C", 1)]), steps=1)
    assert plan.comparisons["simple_rule"].saving == 0 and "the plan is that rule" in str(plan.notices)


def test_a_target_out_of_reach_is_named_and_buys_no_mountain_of_stock():
    network = make({"A": part(lead_time=20, demand_mean=10, demand_std=2, fill_rate_target=0.95, initial_inventory=0)})
    plan = itf.optimize(network, warmup=0, steps=200)
    assert list(plan.unmet_targets) == ["A"] and plan.base_stock["A"] < 400


@pytest.mark.parametrize("rate", [0.9, 0.99])
@pytest.mark.slow_after(1)
def test_a_budget_buys_the_highest_common_fill_rate(rate):
    levels = [optimize.brentq(lambda s, k=k: fill_rate(s, 50, 4 + k, 2 + k) - rate, 50, 900) for k in range(8)]
    spread, lead = (4 + np.arange(8)) * np.sqrt(2 + np.arange(8)), 2 + np.arange(8)
    z = (np.array(levels) - 50 * lead) / spread
    budget = (10 + np.arange(8)) @ (spread * (stats.norm.pdf(z) + z * stats.norm.cdf(z)))
    plan = itf.optimize(make(lone_items(fill_rate_target=0.95)), budget=budget, steps=900)
    assert 0.98 * budget < plan.simulation.inventory_value <= budget
    assert true_fill_rates(plan) == pytest.approx(rate, abs=0.05 * (1 - rate) + 0.001)
    assert len(plan.unmet_targets) == 8 * (rate < 0.95)


@pytest.mark.parametrize("options", [{}, {"integer": True, "mrp": True}])
@pytest.mark.slow
def test_a_budget_without_targets_binds_or_changes_nothing(options):
    items = {
        "A": product(unit_cost=5, stockout_cost=50, demand_mean=100, demand_std=20),
        "C": part(lead_time=4, unit_cost=3, holding_cost=0.6),
    }
    network = make(items, [("A", "C", 1)])
    free = itf.optimize(network, steps=600, **options)
    worth = free.simulation.inventory_value
    tight, ample = (itf.optimize(network, budget=share * worth, steps=600, **options) for share in (0.6, 2))
    assert 0.57 * worth < tight.simulation.inventory_value <= 0.6 * worth and tight.cost > 1.1 * free.cost
    assert ample.cost == pytest.approx(free.cost, rel=0.01)


def test_a_budget_below_what_lots_hold_is_refused():
    with pytest.raises(itf.InputError, match="Raise the budget"):
        itf.optimize(make({"A": product(unit_cost=1, order_multiple=200)}), budget=50, steps=50)


@pytest.mark.slow
def test_stock_against_service_has_the_rules_curve_and_todays_point(tmp_path, cli):
    items = "item,lead_time,unit_cost,demand_mean,demand_std,base_stock | A,4,10,50,10,230"
    words = "frontier", write(tmp_path / "in", items=items), "--steps", 300, "--out", tmp_path
    assert cli(*words, "--fill-rates", "0.98,0.9")[0] == 0
    table, levels = pd.read_csv(tmp_path / "frontier.csv"), pd.read_csv(tmp_path / "frontier_levels.csv")
    assert [fill_rate(levels[name][0], 50, 10, 4) for name in ("fill_0.9", "fill_0.98")] == pytest.approx(
        [0.9, 0.98], abs=0.005
    )
    assert table["simple_rule_inventory_value"].tolist() == pytest.approx(table["inventory_value"].tolist(), rel=0.01)
    assert table["today_fill_rate"].tolist() == pytest.approx([fill_rate(230, 50, 10, 4)] * 2, abs=0.002)
    for flags in (["--fill-rates", "90,95"], ["--fill-rates", "high"], ["--fill-rates", "0.9", "--points", 3]):
        code, printed = cli(*words, *flags)
        assert code == 2 and "--fill-rates" in printed


def test_roots_are_found_across_plateaus_and_within_bounds():
    roots = Roots(np.zeros(4), np.full(4, -1.0), -100, np.array([500, 500, 500, 2]))
    for _ in range(16):
        roots.step(np.tanh((np.array([0.3, 170, -40, 3]) - roots.x) / 3))
    assert roots.answer == pytest.approx([0.3, 170, -40, 2], abs=0.01)


@pytest.mark.parametrize("lowest", range(9))
def test_a_walk_downhill_ends_at_the_lowest_point(lowest):
    assert downhill(range(9), 4, lambda x: abs(x - lowest)) == lowest


def test_todays_levels_are_kept_where_nothing_beats_them():
    items = {"A": part(demand_mean=20, demand_std=6, fill_rate_target=0.95, base_stock=36)}
    items |= {
        "SUB": part(lead_time=5, holding_cost=0.95, base_stock=121),
        "C": part(lead_time=5, holding_cost=0.9, base_stock=88),
    }
    plan = itf.optimize(make(items, [("A", "SUB", 1), ("SUB", "C", 1)]), steps=4)
    assert plan.comparisons["today"].saving >= 0 and not len(plan.unmet_targets)
