import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.optimizer.baselines import guaranteed_service
from inventory_tf.optimizer.paper import stages as paper
from inventory_tf.optimizer.paper.recipe import Recipe
from inventory_tf.optimizer.search import effort, updates
from inventory_tf.optimizer.search.space import Space
from tests.support import data, make, part, product


def test_update_rules_by_hand():
    assert updates.ssgd(np.array([5.0, 0]), np.array([2.0, -4]), 0.5, 1).tolist() == [3.5, 2]
    assert updates.shrink(np.array([3.0, 0.5, -2]), 1).tolist() == [2, 0, -1]
    assert updates.extrapolate(np.array([4.0]), np.array([2.0]), 3).tolist() == [5]


class Slope:
    """A step whose gradient is the levels less 10."""

    cost = 1.0

    def __init__(self, number):
        self.number = number

    def gradient(self, levels):
        return levels - 10


def test_one_step_of_each_kind_by_hand():
    space = Space.of(make({"A": product(), "B": product()}), 100, None)
    state, recipe = {"levels": np.array([20.0, 1]), "previous": np.array([16.0, 5])}, Recipe(0.22, 12, decay=2)
    # Step k = 4 has size 0.22 * 51 / 66 = 0.17, from the point 3 / 6 further on: (22, 0).
    assert paper.fista(space, recipe)(state, Slope(3))["levels"] == pytest.approx([22 - 0.17 * (12 + 12), 0])
    # Counted from 0, k = 10 has size 0.22 * 50 / 150.
    expected = [20 - 0.22 / 3 * (10 + 12), 1 - 0.22 / 3 * (-9 + 12)]
    assert paper.subgradient(space, recipe, True)(state, Slope(10))["levels"] == pytest.approx(expected)
    limited = replace(recipe, move_limit=(0.3, 0.05))
    assert paper.fista(space, limited)(state, Slope(3))["levels"] == pytest.approx([19, 0.7])


@pytest.mark.parametrize(("name", "cost", "locations"), [("kodak", 1.65e5, 4), ("kodak-shared-part", 1.90e5, 5)])
@pytest.mark.slow
def test_the_authors_settings_give_the_papers_result(name, cost, locations):
    options = {"method": "paper", "recipe": name, "warmup": 0, "replications": 10, "evaluation_replications": 256}
    results = [itf.optimize(itf.read_network(f"example:{name}"), seed=seed, **options) for seed in range(5)]
    assert np.median([result.cost for result in results]) == pytest.approx(cost, rel=0.02)
    assert np.median([result.locations for result in results]) == locations and "tolerance" in results[0].stop_reason


def test_a_recipe_from_a_file_and_its_faults(tmp_path, cli):
    words = "optimize", "example:kodak", "--method", "paper", "--recipe", tmp_path / "r.toml", "--out", tmp_path
    (tmp_path / "r.toml").write_text(
        "step_size = 1\nl1_weight = 0\nstart = 7\nmove_limit = [2, 0]\nsteps = 1\nsecond_steps = 0"
    )
    assert cli(*words, "--evaluation-replications", 16)[0] == 0
    assert set(pd.read_csv(tmp_path / "base_stock.csv")["base_stock"]) == {5, 9}
    (tmp_path / "r.toml").write_text("step_size = 1\nl1_weight = 0\nmove_limit = 2")
    assert "move_limit is 2. Give two numbers" in cli(*words)[1]


@pytest.mark.parametrize("optimizer", ["fista", "ssgd", "sgd"])
def test_two_stages_find_the_penalized_and_then_the_plain_quantile(optimizer):
    options = {"l1_weight": 400, "step_size": 0.002, "steps": 450, "evaluation_replications": 16}
    result = itf.optimize(make({"A": product()}), method="paper", optimizer=optimizer, **options)
    # A weight of 4 a period moves the critical ratio from 9/10 to 5/10.
    assert result.stages["stage 1"]["A"] == pytest.approx(12.56 if optimizer == "sgd" else 10, abs=0.15)
    assert result.base_stock["A"] == pytest.approx(12.56, abs=0.15)


def test_the_papers_method_is_as_good_as_published_on_kodak():
    result = itf.optimize(itf.read_network("example:kodak"), method="paper", warmup=0, steps=600)
    assert result.cost < 1.65e5 and (result.base_stock[result.stages["stage 1"] == 0] == 0).all()


