"""Which items start only whole lots, and what that rules out."""

from dataclasses import replace

import numpy as np

from ..errors import InputError, counted, some
from ..network.columns import ROUNDING
from ..network.core import Network


def in_whole_lots(network: Network) -> Network:
    """For every item whose own `whole_lots` does not say no."""
    return replace(network, whole_lots=np.nan_to_num(network.whole_lots, nan=1))


def split_lots(network: Network) -> Network:
    return replace(network, whole_lots=np.full(len(network), np.nan))


def whole_lot_notices(network: Network, for_all: bool) -> list[str]:
    """Raises InputError where a capacity has no room for whole lots."""
    whole, multiple = network.starts_whole_lots, network.order_multiple
    shared = np.append(network.resource_capacity, np.inf)[network.resource_of] / network.resource_use
    capacity, step = np.minimum(network.capacity, shared), np.where(whole, multiple, 1)
    most = np.floor(capacity / step + ROUNDING) * step
    if (stuck := whole & (most <= network.exploded_mean) & (network.exploded_mean < capacity)).any():
        raise InputError(
            f"The whole lots that fit into the capacity of {some(network.items[stuck])} fall short of the load. "
            "Raise the capacity, lower the order_multiple, or set whole_lots to no there."
        )
    if whole.any():
        return [f"Whole lots are started for {counted(int(whole.sum()), 'made item')}, in the order of the table."]
    asked = for_all or (network.whole_lots == 1).any()
    return ["Whole lots change nothing: no made item that asks for them has an order_multiple."] * bool(asked)


def require_gradient(network: Network) -> None:
    if network.starts_whole_lots.any():
        raise InputError(
            "In whole lots the cost moves in jumps, and has no useful gradient. Drop --gradient, or the whole lots."
        )


def snapped(network: Network, levels: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Without stock that can never be used: a part of whole lots alone moves in multiples of its `step`."""
    others = network.bom @ (1.0 * ~network.starts_whole_lots) + network.demand_mean
    useless = (others == 0) & (step > 0)
    step = np.where(useless, step, 1)
    return np.where(useless, np.floor(levels / step + ROUNDING) * step, levels)
