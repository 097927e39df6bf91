"""Algorithm 2: infinitesimal perturbation analysis, which carries Jacobians forward through time.

Each array here is the Jacobian of the quantity that it is named after: [item, level].
"""

import numpy as np
from scipy import sparse

from .forward import Record, Simulation

_COLUMNS = 128  # levels differentiated at a time, so that the Jacobians stay in the cache


def ipa_gradient(run: Simulation, tape: list[Record]) -> np.ndarray:
    """The gradient of the one replication in `run`."""
    links = run.bom.by_parent
    ties = []  # dk/dr of each period
    for record in tape:
        weight = run.bom.ties(record.share, record.available)[:, 0]
        ties.append(sparse.csr_array((weight, links.indices, links.indptr), links.shape, copy=True))
        ties[-1].eliminate_zeros()
    size = run.model.size
    blocks = (np.eye(size, min(_COLUMNS, size - at), -at, run.model.dtype) for at in range(0, size, _COLUMNS))
    return np.concatenate([_propagate(run, tape, ties, levels) for levels in blocks])


def _propagate(run: Simulation, tape: list[Record], ties: list[sparse.csr_array], levels: np.ndarray) -> np.ndarray:
    A = run.bom
    model = run.model
    opening = levels * run.policy.opening().slope.astype(levels.dtype)
    on_hand = opening * model.starts_at_level[:, None]
    excess = on_hand - opening
    backlog, waiting, orders = (np.zeros_like(levels) for _ in range(3))
    pipeline = np.zeros((run.slots, *levels.shape), dtype=levels.dtype)
    gradient = np.zeros(levels.shape[1])
    for t, record in enumerate(tape):
        lead = run.lead_time(t)
        if model.orders_depend_on_levels:  # lines 3-7
            shortfall = -excess if run.policy.path is None else levels * run.rise(t).slope - excess
            orders = shortfall * record.ordered
            for rows, block in A.layers:
                shortfall[rows] += block @ orders
                orders[rows] = shortfall[rows] * record.ordered[rows]
            excess = orders - shortfall

        queue = orders + waiting
        need = A @ queue  # line 12
        net = received = on_hand + pipeline[t % run.slots] - backlog  # line 8
        started = queue
        for _ in range(model.rounds):
            if model.has_instant:
                net = received + started * (lead == 0)
            share = (net * ~record.late - record.share * need) * record.inverse_need  # line 13
            started = record.queue * (ties[t] @ share) + record.available * queue  # lines 15-16
        if model.has_instant:
            net = received + started * (lead == 0)
        backlog = -net * record.late  # line 10
        on_hand = net + backlog - A @ started  # lines 9 and 18
        waiting = queue - started  # line 19
        pipeline[(t + lead[:, 0]) % run.slots, np.arange(model.size)] += started  # lines 11 and 17
        pipeline[t % run.slots] = 0
        if t >= model.warmup:
            gradient += run.holding_cost[:, 0] @ on_hand + run.stockout_cost[:, 0] @ backlog  # lines 20-21
    return gradient
