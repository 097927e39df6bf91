"""The files that `pull` writes. It replaces only what an earlier pull wrote, and keeps a copy of anything else."""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ....errors import InputError, some
from ...formats.files import place_aside

RECORD = ".pulled.json"  # the digest of each file as it was written
_NEVER_EMPTY = ("bom.csv", "demand.csv", "suppliers.csv")  # a file without rows would be a fault
_NEVER_EMPTIED = (*_NEVER_EMPTY, "stock.csv")


def files_to_write(folder: Path, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """By name. No rows where there were some is a sign of missing rights, or of another company."""
    files = {f"{name}.csv": table for name, table in tables.items()}
    empty = [name for name in _NEVER_EMPTIED if name in files and not len(files[name])]
    is_the_users = {name: name in _NEVER_EMPTY and name not in _record(folder) for name in empty}
    emptied = [name for name in empty if _has_rows(folder / name) and not is_the_users[name]]
    if emptied:
        raise InputError(
            f"The server has no rows for {some(emptied)}, and {folder} has. No file was changed. Check the company "
            "and the rights of the key's user. If there really are none, remove those files."
        )
    return {name: table for name, table in files.items() if len(table) or name not in _NEVER_EMPTY}


def keep_copies(folder: Path, names: list[str]) -> list[Path]:
    """Of those that a person has written or changed. Returns the copies."""
    record = _record(folder)
    copies = []
    for path in (folder / name for name in names):
        if path.is_file() and record.get(path.name) != _digest(path):
            copies.append(place_aside(path, folder))
            copies[-1].parent.mkdir(exist_ok=True)
            shutil.copyfile(path, copies[-1])
    return copies


def write_record(folder: Path) -> None:
    digests = {path.name: _digest(path) for path in folder.glob("*.csv")}
    (folder / RECORD).write_text(json.dumps(digests, indent=2), encoding="utf-8")


def _record(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / RECORD).read_text(encoding="utf-8")))
    return {}


def _has_rows(path: Path) -> bool:
    return path.is_file() and len(path.read_bytes().splitlines()) > 1


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
