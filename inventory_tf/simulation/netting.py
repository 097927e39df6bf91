"""The order rule of `--mrp`. Its orders do not depend on the safety stocks, so it is worked out apart from the
engines, and reaches them as a level that moves: the safety stock plus the requirement over the item's cover.

An item's number is that level in an average period, and 0 means to order. See "Netting" in docs/model.md.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..engines.model import BLOCK, PACK_SLACK, TOLERANCE, Draws, LotPolicy, Path
from ..network import graph
from ..network.columns import ROUNDING
from ..network.core import Network
from ..network.textbook import usual_requirement


def to_order(network: Network, wanted: np.ndarray) -> np.ndarray:
    """Those of the `wanted` items that can be: no MRP system postpones a part beneath a planned parent."""
    planned = graph.explode(network.bom, network.layer, 1.0 * (~wanted & (network.exploded_mean > 0)))
    return wanted & (planned == 0)


class Netting:
    """With `follows` off, the forecast is the mean, whatever the network has."""

    def __init__(self, network: Network, dtype: str, integer: bool, warmup: int, horizon: int, follows: bool) -> None:
        self._network, self._dtype, self._integer, self._horizon = network, dtype, integer, horizon
        self.usual = usual_requirement(network, integer)
        self._cover = network.lead_time + network.review_period - 1
        # How many periods ahead each item's plan is read.
        self._reach = graph.longest_path(network.bom, network.layer, self._cover) - self._cover
        self.opens_with = network.initial_inventory
        lumpy = (network.made & network.orders_in_lots) | ~np.isnan(self.opens_with)
        self.moves = follows or bool(lumpy.any())  # otherwise every requirement stays at its mean

        length, sold = horizon + 1 + int((self._reach + self._cover).max()), network.demand_items
        self.forecast = np.tile(network.demand_mean[sold], (length * self.moves, 1))  # [period, item with demand]
        self._forecast_columns = np.zeros(0, dtype=int)
        if follows and network.forecast is not None:
            _, ours, theirs = np.intersect1d(sold, network.forecast.table.items, return_indices=True)
            self.forecast[:, ours] = network.forecast.table.values[network.forecast.rows(-warmup, length)][:, theirs]
            self._forecast_columns = ours
        self._plant: tuple[bytes, Any] | None = None

    @property
    def bytes_per_replication(self) -> int:
        return len(self.usual) * (self._horizon + 1) * np.dtype(self._dtype).itemsize * self.moves

    def as_run(self, levels: np.ndarray) -> np.ndarray:
        """Without what no MRP system takes: negative safety stocks, and parts to order beneath planned parents."""
        none = levels < self.usual * (1 + ROUNDING)
        return np.where(to_order(self._network, levels == 0), 0, np.where(none, self.usual, levels))

    def path(
        self,
        levels: np.ndarray,
        netted: Any,
        lots: LotPolicy | None,
        draws: Draws,
        kept: dict[Any, Any],
        rise: Any = None,
    ) -> Callable[[int, int], Path]:
        """Items that are not `netted` keep their level. `kept` lasts as long as the draws do.

        `rise` is [item, period]: what is kept on top of the safety stock for the orders of that period.
        """
        netted = (levels > 0 if netted is None else netted) & (self.usual > 0)
        safety = levels - self.usual * netted
        name, plant = self._plant_for(netted, lots)
        key = name, np.where(np.isnan(self.opens_with), 0, safety).tobytes(), id(rise)
        if (last := kept.get("netting")) is None or last[0] != key:
            plant = plant if rise is None else plant._replace(rise=rise.astype(self._dtype, "C"))
            kept["netting"] = last = key, self._requirement(plant, safety, lots, draws), rise
        base = safety.astype(self._dtype)[:, None].repeat(last[1].shape[-1], axis=1)

        def span(start: int, stop: int) -> Path:
            level = base + last[1][start : stop + 1]  # time first in memory, as engines read it
            return Path(level.swapaxes(0, 1), np.ones((*level.shape[:2], 1), self._dtype).swapaxes(0, 1))

        return span

    def _plant_for(self, netted: np.ndarray, lots: LotPolicy | None) -> tuple[bytes, Any]:
        """The kernel's view of the network, and a digest of it. The last one is kept."""
        asked = netted.tobytes() + (b"" if lots is None else lots.gap.tobytes())
        if self._plant is None or self._plant[0] != asked:
            plant = self._new_plant(netted, lots)
            columns = [plant.items[name] for name in plant.items.dtype.names]
            parts = [np.asarray(part).tobytes() for part in (*columns, *plant[2:], self.opens_with)]
            self._plant = asked, (hashlib.sha256(b"".join(parts)).digest(), plant)
        return self._plant[1]

    def _new_plant(self, netted: np.ndarray, lots: LotPolicy | None) -> Any:
        from ..engines.numba.layout import as_records
        from ..engines.numba.netting import Plant

        network, column, none = self._network, np.full(len(netted), -1), np.zeros(len(netted))
        column[network.demand_items] = np.arange(len(network.demand_items))
        plan = np.cumsum(self._reach + 1) - (self._reach + 1)
        steps = self._steps(self._cover * netted, lots)
        whole = {
            "cover": self._cover * netted,
            "outside_cover": np.maximum(0, self._cover - network.service_time) * netted,
            "first_step": steps.indptr[:-1],
            "end_step": steps.indptr[1:],
            "plan": plan,  # its first row
            "first_link": network.bom.indptr[:-1],
            "end_link": network.bom.indptr[1:],
            "demand_column": column,
            "calendar": np.unique(network.review_period, return_inverse=True)[1],
            "waits": network.review_period > 1,
            "in_lots": network.orders_in_lots,
            "starts_at_level": np.isnan(self.opens_with),
        }
        amounts = {
            "gap": none if lots is None else lots.gap,
            "span": none if lots is None else lots.span,
            "least": network.min_order,
            "multiple": network.order_multiple,
            "slack": PACK_SLACK * network.order_multiple,
            "scale": network.exploded_mean,
        }
        fields = {k: v.astype(np.int64) for k, v in whole.items()} | {
            k: v.astype(self._dtype) for k, v in amounts.items()
        }
        totals = np.ascontiguousarray(np.pad(self.forecast.cumsum(axis=0), ((1, 0), (0, 0))).T)
        links = plan[network.bom.indices], network.bom.data.astype(self._dtype)
        order = np.argsort(network.layer, kind="stable")
        return Plant(
            order,
            as_records(fields),
            *links,
            steps.indices.astype(np.int64),
            totals,
            np.dtype(self._dtype).type(TOLERANCE[self._dtype]),
            self._integer,
            np.zeros((0, 0), self._dtype),
        )

    def _steps(self, cover: np.ndarray, lots: LotPolicy | None) -> sparse.csr_array:
        """[item, period ahead]: where a component reads the item's plan. Rounding a running total up to a multiple
        can skip the periods between; a minimum, a gap or a review day cannot."""
        network, ahead = self._network, np.arange(self._reach.max() + 1)
        in_turn = (network.min_order > network.order_multiple) | (network.review_period > 1)
        in_turn = in_turn if lots is None else in_turn | (lots.gap > 0)
        steps, reads = np.zeros((2, len(network), len(ahead)), dtype=bool)
        components_of = network.bom.T.tocsr().astype(bool)
        for rows in reversed(graph.split_layers(network.layer)):
            steps[rows] = (components_of[rows] @ reads) | (ahead == 0)
            steps[rows] |= in_turn[rows, None] & (ahead <= self._reach[rows, None])
            item, k = np.nonzero(steps[rows])
            k += cover[rows[item]]
            reads[rows[item[k < len(ahead)]], k[k < len(ahead)]] = True
        return sparse.csr_array(steps)

    def _requirement(self, plant: Any, safety: np.ndarray, lots: LotPolicy | None, draws: Draws) -> np.ndarray:
        """[before the first period and in each, item, replication]"""
        from ..engines.numba.lanes import Mask, vector_dtype
        from ..engines.numba.layout import vectors
        from ..engines.numba.netting import Noise, net
        from ..runtime.kernel_cache import keep

        keep(net)
        size, count, vector = len(safety), draws.demand.shape[-1], vector_dtype(self._dtype, BLOCK)
        above, phase = (np.zeros((size, count)), np.zeros(count, int)) if lots is None else (lots.opening, lots.phase)
        opening = np.where(np.isnan(self.opens_with)[:, None], above, (self.opens_with - safety)[:, None])
        rate = np.ones((len(draws.rolling_forecast) * bool(len(self._forecast_columns)), *draws.demand.shape[1:]))
        if len(rate):
            rate[:, self._forecast_columns] = draws.rolling_forecast
        time, calendars = np.arange(len(self.forecast))[:, None, None], np.unique(self._network.review_period)[:, None]

        def block(lanes: np.ndarray) -> np.ndarray:
            def as_vectors(values: np.ndarray) -> np.ndarray:
                packed = vectors(values.shape[:-1], vector)
                packed["lane"] = values[..., lanes]
                return packed

            reviews = ((time + phase[lanes]) % calendars == 0) @ (1 << np.arange(BLOCK))
            noise = Noise(as_vectors(draws.demand), as_vectors(rate), reviews.astype(Mask))
            plans = vectors((int((self._reach + 1).sum()),), vector)
            requirement = vectors((self._horizon + 1, size), vector)
            net(plant, noise, as_vectors(opening), plans, requirement)
            return requirement["lane"]

        blocks = [block(np.minimum(first + np.arange(BLOCK), count - 1)) for first in range(0, count, BLOCK)]
        return (blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=-1))[..., :count]
