"""The paper's Algorithms 1 to 4 in NumPy, written to be read beside it.

Arrays are [item, replication], and `A @ x` is the paper's `x A^T`.
"""
