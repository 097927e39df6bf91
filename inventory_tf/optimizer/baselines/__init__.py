"""What a plan is compared with, and starts from.

In comes a network, and out go levels from a formula. Read `simple_rules.py` first.
"""
