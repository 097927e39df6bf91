"""The public names. The package loads them on first use, so that `inventory-tf --help` need not import pandas."""

# ruff: noqa: F401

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
