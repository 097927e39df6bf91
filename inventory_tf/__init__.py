"""Where in a bill of materials to hold stock, and how much."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from ._public import (
        InputError,
        Network,
        Rules,
        SimulationError,
        Simulator,
        backtest,
        check_gradient,
        forecast,
        frontier,
        generate,
        optimize,
        orders,
        plots,
        read_levels,
        read_network,
    )

__all__ = [
    "InputError",
    "Network",
    "Rules",
    "SimulationError",
    "Simulator",
    "__version__",
    "backtest",
    "check_gradient",
    "forecast",
    "frontier",
    "generate",
    "optimize",
    "orders",
    "plots",
    "read_levels",
    "read_network",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("._public", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
