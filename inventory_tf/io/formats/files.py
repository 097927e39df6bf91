"""Reading and writing whole files, with errors that a user can act on."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
        with suppress(OSError):
            draft.unlink()
