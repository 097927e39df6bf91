"""Turns a network into the arrays that engines see."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engines.model import Model
from ..network.columns import reaching
from ..network.core import Network
from ..network.cycles import Lots
from .moving import MovingLevels
from .netting import Netting
from .scenarios import Sampler


@dataclass(frozen=True, eq=False)
class FullModel(Model):
    """With what `Policies` needs to work out each batch's policy. Engines read only the `Model`."""

    lots: Lots | None
    moving: MovingLevels | None
    netting: Netting | None
    at_or_below: np.ndarray


def model_of(
    network: Network, sampler: Sampler, warmup: int, dtype: str, moving: MovingLevels | None, netting: Netting | None
) -> FullModel:
    return FullModel(
        bom=network.bom.astype(dtype),
        layer=network.layer,
        lead_time=np.minimum(network.lead_time, sampler.horizon),  # later arrivals are never seen
        shortest_lead=sampler.shortest_lead,
        longest_lead=np.minimum(sampler.longest_lead, sampler.horizon),
        random_items=sampler.random_items,
        demand_items=sampler.demand_items,
        gap=np.nan_to_num(network.min_max_gap),
        in_lots=network.orders_in_lots,
        whole_lots=network.starts_whole_lots,
        levels_move=moving is not None or (netting is not None and netting.moves),
        slopes_vary=moving is not None,
        resource=network.resource_of,
        resource_capacity=network.resource_capacity.to_numpy(float),
        scale=network.exploded_mean,
        warmup=warmup,
        horizon=sampler.horizon,
        dtype=dtype,
        lots=network.lots,
        moving=moving,
        netting=netting,
        at_or_below=(network.at_or_below == 1) & network.orders_in_lots & (netting is None),
        **{column.name: getattr(network, column.name) for column in reaching("simulated")},
    )
