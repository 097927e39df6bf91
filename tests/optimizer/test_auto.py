from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import inventory_tf as itf
from inventory_tf.optimizer.search import effort
from inventory_tf.optimizer.search.effort import Effort, default_replications
from inventory_tf.optimizer.search.samples import Samples
from inventory_tf.options.commands import Settings
from tests.support import data, make, part, product, told

KODAK = itf.read_network("example:kodak")
QUICK = {"steps": 400, "evaluation_replications": 512}


def test_one_item_reaches_its_newsvendor_quantile():
    result = itf.optimize(make({"A": product(lead_time=4)}), **QUICK)
    assert result.base_stock["A"] == pytest.approx(40 + 4 * stats.norm.ppf(0.9), abs=0.15)
    assert result.cost == pytest.approx(100 * 10 * 4 * stats.norm.pdf(stats.norm.ppf(0.9)), rel=0.02)


def test_the_serial_chain_of_snyder_and_shen():
    end = product(holding_cost=7, stockout_cost=37.12, demand_mean=5, demand_std=1)
    items = {"1": end, "2": part(holding_cost=4), "3": part(lead_time=2, holding_cost=2)}
    network = make(items, [("1", "2", 1), ("2", "3", 1)])
    sim = itf.Simulator(network, engine="numba")
    assert sim.simulate([6.49, 5.53, 10.69], sim.sample(8192)).cost / 100 == pytest.approx(17.66, rel=0.005)
    assert itf.optimize(network).cost / 100 == pytest.approx(17.66, rel=0.01)


def test_kodak_beats_the_paper_with_default_settings():
    result = itf.optimize(KODAK, warmup=0)
    assert result.cost <= 1.525e5 and result.locations <= 5
    assert result.stop_reason.startswith("converged")


def test_a_real_chain_reaches_the_best_known_cost():
    result = itf.optimize(itf.read_network(data("willems", "01.xml")))
    assert result.cost < 3615.5
    saving = result.comparisons["textbook"]
    assert saving.cost == pytest.approx(7770.2, rel=0.03) and 0 < saving.low < saving.saving < saving.high


def test_a_seed_repeats_exactly_and_the_cost_is_from_unseen_scenarios():
    first, again = (itf.optimize(KODAK, steps=20, evaluation_replications=16, seed=3) for _ in range(2))
    assert first.base_stock.equals(again.base_stock)
    sim = itf.Simulator(KODAK, engine="numba")
    assert sim.simulate(first.base_stock, sim.sample(16, seed=3)).cost == first.cost
    start = itf.optimize(KODAK, method="gs", evaluation_replications=16, seed=3)
    assert first.history["cost"][0] != start.cost  # the first step is at these levels, on other scenarios


def test_units_change_nothing_but_the_units():
    money, count = 2.0**-14, 2.0**10  # powers of two, so that rounding is the same too
    costs = {name: getattr(KODAK, name) * money / count for name in ("holding_cost", "stockout_cost")}
    other = replace(KODAK, demand_mean=KODAK.demand_mean * count, demand_std=KODAK.demand_std * count, **costs)
    ours, theirs = (itf.optimize(network, **QUICK) for network in (KODAK, other))
    np.testing.assert_allclose(theirs.base_stock, ours.base_stock * count, rtol=1e-6)
    assert theirs.cost == pytest.approx(ours.cost * money)


def test_it_never_returns_worse_than_todays_good_levels():
    today = itf.optimize(KODAK, **QUICK).base_stock.to_numpy()
    result = itf.optimize(replace(KODAK, base_stock=today), steps=3)
    assert result.comparisons["today"].share > -1e-3


def test_free_and_unused_items_get_sensible_levels():
    items = {"A": product(), "free": part(holding_cost=0, lead_time=4), "unused": part()}
    levels = itf.optimize(make(items, [("A", "free", 1)]), **QUICK).base_stock
    assert 44 < levels["free"] < 90 and levels["unused"] == 0


def test_limits_on_levels():
    items = {"A": product(max_stock=11), "B": part(min_stock=30, max_stock=30), "C": part(max_stock=0)}
    levels = itf.optimize(make(items, [("A", "B", 1), ("A", "C", 1)]), steps=100).base_stock
    assert levels.tolist() == [11, 30, 0]


def test_rounding_does_not_starve_a_slow_mover():
    slow = product(demand_mean=0.2, demand_std=0.08, stockout_cost=50)
    result = itf.optimize(
        make({"slow": slow, "costly": product(holding_cost=500, demand_mean=10.8, demand_std=0)}),
        integer=True,
        **QUICK,
    )
    # 1 costs 0.8 a period and 0 costs 10. For the other, 10 costs 7.2 and 11 costs 100.
    assert result.base_stock.tolist() == [1, 10]
    assert result.cost == pytest.approx(100 * (0.8 + 7.2), rel=0.01)


