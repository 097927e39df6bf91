"""From bytes to cells, and files that are written whole.

In comes a CSV file or a workbook, and out comes a `Grid`. Read `grid.py` first. `numbers.py`, `dates.py` and
`durations.py` read single cells, and `files.py` writes.
"""
