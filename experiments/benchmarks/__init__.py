"""Our own benchmarks: speed, the cost of the plans, and whether they come true. None of them is in the paper."""
