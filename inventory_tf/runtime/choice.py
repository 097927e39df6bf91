"""Which engine runs a job, and how to make one."""

from __future__ import annotations

import importlib.util
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ..engines.model import Engine, Model
from ..errors import InputError
from ..options.commands import TENSORFLOW_ENGINES
from ..rules import Rules
from . import startup

if TYPE_CHECKING:
    from ..engines.floor.engine import FloorEngine

_NUMBA_START = 0.6  # seconds to import Numba and load its kernels, which are compiled once for each installation
_GPU_JOB = 3e10  # links and items, times periods, times replications: as long in Numba as XLA takes to compile


def choose_engine(
    name: str, model: Model, rules: Rules | None, replications: float, device: str | None = None
) -> tuple[str, str]:
    """The engine for a job of about this many replications in all, and the reason."""
    has_rules = rules is not None and rules != Rules()
    if model.working_days is not None:
        return "numba", "the shop floor"
    if name != "auto":
        if has_rules and name not in TENSORFLOW_ENGINES:
            raise InputError(f"The {name} engine does not support custom rules. Use --engine tf or auto.")
        features = " and ".join(model.beyond_the_paper)
        if features and name.startswith("numpy"):
            raise InputError(f"The {name} engine does not support {features}. Use --engine numba, tf or auto.")
        if device is not None and name not in TENSORFLOW_ENGINES:
            raise InputError(f"device= places a TensorFlow engine, not {name}. Drop it, or pass engine='tf'.")
        return name, "as asked"
    if device is not None:
        return "tf", "a device was named"
    if has_rules:
        return "tf", "only the TensorFlow engines support custom rules"
    if _numpy_seconds(model, replications) < _NUMBA_START and not model.beyond_the_paper:
        return "numpy", "a short job"
    long = (model.size + model.bom.nnz) * model.horizon * replications > _GPU_JOB
    return ("tf", "there is a GPU") if long and has_gpu() else ("numba", "the fastest on a CPU")


def _numpy_seconds(model: Model, replications: float) -> float:
    """Roughly. Each layer of each period costs a few calls, however small it is."""
    calls = (6 + model.layer.max() + 3 * model.rounds) * max(1, replications / 64)
    return model.horizon * (6e-5 * calls + 2e-8 * (4 * model.size + model.bom.nnz) * replications)


def has_gpu() -> bool:
    """TensorFlow takes seconds to import, so it is asked only where a driver or a plug-in is present."""
    drivers = any(Path(device).exists() for device in ("/dev/nvidiactl", "/dev/dxg", "/dev/kfd"))
    if not drivers and importlib.util.find_spec("tensorflow-plugins") is None:
        return False
    startup.load()
    from ..engines.tensorflow.engine import tf

    return bool(tf.config.list_logical_devices("GPU"))


def runs_on_gpu(name: str, device: str | None) -> bool:
    return name in TENSORFLOW_ENGINES and "CPU" not in (device or "").upper() and has_gpu()


def device_memory() -> float:
    """What a batch may take on the GPU."""
    from ..engines.tensorflow.engine import gpu_memory

    return 0.8 * (gpu_memory() or math.inf)


def make_engine(name: str, model: Model, rules: Rules | None, device: str | None) -> Engine | FloorEngine:
    if name in TENSORFLOW_ENGINES:
        startup.load()
        from ..engines.tensorflow.engine import TensorFlowEngine

        return TensorFlowEngine(model, name, rules, device)
    if model.working_days is not None:
        from ..engines.floor import engine as floor
        from .kernel_cache import keep

        keep(*floor.KERNELS)
        return floor.FloorEngine(model)
    if name == "numba":
        from ..engines.numba.engine import KERNELS, NumbaEngine
        from .kernel_cache import keep

        keep(*KERNELS)
        return NumbaEngine(model)
    from ..engines.numpy.engine import NumpyEngine

    return NumpyEngine(model, dense=name == "numpy-dense")