@pytest.mark.slow
def test_fewer_locations_cost_little_more_than_cutting_and_a_frontier_point_is_the_run_for_its_limit():
    network = itf.generate(200, shape="tree")
    results = itf.frontier(network, [45, 30], warmup=0, steps=300)
    table = results.to_frame()
    assert (table["locations"] <= table.index).all()
    assert results[30].cost == itf.optimize(network, max_locations=30, warmup=0, steps=300).cost
    free, sim = results[200].base_stock, itf.Simulator(network, warmup=0, engine="numba")
    assert results[200].locations > 45
    cut = free.where(free.rank(ascending=False, method="first") <= 30, 0)
    assert results[30].cost < sim.simulate(cut, sim.sample(64)).cost


def test_the_clock_ends_a_search_whose_steps_turn_slow(monkeypatch):
    now = [0.0]

    def clock():
        now[0] += 1e-6
        return now[0]

    def jump(progress):
        now[0] += 1000 * (progress.step == 7)

    monkeypatch.setattr("time.monotonic", clock)
    result = itf.optimize(KODAK, time_limit=500, steps=100, progress=jump, evaluation_replications=16)
    assert (result.stop_reason, len(result.history)) == ("time limit", 7)


def test_a_time_limit_is_named_and_the_limits_still_hold():
    result = itf.optimize(KODAK, time_limit=1e-3, max_locations=2, integer=True)
    assert result.stop_reason == "time limit" and result.locations <= 2 and (result.base_stock % 1 == 0).all()


@pytest.mark.parametrize("engine", ["numba", "numpy"])
@pytest.mark.slow_after(1)
def test_a_fill_rate_target_gives_the_level_of_the_loss_function(engine):
    network = make({"A": product(stockout_cost=None)}, fill_rate=0.98)
    result = itf.optimize(network, periods=30, engine=engine, steps=300, evaluation_replications=512)
    # 2% of 10 may be missed: 2 L(z) = 0.2 at z = 0.902.
    assert result.base_stock["A"] == pytest.approx(10 + 2 * 0.902, abs=0.1)
    assert not len(result.unmet_targets)


@pytest.mark.parametrize(("target", "limit"), [(0.95, 5), (0.98, 3)])
@pytest.mark.slow_after(1)
def test_kodak_meets_its_target(target, limit):
    result = itf.optimize(KODAK, fill_rate=target, max_locations=limit, steps=1200)
    assert result.simulation.fill_rate["J"] == pytest.approx(target, abs=0.005)
    assert result.locations <= limit


def test_a_target_that_cannot_be_met_is_named():
    result = itf.optimize(make({"A": product(max_stock=8), "B": product()}), fill_rate=0.95, **QUICK)
    assert list(result.unmet_targets) == ["A"] and told(result.notices[:1], "targets", "'A'")


@pytest.mark.slow
def test_a_large_network_takes_half_the_replications_unless_it_has_targets(monkeypatch):
    network, drawn = itf.generate(8000), []
    real = Samples.run
    monkeypatch.setattr(
        Samples, "run", lambda self, p, job, s: drawn.append((job.kind, s.replications)) or real(self, p, job, s)
    )
    monkeypatch.setattr(effort, "default_effort", lambda simulator: Effort(2, 8, 8, 2))
    monkeypatch.setattr(effort, "_FEWEST_PLAIN", 2)
    for options, expected in (({}, 8), ({"replications": 16}, 16), ({"steps": 2}, 16), ({"method": "paper"}, 16)):
        drawn.clear()
        itf.optimize(network, periods=3, warmup=0, evaluation_replications=8, **options)
        assert {count for kind, count in drawn if kind == "gradient"} == {expected}
    assert (
        default_replications(
            itf.Simulator(replace(network, fill_rate_target=np.where(network.demand_mean > 0, 0.9, np.nan))), Settings()
        )
        == 16
    )
    assert default_replications(itf.Simulator(itf.generate(1000)), Settings()) == 16


def test_the_loop_stops_when_it_has_converged_and_says_when_it_has_not():
    one = make({"A": product(lead_time=4)})
    ample, scant = (itf.optimize(one, steps=steps, evaluation_replications=16) for steps in (500, 30))
    assert ample.stop_reason.name == "CONVERGED" and len(ample.history) < 400
    assert scant.stop_reason == "step budget used" and len(scant.history) == 30


def test_the_work_of_a_search_grows_with_the_plant():
    def work(size):
        network = itf.generate(size)
        simulator = itf.Simulator(replace(network, fill_rate_target=np.where(network.demand_mean > 0, 0.9, np.nan)))
        return size * effort.default_steps(simulator, Settings()) * default_replications(simulator, Settings())

    amounts = [work(40 * 2**k) for k in range(9)]
    assert amounts == sorted(amounts)
