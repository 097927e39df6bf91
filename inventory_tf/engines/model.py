"""What every engine is given and gives back: plain arrays, in the network's item order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy import sparse

from ..network import graph

BLOCK = 8  # replications that share one generator; a batch of any size is cut from whole blocks

# Two quantities closer than this share of their size are equal. It is what keeps rounding from deciding
# which side of a kink an engine lands on. See "Kinks" in docs/model.md.
TOLERANCE = {"float32": 1e-5, "float64": 1e-10}

# An order is rounded down to a multiple if it is above it by noise, and by less than this share of one.
PACK_SLACK = 1e-3

SMALL_NETWORK = 500  # items; on fewer, TensorFlow spends much of its time in starting each operation

LARGEST_TEAM = 16  # threads that share the items of one batch
ITEM_IN_LINKS = 6  # the work on an item itself, when that is divided among them

PATH_PERIODS = 16  # of moving levels that a run without a tape works out at a time

# What an engine records for each item and period. "missed" is outside demand not served when due, and
# "placed" is 1 where there was an order.
RECORDED = ("on_hand", "backlog", "missed", "lost", "orders", "started", "placed")

Carried = TypeVar("Carried")
Adjoint = TypeVar("Adjoint")


class WorkingDays(NamedTuple):
    """Tables are [calendar, period up to the horizon]."""

    calendar: np.ndarray  # by item
    next_open: np.ndarray  # the first working day from this one on, or the horizon
    ends: np.ndarray  # where the planned lead time of an order that starts then ends


@dataclass(frozen=True, eq=False)
class Model:
    bom: sparse.csr_array  # row: component, column: parent
    layer: np.ndarray
    lead_time: np.ndarray
    shortest_lead: np.ndarray
    longest_lead: np.ndarray
    random_items: np.ndarray  # positions of the columns of Draws.lead_time
    demand_items: np.ndarray  # positions of the columns of Draws.demand
    service_time: np.ndarray
    holding_cost: np.ndarray
    stockout_cost: np.ndarray
    initial_inventory: np.ndarray  # NaN: start at the base-stock level
    capacity: np.ndarray
    lost_sales: np.ndarray
    priority: np.ndarray
    resource: np.ndarray  # each item's place in `resource_capacity`, or -1
    resource_use: np.ndarray
    resource_capacity: np.ndarray  # [resource]
    min_order: np.ndarray
    order_multiple: np.ndarray  # 0: any amount
    review_period: np.ndarray
    order_cost: np.ndarray
    gap: np.ndarray  # unless the job brings its own
    in_lots: np.ndarray  # which items follow the lot rule; the others order as in the paper
    working_days: WorkingDays | None  # of the floor; None in the paper's model, which reads neither of the next two
    may_split: np.ndarray  # which items start a part of an order
    setup_time: np.ndarray  # of an order, on its resource
    levels_move: bool  # if so, each Policy has their path
    slopes_vary: bool  # along that path
    path_width: int  # periods that are held in memory to work the path out
    netting_bytes: int  # likewise under netting, for each replication
    scale: np.ndarray  # exploded mean demand: the size against which rounding is judged
    warmup: int
    horizon: int  # warm-up included
    dtype: str

    @property
    def size(self) -> int:
        return len(self.layer)

    @property
    def tolerance(self) -> float:
        return TOLERANCE[self.dtype]

    @cached_property
    def made(self) -> np.ndarray:
        """Which items have components."""
        return np.bincount(self.bom.indices, minlength=self.size) > 0

    @cached_property
    def starts_at_level(self) -> np.ndarray:
        return np.isnan(self.initial_inventory)

    @cached_property
    def classes(self) -> list[np.ndarray]:
        """Which items belong to each priority class, the first class first. Bought parts claim nothing, and join it.

        An item that is made at once goes no later than its parents: otherwise what they take would depend on what they
        leave for it.
        """
        priority = np.nan_to_num(self.priority, nan=np.inf)
        rank = np.unique(-priority, return_inverse=True)[1]
        for rows in graph.split_layers(self.layer) if rank.any() else ():
            rank[rows] = np.maximum(rank[rows], self.is_made_at_once[rows] * graph.row_max(self.bom[rows], rank))
        rank[~self.made] = rank[self.made].max(initial=0)
        return [rank == value for value in np.unique(rank)[::-1]]

    @cached_property
    def has_lots(self) -> bool:
        return bool(self.in_lots.any())

    @cached_property
    def orders_depend_on_levels(self) -> bool:
        """In the standard model. Lots alone do not make them: they see only the level less the position."""
        return not self.starts_at_level.all() or self.levels_move

    @cached_property
    def follows_levels(self) -> np.ndarray:
        """The items whose orders change with some level. The others' need no derivative."""
        by_themselves = ~self.starts_at_level | self.lost_sales | self.slopes_vary
        return (
            graph.explode(self.bom.astype(bool).astype(float), self.layer, 1.0 * by_themselves) > 0
            if by_themselves.any()
            else by_themselves
        )

    @cached_property
    def is_limited(self) -> np.ndarray:
        return np.isfinite(self.capacity) | (self.resource >= 0)

    @cached_property
    def beyond_the_paper(self) -> list[str]:
        """What changes steps 2 and 3, in words."""
        used = {
            "capacity": self.is_limited.any(),
            "lost_sales": self.lost_sales.any(),
            "priority": len(self.classes) > 1,
        }
        return [name for name in used if used[name]]

    @cached_property
    def resource_order(self) -> tuple[np.ndarray, np.ndarray]:
        """The items on resources, by resource and turn; and the number of each one's turn there, from 0.

        A priority class takes one turn.
        """
        items = np.flatnonzero(self.resource >= 0)
        priority = np.nan_to_num(self.priority, nan=np.inf)
        keys = np.array([priority, self.resource])
        items = items[np.lexsort(keys[:, items])]
        turn = np.cumsum((keys[:, items] != keys[:, np.roll(items, 1)]).any(axis=0))
        return items, turn - turn[np.searchsorted(self.resource[items], self.resource[items])]

    @cached_property
    def has_instant(self) -> bool:
        """Whether anything can arrive in the period in which it starts."""
        return bool((self.shortest_lead == 0).any())

    @cached_property
    def rounds(self) -> int:
        """How often steps 2 and 3 must run for production with lead time 0 to reach every parent."""
        return 1 + sum(int(self._longest_chain(self.is_made_at_once & members).max()) for members in self.classes)

    @cached_property
    def is_made_at_once(self) -> np.ndarray:
        """The items that can be made and used within one period."""
        return (self.shortest_lead == 0) & self.made & (self.layer > 0)

    def _longest_chain(self, among: np.ndarray) -> np.ndarray:
        """Of such items that ends in each, itself included."""
        items = np.flatnonzero(among)
        height = 0 * self.layer
        if items.size:
            height[items] = graph.longest_path(self.bom[items][:, items], self.layer[items], np.ones(len(items), int))
        return height

    @property
    def seen_in(self) -> np.ndarray:
        """[period, item with demand]: when the demand that falls due was seen; negative before the start."""
        return np.arange(self.horizon)[:, None] - self.service_time[self.demand_items]

    @cached_property
    def falls_due(self) -> np.ndarray:
        """[period, item with demand]: 1 where that period's demand falls due in a counted period, else 0."""
        due_in = np.arange(self.horizon)[:, None] + self.service_time[self.demand_items]
        return ((due_in >= self.warmup) & (due_in < self.horizon)).astype(float)

    def due(self, demand: np.ndarray) -> np.ndarray:
        """Shift each column of [period, item with demand, replication] by the item's service time."""
        seen = self.seen_in
        return demand[np.maximum(seen, 0), np.arange(len(self.demand_items))] * (seen >= 0)[..., None]


