"""Networks and helpers that tests share."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.network.following import following
from inventory_tf.workflows.workspace import Workspace

ROOT = Path(__file__).parent.parent
TF_ENGINES = ["tf", "tf-sparse", "tf-dense"]
ENGINES = [*TF_ENGINES, "numpy", "numpy-dense", "numba"]


def data(*parts):
    folder = os.environ.get("INVENTORY_TF_DATA")
    if not folder:
        pytest.skip("INVENTORY_TF_DATA does not name the folder of outside data")
    return Path(folder, *parts)


def make(items, bom=(), **options):
    """A network from {item: columns} and (parent, component, quantity) lines."""
    frame = pd.DataFrame([{"item": item, **columns} for item, columns in items.items()])
    return itf.Network.from_frames(frame, pd.DataFrame(bom, columns=["parent", "component", "quantity"]), **options)


def product(**columns):
    return {
        "lead_time": 1,
        "holding_cost": 1,
        "stockout_cost": 9,
        "demand_mean": 10,
        "demand_std": 2,
    } | columns


def part(**columns):
    return {"lead_time": 1, "holding_cost": 1} | columns


def as_plan(levels):
    return levels if isinstance(levels, itf.Plan) else itf.Plan(levels)


def trace(network, levels, demand, engine="tf-sparse", **options):
    """Replay {item: demand by period}; return the result and {quantity: {item: values by period}}."""
    path = pd.DataFrame(demand)
    simulator = itf.Simulator(network, len(path), 0, engine, "float64", **options)
    result = simulator.simulate(as_plan(levels), simulator.replay(path), trajectories=True)
    return result, {
        name: dict(zip(network.items, values[..., 0].T.round(9).tolist(), strict=True))
        for name, values in result.trajectories.items()
    }


def random_network(seed, *, initial=True, long_leads=False, size=16, lots=False, moving=None):
    """Every feature at once: all distributions, service times, and zero, fractional and random lead times."""
    rng = np.random.default_rng(seed)
    names = [f"i{k}" for k in range(size)]
    links = {(k, k + 1) for k in range(2, 6)}  # a chain, to carry lead time 0 through several layers
    links |= {(int(parent), k) for k in range(3, size) for parent in rng.integers(0, min(k, 9), 2)}
    bom = [(names[a], names[b], rng.choice([1, 1, 2, 0.5])) for a, b in sorted(links)]
    items = {name: part(lead_time=rng.choice([1, 2, 2.5, 4]), holding_cost=rng.uniform(0.5, 5)) for name in names}
    for k in (1, 3, 4, size - 1):
        items[names[k]]["lead_time"] = 0
    for k in (2, 7, size - 2):
        items[names[k]]["lead_time_std"] = 0.6
    if long_leads:
        items[names[size - 3]]["lead_time"] = 12
        items[names[size - 4]] |= {"lead_time": 20, "lead_time_std": 9}
    kinds = {0: "normal", 1: "gamma", 2: "poisson", 4: "negative_binomial", 6: "history", size - 2: "gamma"}
    for k, kind in kinds.items():
        items[names[k]] |= {"stockout_cost": rng.uniform(20, 60), "service_time": rng.integers(0, 3)}
        if kind != "history":
            items[names[k]] |= {
                "demand_mean": 4,
                "demand_std": 2 if k < 3 and k != 1 else 7,
                "demand_distribution": kind,
            }
    if initial:
        for k, stock in ((0, 31.5), (2, -6.0), (5, 0.0), (8, -2.5), (size - 1, 90.25)):
            items[names[k]]["initial_inventory"] = stock
    if lots:
        rules = {"min_order": 23.7, "order_multiple": 6.5, "min_max_gap": 17.3, "review_period": 3, "order_cost": 11}
        for k, name in enumerate(names[:-1]):  # each rule alone, then mixed at random
            items[name] |= {
                rule: x for n, (rule, x) in enumerate(rules.items()) if (n == k if k < 5 else rng.random() < 0.5)
            }
    history = pd.DataFrame({"period": range(9), "item": names[6], "quantity": rng.integers(0, 9, 9)})
    tables = {names[5]: ([0, 1, 3.2], [0.3, 0.4, 0.3]), names[10]: ([1, 5], [0.5, 0.5])}
    shuffled = {names[k]: items[names[k]] for k in rng.permutation(size)}
    forecast = None
    if moving == "forecast":
        rows = [(t, names[k], rng.uniform(0, 9) * (t % 7 > 1)) for t in range(30) for k in (0, 1, 2, size - 2)]
        forecast = pd.DataFrame(rows, columns=["period", "item", "quantity"])
    if moving == "follow":
        history = pd.concat([history, history.assign(item=names[0], quantity=rng.uniform(0, 9, 9))])
        shuffled[names[0]] |= {"demand_distribution": "history"}
    network = make(shuffled, bom, demand=history, lead_time_tables=tables, forecast=forecast)
    return following(network) if moving == "follow" else network


def generic_levels(network, seed=0):
    """Levels at which stock is often short and nothing ties."""
    jitter = np.random.default_rng(seed).uniform(0.4, 1.1, len(network))
    return (network.textbook_levels().to_numpy() + network.exploded_mean / 2) * jitter


def assert_close(actual, expected, tolerance):
    """Relative to each entry, but for entries that are as good as zero beside the largest."""
    expected = np.asarray(expected)
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=1e-3 * tolerance * np.abs(expected).max())


def command(*words):
    return [sys.executable, "-m", "inventory_tf", *map(str, words)]


def run(*words, **options):
    return subprocess.run(command(*words), capture_output=True, text=True, **options)


def write(folder, **tables):
    """Write items="...", bom="..." as CSV files; rows may be separated by " | "."""
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
    return folder


def links_of(network):
    links = network.bom.tocoo()
    return {
        (network.items[parent], network.items[component]): round(quantity, 9)
        for component, parent, quantity in zip(links.row, links.col, links.data, strict=True)
    }


def lines(first=1, **items):
    rows = [(first + t, item, x) for item, values in items.items() for t, x in enumerate(values)]
    return pd.DataFrame(rows, columns=["period", "item", "quantity"])


def with_history(values, lead_time=2, **options):
    return make({"A": part(lead_time=lead_time, stockout_cost=9)}, demand=lines(A=values), **options)


def require_every_row_explained(reader):
    for source in reader.sources:
        counts = source.row_report.counts
        assert "unexplained" not in counts, (source.name, counts)
        if source.name.endswith(".csv"):
            text = Path(source.name).read_text(encoding="utf-8")
            assert sum(counts.values()) == len(text.splitlines()), (source.name, counts)


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None and not os.environ.get("CI"):
        pytest.skip("no Chromium is installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def read_as_typed(source, column=(), **given):
    """The reader and the network, from flags as the terminal gives them."""
    work = Workspace(source, given | {"columns": column})
    network = work.read()
    work.reader.require_columns_used()
    return work.reader, network


def told(notices, topic, *names, severity=None, option=None):
    """The notices on this topic that name these items or figures, and have this severity and this remedy."""
    return [
        notice
        for notice in notices
        if notice.topic == topic
        and all(name in notice.text for name in names)
        and severity in (None, notice.severity)
        and option in (None, notice.remedy and notice.remedy.option)
    ]
