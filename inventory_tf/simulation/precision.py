"""Chooses float64 where float32 would lose a small quantity beside a huge one."""

from __future__ import annotations

import numpy as np

from ..engines.model import TOLERANCE
from ..errors import require_choice, some
from ..network import graph
from ..network.core import Network
from ..notices import warning

_VISIBLE = 100  # times the kink tolerance that a customer's typical order must be
_LUMPY = 3  # a typical withdrawal over the mean, from which an item has periods without any


def choose_dtype(network: Network, asked: str | None) -> tuple[str, list[str]]:
    """The precision, and what to tell the user."""
    require_choice("--dtype", asked or "float32", TOLERANCE)
    if asked == "float64" or not (lost := _too_fine(network)).any():
        return asked or "float32", []
    fault = f"float32 cannot tell the small demands on {some(network.items[lost])} from rounding, beside the large ones"
    if asked is None:
        return "float64", [f"The simulation is in float64, as {fault}."]
    return asked, [warning(f"{fault}, so fill rates may be far too high. Use --dtype float64.")]


def _too_fine(network: Network) -> np.ndarray:
    mean, outside = network.exploded_mean, network.demand_mean
    lot = np.fmax(np.maximum(network.min_order, network.order_multiple), network.min_max_gap)
    order = outside + np.divide(network.demand_std**2, outside, out=np.zeros(len(mean)), where=outside > 0)
    lost = (outside > 0) & (_VISIBLE * TOLERANCE["float32"] * (mean + lot) > order)

    # A small parent's need is lost only in the periods in which the large ones need nothing.
    links = network.bom.tocoo()
    if (small := links.data * mean[links.col] < 3 * TOLERANCE["float32"] * mean[links.row]).any():
        variance = graph.explode(network.bom.power(2), network.layer, network.demand_std**2)
        variance += network.bom.power(2) @ (mean * np.maximum(lot, (network.review_period - 1) * mean))
        component = links.row[small & (mean[links.col] > 0)]
        lost[component] |= (variance > (_LUMPY - 1) * mean**2)[component]
    return lost
