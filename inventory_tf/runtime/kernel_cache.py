"""Keeps Numba's compiled kernels on disk, in a way that can neither fail a run nor run old code.

Numba's own cache looks only at the file of a kernel, not at those of the functions inlined into it, and it trusts
what it reads. Here a file is named after all the sources, and starts with the checksum of its content.
"""

import hashlib
import pickle
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from .. import engines
from ..errors import InputError
from ..io.formats.files import atomic


def keep(*kernels: Any) -> None:
    try:
        for kernel in kernels:
            if isinstance(kernel._cache, caching.NullCache):
                cache = _Cache(kernel.py_func)  # it finds a folder, and rebuilds what is loaded
                cache._cache_file = Store(Path(cache.cache_path), kernel.__name__)
                cache._impl.locator.ensure_cache_path = lambda: None  # `Store.save` does, and survives a failure
                kernel._cache = cache
    except (RuntimeError, OSError):
        warnings.warn("Numba has nowhere to keep its code, so each run compiles. Set NUMBA_CACHE_DIR.", stacklevel=1)


class _Cache(caching.FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's own first imports all that it can compile. Compiled code needs only its runtime."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


class Store:
    """One file for each width and precision that a kernel was compiled for."""

    def __init__(self, folder: Path, kernel: str) -> None:
        root = Path(engines.__file__).parent
        sources = [
            path.read_bytes()
            for path in (root / "model.py", *sorted([*root.glob("numba/*.py"), *root.glob("floor/*.py")]))
        ]
        self._folder = folder
        self._kernel = f"{kernel}.{sys.implementation.cache_tag}"
        self._build = _checksum(b"".join([numba.__version__.encode(), *sources])).hex()[:16]

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # whatever is wrong with the file, compiling again mends it
            data = self._path(key).read_bytes()
            checksum = data[:32]
            content = data[32:]
            if checksum == _checksum(content):
                return pickle.loads(content)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        content = serialize.dumps(compiled)
        with suppress(OSError, InputError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic(self._path(key)) as draft:
                draft.write_bytes(_checksum(content) + content)
            for path in self._folder.glob(f"{self._kernel}-*.nbc"):
                if self._build not in path.name:
                    path.unlink()

    def _path(self, key: Any) -> Path:
        """`key` holds the types of the arguments, and the processor."""
        return self._folder / f"{self._kernel}-{self._build}-{_checksum(str(key).encode()).hex()[:16]}.nbc"


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()
