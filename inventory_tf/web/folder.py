"""The planner's files, which lie in the working directory: adding them, and saying what they hold."""

import datetime
import filecmp
import hashlib
import itertools
import os
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from .. import limits
from ..errors import InputError, Reported
from ..io.columns.headers import KNOWN, says
from ..io.finding import locate, named_after, table_by_name
from ..io.formats import workbook
from ..io.formats.dates import day_number
from ..io.formats.files import PUT_ASIDE
from ..io.settings_file import NAME, forget_answers, save_answers, saved_answers
from ..io.tables.reading import SUFFIXES, TableReader
from ..options.reading import FILES, STATE
from ..table import as_text
from .changing import SETTINGS, FolderChange, changing

_RESERVED = r'[\x00-\x1f<>:"|?*]|^[.~]|^(?i:con|prn|aux|nul|com\d|lpt\d)\.'  # on one system or another
_SEVERAL = ("open_orders", "customer_orders")
_DATES_SEEN = 500
_TELLING = {"bom": {"parent", "level"}, "demand": {"date", "period"}, "items": {"lead_time", "purchase_time"}}


class Exists(InputError):
    """The user must say that a file is to be replaced."""


def tables() -> list[Path]:
    """Without hidden files, and those that Excel keeps beside an open workbook."""
    files = [path for path in Path().iterdir() if path.is_file() and path.name[0] not in ".~"]
    return sorted(path for path in files if path.suffix.lower() in SUFFIXES)


def self_named() -> dict[str, list[str]]:
    """By table, the files that are read without being chosen."""
    kinds = "items", "bom", "demand", "suppliers", "resources", "receipts", "overrides", *STATE
    named = {table: named_after(table, tables()) for table in kinds}
    return {table: [path.name for path in paths] for table, paths in named.items() if paths}


def chosen() -> dict[str, list[str]]:
    """The values of the saved answers, and the files that need none."""
    saved: dict[str, list[str]] = {}
    for name, value in answers():
        saved.setdefault(name, []).append(value)
    return self_named() | saved


def today() -> str:
    return dict(answers()).get("as_of", str(datetime.date.today()))[:10]


def stamp() -> str:
    """Changes with any file that is read, and with the answers."""
    named = [Path(value) for name, value in answers() if name in (*FILES, "join")]
    states = {str(path): path.stat() for path in [*tables(), *named, SETTINGS] if path.is_file()}
    return hashlib.sha256(repr([(k, v.st_size, v.st_mtime_ns) for k, v in states.items()]).encode()).hexdigest()[:16]


def answers() -> list[tuple[str, str]]:
    with suppress(InputError):  # the reading shows what is wrong with the file
        return saved_answers(SETTINGS)
    return []


def receive(given_name: str, content: Iterable[bytes], may_replace: bool, replaces: str = "") -> str:
    """Returns the name that the file has here."""
    path = Path(re.split(r"[/\\]", given_name)[-1].strip())
    if re.search(_RESERVED, path.name) or len(path.name.encode()) > 200:
        raise InputError(f"'{given_name}' cannot be a file's name here. Rename it.")
    if path != SETTINGS and path.suffix.lower() not in SUFFIXES:
        raise InputError(f"'{path}' is not a table. Export it as one of: {', '.join(SUFFIXES)}.")
    if os.path.lexists(path) and not may_replace:
        raise Exists(f"'{path}' is here already. Replace it? The old one is kept in '{PUT_ASIDE}'.")
    with changing() as change:
        with change.draft(path, keeps_the_old=True).open("wb") as file:
            for piece in content:
                if file.tell() + len(piece) > limits.UPLOAD_BYTES:
                    raise too_large(path.name)
                file.write(piece)
        if replaces != path.name and Path(replaces) in tables():
            _succeed(change, replaces, path.name)
    return path.name


def too_large(name: str) -> InputError:
    return InputError(f"'{name}' is over {limits.UPLOAD_BYTES >> 20:,} MB. Copy it into the folder yourself.")


def remove(name: str) -> None:
    with changing() as change:
        if Path(name) in [*tables(), SETTINGS]:
            change.remove(Path(name))
        stale = [(option, value) for option, value in answers() if option in (*FILES, "join") and value == name]
        if stale:
            forget_answers(change.settings, stale)


def to_be_replaced(names: list[str]) -> dict[str, str]:
    """By new file, the one here that has its name; or else its name but for a date or number, if that is clear."""
    here = [path.name for path in [*tables(), SETTINGS] if path.exists()]
    found = {name: name for name in names if name in here}
    old = [name for name in here if name not in found]
    new = [name for name in names if name not in found]
    for name in new:
        kind = _kind(name)
        earlier = [other for other in old if _kind(other) == kind]
        alike = [other for other in new if _kind(other) == kind]
        is_a_table = Path(name).suffix.lower() in SUFFIXES
        if kind and is_a_table and len(earlier) == len(alike) == 1:
            found[name] = earlier[0]
    return found


