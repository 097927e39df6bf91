"""One function for each command: read, check, run, write. Python, the terminal and the page all run these.

In come a source and options. Out comes a result, and with `out` a folder. Read `workspace.py` first, which has what
all commands share, and then `planning.py` and `orders.py`.
"""
