"""Each option once, with its help and its check. Python's keywords, the flags and inventory.toml follow from here.

Read `declaring.py` first. `reading.py` and `commands.py` hold the options, and `make docs` writes `keywords.py`.
"""
