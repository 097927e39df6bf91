"""The paper's Algorithms 1 to 4 in NumPy, written to be read beside it.

It takes and returns what every engine does. Read `forward.py` first, and then `backward.py`.
"""
