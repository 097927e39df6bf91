"""Finds base-stock levels. Every method is a sequence of phases that `Search` runs and checkpoints."""

from .api import optimize
from .frontier import frontier
from .outcome import Comparison, OptimizationResult
from .search import Progress

__all__ = ["Comparison", "OptimizationResult", "Progress", "frontier", "optimize"]
