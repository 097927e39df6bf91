"""Finds the stock levels.

In come a `Simulator` and the goal. Out goes a `Solution`: a plan, judged on scenarios that the search never saw.
Read `phases.py` first: it is the default method, as a list of phases that each take a `Problem` and return one.
`solving.py` sets a search up, `search/` has its loop, `goals/` what a plan must keep to, `baselines/` the simple
rules that it is compared with, and `paper/` the paper's own procedure.
"""
