"""Algorithm 1, the simulation, with the records that Algorithm 3 keeps for the gradient."""

from typing import NamedTuple

import numpy as np

from ..model import PATH_PERIODS, Draws, Model, Path, Policy
from .bom import NumpyBom
from .ordering import OrderRule


class NumpyState(NamedTuple):
    excess: np.ndarray  # IP - S, after ordering
    on_hand: np.ndarray  # I
    backlog: np.ndarray  # B_out
    waiting: np.ndarray  # O_b, the production backlog
    pipeline: np.ndarray  # P, as a ring: what arrives in period t lies at t % len(pipeline)


class Record(NamedTuple):
    """The local derivatives of one period."""

    ordered: np.ndarray  # where dO/dS is 1
    late: np.ndarray  # where outside demand goes into backlog
    inverse_need: np.ndarray  # dr/dI0: 1 / need where stock is short, else 0
    share: np.ndarray  # r
    available: np.ndarray  # k
    queue: np.ndarray  # Q = O + O_b


class Simulation:
    """One batch of replications of one model."""

    def __init__(self, model: Model, bom: NumpyBom, policy: Policy, draws: Draws, stockout_cost: np.ndarray) -> None:
        self.model = model
        self.bom = bom
        self.policy = policy
        self.draws = draws
        self._path: tuple[int, Path] | None = None
        self._order = OrderRule(model, policy)
        self.holding_cost = model.holding_cost.astype(model.dtype)[:, None]  # h
        self.stockout_cost = stockout_cost.astype(model.dtype)[:, None]  # p
        self.shape = (model.size, draws.demand.shape[-1])
        self.slots = int(model.longest_lead.max()) + 1
        self._scale = model.scale.astype(model.dtype)[:, None]
        self._due = model.due(draws.demand)
        self._cell = np.arange(np.prod(self.shape)).reshape(self.shape)

    def zeros(self, *leading: int) -> np.ndarray:
        return np.zeros((*leading, *self.shape), dtype=self.model.dtype)

    def start(self) -> NumpyState:
        levels = self.policy.opening().level
        lots = self.policy.lots
        in_cycle = levels if lots is None else levels + lots.opening
        opening = np.where(self.model.starts_at_level[:, None], in_cycle, self.model.initial_inventory[:, None])
        parts = opening - levels, np.maximum(opening, 0), np.maximum(-opening, 0)
        excess, on_hand, backlog = (self.zeros() + part.astype(self.model.dtype) for part in parts)
        return NumpyState(excess, on_hand, backlog, self.zeros(), self.zeros(self.slots))

    def rise(self, t: int) -> Path:
        """By how much moving levels rise in period t, and its derivative."""
        assert self.policy.path is not None
        first = t - t % PATH_PERIODS
        if self._path is None or self._path[0] != first:
            self._path = first, self.policy.path(first, min(first + PATH_PERIODS, self.model.horizon))
        return Path(*(part[:, t - first + 1] - part[:, t - first] for part in self._path[1]))

    def lead_time(self, t: int) -> np.ndarray:
        lead = np.repeat(self.model.lead_time[:, None], self.shape[1], axis=1)
        lead[self.model.random_items] = np.minimum(self.draws.lead_time[t], np.int32(self.slots - 1))
        return lead

    def destination(self, t: int, lead: np.ndarray) -> np.ndarray:
        """Where in the flattened pipeline production that starts in period t belongs."""
        return (t + lead) % self.slots * self._cell.size + self._cell

    def step(self, state: NumpyState, t: int) -> tuple[NumpyState, Record, dict[str, np.ndarray]]:
        """One period. The pipeline of `state` is updated in place."""
        A = self.bom
        lead = self.lead_time(t)
        due = self._for_all_items(self._due[t])

        if self.policy.path is not None:
            state = state._replace(excess=state.excess - self.rise(t).level)

        # Step 1 (lines 3-7). Layer by layer, each link is read once; the paper reads them all for each layer.
        shortfall = self._for_all_items(self.draws.demand[t]) - state.excess
        orders, excess, ordered = self._order(t, slice(None), shortfall, state.excess)
        for rows, block in A.layers:
            shortfall[rows] += block @ orders
            orders[rows], excess[rows], ordered[rows] = self._order(t, rows, shortfall[rows], state.excess[rows])

        # Steps 2 and 3 (lines 8-16). Production with lead time 0 is received too, so they may have to repeat.
        queue = orders + state.waiting
        need = A @ queue
        wanted = state.backlog + due
        received = state.on_hand + state.pipeline[t % self.slots]
        started = queue
        for _ in range(self.model.rounds):
            late, free, backlog = self._serve(received + started * (lead == 0), wanted)
            short = self._is_short(free, need)
            inverse_need = short / np.where(short, need, 1)
            share = np.where(short, free * inverse_need, 1)
            available = A.minimum(share)
            started = queue * available  # Eq. 4
        if self.model.has_instant:
            late, free, backlog = self._serve(received + started * (lead == 0), wanted)
        on_hand = free - A @ started  # Eq. 6
        on_hand *= on_hand >= self.model.tolerance * (need + self._scale)  # what is left of rounding
        state.pipeline.reshape(-1)[self.destination(t, lead)] += started
        state.pipeline[t % self.slots] = 0

        after = NumpyState(excess, on_hand, backlog, queue * (1 - available), state.pipeline)
        record = Record(ordered, late, inverse_need, share, available, queue)
        return after, record, {"due": due, "orders": orders, "started": started}

    def cost(self, state: NumpyState, orders: np.ndarray) -> np.ndarray:
        """Step 4 (line 17)."""
        cost = (self.holding_cost * state.on_hand + self.stockout_cost * state.backlog).sum(axis=0, dtype=float)
        return cost + self.model.order_cost @ (orders > 0) if self.model.has_lots else cost

    def _serve(self, stock: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Eq. 2 and 3: where demand is late, the stock left free, and the backlog."""
        late = self._is_short(stock, wanted)
        return late, (stock - wanted) * ~late, (wanted - stock) * late

    def _is_short(self, have: np.ndarray, want: np.ndarray) -> np.ndarray:
        return np.maximum(have, 0) + self.model.tolerance * (want + self._scale) < want

    def _for_all_items(self, demand: np.ndarray) -> np.ndarray:
        full = self.zeros()
        full[self.model.demand_items] = demand
        return full
