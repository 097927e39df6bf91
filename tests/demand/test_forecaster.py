"""Forecasts and doubt, on made-up histories whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from experiments.benchmarks import demand as real
from tests.support import lines, make, part, told, with_history, write

WAVE = 1 + 0.6 * np.sin(2 * np.pi * np.arange(52) / 52)


def catalogue(history, year, lead_time=2, **columns):
    names = {f"P{k}": values for k, values in enumerate(history.T)}
    items = {name: part(lead_time=lead_time, **columns) for name in names}
    return make(items, demand=lines(**names), periods_per_year=year, fill_rate=0.95)


def by_period(network):
    return itf.forecast(network).pivot(index="period", columns="item", values="quantity")[network.items].to_numpy()


def test_slow_movers_share_a_season_that_none_could_show_alone():
    history = np.random.default_rng(0).poisson(0.5 * np.resize(WAVE, 130)[:, None], (130, 200))
    shape = by_period(catalogue(history, 52))
    assert abs(shape / shape.mean(axis=0) - np.roll(WAVE, -130)[:, None]).mean() < 0.1


def test_an_item_keeps_a_season_of_its_own_and_a_trend_is_none():
    time, rng = np.arange(60), np.random.default_rng(1)
    summer = 1 + 0.5 * np.sin(time * np.pi / 6)
    means = np.column_stack([*[summer] * 6, 2 - summer, 1 + time / 40])
    shape = by_period(catalogue(rng.normal(100 * means, 5), 12))
    expected = np.column_stack([summer[:12], 2 - summer[:12], np.ones(12)])
    assert abs(shape[:, 5:] / shape[:, 5:].mean(axis=0) - expected).max() < 0.2


def test_no_season_is_used_where_there_is_none_or_too_little_history():
    noise = np.random.default_rng(2).poisson(20, (156, 30))
    for history, said in ((noise, "did not help"), (noise[:60] * np.resize(WAVE, 60)[:, None], "too short")):
        network = catalogue(history, 52)
        assert np.ptp(by_period(network), axis=0).max() == 0 and said in str(itf.forecast(network).attrs["notices"])


def test_weekdays_are_kept_apart():
    week = np.array([1, 1, 1, 1, 3, 0, 0])
    history = np.random.default_rng(3).poisson(50 * np.resize(week, 143)[:, None], (143, 5))
    assert by_period(catalogue(history, 365))[:7].mean(axis=1) == pytest.approx(50 * np.roll(week, -143), abs=5)


def test_a_new_item_starts_at_its_launch_and_a_dying_one_fades():
    history = np.random.default_rng(4).poisson(20, (60, 8))
    history[:54, 0], history[30:, 1] = 0, 0
    new, dying = by_period(catalogue(history, 52))[0, :2]
    assert new == pytest.approx(20, rel=0.2) and 0 < dying < 5


def test_the_spread_is_that_of_the_errors_over_a_lead_time():
    """Poisson demand of 30 has a variance of 120 over four periods, and the forecast adds a little."""
    network = catalogue(np.random.default_rng(5).poisson(30, (200, 20)), 52, lead_time=4)
    sums = itf.Simulator(network, 4, 0, follow_demand=True).sample(2000).demand.sum(axis=0)
    assert sums.mean() == pytest.approx(120, rel=0.02) and 120 < sums.var(axis=1).mean() < 160


def test_periods_without_stock_are_not_learnt_from(tmp_path):
    sales = " | ".join(f"{t},{0 if t > 30 else 10}" for t in range(1, 41))
    flags = "item," + ",".join(map(str, range(1, 41))) + " | A," + ",".join(["yes"] * 30 + ["False"] * 10)
    folder = write(tmp_path, items="item,lead_time,unit_cost | A,1,1", demand=f"period,A | {sales}", flags=flags)
    blind, told = (itf.read_network(folder, fill_rate=0.9, in_stock=path) for path in (None, folder / "flags.csv"))
    assert (blind.demand_mean[0], told.demand_mean[0]) == (7.5, 10)
    assert itf.forecast(blind)["quantity"][0] < 2 and itf.forecast(told)["quantity"][0] == pytest.approx(10)


@pytest.mark.parametrize("options", [{}, {"mrp": True, "integer": True}])
@pytest.mark.slow
def test_a_backtest_with_a_season_does_not_look_ahead_and_keeps_its_promise(options):
    history = np.random.default_rng(6).poisson(40 * np.resize(WAVE, 182)[:, None], (182, 10))
    changed = np.where(np.arange(182)[:, None] >= 170, 3 * history, history)
    first, second = (
        itf.backtest(catalogue(h, 52), 52, follow_demand=True, steps=200, **options) for h in (history, changed)
    )
    assert first.levels_by_period.loc[:170].equals(second.levels_by_period.loc[:170])
    assert (second.levels_by_period.loc[182] > first.levels_by_period.loc[182]).all()
    assert first.fill_rate == pytest.approx(first.promised_fill_rate, abs=0.025) and first.stock_periods < 0.4


@pytest.mark.slow
def test_the_written_forecast_gives_the_same_plan_when_passed_back(tmp_path, cli):
    months = pd.date_range("2021-01-01", periods=48, freq="MS").strftime("%Y-%m-%d")
    sales = np.random.default_rng(7).normal(100 + 50 * np.sin(np.arange(48) * np.pi / 6), 12).round(1)
    rows = " | ".join(f"{month},{sold}" for month, sold in zip(months, sales, strict=True))
    folder = write(
        tmp_path / "in", items="item,lead_time,holding_cost,stockout_cost | A,3,1,19", demand=f"date,A | {rows}"
    )
    words, plan = ("optimize", folder, "--period", "month", "--steps", 300, "--periods", 12), tmp_path / "plan"
    assert cli(*words, "--follow-demand", "--out", plan)[0] == 0
    assert cli(*words, "--forecast", plan / "forecast.csv", "--out", tmp_path / "again")[0] == 0
    ours, theirs = (pd.read_csv(tmp_path / name / "levels_by_period.csv") for name in ("plan", "again"))
    assert ours["date"].tolist() == theirs["date"].tolist() == [f"2025-{k:02}-01" for k in range(1, 13)]
    assert ours["base_stock"].tolist() == pytest.approx(theirs["base_stock"].tolist(), rel=0.02)
    errors = json.loads((plan / "summary.json").read_text())["forecast"]
    assert errors["error"] < errors["moving_average_error"] / 2 and "<h2>Forecast" in (plan / "report.html").read_text()
    assert pd.read_csv(plan / "base_stock.csv")["periods_with_demand"][0] == 48

    (tmp_path / "again/forecast.csv").write_text("a planner's own")
    assert cli(*words, "--follow-demand", "--out", tmp_path / "again")[0] == 2
    for out in (plan, tmp_path / "again"):
        assert cli(*words, "--no-follow-demand", "--out", out)[0] == 0 and (out / "forecast.csv").exists() == (
            out != plan
        )


def test_a_forecasts_bias_is_named_and_allowed_for():
    sales = np.random.default_rng(8).normal(0, 20, 52)
    given = {"demand": lines(A=100 + sales - sales.mean()), "forecast": lines(A=[80] * 52)}
    plan = itf.optimize(network := make({"A": part(lead_time=4)}, **given, fill_rate=0.95), steps=300)
    assert told(network.notices, "forecast bias", "20%", "low") and plan.base_stock["A"] == pytest.approx(435, abs=12)


@pytest.mark.parametrize("jitter", [0, 3])
@pytest.mark.slow_after(1)
def test_regular_orders_never_come_closer_than_they_did(jitter):
    history = np.zeros(360)
    history[30 * np.arange(12) + np.random.default_rng(9).integers(jitter + 1, size=12)] = 300
    plan = itf.optimize(with_history(history, 10, fill_rate=0.99), integer=True, steps=300)
    assert plan.base_stock["A"] == pytest.approx(298, abs=2)
    assert plan.simulation.on_hand["A"] == pytest.approx(297 * 20 / 30, rel=0.02)


@pytest.mark.slow
def test_spares_with_few_orders_get_the_fill_rate_that_they_were_promised():
    found = real.spares(120, steps=150, evaluation_replications=256)
    assert found["true"] == pytest.approx(found["promised"], abs=0.025)


def test_a_named_distribution_gets_exactly_that():
    history = np.array([0, 0, 3, 0, 1, 0, 0, 0, 0, 7, 0, 2])[:, None]
    doubted, named = (catalogue(history, 12, **columns) for columns in ({}, {"demand_distribution": "history"}))
    assert itf.Simulator(doubted).sample(64).demand.max() > 7
    assert set(itf.Simulator(named).sample(64).demand.ravel()) == set(history.ravel())


@pytest.mark.parametrize(("memory", "lengths"), [(0, [1]), (0.5, range(12, 100)), (0.95, range(90, 201))])
def test_blocks_are_as_long_as_periods_depend_on_each_other(memory, lengths):
    history = np.random.default_rng(10).normal(size=(600, 20))
    for t in range(1, 600):
        history[t] += memory * history[t - 1]
    assert itf.Simulator(catalogue(history + 50, 52, lead_time=100)).block_length in lengths


@pytest.mark.parametrize("length", [36, 37, 43])
def test_a_season_peaks_in_the_very_period_in_which_it_did(length):
    """Every December, wherever the history ends: in the forecast, and in the levels of a replay."""
    sales = np.where(np.arange(length + 12) % 12 == 11, 100.0, 10)
    network = with_history(sales[:length], lead_time=1, periods_per_year=12)
    assert itf.forecast(network)["quantity"].tolist() == pytest.approx(sales[length:], rel=0.05)
    simulator = itf.Simulator(network, 12, 0, "numpy", follow_demand=True)
    level = {"A": simulator.network.demand_mean[0]}
    coming = simulator.levels_by_period(level)["A"]  # after each period, the demand of the next
    assert coming[:11].tolist() == pytest.approx(sales[length + 1 :], rel=0.05)
    replayed = simulator.levels_by_period(level, simulator.replay(pd.DataFrame({"A": sales[length:]})))["A"]
    assert replayed[:11].tolist() == pytest.approx(sales[length + 1 :], rel=0.05)
    drawn = simulator.sample(8).demand[:, 0].mean(axis=1)
    assert drawn.argmax() == sales[length:].argmax()


def weekly(values):
    history = (
        pd.DataFrame(values).rename_axis("period").reset_index().melt("period", var_name="item", value_name="quantity")
    )
    items = pd.DataFrame({"item": range(values.shape[1]), "lead_time": 2, "holding_cost": 1})
    return itf.Network.from_frames(items, demand=history, periods_per_year=52, fill_rate=0.95)


def test_a_sharp_peak_that_all_items_had_once_is_a_season_and_no_noise():
    peak = 1 + 5 * np.exp(-(((np.arange(80) - 46) / 2) ** 2) / 2)
    table = itf.forecast(weekly(np.random.default_rng(0).poisson(100 * peak[:, None], (80, 12))))
    one = table[table["item"] == "0"].set_index("period")
    assert one["quantity"][[85, 98]].tolist() == pytest.approx([100, 600], rel=0.15) and one["std"][85] < 25


@pytest.mark.slow
def test_each_item_has_its_forecast_error_and_bias_beside_a_naive_one():
    rising = np.arange(100.0, 140)[:, None] * [1, 0] + [0, 50]
    table = itf.optimize(weekly(rising), follow_demand=True, steps=5, evaluation_replications=8).to_frame()
    # Two weeks have 4 more than the two before, of about 245.
    assert table["naive_error"].tolist() == pytest.approx([4 / 245, 0], abs=2e-4)
    assert table["naive_bias"].iloc[0] == -table["naive_error"].iloc[0]
    assert (
        -table["naive_error"].iloc[0]
        < table["forecast_bias"].iloc[0]
        < 0
        == pytest.approx(table["forecast_error"].iloc[1], abs=1e-9)
    )


def test_errors_at_a_peak_do_not_set_the_spread_for_the_rest_of_the_year():
    """All year the noise is 3%. Each year's peak is about three times the level, give or take a sixth."""
    rng, time = np.random.default_rng(0), np.arange(156)
    peak = np.isin(time % 52, [45, 46])[:, None] * rng.normal(2, 0.5, (3, 20)).repeat(52, axis=0)
    table = itf.forecast(weekly(100 * (1 + peak) * rng.normal(1, 0.03, (156, 20))))
    variation = np.hypot(table["std"] / table["quantity"], table["common_error"]).groupby(table["period"] % 52).median()
    assert 0.025 < variation[20] < 0.05 and 0.1 < variation[45] < 0.35


def test_a_strong_season_of_one_item_is_not_flattened_by_the_others_having_none():
    summer = 5 + 145 * np.exp(-(((np.arange(104) % 52 - 26) / 6) ** 2) / 2)
    history = np.random.default_rng(0).poisson(np.column_stack([summer, np.full((104, 19), 50)]))
    table = itf.forecast(weekly(history)).query("item == '0'")
    assert table["quantity"].iloc[2] < 8 and table["quantity"].iloc[26] == pytest.approx(150, rel=0.1)


def test_the_errors_of_a_level_that_had_hardly_begun_are_no_doubt_about_todays():
    """With a variation of 1.5, the mean of n periods has a squared error of 2.25 / n: 0.0104 on average from n = 45
    to 610, and 0.019 from n = 4. Demand itself adds 2.25 / 90, and so few errors widen both by half."""
    history = np.random.default_rng(0).gamma(1 / 1.5**2, 100, (700, 60))
    table = itf.forecast(catalogue(history, 1000, lead_time=90))
    assert np.sqrt((table["common_error"] ** 2).mean()) == pytest.approx(np.sqrt(1.5 * 0.0354 - 0.025), rel=0.08)
