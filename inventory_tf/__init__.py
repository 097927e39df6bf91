"""Where in a bill of materials to hold stock, and how much."""

# ruff: noqa: F405
import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from ._public import *  # noqa: F403

__all__ = [
    "InputError",
    "Network",
    "Period",
    "Plan",
    "Rules",
    "SimulationError",
    "Simulator",
    "__version__",
    "backtest",
    "check",
    "check_gradient",
    "forecast",
    "frontier",
    "generate",
    "optimize",
    "orders",
    "plots",
    "pull",
    "push",
    "read_network",
    "read_plan",
    "simulate",
]


if not TYPE_CHECKING:  # or a type checker would take any name to exist

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module("._public", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
