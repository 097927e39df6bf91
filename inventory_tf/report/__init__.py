"""What a run leaves behind.

In comes the result of a command. Out go its tables, summary.json, the HTML report and the workbook. Read `summary.py`
first for a plan, and `today.py` for orders. `write.py` writes a plan's folder.
"""
