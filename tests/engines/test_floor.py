"""The shop floor: by hand, against a plain one, and its gradient against finite differences."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.simulation.simulator import backend_of, job_for
from tests import plain_floor
from tests.support import make, part, product, trace

TODAY = datetime.date(2027, 3, 3)  # a Wednesday
WARMUP, PERIODS = 9, 70


def on_floor(network, levels, demand, **options):
    return trace(network, itf.Plan(levels), demand, "auto", whole_lots=True, **options)[1]


def test_the_oldest_order_keeps_its_parts_and_starts_whole():
    items = {"Bike": product(), "Trike": product(), "Frame": part(lead_time=3)}
    network = make(items, [("Bike", "Frame", 1), ("Trike", "Frame", 1)])
    seen = on_floor(network, {"Bike": 0, "Trike": 0, "Frame": 5}, {"Bike": [8, 0, 0, 0, 0], "Trike": [2, 0, 0, 0, 0]})
    assert seen["started"]["Bike"] == [0, 0, 0, 8, 0] and seen["started"]["Trike"] == [0, 0, 0, 2, 0]
    assert seen["on_hand"]["Frame"] == [5] * 5 and seen["backlog"]["Bike"] == [8, 8, 8, 8, 0]


def test_a_priority_goes_first_within_a_day_and_an_item_may_start_in_part():
    items = {"Bike": product(whole_lots="no"), "Trike": product(priority=1), "Frame": part(lead_time=3)}
    network = make(items, [("Bike", "Frame", 1), ("Trike", "Frame", 1)])
    seen = on_floor(network, {"Bike": 0, "Trike": 0, "Frame": 5}, {"Bike": [8, 0, 0, 0, 0], "Trike": [2, 0, 0, 0, 0]})
    assert seen["started"]["Bike"] == [3, 0, 0, 5, 0] and seen["started"]["Trike"] == [2, 0, 0, 0, 0]


def test_a_resource_works_orders_off_in_turn_with_their_setups():
    """A takes 5 + 20 of 10 a day, so days 0 to 2. B gets the line on day 2, and is due two days later."""
    line = {"resource": "Line", "setup_time": 5}
    items = {"A": product(**line), "B": product(lead_time=2, **line)}
    network = make(items, resources=pd.DataFrame({"resource": ["Line"], "capacity": [10]}))
    seen = on_floor(network, {"A": 0, "B": 0}, {"A": [20, 0, 0, 0, 0], "B": [1, 0, 0, 0, 0]})
    assert seen["backlog"]["A"] == [20, 20, 20, 0, 0] and seen["started"]["B"] == [0, 0, 1, 0, 0]
    assert seen["backlog"]["B"] == [1, 1, 1, 1, 0]


def random_plant(seed, folder, mrp):
    """A network read from files, and the same plant as the plain floor takes it."""
    rng = np.random.default_rng(seed)
    has_calendar, loses_sales = seed % 4 > 0, seed % 3 == 0
    next_run = (1, 1, 7, 3)[seed % 4]
    plain = []
    for k in range(9):
        item = plain_floor.Item(f"i{k} @ Main", int(rng.choice([0, 1, 2, 4, 6])), 0, 0, site="Main")
        parts = rng.choice(range(max(k + 1, 2), 9), 2, replace=False) if k < 6 else []
        item.parts = {f"i{part} @ Main": float(rng.choice([1, 2, 0.5])) for part in parts}
        item.demand_mean = float(rng.uniform(2, 6)) * (k in (0, 1, 3, 8))
        plain.append(item)
    plain.append(plain_floor.Item("i0 @ Depot", 2, 0, 0, {"i0 @ Main": 1}, "Depot", demand_mean=3))
    rows = []
    for item in plain:
        name, site = item.name.split(" @ ")
        item.min_order, item.multiple, item.gap = (float(x * (rng.random() < 0.3)) for x in (23, 8, 11.5))
        item.review_period = int(rng.choice([1, 1, 1, 7, 2]))
        item.service_time = int(rng.choice([0, 0, 3])) * (item.demand_mean > 0)
        item.loses_sales = bool(loses_sales and item.demand_mean and rng.random() < 0.6)
        item.priority = rng.choice([1, 2, np.inf]) if item.parts else np.inf
        item.may_split = bool(item.parts and rng.random() < 0.25)
        item.capacity = 90 if rng.random() < 0.15 else None
        if site == "Main" and rng.random() < 0.4:
            item.resource, item.resource_use, item.setup_time = "Line", rng.uniform(0.3, 1), rng.uniform(0, 20)
        if has_calendar and item.lead_time and rng.random() < 0.3:
            item.workdays, item.lead_time = 5, 7
        rows.append(
            {
                "item": name,
                "site": site,
                "source_site": "Main" * (site == "Depot"),
                "lead_time": item.lead_time,
                "lead_time_std": 1.5 * (item.lead_time > 1 and rng.random() < 0.4),
                "skips_closed_days": "yes" if item.workdays else "no",
                "holding_cost": rng.uniform(1, 3),
                "stockout_cost": 30,
                "demand_mean": item.demand_mean,
                "demand_std": item.demand_mean,
                "service_time": item.service_time,
                "lost_sales": "yes" if item.loses_sales else "no",
                "min_order": item.min_order,
                "order_multiple": item.multiple,
                "min_max_gap": item.gap,
                "review_period": item.review_period,
                "priority": np.nan if np.isinf(item.priority) else item.priority,
                "whole_lots": "no" if item.may_split else "",
                "capacity": item.capacity,
                "resource": item.resource,
                "resource_use": item.resource_use,
                "setup_time": item.setup_time,
            }
        )
    pd.DataFrame(rows).to_csv(folder / "items.csv", index=False)
    lines = [(one.name, part, each) for one in plain[:9] for part, each in one.parts.items()]
    bom = pd.DataFrame(lines, columns=["parent", "component", "quantity"])
    bom.replace(" @ Main", "", regex=True).to_csv(folder / "bom.csv", index=False)
    (folder / "resources.csv").write_text("resource,capacity\nLine,150\n")
    options, shutdowns = {}, []
    if has_calendar:
        options = {"working_days": "mon-fri", "next_run": next_run}
        shutdowns = [(TODAY + datetime.timedelta(19), TODAY + datetime.timedelta(27), "Main")]
        shutdowns.append((TODAY + datetime.timedelta(42), TODAY + datetime.timedelta(42), ""))
        pd.DataFrame(shutdowns, columns=["date", "until", "site"]).to_csv(folder / "calendar.csv", index=False)
    network = itf.read_network(folder, as_of=str(TODAY), **options)

    mean = network.exploded_mean
    stock, level = mean * rng.uniform(0, 15, 10), mean * rng.uniform(0.01, 3 if mrp else 10, 10)
    for k, item in enumerate(plain):
        item.stock, item.level = stock[k], level[k]
    weekdays = range(5 if has_calendar else 7)
    first_day = TODAY - datetime.timedelta(WARMUP)
    floor = plain_floor.Floor(
        plain, {"Line": 150}, first_day, weekdays, shutdowns, WARMUP * has_calendar, next_run, mrp
    )
    return replace(network, initial_inventory=stock), level + mrp * network.lead_time_demand, floor


@pytest.mark.parametrize("mrp", [False, True], ids=["reorder points", "MRP"])
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow_after(3)
def test_it_equals_a_plain_floor_on_random_plants(tmp_path, seed, mrp):
    network, levels, floor = random_plant(seed, tmp_path, mrp)
    simulator = itf.Simulator(network, PERIODS, WARMUP, whole_lots=True, mrp=mrp)
    demand = pd.DataFrame(simulator.sample(1, seed).demand[..., 0], columns=network.items[network.demand_items])
    scenario = simulator.replay(demand, seed)
    result = simulator.simulate(itf.Plan(levels), scenario, trajectories=True)

    lead_times = dict(zip(network.items[scenario.random_items], scenario.lead_time[..., 0].T.tolist(), strict=True))
    log = floor.run(demand.to_dict("list"), lead_times, WARMUP + PERIODS)
    expected = {}
    for name in ("orders", "started", "on_hand", "backlog", "missed", "lost"):
        expected[name] = np.array([[log[name][t, item] for item in network.items] for t in range(len(demand))])
        np.testing.assert_allclose(result.trajectories[name][..., 0], expected[name], atol=1e-5, err_msg=name)
    counted = {name: values[WARMUP:].sum(axis=0) for name, values in expected.items()}
    cost = network.holding_cost @ counted["on_hand"] + 30 * (counted["backlog"] + counted["lost"]).sum()
    assert result.cost == pytest.approx(cost) and counted["missed"].any()


def gradient_error(seed, tmp_path, mrp):
    """Over what more stock saves, both summed over the items in their own spreads of demand."""
    tmp_path.mkdir()
    network = replace(random_plant(seed, tmp_path, mrp)[0], initial_inventory=np.full(10, np.nan))
    simulator = itf.Simulator(network, 700, whole_lots=True, mrp=mrp)
    cycles = network.lots.cycles(np.nan_to_num(network.min_max_gap))
    spread = network.spread_over(np.maximum(1, network.cover), cycles)
    levels = network.lead_time_demand + 0.8 * spread + 1
    job, scenarios = job_for(simulator, itf.Plan.on(network, levels, cycles.gap))[1], simulator.sample(64)

    def cost(levels):
        return backend_of(simulator).run(replace(job, levels=levels), scenarios).cost.mean()

    step = np.fmax(0.2 * spread, cycles.step)
    differences = np.array([cost(levels + shift) - cost(levels) for shift in np.diag(step)]) / np.where(step, step, 1)
    gradient = simulator.gradient(itf.Plan(levels), scenarios).gradient.to_numpy()
    saving = (700 * network.holding_cost - differences) * spread
    error = abs(gradient - differences) * spread
    parts = network.demand_mean == 0
    return error.sum() / abs(saving).sum(), error[parts].sum() / abs(saving[parts]).sum()


@pytest.mark.parametrize("mrp", [False, True], ids=["reorder points", "MRP"])
@pytest.mark.slow
def test_its_gradient_agrees_with_finite_differences_of_the_expected_cost(tmp_path, mrp):
    """The tolerances of docs/floor.md. These are all the plants up to 14 that lose no sales."""
    seeds = [seed for seed in range(15) if seed % 3]
    of_all, of_parts = np.array([gradient_error(seed, tmp_path / str(seed), mrp) for seed in seeds]).T
    assert of_all.mean() < 0.15 and of_all.max() < 0.4
    assert np.median(of_parts) < 0.25


def test_a_products_gradient_is_exact():
    network = make({"A": product(lead_time=3), "X": part(order_multiple=7.3)}, [("A", "X", 2)])
    simulator = itf.Simulator(network, 50, whole_lots=True)
    scenarios = simulator.sample(8)
    low, high = (simulator.gradient(itf.Plan({"A": level, "X": 15}), scenarios) for level in (33, 33 + 1e-5))
    assert low.gradient["A"] == pytest.approx((high.cost - low.cost) / 1e-5, rel=1e-4)


def test_a_replication_is_the_same_in_any_number_of_them():
    network = make({"A": product(review_period=3), "X": part(min_order=50, lead_time_std=1)}, [("A", "X", 2)])
    simulator, plan = itf.Simulator(network, 30, whole_lots=True, mrp=True), itf.Plan({"A": 35, "X": 30})
    few, many = (simulator.simulate(plan, simulator.sample(count)).costs for count in (11, 40))
    assert few.tolist() == pytest.approx(many[:11].tolist())
