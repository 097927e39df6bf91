"""A few figures of a network, in which someone who knows the plant will see a misreading."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..network.core import Network
from ..report.formats import number

_MOST_LINES, _MOST_ITEMS = 25, 5


def overview(network: Network) -> Iterator[str]:
    busiest = network.demand_items[np.argsort(-network.demand_mean[network.demand_items], kind="stable")]
    demands = (f"{network.items[k]} {number(network.demand_mean[k])}" for k in busiest[:_MOST_ITEMS])
    yield f"Most demand a period: {', '.join(demands)}"
    cost = "Holding cost" if np.isnan(network.unit_cost).all() else "Unit cost"
    for name, values in (("Lead time", network.lead_time), (cost, getattr(network, cost.lower().replace(" ", "_")))):
        low, high = (f"{number(values[k])} ({network.items[k]})" for k in (np.nanargmin(values), np.nanargmax(values)))
        yield f"{name}: from {low} to {high}, median {number(np.nanmedian(values))}"
    components = network.bom.T.tocsr()

    def below(parent: int, depth: int, times: float) -> Iterator[str]:
        links = slice(*components.indptr[parent : parent + 2])
        for part, quantity in zip(components.indices[links], components.data[links], strict=True):
            in_all = f" ({times * quantity:.6g} in all)" if times != 1 else ""
            yield f"{'  ' * depth}{quantity:.6g} x {network.items[part]}{in_all}, lead time {network.lead_time[part]}"
            yield from below(part, depth + 1, times * quantity)

    for product in busiest[np.diff(components.indptr)[busiest] > 0][:1]:
        yield f"One {network.items[product]} takes:"
        lines = list(islice(below(product, 1, 1), _MOST_LINES + 1))
        yield from lines if len(lines) <= _MOST_LINES else [*lines[:-1], "  ..."]