def _succeed(change: FolderChange, old: str, new: str) -> None:
    """The new file takes the old one's place in the answers."""
    places = {}
    for option, files in chosen().items():
        if option in (*FILES, "join") and old in files:
            renamed = [new if file == old else file for file in files]
            places[option] = list(dict.fromkeys(renamed))
    change.remove(Path(old))
    _choose(change, places)


def open_example(name: str) -> None:
    """Into an empty folder; or in place of the week before."""
    if (tables() or SETTINGS.exists()) and name != next_example():
        raise InputError("This folder has files already. Remove them first, or serve another folder.")
    with changing() as change:
        for path in locate(f"example:{name}").iterdir():
            if path.name == NAME:
                _choose(change, {key: [value] for key, value in saved_answers(path)})
            else:
                shutil.copyfile(path, change.draft(Path(path.name), keeps_the_old=True))


def next_example() -> str | None:
    """The second week, if the folder has the first."""
    stock_file = Path("stock.csv")
    is_first = stock_file.is_file() and filecmp.cmp(stock_file, locate("example:cosmetics") / stock_file, shallow=False)
    return "cosmetics-week-2" if is_first else None


def choose(values: Mapping[str, list[str]]) -> None:
    """Replaces these answers. An empty list takes one back."""
    with changing() as change:
        _choose(change, values)


def _choose(change: FolderChange, values: Mapping[str, list[str]]) -> None:
    if values:
        forget_answers(change.settings, [answer for answer in answers() if answer[0] in values])
        save_answers(change.settings, [(name, value) for name, each in values.items() for value in each])


def change_answers(added: Sequence[tuple[str, str]] = (), forgotten: Sequence[tuple[str, str]] = ()) -> None:
    with changing() as change:
        forget_answers(change.settings, forgotten)
        save_answers(change.settings, added)


def guess_tables() -> None:
    """Gives each file that has no table the one that its name and content suggest. Stock and orders may have several
    files; any other table keeps the one it has, or takes the largest."""
    taken = {name: files for name, files in chosen().items() if name in (*FILES, "join")}
    free = [path for path in tables() if path.name not in itertools.chain(*taken.values())]
    guessed: dict[str, list[str]] = {}
    for guess in (_by_name, _by_columns):
        for path in sorted(free, key=lambda path: -path.stat().st_size):
            with suppress(InputError, Reported):
                for table in guess(path) if path.name not in itertools.chain(*guessed.values()) else ():
                    files = guessed.get(table, taken.get(table, []))
                    if not files or (table in _SEVERAL and _kind(path.name) not in map(_kind, files)):
                        guessed[table] = [*files, path.name]
    choose(guessed)


def _kind(name: str) -> str:
    """The same for a copy or a later export, such as "open_orders (1).csv"."""
    return re.sub(r"copy|old|new|[\W\d_]", "", Path(name).stem.lower())


def _by_name(path: Path) -> list[str]:
    if path.suffix.lower() in workbook.SUFFIXES:
        sheets = TableReader().sheets
        found = [table for table in KNOWN["files"] if table and sheets.find(path, table)]
        if found:
            return found
    table = table_by_name(path)
    if table == "demand" and not says(path.stem, "demand|history"):
        table = _as_orders(path) or table
    return [table] if table else []


def _as_orders(path: Path) -> str | None:
    """Lines that are partly delivered, or mostly still to come, are no history."""
    grid, columns = TableReader().grid(path, "open_orders")
    dates = as_text(grid.cells[columns["date"]]).unique()[:_DATES_SEEN] if "date" in columns else []
    is_coming = [day_number(text, True) > datetime.date.fromisoformat(today()).toordinal() for text in dates]
    if not {"received", "outstanding"} & columns.keys() and 2 * sum(is_coming) <= len(is_coming):
        return None
    is_sold = says(path.stem, "sales") or any(says(header, "customer|client|kunde") for header in grid.headers)
    return "customer_orders" if is_sold else "open_orders"


def _by_columns(path: Path) -> list[str]:
    if table_by_name(path) not in (None, "items"):
        return []
    found = []
    for table, telling in _TELLING.items():
        _, columns = TableReader().grid(path, table)
        if telling & columns.keys():
            found.append(table)
    if found[:1] == ["demand"]:
        return [_as_orders(path) or "demand"]
    return found[:1]
