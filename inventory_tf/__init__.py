"""Where in a bill of materials to hold stock, and how much."""

from __future__ import annotations

from ._version import __version__
from .backtesting import backtest
from .errors import InputError, SimulationError
from .gradient_check import check_gradient
from .io.reader import read_levels, read_network
from .network import Network
from .network.generate import generate
from .optimize import frontier, optimize
from .report import plots
from .rules import Rules
from .simulator import Simulator

__all__ = [
    "InputError",
    "Network",
    "Rules",
    "SimulationError",
    "Simulator",
    "__version__",
    "backtest",
    "check_gradient",
    "frontier",
    "generate",
    "optimize",
    "plots",
    "read_levels",
    "read_network",
]
