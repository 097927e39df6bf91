"""A plan with a level, a lead time or demand changed, beside the plan as it is, on the same scenarios."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import limits
from ..analysis.lead_time_sensitivity import with_longer_lead_times
from ..errors import InputError, require_choice
from ..network.plan import Plan
from ..simulation.defaults import default_warmup
from ..simulation.results import SimulationResult
from ..simulation.simulator import Simulator, variant_of

# What can be changed, and the least and the most that it can be. Under netting, "level" is the safety stock.
_RANGES = {"level": (0, 1e15), "lead_time": (0, limits.LEAD_TIME), "demand": (-100, 10_000)}


class Change(NamedTuple):
    what: str
    item: str  # for demand, "" is all items
    value: float  # the new level or lead time; for demand, the change in percent


class WhatIf:
    """The safety stocks are not fitted again, and the forecast is not told of a change in demand."""

    def __init__(self, simulator: Simulator, plan: Plan, replications: int, seed: int) -> None:
        self.simulator = simulator
        self.plan = plan
        self._draw = replications, seed
        self._as_planned: dict[int, SimulationResult] = {}  # by warm-up

    def __call__(self, changes: Sequence[Change]) -> tuple[SimulationResult, SimulationResult]:
        """As planned, and with the changes."""
        network = self.simulator.network
        levels = self.plan.levels.copy()
        lead_time = network.lead_time.copy()
        factor = np.ones(len(network))
        lead_time_demand = self.plan.policy.lead_time_demand if self.plan.policy.mrp else None
        for change in changes:
            where = self._items_of(change)
            if change.what == "demand":
                factor[where] *= 1 + change.value / 100
            elif change.what == "lead_time":
                lead_time[where] = change.value
            else:
                levels[where] = change.value + (0 if lead_time_demand is None else lead_time_demand[where])
        changed = with_longer_lead_times(network, lead_time - network.lead_time)
        warmup = max(self.simulator.warmup, default_warmup(changed))
        same = {"warmup": warmup, "block_length": self.simulator.block_length if network.demand_history.size else None}
        if warmup not in self._as_planned:
            with variant_of(self.simulator, **same) as planned:
                self._as_planned[warmup] = planned.simulate(self.plan, planned.sample(*self._draw))
        with variant_of(self.simulator, network=changed, **same) as other:
            scenarios = replace(other.sample(*self._draw), _factor=factor[network.demand_items])
            return self._as_planned[warmup], other.simulate(replace(self.plan, levels=levels), scenarios)

    def _items_of(self, change: Change) -> np.ndarray:
        require_choice("The change", change.what, _RANGES)
        network = self.simulator.network
        name = change.what.replace("_", " ")
        low, high = _RANGES[change.what]
        if not low <= change.value <= high or (change.what == "lead_time" and change.value != math.floor(change.value)):
            kind = "whole number" if change.what == "lead_time" else "number"
            raise InputError(f"The {name} is {change.value:g}. Give a {kind} from {low:,} to {high:,.0f}.")
        if not change.item and change.what == "demand":
            return network.demand_mean > 0
        where = network.items == change.item
        if not where.any():
            raise InputError(f"There is no item '{change.item}'. Give its id, as the list of items shows it.")
        if change.what == "demand" and not network.demand_mean[where].any():
            raise InputError(f"Customers do not order '{change.item}'. Change the demand of a product that uses it.")
        return where
