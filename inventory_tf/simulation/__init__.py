"""The simulator: from a network to the arrays of an engine, and from those to labelled results.

In come a `Network` and levels. Out come the cost, its gradient, and each item's stock and service. Arrays over time are
[period, item, replication], where a replication is one scenario of demand and lead times.

Read `simulator.py` first. A call goes from there through `backend.py` and `runner.py` to an engine, with:

- `scenarios.py` and `sampler.py`, which draw the random numbers, so that every engine sees the same.
- `policies.py`, which says how a batch orders: by `netting.py`, by `moving.py` under a forecast, or on the floor by
  `floor_orders.py`.
- `results.py`, which labels what comes back.
"""
