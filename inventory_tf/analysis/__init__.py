"""What a simulated plan amounts to.

In come a simulator and the result of a plan. Out come the comparisons, warnings and causes that the report shows.
Read `evaluation.py` first. It calls `comparisons.py`, `intervals.py` and `replay.py`. A search adds `causes.py` and
`by_month.py`, and `gradient_check.py` holds a gradient to finite differences.
"""
