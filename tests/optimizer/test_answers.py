"""The baseline, plans for MRP, targets under a limit, narrow valleys, and causes."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import inventory_tf as itf
from inventory_tf.network.textbook import economic_cycles
from inventory_tf.optimizer.search import effort
from inventory_tf.optimizer.search.checkpoint import CheckpointLog
from inventory_tf.optimizer.search.driver import Search
from inventory_tf.optimizer.search.effort import training_ground
from inventory_tf.optimizer.search.problem import Problem
from inventory_tf.optimizer.search.pruning import prune
from inventory_tf.optimizer.search.samples import Samples
from inventory_tf.optimizer.search.space import Space
from inventory_tf.options.commands import Settings
from inventory_tf.simulation.simulator import backend_of
from tests.support import data, make, part, product

BICYCLES = itf.read_network("example:bicycles")


def searching(network):
    simulator = itf.Simulator(network, engine="numba")
    search = Search(simulator, Samples(simulator, 0, 16, 64), CheckpointLog())
    return search, Problem.of(simulator, Space.of(network, 100, None))


def test_the_simple_rule_finds_the_best_safety_factor_or_the_one_that_just_meets_the_target():
    network = make({"A": product(lead_time=4, stockout_cost=99)})
    rule = itf.optimize(network, steps=100).comparisons["simple_rule"]
    assert rule.safety_factor == pytest.approx(stats.norm.ppf(0.99), abs=0.15) and abs(rule.share) < 0.02
    # 2% of 10 may be missed: 4 L(z) = 0.2 at z = 1.26.
    rule = itf.optimize(network, fill_rate=0.98, steps=100).comparisons["simple_rule"]
    assert rule.safety_factor == pytest.approx(1.26, abs=0.15) and not rule.unmet_targets


@pytest.mark.slow
def test_a_plan_for_mrp_beats_the_simple_rule_and_can_be_rebuilt_from_its_safety_stocks(tmp_path, cli):
    words = "--mrp", "--steps", 800, "--evaluation-replications", 256, "--out", tmp_path
    code, printed = cli("optimize", "example:bicycles", *words)
    assert code == 0 and printed.index("today's levels") < printed.index("best simple rule") < printed.index("of --mrp")
    table, summary = pd.read_csv(tmp_path / "base_stock.csv"), json.loads((tmp_path / "summary.json").read_text())
    assert (table["safety_stock"] >= 0).all() and summary["comparisons"]["simple_rule"]["low"] > 0
    assert -0.1 < summary["comparisons"]["without_mrp"]["share"] < 0.01
    cover = (
        BICYCLES.lead_time * BICYCLES.exploded_mean
        - np.minimum(BICYCLES.lead_time, BICYCLES.service_time) * BICYCLES.demand_mean
    )
    rebuilt = (table["planning"] == "to stock") * (table["safety_stock"] + cover)
    simulator = itf.Simulator(BICYCLES, engine="numba")
    assert simulator.simulate(rebuilt.to_numpy(), simulator.sample(256)).cost == pytest.approx(summary["cost"], 1e-5)
    table[["item", "planning", "safety_stock"]].to_csv(tmp_path / "mrp.csv", index=False)
    np.testing.assert_allclose(itf.read_plan(tmp_path / "mrp.csv", BICYCLES).base_stock, rebuilt)


@pytest.mark.slow
def test_mrp_goes_with_lots_targets_limits_and_whole_units():
    network = itf.read_network("example:pumps")
    options = {"fill_rate": 0.95, "max_locations": 7, "integer": True, "evaluation_replications": 256}
    result = itf.optimize(network, mrp=True, steps=1200, **options)
    levels = result.base_stock
    assert ((levels == 0) | (levels >= network.lead_time_demand)).all() and (levels % 1 == 0).all()
    assert result.locations <= 7 and not len(result.unmet_targets)


def test_safety_stock_is_signed(tmp_path, cli):
    words = "--engine", "numpy", "--replications", 2, "--out", tmp_path
    assert cli("simulate", "example:bicycles", *words)[0] == 0
    table = pd.read_csv(tmp_path / "base_stock.csv", index_col=0)
    assert table.loc["Fork", "safety_stock"] == 1536 - 25 * 48 and table.loc["Aluminium tube", "safety_stock"] > 0
    (tmp_path / "low.csv").write_text("item,base_stock\nFork,1000")
    assert cli("simulate", "example:bicycles", "--base-stock", tmp_path / "low.csv", *words)[0] == 0
    assert pd.read_csv(tmp_path / "base_stock.csv", index_col=0).loc["Fork", "safety_stock"] == -200


@pytest.mark.parametrize("limit", [7, 12])
@pytest.mark.slow
def test_targets_are_met_under_a_tight_limit(limit):
    result = itf.optimize(BICYCLES, fill_rate=0.95, max_locations=limit, steps=1800, evaluation_replications=512)
    assert not len(result.unmet_targets) and result.locations <= limit


@pytest.mark.slow
def test_a_narrow_valley_is_followed():
    assert itf.optimize(itf.read_network(data("willems", "18.xml")), evaluation_replications=512).cost < 21_000


def test_the_part_that_holds_a_product_up_is_traced_down_the_bom():
    plenty, none = {"min_stock": 500, "max_stock": 500}, {"max_stock": 0}
    items = {"A": product(), "B": part(min_stock=20, max_stock=20), "C": part(**plenty)}
    items |= {"X": part(lead_time=4, **none), "Y": part(**plenty)}
    network = make(items, [("A", "B", 1), ("A", "C", 1), ("B", "X", 1), ("B", "Y", 1)])
    assert itf.optimize(network, steps=5).causes.held_up_by.to_numpy().tolist() == [["A", "X", 1]]


def test_the_saving_from_a_shorter_lead_time_agrees_with_a_rerun():
    network = make({"A": product(holding_cost=3, stockout_cost=60), "B": part(lead_time=4)}, [("A", "B", 1)])
    shorter = replace(network, lead_time=np.array([1, 3]), lead_time_mean=np.array([1.0, 3]))
    before, after = (itf.optimize(one, warmup=5, steps=400) for one in (network, shorter))
    assert before.causes.lead_time_saving["B"] == pytest.approx(before.cost - after.cost, rel=0.5)


def test_a_needless_location_is_closed_and_a_useful_one_is_not():
    network = make(
        {"A": product(), "B": part(), "C": product(demand_mean=0.5, demand_std=9, stockout_cost=900)}, [("A", "B", 1)]
    )
    search, problem = searching(network)
    assert (prune(search, problem, np.array([23.6, 0.01, 1.5])) > 0).tolist() == [1, 0, 1]


def test_levels_are_judged_once_on_the_common_scenarios_but_anew_under_other_lots(monkeypatch):
    network = make({"A": product(demand_std=0, min_max_gap=20)})
    search, problem = searching(network)
    backend = backend_of(search.home)
    jobs, run = [], backend.run
    monkeypatch.setattr(backend, "run", lambda job, scenarios: jobs.append(job) or run(job, scenarios))
    low, high, again = (search.cost(problem, np.array([level])) for level in (20.0, 21.0, 20.0))
    assert len(jobs) == 2 and again == low and high == pytest.approx(low + 100)  # one more unit for 100 periods
    problem = replace(problem, cycles=economic_cycles(replace(network, min_max_gap=np.array([60.0]))))
    assert search.cost(problem, np.array([20.0])) == pytest.approx(low + 100 * 40 / 2, rel=0.05)


def test_two_parts_of_one_layer_each_get_their_own_share_of_a_whole_lot():
    """Without its part's stock a product covers that lead time itself: cheaply for 3 periods, but not for 30."""
    sold = part(demand_mean=10, demand_std=3, fill_rate_target=0.95, fixed_lot=200, whole_lots=True)
    items = {"A": sold, "B": sold, "C": part(lead_time=3, holding_cost=0.9), "D": part(lead_time=30, holding_cost=0.1)}
    network = make(items, [("A", "C", 1), ("B", "D", 1)])
    levels = itf.optimize(network, mrp=False).base_stock
    assert levels["C"] == 0 and levels["D"] >= 200 and levels["D"] % 200 == 0