class Draws(NamedTuple):
    """The noise of one batch of replications."""

    demand: np.ndarray  # [period, item with demand, replication]
    lead_time: np.ndarray  # [period, item with a random lead time, replication], int16
    # [before the first period and after each, forecast item, replication]: its renewal in a replay; or empty
    rolling_forecast: np.ndarray
    noise: np.ndarray = np.zeros(0)  # [period, number, item, replication], for a user's rules; or empty

    def of_replications(self, chosen: np.ndarray) -> Draws:
        return Draws(*(part.take(chosen, axis=-1) if part.shape[-1] else part for part in self))

    def cut(self, start: int, stop: int) -> Draws:
        return Draws(*(np.ascontiguousarray(part[..., start:stop]) for part in self))


class Path(NamedTuple):
    """Each is [item, before the first period and in each, replication or 1]."""

    level: np.ndarray
    slope: np.ndarray  # the derivative of the level by the item's number


class LotPolicy(NamedTuple):
    gap: Any  # [item]
    span: Any  # [item]: an order never takes the position further above the level than this
    opening: Any  # [item, replication]: the position above the level, for items that start at it
    phase: Any  # [replication]: reviews are where (t + phase) % review_period is 0


class Policy(NamedTuple):
    """How one batch of replications orders."""

    levels: np.ndarray
    lots: LotPolicy | None = None
    path: Callable[[int, int], Path] | None = None  # if levels move: theirs over a span of periods
    by_stock: bool = False  # whether a gradient comes with `Slopes.by_stock`
    traced: tuple[str, ...] = RECORDED  # the trajectories that are needed; an engine may leave the others 0
    net_stock: bool = False  # whether a simulation comes with `Outcome.net_stock`, if the engine can

    def opening(self) -> Path:
        """The levels before the first period, and their derivatives, as [item, replication or 1]."""
        if self.path is None:
            return Path(self.levels[:, None], np.ones((len(self.levels), 1)))
        return Path(*(part[:, 0] for part in self.path(0, 0)))

    def of_replications(self, chosen: np.ndarray) -> Policy:
        """They may repeat."""
        whole = self.path

        def path(start: int, stop: int) -> Path:
            assert whole is not None
            return Path(*(part if part.shape[2] == 1 else part[..., chosen] for part in whole(start, stop)))

        lots = self.lots and self.lots._replace(opening=self.lots.opening[:, chosen], phase=self.lots.phase[chosen])
        return self._replace(lots=lots, path=whole and path)


