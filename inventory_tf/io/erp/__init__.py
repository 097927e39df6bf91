"""What the fields of each ERP system mean.

In comes an export, and out comes a table in our terms. A plan goes the other way, to erp.csv. Read `adapter.py` first.
Each system has a file, and `live/` talks to a running one.
"""
