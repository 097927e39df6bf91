"""What is being minimized. A phase that changes it returns another, so no level ever changes its meaning."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...network.core import Network
from ...network.cycles import Cycles
from ...simulation.simulator import Simulator
from .space import Space


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays are by item. Levels are in each item's unit, and prices are money for a unit that is short a period."""

    simulator: Simulator  # gives the cost
    space: Space  # of the levels that are allowed
    cycles: Cycles | None  # the lots that are in force
    targets: np.ndarray  # fill rates, or NaN; a budget moves them
    origin: np.ndarray | None = None  # under netting, the levels are safety stocks on top of this
    stockout_cost: np.ndarray | None = None  # in place of the network's, so that the targets are met
    markup: np.ndarray | None = None  # [item with a target]: the logarithm of its price over its first price
    odds_shift: float = 0  # the logarithm of the factor by which a budget has scaled the odds of service

    @staticmethod
    def of(simulator: Simulator, space: Space, cycles: Cycles | None = None) -> Problem:
        return Problem(simulator, space, cycles, simulator.network.fill_rate_target)

    @property
    def network(self) -> Network:
        return self.simulator.network

    @property
    def gap(self) -> np.ndarray | None:
        """From each reorder point to its maximum."""
        return None if self.cycles is None else self.cycles.gap

    @property
    def prices(self) -> np.ndarray:
        return self.network.stockout_cost if self.stockout_cost is None else self.stockout_cost

    @property
    def has_targets(self) -> bool:
        return not np.isnan(self.targets).all()

    def within(self, space: Space) -> Problem:
        return replace(self, space=space)

    def under_its_lots(self) -> Problem:
        """With the room and the scales that its `cycles` leave."""
        return self.within(self.space.under(self.network, self.cycles))

    def in_full(self, levels: np.ndarray) -> np.ndarray:
        """Its levels as a simulator takes them. With an origin of 40, a safety stock of 10 is a level of 50."""
        return levels if self.origin is None else self.origin + levels

    def as_searched(self, full_levels: np.ndarray) -> np.ndarray:
        """The reverse of `in_full`. No safety stock is negative."""
        return full_levels if self.origin is None else np.maximum(0, full_levels - self.origin)
