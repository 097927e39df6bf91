"""Whole files and whole output folders: one run writes there at a time, and all of its files change or none."""

import datetime
import itertools
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from ... import limits
from ...errors import InputError

PUT_ASIDE = "replaced"  # the folder in which a user's old files are kept
_LOCK_FILE = ".lock"
_LAST = "summary.json"  # so a folder that has it is whole, even after a kill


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


def place_aside(path: Path, folder: Path) -> Path:
    """A free name in the `folder`, for the content of a file that is replaced."""
    places = (folder / PUT_ASIDE / f"{path.stem} {number}{path.suffix}" for number in itertools.count(1))
    return next(place for place in places if not os.path.lexists(place))


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Fail now, before any work, if writing `names` into `folder` would fail or replace an input."""
    inputs = list(inputs)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _hidden_folder(folder).rmdir()
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Choose another --out.") from None
    for target in (folder / name for name in names):
        if target.is_dir():
            raise InputError(f"{target} is a folder, and a file must go there. Choose another --out.")
        if target.exists() and is_among_files(target, inputs):
            raise InputError(f"{target} is an input and would be overwritten. Choose another --out.")


def is_among_files(path: Path, others: Iterable[Path]) -> bool:
    return any(other.exists() and path.samefile(other) for other in others)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps other runs out of the folder. The system frees the lock however the process ends."""
    lock = filelock.FileLock(folder / _LOCK_FILE, blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{folder}: another run is writing there. Wait for it, or choose another --out.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def all_or_none(folder: Path, stale: Iterable[Path] = ()) -> Iterator[Path]:
    """A draft folder to write to. Its files then replace those in `folder`, and the `stale` ones are removed.

    If one of them is locked, `folder` stays as it was, and the draft is kept in it under a name of its own.
    """
    drafts = []
    try:
        draft = _hidden_folder(folder)
        drafts.append(draft)
        backup = _hidden_folder(folder)
        drafts.append(backup)
        yield draft
        for path in draft.iterdir():
            with path.open("rb+") as written:
                os.fsync(written.fileno())
        names = sorted((path.name for path in draft.iterdir()), key=lambda name: (name == _LAST, name))
        _swap(draft, backup, [*stale, *(folder / name for name in names)])
    except _Locked as lock:
        kept = folder / f"new-plan-{datetime.datetime.now():%Y-%m-%d-%H%M%S}-{draft.name[-4:]}"
        drafts.remove(draft)
        with suppress(OSError):
            draft = draft.rename(kept)
        raise InputError(
            f"{lock}: it is locked, perhaps open in another program. The plan in {folder} is as it was, and the new "
            f"one is in {draft}. Use it there, or close the file and run again."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}), so it is as it was. Make room, or choose another --out."
        ) from None
    finally:
        for path in drafts:
            shutil.rmtree(path, ignore_errors=True)


class _Locked(Exception):
    pass


def _swap(draft: Path, backup: Path, targets: list[Path]) -> None:
    done: list[Path] = []
    try:
        for target in targets:
            if target.exists():
                _keep_copy(target, backup / target.name)
            if (draft / target.name).exists():
                moving = backup / f".new-{target.name}"
                _keep_copy(draft / target.name, moving)
                moving.replace(target)
            else:
                target.unlink()
            done.append(target)
    except BaseException as error:
        for changed in done:
            if (backup / changed.name).exists():
                (backup / changed.name).replace(changed)
            else:
                changed.unlink()
        if isinstance(error, OSError):
            raise _Locked(targets[len(done)]) from None
        raise


def _keep_copy(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:  # not every drive has hard links
        shutil.copy2(path, copy)


def _hidden_folder(folder: Path) -> Path:
    path = folder / f".draft-{uuid.uuid4().hex[:8]}"
    path.mkdir()
    return path
