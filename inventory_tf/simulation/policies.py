"""The arrays that engines see: the model of a network, and the policy of one batch of replications."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..engines.model import RECORDED, Draws, LotPolicy, Model, Policy
from ..network.columns import reaching
from ..network.core import Network
from ..network.cycles import Cycles, Lots
from .floor_days import floor_days
from .floor_orders import FloorOrders
from .moving import MovingLevels
from .netting import Netting
from .sampler import Sampler
from .scenarios import Scenarios

if TYPE_CHECKING:
    from ..engines.floor.engine import FloorPolicy

_LONGEST_CALENDAR = 2**30  # periods, after which all review days repeat
_TRIFLE = 5  # times what the engines take for rounding noise
JobKind = Literal["simulate", "gradient", "ipa", "net"]  # the last only works out the floor's orders, to keep them


@dataclass(frozen=True)
class Job:
    """What to work out, and under which levels. Arrays are by item."""

    kind: JobKind
    levels: np.ndarray
    stockout_cost: np.ndarray | None = None  # in place of the model's
    rows: int = 0  # of records; see Engine.simulate. With a gradient, 1 asks for the demand missed
    gap: np.ndarray | None = None  # in place of the model's
    constant: bool = False  # hold the levels as they are, even if the model's move
    netted: np.ndarray | None = None  # under netting, if not all items with a level; the others hold theirs
    safety_rise: np.ndarray | None = None  # under netting: [item, period], on top of the safety stocks
    by_stock: bool = False  # see `Policy`
    traced: tuple[str, ...] = RECORDED  # likewise
    bin_scale: np.ndarray | None = None  # [item with demand]: asks for `Batch.shortages`; see level_curves.py


class Policies:
    """Turns a job into the policy of one batch: its levels, its lots, and where in their cycles the items open."""

    def __init__(self, model: FullModel) -> None:
        self._model = model
        self._opened = np.flatnonzero(model.in_lots & model.starts_at_level)
        self._calendar = min(_LONGEST_CALENDAR, math.lcm(*np.unique(model.review_period).tolist()))
        self._cycles: Cycles | None = None  # of the last gaps, which seldom change

    def __call__(self, job: Job, scenarios: Scenarios, draws: Draws, start: int, stop: int) -> Policy:
        policy = self._ordering(job, scenarios, draws, start, stop)._replace(by_stock=job.by_stock)
        return policy._replace(traced=job.traced, net_stock=job.bin_scale is not None)

    def _ordering(self, job: Job, scenarios: Scenarios, draws: Draws, start: int, stop: int) -> Policy:
        moving = self._model.moving
        netting = self._model.netting
        lots = self._lots(job, scenarios, start, stop)
        if netting is not None and netting.moves:
            netted = np.zeros(len(job.levels), bool) if job.constant else job.netted
            kept = scenarios._store(start, stop, netting.bytes_per_replication)
            return Policy(job.levels, lots, netting.path(job.levels, netted, lots, draws, kept, job.safety_rise))
        levels, lots = self._strictly_below(job.levels, lots)
        path = None if moving is None else partial(moving.held if job.constant else moving.path, levels, draws)
        return Policy(levels, lots, path)

    def on_floor(self, job: Job, scenarios: Scenarios, draws: Draws, chosen: slice) -> FloorPolicy:
        """For a block of scenarios, of which the `chosen` ones are to be run."""
        model = self._model
        assert model.floor_orders is not None
        levels, lots = self._strictly_below(job.levels, self._lots(job, scenarios, 0, scenarios.replications))
        netted = np.zeros(model.size, bool)
        if model.netting is not None and not job.constant:
            netted = model.floor_orders.netting.netted(levels, job.netted)
        rise = job.safety_rise
        slope = np.ones(model.size)
        if model.moving is not None and not job.constant:
            path = model.moving.path(levels, draws, 0, model.horizon)
            rise = path.level[:, 1:, 0] - levels[:, None]
            slope = path.slope[:, 1 + model.warmup :, 0].mean(axis=1)
        cycles = self._cycles_under(model.gap if job.gap is None else job.gap)
        shelf, name = scenarios._shelf(0, scenarios.replications)
        policy = model.floor_orders.policy(model, levels, netted, lots, cycles, rise, draws, shelf, name)
        return policy._replace(chosen=chosen, slope=slope, net_stock=job.bin_scale is not None)

    def _strictly_below(self, levels: np.ndarray, lots: LotPolicy | None) -> tuple[np.ndarray, LotPolicy | None]:
        """The levels and lots for engines, which order only strictly below a level.

        So an item that also orders at its level gets one that is higher by a trifle, with the same maximum and opening.
        """
        if lots is None or not self._model.at_or_below.any():
            return levels, lots
        trifle = _TRIFLE * self._model.tolerance * (lots.span + self._model.scale) * self._model.at_or_below
        return levels + trifle, lots._replace(gap=lots.gap - trifle, opening=lots.opening - trifle[:, None])

    def _cycles_under(self, gap: np.ndarray) -> Cycles | None:
        cycles = self._cycles
        if self._model.lots is not None and (cycles is None or not np.array_equal(cycles.gap, gap)):
            cycles = self._model.lots.cycles(gap)
            self._cycles = cycles
        return cycles

    def _lots(self, job: Job, scenarios: Scenarios, start: int, stop: int) -> LotPolicy | None:
        """Kept with the scenarios, as long as the gaps stay."""
        model = self._model
        if model.lots is None:
            return None
        gap = model.gap if job.gap is None else job.gap
        kept = scenarios._store(start, stop, 8 * model.size)
        made_from, lots = kept.get("lots", (None, None))
        if made_from is not model.lots or not np.array_equal(lots.gap, gap):
            lots = self._new_lots(gap, scenarios, start, stop)
            kept["lots"] = model.lots, lots
        return lots

    def _new_lots(self, gap: np.ndarray, scenarios: Scenarios, start: int, stop: int) -> LotPolicy:
        model = self._model
        opening = np.zeros((model.size, stop - start))
        phase = np.zeros(stop - start, dtype=np.int32)
        uniform = scenarios._points_in_cycle(1 + len(self._opened), start, stop)
        if uniform is not None:
            cycles = self._cycles_under(gap)
            assert cycles is not None
            phase[:] = uniform[0] * self._calendar
            opening[self._opened] = cycles.opening(self._opened, uniform[1:])
        span = np.maximum(gap, model.min_order) + model.order_multiple
        return LotPolicy(gap, span, opening, phase)


@dataclass(frozen=True, eq=False)
class FullModel(Model):
    """With what `Policies` needs to work out each batch's policy. Engines read only the `Model`."""

    lots: Lots | None
    moving: MovingLevels | None
    netting: Netting | None
    floor_orders: FloorOrders | None
    at_or_below: np.ndarray


def model_of(
    network: Network,
    sampler: Sampler,
    warmup: int,
    dtype: str,
    moving: MovingLevels | None,
    netting: Netting | None,
    on_floor: bool,
    follows: bool,
) -> FullModel:
    """If it `follows`, orders are planned on the network's forecast, and otherwise on its mean demand."""
    working_days = None
    floor_orders = None
    if on_floor:
        working_days, calendar = floor_days(network, warmup, sampler.horizon)
        floor_orders = FloorOrders(network, warmup, sampler.horizon, follows, calendar)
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
        working_days=working_days,
        may_split=(network.whole_lots == 0) & network.made,
        floor_orders=floor_orders,
        levels_move=moving is not None or (netting is not None and netting.moves),
        slopes_vary=moving is not None,
        path_width=0 if moving is None else moving.width,
        netting_bytes=0 if netting is None else netting.bytes_per_replication,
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
