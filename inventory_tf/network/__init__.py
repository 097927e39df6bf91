"""The network: items, their bill of materials (BOM), and the plans that are made for them.

In come tables with the standard column names, from `io/` or from data frames. Out comes a `Network`: checked,
read-only, and with one array for each column. Quantities are in each item's unit, and times in periods.

Read `data.py` first, which says what a network holds. Then:

- `build.py` checks the tables, with `columns.py`, `costs.py`, `lead_times.py`, `ordering.py` and `resources.py`.
- `plan.py` has the `Plan`, and `order_policy.py` the rule under which its levels are run.
- `cover.py`, `textbook.py`, `cycles.py` and `multiples.py` have the formulas, and `graph.py` the passes over a BOM.
- `state.py` has today's stock and orders, and `order_days.py` the days on which each item can order.
"""
