"""Each option once, with its help and its check. Python's keywords, the flags and inventory.toml follow from here.

Nothing in this folder imports NumPy, so that `--help` answers at once.
"""
