"""Algorithm 4: back-propagation through one period. `d_x` is the derivative of the total cost by x."""

import numpy as np

from .forward import NumpyState, Record, Simulation


def step_back(run: Simulation, later: NumpyState, record: Record, t: int) -> NumpyState:
    """From the derivatives by the state after period t to those by the state before it."""
    A = run.bom
    model = run.model
    lead = run.lead_time(t)

    # Step 4 (line 3).
    counted = t >= model.warmup
    d_on_hand = later.on_hand + counted * run.holding_cost
    d_backlog = later.backlog + counted * run.stockout_cost

    # What starts now arrives later (lines 21-26), uses components and leaves the backlog (line 4).
    later.pipeline[t % run.slots] = 0
    d_shipped = later.pipeline.reshape(-1)[run.destination(t, lead)] - A.transposed(d_on_hand) - later.waiting

    # Steps 3 and 2 (lines 6-11), repeated as in the simulation when production can arrive at once.
    ties = A.ties(record.share, record.available)
    d_stock = np.where(record.late, -d_backlog, d_on_hand)
    for _ in range(model.rounds):
        d_started = d_shipped + d_stock * (lead == 0)
        d_share = A.to_components(d_started * record.queue, ties)
        d_stock = np.where(record.late, -d_backlog, d_on_hand + d_share * record.inverse_need)
    d_started = d_shipped + d_stock * (lead == 0)
    d_need = -d_share * record.share * record.inverse_need  # the paper's Algorithm 3, line 8 drops this sign
    d_queue = later.waiting + d_started * record.available + A.transposed(d_need)
    later.pipeline[t % run.slots] = d_stock

    # Step 1 (lines 12-19), components first. Orders ignore the levels if every item starts at its level.
    d_excess = later.excess
    if model.orders_depend_on_levels:
        d_orders = d_queue.copy()
        for rows, block in reversed(A.layers):
            d_orders += block.T @ np.where(record.ordered[rows], d_orders[rows], -later.excess[rows])
        d_excess = np.where(record.ordered, -d_orders, later.excess)

    return NumpyState(excess=d_excess, on_hand=d_stock, backlog=-d_stock, waiting=d_queue, pipeline=later.pipeline)