def test_a_long_warmup_gets_fewer_and_longer_training_scenarios():
    simulator = itf.Simulator(make({"A": product(lead_time=400)}), engine="numba")
    with training_ground(simulator, Settings()) as (trainer, steps, _):
        assert (trainer.periods, steps) == (800, round(1600 * 500 / 1200))


def test_a_huge_network_is_followed_through_fewer_periods_and_its_savings_are_still_those_of_all(monkeypatch):
    monkeypatch.setattr(effort, "_LARGE", 1e-6)
    network = make({"A": product(lead_time=9, demand_std=3)})
    for warmup, periods in ((None, 55), (9, 100)):
        with training_ground(itf.Simulator(network, warmup=warmup), Settings()) as (trainer, _, _):
            assert trainer.periods == periods
    exact = 100 * 10 * stats.norm.pdf(1.2816) * 3 * (np.sqrt(9) - np.sqrt(8))
    assert itf.optimize(network, steps=200).causes.lead_time_saving["A"] == pytest.approx(exact, rel=0.25)


@pytest.mark.parametrize(("options", "named"), [({"max_locations": 1}, "max_locations"), ({}, None)])
@pytest.mark.slow
def test_a_missed_target_names_only_the_limits_in_use(options, named):
    items = {name: part(demand_mean=10, demand_std=3, lead_time=2) for name in "AB"}
    items["B"] |= {} if options else {"max_stock": 5}
    notices = itf.optimize(make(items, fill_rate=0.95), evaluation_replications=64, **options).notices
    (missed,) = [notice for notice in notices if notice.topic == "targets"]
    assert (missed.remedy and missed.remedy.option) == named
    assert ("max_stock" in missed.text) == (named is None)
