"""The arrays that the kernels work on, arranged for the cache."""

import math
import threading
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..model import LARGEST_TEAM, PACK_SLACK, Model
from .lanes import CACHE_LINE

AHEAD = 24  # links by which prefetching runs ahead
ITEMS_AHEAD = 8  # likewise: the processor does not foresee so many streams among the random reads
_PART = 400  # items; see `item_order`


class ItemLayout(NamedTuple):
    """The model with made items first, parents before components, and bought parts last.

    Links are listed from both ends, so that every pass only reads at random: writing so is several times slower.
    """

    made: int
    horizon: int
    warmup: int
    tolerance: float
    order_gradient: bool  # whether any orders depend on the levels
    opens_elsewhere: bool  # whether any item does not start at its level
    items: np.ndarray  # [item] records, so that all about an item is in one cache line; see `arrange`
    parent: np.ndarray  # [link], with AHEAD spare entries at each end
    quantity: np.ndarray  # [link]
    first_component: np.ndarray  # [made item, and one more]: where its links start in the next two
    component: np.ndarray
    component_quantity: np.ndarray
    holding_cost: np.ndarray  # [item]
    component_holding_cost: np.ndarray  # [made item]: of one unit's components


class LaneState(NamedTuple):
    """Everything that passes from one period to the next, in arrays of vectors. Pairs lie in two rows."""

    stock: np.ndarray  # [item, (stock, need)]: on hand once settled; until then, free stock less need
    excess: np.ndarray  # [item]: inventory position above the level
    backlog: np.ndarray  # [item]
    queue: np.ndarray  # [made item]: Q, the order plus the production backlog
    parents: np.ndarray  # [made item, (order, production backlog)]: side by side, as components read both
    share: np.ndarray  # [item]: r, the share of its parents' need that it can serve
    ring: np.ndarray
    cost: np.ndarray  # [member of the team, spare rows], float64; a kernel is given its own


class Tape(NamedTuple):
    """What Algorithm 3 records."""

    ordered: np.ndarray  # [period, item] masks
    late: np.ndarray  # [period, item] masks
    short: np.ndarray  # [period, item] masks
    held: np.ndarray  # [period, made item] masks: k < 1
    production: np.ndarray  # [period, made item, (Q over the number of tied components, k)], only where held
    rationing: np.ndarray  # a stack of (r, 1 / need), pushed only where some lane is short
    marks: np.ndarray  # [period, stage, member of the team]: where its pushes begin
    # In turns, `late`, `short`, `held` and `production` have their columns once for each round, and `rationing` is
    # as `short`. These two are needed besides:
    limits: np.ndarray  # [period, item, (it has a queue that moves with the levels, it is at its capacity)] masks
    resources: np.ndarray  # [period, item on a resource, (what it asks for, its turn's share, 1 / that turn's load)]


class OrderArrays(NamedTuple):
    """What the order rule needs beyond the paper's. What does not apply has no rows."""

    lots: np.ndarray  # [item] records; see `lot_records`
    reviews: np.ndarray  # [period, distinct review period] masks
    level: np.ndarray  # [period from `first` - 1 on, item as in the network, lane or 1], if levels move
    slope: np.ndarray  # likewise
    first: int


class Buffers(NamedTuple):
    """What the forward pass reads and writes besides the state."""

    demand: np.ndarray
    lead_times: np.ndarray
    stockout_cost: np.ndarray
    ordering: OrderArrays
    tape: Tape
    records: np.ndarray
    traced: int  # a bit for each kind of record that is wanted by period
    missed: np.ndarray  # [item with demand], or no rows
    by_stock: np.ndarray  # [period, item], or no rows: written by the backward pass
    net_stock: np.ndarray  # [period, item with demand], or no rows


class Adjoint(NamedTuple):
    """Derivatives of the cost by the state, and working space of the backward pass."""

    stock: np.ndarray  # [item]: by the stock after receipts, and so by the backlog with the sign changed
    excess: np.ndarray  # [item]
    owed: np.ndarray  # [item]: by what its parents' backlog calls for
    need: np.ndarray  # [item]
    rises: np.ndarray  # [item]: by the item's number, through the rises of its level
    queue: np.ndarray  # [item]; that of a bought part only if orders depend on the levels
    ties: np.ndarray  # [made item, (the share up to which a component ties, the derivative by each such share)]
    ring: np.ndarray


def vectors(shape: tuple[int, ...], vector: np.dtype) -> np.ndarray:
    """Zeroed vectors that start on a cache line. Pages that are never touched cost no memory."""
    size = math.prod(shape) * vector.itemsize
    raw = np.zeros(size + CACHE_LINE, dtype=np.uint8)
    start = -raw.__array_interface__["data"][0] % CACHE_LINE
    return np.ndarray(shape, vector, raw, start)


class Scratch(threading.local):
    """Zeroed vectors that each thread uses again, since fresh pages can cost as much as the run."""

    def __init__(self) -> None:
        self._kept: dict[str, np.ndarray] = {}

    def __call__(self, purpose: str, rows: Sequence[int], vector: np.dtype) -> list[np.ndarray]:
        """Arrays of so many vectors each. They last until the next call for the same purpose."""
        starts = [0, *accumulate(count + count % 2 for count in rows)]
        whole = self._kept.get(purpose)
        if whole is None or (len(whole), whole.dtype) != (starts[-1], vector):
            whole = self._kept[purpose] = vectors((starts[-1],), vector)
        else:
            whole.view(np.uint8).fill(0)
        return [whole[start : start + count] for start, count in zip(starts, rows, strict=False)]


