"""A plan outside its own scenarios: today's orders, what changed, the backtest and what-ifs. See docs/orders.md.

In come a network, a plan and a plant's state of today. Out go the tables of `orders`. Read `today.py` first: it
gathers the `terms`, the `rule` and the `outside_demand`. `requirements.py` nets those into planned orders,
`floor_run.py` works them off on the floor, and `record.py` and `outlook.py` read the result.
"""
