"""The plant's model: a shop floor that starts whole work orders in the order of time. See docs/floor.md.

In come the orders, the demand and the lead times of a scenario. Out go stock, service, cost and its gradient.
Read `working.py` first: it is the rule. `layout.py` has the arrays that it works on, and `gradient.py` goes back.
`today.py` runs it from a plant's state of today, with the orders that `lots.py` sizes.
"""
