"""What the floor is given for a batch of scenarios: its opening stock and its orders.

With backlogged demand the orders do not depend on the safety stocks, and netting them takes far longer than working
them off. So they are kept, and each later trial of other stocks costs only the floor itself.
"""

from __future__ import annotations

import hashlib
from typing import TYPE_CHECKING

import numpy as np

from ..engines.model import TOLERANCE, Draws, LotPolicy, Model
from ..network.core import Network
from ..network.cycles import Cycles
from .floor_days import OrderCalendar
from .netting import Netting
from .shelf import Shelf

if TYPE_CHECKING:
    from ..engines.floor.engine import FloorPolicy
    from ..engines.floor.layout import Books
    from ..engines.numba.netting import NettingRun

_WINDOW = 0.2  # of the gradient, in standard deviations of demand over the item's cover
_LEAST_WINDOW = 0.01  # of a period's mean demand
_ABOVE_NETTING = 100  # the floor's rounding over that of the netting, so that what one lets pass the other does too


class FloorOrders:
    def __init__(
        self, network: Network, warmup: int, horizon: int, follows: bool, calendar: OrderCalendar | None
    ) -> None:
        self._network = network
        self.netting = Netting(network, "float64", warmup, horizon, follows, for_floor=True, calendar=calendar)

    def policy(
        self,
        model: Model,
        levels: np.ndarray,
        netted: np.ndarray,
        lots: LotPolicy | None,
        cycles: Cycles | None,
        rise: np.ndarray | None,
        draws: Draws,
        shelf: Shelf,
        name: tuple[int, ...],
    ) -> FloorPolicy:
        """Items that are not `netted` order up to their level, plus any `rise` in [item, period].

        The orders are kept on the `shelf`, under the `name` of these scenarios.
        """
        from ..engines.floor.engine import FloorPolicy, books_of, open_run

        netting = self.netting
        safety = levels - netting.requirement * netted
        digest, plant = netting.plant_for(netted, lots)

        def opened() -> tuple[np.ndarray, NettingRun]:
            run = netting.new_run(plant, safety, lots, draws, rise)
            open_run(run, model)
            return run.position["lane"][:, : draws.demand.shape[-1]].copy(), run

        def booked() -> tuple[np.ndarray, Books]:
            position, run = opened()
            return position, books_of(run, model)

        orders: Books | NettingRun
        if model.lost_sales.any():
            position, orders = opened()
        else:
            depends_on = netting.stock_that_matters(safety), model.priority, rise
            others = b"".join(values.tobytes() for values in depends_on if values is not None)
            position, orders = shelf.get((*name, digest, hashlib.sha256(others).digest()), booked)
        rounding = _ABOVE_NETTING * TOLERANCE["float64"] * self._sizes(lots)
        return FloorPolicy(safety[:, None] + position, orders, rounding, self._window(cycles))

    def _sizes(self, lots: LotPolicy | None) -> np.ndarray:
        """By item, in its unit: how large the quantities are that are added up."""
        network = self._network
        lot = 0 if lots is None else lots.span
        return network.exploded_mean * (network.cover + 1) + lot + network.in_whole_units

    def _window(self, cycles: Cycles | None) -> np.ndarray:
        """By item, in its unit: how near to running short the stock must come for the gradient to count it.

        A stock that moves in steps, such as its parents' lots or single pieces, gains only by a whole step.
        """
        network = self._network
        spread = network.spread_over(np.maximum(1, network.cover), cycles)
        step = np.maximum(0 if cycles is None else np.nan_to_num(cycles.step), network.in_whole_units)
        least = _LEAST_WINDOW * network.exploded_mean + 1e-12
        return np.maximum(_WINDOW * spread, np.maximum(step, least))