class Outcome(NamedTuple):
    cost: np.ndarray  # [replication]
    # [RECORDED, row, item, replication]: no rows, one row of totals over counted periods, or one a period
    records: np.ndarray
    net_stock: np.ndarray | None = None  # [period, item with demand, replication]: on hand less backlog


class Slopes(NamedTuple):
    cost: np.ndarray  # [replication]
    gradient: np.ndarray  # [item], summed over the replications
    missed: np.ndarray | None = None  # [item with demand, replication], if the engine counts it on the way
    by_stock: np.ndarray | None = None  # [period, item, replication]: by one more unit that arrives then


class BatchPlan(NamedTuple):
    threads: int
    batch: int  # replications in one call of the engine
    segment: int  # periods on the tape; the others are recomputed from checkpoints
    team: int = 1  # threads that share the items of each batch
    is_padded: bool = False  # whether a shorter batch is filled up to that, so that one compiled program serves


class Engine(Protocol):
    """Runs one batch of replications. Calls may come from several threads at once."""

    def simulate(self, policy: Policy, draws: Draws, rows: int, plan: BatchPlan) -> Outcome:
        """`rows` is 0 for the cost alone, 1 for totals, or the horizon plus 1 for totals and then periods."""

    def gradient(self, policy: Policy, draws: Draws, stockout_cost: np.ndarray, plan: BatchPlan) -> Slopes: ...


def reverse_in_segments(
    horizon: int,
    segment: int,
    state: Carried,
    adjoint: Adjoint,
    advance: Callable[[Carried, int, int], Carried],
    retreat: Callable[[Carried, Adjoint, int, int], Adjoint],
) -> Adjoint:
    """Back-propagate through time with a tape of only `segment` periods.

    `advance` runs periods without a tape and leaves its argument as it was. `retreat` runs them again from
    that checkpoint with a tape, and carries the adjoint from their end to their start.
    """
    spans = spans_of(0, horizon, segment)
    checkpoints = [state]
    for span in spans[:-1]:
        checkpoints.append(advance(checkpoints[-1], *span))
    for span in reversed(spans):
        adjoint = retreat(checkpoints.pop(), adjoint, *span)
    return adjoint


def spans_of(start: int, stop: int, length: int) -> list[tuple[int, int]]:
    return [(first, min(first + length, stop)) for first in range(start, stop, length)]
