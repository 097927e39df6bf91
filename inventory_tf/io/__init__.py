"""Reads the files that planners have, and the plans that were written earlier.

In come folders, workbooks and reading options. Out come a `Network`, a `PlantState` or a `Plan`; or one error with
every problem and question. Read `reader.py` first. A file goes through `formats/` to cells, through `columns/` to our
column names, and through `tables/` to a table, which `erp/` may interpret. `deriving.py` then joins the tables.
"""
