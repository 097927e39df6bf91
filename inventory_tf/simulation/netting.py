"""Netting, the order rule of an MRP system.

Its orders do not depend on the safety stocks, so it is worked out apart from the engines. The floor gets the orders
themselves. The paper's engines get a level that moves: the safety stock plus the requirement over the item's cover.

An item's number is that level in an average period, and 0 means that it is made to order. See "Netting" in
docs/model.md. The kernel, in `engines/numba/netting.py`, nets a block of replications at once, one in each vector lane.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from ..engines.model import BLOCK, PACK_SLACK, TOLERANCE, Draws, LotPolicy, Path
from ..network import graph
from ..network.columns import ROUNDING
from ..network.core import Network
from ..network.multiples import round_up
from ..network.textbook import mean_requirement
from .floor_days import OrderCalendar

if TYPE_CHECKING:  # Numba takes a while to import, and most simulators net nothing
    from ..engines.numba.netting import NettingRun, Plant


def to_order(network: Network, wanted: np.ndarray) -> np.ndarray:
    """Those of the `wanted` items that can be made to order. No MRP system waits with a part of a planned parent."""
    is_planned = ~wanted & (network.exploded_mean > 0)
    is_under_planned = graph.explode(network.bom, network.layer, is_planned.astype(float)) > 0
    return wanted & ~is_under_planned


def as_netted(network: Network, levels: np.ndarray) -> np.ndarray:
    """The levels without what no MRP system takes: negative safety stocks, and parts to order under planned parents."""
    requirement = mean_requirement(network)
    has_no_safety_stock = levels < requirement * (1 + ROUNDING)
    netted = np.where(has_no_safety_stock, requirement, levels)
    return np.where(to_order(network, levels == 0), 0, netted)


class _KeptRequirement(NamedTuple):
    key: tuple[bytes, bytes, int]
    requirement: np.ndarray
    rise: np.ndarray | None  # held, so that no other array can get the id that the key has


class Netting:
    """With `follows` off, the forecast is the mean, whatever the network has. Only the floor has a `calendar`."""

    def __init__(
        self,
        network: Network,
        dtype: str,
        warmup: int,
        horizon: int,
        follows: bool,
        for_floor: bool = False,
        calendar: OrderCalendar | None = None,
    ) -> None:
        self._network = network
        self._dtype = dtype
        self._horizon = horizon
        self._for_floor = for_floor
        self._calendar = calendar
        self._next_run = 1 if calendar is None else calendar.next_run
        self.requirement = mean_requirement(network)
        self.opens_with = network.initial_inventory
        orders_unevenly = (network.made & network.orders_in_lots) | ~np.isnan(self.opens_with)
        # Otherwise every requirement stays at its mean.
        self.moves = for_floor or follows or bool(orders_unevenly.any())

        everything = np.ones(len(network), bool)
        length = horizon + 1 + int((self._reach(everything) + self._longest_cover(everything)).max())
        sold = network.demand_items
        self.forecast = np.tile(network.demand_mean[sold], (length if self.moves else 0, 1))  # [period, item sold]
        self._forecast_columns = np.zeros(0, dtype=int)
        if follows and network.forecast is not None:
            table = network.forecast.table
            _, self._forecast_columns, in_table = np.intersect1d(sold, table.items, return_indices=True)
            self.forecast[:, self._forecast_columns] = table.values[network.forecast.rows(-warmup, length)][:, in_table]
        self._last_plant: dict[bytes, tuple[bytes, Plant]] = {}

    @property
    def bytes_per_replication(self) -> int:
        """Of the requirement in every period, if that moves."""
        if not self.moves:
            return 0
        return len(self.requirement) * (self._horizon + 1) * np.dtype(self._dtype).itemsize

    def netted(self, levels: np.ndarray, chosen: np.ndarray | None) -> np.ndarray:
        """The items that are planned ahead: those `chosen`, or else all with a level. The others keep their level."""
        if self._calendar is None:
            return (levels > 0 if chosen is None else chosen) & (self.requirement > 0)
        if chosen is not None:
            return chosen
        return (levels > 0) | (self.requirement == 0)  # one without lead-time demand has closed days to provide for

    def path(
        self,
        levels: np.ndarray,
        netted: np.ndarray | None,
        lots: LotPolicy | None,
        draws: Draws,
        kept: dict[str, _KeptRequirement],
        rise: np.ndarray | None = None,
    ) -> Callable[[int, int], Path]:
        """For the paper's engines. `kept` lasts as long as the draws do.

        `rise` is [item, period]: what is kept on top of the safety stock for the orders of that period.
        """
        netted = self.netted(levels, netted)
        safety = levels - self.requirement * netted
        digest, plant = self.plant_for(netted, lots)
        key = digest, self.stock_that_matters(safety).tobytes(), id(rise)
        last = kept.get("netting")
        if last is None or last.key != key:
            last = _KeptRequirement(key, self._requirement(plant, safety, lots, draws, rise), rise)
            kept["netting"] = last
        requirement = last.requirement
        safety_stock = safety.astype(self._dtype)[:, None].repeat(requirement.shape[-1], axis=1)

        def span(start: int, stop: int) -> Path:
            level = safety_stock + requirement[start : stop + 1]  # time first in memory, as engines read it
            slope = np.ones((*level.shape[:2], 1), self._dtype)
            return Path(level.swapaxes(0, 1), slope.swapaxes(0, 1))

        return span

    def stock_that_matters(self, safety: np.ndarray) -> np.ndarray:
        """The safety stocks on which orders depend: those of items with a given opening stock. The others are 0."""
        return np.where(np.isnan(self.opens_with), 0, safety)

    def _requirement(
        self, plant: Plant, safety: np.ndarray, lots: LotPolicy | None, draws: Draws, rise: np.ndarray | None
    ) -> np.ndarray:
        """[before the first period and in each, item, replication]"""
        from ..engines.numba.netting import net
        from ..runtime.kernel_cache import keep

        keep(net)
        count = draws.demand.shape[-1]
        blocks = []
        for first in range(0, count, BLOCK):
            run = self.new_run(plant, safety, lots, draws, rise, first)
            net(run)
            blocks.append(run.requirement["lane"])
        return (blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=-1))[..., :count]

    def new_run(
        self,
        plant: Plant,
        safety: np.ndarray,
        lots: LotPolicy | None,
        draws: Draws,
        rise: np.ndarray | None,
        first: int = 0,
    ) -> NettingRun:
        """The kernel's arrays for a block of replications, from number `first` of the draws on."""
        from ..engines.numba.lanes import Mask, vector_dtype
        from ..engines.numba.layout import vectors
        from ..engines.numba.netting import NettingRun, Noise

        size = len(safety)
        count = draws.demand.shape[-1]
        lanes = np.minimum(first + np.arange(BLOCK), count - 1)
        vector = vector_dtype(self._dtype, BLOCK)

        def as_vectors(values: np.ndarray) -> np.ndarray:
            packed = vectors(values.shape[:-1], vector)
            packed["lane"] = values[..., lanes]
            return packed

        in_cycle = np.zeros((size, count)) if lots is None else lots.opening
        above_safety = self.opens_with - safety
        position = np.where(np.isnan(self.opens_with)[:, None], in_cycle, above_safety[:, None])
        renewals = len(draws.rolling_forecast) if len(self._forecast_columns) else 0  # only a replay has any
        rate = np.ones((renewals, *draws.demand.shape[1:]))
        if renewals:
            rate[:, self._forecast_columns] = draws.rolling_forecast
        phase = np.zeros(BLOCK, int) if lots is None else lots.phase[lanes]
        reviews, is_run = self._reviews(phase)
        return NettingRun(
            plant if rise is None else plant._replace(rise=rise.astype(self._dtype, "C")),
            Noise(as_vectors(draws.demand), as_vectors(rate), reviews.astype(Mask, "C"), is_run),
            as_vectors(position),
            plans=vectors((int((plant.items["reach"] + 1).sum()),), vector),
            requirement=vectors((0 if self._for_floor else self._horizon + 1, size), vector),
            orders=vectors((self._next_run if self._for_floor else 0, size), vector),
        )

    def _reviews(self, phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[period, calendar]: the mask of the lanes that can order; and by period, whether orders are worked out."""
        every_lane = 2**BLOCK - 1
        if self._calendar is not None:
            return self._by_period(self._calendar.can_order).T * every_lane, self._calendar.is_run
        time = np.arange(len(self.forecast))[:, None]
        review_periods = np.unique(self._network.review_period)
        if self._for_floor:  # a block shares its review days, so that the others need no work
            is_review = (time + phase[0]) % review_periods == 0
            return is_review * every_lane, is_review.any(axis=1)
        is_review = (time[..., None] + phase) % review_periods[:, None] == 0
        return is_review @ (1 << np.arange(BLOCK)), np.ones(len(time), bool)

    def _by_period(self, table: np.ndarray) -> np.ndarray:
        """A table of the calendar, as long as the forecast."""
        missing = max(0, len(self.forecast) - table.shape[1])
        return np.pad(table, ((0, 0), (0, missing)))

    def _longest_cover(self, netted: np.ndarray) -> np.ndarray:
        """By item: the most periods beyond an order's start for which it reads its parents' plans."""
        calendar = self._calendar
        if calendar is None:
            return self._network.cover * netted
        longer = calendar.longer_cover.max(axis=1)[calendar.calendar]
        return (self._network.cover + longer) * netted + calendar.last_chance.max(axis=1)[calendar.calendar]

    def _reach(self, netted: np.ndarray) -> np.ndarray:
        """By item: how many periods ahead its plan is read."""
        cover = self._longest_cover(netted)
        return graph.longest_path(self._network.bom, self._network.layer, cover) - cover + self._next_run - 1

    def plant_for(self, netted: np.ndarray, lots: LotPolicy | None) -> tuple[bytes, Plant]:
        """A digest of the kernel's view of the network, and that view. The last one is kept."""
        key = netted.tobytes() + (b"" if lots is None else lots.gap.tobytes())
        found = self._last_plant.get(key)
        if found is None:
            plant = self._new_plant(netted, lots)
            columns = [plant.items[name] for name in plant.items.dtype.names or ()]  # records have padding
            tables = [getattr(plant, name) for name in plant._fields if name not in ("order", "items")]
            content = b"".join(np.asarray(part).tobytes() for part in (*columns, *tables, self.opens_with))
            found = hashlib.sha256(content).digest(), plant
            self._last_plant = {key: found}
        return found

    def _new_plant(self, netted: np.ndarray, lots: LotPolicy | None) -> Plant:
        """The network as the kernel reads it. `Plant` explains the fields."""
        from ..engines.numba.layout import as_records
        from ..engines.numba.netting import Plant

        network = self._network
        calendar = self._calendar
        zeros = np.zeros(len(netted))
        column = np.full(len(netted), -1)
        column[network.demand_items] = np.arange(len(network.demand_items))
        reach = self._reach(netted)
        plan = np.cumsum(reach + 1) - (reach + 1)
        steps = self._steps(network.cover * netted, reach, lots)
        # On the floor the orders are whole. The paper's engines order up to a level, so there the requirement is.
        in_pieces = network.in_whole_units & self._for_floor
        multiple = np.where(in_pieces & (network.order_multiple == 0), 1, network.order_multiple)
        review_rows = np.unique(network.review_period, return_inverse=True)[1]
        whole_numbers = {
            "cover": network.cover * netted,
            "service_time": network.service_time,
            "reach": reach,
            "first_step": steps.indptr[:-1],
            "end_step": steps.indptr[1:],
            "plan": plan,  # its first row
            "first_link": network.bom.indptr[:-1],
            "end_link": network.bom.indptr[1:],
            "demand_column": column,
            "calendar": review_rows if calendar is None else calendar.calendar,
        }
        switches = {
            "is_netted": netted,
            "waits": (network.review_period > 1) | (calendar is not None),
            "in_lots": network.orders_in_lots | self._for_floor,
            "starts_at_level": np.isnan(self.opens_with),
            "whole_requirement": network.in_whole_units & ~in_pieces,
            "whole_opening": in_pieces,
        }
        amounts = {
            "gap": zeros if lots is None else lots.gap,
            "span": zeros if lots is None else lots.span,
            "least": round_up(network.min_order, multiple),
            "multiple": multiple,
            "per_multiple": np.divide(1, multiple, out=zeros.copy(), where=multiple > 0),
            "slack": PACK_SLACK * multiple,
            "scale": network.exploded_mean,
        }
        fields = {name: values.astype(np.int64) for name, values in whole_numbers.items()}
        fields |= {name: values.astype(self._dtype) for name, values in amounts.items()}
        no_table = np.zeros((0, 0), np.int64)
        return Plant(
            order=np.argsort(network.layer, kind="stable"),
            items=as_records(fields | switches),
            parents_plan=plan[network.bom.indices],
            quantity=network.bom.data.astype(self._dtype),
            steps=steps.indices.astype(np.int64),
            forecast=np.ascontiguousarray(np.pad(self.forecast.cumsum(axis=0), ((1, 0), (0, 0))).T),
            tolerance=np.dtype(self._dtype).type(TOLERANCE[self._dtype]),
            rise=np.zeros((0, 0), self._dtype),
            next_run=self._next_run,
            longer_cover=no_table if calendar is None else self._by_period(calendar.longer_cover).astype(np.int64, "C"),
            last_chance=no_table if calendar is None else self._by_period(calendar.last_chance).astype(np.int64, "C"),
        )

    def _steps(self, cover: np.ndarray, reach: np.ndarray, lots: LotPolicy | None) -> sparse.csr_array:
        """[item, period ahead]: the periods of its plan that are worked out, because a component reads them.

        Rounding a running total up to a multiple can skip the periods between. A minimum, a gap, a review day or a
        calendar cannot: there each order depends on the one before.
        """
        network = self._network
        ahead = np.arange(reach.max() + 1)
        skips_none = (network.min_order > network.order_multiple) | (network.review_period > 1)
        skips_none |= self._calendar is not None
        if lots is not None:
            skips_none |= lots.gap > 0
        steps = np.zeros((len(network), len(ahead)), dtype=bool)
        reads_parents_at = np.zeros_like(steps)
        components_of = network.bom.T.tocsr().astype(bool)
        for rows in reversed(graph.split_layers(network.layer)):
            steps[rows] = (components_of[rows] @ reads_parents_at) | (ahead == 0)
            steps[rows] |= skips_none[rows, None] & (ahead <= reach[rows, None])
            row, step = np.nonzero(steps[rows])
            items = rows[row]
            end_of_cover = step + cover[items]
            is_within = end_of_cover < len(ahead)
            reads_parents_at[items[is_within], end_of_cover[is_within]] = True
        return sparse.csr_array(steps)
