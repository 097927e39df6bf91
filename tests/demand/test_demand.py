"""Runs, seasons, forecasts and backtests."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import inventory_tf as itf
from experiments.benchmarks import demand as real
from inventory_tf.analysis.intervals import interval_warnings
from inventory_tf.engines.model import BatchPlan
from inventory_tf.runtime.batching import footprint
from inventory_tf.simulation.simulator import backend_of
from tests.support import (
    assert_close,
    data,
    generic_levels,
    lines,
    make,
    part,
    product,
    random_network,
    told,
    with_history,
    write,
)

QUICK = {"steps": 300, "evaluation_replications": 256}


def test_blocks_keep_runs_and_weekdays_and_one_flag_does_not():
    network = make(
        {"A": part(lead_time=2, stockout_cost=9, demand_distribution="history")}, demand=lines(A=np.arange(1, 101))
    )
    drawn = itf.Simulator(network).sample(64).demand[:, 0]
    steps = np.diff(drawn, axis=0)
    assert (steps % 7 == 1).all() and 0.88 < (steps == 1).mean() < 0.95
    assert set(drawn.ravel()) == set(range(1, 101)) and drawn.mean() == pytest.approx(50.5, rel=0.06)
    assert (
        np.diff(itf.Simulator(network, block_length=1).sample(64).demand, axis=0) == 1
    ).mean() < 0.08  # 1 in 15 weeks


@pytest.mark.parametrize(("kind", "std"), [("normal", 2), ("gamma", 9), ("poisson", 10**0.5), ("negative_binomial", 6)])
@pytest.mark.slow_after(1)
def test_autocorrelated_demand_keeps_its_distribution(kind, std):
    items = {"A": product(demand_std=std, demand_distribution=kind, demand_autocorrelation=0.7)}
    items["B"] = items["A"] | {"demand_autocorrelation": 0}
    ours, other = itf.Simulator(make(items), 300).sample(800).demand.transpose(1, 0, 2)
    assert (ours.mean(), ours.std(), ours[0].std()) == pytest.approx((10, std, std), rel=0.06)
    correlations = [np.corrcoef(x[k:].ravel(), x[:-k].ravel())[0, 1] for x, k in ((ours, 1), (ours, 3), (other, 1))]
    assert correlations == pytest.approx([0.7, 0.343, 0], abs=0.015)


def test_autocorrelation_gives_the_newsvendor_level_of_the_summed_demand():
    result = itf.optimize(make({"A": product(lead_time=3, demand_autocorrelation=0.5)}), **QUICK)
    spread = 2 * np.sqrt(3 + 4 * 0.5 + 2 * 0.25)
    assert result.base_stock["A"] == pytest.approx(30 + spread * stats.norm.ppf(0.9), abs=0.3)


@pytest.mark.parametrize("engine", ["tf-sparse", "numpy", "numba"])
def test_a_peak_moves_upstream_by_each_lead_time(engine):
    items = {"A": product(demand_std=0), "B": part(lead_time=2), "C": part()}
    network = make(items, [("A", "B", 1), ("B", "C", 2)], forecast=lines(A=[10] * 7 + [50] + [10] * 8))
    simulator = itf.Simulator(network, engine=engine)
    levels = network.lead_time_demand
    table = simulator.levels_by_period(levels).round(3)
    assert table["A"].tolist()[3:9] == [10, 10, 10, 50, 10, 10]  # periods 4 to 9; the peak is in 8
    assert table["B"].tolist()[3:9] == [20, 60, 60, 20, 20, 20]
    assert table["C"].tolist()[2:6] == [20, 100, 20, 20]
    assert simulator.simulate(levels, simulator.sample(1)).cost == pytest.approx(0, abs=1e-3)
    assert simulator.simulate(levels, simulator.sample(1), constant=True).cost > 300


def test_a_flat_forecast_gives_the_cost_without_one():
    items, bom = {"A": product(), "B": part(lead_time=3, lead_time_std=1, min_order=25)}, [("A", "B", 2)]
    plain, flat = (
        itf.Simulator(make(items, bom, forecast=table), engine="numba") for table in (None, lines(A=[10] * 100))
    )
    ours, theirs = (sim.gradient(itf.Plan([13, 52]), sim.sample(16)) for sim in (flat, plain))
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-6)
    assert_close(ours.gradient, theirs.gradient, 1e-4)


def test_safety_stock_follows_the_spread_and_the_limits_hold_in_every_period():
    forecast = lines(A=[10, 10, 40, 40] * 2).assign(std=[1, 1, 7, 7] * 2)  # the root mean square is 5
    simulator = itf.Simulator(make({"A": product()}, forecast=forecast))
    assert simulator.levels_by_period([25 + 10])["A"].round(4).tolist() == [12, 54, 54, 12] * 2
    assert not simulator.levels_by_period([0])["A"].any()
    limited = itf.Simulator(make({"A": product(min_stock=20, max_stock=50)}, forecast=forecast))
    assert limited.levels_by_period([35])["A"].tolist() == [20, 50, 50, 20] * 2


def test_the_spread_comes_from_past_errors_where_history_and_forecast_overlap():
    network = make({"A": part(stockout_cost=9)}, demand=lines(A=[8, 12] * 3), forecast=lines(A=[10] * 6 + [50]))
    assert network.forecast.table.std[:, 0] == pytest.approx([2] * 6 + [10])


def test_a_level_follows_demand_by_hand_and_a_falling_one_orders_nothing():
    simulator = itf.Simulator(with_history([10] * 20), 3, 0, "numpy", follow_demand=True)
    path = simulator.replay(pd.DataFrame({"A": [30, 0, 10]}))
    assert simulator.network.smoothing == 0.5  # all are equally good here, and the quickest wins
    assert simulator.levels_by_period([30], path)["A"].round(3).tolist() == [60, 30, 30]
    assert simulator.simulate([30], path, trajectories=True).trajectories["orders"].ravel().round(3).tolist() == [
        60,
        0,
        0,
    ]


@pytest.mark.parametrize("engine", ["tf-sparse", "numba"])
@pytest.mark.parametrize("moving", ["forecast", "follow"])
@pytest.mark.slow
def test_moving_levels_and_lots_do_not_depend_on_the_memory(engine, moving):
    network = random_network(6, lots=True, moving=moving)
    whole = itf.Simulator(network, 60, 10, "numpy", "float64")
    budget = footprint(engine, backend_of(whole).model, BatchPlan(1, 1, 30))
    tight, levels, scenarios = (
        itf.Simulator(network, 60, 10, engine, "float64", memory=budget),
        itf.Plan(generic_levels(network)),
        whole.sample(2),
    )
    assert_close(tight.gradient(levels, scenarios).gradient, whole.gradient(levels, scenarios).gradient, 1e-9)


@pytest.mark.parametrize("follow", [False, True])
@pytest.mark.slow
def test_moving_levels_go_with_lots_targets_limits_and_resuming(tmp_path, follow):
    rng, wave = np.random.default_rng(0), 20 + 10 * np.sin(np.arange(96) * np.pi / 24)
    items = {"A": part(demand_std=4), "B": part(lead_time=2, order_multiple=30), "C": part(order_cost=40)}
    given = {"demand": lines(A=rng.poisson(wave))} if follow else {"forecast": lines(A=wave)}
    network = make(items, [("A", "B", 1), ("A", "C", 1)], fill_rate=0.95, **given)
    options = {"max_locations": 2, "follow_demand": follow, "steps": 600, "evaluation_replications": 256}

    def interrupt(progress):
        if progress.step == 250 and progress.phase != "evaluating":
            raise KeyboardInterrupt

    itf.optimize(network, checkpoint=tmp_path / "c.npz", progress=interrupt, **options)
    result = itf.optimize(network, checkpoint=tmp_path / "c.npz", resume=True, **options)
    assert result.base_stock.equals(itf.optimize(network, **options).base_stock)
    assert not len(result.unmet_targets) and (result.simulation.safety_stock > 0).sum() <= 2


@pytest.mark.slow
def test_demand_that_comes_out_of_the_blue_is_served_without_a_pile_of_stock():
    test = itf.backtest(with_history([0] * 30 + [100] + [0] * 9, fill_rate=0.95), 5, follow_demand=True, steps=300)
    assert 80 < test.levels_by_period["A"].iloc[-1] < 400 and test.levels_by_period["A"].min() > 20


def test_a_replay_that_falls_short_of_the_promise_gets_a_warning():
    network = with_history([5] * 30 + [20] * 10, lead_time=6, fill_rate=0.95)
    warned = [bool(told(itf.optimize(network, block_length=length, **QUICK).notices, "replay")) for length in (1, 36)]
    assert warned == [True, False]


@pytest.mark.slow
def test_the_promise_is_kept_on_a_real_history():
    data("demand")
    test = real.held_out("stallion", follow_demand=True, steps=300)
    assert test["achieved"] == pytest.approx(test["promised"], abs=0.025) and test["stock, periods"] <= 0.25


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (0 * np.arange(60), []),
        (np.arange(60), ["trend"]),
        (25 * np.sin(np.arange(60) * np.pi / 6), ["season"]),
        (np.zeros(24), ["short"]),
    ],
)
def test_patterns_in_history_are_pointed_out(shape, expected):
    values = 100 + shape + np.random.default_rng(2).normal(0, 10, len(shape))
    said = " ".join(itf.Simulator(with_history(values, periods_per_year=12)).notices)
    assert [word for word in ("trend", "season", "short") if word in said] == expected


def test_an_interval_that_rests_on_few_stockouts_gets_a_warning():
    slow = product(lead_time=10, stockout_cost=999, demand_mean=0.01, demand_distribution="poisson")
    for item, level, warned in ((slow, 2, True), (product(), 13, False), (product(), 30, False)):
        simulator = itf.Simulator(make({"A": item}), engine="numba")
        results = [simulator.simulate([level], simulator.sample(256, seed)) for seed in range(5)]
        assert [bool(interval_warnings(simulator.network, result)) for result in results] == [warned] * 5


ITEMS = "item,lead_time,holding_cost,stockout_cost,demand_std | A,1,1,9,2"
MONTHS = "date,A | " + " | ".join(f"{2020 + k // 12}-{1 + k % 12:02}-01,{10 + k}" for k in range(24))


@pytest.mark.slow
def test_the_commands_write_levels_by_period(tmp_path, cli):
    folder = write(tmp_path, items=ITEMS, months=MONTHS)
    common = "--items", folder / "items.csv", "--period", "month", "--steps", 30, "--out", tmp_path / "o"

    def written():
        table = pd.read_csv(tmp_path / "o/levels_by_period.csv")
        assert list(table) == ["item", "period", "date", "base_stock"]
        return table, json.loads((tmp_path / "o/summary.json").read_text())

    assert cli("optimize", *common, "--forecast", folder / "months.csv", "--integer")[0] == 0
    table, summary = written()
    assert (summary["periods"], table["date"][12]) == (24, "2021-01-01") and (table["base_stock"] % 1 == 0).all()
    assert cli("optimize", *common, "--demand", folder / "months.csv", "--follow-demand")[0] == 0
    table, summary = written()
    assert table["date"].tolist() == ["2022-01-01"] and summary["replay"]["periods"] == 24
    assert cli("backtest", *common, "--demand", folder / "months.csv", "--holdout", 6, "--no-follow-demand")[0] == 0
    table, summary = written()
    level, later = table["base_stock"][0], np.arange(28, 34)
    assert len(table) == 24 and summary["promised_fill_rate"] > 0.95
    assert summary["fill_rate"] == pytest.approx(np.minimum(level, later).sum() / later.sum())


@pytest.mark.parametrize(
    ("words", "table", "message"),
    [
        ("check --forecast f.csv", "period,item,quantity | 1,A,5 | 1,Z,5", "row 3, column 'item': unknown item 'Z'"),
        ("check --forecast f.csv", "period,item,quantity | 1,A,5 | 3,A,5", "'A' has a gap at period 2"),
        ("check --forecast f.csv --period month --follow-demand", MONTHS, "drop --forecast"),
        ("backtest --demand f.csv --period month --holdout 20 --out o", MONTHS, "--holdout of at most 16"),
    ],
)
def test_bad_input(tmp_path, monkeypatch, cli, words, table, message):
    monkeypatch.chdir(write(tmp_path, items=ITEMS, f=table))
    code, printed = cli(*words.split(), "--items", "items.csv")
    assert code == 2 and message in printed
