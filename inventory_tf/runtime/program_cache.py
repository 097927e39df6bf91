"""The folder in which the command line lets XLA keep its compiled programs."""

import hashlib
import importlib.metadata
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path, PurePath

FLAG = "--tf_xla_persistent_cache_directory"
_MOST_BYTES = 500_000_000  # of all builds' folders together
_ROOM = 100_000_000  # bytes that must be free, as XLA fails a job whose program it cannot save
_STALE = 30 * 86_400  # seconds after which another build's folder is removed


def usable_folder() -> Path | None:
    """Cut to size; None if the cache is switched off, cannot be written or has no room."""
    with suppress(OSError, RuntimeError, ImportError):
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        root = os.environ.get("INVENTORY_TF_CACHE", str(Path(home) / "inventory-tf"))
        if root:
            folder = Path(root).resolve() / f"xla-{_build()}"
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            tempfile.TemporaryFile(dir=folder).close()
            os.utime(folder)
            trim(folder.parent)
            return folder if shutil.disk_usage(folder).free > _ROOM else None
    return None


def flag(folder: PurePath) -> str:
    """Within quotes, XLA takes a backslash as an escape."""
    escaped = folder.as_posix().replace("\\", "\\\\").replace('"', '\\"')
    return f'{FLAG}="{escaped}"'


def trim(root: Path, most: int = _MOST_BYTES) -> None:
    """Keeps the newest programs. Another process may be trimming too."""
    programs = {}
    for folder in root.glob("xla-*"):
        with suppress(OSError):
            is_stale = folder.stat().st_mtime < time.time() - _STALE
            for path in folder.glob("xla_compile_cache*"):
                with suppress(OSError):
                    if is_stale:
                        path.unlink()
                    else:
                        programs[path] = path.stat()
            if is_stale:
                folder.rmdir()
    kept = 0
    for path in sorted(programs, key=lambda path: -programs[path].st_mtime):
        kept += programs[path].st_size
        if kept > most or not most:
            with suppress(OSError):
                path.unlink()


def _build() -> str:
    """Programs are machine code: a shared home must not hand them to another processor or TensorFlow."""
    import llvmlite.binding as llvm

    parts = importlib.metadata.version("tensorflow"), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:12]
