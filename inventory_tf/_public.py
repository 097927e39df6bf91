"""The public names. The package loads them on first use, so that `inventory-tf --help` need not import pandas."""

# ruff: noqa: F401
from .analysis.gradient_check import check_gradient
from .errors import InputError, SimulationError
from .io.plans import read_plan
from .io.reader import read_network
from .network.core import Network
from .network.following import forecast
from .network.plan import Plan
from .report import plots
from .rules import Period, Rules
from .simulation.simulator import Simulator
from .workflows.files import check, generate
from .workflows.frontier import frontier
from .workflows.live import pull, push
from .workflows.orders import orders
from .workflows.planning import backtest, optimize, simulate
