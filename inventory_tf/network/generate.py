"""Random networks in the two shapes of the paper's experiments. The constants give them the paper's statistics."""

import numpy as np
import pandas as pd
from scipy import sparse

from .. import limits
from ..errors import require_choice, require_whole
from . import graph

SHAPES = ("general", "tree")
_LEAD_TIME_ODDS = (0.16, 0.34, 0.33, 0.14, 0.03)  # of 1 to 5 periods
_GENERAL_LAYERS = (0.02, 0.05, 0.06, 0.08, 0.09)  # shares of the items, from the products down; the rest is bought
_TREE_LAYERS = (0.048, 0.43, 0.32, 0.13)
_TREE_ASSEMBLIES = (1, 0.13, 0.15, 0.25)  # the share of each of those layers that has components
_LINKS_AN_ITEM = 10  # in the general shape
_FURTHER_PARENTS = 2.6  # of an assembly there, beside its first
_SHARE_OF_SEVERAL = 0.37  # of its links: those whose quantity is above 1
_DEMAND_MEAN = 40  # of each product, a period
_DEMAND_STD = 10

Links = tuple[np.ndarray, np.ndarray]  # parents, components


def generate_frames(size: int, shape: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The items and the BOM of a network of `size` items."""
    require_whole("--size", size, 10, limits.ITEMS)
    require_whole("--seed", seed, 0)
    require_choice("--shape", shape, SHAPES)
    rng = np.random.default_rng(seed)
    if shape == "general":
        parent, component = _general_links(size, rng)
        takes_several = rng.random(len(parent)) < _SHARE_OF_SEVERAL
        quantity = 1 + takes_several * (1 + rng.poisson(1.8, len(parent)))
    else:
        parent, component = _tree_links(size, rng)
        quantity = np.ones(len(parent), dtype=int)
    bom = sparse.csr_array((quantity.astype(float), (component, parent)), shape=(size, size))
    layer = graph.find_layers(bom, limits.LAYERS)

    added_cost = np.maximum(1, rng.normal(5, 2, size))
    if shape == "tree":  # cost grows about tenfold a layer, as it does in the general shape
        is_made = np.bincount(parent, minlength=size) > 0
        growth = 8.0 ** np.maximum(0, 5 - layer) * rng.lognormal(0, 1, size)
        added_cost *= np.where(is_made, growth, 1)
    holding_cost = graph.roll_up(bom, layer, added_cost).round(4)
    lead_time = rng.choice(np.arange(1, 6), size, p=_LEAD_TIME_ODDS)

    items = pd.DataFrame({"item": np.arange(size), "lead_time": lead_time, "holding_cost": holding_cost})
    of_products = {"stockout_cost": 2 * holding_cost, "demand_mean": _DEMAND_MEAN, "demand_std": _DEMAND_STD}
    if shape == "tree":
        of_products["service_time"] = np.clip(graph.longest_path(bom, layer, lead_time) - 3, 1, 8)
    for column, values in of_products.items():
        items[column] = np.where(layer == 0, values, np.nan)
    return items, pd.DataFrame({"parent": parent, "component": component, "quantity": quantity})


def _layers(size: int, shares: tuple[float, ...]) -> list[np.ndarray]:
    """The items of each layer. The last has those that the `shares` leave."""
    return np.split(np.arange(size), np.cumsum([max(1, round(size * share)) for share in shares]))


def _general_links(size: int, rng: np.random.Generator) -> Links:
    """Layers of assemblies that share their components, and bought parts that go into any of them."""
    *made, bought = _layers(size, _GENERAL_LAYERS)
    parents = []
    components = []
    for above, below in zip(made, [*made[1:], bought], strict=True):
        further_uses = 0 if below is bought else round(_FURTHER_PARENTS * len(below))
        uses = np.concatenate([below, rng.choice(below, further_uses)])
        parents.append(rng.choice(above, len(uses)))
        components.append(uses)
    assemblies = np.concatenate(made)
    parents.append(assemblies)  # each takes a bought part
    components.append(rng.choice(bought, len(assemblies)))

    # A link is written as one number, parent x size + component, so that repeated ones are easy to drop.
    links = np.unique(np.concatenate(parents) * size + np.concatenate(components))
    wanted = min(_LINKS_AN_ITEM * size, len(assemblies) * len(bought) // 2)
    while len(links) < wanted:
        missing = wanted - len(links)
        links = np.union1d(links, rng.choice(assemblies, missing) * size + rng.choice(bought, missing))
    return links // size, links % size


def _tree_links(size: int, rng: np.random.Generator) -> Links:
    """A spanning tree: one link fewer than there are items."""
    layers = _layers(size, _TREE_LAYERS)
    parents = []
    for above, below, share in zip(layers, layers[1:], _TREE_ASSEMBLIES, strict=False):
        assemblies = above[: max(1, round(share * len(above)))]
        parents.append(np.concatenate([assemblies, rng.choice(assemblies, len(below))])[: len(below)])
    # Join the products into one tree: each shares a first-layer item of an earlier product.
    products = layers[0]
    owner = parents[0]
    by_owner = np.argsort(owner, kind="stable")
    earlier = np.searchsorted(owner[by_owner], products[1:])
    shared = layers[1][by_owner[rng.integers(0, earlier)]]
    return np.concatenate([*parents, products[1:]]), np.concatenate([*layers[1:], shared])
