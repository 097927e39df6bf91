"""Random networks in the two shapes of the paper's experiments."""

import numpy as np
import pandas as pd
from scipy import sparse

from .. import limits
from ..errors import require_choice, require_whole
from . import graph

SHAPES = ("general", "tree")
_LEAD_TIME_ODDS = (0.16, 0.34, 0.33, 0.14, 0.03)  # of 1 to 5 periods

Links = tuple[np.ndarray, np.ndarray]  # parents, components


def generate_frames(size: int, shape: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    require_whole("--size", size, 10, limits.ITEMS)
    require_whole("--seed", seed, 0)
    require_choice("--shape", shape, SHAPES)
    rng = np.random.default_rng(seed)
    parent, component = (_general_links if shape == "general" else _tree_links)(size, rng)
    quantity = np.ones(len(parent), dtype=int)
    if shape == "general":
        quantity += (rng.random(len(parent)) < 0.37) * (1 + rng.poisson(1.8, len(parent)))
    bom = sparse.csr_array((quantity.astype(float), (component, parent)), shape=(size, size))
    layer = graph.find_layers(bom, limits.LAYERS)
    added = np.maximum(1, rng.normal(5, 2, size))
    if shape == "tree":  # cost grows about tenfold a layer, as it does in the general shape
        made = np.bincount(parent, minlength=size) > 0
        added *= np.where(made, 8.0 ** np.maximum(0, 5 - layer) * rng.lognormal(0, 1, size), 1)
    holding = graph.roll_up(bom, layer, added).round(4)
    lead_time = rng.choice(np.arange(1, 6), size, p=_LEAD_TIME_ODDS)
    sold = np.where(layer == 0, 1.0, np.nan)
    items = pd.DataFrame({"item": np.arange(size), "lead_time": lead_time, "holding_cost": holding}).assign(
        stockout_cost=2 * holding * sold, demand_mean=40 * sold, demand_std=10 * sold
    )
    if shape == "tree":
        items["service_time"] = np.clip(graph.longest_path(bom, layer, lead_time) - 3, 1, 8) * sold
    return items, pd.DataFrame({"parent": parent, "component": component, "quantity": quantity})


def _layers(size: int, shares: tuple[float, ...]) -> list[np.ndarray]:
    return np.split(np.arange(size), np.cumsum([max(1, round(size * share)) for share in shares]))


def _general_links(size: int, rng: np.random.Generator) -> Links:
    *made, bought = _layers(size, (0.02, 0.05, 0.06, 0.08, 0.09))
    parents = []
    components = []
    for above, below in zip(made, [*made[1:], bought], strict=True):
        # Every item gets a parent in the layer above, and about three more if it is made.
        uses = np.concatenate([below, rng.choice(below, 0 if below is bought else round(2.6 * len(below)))])
        parents.append(rng.choice(above, len(uses)))
        components.append(uses)
    assemblies = np.concatenate(made)
    parents.append(assemblies)
    components.append(rng.choice(bought, len(assemblies)))
    links = np.unique(np.concatenate(parents) * size + np.concatenate(components))
    wanted = min(10 * size, len(assemblies) * len(bought) // 2)
    while (missing := wanted - len(links)) > 0:
        links = np.union1d(links, rng.choice(assemblies, missing) * size + rng.choice(bought, missing))
    return links // size, links % size


def _tree_links(size: int, rng: np.random.Generator) -> Links:
    layers = _layers(size, (0.048, 0.43, 0.32, 0.13))
    parents = []
    for above, below, share in zip(layers, layers[1:], (1, 0.13, 0.15, 0.25), strict=False):
        assemblies = above[: max(1, round(share * len(above)))]
        parents.append(np.concatenate([assemblies, rng.choice(assemblies, len(below))])[: len(below)])
    # Join the products into one tree: each shares a first-layer item of an earlier product.
    products = layers[0]
    owner = parents[0]
    by_owner = np.argsort(owner, kind="stable")
    earlier = np.searchsorted(owner[by_owner], products[1:])
    shared = layers[1][by_owner[rng.integers(0, earlier)]]
    return np.concatenate([*parents, products[1:]]), np.concatenate([*layers[1:], shared])
