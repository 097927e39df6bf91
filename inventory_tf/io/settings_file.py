"""inventory.toml: reading flags that lie beside the files, so that they are typed once."""

from __future__ import annotations

import datetime
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError
from .formats.files import read_bytes
from .options import ReadOptions, pairs

NAME = "inventory.toml"
FILES = ("items", "bom", "demand", "forecast", "suppliers")
_LISTS, _NUMBERS = (
    ("where", "prefer", "ignore", "sheet"),
    ("holding_rate", "periods_per_year", "service_level", "fill_rate"),
)


def with_settings_file(source: Any, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The files and options `given`, completed from the settings beside the network or its items; and notices."""
    place = Path(source or given.get("items") or ".")
    path = (place if place.is_dir() else place.parent) / NAME
    if str(source).startswith("example:") or not path.is_file():
        return given, []
    merged, used = dict(given), []
    for name, value in _load(path).items():
        if name == "columns":
            theirs = given.get(name) or {}
            overruled = {ours.rpartition(".")[2] for ours in theirs if "." not in ours}
            value = {k: v for k, v in value.items() if k not in theirs and k.rpartition(".")[2] not in overruled}
            merged[name] = value | dict(theirs)
        elif name in _LISTS:
            theirs = pairs(given.get(name))
            value = [entry for entry in pairs(value) if _subject(entry) not in map(_subject, theirs)]
            merged[name] = [*value, *theirs]
        elif given.get(name) is None:
            merged[name] = path.parent / value if name in FILES else value
        else:
            continue
        used += [f"{name} = {value}"] * bool(value)
    return merged, [f"From {path}: {'; '.join(used)}."] * bool(used)


def _subject(entry: str) -> str:
    return entry.partition("=")[0].rstrip("!").lower()


def _load(path: Path) -> dict[str, Any]:
    try:
        text = read_bytes(path).decode("utf-8-sig")
        found = {name.replace("-", "_"): value for name, value in tomllib.loads(text).items()}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f'{path}: this is not valid TOML in UTF-8 ({error}). Write lines like period = "week".'
        ) from None
    known = [*FILES, "column", *ReadOptions.__dataclass_fields__]
    for name, value in found.items():
        if name not in known:
            raise InputError(f"{path}: '{name}' is no reading flag. Use these: {', '.join(known)}.")
        many = name in (*_LISTS, "column", "columns")
        kinds: Any = (str, list, dict) if many else (int, float) if name in _NUMBERS else (str, datetime.date)
        if not isinstance(value, kinds) or (name != "as_of" and isinstance(value, datetime.date)):
            raise InputError(
                f"{path}: {name} is {value!r}. Give {'a number' if name in _NUMBERS else 'text in quotes'}."
            )
    entries = [entry.partition("=") for name in ("column", "columns") for entry in pairs(found.pop(name, None))]
    return found | ({"columns": {ours.strip().lower(): theirs for ours, _, theirs in entries}} if entries else {})
