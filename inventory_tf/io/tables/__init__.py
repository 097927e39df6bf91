"""From cells to the tables of items, BOM, demand, stock and orders.

Each step takes a `Table` and returns another. Read `reading.py` first, which makes one of any file. `items.py`,
`bom.py`, `history.py`, `stock.py` and `state.py` each go on from there.
"""
