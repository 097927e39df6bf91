"""Imports TensorFlow quietly and set up for speed, unless the user's program has imported it already."""

from __future__ import annotations

import hashlib
import importlib.metadata
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

_CACHE_BYTES = 500_000_000
_CACHE_FLAG = "--tf_xla_persistent_cache_directory"
_OPTIONS_FLAG = "--xla_backend_extra_options"


def load() -> None:
    if "tensorflow" in sys.modules:
        return
    # A pool keeps the tape's pages from one gradient to the next. Fresh ones cost a quarter of its time.
    os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")
    os.environ.setdefault("TF_CPU_BFC_MEM_LIMIT_IN_MB", str(2 * psutil.virtual_memory().total // 2**20))
    # XLA would unroll each loop over a batch's replications, and then fail to vectorize it.
    if _OPTIONS_FLAG not in (flags := os.environ.get("XLA_FLAGS", "")):
        os.environ["XLA_FLAGS"] = f"{flags} {_OPTIONS_FLAG}=xla_cpu_disable_loop_unrolling".strip()
    flags = os.environ.get("TF_XLA_FLAGS", "")
    if _CACHE_FLAG not in flags and (folder := program_cache()):
        os.environ["TF_XLA_FLAGS"] = f'{flags} {_CACHE_FLAG}="{folder}"'.strip()
    if "TF_CPP_MIN_LOG_LEVEL" not in os.environ:
        _import_quietly()


def program_cache() -> Path | None:
    """A folder for XLA's compiled programs, cut to size; None if it is switched off or cannot be written."""
    with suppress(OSError, RuntimeError, ImportError):
        usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "inventory-tf"
        if root := os.environ.get("INVENTORY_TF_CACHE", str(usual)):
            folder = Path(root).resolve() / f"xla-{_build()}"
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            tempfile.TemporaryFile(dir=folder).close()
            trim(folder)
            return folder
    return None


def _build() -> str:
    """Programs are machine code: a shared home must not hand them to another processor or TensorFlow."""
    import llvmlite.binding as llvm

    parts = importlib.metadata.version("tensorflow"), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:12]


def trim(folder: Path, most: int = _CACHE_BYTES) -> None:
    programs, kept = {}, 0
    for path in folder.glob("xla_compile_cache*"):
        with suppress(FileNotFoundError):  # another thread or process is trimming too
            programs[path] = path.stat()
    for path in sorted(programs, key=lambda path: -programs[path].st_mtime):
        kept += programs[path].st_size
        if kept > most:
            path.unlink(missing_ok=True)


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
