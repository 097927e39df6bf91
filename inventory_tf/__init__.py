"""Where in a bill of materials to hold stock, and how much."""

from __future__ import annotations

import importlib.util
import sys
from types import ModuleType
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
        frontier,
        generate,
        optimize,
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
    "frontier",
    "generate",
    "optimize",
    "plots",
    "read_levels",
    "read_network",
]


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name in __all__:
            public = importlib.import_module("._public", __name__)
            vars(self).update({each: getattr(public, each) for each in __all__ if each != "__version__"})
        elif name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        return object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        """Importing the subpackage `optimize` would otherwise hide the function."""
        if not (name == "optimize" and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *__all__})


sys.modules[__name__].__class__ = _Package