@pytest.mark.slow
def test_a_tree_gets_the_steps_that_limited_moves_need_however_large_it_is(monkeypatch):
    tree, options = itf.generate(200, shape="tree"), {"warmup": 0, "evaluation_replications": 64}
    monkeypatch.setattr(effort, "default_effort", lambda simulator: effort.Effort(80, 16, 16, 80))  # a huge network's
    by_default, as_given = (itf.optimize(tree, method="paper", steps=steps, **options) for steps in (None, 80))
    assert len(as_given.history) == 80
    assert by_default.cost < itf.optimize(tree, method="gs", safety_factor=2.1, **options).cost < as_given.cost


def test_an_option_of_another_method_is_refused():
    with pytest.raises(itf.InputError, match="--l1-weight belongs to --method paper"):
        itf.optimize(make({"A": product()}), l1_weight=1)


def test_gs_on_kodak():
    result = itf.optimize(itf.read_network("example:kodak"), method="gs", safety_factor=2.1)
    assert result.base_stock[result.base_stock > 0].round(2).to_dict() == {
        "A": 109.70,
        "C": 202.00,
        "D": 156.37,
    }


def brute_force(network):
    bom, best = network.bom.toarray() > 0, np.inf
    tops = np.where(network.demand_mean > 0, network.service_time, network.cumulative_lead_time)
    for quoted in itertools.product(*(range(top + 1) for top in tops)):
        net = (bom * np.array(quoted)[:, None]).max(axis=0) + network.lead_time - quoted
        best = min(best, network.holding_cost @ (network.exploded_std * np.sqrt(np.maximum(net, 0))))
    return best


@pytest.mark.parametrize("seed", range(25))
def test_gs_matches_brute_force_on_random_forests(seed):
    rng = np.random.default_rng(seed)
    bom = [
        (*rng.permutation([str(k), str(rng.integers(k))]), rng.integers(1, 3))
        for k in range(1, 6)
        if rng.random() < 0.9
    ]
    used = {component for _, component, _ in bom}
    items = {}
    for name in "012345":
        items[name] = part(lead_time=rng.integers(0, 4), holding_cost=rng.uniform(1, 9))
        if name not in used or rng.random() < 0.15:
            items[name] = product(service_time=rng.integers(0, 4), **items[name])
    network = make(items, bom)
    solution = guaranteed_service.solve(network, 1)
    assert solution.exact and solution.objective == pytest.approx(brute_force(network))


def test_gs_on_a_general_network_says_that_it_is_a_heuristic():
    assert "heuristic" in itf.optimize(itf.read_network("example:kodak-shared-part"), method="gs").stop_reason


def test_gs_on_the_large_tree_finds_the_authors_net_lead_times():
    network = itf.read_network(data("paper", "tree-10000"))
    mean = network.exploded_mean

    def net_lead_times(levels, spread):
        return ((np.sqrt(spread**2 + 4 * mean * levels) - spread) / (2 * mean)) ** 2

    # Their levels here have safety factor 2.33, on the sum of the products' deviations (10 for each mean of 40).
    levels = itf.read_plan(data("paper", "tree-10000", "gs_base_stock.csv"), network).base_stock
    theirs = net_lead_times(np.asarray(levels), 2.33 * mean / 4)
    assert theirs == pytest.approx(theirs.round(), abs=1e-3)
    solution, spread = guaranteed_service.solve(network, 2.1), 2.1 * network.exploded_std
    assert (net_lead_times(solution.levels, spread).round() == theirs.round()).mean() > 0.995
    assert solution.objective <= network.holding_cost @ (spread * np.sqrt(theirs.round())) * (1 + 1e-9)


def test_a_price_on_locations_gives_the_best_single_one():
    items = {"A": product(holding_cost=9), "B": part(lead_time=3, holding_cost=2), "C": part(lead_time=5)}
    network = make(items, [("A", "B", 1), ("B", "C", 1)])
    assert np.count_nonzero(guaranteed_service.solve(network, 1).levels) > 1
    assert guaranteed_service.within_limit(network, 1, None) == pytest.approx([90 + 1.645 * 2 * 3, 0, 0])


def test_guaranteed_service_needs_little_memory_for_a_long_lead_time():
    network = make({"A": product(holding_cost=2), "B": part(lead_time=3000)}, [("A", "B", 1)])
    tracemalloc.start()
    solution, peak = guaranteed_service.solve(network, 1), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.net_lead_time.tolist() == [1, 3000] and peak < 3000**2 * 8 / 4
