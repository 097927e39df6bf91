"""Imports TensorFlow set up for speed, unless the user's program has imported it already."""

import atexit
import gc
import importlib
import os
import sys
import tempfile
from pathlib import Path

from ..errors import CacheFailed, SimulationError
from . import program_cache

owns_process = False  # the command line does, and so may also silence TensorFlow and keep XLA's programs
_cache: Path | None = None
_loaded_in: int | None = None  # the id of the process


def take_over_process() -> None:
    """Imports make a million lasting objects. Searching them for garbage, again and again, would take seconds."""
    global owns_process
    owns_process = True
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def load() -> None:
    global _cache, _loaded_in
    _loaded_in = _loaded_in or os.getpid()
    if "tensorflow" in sys.modules:
        return
    import psutil

    # A pool keeps the tape's pages from one gradient to the next. Fresh ones cost a quarter of its time.
    os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")
    os.environ.setdefault("TF_CPU_BFC_MEM_LIMIT_IN_MB", str(2 * psutil.virtual_memory().total // 2**20))
    # XLA would unroll each loop over a batch's replications, and then fail to vectorize it.
    _add_flag("XLA_FLAGS", "--xla_backend_extra_options=xla_cpu_disable_loop_unrolling")
    if not owns_process:
        return
    folder = program_cache.usable_folder()
    if folder and _add_flag("TF_XLA_FLAGS", program_cache.flag(folder)):
        _cache = folder
    if "TF_CPP_MIN_LOG_LEVEL" not in os.environ:
        _import_quietly()


def require_same_process() -> None:
    if _loaded_in not in (None, os.getpid()):
        raise SimulationError(
            "TensorFlow cannot run in a forked child of a process that has used it. "
            "Start the child with multiprocessing's 'spawn', or pass engine='numba'."
        )


def blame_cache(error: Exception) -> None:
    """Raises CacheFailed if this error of TensorFlow's may come from a damaged program or a full disk."""
    if _cache is None or not isinstance(error, sys.modules["tensorflow"].errors.OpError):
        return
    if not is_out_of_memory(error) or _cache.name in str(error):
        program_cache.trim(_cache.parent, 0)
        raise CacheFailed(f"The compiled programs in {_cache} are damaged, or that disk is full.") from None


def is_out_of_memory(error: Exception) -> bool:
    return type(error).__name__ == "ResourceExhaustedError"  # TensorFlow may not be imported


def _add_flag(variable: str, flag: str) -> bool:
    """Not if the user has set that flag, or the variable names a file of flags."""
    flags = os.environ.get(variable, "").strip()
    if flag.partition("=")[0] in flags or (flags and not flags.startswith("--")):
        return False
    os.environ[variable] = f"{flags} {flag}".strip()
    return True


def _import_quietly() -> None:
    """Native code logs straight to descriptor 2. Set TF_CPP_MIN_LOG_LEVEL yourself to see it all."""
    os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
    terminal = os.dup(2)
    with tempfile.TemporaryFile() as sink:
        os.dup2(sink.fileno(), 2)
        try:
            tf = importlib.import_module("tensorflow")
            tf.get_logger().setLevel("ERROR")
            tf.config.list_physical_devices()
        finally:
            os.dup2(terminal, 2)
            os.close(terminal)
