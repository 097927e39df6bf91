"""inventory.toml: reading flags that lie beside the files, so that they are typed once."""

import datetime
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import tomlkit

from ..errors import InputError
from ..options.reading import FILES, LISTS, STATE, PathLike, ReadOptions, column_choices, fill_rate_of, pairs
from .finding import locate
from .formats.files import atomic, read_bytes

NAME = "inventory.toml"
_CONNECTION = ("erp", "url", "company", "allow_http")
_NUMBERS = {name: int if one.about.least else float for name, one in ReadOptions.declared().items() if one.is_number}
_PARSED: dict[str, Any] = _NUMBERS | {"fill_rate": fill_rate_of}


def settings_path(source: PathLike | None, items: PathLike | None) -> Path:
    """Beside the network, or else its items."""
    place = Path(source or items or ".")
    return (place if place.is_dir() else place.parent) / NAME


def save_answers(path: Path, options: Iterable[tuple[str, str]]) -> None:
    """Adds to the file, and keeps what else it says, comments too."""
    settings = _document(path)
    for name, value in options:
        name = next((key for key in settings if key.replace("-", "_") == name), name)
        if name in (*FILES, "join"):
            value = os.path.relpath(value, path.parent) if os.path.exists(value) else value
        if name in (*LISTS, "column") or (name in STATE and name in settings):
            before = settings.get(name, [])
            if not isinstance(before, list):
                settings[name] = pairs(before.unwrap())
            if value not in settings.setdefault(name, []):
                settings[name].append(value)
        else:
            settings[name] = _PARSED.get(name.replace("-", "_"), str)(value)
    _save(path, settings)


def connection_in(path: Path) -> dict[str, Any]:
    """The options of `pull` and `push`."""
    if not path.is_file():
        return {}
    return {name: value for name, value in _load(path).items() if name in _CONNECTION}


def saved_answers(path: Path) -> list[tuple[str, str]]:
    """As `save_answers` takes them."""
    settings = _document(path).unwrap()
    return [(name.replace("-", "_"), entry) for name, value in settings.items() for entry in _entries(value)]


def forget_answers(path: Path, options: Collection[tuple[str, str]]) -> None:
    settings = _document(path)
    for name, value in settings.unwrap().items():
        kept = [entry for entry in _entries(value) if (name.replace("-", "_"), entry) not in options]
        if not kept:
            del settings[name]
        elif kept != _entries(value):
            settings[name] = kept
    _save(path, settings)


def _entries(value: Any) -> list[str]:
    return pairs(value) if isinstance(value, list | dict) else [str(value)]


def _document(path: Path) -> Any:
    try:
        return tomlkit.parse(_text(path) if path.is_file() else "")
    except (tomlkit.exceptions.TOMLKitError, UnicodeDecodeError) as error:
        raise _not_toml(path, error) from None


def _save(path: Path, settings: Any) -> None:
    with atomic(path) as draft:
        draft.write_text(settings.as_string() if settings.as_string().strip() else "# No answers.\n", encoding="utf-8")


def _text(path: Path) -> str:
    return read_bytes(path).decode("utf-8-sig")


def _not_toml(path: Path, error: Exception) -> InputError:
    return InputError(f'{path}: this is not valid TOML in UTF-8 ({error}). Write lines like period = "week".')


def with_settings_file(source: PathLike | None, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The files and options `given`, completed from the settings beside the network or its items; and notices."""
    is_example = str(source).startswith("example:")
    path = settings_path(locate(str(source)) if is_example else source, given.get("items"))
    if not path.is_file():
        return given, []
    merged = dict(given)
    used = []
    for name, value in _load(path).items():
        if name in _CONNECTION:
            continue
        if name == "columns":
            typed_columns = column_choices(given.get(name))
            value = _columns_not_overruled(value, typed_columns)
            merged[name] = value | typed_columns
        elif name in LISTS:
            typed = pairs(given.get(name))
            overruled = {_subject(entry) for entry in typed}
            value = [entry for entry in pairs(value) if _subject(entry) not in overruled]
            stored = [str(path.parent / file) for file in value] if name == "join" else value
            merged[name] = [*stored, *typed]
        elif given.get(name) is not None:
            continue
        elif name in FILES:
            files = [path.parent / file for file in pairs(value)]
            merged[name] = files if name in STATE else files[0]
        else:
            merged[name] = value
        if value:
            used.append(f"{name} = {', '.join(_entries(value))}")
    if not used:
        return merged, []
    return merged, [f"From {source if is_example else path}: {'; '.join(used)}."]


def _columns_not_overruled(stored: dict[str, object], typed: Collection[str]) -> dict[str, object]:
    """A typed choice for `quantity` overrules that for `bom.quantity` too, but not the other way round."""
    kept = {}
    for ours, theirs in stored.items():
        in_any_table = ours.rpartition(".")[2]
        if ours not in typed and in_any_table not in typed:
            kept[ours] = theirs
    return kept


def _subject(entry: str) -> str:
    return entry.partition("=")[0].rstrip("!").lower()


def _load(path: Path) -> dict[str, Any]:
    """The file's options, named as in Python, and each of a type that it may have."""
    found = {name.replace("-", "_"): value for name, value in _document(path).unwrap().items()}
    known = [*FILES, "column", *ReadOptions.declared(), *_CONNECTION]
    for name, value in found.items():
        if name not in known:
            raise InputError(f"{path}: '{name}' is no reading flag. Use these: {', '.join(known)}.")
        if not isinstance(value, _types_of(name)):
            wanted = "a number" if name in _NUMBERS else "text in quotes"
            raise InputError(f"{path}: {name} is {value!r}. Give {wanted}.")
    entries = [*pairs(found.pop("column", None)), *pairs(found.pop("columns", None))]
    if entries:
        found["columns"] = column_choices(entry if "=" in entry else f"{entry}=" for entry in entries)
    return found


def _types_of(name: str) -> tuple[type, ...]:
    if name in (*LISTS, "column", "columns"):
        return str, list, dict
    if name in STATE:
        return str, list
    if name == "fill_rate":
        return float, int, str, dict
    if name in _NUMBERS:
        return int, float
    if name in ("ignore_others", "allow_http"):
        return (bool,)
    return (str, datetime.date) if name == "as_of" else (str,)
