"""The public names. The package loads them on first use, so that `inventory-tf --help` need not import pandas."""

# ruff: noqa: F401

from .demand.following import forecast
from .errors import InputError, SimulationError
from .io.reader import read_levels, read_network
from .network.core import Network
from .network.generate import generate
from .optimizer.api import optimize
from .optimizer.frontier import frontier
from .planning.backtest import backtest
from .planning.orders import orders
from .report import plots
from .rules import Rules
from .simulation.gradient_check import check_gradient
from .simulation.simulator import Simulator
