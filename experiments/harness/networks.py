"""The networks of the experiments: the authors' where INVENTORY_TF_DATA has them, generated ones otherwise."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import inventory_tf as itf
from inventory_tf.network.generate import generate_frames

_PRODUCT_HOLDING_COST = 1.89e6  # on the authors' 1,000-item network


def data_path(*parts: str) -> Path | None:
    folder = os.environ.get("INVENTORY_TF_DATA")
    return path if folder and (path := Path(folder, *parts)).exists() else None


def load(name: str) -> tuple[itf.Network, str]:
    """The network and where it came from.

    Names are bom-N, tree-N, kodak..., willems-NN, NAME-orders, the data folder's plants, and those that are
    always generated: test-N, layered-N, lots-N, deep-N, screw-N.
    """
    shape, _, size = name.partition("-")
    if name.endswith("-orders"):  # an order costs 25 periods' holding of a period's demand, so a lot lasts a week
        network, source = load(name.removesuffix("-orders"))
        return replace(network, order_cost=25 * network.holding_cost * network.exploded_mean), source
    if shape == "willems":
        return itf.read_network(data_path("willems", f"{size}.xml")), "Willems (2008)"
    path = data_path("paper", name)
    if path:
        return itf.read_network(path), "the authors'"
    path = data_path("plants", name)
    if path:
        return itf.read_network(path), "made up"
    if shape in ("kodak", "bicycles", "pumps"):
        return itf.read_network(f"example:{name}"), "shipped example"
    if shape == "layered":  # with the mean holding cost of the authors' products
        network = itf.generate(int(size))
        factor = _PRODUCT_HOLDING_COST / network.holding_cost[network.layer == 0].mean()
        costs = {name: factor * getattr(network, name) for name in ("holding_cost", "stockout_cost")}
        return replace(network, **costs), "generated, costs scaled to bom-1000"
    if shape == "lots":
        return in_lots(itf.generate(int(size))), "generated"
    if shape in ("deep", "screw"):
        return (_deep if shape == "deep" else _screw)(int(size)), "generated"
    return itf.generate(int(size), shape="tree" if shape == "tree" else "general"), "generated"


def in_lots(network: itf.Network) -> itf.Network:
    """With packs of 14 periods' demand on every bought part, and minimums of 5 on every made item."""
    made = np.diff(network.bom.tocsc().indptr) > 0
    mean = network.exploded_mean
    return replace(network, order_multiple=14 * mean * ~made, min_order=5 * mean * made)


def _screw(size: int) -> itf.Network:
    """The test network with one more bought part, which goes into every assembly."""
    items, bom = generate_frames(size, "general", 0)
    screw = pd.DataFrame({"item": [size], "lead_time": 3, "holding_cost": 0.01})
    uses = pd.DataFrame({"parent": bom["parent"].unique(), "component": size, "quantity": 4})
    return itf.Network.from_frames(pd.concat([items, screw]), pd.concat([bom, uses]))


def _deep(size: int, layers: int = 40) -> itf.Network:
    """Layers of equal size; each item draws ten parents from the layer above."""
    rng = np.random.default_rng(0)
    width = size // layers
    component = np.repeat(np.arange(width, layers * width), 10)
    parent = (component // width - 1) * width + rng.integers(width, size=len(component))
    layer = np.arange(layers * width) // width
    sold = np.where(layer == 0, 1.0, np.nan)
    items = pd.DataFrame({"item": np.arange(len(layer)), "lead_time": rng.integers(1, 6, len(layer))}).assign(
        holding_cost=layers - layer,
        stockout_cost=2 * layers * sold,
        demand_mean=40 * sold,
        demand_std=10 * sold,
    )
    return itf.Network.from_frames(items, pd.DataFrame({"parent": parent, "component": component, "quantity": 0.1}))
