"""How levels are improved.

In come a `Problem` and levels, and out go better levels. Read `problem.py` first, and then `descent.py`, which is the
loop. `driver.py` has the clock, the log and the scenarios, and `schedule.py` and `effort.py` the tuning numbers.
"""
