"""Rows added to the planner's table of overrides, or taken out. It runs in the worker that reads."""

import csv
import io
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..errors import Findings, InputError
from ..io.columns.headers import recognize
from ..io.formats.delimited import text_of
from ..io.formats.text import for_spreadsheets
from ..io.reader import read_network
from ..io.tables.overrides import DELAY, DEMAND, EXPIRED
from ..network.core import Network
from . import folder
from .changing import FolderChange, changing

_HEADERS = ["item", "site", "supplier", "class", "field", "value", "from", "until", "note"]
_PINS = ("safety_stock", "base_stock")
_MOST_ROWS = 200  # of one change
_FIRST_ROW = 2  # its number, beneath the headers


class OverridesFile(NamedTuple):
    path: Path
    separator: str
    headers: list[str]
    rows: list[list[str]]


def keep(rows: Sequence[Mapping[str, Any]], fill_rate: Any, on_top: bool = False) -> list[str]:
    """Each row has an `item` id or a `supplier`, a `field`, `value` and `note`, and perhaps `from` and `until`.

    It replaces those that it would contradict, and the user is to be told which: that is returned.
    A factor of demand goes `on_top` of one for the same days, or in its place.
    """
    network = read_network(".", fill_rate=fill_rate)
    decimal_mark = "," if dict(folder.answers()).get("decimal") == "comma" else "."
    added = []
    replaced = []
    for row in rows:
        for keys in [{"supplier": row["supplier"]}] if "supplier" in row else _keys(network, row["item"]):
            value = row["value"]
            for old in network.provenance.overrides:
                if old["keys"] == keys and old["state"] != EXPIRED and _contradicts(old, row):
                    replaced.append(old)
                    if on_top and old["field"] == row["field"] == "demand_factor":
                        value *= old["number"]
            text = value if isinstance(value, str) else f"{value:.10g}".replace(".", decimal_mark)
            added.append({**row, "item": "", **keys, "value": text})
    with changing() as change:
        draft = _rewrite(change, added, [old["row"] for old in replaced])
        try:
            read_network(".", fill_rate=fill_rate, overrides=draft)
        except InputError as error:
            raise InputError(f"Nothing was kept. {error}".replace(draft.name, _path().name)) from None
    return [f"It replaces the {_in_words(old)}." for old in replaced]


def delay_of(supplier: str, days: float) -> dict[str, Any]:
    """As a row."""
    return {"supplier": supplier, "field": DELAY, "value": f"{round(days)} days"}


@contextmanager
def on_trial(rows: list[dict[str, Any]]) -> Iterator[Path]:
    """A passing copy of the overrides, in which these rows stand for those of the same supplier and field."""
    overrides = _read()
    fields = [recognize("overrides", header) for header in overrides.headers]
    subjects = {("", row["supplier"], row["field"]) for row in rows}
    cells = (dict(zip(fields, row, strict=False)) for row in overrides.rows)
    old = [
        number
        for number, row in enumerate(cells, _FIRST_ROW)
        if tuple(row.get(name, "").strip() for name in ("item", "supplier", "field")) in subjects
    ]
    change = FolderChange()
    try:
        yield _rewrite(change, rows, old)
    finally:
        change.discard()


def take_back(row: int, cells: str) -> None:
    """One of `listed`. That works even where the overrides cannot be read."""
    if (row, cells) not in listed():
        raise InputError("The overrides have changed since this page was loaded. Go back, and load it again.")
    with changing() as change:
        _rewrite(change, [], [row])


def listed() -> list[tuple[int, str]]:
    """Each row's number and cells, as they stand in the file. There are none if the page cannot change that."""
    try:
        rows = _read().rows
    except InputError:
        return []
    shown = []
    for number, row in enumerate(rows, _FIRST_ROW):
        cells = [" ".join(cell.split()) for cell in row if cell]
        if cells:
            shown.append((number, ", ".join(cells)))
    return shown


def _keys(network: Network, name: str) -> list[dict[str, str]]:
    """Without a name, those of all products."""
    if name and name not in network.items:
        raise InputError(f"There is no item '{name}'. Give its id, as the list of items shows it.")
    chosen = network.keys[network.items == name if name else network.demand_items].to_frame(index=False)
    if len(chosen) > _MOST_ROWS:
        raise InputError(f"That would be {len(chosen):,} overrides. Add one for each class to overrides.csv instead.")
    keys = []
    for row in chosen.to_dict("records"):
        keys.append({str(column): value for column, value in row.items() if value})
    return keys


def _contradicts(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """A row for some dates goes together with one for good, and wins on its days."""
    fields = {old["field"], new["field"]}
    is_same_subject = len(fields) == 1 or fields <= set(_PINS) or fields <= set(DEMAND)
    firsts = old["from"], new.get("from", "")
    lasts = old["until"], new.get("until", "")
    are_dated = [first > folder.today() or last != "" for first, last in zip(firsts, lasts, strict=True)]
    overlaps = max(firsts) <= min(last or "9999" for last in lasts)
    return is_same_subject and overlaps and are_dated[0] == are_dated[1]


def _in_words(old: Mapping[str, Any]) -> str:
    dates = "".join(f" {name} {old[name]}" for name in ("from", "until") if old[name])
    return f"{old['field'].replace('_', ' ')} of {old['value']} for {old['for']}{dates}"


def _path() -> Path:
    return Path(folder.chosen().get("overrides", ["overrides.csv"])[0])


def _read() -> OverridesFile:
    path = _path()
    if not path.is_file():
        return OverridesFile(path, ",", _HEADERS, [])
    refusal = InputError(f"The page can only change a CSV file that starts with its headers. Save {path} so.")
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        raise refusal
    lines = io.StringIO(text_of(path, dict(folder.answers()).get("encoding"), Findings()), newline="").readlines()
    separator = max(",;\t", key=lines[0].count)
    headers, *rows = csv.reader(lines, delimiter=separator)
    if not any(recognize("overrides", header) == "field" for header in headers):
        raise refusal
    return OverridesFile(path, separator, headers, rows)


def _rewrite(change: FolderChange, added: list[dict[str, Any]], dropped: Collection[int]) -> Path:
    """The file keeps its other rows, columns and separator. Returns its draft."""
    path, separator, headers, rows = _read()
    fields = [recognize("overrides", header) for header in headers]
    rows = [row for number, row in enumerate(rows, _FIRST_ROW) if number not in dropped]
    new = for_spreadsheets(pd.DataFrame(added, dtype="str"))[0].fillna("")
    for name in new.columns[(new != "").any()].difference(fields, sort=False):
        headers = [*headers, name.removeprefix("item_")]
        fields = [*fields, name]
    rows += [[row.get(name, "") for name in fields] for row in new.to_dict("records")]

    draft = change.draft(path, keeps_the_old=bool(dropped))
    with draft.open("w", encoding="utf-8-sig", newline="") as file:
        padded = (row + [""] * (len(headers) - len(row)) for row in [headers, *rows])
        csv.writer(file, delimiter=separator).writerows(padded)
    return draft
