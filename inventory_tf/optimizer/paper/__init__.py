"""The two-stage procedure of the paper's Section 5.2.

In come a `Problem` and a `Recipe` of constants, and out go each stage's levels. Read `stages.py` first.
"""
