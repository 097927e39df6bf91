"""The planner's files, which lie in the working directory: adding them, and saying what they hold."""

import hashlib
import itertools
import re
import shutil
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from pathlib import Path

from .. import limits
from ..errors import InputError, Reported
from ..io.columns.headers import says
from ..io.finding import BOM_WORDS, locate
from ..io.formats import workbook
from ..io.formats.files import atomic
from ..io.settings_file import NAME, forget_answers, save_answers, saved_answers
from ..io.tables.reading import SUFFIXES, TableReader
from ..options.reading import FILES, STATE

SETTINGS, PUT_ASIDE = Path(NAME), Path("replaced")
_RESERVED = r'[\x00-\x1f<>:"|?*]|^[.~]|^(?i:con|prn|aux|nul|com\d|lpt\d)\.'  # on one system or another
# What a file's name says of its table; the first match counts. A forecast or receipts change the model: never guessed.
_NAMED = {
    "": "forecast|receipt|in.stock",
    "calendar": "calendar|holiday|shutdown",
    "bom": BOM_WORDS,
    "customer_orders": "customer.?order|backlog|open.?sales",
    "open_orders": "open.?order|purchase|work.?order",
    "stock": "stock|inventory|on.?hand|bestand",
    "suppliers": "supplier|vendor",
    "resources": "resource|work.?cent",
    "demand": "demand|sales|history|order|shipment|usage|consumption|movement",
    "items": "item|material|product|part|arti[ck]",
}
_TELLING = {"bom": {"parent", "level"}, "demand": {"date", "period"}, "items": {"lead_time", "purchase_time"}}


class Exists(InputError):
    """The user must say that a file is to be replaced."""


def tables() -> list[Path]:
    found = (path for path in Path().iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] not in ".~")
    return sorted(path for path in found if path.is_file())


def self_named() -> dict[str, str]:
    """By table, the files that are read without being chosen."""
    named = {re.sub("[ -]", "_", path.stem.lower()): path.name for path in tables()}
    return {table: named[table] for table in ("items", "bom", "demand", *STATE) if table in named}


def stamp() -> str:
    """Changes with any file that is read, and with the answers."""
    named = [Path(value) for name, value in answers() if name in (*FILES, "join")]
    states = {str(path): path.stat() for path in [*tables(), *named, SETTINGS] if path.is_file()}
    return hashlib.sha256(repr([(k, v.st_size, v.st_mtime_ns) for k, v in states.items()]).encode()).hexdigest()[:16]


def answers() -> list[tuple[str, str]]:
    with suppress(InputError):  # the reading shows what is wrong with the file
        return saved_answers(SETTINGS)
    return []


async def receive(given_name: str, content: AsyncIterator[bytes], may_replace: bool) -> None:
    path = Path(re.split(r"[/\\]", given_name)[-1].strip())
    if re.search(_RESERVED, path.name) or len(path.name.encode()) > 200:
        raise InputError(f"'{given_name}' cannot be a file's name here. Rename it.")
    if path != SETTINGS and path.suffix.lower() not in SUFFIXES:
        raise InputError(f"'{path}' is not a table. Export it as one of: {', '.join(SUFFIXES)}.")
    with atomic(path) as draft, draft.open("wb") as file:
        async for piece in content:
            if file.tell() + len(piece) > limits.UPLOAD_BYTES:
                raise too_large(path.name)
            file.write(piece)
        if path.is_symlink() or path.exists():
            if not may_replace:
                raise Exists(f"'{path}' is here already. Replace it? The old one is kept in '{PUT_ASIDE}'.")
            _put_aside(path)


def too_large(name: str) -> InputError:
    return InputError(f"'{name}' is over {limits.UPLOAD_BYTES >> 20:,} MB. Copy it into the folder yourself.")


def remove(name: str) -> None:
    if Path(name) in [*tables(), SETTINGS] and Path(name).exists():
        _put_aside(Path(name))
    if stale := [answer for answer in answers() if answer[0] in (*FILES, "join") and answer[1] == name]:
        forget_answers(SETTINGS, stale)


def _put_aside(path: Path) -> None:
    """Nothing of the user's is ever deleted."""
    PUT_ASIDE.mkdir(exist_ok=True)
    places = (PUT_ASIDE / f"{path.stem} {number}{path.suffix}" for number in itertools.count(1))
    path.rename(next(place for place in places if not place.exists()))


def open_example(name: str) -> None:
    if tables() or SETTINGS.exists():
        raise InputError("This folder has files already. Remove them first, or serve another folder.")
    for path in locate(f"example:{name}").glob("*.csv"):
        shutil.copyfile(path, path.name)


def choose(chosen: Mapping[str, str]) -> None:
    """Sets answers that have one value. A blank takes the answer back."""
    before = dict(answers())
    if changed := {name: value for name, value in chosen.items() if value != before.get(name, "")}:
        forget_answers(SETTINGS, [(name, before[name]) for name in changed if name in before])
        save_answers(SETTINGS, [(name, value) for name, value in changed.items() if value])


def guess_tables() -> None:
    """Gives the tables that have no file one of the files that have no table: by its name, or else by its columns."""
    saved = [(name, value) for name, value in answers() if name in (*FILES, "join")]
    own = self_named()
    taken, guessed = own | dict(saved), dict[str, str]()
    free = [path for path in tables() if path.name not in [*own.values(), *(value for _, value in saved)]]
    for guess in (_by_name, _by_columns):
        for path in [path for path in free if path.name not in guessed.values()]:
            with suppress(InputError, Reported):
                guessed = dict.fromkeys([name for name in guess(path) if name not in taken], path.name) | guessed
    choose(guessed)


def _by_name(path: Path) -> list[str]:
    if path.suffix.lower() in workbook.SUFFIXES:
        sheets = TableReader().sheets
        if found := [table for table in _NAMED if table and sheets.find(path, table)]:
            return found
    return [table for table in [_named(path)] if table]


def _by_columns(path: Path) -> list[str]:
    tried = _TELLING.items() if _named(path) in (None, "items") else ()
    return [table for table, telling in tried if telling & TableReader().grid(path, table)[1].keys()][:1]


def _named(path: Path) -> str | None:
    return next((table for table, words in _NAMED.items() if says(path.stem, words)), None)
