"""A plan outside its scenarios: today's orders, what has changed, the backtest and what-ifs. See docs/orders.md.

In come a network, a plan and a plant's state of today. Out go the tables of `orders`. Times are periods from today,
and quantities are good units, which is what is left of an order after its yield.

Read `today.py` first. It gathers what an MRP run starts from: the `terms`, the `rule` and the `outside_demand`. Then:

1. `requirements.py` nets those into planned orders, which `capacity.py`, `overload.py` and `refining.py` adjust. The
   result is a `proposal.py`, and `edits.py` adds the planner's changes.
2. `floor_run.py` works the orders off on the shop floor: once as expected for `record.py`, and in many scenarios for
   `outlook.py` and `months.py`.
3. `orders.py` makes the tables, with `reasons.py`, `actions.py` and `surplus.py`.
"""
