"""What a plan must keep to besides a low cost: targets, a budget, locations, lots and whole units.

Each file takes a `Problem` and levels, and returns them changed to suit. Read `targets.py` first.
"""
