"""Reading and writing whole files, with errors that a user can act on."""

from __future__ import annotations

import os
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ... import limits
from ...errors import InputError


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"{path}: the file is over {limits.FILE_BYTES >> 30} GiB. Split it or drop columns.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    if not data or data.isspace():
        raise InputError(f"{path}: the file is empty. Fill it in; `inventory-tf init` writes a template.")
    return data


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary path to write to. It replaces `path` only when complete, so a kill leaves the old file."""
    draft = path.with_name(f".{path.stem}-{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Close it if it is open, or choose another --out."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps other runs out of the folder. The system frees the lock however the process ends; Windows has none."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another run is writing there. Wait for it, or choose another --out.") from None
        except OSError:  # some network drives cannot lock
            pass
        yield
    finally:
        os.close(handle)


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Fail now, before any work, if writing `names` into `folder` would fail or replace an input."""
    inputs = list(inputs)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f".probe-{uuid.uuid4().hex[:8]}"
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Choose another --out.") from None
    for target in (folder / name for name in names):
        if target.is_dir():
            raise InputError(f"{target} is a folder, and a file must go there. Choose another --out.")
        if target.exists() and any(target.samefile(source) for source in inputs):
            raise InputError(f"{target} is an input and would be overwritten. Choose another --out.")
