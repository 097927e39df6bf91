"""The hand-written gradient, compiled: one replication in each lane of a vector.

It takes and returns what every engine does. Read `engine.py` first, then `forward.py` and `backward.py`. `layout.py`
orders the items in memory, and `allocation_*.py` add capacities, priorities and lost sales.
"""
