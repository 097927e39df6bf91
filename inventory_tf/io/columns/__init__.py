"""Which columns and rows of a file are which of ours.

In comes a grid of cells. Out come the position of each of our columns, and the rows that are data. Read `matching.py`
first. `unknown.py` and `advice.py` ask the user where a guess could change a quantity.
"""
