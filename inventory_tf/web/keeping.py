"""Rows added to the planner's table of overrides, or taken out. It runs in the worker that reads."""

import csv
import io
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..io.columns.headers import recognize
from ..io.formats.files import atomic
from ..io.formats.text import for_spreadsheets
from ..io.reader import read_network
from ..network.core import Network
from . import folder

_HEADERS = ["item", "site", "supplier", "class", "field", "value", "from", "until", "note"]
_PINS = ("safety_stock", "base_stock")
_DEMAND = ("demand", "demand_factor")
_MOST_ROWS = 200  # of one change


def keep(rows: Sequence[Mapping[str, Any]], fill_rate: Any, on_top: bool = False) -> None:
    """Each row has an `item` id, `field`, `value` and `note`, and perhaps `from` and `until`. It replaces those that
    it would contradict. A factor of demand goes `on_top` of one in force, or in its place."""
    network = read_network(".", fill_rate=fill_rate)
    added, replaced = [], []
    for row in rows:
        for keys in _keys(network, row["item"]):
            value = row["value"]
            for old in network.provenance.overrides:
                if old["keys"] == keys and old["state"] != "expired" and _is_same_subject(old, row):
                    replaced.append(old["row"])
                    if on_top and old["field"] == row["field"] == "demand_factor":
                        value *= float(old["value"].replace(",", "."))
            text = f"{value:.10g}".replace(".", "," if dict(folder.answers()).get("decimal") == "comma" else ".")
            added.append({**row, "item": "", **keys, "value": text})
    _rewrite(added, replaced, fill_rate)


def drop(row: int, field: str, fill_rate: Any) -> None:
    known = read_network(".", fill_rate=fill_rate).provenance.overrides
    if not any((one["row"], one["field"]) == (row, field) for one in known):
        raise InputError("The overrides have changed since this page was loaded. Go back, and load it again.")
    _rewrite([], [row], fill_rate)


def _keys(network: Network, name: str) -> list[dict[str, str]]:
    """Without a name, those of all products."""
    if name and name not in network.items:
        raise InputError(f"There is no item '{name}'. Give its id, as the list of items shows it.")
    chosen = network.keys[network.items == name if name else network.demand_items].to_frame(index=False)
    if len(chosen) > _MOST_ROWS:
        raise InputError(f"That would be {len(chosen):,} overrides. Add one for each class to overrides.csv instead.")
    return [{str(column): value for column, value in row.items() if value} for row in chosen.to_dict("records")]


def _is_same_subject(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    fields = {old["field"], new["field"]}
    if fields <= set(_DEMAND):  # one for good and one for some dates go together
        return (old["from"], old["until"]) == (new.get("from", ""), new.get("until", ""))
    overlaps = max(old["from"], new.get("from", "")) <= min(old["until"] or "9", new.get("until") or "9")
    return overlaps and (len(fields) == 1 or fields <= set(_PINS))


def _rewrite(added: list[dict[str, Any]], dropped: Collection[int], fill_rate: Any) -> None:
    """The file keeps its other rows, columns and separator. If it is then refused, it stays as it was."""
    path = Path(folder.chosen().get("overrides", ["overrides.csv"])[0])
    before = path.read_bytes() if path.is_file() else None
    try:
        text = (before or ",".join(_HEADERS).encode()).decode("utf-8-sig")
    except UnicodeDecodeError:
        text = ""
    separator = max(",;\t", key=text.partition("\n")[0].count)
    headers, *rows = list(csv.reader(io.StringIO(text), delimiter=separator)) or [[]]
    fields = [recognize("overrides", header) for header in headers]
    if "field" not in fields:
        raise InputError(f"The page can only change a CSV file in UTF-8 that starts with its headers. Edit {path}.")
    rows = [row for number, row in enumerate(rows, 2) if number not in dropped]
    new = for_spreadsheets(pd.DataFrame(added, dtype="str"))[0].fillna("")
    for name in new.columns[(new != "").any()].difference(fields, sort=False):
        headers, fields = [*headers, name.removeprefix("item_")], [*fields, name]
    rows += [[row.get(name, "") for name in fields] for row in new.to_dict("records")]

    if before is not None and dropped:
        shutil.copyfile(path, folder.place_aside(path))
    with atomic(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(
            row + [""] * (len(headers) - len(row)) for row in [headers, *rows]
        )
    try:
        read_network(".", fill_rate=fill_rate)
    except InputError as error:
        if before is None:
            path.unlink()
        else:
            path.write_bytes(before)
        raise InputError(f"Nothing was kept. {error}") from None