def item_order(model: Model) -> np.ndarray:
    """Within a stage, equal parent counts together, so that loop ends are predicted; then by first parent.

    A large stage is first dealt into parts that are alike, so that the threads of a team finish together.
    """
    stage = _stage(model)
    parents = np.diff(model.bom.indptr)
    first_parent = np.append(model.bom.indices, 0)[model.bom.indptr[:-1]]
    order = np.lexsort((first_parent, model.lead_time, parents, stage))
    parts = np.clip(np.bincount(stage) // _PART, 1, LARGEST_TEAM)[stage[order]]
    return order[np.lexsort((np.arange(model.size) % parts, stage[order]))]


def stage_starts(model: Model) -> np.ndarray:
    """Where each stage begins in `item_order`, and the last one ends."""
    return np.concatenate([[0], np.cumsum(np.unique(_stage(model), return_counts=True)[1])])


def _stage(model: Model) -> np.ndarray:
    """Each layer of made items is a stage, and all bought parts are the last."""
    return np.where(model.made, model.layer, model.layer.max() + 1)


def arrange(model: Model, order: np.ndarray) -> tuple[ItemLayout, int]:
    """The layout, and the number of vectors in its ring."""
    bom = model.bom[order][:, order]
    bom.sort_indices()
    by_parent = bom.tocsc()
    lead_time = model.lead_time.copy()
    demand_column = np.full(model.size, -1)
    lead_time[model.random_items] = -1 - np.arange(len(model.random_items))
    demand_column[model.demand_items] = np.arange(len(model.demand_items))

    # Items with the same ring length share a [slot, item] block, so a period's arrivals are contiguous.
    # With a fixed lead time, what starts takes the slot of what has just arrived.
    slots = np.where(lead_time < 0, model.longest_lead + 1, np.maximum(lead_time, 1))[order]
    start = np.zeros_like(slots)
    stride = np.zeros_like(slots)
    ring_size = 0
    for length in np.unique(slots):
        members = np.flatnonzero(slots == length)
        start[members] = ring_size + np.arange(len(members))
        stride[members] = len(members)
        ring_size += int(length) * len(members)

    fields = {
        "holding_cost": model.holding_cost[order].astype(model.dtype),
        "scale": model.scale[order].astype(model.dtype),
        "first_link": (bom.indptr[:-1] + AHEAD).astype(np.uint32),
        "end_link": (bom.indptr[1:] + AHEAD).astype(np.uint32),
        # The arrivals of period t lie at ring_start + (t % ring_length) * ring_stride.
        "ring_start": start.astype(np.int64),
        "ring_length": slots.astype(np.uint32),
        "ring_stride": stride.astype(np.int32),
        "lead_time": lead_time[order].astype(np.int32),  # if random: -1 - its column in the draws
        "demand_column": demand_column[order].astype(np.int32),  # -1 without outside demand
        "service_time": model.service_time[order].astype(np.int32),
        "position": order.astype(np.uint32),
        "starts_at_level": model.starts_at_level[order],
        "has_position": (model.follows_levels | model.in_lots | model.levels_move)[order],  # else it orders its demand
        "follows_levels": model.follows_levels[order],
        "in_lots": model.in_lots[order],
    }
    made = int(model.made.sum())
    layout = ItemLayout(
        made=made,
        horizon=int(model.horizon),
        warmup=int(model.warmup),
        tolerance=np.dtype(model.dtype).type(model.tolerance),
        order_gradient=bool(model.follows_levels.any()),
        opens_elsewhere=model.orders_depend_on_levels,
        items=as_records(fields),
        parent=np.pad(bom.indices, AHEAD).astype(np.uint32),
        quantity=np.pad(bom.data, AHEAD),
        first_component=(by_parent.indptr[: made + 1] + AHEAD).astype(np.uint32),
        component=np.pad(by_parent.indices, AHEAD).astype(np.uint32),
        component_quantity=np.pad(by_parent.data, AHEAD),
        holding_cost=fields["holding_cost"],
        component_holding_cost=(bom.T @ model.holding_cost[order])[:made].astype(model.dtype),
    )
    return layout, ring_size


def lot_records(model: Model, order: np.ndarray, gap: np.ndarray, span: np.ndarray) -> np.ndarray:
    amounts = {
        "gap": gap,
        "span": span,
        "least": model.min_order,
        "multiple": model.order_multiple,
        "slack": PACK_SLACK * model.order_multiple,
        "order_cost": model.order_cost,
    }
    fields = {name: values[order].astype(model.dtype) for name, values in amounts.items()}
    calendar = np.unique(model.review_period[order], return_inverse=True)[1]  # the column of `OrderArrays.reviews`
    return as_records(fields | {"calendar": calendar.astype(np.uint32)})


def as_records(fields: dict[str, np.ndarray]) -> np.ndarray:
    record = np.dtype([(name, values.dtype) for name, values in fields.items()], align=True)
    return np.asarray(np.rec.fromarrays(list(fields.values()), dtype=record)).view(record)
